"""What tells a move along the line from a trigger error, once two blows are lined up on their surface waves.

A trigger error leaves them alike throughout. A move delays the fast waves less than the slow ones, and changes the
loudness of the nearest traces most.
"""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import fft

from ..arrays import Array
from .likeness import shared_rows
from .robust import TINY, decibels, moving_mean, quantile
from .sketch import Sketch, shared_spectra

MIN_TRACES = 6
# The wavelets of two blows differ smoothly, over this band.
SMOOTH_HZ = 12.0
# The surface waves take this long to pass, and longer by this share of their travel time.
TRAIN_S = 0.02
TRAIN_SHARE = 0.15
TAPER_S = 0.01
# The fast waves of real repeats stray from their surface waves by up to 1.5 ms, as the plate beds in, and allowing for
# that adds up to 0.05 to their correlation. After a move they fall behind by this share of the lag at least.
MIN_FAST_LAG_S = 0.002
MIN_FAST_SHARE = 0.3
FAST_GAIN = 0.15
# The gain must be this many times its scatter from trace to trace, so that no single trace can bring it.
FAST_ERRORS = 1.2
# Spreading gives this much of the fading at least; damping adds to it.
MIN_FADE = 0.6
# Noise has about one independent value in this time.
NOISE_STEP_S = 0.008
# From one repeat to the next, the amplitudes of two traces keep their ratio no better than this.
REPEAT_SCATTER_DB = 0.15

FastWaves: TypeAlias = Literal["apart", "together", "unclear"]


class MoveSigns(NamedTuple):
    """fast_waves   "apart" where they are less late than the surface waves, "together" where they are as late
    fade_errors  how much of the change of loudness with offset that a move would bring is there, in standard errors
    """

    fast_waves: FastWaves = "unclear"
    fade_errors: float = 0.0


class _LinedUp(NamedTuple):
    """(2, traces, times): both blows with one wavelet, on the second's clock, and zero unless both were recording."""

    traces: Array
    times_s: Array
    gains_db: Array
    offsets_m: Array
    peak_s: Array
    noise: Array


def move_signs(one: Sketch, other: Sketch, lag_s: float, polarity: int, spacing_m: float) -> MoveSigns:
    pair = _lined_up(one, other, lag_s, polarity)
    if pair is None:
        return MoveSigns()
    slowness = max(one.slowness, 1e-3)
    train_s = TRAIN_S + TRAIN_SHARE * slowness * pair.offsets_m
    return MoveSigns(_fast_waves(pair, train_s, lag_s), _fade(pair, train_s, lag_s / slowness, spacing_m))


def _lined_up(one: Sketch, other: Sketch, lag_s: float, polarity: int) -> _LinedUp | None:
    rows, other_rows, allowed = shared_rows(one, other)
    start_s, stop_s = max(one.t0_s - lag_s, other.t0_s), min(one.end_s - lag_s, other.end_s)
    if len(rows) < MIN_TRACES or stop_s - start_s < 0.1:
        return None
    frequencies, first, second = shared_spectra(one, other, rows, other_rows, unit=False)
    norms = np.sqrt((np.abs(second) ** 2).sum(axis=1, keepdims=True)) + np.float32(TINY)
    first = first * (polarity * np.exp(2j * np.pi * frequencies * lag_s)).astype(np.complex64) / norms
    second = second / norms
    weights, width = (allowed**2).astype(np.float32), round(SMOOTH_HZ / frequencies[1]) | 1
    cross = moving_mean(weights @ (first * second.conj()), width)
    powers = [moving_mean(weights @ np.abs(each) ** 2, width).clip(0) + 1e-12 for each in (first, second)]
    shape = (powers[1] / powers[0]) ** 0.25
    both = np.array([first * (shape * cross.conj() / (np.abs(cross) + TINY)), second / shape], np.complex64)
    size = fft.next_fast_len(2 * len(frequencies), real=True)
    step_s = 1 / (size * frequencies[1])
    steps = np.arange(np.ceil(start_s / step_s), np.floor(stop_s / step_s)).astype(int)
    traces = fft.irfft(both, size)[..., steps % size]
    noise = 1.5 * quantile(moving_mean((traces**2).mean(axis=0), round(0.04 / step_s)), 0.2, axis=1)
    gains_db = 2 * decibels(one.peaks[rows] / other.peaks[other_rows])
    peak_s = np.minimum(one.arrivals.peak_s[rows] - lag_s, other.arrivals.peak_s[other_rows])
    return _LinedUp(traces, step_s * steps, gains_db, other.offsets_m[other_rows], peak_s, noise.clip(1e-15))


