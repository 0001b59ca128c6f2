"""Interval velocities from time-average ones, by a regularised Dix-type step."""

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel

# Changes from layer to layer are penalised by their size (total variation), which lets a few be large.
VARIATION = 0.04
# What is left of a departure from the guide where no average constrains it.
DEPARTURE = 0.3
ROUNDS = 6


def interval_velocity(
    guide: LayeredModel, velocity: Array, depth_m: Array, average: Array, error: Array
) -> tuple[Array, Array]:
    """Velocities (profiles, layers) in the layers of `guide`, and their relative errors.

    `average` (profiles, depths) has the relative `error`, infinite where it is unknown. Each profile is the guide's
    `velocity` times a factor that changes as little with depth as the averages allow.
    """
    times = guide.spans_m(depth_m) / velocity
    count = len(velocity)
    wanted, change = np.log(depth_m / np.where(np.isfinite(error), average, 1.0)), np.diff(np.eye(count), axis=0)
    slower = np.zeros((len(average), count))
    for done in range(ROUNDS):
        spent = times * np.exp(slower)[:, None]
        slopes = spent / (spent.sum(axis=2) * error)[..., None]
        residuals = (wanted - np.log(spent.sum(axis=2))) / error
        stiffness = 1 / (VARIATION * np.hypot(slower @ change.T, VARIATION / 2 if done else VARIATION))
        penalty = change.T * stiffness[:, None] @ change + np.eye(count) / (count * DEPARTURE**2)
        covariance = np.linalg.inv(slopes.mT @ slopes + penalty)
        slower += np.clip(covariance @ (slopes.mT @ residuals[..., None] - penalty @ slower[..., None]), -0.5, 0.5)[
            ..., 0
        ]
    return velocity * np.exp(-slower), np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
