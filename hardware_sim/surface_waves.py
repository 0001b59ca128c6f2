"""Surface waves from a point force, summed mode by mode in the frequency domain."""

import numpy as np

from ..analysis.arrays import Array
from .bodies import Scatterer
from .ground import Ground
from .profiles import Modes

# Keeps the far-field form of the Hankel function, sqrt(2 / (pi k r)), finite at the source.
NEAR_FIELD_KR = 0.5
# A mode's amplitude falls by 1/e over about this many radians of depth.
PENETRATION_KZ = 2.0


def phasors(amplitudes: Array | float, lags_rad: Array) -> Array:
    """amplitudes * exp(-i lags) in single precision, where sine and cosine are ten times cheaper."""
    lags = lags_rad.astype(np.float32)
    values = np.empty(lags.shape, np.complex64)
    values.real = amplitudes * np.cos(lags)
    values.imag = -amplitudes * np.sin(lags)
    return values


def direct_modes(ground: Ground, modes: Modes, source: Array, receivers: Array, frequencies_hz: Array) -> Array:
    """(receivers, frequencies): displacement per unit force, in m/N.

    Each mode is -i A H0(kr), with phase and decay summed along the path and A the geometric mean of the
    excitations under source and receiver, so that swapping the two changes nothing.
    """
    lengths = ground.path_lengths(source, receivers)
    at_source, at_receivers = ground.shares(source), ground.shares(receivers)
    total = np.zeros((len(receivers), len(frequencies_hz)), np.complex64)
    for slowness, attenuation, excitation in zip(modes.slowness, modes.attenuation, modes.excitation, strict=True):
        phase = lengths @ (2 * np.pi * frequencies_hz * slowness)
        strength = np.sqrt((at_receivers @ excitation) * (at_source @ excitation))
        total += phasors(strength * _spreading(phase, lengths @ attenuation), phase + np.pi / 4)
    return total


def scattered_mode(
    ground: Ground, modes: Modes, scatterer: Scatterer, source: Array, receivers: Array, frequencies_hz: Array
) -> Array:
    """The fundamental mode, scattered once and equally in all directions (Born approximation)."""
    place = np.array(scatterer.at)
    wavenumbers = 2 * np.pi * frequencies_hz * modes.slowness[0]
    legs = ground.path_lengths(place, np.vstack([source[:2], receivers[:, :2]]))
    phase = legs @ wavenumbers
    spreading = _spreading(phase, legs @ modes.attenuation[0])
    here = ground.shares(place)
    size = (here @ wavenumbers * scatterer.size_m) ** 2 / 4
    reach = np.exp(-2 * (here @ wavenumbers) * scatterer.depth_m / PENETRATION_KZ)
    strength = scatterer.contrast * size / (1 + size) * reach * (here @ modes.excitation[0])
    return phasors(strength * spreading[0] * spreading[1:], phase[0] + phase[1:] + np.pi / 2)


def _spreading(phase: Array, decay: Array) -> Array:
    spreading: Array = np.exp(-decay.astype(np.float32)) * np.sqrt(2 / np.pi / (phase + NEAR_FIELD_KR))
    return spreading
