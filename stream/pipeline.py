"""Runs the stages, each lane in its own thread."""

import contextlib
import threading
import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from graphlib import TopologicalSorter
from pathlib import Path
from typing import get_args

from ..analysis.errors import GroundrollError
from ..analysis.kernels import Mapper
from ..analysis.pauses import pause_with
from .board import Board
from .discovery import modules_of
from .message import Address, Retraction
from .messages.health import StageHealth
from .right_of_way import RightOfWay
from .runner import Runner
from .stage import Lane, Output, Stage
from .workers import lower_thread_priority, open_mapper

# With no new record, decision or setting for this long, quick results are converged.
IDLE_S = 1.5
# Background work takes one small step this often, however busy the other lanes are.
BACKGROUND_PAUSE_S = 0.5
LANES: tuple[Lane, ...] = get_args(Lane)
ORDINARY_LANES: tuple[Lane, ...] = ("verdict", "stack", "map", "dispersion")
LOW_PRIORITY: tuple[Lane, ...] = ("background", "request")


class Stopped(GroundrollError):
    """The owner closed before the work was done."""


@dataclass
class _Request:
    """Asks a lane to bring one stage to its final result."""

    runner: Runner
    done: threading.Event = field(default_factory=threading.Event)


def installed_stages() -> list[type[Stage]]:
    """Every stage that a module of `stream.stages` defines."""
    return [
        member
        for module in modules_of(f"{__package__}.stages")
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Stage) and "name" in vars(member)
        if member.__module__ == module.__name__
    ]


