"""The traces of a SEG-Y or SU file as records, one a shot."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import UNSTATED
from ...projection import project, utm_zone
from ...record import FOOT_M, Record, TraceKind, UnreadableRecord, check_size
from ..common import LazyRecords, checked_delay, checked_interval, possible_positions, silence_broken_traces
from ..dates import from_day_of_year
from . import headers as h
from .layout import Layout, revision

# Seismographs' intervals that whole microseconds cannot hold.
_TRUE_INTERVALS_US = {21: 1e6 / 48000, 31: 31.25, 62: 62.5, 63: 62.5}


def shots_in(content: bytes, layout: Layout, sample_interval_s: float | None) -> Sequence[Record]:
    """Samples are as stored: the format has no agreed scale."""
    shots = list(_shots(layout.headers))
    check_size(len(shots[0]), int(layout.counts[shots[0]].max()))
    _interval_s(layout, layout.headers[0], sample_interval_s)
    return LazyRecords(len(shots), lambda index: _record(content, layout, shots[index], sample_interval_s))


def _shots(headers: Array) -> Iterator[Array]:
    """The traces of each shot: those of one field record, parted where channels start over or the source moves."""
    _, firsts, groups = np.unique(headers["record"], return_index=True, return_inverse=True)
    order = np.argsort(firsts[groups], kind="stable")
    for traces in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield from np.split(traces, _breaks(headers[traces])) if len(traces) > 3 else [traces]


def _breaks(headers: Array) -> Array:
    geophones = np.flatnonzero(~np.isin(headers["code"], list(h.TRACE_KINDS)))
    channels, sources = headers["channel"][geophones], headers[["source_x", "source_y"]][geophones]
    restarts = np.flatnonzero((channels[1:] == channels[:1]) & (channels[1:] != channels[:-1]))
    moves = np.flatnonzero(sources[1:] != sources[:-1])
    after = restarts if len(restarts) > len(moves) else moves
    if 2 * len(after) >= len(geophones):
        return after[:0]
    # Auxiliary traces that lead the first shot lead the others too.
    breaks: Array = np.maximum(geophones[after + 1] - geophones[0], geophones[after] + 1)
    return breaks


def _record(content: bytes, layout: Layout, traces: Array, sample_interval_s: float | None) -> Record:
    headers = layout.headers[traces]
    kinds = _kinds(layout, headers)
    first = headers[kinds.index("geophone") if "geophone" in kinds else 0]
    samples = _samples(content, layout, traces)
    samples[np.isin(headers["code"], (h.DEAD, h.DUMMY))] = 0
    notes = list(silence_broken_traces(samples))
    if len(layout.starts) < layout.binary["traces"]:
        notes.append(f"The file header announces {layout.binary['traces']} traces; the file has {len(layout.starts)}.")
    source, receivers = _positions(layout, headers, np.array(kinds) == "geophone", notes)
    components = "".join(h.COMPONENTS.get(code, UNSTATED) for code in headers["code"].tolist())
    return Record(
        samples=samples,
        dt_s=_interval_s(layout, first, sample_interval_s),
        t0_s=_delay_s(layout, first),
        blows=max(int(first["stack"]), 1),
        source=source,
        receivers=receivers,
        kinds=kinds if set(kinds) != {"geophone"} else (),
        components=components if components.strip(UNSTATED) else "",
        acquired=from_day_of_year(*(int(first[name]) for name in ("year", "day", "hour", "minute", "second"))),
        format=layout.name,
        headers=_header_texts(layout, first),
        number=int(first["record"]) or None,
        notes=tuple(notes),
    )


def _samples(content: bytes, layout: Layout, traces: Array) -> Array:
    counts = layout.counts[traces].tolist()
    check_size(len(counts), max(counts))
    samples = np.zeros((len(counts), max(counts)), np.float32)
    dtype = layout.order + h.SAMPLE_TYPES[layout.sample_format]
    with np.errstate(all="ignore"):
        for row, start, count in zip(samples, layout.starts[traces].tolist(), counts, strict=True):
            stored = np.frombuffer(content, dtype, count, start)
            row[:count] = from_ibm(stored) if layout.sample_format == h.IBM_FLOAT else stored
    return samples


def from_ibm(words: Array) -> Array:
    """IBM floats: a sign, an exponent of 16 in excess 64, and a 24-bit fraction."""
    exponents = 4 * (words >> 24 & 0x7F).astype(np.int32) - 280
    values: Array = np.ldexp(np.where(words >> 31, -1.0, 1.0) * (words & 0xFFFFFF), exponents)
    return values


def _kinds(layout: Layout, headers: Array) -> tuple[TraceKind, ...]:
    kinds = tuple(h.TRACE_KINDS.get(code, "geophone") for code in headers["code"].tolist())
    if h.CORRELATED in (layout.binary["correlated"], *headers["correlated"].tolist()):
        # The sweep has been taken out already.
        return tuple("geophone" if kind == "geophone" else "auxiliary" for kind in kinds)
    return kinds


def _interval_s(layout: Layout, header: np.void, given_s: float | None) -> float:
    whole_us = int(header["interval_us"]) or int(layout.binary["interval_us"])
    exact_us = float(layout.binary["extended_interval_us"]) if revision(layout.binary) == 2 else 0.0
    if exact_us > 0 and (abs(exact_us - whole_us) < 1 or not whole_us):
        return checked_interval(exact_us / 1e6)
    if whole_us:
        return _TRUE_INTERVALS_US.get(whole_us, whole_us) / 1e6
    if given_s is None:
        raise UnreadableRecord("Its headers give no sample interval. Give it with --sample-interval.")
    return checked_interval(given_s)


def _delay_s(layout: Layout, header: np.void) -> float:
    scalar = int(header["time_scalar"])
    is_scaled = revision(layout.binary) and abs(scalar) in (10, 100, 1000, 10000)
    return checked_delay(float(_scaled(header["delay_ms"], scalar if is_scaled else 1)) / 1e3)


def _scaled(values: Array, scalars: Array | int) -> Array:
    """A negative scalar divides, a positive one multiplies, and zero is unset."""
    size = np.maximum(np.abs(np.asarray(scalars, float)), 1)
    return np.asarray(np.where(np.asarray(scalars) < 0, values / size, values * size))


def _positions(layout: Layout, headers: Array, geophones: Array, notes: list[str]) -> tuple[Array | None, Array | None]:
    if not geophones.any():
        return None, None
    sources, receivers = (_points(layout, headers, end) for end in ("source", "receiver"))
    sources = sources[geophones]
    if (angular := int(headers["xy_units"][geophones][0])) in (h.ARC_SECONDS, h.DEGREES, h.DEGREES_MINUTES_SECONDS):
        receivers[~geophones] = receivers[geophones][0]
        return _projected(sources[0], receivers, angular, notes)
    source = possible_positions(sources[0])
    if np.ptp(sources[:, :2], axis=0).any():
        source = None
        notes.append("Its traces have different sources: this is not a shot gather.")
    if not receivers[geophones, :2].any():
        if source is None or not source[:2].any():
            return None, None
        if source[1] or np.ptp(headers["offset"][geophones].astype(float)) == 0:
            return source, None
        receivers[:, 0] = source[0] + headers["offset"] * _unit_m(layout)
        notes.append("Geophone positions were taken from the offsets.")
    return source, possible_positions(receivers)


def _unit_m(layout: Layout) -> float:
    return FOOT_M if layout.binary["units"] == h.FEET else 1.0


def _points(layout: Layout, headers: Array, end: str) -> Array:
    is_length = ~np.isin(headers["xy_units"], (h.ARC_SECONDS, h.DEGREES, h.DEGREES_MINUTES_SECONDS))
    x, y = (_scaled(headers[f"{end}_{axis}"], headers["xy_scalar"]) for axis in "xy")
    unit = np.where(is_length, _unit_m(layout), 1.0)
    return np.column_stack([x * unit, y * unit, _scaled(headers[f"{end}_z"], headers["z_scalar"]) * _unit_m(layout)])


def _projected(source: Array, receivers: Array, units: int, notes: list[str]) -> tuple[Array | None, Array | None]:
    points = np.vstack([source, receivers])
    angles = points[:, :2]
    if units == h.DEGREES_MINUTES_SECONDS:
        size = np.abs(angles)
        angles = np.sign(angles) * (size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600)
    degrees = angles / 3600 if units == h.ARC_SECONDS else angles
    if not degrees.any() or (np.abs(degrees) > [360, 90]).any():
        return None, None
    zone = utm_zone(*degrees[1])
    points[:, :2] = project(degrees[:, 0], degrees[:, 1], zone)
    notes.append(f"Latitude and longitude were projected to UTM ({zone}).")
    return possible_positions(points[0]), possible_positions(points[1:])


def _header_texts(layout: Layout, first: np.void) -> dict[str, str]:
    cards = (layout.text[start : start + 80].replace("\0", " ").strip() for start in range(0, len(layout.text), 80))
    text = "\n".join(card for card in cards if len(card) > 4)
    fields = {name.upper(): str(first[name]) for name in first.dtype.names or () if first[name]}
    return ({"TEXT": text} if text else {}) | fields
