"""The group slowness to expect: one ridge of the envelope stack, followed across frequency."""

import numpy as np

from ..arrays import Array
from .arrivals import LADDER_HZ, SLOWNESS_S_M
from .kernels import best_ridge

# Within a mode, group velocity seldom changes faster than this power of frequency.
STEEPEST_POWER = 2.5
# What a step of the ridge costs at a power of one, beside the 1 that a perfect band earns.
BEND_COST = 0.04
# The say of a band with no energy: the strong bands choose the mode, the weak ones only continue it.
LEAST_SAY = 0.1
MOST_NEIGHBOURS = 32


def follow_ridge(stack: Array, strength: Array, slowest: float | None = None, fastest: float | None = None) -> Array:
    """Group slowness on the ladder of frequencies, between two velocities in m/s if they are given."""
    image = stack * np.maximum(strength, LEAST_SAY)[:, None].astype(float)
    velocity = 1 / SLOWNESS_S_M
    image[:, (velocity < (slowest or 0)) | (velocity > (fastest or np.inf))] = -1
    power_per_column = np.log(SLOWNESS_S_M[1] / SLOWNESS_S_M[0]) / np.diff(np.log(LADDER_HZ)).mean()
    costs = BEND_COST * np.arange(0, STEEPEST_POWER, power_per_column) ** 2
    columns = np.empty(len(image), np.int64)
    best_ridge(image, costs, np.zeros(image.shape, np.int64), columns)
    return SLOWNESS_S_M[columns]


def on_frequencies(on_ladder: Array, frequencies_hz: Array) -> Array:
    """Values on the ladder, at other frequencies."""
    values: Array = np.interp(np.log(frequencies_hz), np.log(LADDER_HZ), on_ladder)
    return values


def neighbourhood(centres: Array, centre: Array, radius_m: float) -> tuple[Array, Array]:
    """The gathers whose paths lie around `centre`, and so crossed the same ground, and weights that sum to 1."""
    apart = np.hypot(*(centres - centre).T) / max(radius_m, 1e-3)
    near = np.argsort(apart, kind="stable")[:MOST_NEIGHBOURS]
    weights = np.exp(-0.5 * (apart[near] ** 2 - apart[near[0]] ** 2))
    return near, weights / weights.sum()
