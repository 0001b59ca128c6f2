"""Records with no blow in them, or with more noise than their fellows."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from .context import Context, Finding, like_paths, likeness, per_pair
from .levels import HOP_S
from .measures import Measures
from .repeats import JITTER_S, Witness, burst_against, is_heard, struck_apart
from .robust import decibels, median, medians
from .swell import find_swell, over_neighbour, over_repeat
from .timing import alone

RECORDS_EACH_SIDE = 4
# On real sites the noise of good blows differs by up to 5 dB.
NOISY_DB = 7.0
BURST_DB = 9.0
# A noisy blow that still stands this clear is worth keeping when its point has no quieter one.
CLEAR_DB = 30.0
# Trace by trace, good real blows stand up to 9.5 dB above their fellows for a moment.
SWELL_DB = 12.0
SWELL_STANDARDS = 3
# A burst this far below the blow is harmless. Without a better blow, a louder one is borne.
BURST_CLEAR_DB = 25.0
LONE_BURST_CLEAR_DB = 20.0
# A record this much weaker than the survey's blows, and like none of them, holds something other than a blow.
FAINT_DB = 15.0
# The correlation that shows a faint blow under the noise. Chance gives a third of it.
FAINT_CORRELATION = 0.2


def is_silent(blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness]) -> bool:
    """Whether no blow is to be seen in the record."""
    alike = [likeness(blow, other) for other in repeats if other is not blow]
    for each in alike:
        on_time = abs(each.lag_s) <= JITTER_S
        if each.correlation * each.allowed >= (1 if on_time else 2.5) * FAINT_CORRELATION:
            return False
    if not is_heard(blow):
        return True
    matches = [like_paths(blow, witness.blow) for witness in neighbours]
    gain_db = median([each.gain_db for each in alike] or [match.gain_db for match in matches])
    return gain_db < -FAINT_DB and not any(match.correlation >= 0.6 for match in matches)


@per_pair
def noise_over(one: Measures, other: Measures) -> Array:
    """By how many dB the first has more steady noise, channel by channel: in each band, and last at its opening."""
    _, rows, other_rows = np.intersect1d(one.sketch.channels, other.sketch.channels, return_indices=True)
    # The far traces stay quiet the longest.
    far = np.argsort(-np.minimum(one.sketch.offsets_m[rows], other.sketch.offsets_m[other_rows]))[
        : max(12, len(rows) // 2)
    ]
    rows, other_rows = rows[far], other_rows[far]
    first, second = (np.column_stack([blow.loudness.noise_db, blow.loudness.opening_db]) for blow in (one, other))
    return medians(first[rows] - second[other_rows]) if len(rows) >= 3 else medians(first) - medians(second)


def steady_noise(blow: Measures, context: Context) -> Finding | None:
    """Noise throughout, against the records made just before and after, in the bands that carry their signal."""
    others = context.around(blow, RECORDS_EACH_SIDE)
    if not others:
        return None
    shares = _signal_shares(blow, others)
    *bands_db, opening_db = medians([noise_over(blow, other) for other in others])
    excess_db = float(shares @ bands_db)
    # Waves that fill a record pass for noise, but they are not there when it opens; unless the trigger was late,
    # and then the blow stands out as well as ever.
    heard = [other for other in others if is_heard(other)]
    usual_db = median([other.loudness.stand_db for other in [each for each in heard if each in context.point] or heard])
    if not (excess_db >= NOISY_DB and opening_db >= NOISY_DB / 2) or blow.loudness.stand_db > usual_db - 1:
        return None
    has_better = any(
        noise_over(blow, other)[:-1] @ shares > NOISY_DB / 2 and is_heard(other) for other in context.point
    )
    return _noise(
        f"{excess_db:.0f} dB more noise than in the records around it",
        has_better or blow.loudness.far_snr_db < CLEAR_DB,
    )


def burst(blow: Measures, late_s: float, heard: Sequence[Measures], neighbours: Sequence[Witness]) -> Finding | None:
    """Noise on most of the spread for a moment: what a repeat blow leaves unexplained, or the others are without."""
    peers = [other for other in heard if other is not blow]
    if peers and (found := burst_against(blow, max(peers, key=lambda other: likeness(blow, other).coherence))):
        return _noise(f"A burst of noise at {found.time_s:.2f} s", rejects=True)
    # A record from somewhere else, whatever its header says, is no standard for the time at which waves pass.
    repeats = [other for other in peers if not struck_apart(blow, other)]
    others = repeats or [witness.blow for witness in neighbours]
    moments = _loud_moment(blow, late_s, others, bool(repeats)), _swell(blow, late_s, others, bool(repeats))
    time_s, clear_db = min(moments, key=lambda each: each[1])
    if clear_db > BURST_CLEAR_DB:
        return None
    return _noise(f"A burst of noise at {time_s:.2f} s", rejects=bool(repeats) or clear_db < LONE_BURST_CLEAR_DB)


def _swell(blow: Measures, late_s: float, others: Sequence[Measures], are_repeats: bool) -> tuple[float, float]:
    """Like `_loud_moment`, trace by trace, which also works while the waves are crossing the spread."""
    if are_repeats:
        excesses_db = [_over_repeat(blow, other) for other in others[:SWELL_STANDARDS]]
    elif len(others) >= 2:
        excesses_db = [
            over_neighbour(blow.sketch, other.sketch, late_s - alone(other).late_s, blow.spacing_m)
            for other in others[:SWELL_STANDARDS]
        ]
    else:
        return 0.0, np.inf
    swell = find_swell(blow.sketch, excesses_db)
    return swell.time_s, swell.clear_db if swell.rise_db >= SWELL_DB else np.inf


@per_pair
def _over_repeat(one: Measures, other: Measures) -> Array:
    return over_repeat(one.sketch, other.sketch, likeness(one, other).lag_s).astype(np.float16)


def _loud_moment(blow: Measures, late_s: float, others: Sequence[Measures], are_repeats: bool) -> tuple[float, float]:
    """When the quieter traces are far louder than the others' are, and by how many dB the blow stands above that."""
    if not others:
        return 0.0, np.inf
    shares, times_s = _signal_shares(blow, others), blow.loudness.times_s
    own_db = blow.loudness.hush_at(times_s, shares)
    floor_db = float(decibels(10 ** (np.nan_to_num(medians(blow.loudness.noise_db)) / 10) @ shares))
    if own_db.max() < floor_db + BURST_DB:
        return 0.0, np.inf
    curves_db = []
    for other in others:
        lag_s = likeness(blow, other).lag_s if are_repeats else late_s
        curves_db.append(
            other.loudness.hush_at(times_s - lag_s + HOP_S * np.array([[-1], [0], [1]]), shares).max(axis=0)
        )
    usual_db = np.maximum(medians(curves_db) if are_repeats else np.max(curves_db, axis=0), floor_db)
    # A stronger blow is louder wherever waves are passing. Without a repeat, only close neighbours can say how loud.
    is_passing = usual_db > floor_db + BURST_DB / 1.5
    can_tell = are_repeats
    if not are_repeats:
        crossing_m = median(blow.sketch.offsets_m)
        is_passing |= (times_s > late_s - 0.08) & (
            times_s < late_s + 0.15 + 1.6 * others[0].sketch.slowness * crossing_m
        )
        can_tell = len(others) >= 4 and np.hypot(*(others[1].sketch.source - blow.sketch.source)) < 0.4 * crossing_m
    allowance_db = max(0.0, median((own_db - usual_db)[is_passing])) if can_tell else np.inf
    excess_db = own_db - usual_db - np.where(is_passing, allowance_db, 0)
    worst = int(excess_db.argmax())
    clear_db = blow.loudness.snr_db - (own_db[worst] - floor_db)
    return float(times_s[worst]), clear_db if excess_db[worst] >= BURST_DB else np.inf


def _signal_shares(blow: Measures, others: Sequence[Measures]) -> Array:
    shares: Array = np.mean([other.loudness.shares for other in [*filter(is_heard, others)] or [blow]], axis=0)
    return shares


def _noise(what: str, rejects: bool) -> Finding:
    if rejects:
        return Finding("noise", f"{what}. Wait for quiet and hit again.")
    return Finding("noise", f"{what}, but the blow stands well above it.", rejects=False)