def _fast_waves(pair: _LinedUp, train_s: Array, lag_s: float) -> FastWaves:
    step_s = pair.times_s[1] - pair.times_s[0]
    gate = np.clip(((pair.peak_s - train_s)[:, None] - pair.times_s) / TAPER_S, 0, 1)
    gate *= np.clip((pair.times_s - pair.times_s[0]) / TAPER_S, 0, 1)
    power = moving_mean((pair.traces**2).mean(axis=0), round((0.03 + abs(lag_s)) / step_s)).clip(0)
    # Each moment counts by how much of it is signal, and no trace for more than a clear one does.
    clarity = np.clip(1 - 1.5 * pair.noise[:, None] / (power + 1e-15), 0, 1)
    early = pair.traces * (gate * clarity)
    early /= np.sqrt(pair.noise + 0.1 * (power * gate**2).max(axis=1))[:, None]
    size = fft.next_fast_len(early.shape[2] + round((abs(lag_s) + 0.01) / step_s), real=True)
    first, second = fft.rfft(early.astype(np.float32), size)
    products = first * second.conj()
    # The fast waves are late by anything from none of the lag to all of it.
    lags_s = -lag_s * np.linspace(0, 1, 41)
    turns = np.exp(2j * np.pi * np.outer(fft.rfftfreq(size, step_s), lags_s)).astype(np.complex64)
    matches = (products @ turns).real
    energy = np.sqrt((np.abs(first) ** 2).sum() * (np.abs(second) ** 2).sum()) + TINY

    def is_better(this: int, that: int) -> bool:
        gains = matches[:, this] - matches[:, that]
        return bool(gains.sum() > max(FAST_GAIN * energy, FAST_ERRORS * np.linalg.norm(gains)))

    best = int(matches.sum(axis=0).argmax())
    if abs(lags_s[best]) >= max(MIN_FAST_LAG_S, MIN_FAST_SHARE * abs(lag_s)):
        return "apart" if is_better(best, 0) else "unclear"
    return "together" if is_better(best, len(lags_s) // 2) else "unclear"


def _fade(pair: _LinedUp, train_s: Array, move_m: float, spacing_m: float) -> float:
    inside = np.abs(pair.times_s - pair.peak_s[:, None]) < train_s[:, None]
    energies = (pair.traces**2 * inside).sum(axis=2) + TINY
    found_db = decibels(energies[0] / energies[1]) + pair.gains_db
    noise_share = pair.noise * NOISE_STEP_S / (pair.times_s[1] - pair.times_s[0]) / energies.min(axis=0)
    errors_db = np.hypot(20 / np.log(10) * np.sqrt(2 * noise_share), REPEAT_SCATTER_DB)
    is_whole = pair.peak_s > pair.times_s[0] + 0.008
    weights = is_whole / errors_db**2
    if is_whole.sum() < MIN_TRACES:
        return 0.0
    # Either blow may be the one that moved: the later outwards, or the earlier inwards.
    due_db = -np.sign(move_m) * decibels(1 + abs(move_m) / (pair.offsets_m + 0.25 * spacing_m))
    due_db, found_db = (each - weights @ each / weights.sum() for each in (due_db, found_db))
    leverage = weights @ due_db**2 + TINY
    share = weights @ (due_db * found_db) / leverage
    scatter = max(1.0, np.sqrt(weights @ (found_db - share * due_db) ** 2 / (is_whole.sum() - 2)))
    return float(share * np.sqrt(leverage) / scatter) if share >= MIN_FADE else 0.0
