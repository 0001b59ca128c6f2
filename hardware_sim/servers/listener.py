"""A loopback TCP port with a thread for each client."""

import contextlib
import socket
import threading
from abc import ABC, abstractmethod
from typing import Self

from ...analysis.errors import GroundrollError

LOOPBACK = "127.0.0.1"
LOOK_EVERY_S = 0.1


class Listener(ABC):
    """Port 0 takes any free one. Use it in a `with` block."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except (OSError, OverflowError) as error:
            raise GroundrollError(f"Cannot serve on port {port} ({error}). Choose another.") from error
        self._socket.settimeout(LOOK_EVERY_S)
        self.port: int = self._socket.getsockname()[1]
        self.clients: set[socket.socket] = set()
        self.closing = threading.Event()
        self._thread = threading.Thread(target=self._accept, name=type(self).__name__, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.closing.set()
        self._thread.join()
        self._socket.close()
        self.drop_clients()

    def drop_clients(self) -> None:
        """Cut every connection, as a pulled cable does."""
        for client in self.clients.copy():
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    @abstractmethod
    def serve(self, client: socket.socket) -> None:
        """Talk to one client until it leaves."""

    def _accept(self) -> None:
        while not self.closing.is_set():
            with contextlib.suppress(TimeoutError, ConnectionError):
                threading.Thread(target=self._attend, args=self._socket.accept()[:1], daemon=True).start()

    def _attend(self, client: socket.socket) -> None:
        with client, contextlib.suppress(OSError):
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.clients.add(client)
            self.serve(client)
        self.clients.discard(client)
