"""Time-average Vs of the top 30 m, and the site classes that follow from it."""

from statistics import NormalDist

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel

DEPTH_M = 30.0
# Below what is known, Vs grows as a power of depth: not at all in some ground, as the square root in other.
POWER, POWER_SPREAD = 0.2, 0.2
# Standard deviations on either side of a 90 % interval.
INTERVAL = 1.645
# The least Vs30 of each class, in m/s.
NEHRP = {"A": 1500.0, "B": 760.0, "C": 360.0, "D": 180.0, "E": 0.0}
EUROCODE_8 = {"A": 800.0, "B": 360.0, "C": 180.0, "D": 0.0}


def vs30(models: LayeredModel, known_m: Array, power: Array | float = POWER) -> Array:
    """Of models that are believed down to `known_m`, or to their half-space if that is deeper."""
    known_m = np.minimum(np.maximum(known_m, models.top_m[..., -1]), DEPTH_M)
    spans_m = np.diff(np.minimum(models.top_m, DEPTH_M), axis=-1, append=known_m[..., None])
    depths_m = known_m[..., None] + (DEPTH_M - known_m[..., None]) * np.linspace(0.05, 0.95, 10)
    below = models.vs[..., -1:] * (depths_m / known_m[..., None]) ** np.asarray(power)[..., None]
    average: Array = DEPTH_M / ((spans_m / models.vs).sum(axis=-1) + (DEPTH_M - known_m) * (1 / below).mean(axis=-1))
    return average


def vs30_spread(samples: LayeredModel, known_m: Array) -> Array:
    """(models,): the standard deviation of ln Vs30 among samples (samples, models, layers), extrapolation included."""
    count = len(samples.vs)
    normal = np.random.default_rng(0).permutation([NormalDist().inv_cdf((n + 0.5) / count) for n in range(count)])
    spread: Array = np.log(vs30(samples, known_m, POWER + POWER_SPREAD * normal[:, None])).std(axis=0)
    return spread


def site_class(low: float, high: float, classes: dict[str, float]) -> str:
    """The class of an interval of Vs30: "D", "C or D", "B to D"."""
    stiffest, softest = (next(name for name, least in classes.items() if value >= least) for value in (high, low))
    between = list(classes).index(softest) - list(classes).index(stiffest)
    return stiffest if not between else f"{stiffest} {'or' if between == 1 else 'to'} {softest}"
