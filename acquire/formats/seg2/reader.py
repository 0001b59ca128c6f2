"""A SEG-2 file as a record."""

import math
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import UNSTATED
from ...record import Record, UnreadableRecord
from ..common import channel_list, checked_delay, checked_interval, possible_positions, silence_broken_traces
from ..dates import parse_moment
from . import keywords as kw
from .blocks import DESCRIPTOR_BYTES, Strings, TraceBlock, raw_samples, trace_blocks
from .keywords import Keywords

_MOST_BLOWS = 100_000


def read_seg2(content: bytes) -> Record:
    """Samples are descaled, divided by STACK and turned over where POLARITY is negative. SKEW is not applied."""
    blocks = trace_blocks(content)
    strings = Strings(content)
    file = strings.of_file(blocks)
    traces = [file | strings.between(block.start + DESCRIPTOR_BYTES, block.data) for block in blocks]
    first = traces[0]
    kinds = tuple(kw.trace_kind(trace) for trace in traces)
    stacks = [_stack(trace) for trace in traces]
    factors = np.array([kw.number(trace.get("DESCALING_FACTOR"), 1.0) or 1.0 for trace in traces])
    signs = np.array([_sign(trace) for trace in traces])
    samples = _samples(content, blocks, signs * factors / stacks)
    dt_s, off_rate = _interval(traces)
    samples[off_rate] = 0
    t0_s = _align(samples, traces, dt_s)
    notes = list(silence_broken_traces(samples))
    if off_rate:
        notes.append(f"Channels at another sample interval were set to zero: {channel_list(np.add(off_rate, 1))}.")
    source = _positions([first], "SOURCE_LOCATION")
    if _source_is_counter(first):
        source = None
        notes.append("SOURCE_LOCATION only counts the shots; it is not a position.")
    components = "".join(kw.component(trace) for trace in traces)
    stations = tuple(trace.get("RECEIVER_STATION_NAME", "") for trace in traces)
    number = kw.number(first.get("SHOT_SEQUENCE_NUMBER"), -1)
    return Record(
        samples=samples,
        dt_s=dt_s,
        t0_s=t0_s,
        blows=Counter(stacks).most_common(1)[0][0],
        source=None if source is None else source[0],
        receivers=_receivers(traces, kinds),
        kinds=kinds if set(kinds) != {"geophone"} else (),
        components=components if components.strip(UNSTATED) else "",
        full_scale=_full_scale(traces, blocks, np.abs(factors), stacks),
        time_zero_is_exact=first.get("TIME_ZERO") != "APPROXIMATE",
        acquired=_acquired(first),
        format="SEG-2",
        instrument=first.get("INSTRUMENT", ""),
        headers={key: value for key, value in (first | _notes_of(file, first)).items() if key},
        stations=stations if any(stations) else (),
        number=int(number) if 0 <= number < 2**31 else None,
        notes=tuple(notes),
    )


def _stack(trace: Keywords) -> int:
    return min(max(int(kw.number(trace.get("STACK"), 1)), 1), _MOST_BLOWS)


def _sign(trace: Keywords) -> int:
    if trace.get("TRACE_TYPE") == "DEAD":
        return 0
    return -1 if trace.get("POLARITY", "").startswith("-") else 1


def _samples(content: bytes, blocks: list[TraceBlock], scales: Array) -> Array:
    samples = np.zeros((len(blocks), max(block.count for block in blocks)), np.float32)
    with np.errstate(all="ignore"):
        for row, block in zip(samples, blocks, strict=True):
            row[: block.count] = raw_samples(content, block)
        samples *= scales.astype(np.float32)[:, None]
    return samples


def _interval(traces: Sequence[Keywords]) -> tuple[float, list[int]]:
    """The sample interval of most traces, and the rows that state another."""
    texts = [trace.get("SAMPLE_INTERVAL", "") for trace in traces]
    values = {text: kw.exact_interval(text) for text in set(texts)}
    stated = Counter(values[text] for text in texts if not math.isnan(values[text]))
    if not stated:
        raise UnreadableRecord("No trace states its SAMPLE_INTERVAL.")
    dt_s = checked_interval(stated.most_common(1)[0][0])
    return dt_s, [row for row, text in enumerate(texts) if abs(values[text] - dt_s) > 1e-4 * dt_s]


def _align(samples: Array, traces: Sequence[Keywords], dt_s: float) -> float:
    """The time of the first sample on most traces. Traces with another DELAY are moved to it, in place."""
    sign = -1 if kw.is_summit_x_one(traces[0]) else 1
    delays = [checked_delay(sign * kw.number(trace.get("DELAY"), 0.0)) for trace in traces]
    t0_s = Counter(delays).most_common(1)[0][0]
    for row, delay in enumerate(delays):
        if delay != t0_s:
            steps = np.arange(samples.shape[1])
            with np.errstate(all="ignore"):
                samples[row] = np.interp(steps, steps + (delay - t0_s) / dt_s, samples[row], left=0, right=0)
    return t0_s


def _positions(traces: Sequence[Keywords], keyword: str) -> Array | None:
    positions = [kw.position(trace.get(keyword)) for trace in traces]
    if None in positions:
        return None
    return possible_positions(np.array(positions) * kw.unit_m(traces[0]))


def _receivers(traces: Sequence[Keywords], kinds: Sequence[str]) -> Array | None:
    """Only geophones need a position."""
    unplaced = {"RECEIVER_LOCATION": "0"}
    filled = [trace if kind == "geophone" else {**unplaced, **trace} for trace, kind in zip(traces, kinds, strict=True)]
    return _positions(filled, "RECEIVER_LOCATION")


def _source_is_counter(first: Keywords) -> bool:
    """Without a geometry of its own, a Summit X One writes the station number less one as the position."""
    location = kw.numbers(first.get("SOURCE_LOCATION", ""))
    return "UNIT_UNIQUE_ID" in first and location == [kw.number(first.get("SOURCE_STATION_NUMBER"), math.nan) - 1]


def _full_scale(
    traces: Sequence[Keywords], blocks: list[TraceBlock], factors: Array, stacks: list[int]
) -> Array | None:
    if blocks[0].code == 1:
        return factors / stacks * np.iinfo(np.int16).max if max(stacks) == 1 else None
    scaled = np.array(["DESCALING_FACTOR" in trace for trace in traces])
    if not (kw.scales_as_geode(traces[0]) and scaled.any()):
        return None
    with np.errstate(over="ignore"):
        return np.where(scaled, factors * kw.GEODE_FULL_SCALE, np.nan)


def _acquired(first: Keywords) -> datetime | None:
    moment = parse_moment(first.get("ACQUISITION_DATE", ""), first.get("ACQUISITION_TIME", ""))
    fraction_s = 1e-6 * kw.number(first.get("ACQUISITION_TIME_MICROSECONDS"), 0)
    fraction_s += 1e-9 * kw.number(first.get("ACQUISITION_NANOSECONDS"), 0)
    return moment + timedelta(seconds=fraction_s) if moment and moment.year < 9999 and 0 < fraction_s < 1 else moment


def _notes_of(file: Keywords, first: Keywords) -> dict[str, str]:
    """The file's note and the first trace's, so that neither hides the other."""
    notes = dict.fromkeys(note for note in (file.get("NOTE"), first.get("NOTE")) if note)
    return {"NOTE": "\n".join(notes)} if notes else {}
