"""A burst of noise, seen in what is left of a blow once its repeat has been matched to it and taken away."""

import numpy as np
from scipy import fft

from .likeness import shared_rows
from .robust import TINY, moving_mean, quantile
from .sketch import Sketch, shared_spectra

WINDOW_S = 0.12
# On this share of the traces at once, what is left must be so many times its usual power, this share of the trace's
# power at that moment, and this share of the trace's whole energy.
TRACE_SHARE = 0.5
OVER_USUAL = 6.0
OF_MOMENT = 0.25
OF_TRACE = 0.04


def find_burst(one: Sketch, other: Sketch) -> float | None:
    """When the first blow has a burst, in s after its trigger. It is never exactly 0."""
    rows, other_rows, allowed = shared_rows(one, other)
    if len(rows) < 6:
        return None
    frequencies, first, second = shared_spectra(one, other, rows, other_rows)
    weights = (allowed**4).astype(np.float32)
    matched = second * (weights @ (first * second.conj()) / (weights @ np.abs(second) ** 2 + np.float32(TINY)))
    matched *= ((first * matched.conj()).real.sum(axis=1) / ((np.abs(matched) ** 2).sum(axis=1) + TINY))[:, None]
    size = fft.next_fast_len(2 * len(frequencies), real=True)
    step_s = 1 / (size * frequencies[1])
    times_s = one.t0_s + np.arange(0, one.samples.shape[1] * one.dt_s, step_s)
    traces = fft.irfft(np.array([first, first - matched]), size)[..., np.round(times_s / step_s).astype(int) % size]
    length = round(WINDOW_S / step_s)
    own, left = moving_mean(traces**2, length)[..., :: max(1, length // 4)]
    energy = (traces[0] ** 2).sum(axis=1, keepdims=True)
    usual = quantile(left, 0.25, axis=1)[:, None]
    # Where the burst is the other blow's, more is left than this blow had.
    is_burst = (
        (left > OVER_USUAL * usual)
        & (left > OF_MOMENT * own)
        & (own > 0.8 * left)
        & (length * left > OF_TRACE * energy)
    )
    shares = is_burst.mean(axis=0)
    if shares.max() < TRACE_SHARE:
        return None
    return float(times_s[:: max(1, length // 4)][(shares * np.median(left / energy, axis=0)).argmax()]) or 1e-3
