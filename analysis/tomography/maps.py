"""A tomogram as it is shown: velocity, sigma and ray count, sampled no coarser than the geophones."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Array
from .grid import Grid
from .inversion import Tomogram, masked_median
from .system import System

# A path that only touches a cell's corner is no ray through it.
LEAST_CROSSING_M = 0.005
MOST_SAMPLES = 250_000
# What no number of picks averages away: the filter's bandwidth, and rays standing in for waves.
METHOD_SIGMA = 0.015


@dataclass(frozen=True, eq=False)
class Maps:
    """`velocity`, `sigma` and `rays` are (frequencies, rows, columns) on `grid`; the rest are one per frequency."""

    grid: Grid
    velocity: Array
    sigma: Array
    rays: Array
    mean_velocity: Array
    mean_sigma: Array
    misfit_s: Array


def slowness_variance(system: System, covariance: Array) -> Array:
    """Variance of the relative slowness of each cell, and last of their mean."""
    known = covariance[: system.delay, : system.delay]
    cells = known.diagonal()[:-1] + 2 * known[-1, :-1] + known[-1, -1]
    mean = np.r_[np.full(system.level, 1 / system.level), 1].astype(known.dtype)
    variance: Array = np.maximum(np.r_[cells, mean @ known @ mean], 0)
    return variance


def ray_counts(system: System, accepted: Array) -> Array:
    """(cells, frequencies): accepted paths whose straight ray passes through each cell."""
    crossing = system.grid.path_lengths(system.paths)
    crossing.data = (crossing.data >= LEAST_CROSSING_M).astype(np.float32)
    counts: Array = (crossing.T @ accepted.astype(np.float32))[system.cells].astype(np.int32)
    return counts


def draw(tomogram: Tomogram, variance: Array, spacing_m: float) -> Maps:
    """`variance` is `slowness_variance` at each frequency, (cells + 1, frequencies), or one column for all."""
    system, relative = tomogram.system, tomogram.relative_slowness
    rays = ray_counts(system, tomogram.times.accepted)
    velocity = 1 / (relative * tomogram.slowness_s_m)
    times = tomogram.times
    usual_s = np.maximum(masked_median(times.time_s, times.accepted), 1e-3)
    shared = np.hypot(METHOD_SIGMA, tomogram.delay_sigma_s / usual_s)
    sigma = velocity * np.hypot(np.sqrt(variance[:-1]) / relative, shared)
    mean = np.where(rays.any(axis=0), (relative * rays).sum(axis=0) / np.maximum(rays.sum(axis=0), 1), np.nan)
    mean_velocity = 1 / (mean * tomogram.slowness_s_m)
    mean_sigma = mean_velocity * np.hypot(np.sqrt(variance[-1]) / mean, shared)

    coarse, fine = system.grid, _sampling(system, spacing_m)
    counts = _on_grid(system, rays)[coarse.cell_at(fine.centres)]
    blend = _bilinear(coarse, fine.centres)
    known = np.maximum(blend @ _on_grid(system, (rays > 0).astype(float)), 1e-9)

    def sampled(values: Array) -> Array:
        blended = blend @ _on_grid(system, values * (rays > 0)) / known
        return np.where(counts > 0, blended, np.nan).T.reshape(-1, *fine.shape).astype(np.float32)

    misfit_s = 1.4826 * masked_median(np.abs(times.time_s - tomogram.predicted_s), times.accepted)
    rays_sampled = counts.T.reshape(-1, *fine.shape)
    return Maps(fine, sampled(velocity), sampled(sigma), rays_sampled, mean_velocity, mean_sigma, misfit_s)


def _sampling(system: System, spacing_m: float) -> Grid:
    grid = system.grid
    most = (MOST_SAMPLES / grid.size) ** (1 if grid.rows == 1 else 0.5)
    parts = min(math.ceil(grid.cell_m / spacing_m - 1e-6), int(most))
    if parts <= 1:
        return grid
    return Grid.around(np.vstack([system.paths.sources, system.paths.receivers]), grid.cell_m / parts, grid.rows == 1)


def _on_grid(system: System, values: Array) -> Array:
    whole = np.zeros((system.grid.size, values.shape[1]), values.dtype)
    whole[system.cells] = values
    return whole


def _bilinear(grid: Grid, points: Array) -> sparse.csr_array:
    """(points, cells): the weights that interpolate between cell centres."""
    corner, part = np.divmod(np.round(grid.in_cells(points) - 0.5, 9), 1)
    steps = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    column, row = np.clip(corner.astype(int)[:, None] + steps, 0, [grid.columns - 1, grid.rows - 1]).reshape(-1, 2).T
    weights = np.where(steps, part[:, None], 1 - part[:, None]).prod(axis=2).ravel()
    return sparse.csr_array(
        (weights, row * grid.columns + column, 4 * np.arange(len(points) + 1)), shape=(len(points), grid.size)
    )
