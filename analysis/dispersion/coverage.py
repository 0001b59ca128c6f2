"""How well two-station paths light the ground: by azimuth, and on a map for each band of wavelengths."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

AZIMUTH_BINS = 18
WAVELENGTH_BANDS = 6
MOST_CELLS_A_SIDE = 48


@dataclass(frozen=True, eq=False)
class Coverage:
    """`paths` is (bands, rows, columns); `x` and `y` are the cells' centres, `wavelength_m` the bands' edges."""

    paths: Array
    x: Array
    y: Array
    wavelength_m: Array


def azimuths_deg(ends: Array) -> Array:
    """The direction of each path in (paths, 2, 2), clockwise from the y axis, from 0 to 180."""
    azimuths: Array = np.degrees(np.arctan2(*(ends[:, 1] - ends[:, 0]).T)).round(6) % 180
    return azimuths


def azimuth_counts(azimuth_deg: Array) -> Array:
    return np.histogram(azimuth_deg, AZIMUTH_BINS, (0, 180))[0]


def coverage_of(ends: Array, wavelength_m: Array, spacing_m: float) -> Coverage:
    """How many paths cross each cell with a pick in each band. `wavelength_m` is (paths, frequencies), or NaN."""
    corner, extent = ends.min(axis=(0, 1)), np.ptp(ends, axis=(0, 1))
    cell_m = max(spacing_m, extent.max() / MOST_CELLS_A_SIDE)
    columns, rows = np.round(extent / cell_m).astype(int) + 1
    shares = np.linspace(0, 1, 3 * max(columns, rows))[:, None]
    edges_m = np.geomspace(0.999 * np.nanmin(wavelength_m), 1.001 * np.nanmax(wavelength_m), WAVELENGTH_BANDS + 1)
    paths = np.zeros((WAVELENGTH_BANDS, rows * columns), np.int32)
    for (start, end), picked_m in zip(ends - corner, wavelength_m, strict=True):
        cells = np.round((start + shares * (end - start)) / cell_m).astype(int).clip(0, [columns - 1, rows - 1])
        bands = np.searchsorted(edges_m, picked_m[np.isfinite(picked_m)]) - 1
        paths[np.ix_(np.unique(bands), np.unique(cells @ [1, columns]))] += 1
    x, y = (corner[axis] + cell_m * np.arange(count) for axis, count in enumerate((columns, rows)))
    return Coverage(paths.reshape(-1, rows, columns), x, y, edges_m)
