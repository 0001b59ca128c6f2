"""Dispersion images, picks and phase sections. Lengths are in metres and velocities in m/s."""

import math
from typing import Annotated, Literal

from .section import Section, setting

_WINDOW = setting("Length of the dispersion window in metres, several such as 20,30, or all", "--window", "M|all")
_STEP = setting("Distance between window centres in metres", gt=0)
_MIN_OFFSET = setting("Least distance from a source to a window's nearest geophone, in metres", ge=0)
_MAX_OFFSET = setting("Greatest distance from a source to a window's nearest geophone, in metres", ge=0)
_SIDE = setting("Side of a window on which its sources lie; left is towards the line's start")
_TRANSFORM = setting("How dispersion images are formed")
_MODES = setting("How many modes to pick, counting the fundamental", ge=1, le=4)
_MIN_VELOCITY = setting("Slowest phase velocity to pick, in m/s", gt=0, le=1e5)
_MAX_VELOCITY = setting("Fastest phase velocity to pick, in m/s", gt=0, le=1e5)
_MAX_WAVELENGTH = setting("Longest wavelength to pick, in metres", gt=0, le=1e5)
_WAVELENGTH_STEP = setting("Export curves at multiples of this wavelength, in metres", ge=0.01)
_SECTION_MODE = setting("The mode that the phase section follows; 0 is the fundamental", ge=0, le=3)
_PAIR_OFFSET = setting("Greatest distance from a source to a geophone of a two-station pair, in metres", gt=0)


class DispersionSettings(Section, frozen=True, kw_only=True):
    window: Annotated[str, _WINDOW] | None = None
    step: Annotated[float, _STEP] | None = None
    min_offset: Annotated[float, _MIN_OFFSET] | None = None
    max_offset: Annotated[float, _MAX_OFFSET] | None = None
    side: Annotated[Literal["both", "left", "right"], _SIDE] = "both"
    transform: Annotated[Literal["phase-shift", "slant-stack", "f-k", "beamformer"], _TRANSFORM] = "phase-shift"
    modes: Annotated[int, _MODES] = 3
    min_velocity: Annotated[float, _MIN_VELOCITY] | None = None
    max_velocity: Annotated[float, _MAX_VELOCITY] | None = None
    max_wavelength: Annotated[float, _MAX_WAVELENGTH] | None = None
    wavelength_step: Annotated[float, _WAVELENGTH_STEP] | None = None
    section_mode: Annotated[int, _SECTION_MODE] = 0
    pair_offset: Annotated[float, _PAIR_OFFSET] | None = None

    def __post_init__(self) -> None:
        _lengths(self.window)
        if self.max_offset is not None and (self.min_offset or 0) > self.max_offset:
            raise ValueError("min_offset is above max_offset. Swap them, or leave one out")
        if self.max_velocity is not None and (self.min_velocity or 0) >= self.max_velocity:
            raise ValueError("min_velocity is not under max_velocity. Swap them, or leave one out")

    @property
    def lengths_m(self) -> tuple[float, ...] | None:
        """The window lengths, ascending: none for the whole spread alone, and None to choose from the geometry."""
        return _lengths(self.window)


def _lengths(window: str | None) -> tuple[float, ...] | None:
    if window is None:
        return None
    if window.strip().lower() == "all":
        return ()
    try:
        lengths = [float(part) for part in window.split(",")]
    except ValueError:
        lengths = []
    if not lengths or not all(0 < length < math.inf for length in lengths):
        raise ValueError(f"{window!r} is not a window. Give its length in metres (30), several (20,30), or all")
    return tuple(sorted(set(lengths)))
