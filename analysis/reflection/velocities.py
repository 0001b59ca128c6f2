"""From picks to a velocity field, and from that to interval velocities, depth and density."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..arrays import Array
from .semblance import Pick, is_possible
from .traces import FINE, refined

# Dix's equation has no answer where RMS velocity falls too fast; the interval velocity stops at this share of it.
LEAST_INTERVAL_SHARE = 0.3


@dataclass(frozen=True)
class Edit:
    """An operator's pick, or without a velocity the removal of picks; near one place, or along the whole line."""

    time_s: float
    velocity: float | None = None
    along_m: float | None = None


def edited(picks: Sequence[Pick], edit: Edit, period_s: float) -> list[Pick]:
    """The picks after an edit. Automatic picks that no ground could reconcile with the operator's give way."""
    kept = [pick for pick in picks if abs(pick.time_s - edit.time_s) > period_s]
    if edit.velocity is None:
        return kept
    new = Pick(edit.time_s, edit.velocity)
    return sorted([new, *(pick for pick in kept if np.isnan(pick.semblance) or is_possible(*sorted([pick, new])))])


def rms_function(picks: Sequence[Pick], times_s: Array) -> Array:
    """RMS velocity at each time, for layers of constant velocity between the picks. The last layer goes on down."""
    knots_s = np.array([0.0, *(pick.time_s for pick in picks)])
    moments = np.array([0.0, *(pick.moment for pick in picks)])
    last_squared = max(np.diff(moments)[-1] / np.diff(knots_s)[-1], picks[-1].velocity ** 2)
    times_s = np.maximum(times_s, knots_s[1] / 2)
    moment = np.interp(times_s, knots_s, moments) + last_squared * np.maximum(times_s - knots_s[-1], 0)
    velocity: Array = np.sqrt(moment / times_s)
    return velocity


def rms_field(panel_m: Array, picks: Sequence[Sequence[Pick]], along_m: Array, times_s: Array) -> Array:
    """(times, places): the functions of the panels that have picks, joined by straight lines."""
    picked = [index for index, some in enumerate(picks) if some]
    functions = np.array([rms_function(picks[index], times_s) for index in picked])
    return np.array([np.interp(along_m, panel_m[picked], row) for row in functions.T])


def dix(rms_velocity: Array, times_s: Array) -> Array:
    """Interval velocity, v² = d(v_rms² t) / dt, down the first axis."""
    squared = np.gradient(rms_velocity**2 * times_s[:, None], times_s, axis=0)
    interval: Array = np.sqrt(np.maximum(squared, (LEAST_INTERVAL_SHARE * rms_velocity) ** 2))
    return interval


def depth_of(interval_velocity: Array, dt_s: float) -> Array:
    """(times, places): the depth reached at each two-way time."""
    steps = (interval_velocity[1:] + interval_velocity[:-1]) * dt_s / 4
    return np.vstack([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


def to_depth(values: Array, depth_m: Array, depths_m: Array) -> Array:
    """(depths, places) from smooth (times, places) values whose depths are `depth_m`."""
    return np.array([np.interp(depths_m, z, column) for z, column in zip(depth_m.T, values.T, strict=True)]).T


def section_to_depth(section: Array, depth_m: Array, depths_m: Array) -> Array:
    """Like `to_depth` for traces, which need band-limited interpolation, and are zero below their end."""
    count = len(section)
    position = FINE * to_depth(np.broadcast_to(np.arange(count)[:, None], section.shape), depth_m, depths_m)
    converted = np.take_along_axis(refined(section.T).T, np.round(position).astype(int), axis=0)
    return np.where(depths_m[:, None] <= depth_m[-1], converted, 0).astype(np.float32)


def smoothed(velocity: Array, depth_samples: float, place_samples: float) -> Array:
    """Smoothed in slowness, which leaves vertical travel times as they were."""
    slowness = gaussian_filter1d(1 / velocity, depth_samples, axis=0, mode="nearest")
    smooth: Array = 1 / gaussian_filter1d(slowness, place_samples, axis=1, mode="nearest")
    return smooth


def density_of(velocity: Array, table_velocity: Array, table_density: Array) -> Array:
    """Density by straight lines between the rows of a table; NaN outside it, where the relation is not known."""
    order = np.argsort(table_velocity)
    density: Array = np.interp(velocity, table_velocity[order], table_density[order], left=np.nan, right=np.nan)
    return density
