"""Answers readers of a survey, on loopback."""

import queue
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeAlias

import msgspec
import zmq

from ..acquire.sockets import LOOPBACK, open_socket
from .message import encode
from .requests import Reply, Request

Handler: TypeAlias = Callable[[Request], tuple[Reply, list[Any]]]

MAX_REQUEST_BYTES = 2**20
# A slow read from disk must not hold up the key that another reader pressed.
ANSWERING_THREADS = 6


class Service:
    """`handle` is called from several threads, and must not raise."""

    def __init__(self, handle: Handler) -> None:
        self.token = secrets.token_hex(16)
        self._handle = handle
        self._socket = open_socket(zmq.ROUTER, linger_ms=200)
        self._socket.setsockopt(zmq.MAXMSGSIZE, MAX_REQUEST_BYTES)
        self.port: int = self._socket.bind_to_random_port(LOOPBACK)
        self._bell, self._bell_push = open_socket(zmq.PULL), open_socket(zmq.PUSH)
        self._bell.bind(f"inproc://service-{self.token}")
        self._bell_push.connect(f"inproc://service-{self.token}")
        self._bell_lock = threading.Lock()
        self._outbox: queue.SimpleQueue[list[Any] | None] = queue.SimpleQueue()
        self._pool = ThreadPoolExecutor(ANSWERING_THREADS, "answer")
        self._thread = threading.Thread(target=self._serve, name="service", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._post(None)
        self._thread.join()
        self._pool.shutdown(wait=False, cancel_futures=True)
        with self._bell_lock:
            self._bell_push.close()
        self._bell.close()

    def _serve(self) -> None:
        poller = zmq.Poller()
        for socket in (self._socket, self._bell):
            poller.register(socket, zmq.POLLIN)
        with self._socket:
            while True:
                ready = dict(poller.poll())
                if self._socket in ready:
                    self._pool.submit(self._answer, self._socket.recv_multipart())
                if self._bell in ready:
                    self._bell.recv()
                    if (frames := self._outbox.get()) is None:
                        return
                    self._socket.send_multipart(frames, copy=False)

    def _answer(self, frames: list[bytes]) -> None:
        if len(frames) != 4:
            return
        reader, token, asked, body = frames
        extra: list[Any] = []
        try:
            if secrets.compare_digest(token, self.token.encode()):
                reply, extra = self._handle(msgspec.msgpack.decode(body, type=Request))
            else:
                reply = Reply(closing=True)  # the owner that this reader knew is gone
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            reply = Reply(error=f"The survey's owner cannot read that request ({error}). Nothing was changed.")
        self._post([reader, asked, encode(reply), *extra])

    def _post(self, frames: list[Any] | None) -> None:
        # A socket belongs to one thread, so answers go back through the thread that serves it.
        with self._bell_lock:
            if not self._bell_push.closed:
                self._outbox.put(frames)
                self._bell_push.send(b"")
