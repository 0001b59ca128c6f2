"""The binary structure of a SEG-2 file: descriptor blocks and the five sample formats."""

import struct
from typing import NamedTuple

import numpy as np

from ....analysis.arrays import Array
from ...record import UnreadableRecord, check_size
from ..common import require_bytes

FILE_ID, TRACE_ID = 0x3A55, 0x4422
DESCRIPTOR_BYTES = 32
PACKED_20_BIT = 3
SAMPLE_TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}
_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}


class TraceBlock(NamedTuple):
    """Where one trace's descriptor and samples begin, how many samples it has, and their format code."""

    start: int
    data: int
    length: int
    code: int


def is_seg2(content: bytes) -> bool:
    # "U:" also begins some text, but text has no zero in the revision number.
    return content[:2] in _ORDERS and (len(content) < 4 or 0 in content[2:4])


def byte_order(content: bytes) -> str:
    return _ORDERS[content[:2]]


def check_seg2(content: bytes) -> bool:
    trace_blocks(content)
    return True


def trace_blocks(content: bytes) -> list[TraceBlock]:
    """Every trace, once it is certain that all of them are there."""
    require_bytes(content, DESCRIPTOR_BYTES, "its file header")
    order = byte_order(content)
    (channels,) = struct.unpack_from(order + "H", content, 6)
    check_size(channels, 1)
    require_bytes(content, DESCRIPTOR_BYTES + 4 * channels, "its list of traces")
    descriptor = struct.Struct(order + "HHIIB")
    blocks, longest = [], 0
    for channel, start in enumerate(struct.unpack_from(f"{order}{channels}I", content, DESCRIPTOR_BYTES), 1):
        part = f"trace {channel} of {channels}"
        require_bytes(content, start + DESCRIPTOR_BYTES, part)
        identifier, size, _, count, code = descriptor.unpack_from(content, start)
        if identifier != TRACE_ID or size < DESCRIPTOR_BYTES:
            raise UnreadableRecord(f"The header of {part} is damaged or was never written. Save or copy it again.")
        if code != PACKED_20_BIT and code not in SAMPLE_TYPES:
            raise UnreadableRecord(f"The sample format of {part} is {code}; SEG-2 knows 1 to 5.")
        if count > longest:
            check_size(channels, longest := count)
        require_bytes(content, start + size + data_bytes(count, code), part)
        blocks.append(TraceBlock(start, start + size, count, code))
    check_size(channels, longest)
    return blocks


def data_bytes(count: int, code: int) -> int:
    return 10 * -(-count // 4) if code == PACKED_20_BIT else count * int(SAMPLE_TYPES[code][1])


def raw_samples(content: bytes, block: TraceBlock) -> Array:
    """One trace's numbers as they are stored."""
    order = byte_order(content)
    if block.code != PACKED_20_BIT:
        return np.frombuffer(content, order + SAMPLE_TYPES[block.code], block.length, block.data)
    groups = np.frombuffer(content, order + "i2", data_bytes(block.length, block.code) // 2, block.data).reshape(-1, 5)
    exponents = groups[:, :1].astype(np.int32) >> np.arange(0, 16, 4) & 15
    mantissas = groups[:, 1:].astype(np.int32)
    # One's complement lies one below two's complement on the negative side.
    values: Array = ((mantissas + (mantissas < 0)) << exponents).ravel()[: block.length]
    return values


def pack_samples(values: Array, code: int, order: str) -> bytes:
    """The numbers in a sample format; integers saturate."""
    if code == PACKED_20_BIT:
        return _pack_20_bit(values, order)
    dtype = np.dtype(order + SAMPLE_TYPES[code])
    if dtype.kind == "i":
        values = np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return values.astype(dtype).tobytes()


def _pack_20_bit(values: Array, order: str) -> bytes:
    groups = np.pad(values, (0, -len(values) % 4)).reshape(-1, 4)
    exponents = np.clip(np.frexp(groups)[1] - 15, 0, 15)
    mantissas = np.clip(np.rint(np.ldexp(groups, -exponents)), -32767, 32767).astype(np.int32)
    words = np.column_stack([(exponents << np.arange(0, 16, 4)).sum(axis=1), mantissas - (mantissas < 0)])
    return bytes((words & 0xFFFF).astype(order + "u2").data)
