"""Dispersion images, phase-velocity curves and sections, and the operator's edits of picks.

Velocities and their sigmas (one standard deviation) are in m/s, positions in the user's coordinates. NaN is unknown.
"""

import math
from collections.abc import Iterable
from typing import Any, ClassVar, Literal

import msgspec

from ..decision import KINDS, Decision
from ..message import Header
from .inputs import Decided

# The key of the window that holds every geophone. Other windows are keyed by their place, "x,y".
WHOLE = "all"
# In an edit, stands for all the windows at once.
EVERY = "every"


class WindowHeader(Header, frozen=True, kw_only=True):
    """What is known of one window of geophones.

    x, y      its centre
    length_m  its length on a line, its side on an area
    sources   the source points that were stacked in it
    Picks are made between `shortest_wavelength_m` (aliasing) and `longest_wavelength_m` (resolution, near field).
    """

    x: float
    y: float
    length_m: float
    sources: int
    wave: Literal["rayleigh", "love"] = "rayleigh"
    shortest_wavelength_m: float = 0.0
    longest_wavelength_m: float = 0.0

    def window_fields(self) -> dict[str, Any]:
        """What every message about this window has in common."""
        return {name: getattr(self, name) for name in WindowHeader.__struct_fields__}


class Windows(Header, frozen=True, kw_only=True):
    """Stands while every window's image is up to date. `note` says why windows that were asked for are missing."""

    topic: ClassVar = "dispersion-windows"

    note: str = ""


class DispersionImage(WindowHeader, frozen=True, kw_only=True):
    """The stacked image of a window.

    Arrays:
    frequency_hz  (frequencies,) ascending, evenly spaced in their logarithm
    velocity      (velocities,) ascending, evenly spaced
    power         (frequencies, velocities) float16, 0 to 1; 0 where the wavelength is under the alias limit
    """

    topic: ClassVar = "dispersion-image"

    transform: str


class Ridges(WindowHeader, frozen=True, kw_only=True):
    """The ridges of a window's image, before they are compared with the neighbours' and edited.

    The arrays are those of `Curves`; `mode` is -1 for a ridge that this window alone cannot number.
    `aperture_m` is the range of offsets that a source sees in the window, on average, and `widest_m` at most.
    """

    topic: ClassVar = "dispersion-ridges"
    internal: ClassVar = True

    aperture_m: float
    widest_m: float


class Curves(WindowHeader, frozen=True, kw_only=True):
    """The picks of a window, edits included. A window without a ridge has arrays of no rows.

    Arrays, with a row for each pick, sorted by mode and then by frequency:
    mode          0 for the fundamental
    frequency_hz, velocity, sigma
    branch        picks with the same number lie on one unbroken stretch; between two stretches is a gap
    strength      the wave's share of the window's power, 0 to 1
    repeated      true where sigma comes from repeat blows, false where it is O'Neill's formula
    edited        true for a pick that the operator moved or relabelled
    `deepest_wavelength_m` is the longest among the fundamental's picks, and 0 without any.
    """

    topic: ClassVar = "dispersion-curves"

    modes: tuple[int, ...] = ()
    deepest_wavelength_m: float = 0.0


class DepthReached(Header, frozen=True, kw_only=True):
    """How deep the picks see so far, and what would deepen that. There is one, once there is a stack.

    depth_m     half the longest wavelength of the fundamental mode; None before the first pick
    limited_by  what ends the curves at long wavelengths
    offset_m    how far beyond the nearest geophone a shot would deepen them; None where no offset would
    text        all this in the crew's words
    """

    topic: ClassVar = "depth"

    depth_m: float | None = None
    wavelength_m: float | None = None
    frequency_hz: float | None = None
    limited_by: Literal["near-field", "spread", "signal", "no-picks"] = "no-picks"
    offset_m: float | None = None
    text: str = ""

    def line(self) -> str | None:
        return self.text if self.depth_m else None


class SectionHeader(Header, frozen=True, kw_only=True):
    """Local phase velocity of one mode along a line. Where there can be none, `note` says why and arrays are empty.

    Arrays:
    frequency_hz  (frequencies,) ascending
    along_m       (cells,) ascending, as `Layout.along` counts; a cell lies between two neighbouring geophones
    x, y          (cells,) their centres
    velocity, sigma  (frequencies, cells)
    sources       (frequencies, cells): how many source points measured each
    """

    wave: Literal["rayleigh", "love"] = "rayleigh"
    mode: int = 0
    note: str = ""


class PhaseSection(SectionHeader, frozen=True, kw_only=True):
    """By Barone's tomography. Further array: `smoothing` (frequencies,), the weight that the L1 rule chose."""

    topic: ClassVar = "phase-section"


