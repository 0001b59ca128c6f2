"""Profiles spread over a grid, and the difference between two methods' volumes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..arrays import Array
from ..modes import poisson_ratio
from .profiles import Profiles
from .vs30 import INTERVAL


@dataclass(frozen=True, eq=False)
class Volume:
    """From `vs` to `poisson` they are (depths, rows, columns), NaN where unknown; the rest are (rows, columns)."""

    depth_m: Array
    vs: Array
    sigma: Array
    vp: Array
    average_vs: Array
    average_sigma: Array
    poisson: Array
    investigation_m: Array
    vs30: Array
    vs30_low: Array
    vs30_high: Array
    misfit: Array

    @classmethod
    def of(cls, profiles: Profiles, grid: Array, covered: Array) -> Self:
        """On `grid` (rows, columns, 2), where `covered` (rows, columns) says that waves passed."""
        from scipy.spatial import KDTree

        weights = interpolation(profiles.places, grid.reshape(-1, 2))

        def spread(values: Array) -> Array:
            return np.where(covered, (weights @ values).T.reshape(*values.shape[1:], *covered.shape), np.nan)

        investigation_m = spread(profiles.investigation_m)
        seen = profiles.depth_m[:, None, None] <= investigation_m + 1e-9
        depths = seen.any(axis=(1, 2))
        columns = profiles.vs, profiles.sigma, profiles.vp, profiles.average_vs, profiles.average_sigma
        vs, sigma, vp, average, average_sigma = (np.where(seen, spread(values), np.nan)[depths] for values in columns)
        vs30, factor = spread(profiles.vs30), np.exp(INTERVAL * spread(profiles.vs30_spread))
        misfit = np.where(covered, profiles.misfit[KDTree(profiles.curves.places).query(grid)[1]], np.nan)
        fields = vs, sigma, vp, average, average_sigma, poisson_ratio(vp, vs), investigation_m
        return cls(profiles.depth_m[depths], *fields, vs30, vs30 / factor, vs30 * factor, misfit)


def interpolation(places: Array, targets: Array) -> Any:
    """Sparse (targets, places): linear between the places, and the nearest one's value beyond them."""
    from scipy.sparse import csr_array
    from scipy.spatial import Delaunay, KDTree

    corners = np.repeat(KDTree(places).query(targets)[1][:, None], 3, axis=1)
    weights = np.tile([1.0, 0.0, 0.0], (len(targets), 1))
    _, sizes, axes = np.linalg.svd(places - places.mean(axis=0), full_matrices=False)
    if len(places) > 2 and sizes[1] > 1e-3 * sizes[0]:
        mesh = Delaunay(places)
        inside = np.flatnonzero((triangle := mesh.find_simplex(targets)) >= 0)
        affine = mesh.transform[triangle[inside]]
        two = (affine[:, :2] @ (targets[inside] - affine[:, 2])[..., None])[..., 0]
        corners[inside], weights[inside] = mesh.simplices[triangle[inside]], np.column_stack([two, 1 - two.sum(axis=1)])
    elif len(places) > 1:
        order = np.argsort(along := places @ axes[0])
        rank = np.interp(targets @ axes[0], along[order], np.arange(len(places)))
        before = np.minimum(rank.astype(int), len(places) - 2)
        corners[:, 0], corners[:, 1] = order[before], order[before + 1]
        weights[:, 0], weights[:, 1] = 1 - (rank - before), rank - before
    rows = np.repeat(np.arange(len(targets)), 3)
    return csr_array((weights.ravel(), (rows, corners.ravel())), shape=(len(targets), len(places)))


def difference(first: Array, second: Array) -> Array:
    """Khosro Anjom's relative difference of two velocities, 2 (a - b) / (a + b)."""
    relative: Array = 2 * (first - second) / (first + second)
    return relative


def total_difference(first: Array, second: Array, depth_m: Array) -> float:
    """Their total, in per cent: the mean over places of the size of the mean over depth. Velocities are
    (depths, ...), and count where both are known; NaN where that is nowhere."""
    relative = difference(first, second).reshape(len(depth_m), -1)
    weights = np.isfinite(relative) * (np.gradient(depth_m) if len(depth_m) > 1 else np.ones(1))[:, None]
    shared = weights.any(axis=0)
    means = (weights * np.nan_to_num(relative)).sum(axis=0)[shared] / weights.sum(axis=0)[shared]
    return float(100 * np.abs(means).mean()) if shared.any() else np.nan
