"""A crew that works through a scenario, and the files that its instrument saves."""

import itertools
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np

from ..analysis.arrays import Array
from .faults import Fault, of_kind
from .scenario import Scenario
from .shot import Shot, stacked
from .survey import MORNING, Survey

WALKING_SPEED = 1.0
# To lift the plate, seat it again and type the new position.
SETTING_UP_S = 20.0
# Faults after which a crew strikes once more.
SPOILING = ("no-signal", "noise", "burst", "truck", "double-hit", "bounce", "odd", "broken-sweep", "distorted-sweep")


@dataclass(frozen=True, eq=False)
class SavedFile:
    """`content` is the whole file, of which only `first_bytes` are saved at first.

    completed_after_s  when the rest of a cut file follows; None if it never does
    field_time_s       since the crew began
    """

    name: str
    content: bytes
    shot: Shot
    point: int
    field_time_s: float
    first_bytes: int
    completed_after_s: float | None = None
    copy_of: str | None = None

    @property
    def final_content(self) -> bytes:
        """What the folder holds in the end."""
        return self.content if self.completed_after_s else self.content[: self.first_bytes]


class Instrument:
    """Stacks blows, numbers the files and makes the faults that happen to files."""

    def __init__(self) -> None:
        self._saved = 0
        self._stack: Shot | None = None

    def clear_stack(self) -> None:
        self._stack = None

    def add(self, shot: Shot, to_stack: bool = False) -> None:
        keep = to_stack or any(of_kind(shot.truth.faults, "growing-stack"))
        self._stack = stacked([self._stack, shot]) if keep and self._stack else shot

    def save(self, faults: Sequence[Fault], point: int, field_time_s: float) -> list[SavedFile]:
        assert self._stack is not None
        content = self._stack.seg2()
        cut = next(of_kind(faults, "cut"), None)
        first_bytes = round(len(content) * (1 - cut.size)) if cut else len(content)
        later_s = cut.after_s if cut else None
        files = [SavedFile(self._next_name(), content, self._stack, point, field_time_s, first_bytes, later_s)]
        if any(of_kind(faults, "copy")):
            name = self._next_name()
            files.append(SavedFile(name, content, self._stack, point, field_time_s, len(content), None, files[0].name))
        return files

    def _next_name(self) -> str:
        self._saved += 1
        return f"{self._saved}.dat"


class Crew:
    """Shoots every point of a scenario in order, or only its first `points`."""

    def __init__(self, scenario: Scenario, points: int | None = None) -> None:
        self.scenario, self._point_limit = scenario, points

    def files(self) -> Iterator[SavedFile]:
        """The scenario's files, made one at a time and the same on every call."""
        scenario, instrument = self.scenario, Instrument()
        clock_s, seed, last = 0.0, 0, scenario.points[0]
        for point, (survey, position) in enumerate(itertools.islice(self._points(), self._point_limit), 1):
            clock_s += moving_time_s(last, position)
            last = position
            instrument.clear_stack()
            blows = self._faults_by_blow(point)
            for number, faults in enumerate(blows, 1):
                clock_s, seed = clock_s + scenario.source.cycle_s, seed + 1
                shot = survey.shoot(position, faults, seed, MORNING + timedelta(seconds=round(clock_s)))
                instrument.add(shot, to_stack=scenario.recorder.saves != "blows")
                if scenario.recorder.saves != "stacks" or number == len(blows):
                    yield from instrument.save(faults, point, clock_s)

    def run(
        self,
        folder: Path,
        pace_s: float = 0.0,
        stop: threading.Event | None = None,
        on_saved: Callable[[SavedFile], object] | None = None,
    ) -> int:
        """Save a file every `pace_s` seconds, until the last or until `stop` is set. Returns how many were saved."""
        stop = stop or threading.Event()
        folder.mkdir(parents=True, exist_ok=True)
        count, due = 0, time.monotonic()
        for file in self.files():
            if stop.wait(max(due - time.monotonic(), 0)):
                break
            due = time.monotonic() + pace_s
            write_file(file, folder, stop)
            count += 1
            if on_saved:
                on_saved(file)
        return count

    def _points(self) -> Iterator[tuple[Survey, Array]]:
        for index, spread in enumerate(self.scenario.spreads):
            survey = self.scenario.survey(index)
            yield from ((survey, position) for position in spread.points)

    def _faults_by_blow(self, point: int) -> list[list[Fault]]:
        """A spoilt blow is struck again, until the crew has struck twice as many as it planned."""
        scenario = self.scenario
        random = np.random.default_rng([scenario.seed, point])
        blows: list[list[Fault]] = []
        while (
            len(blows) < 2 * scenario.blows and sum(not any(of_kind(one, *SPOILING)) for one in blows) < scenario.blows
        ):
            blows.append([mishap.fault for mishap in scenario.faults if mishap.happens(point, len(blows) + 1, random)])
        return blows


def moving_time_s(start: Array, end: Array) -> float:
    return SETTING_UP_S + float(np.hypot(*(end[:2] - start[:2]))) / WALKING_SPEED


def write_file(file: SavedFile, folder: Path, stop: threading.Event) -> None:
    """Write in place, as a seismograph does, so that a reader may meet half a file."""
    with (folder / file.name).open("wb") as output:
        output.write(file.content[: file.first_bytes])
        if file.completed_after_s:
            output.flush()
            stop.wait(file.completed_after_s)
            output.write(file.content[file.first_bytes :])
