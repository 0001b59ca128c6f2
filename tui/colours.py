"""Colour scales that read the same with any colour vision.

They are sampled from Fabio Crameri's Scientific colour maps (copyright 2020 Fabio Crameri, MIT licence).
`vik` and `berlin` have lost their ends, where the two signs look alike.
"""

from typing import Literal, TypeAlias

import numpy as np

from ..analysis.arrays import Array

Palette: TypeAlias = Literal["batlow", "lajolla", "vik", "berlin"]

_ANCHORS: dict[Palette, str] = {
    "batlow": "011959 0e375e 144d62 226061 3c6d56 5d7843 818232 aa8c2d d29343 f29d6c fdac9d fdbcca faccfa",
    "lajolla": "fffecb fae890 f3c95e edad54 e79452 e27b50 d95f4e bb4b49 8f403d 663429 452818 2c200b 191900",
    "vik": "1e3352 335473 487392 6392ae 92b3c7 c7d8e2 f6f5f4 e4d0c6 cda895 b88368 9a644d 784738 522722",
    "berlin": "98b3d8 628dbb 386b9b 254868 122232 080606 2c1712 5e3226 885449 a77770 ca9e9d",
}


def table(palette: Palette, levels: int) -> Array:
    """(levels, 3) red, green and blue bytes, from the least value to the greatest."""
    anchors = np.frombuffer(bytes.fromhex(_ANCHORS[palette]), np.uint8).reshape(-1, 3)
    places = np.linspace(0, len(anchors) - 1, levels)
    shades = [np.interp(places, np.arange(len(anchors)), primary) for primary in anchors.T]
    return np.round(np.stack(shades, axis=1)).astype(np.uint8)
