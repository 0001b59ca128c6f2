"""A burst of noise, seen in what is left of a blow once its repeat has been matched to it and taken away."""

from typing import NamedTuple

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
MAX_UNMATCHED = 0.45


class Burst(NamedTuple):
    """`spares_loudest`: the loudest traces still match, as they do under noise but not after a move of the source."""

    time_s: float
    spares_loudest: bool


def find_burst(one: Sketch, other: Sketch, lag_s: float) -> Burst | None:
    """A burst in the first blow, whose waves come `lag_s` later than the other's."""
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
    moments_s = times_s[:: max(1, length // 4)]
    # What a late trigger cut from the other record is no burst in this one.
    shares = is_burst.mean(axis=0) * (
        moments_s - lag_s > other.t0_s + WINDOW_S / 2 * (other.t0_s > one.t0_s - lag_s + 0.005)
    )
    if shares.max() < TRACE_SHARE:
        return None
    loudest = np.argsort(-other.arrivals.power[other_rows])[: max(4, len(rows) // 5)]
    unmatched = (traces[1, loudest] ** 2).sum(axis=1) / (energy[loudest, 0] + TINY)
    worst = (shares * np.median(left / (energy + TINY), axis=0)).argmax()
    return Burst(float(moments_s[worst]), bool(quantile(unmatched, 0.75) < MAX_UNMATCHED))
