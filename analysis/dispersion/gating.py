"""A time gate that follows one mode, made by averaging across frequency.

One frequency alone hears the whole record: echoes, other modes and a pump's steady note. Every source on one side
repeats them, so stacking sources does not remove them. They arrive at other times than the mode does, and a gate can.
"""

import numpy as np

from ..arrays import Array
from .spectra import reciprocal, unit

# The standard deviation of the band that is averaged. In time it is one of about two periods.
GATE_OCTAVES = 0.125
# In logarithms, a mode's wavenumber is a parabola in frequency over a Gaussian band of this width.
COURSE_OCTAVES = 0.25
# A Gaussian band ends at this many standard deviations.
BAND_REACH = 3.0


def smooth_course(frequency_hz: Array, wavenumber: Array) -> Array:
    """Wavenumbers (frequencies, places) without the ripple that would put the gate at the wrong time."""
    apart = np.log(frequency_hz / frequency_hz[:, None])
    root = np.sqrt(_bands(frequency_hz, COURSE_OCTAVES))
    fit = np.linalg.pinv(root[..., None] * apart[..., None] ** np.arange(3))[:, 0] * root
    smooth: Array = np.exp(fit @ np.log(wavenumber))
    return smooth


def gated(flat: Array, frequency_hz: Array, used: Array) -> Array:
    """Only what arrives with the mode, of spectra (frequencies, traces) that have its own phase taken out.

    Each frequency is first turned into phase with the one that it is added to, so the source and the trigger drop out.
    Values that are not `used` count for nothing, and come back as zero.
    """
    flat, bands = flat * used, _bands(frequency_hz, GATE_OCTAVES).astype(np.float32)
    kept: Array = (bands * unit(flat @ flat.conj().T)) @ flat * (used * reciprocal(bands @ used))
    return kept


def _bands(frequency_hz: Array, octaves: float) -> Array:
    """(frequencies, frequencies): Gaussian rows that sum to one."""
    apart = np.log2(frequency_hz / frequency_hz[:, None]) / octaves
    weights = np.exp(-(apart**2) / 2) * (np.abs(apart) < BAND_REACH)
    shares: Array = weights / weights.sum(axis=1, keepdims=True)
    return shares
