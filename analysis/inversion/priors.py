"""What is believed of the ground before its curves are fitted, as maps from unit normal draws to parameters."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from ..arrays import Array
from .curves import CurveSet
from .space import POISSON_ROW, VS_ROW, Space, rough_vs

# Poisson's ratio of soil above the water table, and below it.
POISSON, POISSON_SPREAD, SATURATED = 0.33, 0.06, 0.5
# The depth of the water table is log-normal: it lies in the top 10 m at about one site in four.
WATER_TABLE_M, WATER_TABLE_SPREAD, WATER_SHARPNESS = 30.0, 1.8, 6.0
# Spreads are of logarithms. Lengths are in the logarithm of depth: 0.7 is a factor of two.
LEVEL_SPREAD = 0.5
# ln Vs is expected to rise by a little, and by a multiple of what the rule of thumb says.
LEAST_RISE, RISE_OVER_ROUGH = 1.0, 1.0
# This share of the rise comes in steps, of which a few are large; the rest comes in gradients.
STEP_SHARE, STEP_SPREAD, GRADIENT_SPREAD = 0.6, 2.0, 1.0
# Crusts and soft layers: usually slight, now and then a factor of two.
LENS_SPREAD, LENS_TAIL, LENS_LENGTH = 0.04, 1.4, 0.35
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
    """Vs that rises with depth, by gradients and in steps, with lenses that may reverse it, over a water table.

    rises   (layers, terms): shapes that are added to ln Vs, each times a log-normal factor with its one of `spreads`
    lenses  (layers, terms): a random field, whose tails are then stretched
    wet     (layers,): how far each layer lies below the usual water table, in spreads of its depth
    The draws are those of `smooth`, of the rises and of the lenses, and last the water table's.
    """

    smooth: GaussianPrior
    rises: Array
    spreads: Array
    lenses: Array
    wet: Array

    @property
    def size(self) -> int:
        return self.smooth.size + len(self.spreads) + int(self.lenses.shape[1]) + 1

    def parameters(self, draws: Array) -> Array:
        smooth, factors, lenses, saturation = self._parts(draws)
        parameters = self.smooth.parameters(smooth)
        parameters[:, VS_ROW] += factors @ self.rises.T + LENS_SPREAD / LENS_TAIL * np.sinh(lenses)
        parameters[:, POISSON_ROW] += (SATURATED - POISSON) * saturation
        return parameters

    def chain(self, draws: Array, slopes: Array) -> Array:
        smooth, factors, lenses, saturation = self._parts(draws)
        by_vs, _, by_poisson = np.split(slopes, 3, axis=-1)
        by_rises = by_vs @ self.rises * (self.spreads * factors)[:, None]
        by_lenses = (by_vs * (LENS_SPREAD * np.cosh(lenses))[:, None]) @ self.lenses
        by_water = by_poisson @ ((SATURATED - POISSON) * WATER_SHARPNESS * saturation * (1 - saturation))[..., None]
        return np.concatenate([self.smooth.chain(smooth, slopes), by_rises, by_lenses, by_water], axis=-1)

    def for_rows(self, rows: Array | slice) -> Self:
        return self

    def _parts(self, draws: Array) -> tuple[Array, Array, Array, Array]:
        smooth, rises, lenses, water = np.split(draws, [*np.cumsum([self.smooth.size, len(self.spreads)]), -1], axis=1)
        factors = np.exp(self.spreads * (np.minimum(rises, 5) - self.spreads / 2))
        saturation = (1 + np.tanh(WATER_SHARPNESS * (self.wet + water) / 2)) / 2
        return smooth, factors, np.clip(LENS_TAIL * lenses @ self.lenses.T, -5, 5), saturation


def site_prior(space: Space, curve: CurveSet) -> Prior:
    """A wide prior for ground known only by one curve, which sets its level and how much it rises."""
    rough = np.log(rough_vs(curve, space.middle_m))
    if not space.is_fine:
        spread = np.minimum((space.high - space.low) / 3, np.array([[LEVEL_SPREAD], [1.0], [POISSON_SPREAD]]))
        return GaussianPrior(_mean(space, rough), _blocks(*(np.diag(row)[:, row > 0] for row in spread)))
    count = len(space)
    level = np.full((count, 1), LEVEL_SPREAD)
    basis = _blocks(level, STRETCH_SPREAD * _field(space, 1.0), POISSON_SPREAD * _field(space, 2.0))
    smooth = GaussianPrior(_mean(space, np.full(count, rough[: count // 2].mean())), basis)
    rises, spreads = _rises(space, LEAST_RISE + RISE_OVER_ROUGH * max(0.0, rough[-1] - rough.min()))
    lenses = _field(space, LENS_LENGTH)[:, : 0 if space.increasing else None]
    return SoilPrior(smooth, rises, spreads, lenses, np.log(space.middle_m / WATER_TABLE_M) / WATER_TABLE_SPREAD)


def _rises(space: Space, total: float) -> tuple[Array, Array]:
    """A step onto each layer, a power of depth, and a straight line; on average they add up to `total`."""
    count, depth = len(space), space.middle_m / space.middle_m[-1]
    steps = np.tri(count, count - 1, -1) * STEP_SHARE / (count - 1)
    gradients = np.log(np.column_stack([depth + depth[0], 1 + 2 * depth]))
    shapes = total * np.hstack([steps, gradients / np.ptp(gradients, axis=0) * (1 - STEP_SHARE) / 2])
    return shapes - shapes[: count // 2].mean(axis=0), np.r_[np.full(count - 1, STEP_SPREAD), [GRADIENT_SPREAD] * 2]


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
