"""What a layout would show, before anyone shoots it: its rays, and a checkerboard through the map's own equations."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..tomography.grid import Grid, fitting_grid, round_size
from ..tomography.inversion import redundancy, usual_prior
from ..tomography.maps import ray_counts
from ..tomography.system import System
from .layouts import Plan
from .next_shot import Signal, path_weights, paths_of

CHECKER_CONTRAST = 0.1
# Group times on good records are right to about this share of a period.
ERROR_PERIODS = 0.08


@dataclass(frozen=True, eq=False)
class Preview:
    """Each (rows, columns) on `grid`. The checkerboards are velocity anomalies in per cent; NaN where no ray passes."""

    grid: Grid
    rays: Array
    checkerboard: Array
    recovered: Array

    @property
    def covered(self) -> float:
        """The share of the cells that rays cross."""
        return float(np.mean(self.rays > 0))

    @property
    def correlation(self) -> float:
        """Between the checkerboard and what is recovered of it, where rays pass."""
        true, found = self.checkerboard[self.rays > 0], self.recovered[self.rays > 0]
        return float(np.corrcoef(true, found)[0, 1]) if len(true) > 2 and np.ptp(true) and np.ptp(found) else 0.0


def preview(plan: Plan, wavelength_m: float, square_m: float) -> Preview:
    """Recover squares of side `square_m` from noisy times at one wavelength."""
    paths = paths_of(plan.setups)
    grid = fitting_grid(paths, round_size(min(plan.spacing_m / 2, square_m / 4)), plan.is_line)
    system = System(grid, paths, wavelength_m)
    signal = Signal(wavelength_m, ERROR_PERIODS * wavelength_m)
    weights = path_weights(paths, signal) / redundancy(system, wavelength_m)
    pattern = CHECKER_CONTRAST * (1 - 2 * (np.floor(grid.centres / square_m).sum(axis=1) % 2))
    true = np.zeros(system.size)
    true[system.anomalies] = -pattern[system.cells]
    data = system.matrix @ true + np.random.default_rng(0).normal(0, signal.error_m, len(weights))
    precision = system.precision(usual_prior(system, wavelength_m))
    guide = system.covariance(weights, precision).astype(np.float32)
    start = np.zeros((system.size, 1))
    found = system.solve(data[:, None].astype(np.float32), weights[:, None], precision, start, guide, 1e-4, 100)[:, 0]
    rays, recovered = np.zeros(grid.size, int), np.full(grid.size, np.nan)
    rays[system.cells] = ray_counts(system, weights[:, None] > 0)[:, 0]
    recovered[system.cells] = -(found[system.anomalies] + found[system.level])
    recovered[rays == 0] = np.nan
    return Preview(grid, *(values.reshape(grid.shape) for values in (rays, 100 * pattern, 100 * recovered)))
