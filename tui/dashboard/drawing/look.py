"""The two themes, and their colours on terminals that have only 256. A colour is an integer, 0xRRGGBB."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, Self, TypeAlias

import numpy as np

from ....analysis.arrays import Array
from ...colours import Palette, table

Mood: TypeAlias = Literal["good", "move", "warn", "bad", "wait"]
Shading: TypeAlias = Literal["amount", "doubt", "signed"]

BLACK, WHITE = 0x000000, 0xFFFFFF
# Finer steps cannot be told apart, and each pair of shades is a style that the terminal must be sent.
LEVELS = 33

# The nearest of 256 colours wander in hue and lightness; these runs of terminal colours do not.
_COARSE: dict[Palette, tuple[int, ...]] = {
    "batlow": (17, 18, 24, 29, 65, 100, 136, 172, 173, 209, 216, 217, 218, 225),
    "lajolla": (230, 229, 222, 221, 215, 209, 173, 167, 131, 88, 52, 233),
    "vik": (17, 24, 25, 68, 110, 153, 255, 231, 255, 224, 216, 173, 130, 88, 52),
    "berlin": (111, 68, 25, 24, 17, 233, 233, 233, 52, 88, 131, 167, 210),
}


@dataclass(frozen=True)
class Look:
    """`fills` are the moods as backgrounds, `inks` as text. Words always go with them.

    faint    text that matters less
    panel    the background of bars
    unknown  the background of a picture, where nothing was measured
    """

    name: str
    paper: int
    ink: int
    faint: int
    panel: int
    unknown: int
    fills: Mapping[Mood, int]
    inks: Mapping[Mood, int]
    palettes: Mapping[Shading, Palette]
    true_colour: bool = True

    def with_colours(self, true_colour: bool) -> Self:
        return replace(self, true_colour=true_colour)

    def shades(self, shading: Shading) -> Array:
        """`LEVELS` colours, from the least value to the greatest."""
        return _shades(self.palettes[shading], self.true_colour)


_FILLS: dict[Mood, int] = {"good": 0x5FD7AF, "move": 0x005FAF, "warn": 0xFFD700, "bad": 0xAF0000}

LIGHT = Look(
    name="light",
    paper=WHITE,
    ink=BLACK,
    faint=0x444444,
    panel=0xDADADA,
    unknown=0xC6C6C6,
    fills={**_FILLS, "wait": 0xDADADA},
    inks={"good": 0x005F5F, "move": 0x005FAF, "warn": 0x875F00, "bad": 0xAF0000, "wait": 0x444444},
    palettes={"amount": "batlow", "doubt": "lajolla", "signed": "vik"},
)
DARK = Look(
    name="dark",
    paper=0x121212,
    ink=0xEEEEEE,
    faint=0xB2B2B2,
    panel=0x303030,
    unknown=0x4E4E4E,
    fills={**_FILLS, "wait": 0x3A3A3A},
    inks={"good": 0x5FD7AF, "move": 0x87AFFF, "warn": 0xFFD700, "bad": 0xFF875F, "wait": 0xB2B2B2},
    palettes={"amount": "batlow", "doubt": "lajolla", "signed": "berlin"},
)
LOOKS = {look.name: look for look in (LIGHT, DARK)}


def primaries(colours: Array | int) -> Array:
    """(..., 3) red, green and blue."""
    split: Array = (np.asarray(colours)[..., None] >> np.array([16, 8, 0])) & 0xFF
    return split


def luminance(colours: Array | int) -> Array:
    """The share of white's light that a colour gives."""
    light: Array = (primaries(colours) / 255) ** 2.2 @ np.array([0.2126, 0.7152, 0.0722])
    return light


def legible_on(papers: Array | int) -> Array:
    """Black or white, whichever stands out more."""
    return np.where(luminance(papers) > 0.18, BLACK, WHITE)


@cache
def terminal_colours() -> Array:
    """The colours numbered 16 to 255. The first sixteen are the user's to change, so they are never used."""
    steps = np.array([0, 95, 135, 175, 215, 255])
    cube = (steps[:, None, None] << 16 | steps[:, None] << 8 | steps).ravel()
    return np.concatenate([cube, (8 + 10 * np.arange(24)) * 0x010101])


@cache
def terminal_number(colour: int) -> int:
    """The nearest of a terminal's 256 colours."""
    return 16 + int(np.square(primaries(terminal_colours()) - primaries(colour)).sum(axis=1).argmin())


@cache
def _shades(palette: Palette, true_colour: bool) -> Array:
    if true_colour:
        packed: Array = table(palette, LEVELS).astype(np.int32) @ np.array([1 << 16, 1 << 8, 1])
        return packed
    run = terminal_colours()[np.array(_COARSE[palette]) - 16]
    return np.take(run, np.round(np.linspace(0, len(run) - 1, LEVELS)).astype(int))
