"""Publishes every change of the results, numbered. A subscriber that falls behind loses messages, never the owner."""

import threading

import zmq

from ..acquire.sockets import LOOPBACK, open_socket
from . import wire
from .board import Board
from .message import Retraction
from .stage import Output

# Larger arrays are left for subscribers to ask for, which bounds what a frozen one can hold in the owner's memory.
INLINE_BYTES = 64 * 2**10
QUEUED_MESSAGES = 1000


class Bus:
    def __init__(self, board: Board) -> None:
        self.number = 0
        self._lock = threading.Lock()
        self._socket = open_socket(zmq.PUB, linger_ms=200)
        self._socket.setsockopt(zmq.SNDHWM, QUEUED_MESSAGES)
        self.port: int = self._socket.bind_to_random_port(LOOPBACK)
        board.listeners.append(self._publish)

    def close(self) -> None:
        with self._lock:
            self._socket.close()

    def _publish(self, output: Output) -> None:
        with self._lock:
            if self._socket.closed:
                return
            self.number += 1
            if isinstance(output, Retraction):
                topic, frames = output.topic, wire.pack_retraction(output.topic, output.key, self.number)
            else:
                size = sum(values.nbytes for values in output.arrays.values())
                inline = size <= INLINE_BYTES and (size > 0 or output.header.kept == "all")
                topic, frames = output.header.topic, wire.pack(output, self.number, inline)
            self._socket.send_multipart([topic.encode(), *frames], zmq.NOBLOCK)
