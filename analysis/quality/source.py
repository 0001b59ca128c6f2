"""Faults of the source itself: a second hit, a weak or odd blow, a poor sweep, a stack that was not cleared."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from .context import Context, Finding, like_paths, likeness, per_pair, same_channels
from .echo import LONE_STEP_S, Echo
from .measures import Measures
from .repeats import Witness
from .robust import median, medians, quantile

MIN_ECHO = 0.18
# A plate that is bedding in changes the first 35 ms of the wavelet much as a quick bounce would. An echo that
# quick must explain most of the difference between two blows; a later one need not.
QUICK_S = 0.035
MIN_CERTAINTY = {"quick": 0.72, "late": 0.4}
# In a single record, the ground's own reverberation shows as an echo up to this delay.
REVERBERATION_S = 0.1
# Up to this delay, the shape of the wavelet alone gives echoes of this size.
WAVELET_S = 0.06
WAVELET_RIPPLE = 0.12
OVER_REVERBERATION = 3.2
# On real ground one point rings up to 3.5 times as much as the median of its neighbours.
OVER_TYPICAL = 8.0
LONE_STANDARD_ERRORS = 5.0
WEAK_DB = 8.0
# From point to point the ground changes the amplitude too.
WEAK_POINT_DB = 14.0
ODD_CORRELATION = 0.65
WEAK_SWEEP_DB = 6.0
# Harmonics are distortion when they reach this share of the sweep, and this many times the other sweeps' share.
DISTORTION = 0.35
DISTORTION_RATIO = 1.6
BROKEN_SHARE = 0.08
# A record is too short when it cuts off the waves on this share of its traces.
CUT_OFF_SHARE = 0.2


def second_hit(blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness]) -> Finding | None:
    if blow.sweep:
        return None
    echoes = sorted(_echo_against(blow, other) for other in repeats if other is not blow)
    echo = echoes[len(echoes) // 2] if echoes else Echo()
    if echo.size < MIN_ECHO:
        # Blows that all bounce alike show nothing against each other.
        echo = _lone_echo(blow, [witness.blow for witness in neighbours], has_repeats=bool(echoes))
    if echo.size < MIN_ECHO:
        return None
    side = "after" if echo.delay_s > 0 else "before"
    what = f"second hit of {100 * echo.size:.0f} %, {1e3 * abs(echo.delay_s):.0f} ms {side} the main one"
    if not echo.certainty:
        return Finding("double-hit", f"Perhaps a {what}: another blow would tell.", rejects=False)
    return Finding("double-hit", f"A {what}. Catch the hammer on the rebound and hit again.")


def _echo_against(blow: Measures, other: Measures) -> Echo:
    """The other blow's echo, seen from this side, can look like one of this blow's own, but explains less."""
    alike = likeness(blow, other)
    needed = MIN_CERTAINTY["quick" if abs(alike.echo.delay_s) < QUICK_S else "late"]
    rival = alike.other_echo.certainty if alike.other_echo.size >= MIN_ECHO else 0.0
    return alike.echo if alike.echo.certainty >= max(needed, rival) else Echo()


def _lone_echo(blow: Measures, neighbours: Sequence[Measures], has_repeats: bool) -> Echo:
    """The strongest echo beyond what the neighbouring points have too, which is the ground's or this source's way.

    Its certainty is 0 where it may yet be reverberation, which changes from point to point.
    """
    sizes, errors = blow.echoes.astype(float)
    delays_s = LONE_STEP_S * np.arange(len(sizes))
    quick = delays_s < REVERBERATION_S
    usual = nearby = np.where(quick, MIN_ECHO, 0.0)
    reverberation = np.inf
    if others := [other.echoes[0].astype(float) for other in neighbours[:5]]:
        # A weight that always bounces does not always take the same time over it.
        usual, nearby = (medians(maximum_filter1d(np.maximum(others, 0), width, axis=1)) for width in (7, 31))
        reverberation = np.inf if has_repeats else float(quantile([other[quick].max() for other in others], 0.7))
    excess = np.where(sizes - usual >= np.maximum(MIN_ECHO, LONE_STANDARD_ERRORS * errors), sizes - usual, 0)
    best = int(excess.argmax())
    # Strong reverberation has overtones at later delays.
    rings = not others and sizes[quick].max() > sizes[best]
    if delays_s[best] < WAVELET_S:
        reverberation = max(reverberation, WAVELET_RIPPLE)
    # Where most points show next to no reverberation, neither this ground nor this wavelet makes echoes.
    if len(others) >= 3 and not has_repeats:
        typical = median([other[quick].max() for other in others])
        reverberation = min(reverberation, OVER_TYPICAL * typical / OVER_REVERBERATION)
    is_certain = (
        sizes[best] >= (OVER_REVERBERATION * reverberation if quick[best] else nearby[best] + MIN_ECHO) and not rings
    )
    if not excess[best] or (has_repeats and not is_certain):
        return Echo()
    return Echo(float(sizes[best]), float(delays_s[best]), float(is_certain))


def weak_blow(blow: Measures, repeats: Sequence[Measures], neighbours: Sequence[Witness]) -> Finding | None:
    gains_db, limit_db = [likeness(blow, other).gain_db for other in repeats if other is not blow], WEAK_DB
    if not gains_db and len(neighbours) >= 2:
        gains_db, limit_db = [like_paths(blow, witness.blow).gain_db for witness in neighbours], WEAK_POINT_DB
    if blow.sweep or not median(gains_db) <= -limit_db:
        return None
    return Finding("weak", f"{-median(gains_db):.0f} dB weaker than the other blows.", rejects=False)


def is_odd(blow: Measures, repeats: Sequence[Measures]) -> bool:
    """Whether its wavelet is unlike that of every other blow, though they are like each other."""

    def best_match(one: Measures) -> float:
        return max(likeness(one, other).correlation for other in repeats if other is not one)

    if len(repeats) < 2 or best_match(blow) >= ODD_CORRELATION:
        return False
    others = [other for other in repeats if other is not blow]
    if len(others) == 1:
        return likeness(blow, others[0]).gain_db < 0
    return max(map(best_match, others)) >= ODD_CORRELATION


def cut_short(blow: Measures) -> Finding | None:
    if blow.loudness.cut_off < CUT_OFF_SHARE:
        return None
    text = f"The record ends before the slowest waves have passed {100 * blow.loudness.cut_off:.0f} % of the geophones."
    return Finding("short", f"{text} Record for longer.", rejects=False)


def poor_sweep(blow: Measures, context: Context) -> list[Finding]:
    """Dividing by the ground force makes up for a weak or distorted sweep, but not for frequencies never swept."""
    own = blow.sweep
    if own is None:
        return []
    others = [other.sweep for other in context.around(blow, 4) if other.sweep]
    found = []
    lost = max(
        own.lost, 1 - own.on_s / median([other.on_s for other in others]) if others and not own.distortion else 0
    )
    if lost >= BROKEN_SHARE:
        found.append(Finding("broken-sweep", f"The sweep broke off: {100 * lost:.0f} % of it is missing. Sweep again."))
    if (weaker_db := median([other.level_db for other in others]) - own.level_db) >= WEAK_SWEEP_DB:
        text = (
            f"The ground force is {weaker_db:.0f} dB below the other sweeps'. Check the drive level and the baseplate."
        )
        found.append(Finding("weak-sweep", text, rejects=False))
    usual = median([other.distortion for other in others]) if others else DISTORTION
    if not found and own.distortion >= max(DISTORTION, DISTORTION_RATIO * usual):
        text = f"The ground force has {100 * own.distortion:.0f} % distortion. Reseat the baseplate or lower the drive."
        found.append(Finding("distorted-sweep", text, rejects=False))
    return found


@per_pair
def contains(later: Measures, earlier: Measures) -> bool:
    """Whether an instrument's stack holds an earlier file's blows: it then holds that file's very noise."""
    if later.blows <= earlier.blows or later.grain.shape != earlier.grain.shape or not same_channels(later, earlier):
        return False
    shared = median((later.grain.astype(float) * earlier.grain).sum(axis=1))
    return abs(shared) >= max(0.15, 0.6 * np.sqrt(earlier.blows / later.blows))
