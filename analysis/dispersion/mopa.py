"""Multi-offset phase analysis: the slope of phase against offset, in windows one wavelength long."""

import numpy as np

from ..arrays import Array
from .phases import Phases
from .spectra import reciprocal


def window_slopes(phases: Phases, cells_m: Array, wavelength_m: Array) -> tuple[Array, Array, Array]:
    """A side's wavenumbers, weights and cells, by weighted regression in a window centred on each cell.

    A window holds at least four traces, and gives nothing unless all of its length has usable ones.
    """
    order = np.argsort(phases.along_m)
    along_m, offsets_m, lag = phases.along_m[order], phases.offsets_m[order], phases.lag[:, order].astype(float)
    weight = 1 / phases.variance[:, order].astype(float)
    cells = np.arange(*np.searchsorted(cells_m, along_m[[0, -1]]))
    spacing_m = np.median(np.diff(along_m))
    half_m = np.maximum(np.round(wavelength_m / (2 * spacing_m) + 0.5), 2)[:, None] * spacing_m
    start, stop = np.searchsorted(along_m, cells_m[cells] - half_m), np.searchsorted(along_m, cells_m[cells] + half_m)

    def summed(values: Array) -> Array:
        running = np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
        total: Array = np.take_along_axis(running, stop, axis=1) - np.take_along_axis(running, start, axis=1)
        return total

    per_weight, moment = reciprocal(summed(weight)), summed(weight * offsets_m)
    spread = summed(weight * offsets_m**2) - moment**2 * per_weight
    slope = (summed(weight * offsets_m * lag) - moment * summed(weight * lag) * per_weight) * reciprocal(spread)
    inside = np.minimum(cells_m[cells] - along_m[0], along_m[-1] - cells_m[cells]) > half_m - spacing_m
    complete = inside & (summed(weight == 0) == 0) & (stop - start >= 3)
    return slope.astype(np.float32), np.where(complete, spread, 0).astype(np.float32), cells
