"""A second hit: the same waves again, equally late on every trace."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Array
from .robust import TINY, medians, moving_mean
from .sketch import Sketch, emphasis_at

MIN_DELAY_S = 0.012
MAX_DELAY_S = 0.8
# Blows differ smoothly with frequency, as a polynomial of this degree does.
BLOW_DEGREE = 2
# Within one record, a quicker second hit cannot be told from the shape of the wavelet.
MIN_LONE_DELAY_S = 0.04
LONE_STEP_S = 0.002
MIN_LONE_TRACES = 6
LONE_SMOOTHING_HZ = 20.0


class Echo(NamedTuple):
    """`size` is the second hit over the first; `certainty` is how much of the evidence it explains, up to 1."""

    size: float = 0.0
    delay_s: float = 0.0
    certainty: float = 0.0


def echo_in_ratio(frequencies_hz: Array, ratio: Array, weights: Array) -> Echo:
    """The strongest echo in the spectral ratio of two aligned blows: ratio = G (1 + size exp(-i w delay)).

    G is the smooth difference between any two blows. The size is negative when the echo is the other blow's.
    """
    if np.count_nonzero(weights) < 8:
        return Echo()
    root = np.sqrt(weights / weights.sum())
    centred = frequencies_hz - root**2 @ frequencies_hz
    smooth = np.linalg.qr(root[:, None] * np.vander(centred / np.abs(centred).max(), BLOW_DEGREE + 1))[0]
    fitted = smooth @ (smooth.T @ (root * ratio))
    rest = root * ratio - fitted
    size = fft.next_fast_len(6 * len(ratio))
    delays_s = fft.fftfreq(size, frequencies_hz[1])
    products = size * fft.ifft(np.vstack([rest, smooth.T]) * fitted.conj(), size)
    # The part of an echo that the polynomial can mimic says nothing about it.
    total = np.vdot(fitted, fitted).real + TINY
    distinct = total - (np.abs(products[1:]) ** 2).sum(axis=0)
    allowed = (np.abs(delays_s) >= MIN_DELAY_S) & (np.abs(delays_s) <= MAX_DELAY_S) & (distinct > 0.25 * total)
    if not allowed.any():
        return Echo()
    sizes = np.where(allowed, products[0].real / np.maximum(distinct, TINY), 0)
    explained = sizes**2 * distinct / (np.vdot(rest, rest).real + TINY)
    best = explained.argmax()
    return Echo(float(sizes[best]), float(delays_s[best]), float(explained[best]))


def lone_echoes(sketch: Sketch) -> Array:
    """(2, delays): the size of a second hit at each multiple of `LONE_STEP_S`, and its standard error.

    A second hit ripples the log spectrum of every trace alike, by 2 size cos(w delay). Ripples from the ground
    change with offset, and average out.
    """
    count = round(MAX_DELAY_S / LONE_STEP_S)
    rows = sketch.clear[~sketch.clipped[sketch.clear]]
    if len(rows) < MIN_LONE_TRACES:
        return np.array([np.zeros(count), np.ones(count)], np.float16)
    period_s = sketch.period_s
    power = np.abs(sketch.spectra(period_s)[rows]) ** 2
    width = round(LONE_SMOOTHING_HZ * period_s) | 1
    log_power = np.log(power + 1e-5 * power.max(axis=1, keepdims=True) + TINY)
    trend = moving_mean(log_power, width)
    trend += moving_mean(log_power - trend, width)
    strong = np.exp(trend) * emphasis_at(np.arange(power.shape[1]) / period_s, sketch.emphasis) ** 2
    weights = strong / (strong + 0.05 * strong.max(axis=1, keepdims=True) + TINY)
    size = round(period_s / LONE_STEP_S)
    sizes = size / 2 * fft.irfft(weights * (log_power - trend), size)[:, : min(count, size // 2)]
    sizes /= weights.sum(axis=1, keepdims=True) + TINY
    # The trend takes some of a slow ripple with it, and overshoots on the next faster ones.
    delays_s = np.maximum(LONE_STEP_S * np.arange(sizes.shape[1]), MIN_LONE_DELAY_S)
    sizes /= (1 - np.sinc(delays_s * width / period_s)) ** 2
    # A trace whose second wave train would come after the record's end knows nothing of it.
    end_s = sketch.t0_s + sketch.dt_s * sketch.samples.shape[1]
    inside = sketch.arrivals.peak_s[rows, None] + LONE_STEP_S * np.arange(sizes.shape[1]) < end_s - 0.04
    middle = np.nan_to_num(medians(np.where(inside, sizes, np.nan)))
    deviations, counts = inside * np.clip(sizes - middle, -0.25, 0.25), inside.sum(axis=0).clip(1)
    errors = np.where(counts >= MIN_LONE_TRACES, np.sqrt((deviations**2).sum(axis=0)) / counts, 1)
    found = np.pad([middle + deviations.sum(axis=0) / counts, errors], ((0, 0), (0, count - len(middle))))
    found[0, : round(MIN_LONE_DELAY_S / LONE_STEP_S)] = 0
    return found.astype(np.float16)
