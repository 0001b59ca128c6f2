"""ZeroMQ sockets that never hold up the end of the program."""

from typing import TypeAlias

import zmq

Socket: TypeAlias = zmq.Socket[bytes]

LOOPBACK = "tcp://127.0.0.1"


def open_socket(kind: int, linger_ms: int = 0) -> Socket:
    """`linger_ms` is how long unsent messages may wait after it is closed."""
    socket: Socket = zmq.Context.instance().socket(kind)
    socket.setsockopt(zmq.LINGER, linger_ms)
    return socket
