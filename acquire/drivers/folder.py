"""A driver for any instrument that saves its records to a folder. The folder is only ever read."""

import math
import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG

from ...analysis.errors import GroundrollError
from ..driver import Delivery, Driver, DriverStatus
from ..ordering import natural_key
from ..triggers.cutter import Cutting
from .continuous_files import ContinuousFiles
from .files import State, TooLarge, is_temporary, read_if_record, stamp_of, state_of

# How long a file must stay unchanged before it is delivered.
QUIET_S = {State.COMPLETE: 0.0, State.ZERO_TAIL: 0.03, State.OPEN_ENDED: 0.4, State.CONTINUOUS: 0.2, State.BROKEN: 3.0}
# Continuous files come one a channel: they are cut when none has come for the first time, or at latest the second.
CUT_AFTER_S, CUT_WITHIN_S = 2.0, 10.0
# Some disks keep times to 2 s, so a file is read once more this long after a change, whatever its stamp says.
CONFIRM_S = 2.5
# Settled files are looked at in turn, this many a poll, to notice one that is rewritten.
SETTLED_PER_POLL = 30
# Shares may not update a folder's own time, so it is listed anyway, but only for this share of the time.
LISTING_DUTY = 0.02
LOCKED_WARNING_S = 10.0


@dataclass
class _Changing:
    """A file that is new, or changed a moment ago."""

    changed_at: float
    stamp: str = ""
    digest: int | None = None
    state: State = State.FOREIGN
    delivered: int | None = None
    locked: bool = False


class FolderDriver(Driver):
    """Polls, since change notices miss what is written over a network. `cutting` serves continuous files."""

    name = "folder"
    poll_interval_s = 0.01

    def __init__(
        self, path: Path | str, cutting: Cutting | None = None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.path = Path(path)
        self._origin = str(self.path.resolve())
        self._clock = clock
        self._settled: dict[str, str] = {}
        self._turns: deque[str] = deque()
        self._changing: dict[str, _Changing] = {}
        self._listed: set[str] = set()
        self._folder_stamp = ""
        self._next_listing = 0.0
        self._status: DriverStatus | None = None
        self._troubles: dict[str, str] = {}
        self._cutting = cutting
        self._continuous = ContinuousFiles(self.path, cutting) if cutting else None
        self._cut_at = self._cut_by = math.inf

    def resume(self, stamps: Mapping[str, str]) -> None:
        self._settled = dict(stamps)
        if self._continuous:
            self._continuous.resume(stamps)
        self._listed, self._folder_stamp = set(), ""

    def poll(self) -> Iterator[Delivery | DriverStatus]:
        try:
            self._notice_changes()
        except OSError as error:
            self._listed, self._folder_stamp = set(), ""
            text = f"Cannot read {self.path}: {error.strerror}. What is recorded is safe; waiting for the folder."
            yield from self._report(False, text)
            return
        yield from self._report(*self._health())
        for name in sorted(self._changing, key=natural_key):
            yield from self._examine(name, self._changing[name])
        if self._continuous and self._clock() >= min(self._cut_at, self._cut_by):
            yield from self._cut(self._continuous)

    def close(self) -> None:
        if self._cutting and self._cutting.trigger:
            self._cutting.trigger.close()

    def _report(self, healthy: bool, text: str) -> Iterator[DriverStatus]:
        if (status := DriverStatus(healthy, text)) != self._status:
            self._status = status
            yield status

    def _health(self) -> tuple[bool, str]:
        now = self._clock()
        for name, file in self._changing.items():
            if file.locked and now - file.changed_at > LOCKED_WARNING_S:
                return False, f"{name} cannot be opened. Close the program that holds it, or check its permissions."
        if trouble := next(iter(self._troubles.values()), ""):
            return False, trouble
        if self._cutting and self._continuous and self._continuous.has_files:
            trouble = self._cutting.trigger.trouble if self._cutting.trigger else ""
            return not trouble, trouble or f"Watching {self.path}; {self._cutting.description}"
        return True, f"Watching {self.path}"

    def _notice_changes(self) -> None:
        # A new file does not wait behind the slow round of old ones.
        for name in self._new_names() or self._whose_turn():
            if name not in self._changing and (stamp := self._stamp(name)) and stamp != self._settled.get(name):
                self._changing[name] = _Changing(self._clock())

    def _new_names(self) -> list[str]:
        stamp = stamp_of(self.path.stat())
        if stamp == self._folder_stamp and self._clock() < self._next_listing:
            return []
        start = time.perf_counter()
        names = set(os.listdir(self.path))  # noqa: PTH208 (a Path for each name costs ten times as much)
        self._next_listing = self._clock() + min((time.perf_counter() - start) / LISTING_DUTY, 1.0)
        for gone in self._listed - names:
            self._troubles.pop(gone, None)
        new, self._listed, self._folder_stamp = names - self._listed, names, stamp
        return list(new)

    def _whose_turn(self) -> list[str]:
        if not self._turns:
            self._turns.extend(self._listed)
        return [self._turns.popleft() for _ in range(min(SETTLED_PER_POLL, len(self._turns)))]

    def _stamp(self, name: str) -> str | None:
        """None for what is gone, or is no ordinary file."""
        try:
            status = os.stat(f"{self.path}{os.sep}{name}")  # noqa: PTH116
        except OSError:
            return None
        return stamp_of(status) if S_ISREG(status.st_mode) and not is_temporary(name) else None

    def _examine(self, name: str, file: _Changing) -> Iterator[Delivery]:
        stamp, now = self._stamp(name), self._clock()
        if stamp is None:
            if file.delivered == file.digest:
                self._settled[name] = file.stamp
            del self._changing[name]
            return
        if stamp == file.stamp and now < file.changed_at + self._wait_s(file):
            return
        try:
            content = read_if_record(self.path / name)
        except OSError:
            file.locked = True
            return
        except TooLarge as error:
            content, self._troubles[name] = None, str(error)
        file.locked = False
        if (digest := hash(content)) != file.digest or stamp != file.stamp:
            file.changed_at, file.stamp, file.digest, file.state = now, stamp, digest, state_of(name, content)
        quiet_s = now - file.changed_at
        if content is not None and self._is_owed(file) and quiet_s >= QUIET_S[file.state]:
            if self._stamp(name) != stamp:
                return
            yield self._delivery(name, content, file)
            file.delivered = digest
        if quiet_s >= CONFIRM_S and not self._is_owed(file):
            self._settled[name] = stamp
            del self._changing[name]

    def _delivery(self, name: str, content: bytes, file: _Changing) -> Delivery:
        if file.state is not State.CONTINUOUS or not self._continuous:
            return Delivery(name, content, file.stamp, origin=self._origin)
        self._cut_at, self._cut_by = self._clock() + CUT_AFTER_S, min(self._cut_by, self._clock() + CUT_WITHIN_S)
        return self._continuous.add(name, content)

    def _cut(self, files: ContinuousFiles) -> Iterator[Delivery]:
        self._cut_at = self._cut_by = math.inf
        try:
            yield from files.shots()
            self._troubles.pop("", None)
        except (GroundrollError, OSError) as error:
            self._troubles[""], self._cut_by = str(error), self._clock() + CUT_WITHIN_S

    def _wait_s(self, file: _Changing) -> float:
        return QUIET_S[file.state] if self._is_owed(file) else CONFIRM_S

    @staticmethod
    def _is_owed(file: _Changing) -> bool:
        return file.state in QUIET_S and file.delivered != file.digest
