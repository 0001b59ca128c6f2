"""512-byte miniSEED blocks, as a digitiser packs them."""

import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction

from ...acquire.formats.continuous import Piece

BLOCK_BYTES, _DATA_AT = 512, 64
SAMPLES_PER_BLOCK = (BLOCK_BYTES - _DATA_AT) // 4
_TEXT, _FLOAT32 = 0, 4


def seed_code(code: str) -> str:
    """The code within miniSEED's widths. A longer name keeps its end, where stations differ."""
    return ".".join(part[-width:] for part, width in zip(code.upper().split("."), (2, 5, 2, 3), strict=True))


def data_blocks(piece: Piece) -> Iterator[tuple[float, bytes]]:
    """Each block of the piece, after the time at which it is full."""
    rate = Fraction(1 / piece.dt_s).limit_denominator(1000)
    for first in range(0, len(piece.samples), SAMPLES_PER_BLOCK):
        samples = piece.samples[first : first + SAMPLES_PER_BLOCK]
        start_s, data = piece.start_s + first * piece.dt_s, samples.astype(">f4").tobytes()
        yield (
            start_s + len(samples) * piece.dt_s,
            _block(piece.channel.code, start_s, rate, len(samples), _FLOAT32, data),
        )


def text_blocks(text: bytes) -> list[bytes]:
    size = BLOCK_BYTES - _DATA_AT
    parts = [text[first : first + size] for first in range(0, len(text), size)]
    return [_block("SL.INFO..INF", 0.0, Fraction(0), len(part), _TEXT, part) for part in parts]


def _block(code: str, start_s: float, rate: Fraction, count: int, encoding: int, data: bytes) -> bytes:
    network, station, location, channel = seed_code(code).split(".")
    names = f"000001D {station:5}{location:2}{channel:3}{network:2}".encode("ascii", "replace")
    start = datetime(1970, 1, 1) + timedelta(seconds=start_s)
    ticks, microseconds = divmod(start.microsecond, 100)
    clock = struct.pack(
        ">HHBBBxH", start.year, start.timetuple().tm_yday, start.hour, start.minute, start.second, ticks
    )
    # The rate is a product or a quotient of two 16-bit numbers.
    factors = (rate.numerator // 100, 100) if rate.numerator >= 2**15 else (rate.numerator, -rate.denominator)
    fixed = struct.pack(">Hhh3xB4xHH", count, *factors, 2, _DATA_AT, 48)
    blockettes = struct.pack(">HHBBBx", 1000, 56, encoding, 1, 9) + struct.pack(">HHBbxx", 1001, 0, 100, microseconds)
    return (names + clock + fixed + blockettes + data).ljust(BLOCK_BYTES, b"\0")
