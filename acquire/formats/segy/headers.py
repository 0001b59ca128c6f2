"""The fields of SEG-Y's headers that we use, at the byte numbers that the standard gives them."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from ....analysis.gather import RADIAL, TRANSVERSE, VERTICAL
from ...record import TraceKind

TEXT_BYTES, BINARY_BYTES, TRACE_HEADER_BYTES = 3200, 400, 240
FILE_HEADER_BYTES = TEXT_BYTES + BINARY_BYTES

IBM_FLOAT, IEEE_FLOAT = 1, 5
SAMPLE_TYPES = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
UNSUPPORTED_SAMPLES = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte unsigned integers"}

SEISMIC, DEAD, DUMMY = 1, 2, 3
TRACE_KINDS: dict[int, TraceKind] = {
    **dict.fromkeys((4, 5, 7, 8, 9, 10, 18, 19, 22), "auxiliary"),
    6: "pilot",
    21: "pilot",
    20: "force",
}
COMPONENTS = {15: VERTICAL, 16: TRANSVERSE, 17: RADIAL, 12: VERTICAL, 13: TRANSVERSE, 14: RADIAL}
CORRELATED, FEET = 2, 2
ARC_SECONDS, DEGREES, DEGREES_MINUTES_SECONDS = 2, 3, 4

_BINARY = {
    "traces": (3213, "u2"),
    "auxiliary_traces": (3215, "u2"),
    "interval_us": (3217, "u2"),
    "samples": (3221, "u2"),
    "format": (3225, "u2"),
    "sorting": (3229, "i2"),
    "correlated": (3249, "i2"),
    "units": (3255, "i2"),
    "extended_samples": (3269, "u4"),
    "extended_interval_us": (3273, "f8"),
    "byte_order": (3297, "u4"),
    "revision": (3501, "u1"),
    "minor_revision": (3502, "u1"),
    "fixed_length": (3503, "i2"),
    "extended_texts": (3505, "i2"),
    "extra_trace_headers": (3507, "u2"),
}
_TRACE = {
    "in_line": (1, "i4"),
    "in_file": (5, "i4"),
    "record": (9, "i4"),
    "channel": (13, "i4"),
    "source_point": (17, "i4"),
    "cdp": (21, "i4"),
    "code": (29, "i2"),
    "stack": (31, "i2"),
    "offset": (37, "i4"),
    "receiver_z": (41, "i4"),
    "source_z": (45, "i4"),
    "z_scalar": (69, "i2"),
    "xy_scalar": (71, "i2"),
    "source_x": (73, "i4"),
    "source_y": (77, "i4"),
    "receiver_x": (81, "i4"),
    "receiver_y": (85, "i4"),
    "xy_units": (89, "i2"),
    "delay_ms": (109, "i2"),
    "samples": (115, "u2"),
    "interval_us": (117, "u2"),
    "correlated": (125, "i2"),
    "year": (157, "i2"),
    "day": (159, "i2"),
    "hour": (161, "i2"),
    "minute": (163, "i2"),
    "second": (165, "i2"),
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "time_scalar": (215, "i2"),
}


@cache
def binary_header(order: str) -> np.dtype[np.void]:
    return _structure(_BINARY, TEXT_BYTES + 1, BINARY_BYTES, order)


@cache
def trace_header(order: str) -> np.dtype[np.void]:
    return _structure(_TRACE, 1, TRACE_HEADER_BYTES, order)


def _structure(fields: Mapping[str, tuple[int, str]], first_byte: int, size: int, order: str) -> np.dtype[np.void]:
    return np.dtype(
        {
            "names": list(fields),
            "formats": [order + kind for _, kind in fields.values()],
            "offsets": [byte - first_byte for byte, _ in fields.values()],
            "itemsize": size,
        }
    )
