"""The run of frequencies over which one mode can be timed."""

import numpy as np

from ..arrays import Array
from .arrivals import LADDER_HZ, SLOWNESS_S_M
from .picking import GroupTimes

# The band keeps these shares of its best frequency's accepted picks, coherence along the ridge, and height.
# Where coherence dips, the ridge is passing to another wave.
LEAST_PICKS_SHARE, LEAST_COHERENCE, LEAST_STRENGTH = 0.4, 0.6, 0.02
# A mode's group velocity may fall steeply with frequency, but seldom rises faster than this power of it.
STEEPEST_RISE = 0.65
# Below such a rise lies the fundamental. It is preferred if it has an octave, and this share of the greatest height.
FUNDAMENTAL_STRENGTH = 0.3
RUNG = 1.12


def mode_changes(frequencies_hz: Array, velocity: Array) -> Array:
    """Which frequencies are so much faster than those just below that another mode has probably taken over."""
    known = np.isfinite(velocity)
    if not known.any():
        return known
    below = np.interp(np.log(frequencies_hz / RUNG), np.log(frequencies_hz[known]), np.log(velocity[known]))
    changes: Array = np.log(velocity) - below > STEEPEST_RISE * np.log(RUNG)
    return changes


def usable_band(
    times: GroupTimes, lengths_m: Array, stack: Array, strength: Array, ridge: Array, spacing_m: float
) -> Array:
    """Indices into the ladder, from a survey's picks on all of it, its envelope stack, and that stack's ridge."""
    counts = times.accepted.sum(axis=0)
    coherence = stack[np.arange(len(LADDER_HZ)), np.searchsorted(SLOWNESS_S_M, ridge)]
    best = int((strength * counts * coherence).argmax())
    wavelength_m = 1 / (ridge * LADDER_HZ)
    poor = (counts <= LEAST_PICKS_SHARE * counts[best]) | (coherence < LEAST_COHERENCE * coherence[best])
    poor |= strength < LEAST_STRENGTH * strength[best]
    # A wave shorter than the geophone spacing feels detail that the paths cannot place.
    poor |= wavelength_m < min(spacing_m, wavelength_m[best] / 1.5)
    if poor[best]:
        return np.array([best])
    run = np.cumsum(poor)
    band = np.flatnonzero((run == run[best]) & ~poor)
    accepted = times.accepted[:, band]
    velocity = (lengths_m @ accepted) / np.maximum(np.sum(times.time_s[:, band] * accepted, axis=0), 1e-6)
    modes = np.split(band, np.flatnonzero(mode_changes(LADDER_HZ[band], velocity)))
    for mode in modes:
        spans_octave = LADDER_HZ[mode[-1]] >= 2 * LADDER_HZ[mode[0]]
        if spans_octave and strength[mode].max() >= FUNDAMENTAL_STRENGTH * strength[best]:
            return mode
    return max(modes, key=lambda mode: float(counts[mode] @ strength[mode]))
