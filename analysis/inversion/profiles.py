"""What every method gives: profiles under some places, with their uncertainty and their fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel
from .curves import CurveSet
from .vs30 import INTERVAL, vs30, vs30_spread
from .work import Part

# Depths are sampled at each step down to its limit, in metres.
_STEPS = ((0.5, 10), (1, 30), (2, 60), (5, 200), (10, 500), (25, 2000), (250, 20_000))


@dataclass(frozen=True, eq=False)
class Profiles:
    """places           (profiles, 2) in the local frame
    models           (profiles, layers): the layered models themselves
    vs, sigma, vp    (profiles, depths) at `depth_m`, also below `investigation_m`
    average_vs       (profiles, depths): time-average Vs down to each depth, with its `average_sigma`
    vs30_spread      (profiles,): the standard deviation of ln `vs30`
    curves           what was fitted; `predicted` and `mode` (curves, points) are the models' answer to each pick
    choices          what was chosen from the data, in words
    """

    places: Array
    models: LayeredModel
    depth_m: Array
    vs: Array
    sigma: Array
    vp: Array
    average_vs: Array
    average_sigma: Array
    investigation_m: Array
    vs30: Array
    vs30_spread: Array
    curves: CurveSet
    predicted: Array
    mode: Array
    choices: tuple[str, ...] = field(default=())

    @classmethod
    def of(cls, part: Part, places: Array, depth_m: Array, curves: CurveSet) -> Self:
        """From what `appraise` gave, with `predicted` and `mode` added."""
        arrays = {name: values for name, values in part.items() if name != "layers"}
        models = LayeredModel.from_table(part["layers"])
        return cls(places=places, models=models, depth_m=depth_m, curves=curves, choices=(), **arrays)

    @property
    def misfit(self) -> Array:
        return self.curves.misfit(self.predicted)

    def noting(self, *choices: str) -> Self:
        return replace(self, choices=(*choices, *self.choices))


def depth_axis(deepest_m: float) -> Array:
    """From the surface to the first step at or past this depth."""
    tops = (0, *(limit for _, limit in _STEPS))
    depths = np.concatenate([np.arange(top, limit, step) for top, (step, limit) in zip(tops, _STEPS, strict=False)])
    return depths[: max(2, np.searchsorted(depths, deepest_m) + 1)]


def appraise(
    best: LayeredModel,
    samples: Sequence[LayeredModel],
    depth_m: Array,
    reach_m: Array,
    spread_limit: float,
    is_fine: bool,
) -> dict[str, Array]:
    """The arrays of `Profiles`, for models (profiles, layers) and sets of samples (samples, profiles, layers) about
    them. Each uncertainty is that of the set which makes it largest.

    The depth of investigation is `reach_m`, or less where the spread of Vs stays above `spread_limit` from there down.
    """
    vs, vp = (
        _smooth(best, values, depth_m) if is_fine else best.at_depths(values, depth_m) for values in (best.vs, best.vp)
    )
    spread = np.max([_scatter(some.at_depths(some.vs, depth_m), vs) for some in samples], axis=0)
    below_m = np.maximum(depth_m, depth_m[1] / 2)
    average_vs = best.time_average(best.vs, below_m)
    averages = [_scatter(some.time_average(some.vs, below_m), average_vs) for some in samples]
    investigation_m = _investigation(spread, depth_m, reach_m, spread_limit)
    return {
        "layers": best.table,
        "vs": vs,
        "sigma": vs * spread,
        "vp": vp,
        "average_vs": average_vs,
        "average_sigma": average_vs * np.max(averages, axis=0),
        "investigation_m": investigation_m,
        "vs30": vs30(best, investigation_m),
        "vs30_spread": np.max([vs30_spread(some, investigation_m) for some in samples], axis=0),
    }


def _scatter(samples: Array, about: Array) -> Array:
    """The relative sigma whose 90 % interval holds 90 % of the samples: a few wild ones do not move it."""
    return np.asarray(np.quantile(np.abs(np.log(samples / about)), 0.9, axis=0) / INTERVAL)


def _smooth(models: LayeredModel, values: Array, depth_m: Array) -> Array:
    """Thin layers stand for a gradient, which passes through their middles."""
    middles_m = models.top_m + models.thickness_m / 2
    middles_m[:, -1] += models.thickness_m[:, -2] / 2
    return np.exp([np.interp(depth_m, *profile) for profile in zip(middles_m, np.log(values), strict=True)])


def _investigation(spread: Array, depth_m: Array, reach_m: Array, limit: float) -> Array:
    """The spread also peaks at an interface whose depth is unsure, so its first crossing of the limit is no guide."""
    reached = depth_m <= reach_m[:, None]
    deepest_m = np.where(reached & (spread <= limit), depth_m, 0.0).max(axis=1)
    investigation_m: Array = np.where(deepest_m == (reached * depth_m).max(axis=1), reach_m, deepest_m)
    return np.maximum(investigation_m, reach_m / 4)
