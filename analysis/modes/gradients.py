"""Layers whose properties change with depth."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .model import LayeredModel
from .solver import ModeSolution

# A slice spans at most this change of any property, and is at most this share of the shortest wavelength thick.
SLICE_CHANGE = 0.02
SLICE_WAVELENGTHS = 0.1
MOST_SLICES = 150


@dataclass(frozen=True, eq=False)
class GradedModel:
    """One model whose layers change linearly from their values in `top` to those in `bottom`.

    Thicknesses and the half-space are those of `top`. `sliced` is what the solver takes.
    """

    top: LayeredModel
    bottom: LayeredModel

    def sliced(self, highest_hz: float) -> LayeredModel:
        """Uniform slices, thin enough for all frequencies up to `highest_hz`."""
        if self.bottom is self.top:
            return self.top
        layer, share, position = self._slices(highest_hz)
        vp, vs, density = (upper[layer] + position * (lower - upper)[layer] for upper, lower in self._ends())
        return LayeredModel(self.top.thickness_m[layer] * share, vp, vs, density)

    def derivatives(self, solution: ModeSolution, highest_hz: float) -> tuple[Array, Array, Array]:
        """Of phase velocity by each layer's Vs at its top, Vs at its bottom, and thickness, from modes of `sliced`."""
        layer, share, position = self._slices(highest_hz)
        belongs = layer[:, None] == np.arange(len(self.top.vs))
        by_vs = solution.by_vs
        return (
            (by_vs * (1 - position)) @ belongs,
            (by_vs * position) @ belongs,
            (solution.by_thickness * share) @ belongs,
        )

    def _ends(self) -> list[tuple[Array, Array]]:
        return [(getattr(self.top, name), getattr(self.bottom, name)) for name in ("vp", "vs", "density")]

    def _slices(self, highest_hz: float) -> tuple[Array, Array, Array]:
        """Of each slice: its layer, its share of that layer, and where in that layer its values are taken."""
        change = np.max([np.abs(np.log(lower / upper)) for upper, lower in self._ends()], axis=0)
        wavelengths = self.top.thickness_m * highest_hz / np.sqrt(self.top.vs * self.bottom.vs)
        counts = np.ceil(np.clip(np.maximum(change / SLICE_CHANGE, wavelengths / SLICE_WAVELENGTHS), 1, MOST_SLICES))
        growth = self.bottom.vs / self.top.vs
        graded = [
            _graded(int(n), ratio) if differs else _UNIFORM
            for n, ratio, differs in zip(counts, growth, change, strict=True)
        ]
        shares, positions = zip(*graded[:-1], _UNIFORM, strict=True)
        layer = np.repeat(np.arange(len(shares)), [len(share) for share in shares])
        return layer, np.concatenate(shares), np.concatenate(positions)


_UNIFORM = np.ones(1), np.zeros(1)


def _graded(count: int, growth: float) -> tuple[Array, Array]:
    """Shares and positions of slices that each take the same time to cross.

    Each is made of two halves with the values at 1/6 and 5/6 of it, which keeps the gradient's first moment as well as
    its mean: a staircase of middle values loses the former, and needs several times as many slices.
    """
    edges = np.linspace(0, 1, count + 1)
    if abs(growth - 1) > SLICE_CHANGE:
        edges = (growth**edges - 1) / (growth - 1)
    widths = np.diff(edges)
    return np.repeat(widths / 2, 2), (edges[:-1, None] + widths[:, None] * [1 / 6, 5 / 6]).ravel()
