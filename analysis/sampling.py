"""Band-limited changes of sampling and of timing."""

import numpy as np
from scipy import fft

from .arrays import Array
from .gather import Gather

# The anti-alias filter is flat up to this share of the new Nyquist frequency.
FLAT_SHARE = 0.8
# Zeros added before a transform, in output samples, so that the filter's ringing does not wrap round.
GUARD_SAMPLES = 32


def decimate(gather: Gather, max_hz: float) -> Gather:
    """The gather at the coarsest whole multiple of its sample interval that leaves `max_hz` untouched."""
    factor = int(FLAT_SHARE / (2 * max_hz * gather.dt_s))
    if factor < 2:
        return gather
    count = -(-gather.samples.shape[1] // factor)
    short = fft.next_fast_len(count + GUARD_SAMPLES, real=True)
    spectra = fft.rfft(gather.samples, short * factor)[:, : short // 2 + 1]
    spectra *= _anti_alias(np.arange(short // 2 + 1) / (short / 2)) / np.float32(factor)
    return gather.replace(samples=fft.irfft(spectra, short)[:, :count], dt_s=gather.dt_s * factor)


def delay(samples: Array, by_samples: float | Array) -> Array:
    """Traces moved later by a number of samples (one for all, or one each), whole or not. Zeros fill the gap."""
    shifts = np.asarray(by_samples, dtype=float)
    if not shifts.any():
        return samples
    count = samples.shape[-1]
    size = fft.next_fast_len(count + int(np.abs(shifts).max()) + GUARD_SAMPLES, real=True)
    spectra = fft.rfft(samples, size)
    spectra *= np.exp(-2j * np.pi * shifts[..., None] * fft.rfftfreq(size)).astype(spectra.dtype)
    moved: Array = fft.irfft(spectra, size)[..., :count]
    return moved


def resample(gather: Gather, dt_s: float, t0_s: float, count: int) -> Gather:
    """The gather on another time axis, with zeros where it has no samples."""
    source = decimate(gather, FLAT_SHARE / (2 * dt_s) * (1 - 1e-9))
    positions = (t0_s + dt_s * np.arange(count) - source.t0_s) / source.dt_s
    inside = (positions > -0.5) & (positions < source.samples.shape[1] - 0.5)
    samples = np.zeros((len(source.samples), count), np.float32)
    nearest = np.round(positions[inside]).astype(int)
    if np.allclose(positions[inside], nearest, rtol=0, atol=1e-3):
        samples[:, inside] = source.samples[:, nearest]
    else:
        samples[:, inside] = _sinc_interpolate(source.samples, positions[inside], min(1.0, source.dt_s / dt_s))
    return gather.replace(samples=samples, dt_s=dt_s, t0_s=t0_s)


def _anti_alias(share_of_nyquist: Array) -> Array:
    roll_off = np.clip((share_of_nyquist - FLAT_SHARE) / (1 - FLAT_SHARE), 0, 1)
    response: Array = (np.cos(np.pi / 2 * roll_off) ** 2).astype(np.float32)
    return response


def _sinc_interpolate(samples: Array, positions: Array, cutoff: float) -> Array:
    """Lanczos interpolation; `cutoff`, a share of the Nyquist frequency, guards against aliasing."""
    lobes = 8
    reach = int(np.ceil(lobes / cutoff))
    padded = np.pad(samples, ((0, 0), (reach + 1, reach + 1)))
    base = np.floor(positions).astype(int)
    values = np.zeros((len(samples), len(positions)), np.float32)
    for tap in range(1 - reach, reach + 1):
        distance = (positions - base - tap) * cutoff
        weights = cutoff * np.sinc(distance) * np.sinc(distance / lobes) * (np.abs(distance) < lobes)
        values += padded[:, base + tap + reach + 1] * weights.astype(np.float32)
    return values
