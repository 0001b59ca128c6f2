"""One process owns a survey. The lock is the operating system's, so it dies with the process."""

import contextlib
import time
from typing import Self

import filelock
import msgspec

from .durable import write_durably
from .folder import SurveyFolder

# Readers leave the lock alone for this long after a writer last asked for it.
CLAIM_HOLDS_S = 2.0


class OwnerAddress(msgspec.Struct, frozen=True, kw_only=True):
    """Where the owner answers, on loopback. The token keeps a reader from talking to another survey's owner."""

    pid: int
    request_port: int
    bus_port: int
    token: str


class Ownership:
    def __init__(self, folder: SurveyFolder) -> None:
        self._folder = folder
        self._lock = filelock.FileLock(folder.run / "lock", thread_local=False)
        self._address = folder.run / "owner.json"
        self._claim = folder.run / "wanted"

    def take(self) -> Self | None:
        """None while another process has the survey."""
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            return None
        except OSError as error:
            raise self._folder.unwritable(error) from error
        for stale in (self._address, self._claim):
            with contextlib.suppress(OSError):
                stale.unlink()
        return self

    def announce(self, address: OwnerAddress) -> None:
        write_durably(self._address, msgspec.json.encode(address))

    def release(self) -> None:
        if self._lock.is_locked:
            with contextlib.suppress(OSError):
                self._address.unlink()
            self._lock.release()

    def address(self) -> OwnerAddress | None:
        """The last address announced, which outlives an owner that was killed."""
        try:
            return msgspec.json.decode(self._address.read_bytes(), type=OwnerAddress)
        except (OSError, msgspec.DecodeError):
            return None

    def claim(self) -> None:
        """Say that a writer is waiting, so that readers who come and go cannot keep it out."""
        with contextlib.suppress(OSError):
            self._claim.touch()

    def is_claimed(self) -> bool:
        try:
            return abs(time.time() - self._claim.stat().st_mtime) < CLAIM_HOLDS_S
        except OSError:
            return False
