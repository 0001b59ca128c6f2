"""Sambridge's neighbourhood algorithm, with Wathelet's conditions and rescaling of the axes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ..arrays import Array

# SWIP's tuning: random models to start with, new models in each iteration, and the cells that they are drawn in.
FIRST_MODELS, NEW_MODELS, CELLS = 100, 75, 50
# Sweeps that take the first models from the middle of the region to anywhere in it.
MIXING_SWEEPS = 30

# Takes models (n, axes), and the curves of the models whose cells they lie in, or None. Gives misfits and curves.
Objective: TypeAlias = Callable[[Array, Array | None], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Region:
    """`box` (2, axes) bounds each axis, and x[a] - x[b] may not exceed `conditions[a, b]`, which may be infinite."""

    box: Array
    conditions: Array

    @classmethod
    def of(cls, low: Array, high: Array, conditions: Array) -> Self:
        """With the box shrunk to what the conditions allow. Raises ValueError where they allow nothing."""
        for _ in range(len(low)):
            low = np.maximum(low, (low[:, None] - conditions).max(axis=0))
            high = np.minimum(high, (high + conditions).min(axis=1))
        if (low > high + 1e-9).any():
            raise ValueError("No model meets all the conditions.")
        return cls(np.array([low, np.maximum(low, high)]), conditions)


@dataclass(frozen=True, eq=False)
class Search:
    """Every model that was tried: `points` (models, axes), `misfit` (models,) and `curves` (models, picks)."""

    points: Array
    misfit: Array
    curves: Array


def search(objective: Objective, region: Region, models: int, seed: int) -> Search:
    """Try about this many models, drawing each iteration's in the Voronoi cells of the best so far."""
    from .voronoi import BLOCK, walk

    random, (low, high) = np.random.default_rng(seed), region.box
    total = FIRST_MODELS + NEW_MODELS * max(0, round((models - FIRST_MODELS) / NEW_MODELS))
    points, misfit = np.zeros((len(low), total + BLOCK), np.float32), np.empty(total)

    def draw(count: int, cells: Array, weights: Array, found: Array) -> Array:
        walk(points, count, cells, weights, region.box, region.conditions, random.random(found.shape), found)
        return found

    # Both corners of a shrunk box meet the conditions, and so does all that lies between them.
    first = low + random.random((FIRST_MODELS, 1)) * (high - low)
    for _ in range(MIXING_SWEEPS):
        draw(0, np.zeros(FIRST_MODELS, np.int64), np.ones(len(low)), first)
    misfit[:FIRST_MODELS], first_curves = objective(first, None)
    curves = np.empty((total, first_curves.shape[1]), np.float32)
    points[:, :FIRST_MODELS], curves[:FIRST_MODELS] = first.T, first_curves
    rank, best = np.sort(np.arange(NEW_MODELS) % CELLS), np.arange(FIRST_MODELS)
    for count in range(FIRST_MODELS, total, NEW_MODELS):
        best = best[np.argsort(misfit[best], kind="stable")[:CELLS]]
        # Each axis is measured by the extent of the best models, so that well-fixed parameters still shape the cells.
        extent = np.ptp(points[:, best], axis=1) + 0.01 * (high - low) + 1e-6
        found, new = (
            draw(count, best[rank], extent**-2.0, np.empty((NEW_MODELS, len(low)))),
            slice(count, count + NEW_MODELS),
        )
        points[:, new], (misfit[new], curves[new]) = found.T, objective(found, curves[best[rank]])
        best = np.r_[best, count : count + NEW_MODELS]
    return Search(points[:, :total].T.astype(float), misfit, curves)
