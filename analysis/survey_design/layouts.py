"""Geophones and shots for a target depth and area. Positions are (x, y) from the site's first corner."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import GroundrollError
from ..tomography.grid import round_size
from .next_shot import Setup

# A wave feels the ground to about half its length.
WAVELENGTHS_PER_DEPTH = 2.0
# Geophones a quarter of the depth apart sample wavelengths down to a quarter of the longest.
SPACINGS_PER_DEPTH = 4.0
# A spread, or a path, should hold this many of the longest wavelength.
APERTURE_WAVELENGTHS = 1.5
MOST_STATIONS, MOST_PATHS = 20_000, 600_000


@dataclass(frozen=True, eq=False)
class Plan:
    """`first_stations` holds, for each shot, the row of `stations` on which channel 1 sits."""

    stations: Array
    shots: Array
    first_stations: Array
    channels: int
    spacing_m: float
    is_line: bool = False

    @property
    def setups(self) -> list[Setup]:
        spreads = (self.stations[first : first + self.channels] for first in self.first_stations)
        return [Setup(shot, spread) for shot, spread in zip(self.shots, spreads, strict=True)]

    @property
    def aperture_m(self) -> float:
        """The longer side of the ground that one spread and its shots enclose."""
        points = self.stations[: self.channels] if self.is_line else np.vstack([self.stations, self.shots])
        return float(np.ptp(points, axis=0).max())


def line(depth_m: float, channels: int, length_m: float | None = None, spacing_m: float | None = None) -> Plan:
    """A shot at every second geophone and off both ends. The spread rolls where the line is longer than it."""
    if spacing_m is None:
        for_aperture_m = APERTURE_WAVELENGTHS * WAVELENGTHS_PER_DEPTH * depth_m / (channels - 1)
        wanted_m = max(depth_m / SPACINGS_PER_DEPTH, 1.15 * for_aperture_m)
        spacing_m = round_size(min(wanted_m, (length_m or math.inf) / (channels - 1)))
    count = max(channels, math.ceil((length_m or 0) / spacing_m - 1e-9) + 1)
    _refuse_too_many(count, count // 2 * channels)
    end_m, off_end_m = (count - 1) * spacing_m, spacing_m * max(1, round(depth_m / spacing_m))
    inside = np.arange(0.5, count - 1, 2) * spacing_m
    shots = np.r_[-2 * off_end_m, -off_end_m, inside, end_m + off_end_m, end_m + 2 * off_end_m]
    # A quarter of the spread is picked up and carried forward at a time.
    roll = max(1, channels // 4)
    first = np.clip(np.round((shots / spacing_m - (channels - 1) / 2) / roll) * roll, 0, count - channels)
    stations = np.arange(count) * spacing_m
    return Plan(np.c_[stations, 0 * stations], np.c_[shots, 0 * shots], first.astype(int), channels, spacing_m, True)


def perimeter(width_m: float, height_m: float, channels: int, spacing_m: float | None = None) -> Plan:
    """Long's layout, for ground that nobody may walk on: geophones along two sides, shots along the other two.

    A shot in every second gap between the geophones is added. Without those, no path runs along one diagonal, and the
    map smears along the other.
    """
    spacing_m = spacing_m or (width_m + height_m) / channels
    count = round((width_m + height_m) / spacing_m)
    _refuse_too_few(count, channels)
    _refuse_too_many(count, count**2)
    upward = min(max(1, round(height_m / spacing_m)), count - 1)
    y, x = _centred(height_m, upward), _centred(width_m, count - upward)
    stations = np.r_[np.c_[0 * y, y], np.c_[x, 0 * x + height_m]]
    shots = np.r_[np.c_[x, 0 * x], np.c_[0 * y + width_m, y]]
    gaps = 0.5 * (stations[1:] + stations[:-1])
    gaps[upward - 1] = 0, height_m
    shots = np.r_[shots, gaps[::-2]]
    return Plan(stations, shots, np.zeros(len(shots), int), count, spacing_m)


def grid(width_m: float, height_m: float, channels: int, spacing_m: float | None = None) -> Plan:
    """Geophones in rows that one cable snakes through, and shots between them and round the edge, in a chequer."""
    if spacing_m:
        columns, rows = (max(2, round(side / spacing_m)) for side in (width_m, height_m))
    else:
        rows = int(np.clip(round(math.sqrt(channels * height_m / width_m)), 2, channels // 2))
        columns = channels // rows
    _refuse_too_few(rows * columns, channels)
    _refuse_too_many(rows * columns, (rows * columns) ** 2 // 2)
    x, y = np.meshgrid(_centred(width_m, columns), _centred(height_m, rows))
    x[1::2] = x[1::2, ::-1]
    row, column = np.nonzero(np.indices((rows + 1, columns + 1)).sum(axis=0) % 2 == 0)
    shots = np.c_[column * width_m / columns, row * height_m / rows]
    spacing_m = max(width_m / columns, height_m / rows)
    return Plan(np.c_[x.ravel(), y.ravel()], shots, np.zeros(len(shots), int), rows * columns, spacing_m)


def shortcomings(plan: Plan, depth_m: float) -> list[str]:
    """What this layout cannot do for the depth, and what would help."""
    found = []
    reached_m = plan.aperture_m / (APERTURE_WAVELENGTHS * WAVELENGTHS_PER_DEPTH)
    if reached_m < 0.95 * depth_m:
        found.append(
            f"A layout {plan.aperture_m:.3g} m across sees to about {reached_m:.2g} m, not {depth_m:g} m. "
            f"Make it {plan.aperture_m * depth_m / reached_m:.3g} m across."
        )
    if plan.spacing_m > depth_m:
        found.append(
            f"Geophones {plan.spacing_m:.3g} m apart are too far apart to show detail above {depth_m:g} m. "
            "Use more channels, or divide the site."
        )
    return found


def _centred(side_m: float, count: int) -> Array:
    return (np.arange(count) + 0.5) * side_m / count


def _refuse_too_few(stations: int, channels: int) -> None:
    if stations > channels:
        raise GroundrollError(f"That spacing needs {stations} channels, not {channels}. Widen it, or add --channels.")
    if stations < 4:
        raise GroundrollError("That spacing leaves fewer than four geophones on the site. Make it smaller.")


def _refuse_too_many(stations: int, paths: int) -> None:
    if stations > MOST_STATIONS or paths > MOST_PATHS:
        raise GroundrollError(
            f"That would be {stations} stations and about {paths} paths, too many to plan at once. "
            "Divide the site, or widen the spacing."
        )