class MopaSection(SectionHeader, frozen=True, kw_only=True):
    """By multi-offset phase analysis, in windows one wavelength long."""

    topic: ClassVar = "mopa-section"


class TwoStationCurves(Header, frozen=True, kw_only=True):
    """Fundamental-mode phase velocity averaged along the paths between pairs of geophones. Made on request.

    Arrays (empty, with a `note`, where no pair gave a curve):
    frequency_hz     (frequencies,) ascending
    first, second    (paths, 2): x and y of each path's ends
    velocity, sigma  (paths, frequencies)
    sources          (paths,): the source points in line with each pair
    azimuth_deg      (paths,): clockwise from the y axis, 0 to 180
    azimuth_paths    (18,): paths in each 10 degrees
    coverage         (bands, rows, columns): paths that cross each cell with a pick in each band of wavelengths
    coverage_x, coverage_y  the cells' centres, for columns and rows
    coverage_wavelength_m   (bands + 1,): the bands' edges
    `pairs` counts the pairs that were in line with a source, with a curve or not.
    """

    topic: ClassVar = "two-station"

    wave: Literal["rayleigh", "love"] = "rayleigh"
    pairs: int = 0
    note: str = ""


class PickEdit(Decision, frozen=True, kw_only=True):
    """An edit of picks. `window` is "all", "every", or a place "x" or "x,y", which means the window nearest to it."""

    window: str
    mode: int = 0

    def __post_init__(self) -> None:
        if self.mode < 0:
            raise ValueError("Modes count from 0, the fundamental")
        if self.window not in (WHOLE, EVERY):
            place_of(self.window)

    def _subject(self) -> str:
        names = {WHOLE: "the whole spread", EVERY: "every window"}
        return f"mode {self.mode} of {names.get(self.window, f'the window at {self.window}')}"


class BandEdit(PickEdit, frozen=True, kw_only=True):
    """An edit of the picks from `from_hz` to `to_hz`. An end that is left out is open."""

    from_hz: float | None = None
    to_hz: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.band_hz[0] <= self.band_hz[1]:
            raise ValueError("The band must run from the lower frequency to the higher")

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.from_hz or 0.0, math.inf if self.to_hz is None else self.to_hz

    def _band(self) -> str:
        start = "" if self.from_hz is None else f" from {self.from_hz:.3g} Hz"
        return start + ("" if self.to_hz is None else f" up to {self.to_hz:.3g} Hz")


class TrimPicks(BandEdit, frozen=True, kw_only=True):
    """Remove a mode's picks in a band of frequencies."""

    kind: ClassVar = "trim-picks"

    def describe(self) -> str:
        return f"remove {self._subject()}{self._band()}"


class RelabelPicks(BandEdit, frozen=True, kw_only=True):
    """Give a mode's picks in a band another mode number. They replace that mode's picks there."""

    kind: ClassVar = "relabel-picks"

    new_mode: int

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.new_mode < 0:
            raise ValueError("Modes count from 0, the fundamental")

    def describe(self) -> str:
        return f"{self._subject()}{self._band()} is mode {self.new_mode}"


class MovePick(PickEdit, frozen=True, kw_only=True):
    """Set a mode's velocity at one frequency, whether or not there was a pick."""

    kind: ClassVar = "move-pick"

    frequency_hz: float
    velocity: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (0 < self.frequency_hz < math.inf and 0 < self.velocity < math.inf):
            raise ValueError("A pick needs a positive frequency and a positive velocity")

    def describe(self) -> str:
        return f"{self._subject()} is {self.velocity:.4g} m/s at {self.frequency_hz:.3g} Hz"


def pick_edits(decided: Iterable[Decided]) -> list[PickEdit]:
    """The edits of picks among the standing decisions, oldest first."""
    kinds = {name: kind for name, kind in KINDS.items() if issubclass(kind, PickEdit)}
    standing = sorted((one for one in decided if one.kind in kinds), key=lambda one: one.number)
    return [msgspec.convert(one.fields, kinds[one.kind]) for one in standing]


def window_key(x: float, y: float) -> str:
    return ",".join(f"{round(float(value), 2) + 0.0:.12g}" for value in (x, y))


def place_of(window: str) -> tuple[float, ...]:
    """The x, or x and y, that name a window. Raises ValueError."""
    try:
        place = tuple(float(part) for part in window.split(","))
    except ValueError:
        place = ()
    if len(place) not in (1, 2) or not all(map(math.isfinite, place)):
        raise ValueError(f"{window!r} names no window. Write its centre as 24 or 24,10, or {WHOLE}, or {EVERY}")
    return place
