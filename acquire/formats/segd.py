"""SEG-D 8058 (demultiplexed IEEE floats), revisions 0 to 2. Offsets count from 0; the standard's bytes from 1."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...analysis.gather import RADIAL, TRANSVERSE, UNSTATED, VERTICAL
from ..record import Record, TraceKind, UnreadableRecord, check_size
from .common import Format, LazyRecords, checked_interval, require_bytes, silence_broken_traces
from .dates import from_day_of_year

_BLOCK, _TRACE_HEADER, _LABEL = 32, 20, 128
_SAMPLE_FORMATS = ("15", "22", "24", "36", "38", "42", "44", "48", "58", "80")
_SEISMIC = 1
_SENSORS = {2: VERTICAL, 3: RADIAL, 4: TRANSVERSE}
_MAKERS = {"13": "Sercel", "20": "Fairfield", "61": "SmartSolo"}


@dataclass(frozen=True)
class _ChannelSet:
    channels: int
    dt_s: float
    t0_s: float
    count: int
    to_mv: float
    kind: TraceKind
    stack: int


class _Trace(NamedTuple):
    channel_set: _ChannelSet
    extension: bytes
    data: int
    length: int


@dataclass(frozen=True)
class _Shot:
    general: bytes
    traces: list[_Trace]
    end: int


def is_segd(content: bytes) -> bool:
    return _is_general_header(content, _label_bytes(content))


def _label_bytes(content: bytes) -> int:
    return _LABEL if content[4:6] == b"SD" and content[9:15] == b"RECORD" else 0


def _is_general_header(content: bytes, at: int) -> bool:
    digits = content[at : at + 16].hex()
    has_time = len(digits) == 32 and (digits[20:22] + digits[23:]).isdecimal()
    return has_time and digits[4:6] == "80" and digits[6:8] in _SAMPLE_FORMATS


def _bcd(field: bytes, what: str) -> int:
    if not field.hex().isdecimal():
        raise UnreadableRecord(f"Its SEG-D header is damaged: the {what} is not a number.")
    return int(field.hex())


def _count(short: bytes, extended: bytes, what: str) -> int:
    """A count in two decimal digits, or in the second general header where they are FF."""
    return int.from_bytes(extended) if short == b"\xff" else _bcd(short, what)


def _acquired(general: bytes) -> datetime | None:
    digits = general[10:16].hex()
    fields = digits[0:2], digits[3:6], digits[6:8], digits[8:10], digits[10:12]
    return from_day_of_year(*map(int, fields)) if "".join(fields).isdecimal() else None


def _shots(content: bytes) -> list[_Shot]:
    shots = [_shot(content, _label_bytes(content))]
    while _is_general_header(content, shots[-1].end):
        shots.append(_shot(content, shots[-1].end))
    return shots


def _shot(content: bytes, at: int) -> _Shot:
    general = content[at : at + _BLOCK * (1 + (content[at + 11] >> 4))]
    require_bytes(content, at + _BLOCK * (1 + (content[at + 11] >> 4)), "its general header")
    second = general[_BLOCK : 2 * _BLOCK].ljust(_BLOCK, b"\0")
    if general[2:4].hex() != "8058":
        raise UnreadableRecord(f"It is SEG-D {general[2:4].hex()}; only 8058 is read. Save it as 8058 or SEG-Y.")
    if second[10] >= 3:
        raise UnreadableRecord(f"It is SEG-D revision {second[10]}; revisions 0 to 2 are read. Save it as SEG-Y.")
    at += len(general)
    sets = []
    per_scan = _count(general[28:29], second[3:5], "number of channel sets")
    for _ in range(max(_bcd(general[27:28], "number of scan types"), 1)):
        require_bytes(content, at + _BLOCK * per_scan, "its channel sets")
        sets += [
            _channel_set(content[start : start + _BLOCK], general)
            for start in range(at, at + _BLOCK * per_scan, _BLOCK)
        ]
        at += _BLOCK * (per_scan + _bcd(general[29:30], "number of skew blocks"))
    at += _BLOCK * _count(general[30:31], second[5:7], "length of the extended header")
    at += _BLOCK * _count(general[31:32], second[7:9], "length of the external header")
    traces = _traces(content, at, sets)
    trailer = _BLOCK * int.from_bytes(second[12:14])
    return _Shot(general, traces, traces[-1].data + 4 * traces[-1].length + trailer)


def _channel_set(block: bytes, general: bytes) -> _ChannelSet:
    dt_s = checked_interval(general[22] / 16e3 / 2 ** (block[11] >> 4))
    start_s, end_s = (2e-3 * int.from_bytes(block[at : at + 2]) for at in (2, 4))
    # The descaling exponent is sign and magnitude, in 1024ths, with its low byte first.
    exponent = ((block[7] & 0x7F) << 8 | block[6]) / 1024 * (-1 if block[7] >> 7 else 1)
    kind: TraceKind = "geophone" if block[10] >> 4 == _SEISMIC else "auxiliary"
    channels = _bcd(block[8:10], "number of channels")
    return _ChannelSet(channels, dt_s, start_s, round((end_s - start_s) / dt_s), 2.0**exponent, kind, block[29])


def _traces(content: bytes, at: int, sets: list[_ChannelSet]) -> list[_Trace]:
    total = sum(channel_set.channels for channel_set in sets)
    check_size(total, 1)
    traces: list[_Trace] = []
    record_number = content[at : at + 2]
    for channel_set in sets:
        count = 0
        for _ in range(channel_set.channels):
            part = f"trace {len(traces) + 1} of {total}"
            require_bytes(content, at + _TRACE_HEADER, f"the header of {part}")
            if content[at : at + 2] != record_number or not any(content[at + 2 : at + 6]):
                raise UnreadableRecord(f"The header of {part} is damaged or was never written. Save or copy it again.")
            data = at + _TRACE_HEADER + _BLOCK * content[at + 9]
            require_bytes(content, data, f"the header of {part}")
            extension = content[at + _TRACE_HEADER : data][:_BLOCK].ljust(_BLOCK, b"\0")
            count = int.from_bytes(extension[7:10]) or count or _unstated_count(content, at, data, channel_set.count)
            check_size(total, count)
            traces.append(_Trace(channel_set, extension, data, count))
            at = data + 4 * count
            require_bytes(content, at, part)
    return traces


def _unstated_count(content: bytes, header: int, data: int, count: int) -> int:
    """Makers differ on whether a trace includes the sample at its end time; what follows the trace tells."""
    end = data + 4 * (count + 1)
    return count + (
        end == len(content) or content.startswith(content[header : header + 3], end) or _is_general_header(content, end)
    )


def _record(content: bytes, shot: _Shot) -> Record:
    seismic = [trace for trace in shot.traces if trace.channel_set.kind == "geophone"] or shot.traces
    main = Counter(trace.channel_set for trace in seismic).most_common(1)[0][0]
    samples = np.zeros((len(shot.traces), max(trace.length for trace in seismic)), np.float32)
    notes = []
    for row, trace in zip(samples, shot.traces, strict=True):
        if (trace.channel_set.dt_s, trace.channel_set.t0_s) != (main.dt_s, main.t0_s):
            notes = ["Channel sets with another sampling were set to zero."]
            continue
        count = min(trace.length, len(row))
        with np.errstate(all="ignore"):
            row[:count] = np.frombuffer(content, ">f4", count, trace.data) * np.float32(trace.channel_set.to_mv)
    notes += silence_broken_traces(samples)
    components = "".join(_SENSORS.get(trace.extension[20], UNSTATED) for trace in shot.traces)
    is_node = _is_one_node(seismic)
    if is_node:
        notes.append("Its traces are successive slices from one node, not a shot. Export the nodes as miniSEED.")
    kinds = tuple(trace.channel_set.kind for trace in shot.traces)
    short, maker = shot.general[:2].hex(), shot.general[16:17].hex()
    return Record(
        samples=samples,
        dt_s=main.dt_s,
        t0_s=main.t0_s,
        blows=max(main.stack, 1),
        kinds=kinds if "auxiliary" in kinds else (),
        components=components if components.strip(UNSTATED) else "",
        time_zero_is_exact=not is_node,
        acquired=_acquired(shot.general),
        format="SEG-D",
        instrument=_MAKERS.get(maker, ""),
        headers={"FORMAT_CODE": "8058", "MANUFACTURER_CODE": maker},
        number=int.from_bytes(shot.general[32:35]) or (int(short) if short.isdecimal() else None),
        notes=tuple(notes),
    )


def _is_one_node(traces: Sequence[_Trace]) -> bool:
    """One receiver point, with more traces than it has sensors."""
    points = {trace.extension[:6] + trace.extension[10:20] for trace in traces}
    return len(points) == 1 and any(points.pop()) and len(traces) > len({trace.extension[20] for trace in traces})


def _read(content: bytes, _: float | None) -> Sequence[Record]:
    shots = _shots(content)
    return LazyRecords(len(shots), lambda index: _record(content, shots[index]))


SEGD = Format("SEG-D", is_segd, _read, lambda content: bool(_shots(content)))
