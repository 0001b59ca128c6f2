"""Turns uncorrelated vibrator records into impulse responses."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy import fft

from .arrays import Array

SweepLaw: TypeAlias = Literal["linear", "logarithmic"]

# A sweep's band ends where its amplitude spectrum has fallen to this share of its usual level.
BAND_EDGE_LEVEL = 0.15
# The band limit rises over half an octave at the low end, and falls over the top sixth of the band.
LOW_RAMP = (0.85, 1.25)
HIGH_RAMP = (0.85, 1.02)
# Duration times bandwidth is about 1 for a blow or an autocorrelation, and above 50 for any useful sweep.
MIN_TIME_BANDWIDTH = 15.0
MIN_LISTEN_S = 0.1


@dataclass(frozen=True)
class Lags:
    """The part of the response to keep, in samples before and from time zero."""

    before: int
    after: int


def make_sweep(times_s: Array, start_hz: float, end_hz: float, length_s: float, taper_s: float, law: SweepLaw) -> Array:
    """A sine sweep of unit amplitude that starts at time zero, with a cosine taper at each end."""
    t = np.clip(times_s, 0, length_s)
    if law == "linear":
        cycles = start_hz * t + (end_hz - start_hz) * t**2 / (2 * length_s)
    else:
        rate = np.log(end_hz / start_hz) / length_s
        cycles = start_hz * np.expm1(rate * t) / rate
    ramp = _rise(np.minimum(times_s, length_s - times_s), 0.0, max(taper_s, 1e-12))
    sweep: Array = (np.sin(2 * np.pi * cycles) * ramp).astype(np.float32)
    return sweep


def swept_band(signal: Array, dt_s: float) -> tuple[float, float]:
    """The lowest and highest frequency, in Hz, that a pilot or a ground force excites."""
    power = np.abs(fft.rfft(signal - signal.mean())).astype(float) ** 2
    low, high = _energy_span(power, 0.05)
    width = 2 * ((high - low) // 80) + 1
    smooth = np.convolve(power, np.ones(width) / width, mode="same")
    weak = np.flatnonzero(smooth < BAND_EDGE_LEVEL**2 * np.median(smooth[low : high + 1]))
    first, last = weak[weak < low].max(initial=0), weak[weak > high].min(initial=len(power) - 1)
    return float(first / (len(signal) * dt_s)), float(last / (len(signal) * dt_s))


def is_sweep(signal: Array) -> bool:
    """Whether a signal is drawn out in time, unlike a blow or a pilot that has already been correlated."""
    centred = (signal - signal.mean()).astype(float)
    samples = np.ptp(_energy_span(centred**2, 0.05))
    cycles_per_sample = np.ptp(_energy_span(np.abs(fft.rfft(centred)) ** 2, 0.05)) / len(signal)
    return bool(samples * cycles_per_sample >= MIN_TIME_BANDWIDTH)


def listening_time_s(signal: Array, dt_s: float) -> float:
    """How long the record runs on after the sweep, rounded down so that all sweeps of a survey agree.

    A sweep that fills its record gets a quarter of it; late arrivals then lack the frequencies swept last.
    """
    end = _energy_span((signal - np.median(signal)).astype(float) ** 2, 0.001)[1]
    left_s = np.floor((len(signal) - end) * dt_s / MIN_LISTEN_S + 1e-6) * MIN_LISTEN_S
    return float(left_s if left_s >= MIN_LISTEN_S else len(signal) * dt_s / 4)


def deconvolve(
    samples: Array, force: Array, dt_s: float, lags: Lags, band_hz: tuple[float, float], water_level: float
) -> Array:
    """Geophone output over ground force: G conj(F) / max(|F|², (water_level x median |F|)²) inside the band."""
    size = _transform_size(samples, lags)
    spectrum, limit = _reference(force, size, dt_s, band_hz)
    power = np.abs(spectrum) ** 2
    floor = water_level**2 * np.median(power[limit >= limit.max() / 2])
    return _filtered(samples, limit * spectrum.conj() / np.maximum(power, floor), size, lags)


def correlate(samples: Array, pilot: Array, dt_s: float, lags: Lags, band_hz: tuple[float, float]) -> Array:
    """Correlation with the pilot, divided by the pilot's usual power so that its scale is that of `deconvolve`."""
    size = _transform_size(samples, lags)
    spectrum, limit = _reference(pilot, size, dt_s, band_hz)
    usual = np.median(np.abs(spectrum[limit >= limit.max() / 2]) ** 2)
    return _filtered(samples, limit * spectrum.conj() / usual, size, lags)


def flat_topped(samples: Array) -> Array:
    """Which traces rest on their highest or lowest value again and again, as only a clipped one does."""
    clipped = np.zeros(len(samples), bool)
    for extreme in (samples.max(axis=1, keepdims=True), samples.min(axis=1, keepdims=True)):
        resting = samples == extreme
        clipped |= np.count_nonzero(resting[:, 1:] & resting[:, :-1], axis=1) >= 3
    varies: Array = np.ptp(samples, axis=1) > 0
    return clipped & varies


def _transform_size(samples: Array, lags: Lags) -> int:
    return int(fft.next_fast_len(samples.shape[1] + lags.before + lags.after, real=True))


def _reference(signal: Array, size: int, dt_s: float, band_hz: tuple[float, float]) -> tuple[Array, Array]:
    """The signal's spectrum and the band limit."""
    hz = fft.rfftfreq(size, dt_s)
    low, high = max(band_hz[0], hz[1]), band_hz[1]
    limit = _rise(hz, LOW_RAMP[0] * low, LOW_RAMP[1] * low) * (1 - _rise(hz, HIGH_RAMP[0] * high, HIGH_RAMP[1] * high))
    return fft.rfft(signal.astype(float) - signal.mean(), size), limit


def _filtered(samples: Array, response: Array, size: int, lags: Lags) -> Array:
    spectra = fft.rfft(samples - samples.mean(axis=1, keepdims=True), size)
    spectra *= response.astype(spectra.dtype)
    circular = fft.irfft(spectra, size, overwrite_x=True)
    return np.hstack([circular[:, size - lags.before :], circular[:, : lags.after]])


def _rise(values: Array, start: float, stop: float) -> Array:
    ramp: Array = np.sin(np.pi / 2 * np.clip((values - start) / (stop - start), 0, 1)) ** 2
    return ramp


def _energy_span(energy: Array, tail: float) -> tuple[int, int]:
    """The indices between which all but `tail` at each end lies."""
    total = np.cumsum(energy)
    first, last = np.searchsorted(total, total[-1] * np.array([tail, 1 - tail]))
    return int(first), int(last)
