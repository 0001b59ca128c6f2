"""The multiple filter: Gaussian bands whose width is proportional to frequency, and their analytic signals.

A band around f0 passes exp(-alpha ((f - f0) / f0)^2). It covers few bins of a trace's spectrum, so its analytic
signal, moved down to zero frequency, comes from a short inverse transform of those bins alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Array
from .gather import Gather

DEFAULT_ALPHA = 15.0
# A band is cut this many standard deviations from its centre, where it passes 0.2 %.
REACH = 3.5
# Samples per bin of a band: at 1.5 a parabola through the logarithm finds a peak to a hundredth of its width.
OVERSAMPLING = 1.5


@dataclass(frozen=True, eq=False)
class Band:
    """One band of every trace. `signal` (traces, time) times exp(2 pi i `carrier_hz` (t - t0)) is the analytic signal.

    The time axis is a circle: it runs on past the record's end, through zeros, to the times just before its start.
    """

    carrier_hz: float
    dt_s: float
    signal: Array


def envelope_width_s(frequency_hz: Array | float, alpha: Array | float) -> Array:
    """The standard deviation in time of a band's response to an impulse."""
    width: Array = np.sqrt(2 * np.asarray(alpha)) / (2 * np.pi * np.asarray(frequency_hz))
    return width


class FilterBank:
    """The spectra of some traces, from which any band can be drawn whose response is no wider than `widest_s`."""

    def __init__(self, samples: Array, dt_s: float, widest_s: float) -> None:
        # Zeros keep the longest response from wrapping from the record's end round to its start.
        guard = min(samples.shape[1], int(REACH * widest_s / dt_s))
        self.size = fft.next_fast_len(samples.shape[1] + guard, real=True)
        self.period_s = self.size * dt_s
        self.spectra = fft.rfft(np.asarray(samples, np.float32), self.size)

    def band(self, frequency_hz: float, alpha: Array | float, length: int = 8) -> Band:
        """One band, with one `alpha` or one per trace, sampled at least `length` times round the circle."""
        centre = frequency_hz * self.period_s
        alphas = np.asarray(alpha, np.float32)
        reach = REACH * centre / math.sqrt(2 * float(alphas.min()))
        stop = min(int(centre + reach) + 2, self.spectra.shape[1])
        first = min(max(1, int(centre - reach)), stop)
        detuning = np.arange(first, stop, dtype=np.float32) / np.float32(centre) - 1
        gain = np.exp(np.float32(math.log(2 / self.size)) - alphas[..., None] * detuning**2)
        length = fft.next_fast_len(max(length, int(OVERSAMPLING * (stop - first))))
        padded = np.zeros((len(self.spectra), length), np.complex64)
        np.multiply(self.spectra[:, first:stop], gain, out=padded[:, : stop - first])
        signal = fft.ifft(padded, norm="forward", overwrite_x=True)
        return Band(first / self.period_s, self.period_s / length, signal)


def envelopes(
    gather: Gather, frequencies_hz: Sequence[float] | Array, times_s: Array, alpha: float = DEFAULT_ALPHA
) -> Array:
    """The multiple-filter panel, (traces, frequencies, times). Each envelope peaks at 1; outside the record it is 0."""
    centred = gather.samples - gather.samples.mean(axis=1, keepdims=True)
    bank = FilterBank(centred, gather.dt_s, float(envelope_width_s(min(frequencies_hz), alpha)))
    panel = np.zeros((len(gather.samples), len(frequencies_hz), len(times_s)), np.float32)
    inside = (times_s >= gather.t0_s) & (times_s <= gather.end_s)
    for row, frequency in enumerate(frequencies_hz):
        # Eight samples to the envelope's width make straight lines between them look smooth.
        band = bank.band(frequency, alpha, int(8 * bank.period_s / envelope_width_s(frequency, alpha)))
        envelope = np.abs(band.signal)
        whole, part = np.divmod((times_s[inside] - gather.t0_s) / band.dt_s, 1)
        before = whole.astype(int)
        panel[:, row, inside] = envelope[:, before] * (1 - part) + envelope.take(before + 1, 1, mode="wrap") * part
    scaled: Array = panel / np.maximum(panel.max(axis=2, keepdims=True, initial=0), np.finfo(np.float32).tiny)
    return scaled
