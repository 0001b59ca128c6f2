"""Small statistics that a few bad traces cannot move. They sort, which beats numpy's own on short axes."""

from typing import Any

import numpy as np

from ..arrays import Array

TINY = 1e-30


def decibels(power: Any) -> Array:
    level: Array = 10 * np.log10(np.maximum(power, TINY))
    return level


def quantile(values: Any, share: float, axis: int = 0) -> Array:
    """The value nearest to this share of the way up the sorted values."""
    ordered = np.sort(values, axis=axis)
    return np.asarray(ordered.take(round(share * (ordered.shape[axis] - 1)), axis=axis))


def medians(values: Any) -> Array:
    """The median down the first axis, without NaNs; NaN where there is nothing else."""
    ordered = np.sort(np.asarray(values, dtype=float), axis=0)
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)
    count = (~np.isnan(ordered)).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, index, axis=0)[0] for index in (np.maximum(count - 1, 0) // 2, count // 2))
    return np.asarray((low + high) / 2)


def median(values: Any) -> float:
    """The median of a list, without NaNs; NaN if there is nothing else."""
    ordered = sorted(value for value in np.ravel(values).tolist() if value == value)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2 if ordered else np.nan


def line_fit(x: Array, y: Array, slopes: tuple[float, float], min_step: float) -> tuple[float, float]:
    """Theil-Sen intercept and slope, from points at least `min_step` apart, with the slope held between limits."""
    step, rise = x[:, None] - x, y[:, None] - y
    apart = step > min_step
    slope = float(np.clip(median(rise[apart] / step[apart]) if apart.any() else np.sqrt(np.prod(slopes)), *slopes))
    return median(y - slope * x), slope


def moving_mean(values: Array, length: int) -> Array:
    """Along the last axis, with the ends repeated."""
    from scipy.ndimage import uniform_filter1d

    smooth: Array = uniform_filter1d(values, max(1, length), axis=-1, mode="nearest")
    return smooth


def unit_rows(values: Array) -> Array:
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    scaled: Array = values * (1 / np.sqrt(np.einsum("ij,ij->i", parts, parts) + np.float32(TINY)))[:, None]
    return scaled
