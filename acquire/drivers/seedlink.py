"""A driver for digitisers that stream over SeedLink."""

import math
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ...analysis.errors import GroundrollError
from ..driver import Delivery, Driver, DriverStatus
from ..formats.continuous import Piece, Timeline
from ..triggers.cutter import Cutter, Cutting, ShotNames, time_name
from .seedlink_client import SeedLinkClient, Selection

# How long the others wait for a channel, at the start and when it falls silent.
PATIENCE_S = 15.0
# A channel whose clock is this far from the others' has lost its time.
WRONG_CLOCK_S = 1800.0
# The stream itself is stored this often, and before every shot.
STORE_EVERY_S = 30.0
# After a restart the server is asked for this much before the end of what is stored: a shot may have been half in.
RESUME_BEFORE_S = 60.0
STATUS_EVERY_S = 1.0
_PACKETS_PER_POLL = 2000
_STORED_STAMP = "stream until "


@dataclass
class _Progress:
    """How far a channel's samples reach, and when its last packet came by our own clock."""

    end_s: float
    heard_at: float


class SeedLinkDriver(Driver):
    """Delivers the stream as miniSEED to keep, and the shots that the trigger finds in it as SEG-2."""

    name = "seedlink"

    def __init__(
        self,
        address: str,
        selections: Sequence[Selection],
        cutting: Cutting,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if cutting.trigger is None:
            raise GroundrollError("A SeedLink stream needs a trigger to cut it into shots. Leave out --trigger none.")
        self._address, self._selections, self._clock = address, selections, clock
        self._cutting, self._trigger = cutting, cutting.trigger
        self._names = ShotNames(cutting.hold_off_s / 2, "seedlink")
        self._since_s: float | None = None
        self._client: SeedLinkClient | None = None
        self._early: list[Piece] = []
        self._timeline: Timeline | None = None
        self._cutter: Cutter | None = None
        self._progress: dict[str, _Progress] = {}
        self._unstored: list[bytes] = []
        self._unstored_from_s = 0.0
        self._stored_at = self._first_heard_at = self._status_at = -math.inf
        self._gaps = 0
        self._noise: tuple[float, ...] = ()
        self._refusal = ""

    def resume(self, stamps: Mapping[str, str]) -> None:
        self._names.resume(stamps)
        ends = [
            float(stamp.removeprefix(_STORED_STAMP)) for stamp in stamps.values() if stamp.startswith(_STORED_STAMP)
        ]
        self._since_s = max(ends) - RESUME_BEFORE_S if ends else None

    def poll(self) -> Iterator[Delivery | DriverStatus]:
        client = self._client = self._client or SeedLinkClient(self._address, self._selections, self._since_s)
        for _ in range(min(client.packets.qsize(), _PACKETS_PER_POLL)):
            self._take(*client.packets.get())
        self._begin_cutting(client.expected)
        yield from self._shots()
        if self._clock() >= self._stored_at + STORE_EVERY_S:
            yield from self._store()
        if self._clock() >= self._status_at + STATUS_EVERY_S:
            self._status_at = self._clock()
            yield self._status(client.trouble)

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._trigger.close()

    def _take(self, block: bytes, piece: Piece) -> None:
        if not self._progress:
            self._first_heard_at = self._stored_at = self._clock()
        if not self._unstored:
            self._unstored_from_s = piece.start_s
        self._unstored.append(block)
        earlier = self._progress.get(piece.channel.code)
        self._gaps += bool(earlier and piece.start_s > earlier.end_s + 1.5 * piece.dt_s)
        self._progress[piece.channel.code] = _Progress(piece.end_s, self._clock())
        if self._timeline:
            self._timeline.add(piece)
        else:
            self._early.append(piece)

    def _begin_cutting(self, expected: frozenset[str]) -> None:
        """Not before every channel has been heard, so that the first shot has them all."""
        has_all = bool(expected) and expected <= self._progress.keys()
        if self._early and (has_all or self._clock() >= self._first_heard_at + PATIENCE_S):
            self._timeline = Timeline.of(self._early)
            self._cutter = Cutter(self._timeline, self._trigger, self._cutting, self._timeline.span_s[0])
            self._early = []

    def _keeping_up(self, timeline: Timeline) -> dict[str, float]:
        """How far each channel reaches, without those that are not worth waiting for."""
        progress = {channel.code: self._progress[channel.code] for channel in timeline.channels}
        last_heard_at = max(one.heard_at for one in progress.values())
        newest_s = max(one.end_s for one in progress.values())
        ends_s = {
            code: one.end_s
            for code, one in progress.items()
            if min(last_heard_at - one.heard_at, newest_s - one.end_s) < PATIENCE_S
        }
        usual_s = statistics.median_high(ends_s.values())
        return {code: end_s for code, end_s in ends_s.items() if abs(end_s - usual_s) < WRONG_CLOCK_S}

    def _shots(self) -> Iterator[Delivery]:
        if not (self._timeline and self._cutter):
            return
        ready_s = min(self._keeping_up(self._timeline).values())
        try:
            for record in self._cutter.advance(ready_s):
                if self._names.known_time_s(record) is None:
                    yield from self._store()
                    yield self._names.delivery(record)
            self._refusal = ""
        except GroundrollError as error:
            self._refusal = str(error)
            self._timeline.keep(ready_s - PATIENCE_S)
        self._timeline.keep(-math.inf, ready_s + 2 * WRONG_CLOCK_S)

    def _store(self) -> Iterator[Delivery]:
        self._stored_at = self._clock()
        if self._unstored:
            until_s = statistics.median_low(one.end_s for one in self._progress.values())
            name = f"stream-{time_name(self._unstored_from_s)}-{time_name(until_s)[9:]}.mseed"
            yield Delivery(name, b"".join(self._unstored), f"{_STORED_STAMP}{until_s!r}", True, "seedlink")
            self._unstored = []

    def _status(self, link_trouble: str) -> DriverStatus:
        if trouble := link_trouble or self._refusal or self._trigger.trouble:
            return DriverStatus(False, trouble)
        if not (self._timeline and self._cutter):
            return DriverStatus(True, f"SeedLink {self._address}: waiting for data")
        channels, ends_s = self._timeline.channels, self._keeping_up(self._timeline)
        text = f"SeedLink {self._address}: {len(channels)} channels at {1 / self._timeline.dt_s:g} Hz"
        text += f"; {self._cutting.description}" + (f"; gaps so far: {self._gaps}" if self._gaps else "")
        if silent := [channel.code for channel in channels if channel.code not in ends_s]:
            text += f". Silent, or on a wrong clock: {', '.join(silent[:6])}" + "..." * (len(silent) > 6)
        self._noise = self._cutter.noise() or self._noise
        return DriverStatus(not silent, text, self._noise)
