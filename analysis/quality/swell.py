"""A burst of noise, seen as a moment at which much of the spread is louder than other blows are at those offsets.

Waves take time to cross the spread, and another blow has them too. A burst comes to every geophone at once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ..arrays import Array
from .likeness import shared_rows
from .robust import TINY, decibels, median, medians, moving_mean, quantile
from .sketch import Sketch, emphasis_at

STEP_S = 0.008
WINDOW_S = 0.04
MIN_TRACES = 6
# Paths of another point count as equally long within this share, and their waves may come this much earlier or later.
OFFSET_SHARE = 0.1
SLACK_S = 0.016
# The share of the traces that must swell together.
TRACE_SHARE = 0.5


class Swell(NamedTuple):
    """rise_db   how far the traces then stand above the other blows'
    clear_db  how far the blow stands above it, on the third of those traces that it harms most
    """

    time_s: float = 0.0
    rise_db: float = 0.0
    clear_db: float = np.inf


def over_repeat(one: Sketch, other: Sketch, lag_s: float) -> Array:
    """(traces, moments): by how many dB the first is louder than a repeat whose waves come `lag_s` earlier."""
    rows, other_rows, _ = shared_rows(one, other)
    return _excess(one, other, rows, other_rows, np.full(len(rows), lag_s), STEP_S)


def over_neighbour(one: Sketch, other: Sketch, late_s: float, spacing_m: float) -> Array:
    """The same against a blow at another point, trace by trace of the same offset."""
    rows, choices = (np.flatnonzero((sketch.purity > 0) & ~sketch.clipped) for sketch in (one, other))
    if not len(choices):
        return _excess(one, other, choices, choices, np.zeros(0), SLACK_S)
    partners = choices[np.abs(one.offsets_m[rows, None] - other.offsets_m[choices]).argmin(axis=1)]
    longer_m = one.offsets_m[rows] - other.offsets_m[partners]
    close = np.abs(longer_m) <= 0.55 * spacing_m + OFFSET_SHARE * one.offsets_m[rows]
    return _excess(one, other, rows[close], partners[close], late_s + other.slowness * longer_m[close], SLACK_S)


def find_swell(sketch: Sketch, excesses_db: Sequence[Array]) -> Swell:
    """The moment at which the traces stand furthest above most of the other blows'."""
    excess_db = medians(excesses_db)
    known = np.isfinite(excess_db).sum(axis=0)
    enough = known >= max(MIN_TRACES, 0.4 * np.count_nonzero(sketch.purity))
    ranks = ((1 - TRACE_SHARE) * known).astype(int)
    rises_db = np.where(enough, np.sort(excess_db, axis=0)[ranks, np.arange(len(known))], 0)
    # A burst lasts; the chance highs of steady noise do not.
    lasting_db = np.where(enough, moving_mean(rises_db, 3), 0)
    worst = int(lasting_db.argmax())
    if lasting_db[worst] <= 0:
        return Swell()
    own_db = _levels(sketch, np.flatnonzero(excess_db[:, worst] >= rises_db[worst]), sketch.emphasis)
    clear_db = float(quantile(own_db.max(axis=1) - own_db[:, worst], 1 / 3))
    return Swell(sketch.t0_s + STEP_S * worst, float(lasting_db[worst]), clear_db)


def _excess(one: Sketch, other: Sketch, rows: Array, other_rows: Array, lags_s: Array, slack_s: float) -> Array:
    """NaN where the other blow has no such trace, or was not recording."""
    excess_db = np.full((len(one.channels), _moments(one)), np.nan)
    if len(rows) < MIN_TRACES:
        return excess_db
    emphasis = np.sqrt(one.emphasis * other.emphasis)
    own_db, usual_db = _levels(one, rows, emphasis), _levels(other, other_rows, emphasis)
    # A stronger blow is louder wherever its waves are. Noise is least likely to pass for that on the loudest traces.
    loudest = np.argsort(-usual_db.max(axis=1))[: max(3, len(rows) // 4)]
    gain_db = median((own_db.max(axis=1) - usual_db.max(axis=1))[loudest])
    floor_db = quantile(own_db, 0.25, axis=1)[:, None]
    usual_db = maximum_filter1d(usual_db, 2 * round(slack_s / STEP_S) + 1, axis=1) + max(gain_db, 0)
    moments = np.arange(own_db.shape[1]) + np.round((one.t0_s - lags_s - other.t0_s) / STEP_S).astype(int)[:, None]
    inside = (moments >= 0) & (moments < usual_db.shape[1])
    usual_db = np.take_along_axis(usual_db, moments.clip(0, usual_db.shape[1] - 1), axis=1)
    excess_db[rows] = np.where(inside, own_db - np.maximum(usual_db, floor_db), np.nan)
    return excess_db


def _moments(sketch: Sketch) -> int:
    return 1 + int((sketch.samples.shape[1] - 1) * sketch.dt_s / STEP_S)


def _levels(sketch: Sketch, rows: Array, emphasis: Array) -> Array:
    """(rows, moments): power in dB of the record's own unit, every `STEP_S` from the sketch's start."""
    count = sketch.samples.shape[1]
    size = fft.next_fast_len(count + 32, real=True)
    spectra = fft.rfft(sketch.samples[rows].astype(np.float32), size)
    traces = fft.irfft(spectra * emphasis_at(fft.rfftfreq(size, sketch.dt_s), emphasis), size)[:, :count]
    power = moving_mean(traces**2, round(WINDOW_S / sketch.dt_s))
    at = np.round(np.arange(_moments(sketch)) * STEP_S / sketch.dt_s).astype(int)
    levels: Array = decibels(power[:, at].astype(float)) + 2 * decibels(sketch.peaks[rows, None] + TINY)
    return levels
