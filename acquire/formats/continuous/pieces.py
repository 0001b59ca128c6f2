"""miniSEED and SAC, read through ObsPy: untriggered channels on an absolute clock."""

import io
import math
import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import EAST, NORTH, RADIAL, TRANSVERSE, UNSTATED, VERTICAL
from ...record import UnreadableRecord
from ..common import checked_interval, require_bytes

_MINISEED = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}")
_SMALLEST_MINISEED_BYTES = 128
_SAC_HEADER_BYTES = 632
_SAC_TIME_SERIES = 1
_LATEST_S = 1e10
_LETTERS = (VERTICAL, NORTH, EAST, RADIAL, TRANSVERSE)


@dataclass(frozen=True)
class Channel:
    """One sensor. `code` is network.station.location.channel.

    position  (x, y, z) in metres, or (longitude, latitude, z) if `in_degrees`
    """

    code: str
    component: str = UNSTATED
    position: tuple[float, float, float] | None = None
    in_degrees: bool = False

    @property
    def station(self) -> str:
        return self.code.split(".")[1]


@dataclass(frozen=True, eq=False)
class Piece:
    """Samples of one channel without a gap. Times are seconds since 1970, UTC.

    origin_s  the moment of the shot, where the file states one
    """

    channel: Channel
    start_s: float
    dt_s: float
    samples: Array
    origin_s: float | None = None

    @property
    def end_s(self) -> float:
        """When the next sample would be due."""
        return self.start_s + self.dt_s * len(self.samples)

    def between(self, start_s: float, end_s: float) -> "Piece | None":
        """The samples from `start_s` up to `end_s`, if there are any. They do not keep the others in memory."""
        first, stop = (max(math.ceil((time_s - self.start_s) / self.dt_s - 0.01), 0) for time_s in (start_s, end_s))
        samples = self.samples[first:stop].copy()
        return replace(self, start_s=self.start_s + first * self.dt_s, samples=samples) if len(samples) else None


def is_miniseed(content: bytes) -> bool:
    if not _MINISEED.match(content) or len(content) < 27:
        return False
    years = (struct.unpack_from(order + "H", content, 20)[0] for order in "<>")
    return any(1900 <= year <= 2200 for year in years) and content[24] < 24 and content[25] < 60


def is_sac(content: bytes) -> bool:
    return _sac_samples(content) is not None


def _sac_samples(content: bytes) -> int | None:
    for order in "<>" if len(content) >= 344 else "":
        (delta,) = struct.unpack_from(order + "f", content)
        version, count, kind = struct.unpack_from(order + "i8xi20xi", content, 304)
        if version in (6, 7) and kind == _SAC_TIME_SERIES and count > 0 and delta > 0:
            return int(count)
    return None


def check_continuous(content: bytes) -> bool:
    """A miniSEED file may always grow; a SAC file says how long it is."""
    count = _sac_samples(content)
    end = _SMALLEST_MINISEED_BYTES if count is None else _SAC_HEADER_BYTES + 4 * count
    require_bytes(content, end, "its first block" if count is None else "its trace")
    return count is not None


def read_pieces(content: bytes) -> Sequence[Piece]:
    """Every run of samples in a miniSEED or SAC file; at least one."""
    import obspy

    name = "SAC" if check_continuous(content) else "miniSEED"
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            options = {"format": "SAC", "fsize": False} if name == "SAC" else {"format": "MSEED"}
            traces = obspy.read(io.BytesIO(content), check_compression=False, **options)
    except Exception as error:  # ObsPy raises plain exceptions
        cause = str(error).strip().partition("\n")[0][:120].partition("<_io")[0]
        raise UnreadableRecord(f"This {name} file is damaged or cut short. ObsPy says: {cause}") from None
    pieces = [piece for trace in traces if (piece := piece_of(trace))]
    if not pieces:
        raise UnreadableRecord(f"This {name} file holds no samples, only logs or empty blocks.")
    return pieces


def piece_of(trace: Any) -> Piece | None:
    """An ObsPy trace as a piece; None for a log or an empty one."""
    stats = trace.stats
    if not len(trace.data) or trace.data.dtype.kind not in "iuf" or not stats.sampling_rate > 0:
        return None
    sac = stats.get("sac", {})
    code = ".".join(stats[part].strip().replace(".", "_") for part in ("network", "station", "location", "channel"))
    position, in_degrees = _position(sac)
    channel = Channel(code, _component(stats.channel, sac), position, in_degrees)
    start_s = float(stats.starttime.timestamp)
    origin_s = start_s + float(sac["o"]) - float(sac.get("b", 0)) if "o" in sac else math.nan
    if not abs(start_s) < _LATEST_S:
        raise UnreadableRecord("Its start time is impossible.")
    with np.errstate(all="ignore"):
        samples = np.asarray(trace.data, np.float32)
    return Piece(
        channel, start_s, checked_interval(stats.delta), samples, origin_s if math.isfinite(origin_s) else None
    )


def _component(channel: str, sac: Any) -> str:
    if channel[-1:].upper() in _LETTERS:
        return str(channel[-1].upper())
    if sac.get("cmpinc") == 0:
        return VERTICAL
    return {0.0: NORTH, 90.0: EAST}.get(sac.get("cmpaz"), UNSTATED) if sac.get("cmpinc") == 90 else UNSTATED


def _position(sac: Any) -> tuple[tuple[float, float, float] | None, bool]:
    """Array software keeps metres in user7 to user9, or in the fields meant for degrees."""
    for names in map(str.split, ("user7 user8 user9", "stlo stla stel")):
        x, y, z = (float(sac.get(name, default)) for name, default in zip(names, (math.nan, math.nan, 0), strict=True))
        if abs(x) + abs(y) + abs(z) < 1e9:
            return (x, y, z), names[0] == "stlo" and abs(x) <= 360 and abs(y) <= 90
    return None, False
