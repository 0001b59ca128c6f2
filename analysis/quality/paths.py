"""How blows at different places compare, along paths of the same length or the same path reversed."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .likeness import Push, best_lag
from .robust import decibels, median
from .sketch import Sketch, shared_spectra

# Short paths are used, since the ground between two source points has the least time to tell on them.
PATHS = 16
MIN_PATHS = 4


class PathMatch(NamedTuple):
    """One blow against another.

    lag_s        how much later its waves come, over paths of the same length
    drift_s      how much that differs between the shorter and the longer paths: a trigger error does not
    onset_lag_s  the same lag, from where the wave trains begin
    """

    lag_s: float = np.nan
    polarity: int = 1
    correlation: float = 0.0
    drift_s: float = np.nan
    onset_lag_s: float = np.nan
    gain_db: float = np.nan


def match_paths(one: Sketch, other: Sketch, spacing_m: float, push: Push) -> PathMatch:
    """Pairs each of the nearest traces with the other blow's of the same offset that lies closest to it."""
    rows, choices = _sound(one), _sound(other)
    rows = rows[np.argsort(one.offsets_m[rows].round(2), kind="stable")]
    if min(len(rows), len(choices)) < MIN_PATHS:
        return PathMatch()
    longer_m = one.offsets_m[rows, None] - other.offsets_m[choices]
    apart = (one.source + one.receivers[rows])[:, None] - (other.source + other.receivers[choices])
    partners = (np.abs(longer_m) + 0.05 * np.hypot(apart[..., 0], apart[..., 1]) / 2).argmin(axis=1)
    close = np.flatnonzero(np.abs(longer_m[np.arange(len(rows)), partners]) <= 0.55 * spacing_m)[:PATHS]
    return _match(one, other, rows[close], choices[partners[close]], push) if len(close) >= MIN_PATHS else PathMatch()


def match_reverse_path(one: Sketch, other: Sketch, spacing_m: float, push: Push) -> PathMatch:
    """Where each blow was struck beside a geophone of the other, the two traces between them must be the same."""
    rows = []
    for sketch, far_end in ((one, other.source), (other, one.source)):
        usable = _sound(sketch)
        beside = usable[np.hypot(*(sketch.receivers[usable] - far_end).T) <= 0.25 * spacing_m]
        if not len(beside):
            return PathMatch()
        rows.append(beside[:1])
    return _match(one, other, rows[0], rows[1], push)


def match_moved(one: Sketch, other: Sketch, stations: int, push: Push) -> PathMatch:
    """As if the first blow had been struck so many stations further off the end of the line than the other."""
    rows = np.flatnonzero(one.purity > 0.3)
    rows = rows[(rows + stations >= 0) & (rows + stations < len(other.purity))]
    rows = rows[other.purity[rows + stations] > 0.3]
    return _match(one, other, rows, rows + stations, push, level=False) if len(rows) >= MIN_PATHS else PathMatch()


def _sound(sketch: Sketch) -> Array:
    rows: Array = sketch.clear[~sketch.clipped[sketch.clear]]
    return rows


def _match(one: Sketch, other: Sketch, rows: Array, other_rows: Array, push: Push, level: bool = True) -> PathMatch:
    """`level` takes out the delay that is due to what difference in offset remains."""
    frequencies, first, second = shared_spectra(one, other, rows, other_rows)
    due_s = level * (one.offsets_m[rows] - other.offsets_m[other_rows]) * (one.slowness + other.slowness) / 2
    phases = np.outer(2 * np.pi * due_s, frequencies).astype(np.float32)
    products = first * second.conj() * (np.cos(phases) + 1j * np.sin(phases))
    allowed = np.sqrt(one.purity[rows] * other.purity[other_rows]).sum()
    lag_s, polarity, correlation = best_lag(frequencies, products.sum(axis=0) / allowed, push)
    halves = np.array_split(polarity * products, 2) if len(rows) > 1 else [polarity * products] * 2
    near_s, far_s = (best_lag(frequencies, half.sum(axis=0), "down")[0] for half in halves)
    onsets_s = one.arrivals.onset_s[rows] - other.arrivals.onset_s[other_rows] - due_s
    gain_db = median(decibels(one.arrivals.power[rows] / other.arrivals.power[other_rows]))
    return PathMatch(lag_s, polarity, correlation, far_s - near_s, median(onsets_s), gain_db)