class Pipeline:
    """When `live`, stages follow every change and settle once the stream is idle. Otherwise they wait for `refresh`."""

    def __init__(
        self,
        board: Board,
        stages: Sequence[type[Stage]],
        live: bool,
        scheduler: str | None = None,
        problem_log: Path | None = None,
    ) -> None:
        self._live = live
        self._wake = threading.Condition()
        self._stopping = False
        self._rebuilds = 0
        self._last_input = time.monotonic()
        self.right_of_way = RightOfWay()
        self._mappers = contextlib.ExitStack()
        pool = self._mappers.enter_context(open_mapper(scheduler, partial(self._take_place, "request")))
        # During `live` the lanes already fill a laptop's cores, and a shared queue would put a map behind the images.
        mappers: dict[Lane, Mapper] = {lane: map if live and lane != "request" else pool for lane in LANES}
        runners = [Runner(kind, board, mappers[kind.lane], problem_log) for kind in stages]
        self._feeds = {
            r: [o for o in runners if o is not r and set(o.kind.writes) & set(r.kind.reads)] for r in runners
        }
        self._runners = list(TopologicalSorter(self._feeds).static_order())
        self._written = {kind.topic for stage in stages for kind in stage.writes}
        self._readers: dict[str, list[Runner]] = {}
        for runner in runners:
            runner.is_warming = live and runner.kind.lane != "request"
            for kind in set(runner.kind.reads) - set(runner.kind.writes):
                self._readers.setdefault(kind.topic, []).append(runner)
        self._requests: dict[Lane, list[_Request]] = {lane: [] for lane in LANES}
        self._threads = [threading.Thread(target=self._work, args=(lane,), name=lane, daemon=True) for lane in LANES]
        board.listeners.append(self._hear)
        for thread in self._threads:
            thread.start()

    @property
    def is_warming(self) -> bool:
        return any(runner.is_warming for runner in self._runners)

    def topics_of(self, lanes: Collection[Lane]) -> list[str]:
        return [kind.topic for runner in self._runners if runner.kind.lane in lanes for kind in runner.kind.writes]

    def refresh(self, topics: Collection[str]) -> None:
        """Return once these topics are final for all that had arrived. Raises GroundrollError if a stage failed."""
        needed = self._with_upstream(r for r in self._runners if any(kind.topic in topics for kind in r.kind.writes))
        rebuilds = -1
        while rebuilds != self._rebuilds:
            rebuilds = self._rebuilds
            self._run_in_order(needed)
        if failures := [runner.failure for runner in needed if runner.failure]:
            raise GroundrollError("\n".join(failures))

    def start_afresh(self) -> None:
        with self._wake:
            self._rebuilds += 1
            for runner in self._runners:
                runner.start_afresh()
            self._wake.notify_all()

    def health(self) -> tuple[StageHealth, ...]:
        return tuple(runner.health() for runner in self._runners)

    def close(self, patience_s: float) -> None:
        """Stop each stage at its next yield. One that takes longer is left behind: its work is redone when needed."""
        with self._wake:
            self._stopping = True
            self.right_of_way.release(self)
            self._wake.notify_all()
        deadline = time.monotonic() + patience_s
        for thread in self._threads:
            thread.join(max(0.0, deadline - time.monotonic()))
        self._mappers.close()

    def _hear(self, output: Output) -> None:
        named = output if isinstance(output, Retraction) else output.header
        if readers := self._readers.get(named.topic):
            with self._wake:
                for runner in readers:
                    runner.tell(Address(named.topic, named.key))
                if named.topic not in self._written:
                    self._last_input = time.monotonic()
                    if self._live and any(
                        runner.kind.lane == "verdict" and not runner.is_warming for runner in readers
                    ):
                        self.right_of_way.claim(self)
                if self._live:
                    self._wake.notify_all()

    def _with_upstream(self, runners: Iterable[Runner]) -> list[Runner]:
        needed = set(runners)
        for runner in reversed(self._runners):
            if runner in needed:
                needed.update(self._feeds[runner])
        return [runner for runner in self._runners if runner in needed]

    def _run_in_order(self, runners: list[Runner]) -> None:
        """Ask for each stage once those that feed it have answered, so that independent lanes work side by side."""
        asked: dict[Runner, _Request] = {}
        with self._wake:
            while len(asked) < len(runners) or not all(request.done.is_set() for request in asked.values()):
                if self._stopping:
                    raise Stopped("The survey was closed before its results were up to date. The records are safe.")
                for runner in runners:
                    if runner not in asked and all(o in asked and asked[o].done.is_set() for o in self._feeds[runner]):
                        asked[runner] = _Request(runner)
                        self._requests[runner.kind.lane].append(asked[runner])
                        self._wake.notify_all()
                self._wake.wait()

    def _work(self, lane: Lane) -> None:
        runners = [runner for runner in self._runners if runner.kind.lane == lane]
        follows = self._live and lane != "request"
        if follows:
            self._warm_up(lane, runners)
        self._take_place(lane)
        while self._wait_for_work(lane, runners if follows else []):
            if follows:
                self._follow(lane, runners)
            if self._requests[lane]:
                self._serve(self._requests[lane][0], runners if follows and lane == "verdict" else [])

    def _take_place(self, lane: Lane) -> None:
        """Make the calling thread stand behind those of more urgent lanes."""
        if self._live and lane != "verdict":
            pause_with(self._wait_for_other_lanes if lane == "background" else self.right_of_way.give_way)
        if self._live and lane in LOW_PRIORITY:
            lower_thread_priority()

    def _wait_for_other_lanes(self) -> None:
        def is_free() -> bool:
            urgent = (runner for runner in self._runners if runner.kind.lane in ORDINARY_LANES)
            return self._stopping or not any(runner.is_busy or runner.has_news for runner in urgent)

        with self._wake:
            self._wake.wait_for(is_free, BACKGROUND_PAUSE_S)

    def _warm_up(self, lane: Lane, runners: list[Runner]) -> None:
        # numba compiles one kernel at a time, so the lanes take turns, the verdict first.
        earlier = [runner for runner in self._runners if LANES.index(runner.kind.lane) < LANES.index(lane)]
        with self._wake:
            self._wake.wait_for(lambda: self._stopping or not any(runner.is_warming for runner in earlier))
        for runner in runners:
            if not self._stopping:
                runner.warm_up()
            with self._wake:
                runner.is_warming = False
                self._wake.notify_all()

    def _wait_for_work(self, lane: Lane, followers: list[Runner]) -> bool:
        with self._wake:
            self._wake.notify_all()  # what this lane has just finished may be what another waits for
            self._end_right_of_way(lane, followers)
            while not self._stopping:
                until_idle = self._last_input + IDLE_S - time.monotonic()
                if self._requests[lane] or any(runner.has_news or self._may_settle(runner) for runner in followers):
                    return True
                self._wake.wait(until_idle + 0.01 if followers and until_idle >= 0 else None)
        return False

    def _end_right_of_way(self, lane: Lane, runners: list[Runner]) -> None:
        with self._wake:
            if lane == "verdict" and not any(runner.has_news for runner in runners):
                self.right_of_way.release(self)

    def _may_settle(self, runner: Runner) -> bool:
        if runner.is_settled or time.monotonic() < self._last_input + IDLE_S:
            return False
        return all(
            other.is_at_rest or other.kind.lane == "request" for other in self._with_upstream(self._feeds[runner])
        )

    def _follow(self, lane: Lane, runners: list[Runner]) -> None:
        for runner in runners:
            if runner.has_news and not self._stopping:
                runner.update(lambda: self._stopping, settling=False)
        self._end_right_of_way(lane, runners)
        for runner in runners:
            if any(other.has_news for other in runners) or self._requests[lane] or self._stopping:
                return
            if self._may_settle(runner):
                runner.settle(partial(self._must_give_way, runner, runners))

    def _serve(self, request: _Request, urgent: list[Runner]) -> None:
        """A request gives way to news for the `urgent` stages, and is taken up again afterwards."""
        runner = request.runner
        if self._stopping or any(other.has_news for other in urgent):
            return
        if runner.has_news or runner.failure:
            runner.update(lambda: self._stopping, settling=True)
        if not runner.is_settled and not self._stopping:
            runner.settle(partial(self._is_overtaken, runner, urgent))
        if runner.is_settled:
            with self._wake:
                self._requests[runner.kind.lane].remove(request)
                request.done.set()

    def _must_give_way(self, runner: Runner, lane: list[Runner]) -> bool:
        is_wanted = any(request.runner is not runner for request in self._requests[runner.kind.lane][:1])
        return is_wanted or self._is_overtaken(runner, lane)

    def _is_overtaken(self, runner: Runner, lane: list[Runner]) -> bool:
        """Whether this stage, or one before it in its lane, has news. Later ones hear of its results, and wait."""
        ahead = lane[: lane.index(runner) + 1] if lane else []
        return self._stopping or any(other.has_news for other in ahead)
