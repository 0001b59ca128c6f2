"""A trigger box that sends a byte at each blow."""

import contextlib
import socket

from .listener import LOOPBACK, Listener


class SerialLine(Listener):
    """Reached as a serial device server is, so it needs no virtual port and works on any system."""

    @property
    def url(self) -> str:
        """What pyserial opens, and so what `--serial` takes."""
        return f"socket://{LOOPBACK}:{self.port}"

    def strike(self) -> None:
        for client in self.clients.copy():
            with contextlib.suppress(OSError):
                client.sendall(b"T")

    def serve(self, client: socket.socket) -> None:
        while client.recv(256):
            pass
