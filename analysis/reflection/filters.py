"""Zero-phase frequency filters, and gains."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from .traces import padded_size, ratio

# Half the width of a notch at its top. Mains drift is far smaller; a narrower notch would ring for the whole record.
NOTCH_HZ = 3.0


@dataclass(frozen=True)
class Filters:
    """Trapezoids are four ascending corners in Hz. The notch also takes out the multiples of its frequency."""

    band_hz: tuple[float, ...] | None = None
    reject_hz: tuple[float, ...] | None = None
    notch_hz: float | None = None

    def response(self, hz: Array) -> Array:
        response = trapezoid(hz, self.band_hz) if self.band_hz else np.ones(len(hz))
        if self.reject_hz:
            response *= 1 - trapezoid(hz, self.reject_hz)
        if self.notch_hz:
            apart_hz = np.abs(hz - self.notch_hz * np.maximum(np.round(hz / self.notch_hz), 1))
            response *= np.sin(np.pi / 2 * np.minimum(apart_hz / NOTCH_HZ, 1)) ** 2
        return response

    def apply(self, samples: Array, dt_s: float) -> Array:
        count = samples.shape[-1]
        size = padded_size(count)
        spectra = fft.rfft(samples, size) * self.response(fft.rfftfreq(size, dt_s)).astype(np.float32)
        filtered: Array = fft.irfft(spectra, size)[..., :count]
        return filtered


def trapezoid(hz: Array, corners_hz: tuple[float, ...]) -> Array:
    """0 outside the outer corners and 1 between the inner ones, with sine-squared flanks."""
    response: Array = np.sin(np.pi / 2 * np.interp(hz, corners_hz, (0, 1, 1, 0))) ** 2
    return response


def exponential_gain(samples: Array, dt_s: float, rate_per_s: float) -> Array:
    """Traces times exp(rate x t), which makes up for absorption."""
    gained: Array = samples * np.exp(rate_per_s * dt_s * np.arange(samples.shape[-1])).astype(np.float32)
    return gained


def balance(samples: Array) -> Array:
    """Each trace at unit RMS amplitude."""
    return ratio(samples, np.sqrt(np.mean(np.square(samples, dtype=float), axis=-1, keepdims=True)))


def automatic_gain(samples: Array, dt_s: float, window_s: float, weights: Array | None = None) -> Array:
    """Each sample over the RMS amplitude in a triangular window around it. `weights` says what is not muted."""
    width = 2 * round(window_s / dt_s / 4) + 1

    def smooth(values: Array) -> Array:
        once = uniform_filter1d(values.astype(float), width, mode="constant")
        twice: Array = uniform_filter1d(once, width, mode="constant")
        return twice

    share = smooth(np.ones(samples.shape[-1]) if weights is None else weights**2)
    power = ratio(smooth(np.square(samples, dtype=float)), np.where(share > 1e-6, share, 0))
    # The floor keeps rounding errors in silent stretches from being raised to full scale.
    return ratio(samples, np.sqrt(np.maximum(power, 1e-8 * power.max(axis=-1, keepdims=True))))
