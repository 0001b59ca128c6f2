"""A blow without a repeat, struck off the end of the spread, whose waves all come late or all early.

That may be its trigger, the ground, or its position. The neighbouring points agree on the lag unless it is the
ground, and their waves have the shape of this blow's at the distance that it really was.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .arrivals import SOUND_SPEEDS
from .context import like_paths
from .measures import Measures
from .paths import PATHS, match_paths
from .robust import TINY, median
from .sketch import Sketch
from .timing import AGREEMENT_S, MIN_SECONDED_ERROR_S, alone, ground_could_give

STANDARDS = 4
# The nearest paths leave in one direction when the mean of their unit vectors is this long.
ONE_WAY = 0.8
MIN_CORRELATION = 0.3
GOOD_CORRELATION = 0.5
SOUND_SPEED = sum(SOUND_SPEEDS) / 2
MIN_STATIONS = 0.7
# Neighbours agree on a lag within this share of it.
AGREEMENT_SHARE = 0.15
# Moving the source to explain a trigger error spoils the match by more than this. A long move changes the shape of
# the waves so much that allowing for it must improve the match.
MIN_GAIN = -0.01
FREE_STATIONS = 2.0
GAIN_PER_STATION = 0.03
# So many times what the ground could give is a fault, whichever one it is.
BEYOND_GROUND = 2.5


def move_along_paths(blow: Measures, neighbours: Sequence[Measures], is_retimed: bool) -> float | None:
    """How many metres further from the geophones it seems to have been struck, if it does."""
    sketch = blow.sketch
    away = ((sketch.source - sketch.receivers) / (sketch.offsets_m[:, None] + TINY))[:PATHS].mean(axis=0)
    if blow.sweep or not blow.time_zero_is_exact or np.hypot(*away) < ONE_WAY or not sketch.slowness:
        return None
    standards = [other for other in neighbours if other.time_zero_is_exact][:STANDARDS]
    return _by_sound(blow, standards) or _by_shape(blow, standards, away / np.hypot(*away), is_retimed)


def _by_sound(blow: Measures, standards: Sequence[Measures]) -> float | None:
    """Sound that is late does not blame the ground; and no trigger parts it from the ground's waves."""
    air_s = blow.air_delay_s - median([other.air_delay_s for other in standards])
    behind_s = median(
        [
            like_paths(blow, other).lag_s - blow.air_delay_s + other.air_delay_s
            for other in standards
            if like_paths(blow, other).correlation >= GOOD_CORRELATION
        ]
    )
    if not abs(air_s) >= MIN_SECONDED_ERROR_S:
        return None
    move_m = SOUND_SPEED * air_s
    due_s = move_m * blow.sketch.slowness - air_s
    is_apart = abs(behind_s) > max(AGREEMENT_S, ground_could_give(blow, standards[0]))
    return move_m if is_apart and abs(due_s) > AGREEMENT_S and behind_s / due_s > 0.6 else None


def _by_shape(blow: Measures, standards: Sequence[Measures], away: Array, is_retimed: bool) -> float | None:
    sketch = blow.sketch
    lags_s = {
        other: like_paths(blow, other).lag_s + alone(other).late_s
        for other in standards
        if like_paths(blow, other).correlation >= MIN_CORRELATION
    }
    lag_s = median(list(lags_s.values()))
    within_s = max(AGREEMENT_S, AGREEMENT_SHARE * abs(lag_s))
    agreeing = [other for other, each_s in lags_s.items() if abs(each_s - lag_s) <= within_s]
    if len(agreeing) < max(2, 0.75 * len(lags_s)):
        return None
    move_m, ground_s = lag_s / sketch.slowness, ground_could_give(blow, agreeing[0])
    # The nearest point stands on the likest ground. If it has no such lag, the ground is changing.
    is_gradual = standards[0] in lags_s and lags_s[standards[0]] / (lag_s + TINY) < 0.5
    if is_gradual or abs(lag_s) < max(MIN_SECONDED_ERROR_S, ground_s, MIN_STATIONS * blow.spacing_m * sketch.slowness):
        return None

    if -move_m > sketch.offsets_m[0] and _comes_from_outside(sketch):
        return None

    # Sound does not feel the ground: it is late by nothing, by the time it takes over the move, or by all the lag.
    air_s = blow.air_delay_s - median([other.air_delay_s - alone(other).late_s for other in standards])
    as_ground, as_move, as_trigger = np.abs(air_s - np.array([0, move_m / SOUND_SPEED, lag_s]))
    if min(as_ground, as_trigger) < as_move - AGREEMENT_S / 2:
        return None
    if as_move < min(as_ground, as_trigger) - AGREEMENT_S or (not is_retimed and abs(lag_s) > BEYOND_GROUND * ground_s):
        return move_m

    moved = sketch.struck_at(sketch.source + move_m * away)
    matches = {other: match_paths(moved, other.sketch, blow.spacing_m, blow.push) for other in agreeing}
    gains = [
        match.correlation - like_paths(blow, other).correlation for other, match in matches.items() if match.correlation
    ]
    stations = abs(move_m) / blow.spacing_m
    return move_m if median(gains) >= MIN_GAIN + GAIN_PER_STATION * max(0, stations - FREE_STATIONS) else None


def _comes_from_outside(sketch: Sketch) -> bool:
    """Whether the waves pass the two nearest geophones in turn, so that the source was not between them."""
    rows = sketch.clear[:2]
    return bool(np.all(np.diff(sketch.arrivals.peak_s[rows]) > 0.6 * sketch.slowness * np.diff(sketch.offsets_m[rows])))
