"""Recognising SEG-Y and SU files, and finding their traces."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....analysis.arrays import Array
from ...record import UnreadableRecord, check_size
from ..common import require_bytes
from . import headers as h
from .headers import FILE_HEADER_BYTES, TEXT_BYTES, TRACE_HEADER_BYTES

_PRINTABLE = "".join(map(chr, range(32, 127))) + "\0\r\n"
_FIRST_CARD = re.compile(r"C ?0?1[ -~]{76}.?C ?0?2")
_SAMPLES_AT = 114
_MOST_EXTENDED_TEXTS = 1000


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each trace's samples begin, how many it has, and its header. `binary` is all zero for SU."""

    name: str
    order: str
    sample_format: int
    binary: np.void
    text: str
    starts: Array
    counts: Array
    headers: Array

    @property
    def holds_whole_shots(self) -> bool:
        data, auxiliary = int(self.binary["traces"]), int(self.binary["auxiliary_traces"])
        return data > 1 and any(len(self.starts) % count == 0 for count in (data, data + auxiliary))


def revision(binary: np.void) -> int:
    # Little-endian writers disagree on which of the two bytes is the major number.
    return int(binary["revision"]) or int(binary["minor_revision"])


def is_segy(content: bytes) -> bool:
    if _segy_order(content):
        return True
    cards = (content[:90].decode(encoding) for encoding in ("latin-1", "cp037"))
    return any(_FIRST_CARD.match(card) for card in cards)


def _segy_order(content: bytes) -> str | None:
    if len(content) < FILE_HEADER_BYTES:
        return None
    for order in "><":
        binary = np.frombuffer(content, h.binary_header(order), 1, TEXT_BYTES)[0]
        is_known = binary["format"] in h.SAMPLE_TYPES or binary["format"] in h.UNSUPPORTED_SAMPLES
        is_sampled = binary["samples"] or binary["interval_us"] or any(content[3714:3718])
        if is_known and is_sampled and _text_encoding(content):
            return order
    return None


def _text_encoding(content: bytes) -> str | None:
    strays = {name: len(content[:TEXT_BYTES].translate(None, _PRINTABLE.encode(name))) for name in ("cp037", "latin-1")}
    if content.count(b"@", 0, TEXT_BYTES) > TEXT_BYTES // 10:
        del strays["latin-1"]
    best = min(strays, key=strays.__getitem__)
    return best if strays[best] < TEXT_BYTES // 5 else None


def segy_layout(content: bytes) -> Layout:
    require_bytes(content, FILE_HEADER_BYTES, "its file header")
    order = _segy_order(content)
    if order is None:
        raise UnreadableRecord("Its SEG-Y binary header is damaged: it names no sample format, or no sampling.")
    binary = np.frombuffer(content, h.binary_header(order), 1, TEXT_BYTES)[0]
    code = int(binary["format"])
    if code in h.UNSUPPORTED_SAMPLES:
        raise UnreadableRecord(f"Its samples are {h.UNSUPPORTED_SAMPLES[code]}. Save it with floating-point samples.")
    modern = revision(binary) == 2
    count = int(binary["extended_samples"]) * modern or int(binary["samples"])
    header_bytes = TRACE_HEADER_BYTES * (1 + modern * int(binary["extra_trace_headers"]))
    sample_bytes = int(h.SAMPLE_TYPES[code][1])
    at, counts = _find_traces(content, _first_trace(content, binary), order, count, header_bytes, sample_bytes)
    text = content[:TEXT_BYTES].decode(_text_encoding(content) or "latin-1")
    return Layout("SEG-Y", order, code, binary, text, at + header_bytes, counts, _headers(content, at, order))


def _first_trace(content: bytes, binary: np.void) -> int:
    texts = int(binary["extended_texts"])
    if texts == -1 and revision(binary):
        ends = [content.find("EndText".encode(name), FILE_HEADER_BYTES) for name in ("latin-1", "cp037")]
        texts = (min((end for end in ends if end > 0), default=len(content)) - FILE_HEADER_BYTES) // TEXT_BYTES + 1
    elif not 0 < texts <= _MOST_EXTENDED_TEXTS or not (revision(binary) or _text_encoding(content[3600:6800])):
        texts = 0
    return FILE_HEADER_BYTES + texts * TEXT_BYTES


def is_su(content: bytes) -> bool:
    return _su_order(content) is not None


def _su_order(content: bytes) -> str | None:
    """SU has no signature. Its headers are mostly unused, and each says where the next one is."""
    if len(content) <= TRACE_HEADER_BYTES or bytes(12) not in content[:TRACE_HEADER_BYTES]:
        return None
    sampling = content[_SAMPLES_AT : _SAMPLES_AT + 4]
    fitting = []
    for order in "<>":
        first = np.frombuffer(content, h.trace_header(order), 1)[0]
        size = TRACE_HEADER_BYTES + 4 * int(first["samples"])
        repeats = content[size + _SAMPLES_AT : size + _SAMPLES_AT + 4] == sampling
        if first["samples"] and (repeats or (size == len(content) and first["interval_us"])):
            counters = sum(abs(int(first[name])) for name in ("in_line", "channel", "record", "code", "xy_scalar"))
            fitting.append((len(content) % size != 0, counters, int(first["interval_us"]), order))
    return min(fitting)[-1] if fitting else None


def su_layout(content: bytes) -> Layout:
    order = _su_order(content) or "<"
    at, counts = _find_traces(content, 0, order, 0, TRACE_HEADER_BYTES, 4)
    binary = np.zeros(1, h.binary_header(order))[0]
    return Layout("SU", order, h.IEEE_FLOAT, binary, "", at + TRACE_HEADER_BYTES, counts, _headers(content, at, order))


def _find_traces(
    content: bytes, start: int, order: str, file_count: int, header_bytes: int, sample_bytes: int
) -> tuple[Array, Array]:
    """Where each trace's header is, and its sample count. Either header's count may be unset or stale."""
    require_bytes(content, start + header_bytes, "its first trace header")
    own_count = _count_at(content, start, order)
    check_size(1, file_count or own_count)
    for count in filter(None, (own_count, file_count)):
        size = header_bytes + count * sample_bytes
        traces, rest = divmod(len(content) - start, size)
        if rest == 0:
            stated = np.ndarray(traces, order + "u2", content, start + _SAMPLES_AT, (size,))
            if (stated == own_count).all():
                return start + size * np.arange(traces), np.full(traces, count)
    at: list[int] = []
    counts = []
    while start < len(content):
        require_bytes(content, start + header_bytes, f"the header of trace {len(at) + 1}")
        count = _count_at(content, start, order)
        if own_count and not count and not any(content[start : start + header_bytes]):
            raise UnreadableRecord(f"The header of trace {len(at) + 1} was never written. Save or copy it again.")
        check_size(1, count or file_count)
        at.append(start)
        counts.append(count or file_count)
        start += header_bytes + counts[-1] * sample_bytes
        require_bytes(content, start, f"trace {len(at)}")
    return np.array(at), np.array(counts)


def _count_at(content: bytes, header: int, order: str) -> int:
    return int.from_bytes(content[header + _SAMPLES_AT : header + _SAMPLES_AT + 2], "big" if order == ">" else "little")


def _headers(content: bytes, at: Array, order: str) -> Array:
    blocks = sliding_window_view(np.frombuffer(content, np.uint8), TRACE_HEADER_BYTES)[at]
    headers: Array = blocks.view(h.trace_header(order))[:, 0]
    return headers
