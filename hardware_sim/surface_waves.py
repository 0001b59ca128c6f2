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
# How far aside detours go, as shares of the path, and the extra phase at which they fade out.
DETOURS = np.arange(1, 13) * 0.035
FRESNEL_RAD = 6.0


def phasors(amplitudes: Array | float, lags_rad: Array) -> Array:
    """amplitudes * exp(-i lags) in single precision, where sine and cosine are ten times cheaper."""
    lags = lags_rad.astype(np.float32)
    values = np.empty(lags.shape, np.complex64)
    values.real = amplitudes * np.cos(lags)
    values.imag = -amplitudes * np.sin(lags)
    return values


def direct_modes(
    ground: Ground, modes: Modes, source: Array, receivers: Array, frequencies_hz: Array, bending: bool = False
) -> Array:
    """(receivers, frequencies): displacement per unit force, in m/N.

    Each mode is -i A H0(kr), with phase and decay summed along the path and A the geometric mean of the
    excitations under source and receiver, so that swapping the two changes nothing.
    """
    lengths = ground.path_lengths(source, receivers)
    at_source, at_receivers = ground.shares(source), ground.shares(receivers)
    waves = []
    for slowness, attenuation, excitation in zip(modes.slowness, modes.attenuation, modes.excitation, strict=True):
        phase = lengths @ (2 * np.pi * frequencies_hz * slowness)
        strength = np.sqrt((at_receivers @ excitation) * (at_source @ excitation))
        waves.append(phasors(strength * _spreading(phase, lengths @ attenuation), phase + np.pi / 4))
    if bending:
        waves[0] *= _lens(ground, 2 * np.pi * frequencies_hz * modes.slowness[0], source[:2], receivers[:, :2])
    return sum(waves[1:], waves[0])


def _lens(ground: Ground, wavenumbers: Array, source: Array, receivers: Array) -> Array:
    """What the ground beside the straight path does to a wave: 1 where it is the same as on the path.

    Huygens' sum over detours through points across the middle of the path, over the same sum in uniform ground.
    """
    straight = ground.path_lengths(source, receivers) @ wavenumbers
    across = (receivers - source)[:, ::-1] * (1, -1)
    real, uniform = np.ones((2, *straight.shape), np.complex64)
    for aside in (side * share for share in DETOURS for side in (-1, 1)):
        turn = (source + receivers) / 2 + aside * across
        phase = (ground.path_lengths(source, turn) + ground.path_lengths(turn, receivers)) @ wavenumbers
        longer = straight * (np.hypot(1, 2 * aside) - 1)
        weight = np.exp(-((longer / FRESNEL_RAD) ** 2))
        real += phasors(weight, phase - straight)
        uniform += phasors(weight, longer)
    lens: Array = real / uniform
    return lens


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
