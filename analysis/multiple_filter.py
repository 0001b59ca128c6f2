"""The multiple filter: Gaussian bands whose width is proportional to frequency, and their analytic signals.

A band around f0 passes exp(-alpha ((f - f0) / f0)^2). It covers few bins of a trace's spectrum, so its analytic
signal, moved down to zero frequency, comes from a short inverse transform of those bins alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Array
from .gather import Gather

DEFAULT_ALPHA = 25.0
# A band is cut this many standard deviations from its centre, where it passes 0.2 %.
REACH = 3.5
# Samples per bin of a band: at 1.5 a parabola through the logarithm finds a peak to a hundredth of its width.
OVERSAMPLING = 1.5


@dataclass(frozen=True, eq=False)
class Band:
    """One band of every trace. `signal` (traces, time) times exp(2 pi i `carrier_hz` (t - t0)) is the analytic signal.

    width_s  the standard deviation of the envelope of an impulse
    The time axis is a circle: it runs on past the record's end, through zeros, to the times just before its start.
    """

    frequency_hz: float
    carrier_hz: float
    width_s: float
    dt_s: float
    signal: Array


def envelope_width_s(frequency_hz: Array | float, alpha: Array | float) -> Array:
    """The standard deviation in time of a band's response to an impulse."""
    width: Array = np.sqrt(2 * np.asarray(alpha)) / (2 * np.pi * np.asarray(frequency_hz))
    return width


class FilterBank:
    """The spectra of some traces, from which any band down to `lowest_hz` can be drawn."""

    def __init__(self, samples: Array, dt_s: float, lowest_hz: float, alpha: float = DEFAULT_ALPHA) -> None:
        # Zeros keep the longest response from wrapping from the record's end round to its start.
        guard = min(samples.shape[1], int(REACH * envelope_width_s(lowest_hz, alpha) / dt_s))
        self.size = fft.next_fast_len(samples.shape[1] + guard, real=True)
        self.period_s = self.size * dt_s
        self.alpha = alpha
        self.spectra = fft.rfft(np.asarray(samples, np.float32), self.size)

    def band(self, frequency_hz: float, length: int | None = None) -> Band:
        """One band, sampled `length` times round the circle, or as coarsely as its width allows."""
        centre = frequency_hz * self.period_s
        deviation = centre / np.sqrt(2 * self.alpha)
        stop = min(int(centre + REACH * deviation) + 2, self.spectra.shape[1])
        first = min(max(1, int(centre - REACH * deviation)), stop)
        gain = np.exp(-0.5 * ((np.arange(first, stop) - centre) / deviation) ** 2) * (2 / self.size)
        length = fft.next_fast_len(max(length or 0, int(OVERSAMPLING * (stop - first)), 8))
        padded = np.zeros((len(self.spectra), length), np.complex64)
        np.multiply(self.spectra[:, first:stop], gain.astype(np.float32), out=padded[:, : stop - first])
        signal = fft.ifft(padded, norm="forward", overwrite_x=True)
        width_s = self.period_s / (2 * np.pi * deviation)
        return Band(frequency_hz, first / self.period_s, width_s, self.period_s / length, signal)

    def bands(self, frequencies_hz: Sequence[float] | Array) -> Iterator[Band]:
        return (self.band(float(frequency)) for frequency in frequencies_hz)


def envelopes(
    gather: Gather, frequencies_hz: Sequence[float] | Array, times_s: Array, alpha: float = DEFAULT_ALPHA
) -> Array:
    """The multiple-filter panel, (traces, frequencies, times). Each envelope peaks at 1, and is 0 outside the record."""
    bank = FilterBank(
        gather.samples - gather.samples.mean(axis=1, keepdims=True), gather.dt_s, min(frequencies_hz), alpha
    )
    panel = np.zeros((len(gather.samples), len(frequencies_hz), len(times_s)), np.float32)
    inside = (times_s >= gather.t0_s) & (times_s <= gather.end_s)
    for row, frequency in enumerate(frequencies_hz):
        # Eight samples to the envelope's width make straight lines between them look smooth.
        band = bank.band(frequency, int(8 * bank.period_s / envelope_width_s(frequency, alpha)))
        envelope = np.abs(band.signal)
        whole, part = np.divmod((times_s[inside] - gather.t0_s) / band.dt_s, 1)
        before = whole.astype(int)
        panel[:, row, inside] = envelope[:, before] * (1 - part) + envelope.take(before + 1, 1, mode="wrap") * part
    scaled: Array = panel / np.maximum(panel.max(axis=2, keepdims=True, initial=0), np.finfo(np.float32).tiny)
    return scaled
