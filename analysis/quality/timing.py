"""Trigger errors: from the point's other blows, from neighbouring and reciprocal paths, the air wave and the onset.

A delay that the whole survey shares, such as the time a plate takes to move, is no error.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrivals import SLOWNESS_LIMITS, moveout
from .context import like_paths, likeness, reverse_path
from .measures import Measures
from .repeats import JITTER_S, Witness, same_time
from .robust import median

# Smaller errors are left to the stack, which aligns its blows.
MIN_ERROR_S = 0.005
# With nothing to compare with, waves must come this early or this late: a source has a delay of its own.
LONE_LIMITS_S = (-0.007, 0.025)
MAX_ERROR_S = 0.5
# Paths count as evidence when they match this well, and when this share of them agree this closely.
MIN_CORRELATION = 0.5
MIN_REVERSE_CORRELATION = 0.8
MAJORITY = 0.6
AGREEMENT_S = 0.003
# The air wave alone is believed for errors this large. Wind, and where its first swing is picked, move it a little.
MIN_AIR_ERROR_S = 0.01
# Without a repeat blow, it takes two kinds of evidence to believe an error this small.
MIN_SECONDED_ERROR_S = 0.0065
# From one source point to the next, slowness may change by this share.
GROUND_CHANGE = 0.15
NEAR_TRACES = 6
NEAR_POINTS = 4
MAX_LEAD_S = 0.06


class Lateness(NamedTuple):
    """How much later the waves came than they should, and how that is known."""

    late_s: float = 0.0
    evidence: str = ""


def lateness(blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness]) -> Lateness:
    """`repeats` are the sound blows struck at the same place, in order, this one included."""
    if blow.sweep:
        return Lateness()  # its own force has been divided out, timing and all
    groups = list(dict.fromkeys(tuple(same_time(other, repeats)) for other in repeats))
    errors = {group: _common_error(group, neighbours) if blow.time_zero_is_exact else Lateness() for group in groups}

    def merit(group: tuple[Measures, ...]) -> tuple[bool, int, float]:
        doubt_s = round(_doubt(group[0], neighbours), 3) if len(groups) > 1 else 0.0
        return not errors[group].evidence, len(group), -doubt_s

    standard = max(groups, key=merit)
    common = errors[standard]
    late_s = common.late_s + median([likeness(blow, other).lag_s for other in standard])
    if (blow in standard and not common.evidence) or abs(late_s) < MIN_ERROR_S:
        return Lateness()
    return Lateness(late_s, common.evidence or "the other blows at this point")


def _common_error(group: Sequence[Measures], neighbours: Sequence[Witness]) -> Lateness:
    """The error of blows whose triggers agree. The first and the last must both show it."""
    first = against_survey(group[0], neighbours)
    if abs(first.late_s) < MIN_ERROR_S:
        return Lateness()
    return first if abs(against_survey(group[-1], neighbours).late_s - first.late_s) <= 2 * JITTER_S else Lateness()


def against_survey(blow: Measures, neighbours: Sequence[Witness]) -> Lateness:
    """The error as far as it shows without a repeat blow."""
    others = [witness.blow for witness in neighbours if witness.blow.time_zero_is_exact]
    sound = [other for other in others if not alone(other).evidence]
    standards = sound if len(sound) >= 2 or len(others) < 2 else others
    air_s = blow.air_delay_s - _consensus([other.air_delay_s - alone(other).late_s for other in standards])
    if (paths_s := _from_paths(blow, standards, air_s)) is not None:
        return Lateness(paths_s, "the neighbouring points")
    onset_s = median([like_paths(blow, other).onset_lag_s for other in sound])
    is_seconded = min(abs(air_s), abs(onset_s)) >= MIN_SECONDED_ERROR_S and abs(air_s - onset_s) <= JITTER_S
    if is_seconded or (abs(air_s) >= MIN_AIR_ERROR_S and _onset_allows(blow, air_s)):
        return Lateness(air_s, "the air wave")
    if abs(air_s) < MIN_AIR_ERROR_S:
        return Lateness()
    return alone(blow) if alone(blow).evidence else _from_onsets(blow, sound)


def _from_onsets(blow: Measures, sound: Sequence[Measures]) -> Lateness:
    """Where the ground changes too much for wave trains to match, they still begin on time beside the source."""
    matches = [like_paths(blow, other) for other in sound]
    onset_s = _consensus([match.onset_lag_s for match in matches])
    if len(matches) < 3 or blow.sketch.offsets_m[0] > blow.spacing_m or not abs(onset_s) >= MIN_AIR_ERROR_S:
        return Lateness()
    is_borne_out = abs(median([match.lag_s for match in matches]) - onset_s) <= 0.3 * abs(onset_s)
    is_beyond_ground = abs(onset_s) > 2 * ground_could_give(blow, sound[0])
    return Lateness(onset_s, "the onset near the source") if is_borne_out and is_beyond_ground else Lateness()


def alone(blow: Measures) -> Lateness:
    """An error so large that the record shows it by itself."""
    earliest_s, latest_s = LONE_LIMITS_S
    # A deconvolved sweep is on time, though its wavelet begins before time zero.
    if blow.sweep or -MIN_AIR_ERROR_S <= blow.air_delay_s <= latest_s:
        return Lateness()
    if np.isfinite(blow.air_delay_s) and _onset_allows(blow, blow.air_delay_s):
        return Lateness(blow.air_delay_s, "the air wave")
    at_least_s, likely_s, at_most_s = _onset_range(blow)
    if at_most_s < earliest_s or (at_least_s > 0.4 * latest_s and latest_s < likely_s < MAX_ERROR_S):
        return Lateness(likely_s, "the onset near the source")
    return Lateness()


def _onset_range(blow: Measures) -> tuple[float, float, float]:
    """The least, likeliest and greatest time at which the waves can have left the source."""
    rows = blow.sketch.clear[:NEAR_TRACES]
    arrivals = blow.sketch.arrivals
    # An onset long before its own wave train was picked on noise.
    lead_s = arrivals.peak_s[rows] - arrivals.onset_s[rows] - blow.sketch.slowness * blow.sketch.offsets_m[rows]
    rows = rows[arrivals.is_sharp[rows] & (lead_s < MAX_LEAD_S)]
    if len(rows) < 3:
        return -np.inf, 0.0, np.inf
    offsets_m, onsets_s = blow.sketch.offsets_m[rows], arrivals.onset_s[rows]
    at_most_s, at_least_s = (median((onsets_s - slowness * offsets_m)[:3]) for slowness in SLOWNESS_LIMITS)
    return at_least_s, float(np.clip(moveout(offsets_m, onsets_s)[0], at_least_s, at_most_s)), at_most_s


def _onset_allows(blow: Measures, late_s: float) -> bool:
    at_least_s, _, at_most_s = _onset_range(blow)
    return at_least_s - LONE_LIMITS_S[1] <= late_s <= at_most_s + JITTER_S


def _from_paths(blow: Measures, standards: Sequence[Measures], air_s: float) -> float | None:
    """The lag that most neighbours agree on, if the air wave or else the onsets bear it out."""
    matches = {other: like_paths(blow, other) for other in standards}
    lags_s = {
        other: match.lag_s + alone(other).late_s
        for other, match in matches.items()
        if match.correlation >= MIN_CORRELATION and abs(match.drift_s) <= AGREEMENT_S + 0.02 * abs(match.lag_s)
    }
    reverses = {other: reverse_path(blow, other) for other in standards}
    reverse_lags_s = [
        match.lag_s + alone(other).late_s
        for other, match in reverses.items()
        if match.correlation >= MIN_REVERSE_CORRELATION
    ]
    lag_s = _consensus([*lags_s.values(), *reverse_lags_s]) if len(lags_s) >= 2 else np.nan
    # Points further off stand on other ground: one of the nearest three must be among those that agree.
    near = [other for other in standards[:3] if abs(lags_s.get(other, np.nan) - lag_s) <= AGREEMENT_S]
    if not near or abs(lag_s) < MIN_SECONDED_ERROR_S:
        return 0.0 if near else None
    if np.isfinite(air_s):
        return lag_s if abs(air_s - lag_s) <= 2 * AGREEMENT_S and abs(air_s) >= 0.6 * abs(lag_s) else None
    onset_s = median([matches[other].onset_lag_s + alone(other).late_s for other in lags_s])
    # A change of ground shows as lags that grow from point to point, so the nearest must not say otherwise.
    shares = np.array([lags_s[other] / lag_s for other in standards[:3] if other in lags_s])
    is_gradual = (np.abs(shares) < 0.4).any() or (len(lags_s) < 4 and (shares < 0).any())
    is_borne_out = not is_gradual and abs(onset_s - lag_s) <= max(0.4 * abs(lag_s), AGREEMENT_S)
    return lag_s if is_borne_out and abs(lag_s) > ground_could_give(blow, near[0]) else None


def ground_could_give(blow: Measures, other: Measures) -> float:
    """The lag in s that a change of ground may bring, on the stretch that the two blows' paths do not share."""
    apart_m = float(np.hypot(*(blow.sketch.source - other.sketch.source)))
    return GROUND_CHANGE * blow.sketch.slowness * min(apart_m, float(blow.sketch.offsets_m[0]) + 3 * blow.spacing_m)


def _consensus(values_s: Sequence[float]) -> float:
    """The value that most of at least two agree on; NaN if there is none."""
    known = [value for value in values_s if np.isfinite(value)]
    middle = median(known)
    agreeing = [value for value in known if abs(value - middle) <= AGREEMENT_S]
    return median(agreeing) if len(agreeing) >= max(2, MAJORITY * len(known)) else np.nan


def _doubt(blow: Measures, neighbours: Sequence[Witness]) -> float:
    """How far off the trigger seems, on evidence too thin to repair it by. It decides between blows that disagree."""
    others = [witness.blow for witness in neighbours[:NEAR_POINTS]]
    matches = [like_paths(blow, other) for other in others]
    lag_s = median([match.lag_s for match in matches if match.correlation >= MIN_CORRELATION])
    usual_air_s = np.nan_to_num(_consensus([witness.blow.air_delay_s for witness in neighbours]))
    onset_s = median([match.onset_lag_s for match in matches])
    guesses = blow.air_delay_s - usual_air_s, lag_s, onset_s, _onset_range(blow)[1]
    return next(abs(guess) for guess in guesses if np.isfinite(guess))
