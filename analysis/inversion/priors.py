"""What is believed of the ground before its curves are fitted, as maps from unit normal draws to parameters."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ..arrays import Array
from .curves import CurveSet
from .space import Space, rough_vs

POISSON, POISSON_SPREAD = 0.35, 0.07
# Spreads are of logarithms. Lengths are in the logarithm of depth: 0.7 is a factor of two.
LEVEL_SPREAD = 0.5
# Most of the rise with depth comes in a few steps: each layer's is log-normal, with this spread.
STEP_SPREAD = 1.6
# Crusts and soft layers: usually slight, now and then a factor of two.
LENS_SPREAD, LENS_TAIL, LENS_LENGTH = 0.08, 1.0, 0.35
STRETCH_SPREAD = 0.15
# From place to place on one site.
LATERAL_SPREAD, LATERAL_LENGTH, LATERAL_ROUGHNESS, LATERAL_STRETCH, LATERAL_POISSON = 0.15, 0.8, 0.06, 0.25, 0.04


class Prior(Protocol):
    @property
    def size(self) -> int:
        """The number of draws in one model."""

    def parameters(self, draws: Array) -> Array:
        """(models, 3, layers) from (models, size)."""

    def chain(self, draws: Array, slopes: Array) -> Array:
        """Slopes (models, points, 3 * layers) by the parameters, as slopes by the draws."""

    def for_rows(self, rows: Array | slice) -> Self:
        """For some of the models."""


@dataclass(frozen=True, eq=False)
class GaussianPrior:
    """`mean` (models or 1, 3, layers) plus `basis` (3 * layers, size) times the draws."""

    mean: Array
    basis: Array

    @property
    def size(self) -> int:
        return int(self.basis.shape[1])

    def parameters(self, draws: Array) -> Array:
        parameters: Array = self.mean + (draws @ self.basis.T).reshape(*draws.shape[:-1], *self.mean.shape[-2:])
        return parameters

    def chain(self, draws: Array, slopes: Array) -> Array:
        chained: Array = slopes @ self.basis
        return chained

    def for_rows(self, rows: Array | slice) -> Self:
        return self if len(self.mean) == 1 else replace(self, mean=self.mean[rows])


@dataclass(frozen=True, eq=False)
class SoilPrior:
    """Vs that rises with depth, by a gradient or in steps, with lenses that may reverse it.

    The draws are those of `smooth`, then one for the step onto each layer but the first, then those of `lenses`.
    """

    smooth: GaussianPrior
    steps: Array
    lenses: Array

    @property
    def size(self) -> int:
        return self.smooth.size + len(self.steps) + int(self.lenses.shape[1])

    def parameters(self, draws: Array) -> Array:
        smooth, steps, lenses = self._parts(draws)
        parameters = self.smooth.parameters(smooth)
        parameters[:, 0] += steps @ self._sums.T + LENS_SPREAD / LENS_TAIL * np.sinh(lenses)
        return parameters

    def chain(self, draws: Array, slopes: Array) -> Array:
        smooth, steps, lenses = self._parts(draws)
        by_vs = slopes[..., : len(self.lenses)]
        by_steps = by_vs @ self._sums * (STEP_SPREAD * steps[:, None])
        by_lenses = (by_vs * (LENS_SPREAD * np.cosh(lenses))[:, None]) @ self.lenses
        return np.concatenate([self.smooth.chain(smooth, slopes), by_steps, by_lenses], axis=-1)

    def for_rows(self, rows: Array | slice) -> Self:
        return self

    @property
    def _sums(self) -> Array:
        """(layers, steps): adds up the steps, counted from the mean level of the upper half of the layers."""
        sums = np.tri(len(self.steps) + 1, len(self.steps), -1)
        centred: Array = sums - sums[: len(sums) // 2].mean(axis=0)
        return centred

    def _parts(self, draws: Array) -> tuple[Array, Array, Array]:
        smooth, steps, lenses = np.split(draws, np.cumsum([self.smooth.size, len(self.steps)]), axis=1)
        tails = np.clip(LENS_TAIL * lenses @ self.lenses.T, -5, 5)
        return smooth, self.steps * np.exp(STEP_SPREAD * (np.minimum(steps, 5) - STEP_SPREAD / 2)), tails


def site_prior(space: Space, curve: CurveSet) -> Prior:
    """A wide prior for ground known only by one curve, which sets its level and how much it rises."""
    rough = np.log(rough_vs(curve, space.middle_m))
    if not space.is_fine:
        spread = np.minimum((space.high - space.low) / 3, np.array([[LEVEL_SPREAD], [1.0], [POISSON_SPREAD]]))
        return GaussianPrior(_mean(space, rough), _blocks(*(np.diag(row)[:, row > 0] for row in spread)))
    count = len(space)
    level = np.full((count, 1), LEVEL_SPREAD)
    basis = _blocks(level, STRETCH_SPREAD * _field(space, 1.0), POISSON_SPREAD * _field(space, 2.0))
    rise = 0.3 + 1.3 * max(0.0, rough[-1] - rough.min())
    lenses = _field(space, LENS_LENGTH)
    smooth = GaussianPrior(_mean(space, np.full(count, rough[: count // 2].mean())), basis)
    return SoilPrior(smooth, np.full(count - 1, rise / (count - 1)), lenses[:, :0] if space.increasing else lenses)


def lateral_prior(space: Space, mean: Array) -> GaussianPrior:
    """For the places of a site whose typical parameters are `mean`, (models or 1, 3, layers)."""
    smooth, rough = LATERAL_SPREAD * _field(space, LATERAL_LENGTH), LATERAL_ROUGHNESS * _field(space, LENS_LENGTH)
    vs = _factor(smooth @ smooth.T + rough @ rough.T) if space.is_fine else LATERAL_SPREAD * np.eye(len(space))
    stretch = _field(space, 2.0) if space.is_fine else np.eye(len(space))[:, :-1]
    return GaussianPrior(mean, _blocks(vs, LATERAL_STRETCH * stretch, LATERAL_POISSON * _field(space, 2.0)))


def _mean(space: Space, log_vs: Array) -> Array:
    """(1, 3, layers), kept a little inside the bounds."""
    wanted = np.stack([log_vs, np.log(space.thickness_m), np.full(len(space), POISSON)])
    margin = np.minimum((space.high - space.low) / 4, 0.2)
    mean: Array = np.clip(wanted, space.low + margin, space.high - margin)[None]
    return mean


def _field(space: Space, length: float) -> Array:
    """(layers, terms): a smooth random function of depth, of unit variance."""
    position = np.log(space.middle_m + 2 * space.thickness_m[0])
    return _factor(np.exp(-0.5 * ((position[:, None] - position) / length) ** 2))


def _factor(covariance: Array) -> Array:
    """A square root of the covariance, without the terms that hardly count."""
    variances, vectors = np.linalg.eigh(covariance)
    kept = variances > 0.003 * variances[-1]
    factor: Array = vectors[:, kept] * np.sqrt(variances[kept]) * np.where(vectors[0, kept] < 0, -1, 1)
    return factor


def _blocks(*blocks: Array) -> Array:
    from scipy.linalg import block_diag

    return np.asarray(block_diag(*blocks))
