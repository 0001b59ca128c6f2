"""Where a single record says that its source was: the waves come first, and loudest, to the nearest geophones."""

import numpy as np

from ..arrays import Array
from ..gather import Gather
from .robust import TINY, decibels, median
from .sketch import Sketch

TRACES = 10
# Two traces contradict a place when the one that is this many spacings further from it is both earlier and louder.
FURTHER = 0.5
# It must also be further by this share, by which ground may be faster in one direction than in another.
UNEVEN = 0.25
MIN_CONTRADICTIONS = 3
# Another place is believed when it leaves no more than this share of the header's contradictions.
LEFT_SHARE = 0.25
# The source is among the geophones when the loudest is this far above the median. From afar, uneven ground upsets
# the order of a few traces, so this share of all pairs must contradict the header.
FOCUS_DB = 15.0
FAR_SHARE = 0.45
# Round the loudest geophone, the header's place must leave this share of the scatter of the arrival times, and one so
# many stations off must leave no more than this share of that, in times and in levels.
APEX_TRACES = 8
APEX_MISFIT = 0.25
APEX_STATIONS = 0.7
APEX_LEFT_SHARE = 0.6
# Spreading alone puts a geophone beside the source this far above one four times as distant. A fainter apex is that of
# a fast lane from a source far away.
APEX_DB = 6.0


def spacing_of(gather: Gather) -> float:
    """The usual distance from one geophone to the next."""
    gaps_m = np.linalg.norm(np.diff(gather.geometry.receivers[:, :2], axis=0), axis=1)
    return median(gaps_m[gaps_m > 0.01]) if (gaps_m > 0.01).any() else 1.0


def source_elsewhere(sketch: Sketch, spacing_m: float) -> tuple[float, float] | None:
    """The place among the geophones that the waves spread from, if they contradict the header's."""
    if len(sketch.clear) < 6:
        return None
    return _by_order(sketch, spacing_m) or _by_apex(sketch, spacing_m)


def _by_apex(sketch: Sketch, spacing_m: float) -> tuple[float, float] | None:
    """A move of one station upsets the order of few traces, but shifts the apex of both their times and levels."""
    arrivals, clear = sketch.arrivals, sketch.clear
    level_db = decibels(arrivals.power[clear])
    if level_db.max() < median(level_db) + APEX_DB:
        return None
    loudest = sketch.receivers[clear[level_db.argmax()]]
    rows = clear[np.argsort(np.hypot(*(sketch.receivers[clear] - loudest).T), kind="stable")[:APEX_TRACES]]
    near = sketch.receivers[rows]
    places = np.vstack([sketch.source, *(loudest + share * (near[1:3] - loudest) for share in (0, 0.25, 0.5, 0.75))])
    offsets_m = np.hypot(*(places[:, None] - near).transpose(2, 0, 1))
    times = _unexplained(offsets_m, arrivals.peak_s[rows])
    levels = _unexplained(-np.log(offsets_m + 0.3 * spacing_m), decibels(arrivals.power[rows]))
    best = 1 + int(times[1:].argmin())
    is_better = all(each[best] <= APEX_LEFT_SHARE * each[0] for each in (times, levels))
    if is_better and times[0] >= APEX_MISFIT and np.hypot(*(places[best] - sketch.source)) >= APEX_STATIONS * spacing_m:
        return float(places[best, 0]), float(places[best, 1])
    return None


def _unexplained(trends: Array, values: Array) -> Array:
    """The share of the values' scatter that is left by a line that rises with each row of `trends`."""
    trends, values = trends - trends.mean(axis=1, keepdims=True), values - values.mean()
    correlations = trends @ values / (np.linalg.norm(trends, axis=1) * np.linalg.norm(values) + TINY)
    shares: Array = np.sqrt(1 - correlations.clip(0, 1) ** 2)
    return shares


def _by_order(sketch: Sketch, spacing_m: float) -> tuple[float, float] | None:
    arrivals, clear = sketch.arrivals, sketch.clear
    loudest = clear[np.argsort(-arrivals.power[clear])[:3]]
    centre = sketch.receivers[loudest[arrivals.onset_s[loudest].argmin()]]
    rows = np.union1d(clear[np.argsort(np.hypot(*(sketch.receivers[clear] - centre).T))[:TRACES]], clear[:4])
    near, onset_s, level_db = sketch.receivers[rows], arrivals.onset_s[rows], decibels(arrivals.power[rows])
    # Beside the source a wave train's peak means little, and far from it its onset may be on another wave.
    earlier = (onset_s[:, None] < onset_s) | (arrivals.peak_s[rows, None] < arrivals.peak_s[rows]) & (
        onset_s[:, None] <= onset_s + 0.001
    )
    beats = earlier & (level_db[:, None] > level_db)

    pairs = np.argwhere(np.triu(np.hypot(*(near[:, None] - near).transpose(2, 0, 1)) < 1.6 * spacing_m))
    places = np.vstack([sketch.source, near[pairs].mean(axis=1)])
    offsets_m = np.hypot(*(places[:, None] - near).transpose(2, 0, 1))
    further = offsets_m[:, :, None] > offsets_m[:, None] + np.maximum(FURTHER * spacing_m, UNEVEN * offsets_m[:, None])
    contradictions = (further & beats).sum(axis=(1, 2))
    best = 1 + int(
        (2 * contradictions - (further & beats.T).sum(axis=(1, 2)) / further.sum(axis=(1, 2)).clip(1))[1:].argmin()
    )

    nearest_is_beaten = (further[0] & beats)[:, offsets_m[0] < offsets_m[0].min() + 0.3 * spacing_m].any()
    stands_out = level_db.max() >= median(decibels(arrivals.power[clear])) + FOCUS_DB
    needed = (
        MIN_CONTRADICTIONS
        if stands_out and level_db.argmax() in np.argsort(onset_s)[:2]
        else max(10, FAR_SHARE * further[0].sum())
    )
    if nearest_is_beaten and contradictions[0] >= needed and contradictions[best] <= LEFT_SHARE * contradictions[0]:
        return float(places[best, 0]), float(places[best, 1])
    return None
