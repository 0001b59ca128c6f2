"""Runs a trigger along a timeline, and cuts a record around each shot."""

import bisect
import dataclasses
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..driver import Delivery
from ..formats.continuous import Timeline
from ..formats.continuous.timeline import moment
from ..formats.seg2 import write_seg2
from ..record import Record, TraceKind
from .trigger import DRIFT_S, Trigger, ticks, without_drift

# Samples of all channels that a trigger is given at once: it needs several float64 copies.
SCAN_SAMPLES = 1_000_000
SHORTEST_SCAN_S = 0.25
NOISE_S = 1.0
_SHOT_STAMP = "shot at "


@dataclass(frozen=True)
class Cutting:
    """How shots are found and cut. Without a trigger, each stretch of data is one shot.

    listen_s    kept after the source has ended
    hold_off_s  nothing triggers for this long after the source has ended
    crs         the grid that latitude and longitude are projected to
    """

    trigger: Trigger | None
    pretrigger_s: float
    listen_s: float
    hold_off_s: float
    crs: str | None = None

    @property
    def description(self) -> str:
        if self.trigger is None:
            return "no trigger, time zero is approximate"
        return f"trigger: {self.trigger.name}" + ("" if self.trigger.is_exact else ", time zero is approximate")


class Cutter:
    """Call `advance` whenever the timeline has grown; it forgets what it no longer needs."""

    def __init__(self, timeline: Timeline, trigger: Trigger, cutting: Cutting, start_s: float) -> None:
        self._timeline, self._trigger, self._cutting = timeline, trigger, cutting
        self._scanned = timeline.tick(start_s)
        self._waiting: deque[float] = deque()
        self._held_until_s = self._quiet_from_s = -math.inf

    def advance(self, ready_s: float, is_last: bool = False) -> Iterator[Record]:
        """The shots that are whole, given that no more data will come for times before `ready_s`."""
        timeline = self._timeline
        limit = timeline.tick(ready_s if is_last else ready_s - self._trigger.ahead_s)
        while limit - self._scanned >= (1 if is_last else ticks(SHORTEST_SCAN_S, timeline)):
            data_s = timeline.next_data_s(timeline.time_s(self._scanned))
            first = max(self._scanned, timeline.tick(min(data_s, timeline.time_s(limit - 1))))
            stop = min(limit, first + max(SCAN_SAMPLES // len(timeline.channels), ticks(2.0, timeline)))
            self._waiting += self._trigger.find(timeline, first, stop)
            self._scanned = stop
        yield from self._whole_shots(ready_s, is_last)
        needed_s = min([timeline.time_s(self._scanned), *self._waiting])
        timeline.keep(needed_s - self._trigger.back_s - self._cutting.pretrigger_s - 2 * NOISE_S)

    def noise(self) -> tuple[float, ...] | None:
        """Each channel's RMS over the last second, NaN for a silent one; None during a shot."""
        timeline = self._timeline
        end_s = timeline.time_s(self._scanned) - self._cutting.pretrigger_s
        if self._waiting or end_s - NOISE_S < self._quiet_from_s:
            return None
        lead, count = ticks(DRIFT_S, timeline) + 2, ticks(NOISE_S, timeline)
        window = timeline.window(timeline.tick(end_s) - count - lead, count + lead).astype(float)
        return tuple(np.sqrt(np.mean(without_drift(window, timeline)[:, lead:] ** 2, axis=1)).tolist())

    def _whole_shots(self, ready_s: float, is_last: bool) -> Iterator[Record]:
        while self._waiting:
            zero_s = self._waiting[0]
            is_held = zero_s < self._held_until_s
            source_s = math.nan if is_held else self._trigger.source_duration_s(self._timeline, zero_s, ready_s)
            if not is_last and (source_s is None or zero_s + source_s + self._cutting.listen_s > ready_s):
                return
            self._waiting.popleft()
            if source_s is None or math.isnan(source_s):
                continue
            self._held_until_s = zero_s + source_s + self._cutting.hold_off_s
            self._quiet_from_s = zero_s + source_s + self._cutting.listen_s
            yield self._cut(zero_s, min(self._quiet_from_s, ready_s) - zero_s)

    def _cut(self, zero_s: float, after_s: float) -> Record:
        before_s = min(self._cutting.pretrigger_s, max(zero_s - self._timeline.span_s[0], 0))
        record = self._timeline.record(zero_s, before_s, after_s, self._trigger.is_exact, self._cutting.crs)
        kinds: list[TraceKind] = []
        if own := self._trigger.own_channel(self._timeline):
            kinds = [own[1] if row == own[0] else "geophone" for row in range(len(record.samples))]
        return dataclasses.replace(record, kinds=tuple(kinds))


class ShotNames:
    """Names each shot by its time in UTC. One that is cut again, a little differently, keeps its name."""

    def __init__(self, same_within_s: float, origin: str) -> None:
        self._same_within_s, self._origin = same_within_s, origin
        self._times_s: list[float] = []

    def resume(self, stamps: Mapping[str, str]) -> None:
        times = (stamp.removeprefix(_SHOT_STAMP) for stamp in stamps.values() if stamp.startswith(_SHOT_STAMP))
        self._times_s = sorted(map(float, times))

    def known_time_s(self, record: Record) -> float | None:
        """The time that this shot was given when it was delivered before."""
        zero_s = zero_s_of(record)
        after = bisect.bisect(self._times_s, zero_s)
        near = self._times_s[max(after - 1, 0) : after + 1]
        return next((known_s for known_s in near if abs(known_s - zero_s) < self._same_within_s), None)

    def delivery(self, record: Record) -> Delivery:
        """The shot as a SEG-2 file, without the digitiser's steady offset."""
        zero_s = self.known_time_s(record)
        if zero_s is None:
            bisect.insort(self._times_s, zero_s := zero_s_of(record))
        centred = record.samples - np.median(record.samples, axis=1, keepdims=True)
        keywords = {"NOTE": " ".join(record.notes)} if record.notes else {}
        content = write_seg2(dataclasses.replace(record, samples=centred), keywords=keywords)
        return Delivery(f"{time_name(zero_s)}.sg2", content, f"{_SHOT_STAMP}{zero_s!r}", origin=self._origin)


def time_name(epoch_s: float) -> str:
    """Such as 20150925-125854-530."""
    return f"{moment(epoch_s):%Y%m%d-%H%M%S-%f}"[:-3]


def zero_s_of(record: Record) -> float:
    """Time zero of a shot that was cut, in seconds since 1970."""
    return (record.acquired - moment(0)).total_seconds() if record.acquired else 0.0
