"""A shot in the frequency domain: all that the phase-velocity methods need of it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from ..arrays import Array, frozen
from ..gather import Gather
from ..sampling import FLAT_SHARE, decimate

STEPS_PER_OCTAVE = 16
# One lattice for every survey, so that a new shot never changes the frequencies of windows that it does not touch.
LATTICE_HZ = frozen(2.0 ** (np.arange(STEPS_PER_OCTAVE, 10 * STEPS_PER_OCTAVE + 1) / STEPS_PER_OCTAVE))

# Kept before the trigger, for a late trigger and for the first half of a zero-phase wavelet.
LEAD_S = 0.1
LONGEST_S = 16.0
# A trace is kept for twice the time that this share of its energy takes to arrive, and `TAIL_S` more.
ARRIVED_SHARE = 0.9
TAIL_S = 0.25
TAPER_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Spectra:
    """The spectra of a shot's traces. A wave that travels outwards is exp(-i k offset).

    values     complex64 (frequencies, traces); zero for a dead trace and above the Nyquist frequency
    noise      (frequencies, traces): the error's power as a share of the trace's, from repeat blows; NaN without them
    source     (2,) and `receivers` (traces, 2): x and y
    """

    frequency_hz: Array
    values: Array
    noise: Array
    source: Array
    receivers: Array

    @property
    def offsets_m(self) -> Array:
        offsets: Array = np.hypot(*(self.receivers - self.source).T)
        return offsets

    @property
    def live(self) -> Array:
        live: Array = np.any(self.values != 0, axis=0)
        return live

    def at(self, frequency_hz: Array) -> Self:
        """Only these of its frequencies."""
        rows = np.searchsorted(self.frequency_hz, frequency_hz)
        return type(self)(frequency_hz, self.values[rows], self.noise[rows], self.source, self.receivers)

    def select(self, traces: Array) -> Self:
        """Only these traces, given as a mask or as indices."""
        return type(self)(
            self.frequency_hz, self.values[:, traces], self.noise[:, traces], self.source, self.receivers[traces]
        )


def spectra_of(
    gather: Gather, frequency_hz: Array = LATTICE_HZ, noise: Array | None = None, time_zero_is_exact: bool = True
) -> Spectra:
    """The spectra at any frequencies, of the part of each trace that holds the waves."""
    gather = after_the_blow(gather, float(frequency_hz.max()), time_zero_is_exact)
    values = np.zeros((len(frequency_hz), len(gather.samples)), np.complex64)
    sampled = frequency_hz <= FLAT_SHARE / (2 * gather.dt_s)
    if gather.samples.shape[1] > 1 and sampled.any():
        samples = _gated(gather)
        parts = samples @ _fourier_basis(tuple(frequency_hz[sampled]), gather.dt_s, samples.shape[1])
        values[sampled] = parts.view(np.complex64).T
    noise = np.full(values.shape, np.nan) if noise is None else noise
    geometry = gather.geometry
    return Spectra(frequency_hz, values, noise.astype(np.float32), geometry.source[:2], geometry.receivers[:, :2])


def after_the_blow(gather: Gather, max_hz: float, time_zero_is_exact: bool = True) -> Gather:
    """The time that can hold surface waves, decimated, with a largest sample of one and unusable traces zeroed."""
    start_s = max(-LEAD_S, gather.t0_s) if time_zero_is_exact else gather.t0_s
    gather = gather.between(start_s, start_s + LONGEST_S)
    usable = gather.live & np.isfinite(gather.samples).all(axis=1)
    samples = np.where(usable[:, None], gather.samples, np.float32(0))
    samples *= reciprocal(np.abs(samples).max(keepdims=True, initial=0))
    return decimate(gather.replace(samples=samples, live=usable), max_hz)


def noise_shares(scatter: Array, power: Array, band_hz: Array, frequency_hz: Array) -> Array:
    """`Spectra.noise` from a stack's blow-to-blow scatter and its power, both (traces, bands)."""
    if not len(band_hz):
        return np.full((len(frequency_hz), len(scatter)), np.nan)
    shares = np.divide(scatter, power, out=np.full(scatter.shape, np.nan), where=power > 0)
    position = np.interp(frequency_hz, band_hz, np.arange(len(band_hz)))
    below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
    between: Array = (shares[:, below] + (position - below) * (shares[:, above] - shares[:, below])).T
    return between


def unit(values: Array) -> Array:
    """Complex values with their phase alone; zero stays zero."""
    phases: Array = values * reciprocal(np.abs(values))
    return phases


def reciprocal(values: Array) -> Array:
    """One over non-negative values, and zero where they vanish."""
    inverse: Array = np.divide(1, values, out=np.zeros_like(values), where=values > 1e-30)
    return inverse


def phasor(phase: Array) -> Array:
    """exp(i phase) in single precision, in which sines are several times faster."""
    phase = phase.astype(np.float32, copy=False)
    values = np.empty(phase.shape, np.complex64)
    values.real, values.imag = np.cos(phase), np.sin(phase)
    return values


def _gated(gather: Gather) -> Array:
    """Traces without their mean, faded out once the waves have passed."""
    samples = gather.samples - gather.samples.mean(axis=1, keepdims=True)
    elapsed_s = (gather.dt_s * np.arange(1, samples.shape[1] + 1)).astype(np.float32)
    arrived_s = elapsed_s[_arrived(samples)]
    if gather.live.any():
        # A trace ruled by an early event, such as the air wave, is kept as long as its neighbours are.
        offsets_m = np.maximum(gather.offsets_m, 1e-3)
        arrived_s = np.maximum(arrived_s, np.median((arrived_s / offsets_m)[gather.live]) * offsets_m)
    end_s = np.minimum(2 * arrived_s + TAIL_S, elapsed_s[-1]).astype(np.float32)[:, None]
    ramp = np.clip((end_s - elapsed_s) / (TAPER_SHARE * end_s), 0, 1)
    gated: Array = samples * (ramp * ramp * (3 - 2 * ramp))
    return gated


def _arrived(samples: Array) -> Array:
    """The sample by which most of each trace's energy above its background has come."""
    block = max(samples.shape[1] // 64, 1)
    power = (samples[:, : samples.shape[1] // block * block] ** 2).reshape(len(samples), -1, block).mean(axis=2)
    background = np.partition(power, power.shape[1] // 2, axis=1)[:, power.shape[1] // 2, None]
    energy = np.cumsum(np.maximum(power - 4 * background, 0), axis=1)
    blocks = (energy <= ARRIVED_SHARE * energy[:, -1:]).sum(axis=1)
    last: Array = np.minimum((blocks + 1) * block, samples.shape[1]) - 1
    return last


@lru_cache(maxsize=4)
def _fourier_basis(frequency_hz: tuple[float, ...], dt_s: float, count: int) -> Array:
    """(time, 2 x frequencies): real and imaginary parts side by side."""
    cycles = np.outer(dt_s * np.arange(count), frequency_hz) % 1
    return frozen(phasor(-2 * np.pi * cycles).view(np.float32))
