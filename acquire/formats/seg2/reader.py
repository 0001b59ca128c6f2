"""A SEG-2 file as a record."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import TypeVar

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import UNSTATED
from ...record import Record, TraceKind, UnreadableRecord
from ..common import channel_list, checked_delay, checked_interval, possible_positions, silence_broken_traces
from ..dates import parse_moment
from . import keywords as kw
from .blocks import TraceBlock, raw_samples, trace_blocks
from .keywords import Keywords
from .strings import Strings

N = TypeVar("N", int, float)

_MOST_BLOWS = 100_000


def read_seg2(content: bytes) -> Record:
    """Samples are descaled, divided by STACK and turned over where POLARITY is negative. SKEW is not applied."""
    blocks = trace_blocks(content)
    strings = Strings(content, blocks)
    first = strings.first
    kinds = strings.each("TRACE_TYPE", kw.trace_kind)
    stacks = strings.each("STACK", _stack)
    factors = np.array(strings.each("DESCALING_FACTOR", lambda text: kw.number(text, 0.0) or math.nan))
    samples = _samples(content, blocks, np.where(np.isnan(factors), 1.0, factors) * _signs(strings) / stacks)
    dt_s, notes = _interval(samples, strings)
    t0_s = _align(samples, strings, dt_s)
    notes += silence_broken_traces(samples)
    if is_counter := _source_is_counter(first):
        notes.append("SOURCE_LOCATION only counts the shots; it is not a position.")
    stations = strings.each("RECEIVER_STATION_NAME", str)
    number = kw.number(first.get("SHOT_SEQUENCE_NUMBER"), -1)
    return Record(
        samples=samples,
        dt_s=dt_s,
        t0_s=t0_s,
        blows=_commonest(stacks),
        source=None if is_counter else _in_metres(kw.position(first.get("SOURCE_LOCATION", "")), first),
        receivers=_receivers(strings, kinds),
        kinds=tuple(kinds) if set(kinds) != {"geophone"} else (),
        components=_components(strings),
        full_scale=_full_scale(first, blocks[0].code, np.abs(factors), max(stacks)),
        time_zero_is_exact=first.get("TIME_ZERO") != "APPROXIMATE",
        acquired=_acquired(first),
        format="SEG-2",
        instrument=first.get("INSTRUMENT", ""),
        headers=first | _notes_of(strings.file, first),
        stations=tuple(stations) if any(stations) else (),
        number=int(number) if 0 <= number < 2**31 else None,
        notes=tuple(notes),
    )


def _commonest(values: list[N]) -> N:
    return values[0] if 2 * values.count(values[0]) > len(values) else Counter(values).most_common(1)[0][0]


def _stack(text: str) -> int:
    return min(max(int(kw.number(text, 1)), 1), _MOST_BLOWS)


def _signs(strings: Strings) -> Array:
    """Zero for a trace that is marked dead."""
    signs = strings.each("POLARITY", lambda text: -1.0 if text.startswith("-") else 1.0)
    return np.where(strings.each("TRACE_TYPE", "DEAD".__eq__), 0.0, signs)


def _samples(content: bytes, blocks: list[TraceBlock], scales: Array) -> Array:
    lengths = {block.length for block in blocks}
    samples = (np.empty if len(lengths) == 1 else np.zeros)((len(blocks), max(lengths)), np.float32)
    with np.errstate(all="ignore"):
        for row, block in enumerate(blocks):
            samples[row, : block.length] = raw_samples(content, block)
        samples *= scales.astype(np.float32)[:, None]
    return samples


def _interval(samples: Array, strings: Strings) -> tuple[float, list[str]]:
    """The sample interval of most traces, and a note if those that state another were set to zero."""
    intervals = strings.each("SAMPLE_INTERVAL", kw.exact_interval)
    if not (stated := [interval for interval in intervals if not math.isnan(interval)]):
        raise UnreadableRecord("No trace states its SAMPLE_INTERVAL.")
    dt_s = checked_interval(_commonest(stated))
    if not (others := [row for row, interval in enumerate(intervals) if abs(interval - dt_s) > 1e-4 * dt_s]):
        return dt_s, []
    samples[others] = 0
    return dt_s, [f"Channels at another sample interval were set to zero: {channel_list(np.add(others, 1))}."]


def _align(samples: Array, strings: Strings, dt_s: float) -> float:
    """The time of the first sample on most traces. Traces with another DELAY are moved to it, in place."""
    sign = -1 if kw.is_summit_x_one(strings.first) else 1
    delays = strings.each("DELAY", lambda text: checked_delay(sign * kw.number(text, 0.0)))
    t0_s = _commonest(delays)
    for row, delay in enumerate(delays):
        if delay != t0_s:
            steps = np.arange(samples.shape[1])
            with np.errstate(all="ignore"):
                samples[row] = np.interp(steps, steps + (delay - t0_s) / dt_s, samples[row], left=0, right=0)
    return t0_s


def _in_metres(positions: Sequence[object] | None, keywords: Keywords) -> Array | None:
    return None if positions is None else possible_positions(np.array(positions) * kw.unit_m(keywords))


def _receivers(strings: Strings, kinds: Sequence[TraceKind]) -> Array | None:
    """Only geophones need a position."""
    positions = strings.each("RECEIVER_LOCATION", kw.position)
    if None in positions:
        if any(position is None and kind == "geophone" for position, kind in zip(positions, kinds, strict=True)):
            return None
        positions = [position or [0.0] * 3 for position in positions]
    return _in_metres(positions, strings.first)


def _components(strings: Strings) -> str:
    for keyword in ("RECEIVER", "REGISTRATION_DIRECTION"):
        if (letters := "".join(strings.each(keyword, kw.component))).strip(UNSTATED):
            return letters
    return ""


def _source_is_counter(first: Keywords) -> bool:
    """Without a geometry of its own, a Summit X One writes the station number less one as the position."""
    if "UNIT_UNIQUE_ID" not in first:
        return False
    return kw.numbers(first.get("SOURCE_LOCATION", "")) == [kw.number(first.get("SOURCE_STATION_NUMBER"), math.nan) - 1]


def _full_scale(first: Keywords, code: int, factors: Array, blows: int) -> Array | None:
    """`factors` is NaN where a trace states none."""
    with np.errstate(over="ignore"):
        if code == 1:
            return np.where(np.isnan(factors), 1.0, factors) * np.iinfo(np.int16).max if blows == 1 else None
        return factors * kw.GEODE_FULL_SCALE if kw.scales_as_geode(first) and not np.isnan(factors).all() else None


def _acquired(first: Keywords) -> datetime | None:
    moment = parse_moment(first.get("ACQUISITION_DATE", ""), first.get("ACQUISITION_TIME", ""))
    fraction_s = 1e-6 * kw.number(first.get("ACQUISITION_TIME_MICROSECONDS"), 0)
    fraction_s += 1e-9 * kw.number(first.get("ACQUISITION_NANOSECONDS"), 0)
    return moment + timedelta(seconds=fraction_s) if moment and moment.year < 9999 and 0 < fraction_s < 1 else moment


def _notes_of(file: Keywords, first: Keywords) -> dict[str, str]:
    """The file's note and the first trace's, so that neither hides the other."""
    notes = dict.fromkeys(note for note in (file.get("NOTE"), first.get("NOTE")) if note)
    return {"NOTE": "\n".join(notes)} if notes else {}
