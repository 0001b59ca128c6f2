"""Keeps a reader in touch with whoever owns a survey, and becomes the owner when nobody is."""

import threading
import time
from typing import TYPE_CHECKING

from ..analysis.errors import GroundrollError
from .connection import Connection, OwnerGone
from .folder import SurveyFolder
from .ownership import OwnerAddress, Ownership
from .requests import Decide, Reply, Request, Undo

if TYPE_CHECKING:
    from .owner import Owner

FIND_OWNER_WITHIN_S = 120.0


class Session:
    """Safe to use from several threads: each request borrows a connection of its own."""

    def __init__(self, folder: SurveyFolder, scheduler: str | None = None) -> None:
        self.folder = folder
        self._scheduler = scheduler
        self._lock = threading.RLock()
        self._address: OwnerAddress | None = None
        self._idle: list[Connection] = []
        self._own: Owner | None = None
        self._is_closed = False

    def ask(self, request: Request) -> tuple[Reply, list[bytes], OwnerAddress]:
        deadline = time.monotonic() + FIND_OWNER_WITHIN_S
        while time.monotonic() < deadline:
            connection = self._borrow()
            if connection is None:
                time.sleep(0.05)
                continue
            try:
                return *connection.ask(request), connection.address
            except OwnerGone:
                self._forget(connection.address)
                if isinstance(request, Decide | Undo):  # it may have been journalled, and must not be twice
                    raise GroundrollError(
                        "The survey changed hands just then. The records are safe. "
                        "Look at the list of decisions, and make this one again if it is not there."
                    ) from None
                time.sleep(0.05)
            finally:
                self._give_back(connection)
        raise GroundrollError(
            f"Another program holds {self.folder.root} and does not answer. The survey is safe. Close it first."
        )

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            self._forget(self._address)
            if self._own:
                self._own.close()

    def _borrow(self) -> Connection | None:
        with self._lock:
            if self._is_closed:
                raise GroundrollError(f"{self.folder.root} was closed. Open it again.")
            if self._idle and self._idle[-1].is_lost:
                self._forget(self._address)
            self._address = self._address or self._find_owner()
            if self._address is None:
                return None
            return self._idle.pop() if self._idle else Connection(self._address)

    def _give_back(self, connection: Connection) -> None:
        with self._lock:
            if connection.address == self._address:
                self._idle.append(connection)
            else:
                connection.close()

    def _forget(self, address: OwnerAddress | None) -> None:
        with self._lock:
            if address == self._address:
                self._address = None
                while self._idle:
                    self._idle.pop().close()

    def _find_owner(self) -> OwnerAddress | None:
        self.folder.prepare()
        ownership = Ownership(self.folder)
        if not ownership.is_claimed() and ownership.take():
            from .owner import Owner  # a reader of a running survey never needs the stages

            self._own = Owner(self.folder.root, role="reader", scheduler=self._scheduler, ownership=ownership)
        return ownership.address()
