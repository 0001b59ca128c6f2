"""A record as a SEG-2 file, laid out as a Geode's controller does it."""

import math
import struct
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np

from ....analysis.arrays import Array
from ...record import Record, check_size
from . import keywords as kw
from .blocks import DESCRIPTOR_BYTES, FILE_ID, PACKED_20_BIT, TRACE_ID, pack_samples

_GEODE_POINTER_BYTES = 4224
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_INTEGER_RANGES = {1: 2**15 - 1, 2: 2**31 - 128, PACKED_20_BIT: 2**29}


def write_seg2(
    record: Record,
    *,
    sample_format: int = 4,
    byte_order: str = "<",
    keywords: Mapping[str, str] | None = None,
    channels: Sequence[int] = (),
) -> bytes:
    """The file's bytes. `keywords` are added to every trace, and replace those that would be written.

    Sample formats: 1 int16, 2 int32, 3 packed 20-bit, 4 float32, 5 float64. The integer formats are scaled to
    the record's `full_scale`, or else to each trace's peak. `channels` numbers the traces; by default from 1.
    """
    rows, count = record.samples.shape
    check_size(rows, count)
    file = _file_keywords(record, sample_format)
    delay_s = -record.t0_s if kw.is_summit_x_one({**file, **(keywords or {})}) else record.t0_s
    traces = []
    for row in range(rows):
        factor = _descaling_factor(record, row, sample_format)
        strings = _trace_keywords(record, row, delay_s, factor) | dict(keywords or {})
        strings["CHANNEL_NUMBER"] = str(channels[row] if channels else row + 1)
        raw = record.samples[row].astype(np.float64) * (record.blows / (factor or 1.0))
        data = _padded(pack_samples(raw, sample_format, byte_order))
        text = _strings(strings, byte_order)
        fields = TRACE_ID, DESCRIPTOR_BYTES + len(text), len(data), count, sample_format
        traces.append(struct.pack(byte_order + "HHIIB19x", *fields) + text + data)
    return b"".join([_file_block(file, [len(trace) for trace in traces], byte_order), *traces])


def _file_block(keywords: Mapping[str, str], trace_bytes: list[int], order: str) -> bytes:
    pointer_bytes = max(_GEODE_POINTER_BYTES, 4 * len(trace_bytes))
    text = _strings(keywords, order)
    head = struct.pack(order + "4H6B18x", FILE_ID, 1, pointer_bytes, len(trace_bytes), 1, 0, 0, 1, 10, 0)
    pointers = len(head) + pointer_bytes + len(text) + np.cumsum([0, *trace_bytes[:-1]])
    return head + struct.pack(f"{order}{len(pointers)}I", *pointers).ljust(pointer_bytes, b"\0") + text


def _file_keywords(record: Record, sample_format: int) -> dict[str, str]:
    keywords = {"INSTRUMENT": record.instrument or kw.OUR_INSTRUMENT, "TRACE_SORT": "AS_ACQUIRED", "UNITS": "METERS"}
    if record.full_scale is not None and not kw.scales_as_geode(keywords):
        keywords["INSTRUMENT"] += f" ({kw.OUR_INSTRUMENT})"
    elif record.full_scale is None and sample_format in _INTEGER_RANGES and kw.scales_as_geode(keywords):
        # A Geode's name would make a reader take the descaling factor for a clipping level.
        keywords["INSTRUMENT"] = "UNKNOWN"
    if not record.time_zero_is_exact:
        keywords["TIME_ZERO"] = "APPROXIMATE"
    return keywords | (_date_keywords(record.acquired) if record.acquired else {})


def _date_keywords(moment: datetime) -> dict[str, str]:
    keywords = {
        "ACQUISITION_DATE": f"{moment.day:02}/{_MONTHS[moment.month - 1]}/{moment.year:04}",
        "ACQUISITION_TIME": f"{moment:%H:%M:%S}",
    }
    return keywords | ({"ACQUISITION_TIME_MICROSECONDS": str(moment.microsecond)} if moment.microsecond else {})


def _descaling_factor(record: Record, row: int, sample_format: int) -> float | None:
    if record.full_scale is not None and 0 < record.full_scale[row] < math.inf:
        raw_range = _INTEGER_RANGES[1] / record.blows if sample_format == 1 else kw.GEODE_FULL_SCALE
        return float(f"{record.full_scale[row] / raw_range:.6E}")
    if sample_format not in _INTEGER_RANGES:
        return None
    # In 16 bits, leave room: a peak at the very top of the range reads as clipping.
    peak = float(np.abs(record.samples[row]).max()) * (1.25 if sample_format == 1 else 1.001)
    return float(f"{(peak or 1.0) * record.blows / _INTEGER_RANGES[sample_format]:.6E}")


def _trace_keywords(record: Record, row: int, delay_s: float, factor: float | None) -> dict[str, str]:
    keywords = {
        "DELAY": np.format_float_positional(round(delay_s, 10) + 0.0, min_digits=3),
        "SAMPLE_INTERVAL": np.format_float_positional(record.dt_s),
        "STACK": str(record.blows),
    }
    if factor:
        keywords["DESCALING_FACTOR"] = f"{factor:.6E}"
        if record.full_scale is not None:
            keywords["FIXED_GAIN"] = f"{round(20 * math.log10(kw.GEODE_FACTOR_AT_0_DB / factor))} DB"
    if record.source is not None:
        keywords["SOURCE_LOCATION"] = _location(record.source)
    if record.receivers is not None:
        keywords["RECEIVER_LOCATION"] = _location(record.receivers[row])
    if record.kinds:
        keywords["TRACE_TYPE"] = kw.TRACE_TYPES[record.kinds[row]]
    if record.components[row : row + 1] in kw.RECEIVERS:
        keywords["RECEIVER"] = kw.RECEIVERS[record.components[row]]
    if record.stations:
        keywords["RECEIVER_STATION_NAME"] = record.stations[row]
    if record.number is not None:
        keywords["SHOT_SEQUENCE_NUMBER"] = str(record.number)
    return keywords


def _location(position: Array) -> str:
    shown = position if position[1:].any() else position[:1]
    return " ".join(np.format_float_positional(round(float(value), 6) + 0.0, min_digits=2) for value in shown)


def _strings(keywords: Mapping[str, str], order: str) -> bytes:
    """In alphabetical order with NOTE last, as the standard asks."""
    ordered = sorted(keywords, key=lambda keyword: (keyword == "NOTE", keyword))
    texts = [f"{keyword} {keywords[keyword]}\0".encode("latin-1", "replace") for keyword in ordered]
    return _padded(b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0")


def _padded(block: bytes) -> bytes:
    return block + bytes(-len(block) % 4)
