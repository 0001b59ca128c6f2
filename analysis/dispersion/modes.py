"""Which mode each ridge of one image belongs to.

The fundamental is the slowest, not the strongest. A ridge is a higher mode when a credible one lies beneath it, or
ends at a lower frequency on a course that passes beneath it.
"""

from typing import Literal, TypeAlias

import numpy as np

from .ridges import FEWEST_POINTS, RESOLVED_CELLS, Ridge

Relation: TypeAlias = Literal["above", "below", "same", "unknown"]

# Two ridges further apart in frequency than this ratio are not taken for one mode.
WIDEST_GAP = 1.7
# How far a ridge may miss another's course across a gap: in resolution cells, as a share, and in steepness.
MISS_CELLS, MISS_SHARE, MISS_STEEPNESS = 0.25, 0.025, 0.12
# The evidence, beside a faster ridge's, that makes a slower one credible: if it rules the image anywhere, and if not.
CREDIBLE_SHARE, CREDIBLE_SHARE_IF_HIDDEN = 0.08, 0.25
# A ridge this many times faster than the fundamental is a refracted or guided P wave.
FASTEST_RATIO = 3.0
FEWEST_POINTS_OF_A_HIGHER_MODE = 6
# Modes kiss where the fundamental is at least this steep. A higher mode's course is continued by this ratio at most.
KISS_STEEPNESS, KISS_REACH = 2.3, 2.2


def number_modes(ridges: list[Ridge], modes: int) -> dict[Ridge, int]:
    """The number of each ridge that can be given one under `modes`."""
    left = sorted(ridges, key=lambda ridge: -ridge.evidence)
    relations = {(one, other): relation(one, other) for one in left for other in left if one is not other}
    numbered: dict[Ridge, int] = {}
    for mode in range(modes):
        lowest = [
            one
            for one in left
            if not any(relations[one, other] == "above" and _credible(other, one) for other in left if other is not one)
        ]
        if not lowest:
            break
        chain = _chain(lowest, relations)
        numbered |= dict.fromkeys(chain, mode)
        fundamental = [ridge for ridge, number in numbered.items() if number == 0]
        left = [
            one
            for one in left
            if one not in chain
            and len(one) >= FEWEST_POINTS_OF_A_HIGHER_MODE
            and relations[one, _nearest(one, chain)] == "above"
            and not _too_fast(one, _nearest(one, fundamental))
        ]
    return numbered


def kiss_hz(modes: dict[Ridge, int]) -> float:
    """The frequency under which the fundamental's ridge is in doubt; 0 where there is no sign of that.

    Over a strong contrast, the fundamental and the first higher mode nearly touch, and the ridge passes from one to
    the other without a break. The sign is a higher mode whose course, continued, would cross the fundamental.
    """
    higher = min((one for one in modes if modes[one] == 1), key=lambda one: one.frequency_hz[0], default=None)
    if higher is None:
        return 0.0
    start = higher.part(slice(2 * FEWEST_POINTS))
    centre_hz, wavenumber = np.exp(np.log(start.frequency_hz).mean()), np.exp(np.log(start.wavenumber).mean())
    crossings = [0.0]
    for ridge in (one for one in modes if modes[one] == 0):
        hz = ridge.frequency_hz
        crossed = ridge.wavenumber < wavenumber * (hz / centre_hz) ** max(start.steepness(), 1)
        steep = np.gradient(np.log(ridge.wavenumber), np.log(hz)) > KISS_STEEPNESS
        crossings += hz[
            crossed & steep & (hz < start.frequency_hz[0]) & (KISS_REACH * hz > start.frequency_hz[0])
        ].tolist()
    return max(crossings)


