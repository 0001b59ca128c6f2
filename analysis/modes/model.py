"""Flat elastic layers over a half-space."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, frozen

# At this Vp / Vs the bulk modulus vanishes.
LEAST_VP_OVER_VS = (4 / 3) ** 0.5


@dataclass(frozen=True, eq=False, init=False)
class LayeredModel:
    """One model, or many: every array is (..., layers), in metres, m/s and kg/m3.

    The last layer is the half-space, and its thickness is set to 0.
    """

    thickness_m: Array
    vp: Array
    vs: Array
    density: Array

    def __init__(self, thickness_m: ArrayLike, vp: ArrayLike, vs: ArrayLike, density: ArrayLike) -> None:
        values = np.array(np.broadcast_arrays(thickness_m, vp, vs, density), dtype=float)
        if values.ndim < 2 or not values.shape[-1]:
            raise ValueError("A model needs at least its half-space.")
        values[0, ..., -1] = 0.0
        if not (np.isfinite(values).all() and (values[0] >= 0).all() and (values[1:] > 0).all()):
            raise ValueError("Velocities and densities must be positive numbers, and thicknesses must not be negative.")
        if (values[1] <= LEAST_VP_OVER_VS * values[2]).any():
            raise ValueError(f"Vp must exceed {LEAST_VP_OVER_VS:.3f} times Vs, as it does in any solid.")
        for name, array in zip(("thickness_m", "vp", "vs", "density"), values, strict=True):
            object.__setattr__(self, name, frozen(array))

    @classmethod
    def from_table(cls, table: Array) -> Self:
        """The reverse of `table`."""
        return cls(*np.moveaxis(table, -2, 0))

    @classmethod
    def stacked(cls, models: Sequence["LayeredModel"]) -> Self:
        """Models with equally many layers, as one batch."""
        return cls.from_table(np.array([model.table for model in models]))

    @property
    def table(self) -> Array:
        """(..., 4, layers): thickness, Vp, Vs and density."""
        return np.stack([self.thickness_m, self.vp, self.vs, self.density], axis=-2)

    def __getitem__(self, models: int | slice | Array) -> Self:
        return type(self)(self.thickness_m[models], self.vp[models], self.vs[models], self.density[models])

    @property
    def top_m(self) -> Array:
        """The depth at which each layer begins."""
        tops: Array = np.cumsum(self.thickness_m, axis=-1) - self.thickness_m
        return tops

    def scaled(self, factor: Array) -> Self:
        """With both velocities of each layer multiplied."""
        return type(self)(self.thickness_m, self.vp * factor, self.vs * factor, self.density)

    def at_depths(self, values: Array, depths_m: Array) -> Array:
        """(..., depths): a property of the layers, such as `self.vs`. An interface belongs to the layer below it."""
        layer = (self.top_m[..., None, 1:] <= np.asarray(depths_m)[:, None]).sum(axis=-1)
        return np.take_along_axis(np.broadcast_to(values, self.vs.shape), layer, axis=-1)

    def spans_m(self, depths_m: Array) -> Array:
        """(..., depths, layers): how much of each layer lies above each depth."""
        thickness_m = self.thickness_m.copy()
        thickness_m[..., -1] = np.inf
        spans_m: Array = np.clip(depths_m[:, None] - self.top_m[..., None, :], 0, thickness_m[..., None, :])
        return spans_m

    def time_average(self, velocity: Array, depths_m: Array) -> Array:
        """(..., depths): each positive depth over the vertical travel time to it, sum(h) / sum(h / v)."""
        average: Array = depths_m / (self.spans_m(depths_m) / velocity[..., None, :]).sum(axis=-1)
        return average


def vp_over_vs(poisson: ArrayLike) -> Array:
    ratio: Array = np.sqrt((1 - np.asarray(poisson)) / (0.5 - np.asarray(poisson)))
    return ratio


def poisson_ratio(vp: Array, vs: Array) -> Array:
    square = (vp / vs) ** 2
    ratio: Array = 0.5 * (square - 2) / (square - 1)
    return ratio
