"""The miniSEED and SAC files of one folder, cut into shots together."""

import dataclasses
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ..driver import Delivery
from ..formats.continuous import Piece, Timeline, read_pieces
from ..formats.continuous.pieces import is_miniseed
from ..formats.continuous.timeline import usual_interval_s
from ..geometry.coordinates import Frame
from ..geometry.shots import read_shots
from ..record import Record, UnreadableRecord, check_size
from ..triggers.cutter import Cutter, Cutting, ShotNames, zero_s_of

# A pause on all channels longer than this ends a session: the geophones may have moved.
SESSION_GAP_S = 1.0
# A session this short was cut around one shot already.
LONGEST_READY_CUT_S = 5.0
# Sessions are worked through in slabs of this many samples, so that hours of node data fit in memory.
SLAB_SAMPLES = 48_000_000
# When a file grows, the work resumes this long before its old end: more than any shot that was cut short there.
OVERLAP_S = 150.0
_SOURCE_TABLE = re.compile(r"source.*\.(csv|txt)", re.IGNORECASE)


@dataclass(frozen=True)
class _Span:
    """Where a piece lies, without its samples."""

    file: str
    outline: Piece
    end_s: float


@dataclass(frozen=True)
class _Stored:
    size: int
    digest: int
    end_s: float


class ContinuousFiles:
    """`add` each file, then ask for the `shots`. Both may be done again as files come and grow."""

    def __init__(self, folder: Path, cutting: Cutting) -> None:
        self._folder, self._cutting = folder, cutting
        self._origin = str(folder.resolve())
        self._names = ShotNames(cutting.hold_off_s / 2, self._origin)
        self._spans: dict[str, list[_Span]] = {}
        self._stored: dict[str, _Stored] = {}
        self._changed: list[tuple[float, float]] = []

    @property
    def has_files(self) -> bool:
        return bool(self._spans)

    def resume(self, stamps: Mapping[str, str]) -> None:
        self._names.resume(stamps)

    def add(self, name: str, content: bytes) -> Delivery:
        """The delivery that keeps the original. It has no stamp, so that the file is read again after a restart."""
        try:
            pieces = read_pieces(content)
        except UnreadableRecord:
            return Delivery(name, content, origin=self._origin)
        start_s, end_s = min(piece.start_s for piece in pieces), max(piece.end_s for piece in pieces)
        earlier, self._stored[name] = self._stored.get(name), _Stored(len(content), hash(content), end_s)
        self._spans[name] = [_Span(name, dataclasses.replace(p, samples=np.empty(0)), p.end_s) for p in pieces]
        if (
            earlier
            and earlier.size < len(content)
            and is_miniseed(content)
            and hash(content[: earlier.size]) == earlier.digest
        ):
            name, content, start_s = f"{name}+{earlier.size}", content[earlier.size :], earlier.end_s
        self._changed.append((start_s, end_s))
        return Delivery(name, content, keep_only=True, origin=self._origin)

    def shots(self) -> Iterator[Delivery]:
        """The shots in and around what was added since the last call. Raises GroundrollError."""
        source = source_beside(self._folder, self._cutting.crs)
        for session in _sessions([span for spans in self._spans.values() for span in spans]):
            start_s, end_s = session[0].outline.start_s, max(span.end_s for span in session)
            news_s = min((first for first, last in self._changed if first <= end_s and last >= start_s), default=None)
            if news_s is not None:
                for record in self._cut(session, start_s, end_s, news_s):
                    yield self._names.delivery(dataclasses.replace(record, source=source))
        self._changed = []

    def _cut(self, session: list[_Span], start_s: float, end_s: float, news_s: float) -> Iterator[Record]:
        timeline = Timeline.of([span.outline for span in session])
        timeline.keep(math.inf)
        trigger, origin_s = self._cutting.trigger, session[0].outline.origin_s
        is_stated = origin_s is not None and start_s <= origin_s < min(end_s, start_s + LONGEST_READY_CUT_S)
        if trigger is None or (end_s - start_s <= LONGEST_READY_CUT_S and (is_stated or not trigger.is_exact)):
            check_size(len(timeline.channels), round((end_s - start_s) / timeline.dt_s))
            self._load(timeline, session, start_s, end_s)
            zero_s = origin_s if origin_s is not None and is_stated else start_s
            yield timeline.record(zero_s, zero_s - start_s, end_s - zero_s, is_stated, self._cutting.crs)
            return
        at_s = max(start_s, news_s - 2 * OVERLAP_S)
        cutter = Cutter(timeline, trigger, self._cutting, at_s)
        slab_s = max(SLAB_SAMPLES * timeline.dt_s / len(timeline.channels), 10.0)
        while at_s < end_s:
            self._load(timeline, session, at_s, until_s := min(at_s + slab_s, end_s))
            for record in cutter.advance(until_s, is_last=until_s == end_s):
                if zero_s_of(record) >= news_s - OVERLAP_S:
                    yield record
            at_s = until_s

    def _load(self, timeline: Timeline, session: list[_Span], start_s: float, end_s: float) -> None:
        files = (span.file for span in session if span.outline.start_s < end_s and span.end_s > start_s)
        for file in dict.fromkeys(files):
            try:
                pieces = read_pieces((self._folder / file).read_bytes())
            except OSError as error:
                raise GroundrollError(f"{self._folder / file} cannot be read any more: {error.strerror}.") from error
            for piece in pieces:
                if part := piece.between(start_s, end_s):
                    timeline.add(part)


def _sessions(spans: Sequence[_Span]) -> list[list[_Span]]:
    if not spans:
        return []
    # Slow channels, such as a battery's voltage, run on through the pauses.
    slowest_s = 10 * usual_interval_s(span.outline for span in spans)
    sessions: list[list[_Span]] = []
    reached_s = -math.inf
    for span in sorted(spans, key=lambda span: (span.outline.start_s, span.file)):
        if span.outline.dt_s <= slowest_s:
            if span.outline.start_s > reached_s + SESSION_GAP_S:
                sessions.append([])
            sessions[-1].append(span)
            reached_s = max(reached_s, span.end_s)
    return sessions


def source_beside(folder: Path, crs: str | None) -> Array | None:
    """The position in a table named source*.csv in the folder, if it holds just one."""
    for path in sorted(path for path in folder.iterdir() if _SOURCE_TABLE.fullmatch(path.name)):
        try:
            if shot := read_shots(path.name, path.read_bytes(), Frame(crs=crs)).for_every_file:
                return np.nan_to_num(shot.position)
        except (OSError, GroundrollError):
            continue  # not a table of ours; the shots will ask for --shots
    return None
