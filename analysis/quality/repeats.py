"""Which blows of a point repeat each other, and which one stands for it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .bursts import Burst, find_burst
from .context import Context, likeness, per_pair
from .measures import Measures
from .moves import move_signs
from .paths import match_moved

# Steady noise alone reaches about 8 dB.
HEARD_DB = 12.0
# Good triggers repeat within this.
JITTER_S = 0.004
# Real repeats keep `in_step` above 0.99 and `coherence` above 0.95, even where they correlate at 0.3.
MIN_IN_STEP = 0.96
MIN_COHERENCE = 0.86
# Below this, noise leaves too little of two blows to say whether they repeat.
MIN_ALLOWED = 0.45
# A trigger error alone leaves this much of the coherence as plain correlation.
MIN_UNDISPERSED = 0.86
SOFT_BLOW_DB = 9.0
# A smaller lag than this is no move that could be told from the plate bedding in.
SMALL_MOVE_S = 0.003
AIR_PRECISION_S = 0.006
# The nearest traces must fade by this many standard errors; by twice as many to outweigh the fast waves.
FADE_ERRORS = 3.0
# A burst lifts the quieter traces by this much. It takes the second to excuse blows that seem to be from two places.
BURST_RISE_DB = 4.0
PLAIN_BURST_RISE_DB = 12.0


class Witness(NamedTuple):
    """The blow that stands for a neighbouring point: its polarity there, and how many blows it speaks for."""

    blow: Measures
    polarity: int
    support: int


def is_heard(blow: Measures) -> bool:
    return blow.loudness.contrast_db >= HEARD_DB


@per_pair
def burst_against(one: Measures, other: Measures) -> Burst | None:
    """A burst of noise that the first blow has and its repeat lacks."""
    alike = likeness(one, other)
    # A burst in either blow spoils the match of both. It belongs to the one that rises further above the other.
    times_s, shares = one.loudness.times_s, (one.loudness.shares + other.loudness.shares) / 2
    louder_db = one.loudness.hush_at(times_s, shares) - other.loudness.hush_at(times_s - alike.lag_s, shares)
    if alike.allowed < MIN_ALLOWED or louder_db.max() < max(BURST_RISE_DB, -louder_db.min()):
        return None
    burst = find_burst(one.sketch, other.sketch, alike.lag_s)
    rise_db = louder_db[np.abs(times_s - burst.time_s) < 0.07].max(initial=0) if burst else 0.0
    is_in_place = burst and burst.spares_loudest and alike.in_step >= MIN_IN_STEP
    # A move makes each blow the louder at some time; a burst only one.
    return (
        burst if rise_db >= (BURST_RISE_DB if is_in_place else PLAIN_BURST_RISE_DB - min(louder_db.min(), 0)) else None
    )


@per_pair
def struck_apart(one: Measures, other: Measures) -> bool:
    """Whether two blows into the same geophones were struck at different places."""
    if one.checksum > other.checksum:
        return struck_apart(other, one)
    alike = likeness(one, other)
    if alike.allowed < MIN_ALLOWED or len(one.sketch.clear) < 4:
        return False
    is_whole = not (misses_start(one, other, alike.lag_s) or misses_start(other, one, -alike.lag_s))
    if alike.in_step < MIN_IN_STEP or (is_whole and alike.coherence < MIN_COHERENCE):
        return bool(one.seems_at) != bool(other.seems_at) or not (
            burst_against(one, other) or burst_against(other, one)
        )
    return abs(alike.lag_s) > SMALL_MOVE_S and one.time_zero_is_exact and _moved_along_line(one, other)


def misses_start(one: Measures, other: Measures, lag_s: float, share: float = 0.2) -> bool:
    """Whether a trigger so late would have cut the waves from over this share of the first blow's traces."""
    return bool(np.mean(other.sketch.arrivals.peak_s + lag_s < one.sketch.t0_s + 0.02) > share)


def _moved_along_line(one: Measures, other: Measures) -> bool:
    """Off the end of a line, a move delays every trace alike, as a trigger error does. But it delays the fast waves
    less, disperses the slow ones, and fades the nearest traces most."""
    alike = likeness(one, other)
    signs = move_signs(one.sketch, other.sketch, alike.lag_s, alike.polarity, one.spacing_m)
    if signs.fast_waves == "apart" or abs(alike.lag_s) <= JITTER_S:
        return signs.fast_waves == "apart"
    if bool(one.seems_at) != bool(other.seems_at) and signs.fast_waves == "unclear":
        return True
    behind_s = np.sign(alike.lag_s) * (alike.lag_s - one.air_delay_s + other.air_delay_s)
    if max(AIR_PRECISION_S, 0.3 * abs(alike.lag_s)) < behind_s <= abs(alike.lag_s):
        return True
    if signs.fast_waves == "together" or signs.fade_errors >= FADE_ERRORS:
        return signs.fade_errors >= FADE_ERRORS * (2 if signs.fast_waves == "together" else 1)
    has_echo = max(alike.echo.certainty, alike.other_echo.certainty) > 0.7
    is_whole = not (misses_start(one, other, alike.lag_s) or misses_start(other, one, -alike.lag_s))
    is_dispersed = alike.correlation < MIN_UNDISPERSED * alike.coherence and not has_echo
    # A softer blow is later and longer too, but it is also much weaker.
    if is_whole and is_dispersed and abs(alike.gain_db) < SOFT_BLOW_DB:
        return True
    return is_whole and _matches_moved(one, other)


def _matches_moved(one: Measures, other: Measures) -> bool:
    """Whether the traces match better when each is paired with the one so many stations on."""
    alike, first, second = likeness(one, other), one.sketch, other.sketch
    stations = alike.lag_s / max(first.slowness * one.spacing_m, 1e-4)
    counts = {round(stations), round(1.3 * stations)} - {0} if len(first.channels) == len(second.channels) else set()
    matches = (match_moved(first, second, count, one.push) for count in counts)
    return any(
        each.correlation > alike.correlation + 0.02 and abs(each.lag_s) < abs(alike.lag_s) / 2 for each in matches
    )


def same_place(blow: Measures, blows: Sequence[Measures]) -> list[Measures]:
    """Those among the blows that were struck where this one was.

    The signs of a move along a line are slight, so blows that repeat each other exactly pool theirs.
    """

    def exact_repeats(one: Measures) -> list[Measures]:
        return [other for other in same_time(one, blows) if other is one or not struck_apart(one, other)]

    own = exact_repeats(blow)

    def is_apart(other: Measures) -> bool:
        if abs(likeness(blow, other).lag_s) <= JITTER_S:
            return other not in own
        votes = [struck_apart(first, second) for first in own for second in exact_repeats(other) if first is not second]
        return 2 * sum(votes) >= len(votes) + (len(votes) == 2)

    return [other for other in blows if not is_apart(other)]


def same_time(blow: Measures, blows: Sequence[Measures]) -> list[Measures]:
    """Those among the blows whose trigger agrees with this one's."""
    return [other for other in blows if abs(likeness(other, blow).lag_s) <= JITTER_S]


def witnesses(context: Context) -> list[Witness]:
    """For each neighbouring point, the first of the blows that most of its others agree with."""
    found = []
    for blows in context.neighbours:
        if heard := [blow for blow in blows if is_heard(blow)]:
            places = [same_place(blow, heard) for blow in heard]
            best = max(range(len(heard)), key=lambda index: len(same_time(heard[index], places[index])))
            found.append(Witness(heard[best], likeness(heard[best], places[best][0]).polarity, len(places[best])))
    return found
