"""Damped Gauss-Newton fits of many independent models at once, with errors that may be larger than they claim."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .curves import CurveSet
from .prediction import Predictor
from .priors import Prior
from .space import Space

# Residuals follow Student's t with this many degrees of freedom, so that a stray pick cannot pull a model far.
FREEDOM = 5.0
MOST_STEPS = 40
# A fit ends when a step gains less than this in chi-square.
SMALL_GAIN = 0.1
# No draw moves by more than this in one step.
LONGEST_STEP = 1.5


@dataclass(frozen=True, eq=False)
class Fits:
    """For each model: its `draws`; the `predicted` velocities; `loss`, minus twice the log-likelihood;
    `scale`, 1 or more, by which its errors had to be widened."""

    draws: Array
    predicted: Array
    loss: Array
    scale: Array


def trust(residuals: Array) -> Array:
    """The weight, at most 1, of residuals given in sigmas."""
    weights: Array = np.minimum(1.0, (FREEDOM + 1) / (FREEDOM + residuals**2))
    return weights


def widening(residuals: Array, share: Array) -> Array:
    """(models,): how much larger than their sigmas the residuals are, stray ones apart; at least 1."""
    count = np.maximum(share.sum(axis=1), 1e-9)
    scale = np.sqrt(np.maximum(1.0, (share * residuals**2).sum(axis=1) / count))
    for _ in range(6):
        scale = np.sqrt(np.maximum(1.0, (share * trust(residuals / scale[:, None]) * residuals**2).sum(axis=1) / count))
    return np.asarray(scale)


def descend(predictor: Predictor, space: Space, prior: Prior, centres: Array, noise: Array | None = None) -> Fits:
    """Fit the predictor's curves, or its only curve, with each model's draws tied to its row of `centres`.

    With centres and `noise` (models, points) drawn at random, the fits are a sample of the posterior.
    """
    curves = predictor.curves
    shape = len(centres), len(curves.mode)
    observed, error = np.broadcast_to(curves.velocity, shape), np.broadcast_to(curves.error, shape)
    share, noise = np.isfinite(error) * curves.share, np.zeros(shape) if noise is None else noise

    def linearise(rows: Array, draws: Array, roots: Array | None) -> list[Array]:
        local = prior.for_rows(rows)
        found = predictor(space.for_rows(rows), local.parameters(draws), observed[rows], roots)
        residuals = np.nan_to_num(np.log(observed[rows] / found.velocity)) / error[rows]
        return [draws, residuals, local.chain(draws, found.slopes) / error[rows, :, None], found.velocity, found.roots]

    rows, damping = np.arange(len(centres)), np.zeros(len(centres))
    draws, residuals, slopes, predicted, roots = state = linearise(rows, centres / 2, None)
    for _ in range(MOST_STEPS):
        weights = _weights(residuals[rows], share[rows])
        before = weights * residuals[rows] + noise[rows] * (weights > 0), centres[rows] - draws[rows]
        step, promised = _step(weights[..., None] * slopes[rows], *before, damping[rows])
        trial = linearise(rows, draws[rows] + step, roots[rows])
        after = weights * trial[1] + noise[rows] * (weights > 0), centres[rows] - trial[0]
        gain = _squares(*before) - _squares(*after)
        for held, tried in zip(state, trial, strict=True):
            held[rows[gain > 0]] = tried[gain > 0]
        damping[rows] = np.where(gain > 0.25 * promised, damping[rows] / 3, 1 + 4 * damping[rows])
        if not len(rows := rows[promised > SMALL_GAIN]):
            break
    scale = widening(residuals, share)[:, None]
    loss = share * ((FREEDOM + 1) * np.log1p((residuals / scale) ** 2 / FREEDOM) + 2 * np.log(scale))
    return Fits(draws, predicted, loss.sum(axis=1), scale[:, 0])


def precision_of(curves: CurveSet, predicted: Array, slopes: Array) -> Array:
    """The inverse covariance of each model's draws, from the slopes of ln `predicted` by them."""
    residuals, share = curves.residuals(predicted), curves.picked * curves.share
    weighted = (_weights(residuals, share) / curves.error)[..., None] * slopes
    precision: Array = weighted.mT @ weighted + np.eye(slopes.shape[2])
    return precision


def _weights(residuals: Array, share: Array) -> Array:
    scale = widening(residuals, share)[:, None]
    weights: Array = np.sqrt(share * trust(residuals / scale)) / scale
    return weights


def _squares(*parts: Array) -> Array:
    return np.asarray(sum((part**2).sum(axis=1) for part in parts))


def _step(slopes: Array, residuals: Array, pull: Array, damping: Array) -> tuple[Array, Array]:
    """The damped step, and the gain that it promises."""
    normal = slopes.mT @ slopes + (1 + damping)[:, None, None] * np.eye(slopes.shape[2])
    step = np.linalg.solve(normal, slopes.mT @ residuals[..., None] + pull[..., None])[..., 0]
    step /= np.maximum(1.0, np.abs(step).max(axis=1, keepdims=True) / LONGEST_STEP)
    return step, _squares(residuals, pull) - _squares(residuals - (slopes @ step[..., None])[..., 0], pull - step)
