"""One stage at work: what it has still to hear of, and what went wrong."""

import contextlib
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal

from ..analysis.errors import GroundrollError
from ..analysis.kernels import Mapper
from ..analysis.pauses import pause_point
from .board import Board
from .message import Address, Message, Retraction
from .messages.health import Problem, Progress, StageHealth
from .results_file import DamagedResults
from .stage import Output, Stage

MAX_PROBLEM_LOG_BYTES = 8 * 2**20


class Runner:
    """Changes wait in a set of addresses, so the queue is bounded and a slow stage skips to the newest state."""

    def __init__(self, kind: type[Stage], board: Board, mapper: Mapper, problem_log: Path | None) -> None:
        self.kind = kind
        self.failure: str | None = None
        self.is_settled = False
        self.is_busy = False
        self.is_warming = False
        self._board, self._mapper, self._problem_log = board, mapper, problem_log
        self._lock = threading.Lock()
        self._waiting: dict[Address, float] = {}
        self._stage: Stage | None = None
        self._must_start = True
        self._last_run_s = 0.0
        self._working_since: float | None = None

    @property
    def has_news(self) -> bool:
        return self._must_start or bool(self._waiting)

    @property
    def is_at_rest(self) -> bool:
        return self.is_settled and not self.is_busy and not self.has_news

    def tell(self, address: Address) -> None:
        with self._lock:
            self._waiting[address] = self._waiting.pop(address, time.monotonic())

    def start_afresh(self) -> None:
        """Abandon the work in hand, and begin with a new stage object that hears of everything."""
        self._must_start = True

    def warm_up(self) -> None:
        stage = self.kind(self._mapper, self._report)
        with stage.working_on("its warm-up"):
            stage.warm_up()

    def update(self, give_up: Callable[[], bool], settling: bool) -> None:
        """Work in the waiting changes: all of them when `settling`, else as many as the stage takes at once."""
        pause_point()
        with self._guarded():
            stage = self._started()
            changes = self._take(None if settling else self.kind.changes_at_once)
            stage.settling, self.is_settled = settling, False
            if not self._drain(stage.update(self._board, changes), give_up):
                self.start_afresh()

    def settle(self, give_up: Callable[[], bool]) -> None:
        with self._guarded():
            if self._stage is not None:
                self.is_settled = self._drain(self._stage.settle(self._board), give_up)

    def health(self) -> StageHealth:
        with self._lock:
            times = [*self._waiting.values(), self._working_since or time.monotonic()]
        lag_s = 0.0 if self.kind.lane == "request" else round(time.monotonic() - min(times), 2)
        return StageHealth(
            key=self.kind.name, state=self._state(), waiting=len(times) - 1, lag_s=lag_s, last_run_s=self._last_run_s
        )

    def _state(self) -> Literal["starting", "idle", "busy", "failed"]:
        if self.is_warming:
            return "starting"
        return "busy" if self.is_busy else "failed" if self.failure else "idle"

    def _started(self) -> Stage:
        if self._must_start or self._stage is None:
            self._must_start, self.failure = False, None
            self._board.put(Retraction(Problem.topic, self.kind.name))
            for kind in self.kind.reads:
                for key in self._board.headers(kind):
                    self.tell(Address(kind.topic, key))
            self._stage = self.kind(self._mapper, self._report)
        return self._stage

    def _take(self, limit: int | None) -> list[Address]:
        with self._lock:
            count = len(self._waiting) if limit is None else min(limit, len(self._waiting))
            taken = [self._waiting.popitem() for _ in range(count)]
            self._working_since = min((since for _, since in taken), default=None)
        return [address for address, _ in reversed(taken)]

    def _drain(self, outputs: Iterator[Output], give_up: Callable[[], bool]) -> bool:
        """Whether the stage came to its end."""
        for output in outputs:
            self._board.put(output)
            pause_point()
            if self._must_start or give_up():
                return False
        return True

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        self.is_busy, started = True, time.monotonic()
        try:
            yield
        except Exception as error:
            if not self._must_start:
                # Nothing is tried again until something changes, and then by a new stage object.
                self.failure = self._described(error, "")
                self._stage, self.is_settled = None, True
                self._board.put(Message(Problem(key=self.kind.name, stage=self.kind.name, text=self.failure)))
        finally:
            self._board.put(Retraction(Progress.topic, self.kind.name))
            self._last_run_s = round(time.monotonic() - started, 3)
            self.is_busy, self._working_since = False, None

    def _report(self, subject: str, error: Exception | None) -> None:
        key = f"{self.kind.name}: {subject}"
        if error is None:
            self._board.put(Retraction(Problem.topic, key))
        elif not isinstance(error, DamagedResults):
            self._board.put(Message(Problem(key=key, stage=self.kind.name, text=self._described(error, subject))))

    def _described(self, error: Exception, subject: str) -> str:
        if isinstance(error, GroundrollError):
            return f"{subject}: {error}" if subject else str(error)
        text = (
            f"The {self.kind.name} stage failed{subject and f' on {subject}'} ({type(error).__name__}: {error}). "
            "The records are safe and the other work goes on."
        )
        if self._problem_log is None:
            return text
        log_error(self._problem_log, text, error)
        return f"{text} Send {self._problem_log} with a bug report."


def log_error(log: Path, text: str, error: BaseException) -> None:
    """Keep a traceback for the developers, out of the crew's sight."""
    with contextlib.suppress(OSError), log.open("a", encoding="utf-8", errors="replace") as file:
        if file.tell() < MAX_PROBLEM_LOG_BYTES:
            file.write(f"{datetime.now():%Y-%m-%d %H:%M:%S} {text}\n{''.join(traceback.format_exception(error))}\n")