def relation(one: Ridge, other: Ridge) -> Relation:
    """Whether one ridge is a faster mode than the other, a slower one, or the same across a gap."""
    shared = (one.frequency_hz >= other.frequency_hz[0]) & (one.frequency_hz <= other.frequency_hz[-1])
    if shared.any():
        beside = np.interp(one.frequency_hz[shared], other.frequency_hz, other.wavenumber)
        return "above" if np.median(beside - one.wavenumber[shared]) > 0 else "below"
    if one.frequency_hz[0] > other.frequency_hz[0]:
        return _across_gap(other, one)
    opposite: dict[Relation, Relation] = {"above": "below", "below": "above"}
    later = _across_gap(one, other)
    return opposite.get(later, later)


def _across_gap(earlier: Ridge, later: Ridge) -> Relation:
    """The later ridge's relation to the earlier. One mode crosses a gap about as steeply as it runs on either side."""
    end, start = earlier.part(slice(-FEWEST_POINTS, None)), later.part(slice(FEWEST_POINTS))
    span = np.log(start.frequency_hz).mean() - np.log(end.frequency_hz).mean()
    growth = np.log(start.wavenumber).mean() - np.log(end.wavenumber).mean()
    steepness = sorted(max(ridge.steepness(), 0.9) for ridge in (earlier.part(slice(-10, None)), later.part(slice(10))))
    miss = max(MISS_CELLS * end.cell.mean() / end.wavenumber.mean(), MISS_SHARE) + MISS_STEEPNESS * span
    resolved = end.wavenumber[-1] > RESOLVED_CELLS * end.cell.min()
    # Beneath a stiff layer the energy climbs from mode to mode, in steps too small to tell from noise elsewhere.
    climbing = len(earlier) >= 3 * FEWEST_POINTS and earlier.part(slice(-3 * FEWEST_POINTS, None)).steepness() < 0.98
    if climbing and resolved and start.velocity.mean() > end.velocity.mean():
        return "above"
    is_firm = resolved or len(earlier) >= 2 * FEWEST_POINTS
    miss = miss if is_firm else MISS_SHARE
    near = later.frequency_hz[0] <= WIDEST_GAP * earlier.frequency_hz[-1]
    if growth < (steepness[0] if near else 1) * span - miss:
        return "above" if is_firm else "unknown"
    if not near:
        return "unknown"
    return "below" if growth > steepness[1] * span + 2 * miss else "same"


def _credible(slower: Ridge, faster: Ridge) -> bool:
    rules = slower.dominant.sum() >= FEWEST_POINTS - 1
    return slower.evidence >= (CREDIBLE_SHARE if rules else CREDIBLE_SHARE_IF_HIDDEN) * faster.evidence


def _chain(candidates: list[Ridge], relations: dict[tuple[Ridge, Ridge], Relation]) -> list[Ridge]:
    """The best-attested candidate, and those that continue it. A lone ridge at high frequency is not trusted first."""
    best = candidates[0]
    earlier = [one for one in candidates[1:] if relations[one, best] == "unknown" and _credible(one, best)]
    earlier = [one for one in earlier if len(one) >= 2 * FEWEST_POINTS]
    chain = [min([best, *earlier], key=lambda ridge: ridge.frequency_hz[0] / np.sqrt(ridge.evidence))]
    while True:
        joining = [one for one in candidates if one not in chain and relations[one, _nearest(one, chain)] == "same"]
        if not joining:
            return chain
        chain.append(joining[0])


def _nearest(one: Ridge, chain: list[Ridge]) -> Ridge:
    """The ridge that overlaps it most in frequency, or leaves the least gap."""

    def gap(other: Ridge) -> float:
        starts, ends = (one.frequency_hz[0], other.frequency_hz[0]), (one.frequency_hz[-1], other.frequency_hz[-1])
        return float(max(starts) / min(ends))

    return min(chain, key=gap)


def _too_fast(one: Ridge, fundamental: Ridge) -> bool:
    beside = np.interp(one.frequency_hz, fundamental.frequency_hz, fundamental.velocity)
    return bool(np.median(one.velocity / beside) > FASTEST_RATIO)
