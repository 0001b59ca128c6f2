"""Clipping, found by level: real plateaus ripple and overshoot, and never repeat one value."""

import numpy as np

from ..arrays import Array
from ..gather import Gather

# A trace is clipped from this share of the rail. Stacks and filters in the instrument blur the rail by about as much.
RAIL_SHARE = 0.93
# Where the instrument does not state its rail, this many of the loudest traces are searched for one.
SEARCHED_TRACES = 6
# A plateau lies within this share of its level, over this share of the time that its swing spends above half of it.
# A sinusoid's crest manages 0.3.
RIPPLE = 0.04
PLATEAU_SHARE = 0.6
MIN_PLATEAU_SAMPLES = 4
# Ringing in the converter's filter overshoots a plateau by up to a third.
OVERSHOOTS = np.linspace(1.0, 1.35, 15)
# Coarser traces than this, in steps of the converter, have flat tops by rounding alone.
MIN_STEPS = 200


def clipped_swings(gather: Gather) -> Array:
    """How many swings of each trace reach the rail."""
    size = np.abs(gather.samples)
    peaks = size.max(axis=1)
    if gather.sweep:
        # Deconvolution leaves no flat tops: `full_scale` has been restated to compare with the peak.
        return np.asarray(peaks >= RAIL_SHARE * gather.full_scale, int)
    rails = np.where(gather.full_scale > 0, gather.full_scale, np.inf)
    # A rail that is far exceeded was misstated, and one that is not reached may be.
    rails[peaks > 1.5 * rails] = np.inf
    if not (peaks >= RAIL_SHARE * rails).any():
        rails = np.minimum(rails, _rails_from_plateaus(gather.samples, peaks))
    swings = np.zeros(len(peaks), int)
    for row in np.flatnonzero(peaks >= RAIL_SHARE * rails):
        signs = np.sign(gather.samples[row, size[row] >= RAIL_SHARE * rails[row]])
        swings[row] = 1 + np.count_nonzero(np.diff(signs))
    return swings


def _rails_from_plateaus(samples: Array, peaks: Array) -> Array:
    """A trace's own plateau; else that of another trace, if this one stops at the same level."""
    rails = np.full(len(samples), np.inf)
    crests = np.clip(np.abs(samples).argmax(axis=1)[:, None] + np.arange(-3, 4), 0, samples.shape[1] - 1)
    flat_topped = (np.abs(np.take_along_axis(samples, crests, axis=1)) >= (1 - 1e-4) * peaks[:, None]).sum(axis=1) >= 3
    for row in {*np.argsort(-peaks)[:SEARCHED_TRACES].tolist(), *np.flatnonzero(flat_topped).tolist()}:
        rails[row] = _plateau_level(samples[row], peaks[row]) if peaks[row] > 0 else np.inf
    shared = rails[peaks.argmax()]
    return np.where(np.isfinite(rails), rails, shared)


def _plateau_level(trace: Array, peak: float) -> float:
    size = np.abs(trace)
    steps = np.abs(np.diff(trace))
    if not steps.any() or peak < MIN_STEPS * steps[steps > 0].min():
        return np.inf
    loud = np.flatnonzero(size > 0.5 * peak / OVERSHOOTS[-1])
    starts = np.flatnonzero((np.diff(loud, prepend=-2) > 1) | (np.diff(np.sign(trace[loud]), prepend=0) != 0))
    levels = (peak / OVERSHOOTS)[:, None]

    def per_swing(is_counted: Array) -> Array:
        counts: Array = np.add.reduceat(is_counted.astype(int), starts, axis=1)
        return counts

    flat, high = per_swing(np.abs(size[loud] / levels - 1) < RIPPLE), per_swing(size[loud] > 0.5 * levels)
    on_plateaus = np.where((flat >= MIN_PLATEAU_SAMPLES) & (flat >= PLATEAU_SHARE * high), flat, 0).sum(axis=1)
    # One crest may be flat by chance: a rail flattens most of what reaches it.
    is_rail = on_plateaus >= np.maximum(0.6 * (size[loud] > (1 - RIPPLE) * levels).sum(axis=1), 1)
    if np.count_nonzero(size[loud] >= (1 - 1e-4) * peak) >= MIN_PLATEAU_SAMPLES + 1e-3 * len(loud):
        return float(peak) if flat[0].max() >= 0.4 * high[0, flat[0].argmax()] else np.inf
    return float(levels[(on_plateaus * is_rail).argmax(), 0]) if is_rail.any() else np.inf
