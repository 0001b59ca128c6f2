"""A reader's line to one owner."""

import itertools
import time

import msgspec
import zmq
from zmq.utils.monitor import recv_monitor_message

from ..acquire.sockets import LOOPBACK, Socket, open_socket
from ..analysis.errors import GroundrollError
from .message import encode
from .ownership import OwnerAddress
from .requests import Reply, Request

# Even an owner that is compiling on a loaded machine answers sooner; one that does not is frozen.
ANSWER_WITHIN_S = 120.0


class OwnerGone(Exception):
    """The owner closed, died or was never there."""


class Connection:
    def __init__(self, address: OwnerAddress) -> None:
        self.address = address
        self._ids = itertools.count()
        self._socket = open_socket(zmq.DEALER)
        lost = zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
        self._monitor: Socket = self._socket.get_monitor_socket(
            lost, f"inproc://monitor-{address.token}-{id(self)}-{time.time_ns()}"
        )
        self._is_lost = False
        self._poller = zmq.Poller()
        for socket in (self._socket, self._monitor):
            self._poller.register(socket, zmq.POLLIN)
        self._socket.connect(f"{LOOPBACK}:{address.request_port}")

    @property
    def is_lost(self) -> bool:
        if not self._is_lost and self._monitor.poll(0):
            recv_monitor_message(self._monitor)
            self._is_lost = True
        return self._is_lost

    def ask(self, request: Request, within_s: float = ANSWER_WITHIN_S) -> tuple[Reply, list[bytes]]:
        """The reply and the frames after it. The owner's refusal is raised as GroundrollError."""
        asked = b"%d" % next(self._ids)
        self._socket.send_multipart([self.address.token.encode(), asked, encode(request)])
        deadline = time.monotonic() + within_s
        while time.monotonic() < deadline:
            if self._socket in dict(self._poller.poll(200)):
                answered, *frames = self._socket.recv_multipart()
                if answered == asked:
                    return _checked(frames)
            elif self.is_lost:
                raise OwnerGone
        raise GroundrollError(
            f"The program that has this survey open (process {self.address.pid}) does not answer. "
            "The records are safe. Close that program, then try again."
        )

    def close(self) -> None:
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._monitor.close(linger=0)
            self._socket.close()


def _checked(frames: list[bytes]) -> tuple[Reply, list[bytes]]:
    reply = msgspec.msgpack.decode(frames[0], type=Reply)
    if reply.closing:
        raise OwnerGone
    if reply.error is not None:
        raise GroundrollError(reply.error)
    return reply, frames[1:]
