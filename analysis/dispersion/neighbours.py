"""Ridges followed from window to window: the neighbours vote on which mode each one is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from .modes import WIDEST_GAP, relation
from .picks import UNNUMBERED, Picks
from .ridges import FEWEST_POINTS, Ridge
from .spectra import LATTICE_HZ

MOST_NEIGHBOURS = 12
# Two windows show the same ridge where they agree within this many resolution cells, or this share.
SAME_CELLS, SAME_SHARE = 0.5, 0.04
# A ridge whose best mode wins less of the vote than this is left out: a gap is better than a jump.
CLEAR_MAJORITY = 0.6
# A ridge that no neighbour shows is kept only if it holds this share of its window's power.
STRONG_ALONE = 0.3
# Waves within this many of a window's resolution cells make one ridge in it.
BLURRED_CELLS = 1.5
NEARLY_ALL = 0.9
# A wave that ruled the image has faded within this ratio of frequency.
FADING_RATIO = 1.4


def neighbours_of(centres: Array, reach_m: float) -> list[list[int]]:
    """For each window, others within reach of its centre, spread from the nearest to the farthest."""
    neighbours = []
    for own, near in enumerate(KDTree(centres).query_ball_point(centres, reach_m, return_sorted=True)):
        others = np.array([other for other in near if other != own], int)
        order = np.argsort(np.linalg.norm(centres[others] - centres[own], axis=1).round(2), kind="stable")
        neighbours.append(others[order][:: max(-(-len(others) // MOST_NEIGHBOURS), 1)].tolist())
    return neighbours


def reconcile(own: Picks, neighbours: Sequence[Picks], aperture_m: float) -> Picks:
    """A window's picks with the modes that it and its neighbours agree on. All must lie on the lattice."""
    others = Picks.joined(neighbours)
    others = others.select(others.mode != UNNUMBERED)
    voted = []
    for branch in own.branches():
        votes = _votes(branch, others, aperture_m, max(own.mode.max(), others.mode.max(initial=0)) + 1)
        seconded = votes.sum() > 0.2 * branch.strength.sum()
        if branch.mode[0] != UNNUMBERED:
            votes[branch.mode[0]] += branch.strength.sum()
            seconded |= len(neighbours) < 2 or branch.strength.mean() > STRONG_ALONE
        if seconded and votes.max() >= CLEAR_MAJORITY * votes.sum():
            voted.append((votes.max(), replace(branch, mode=np.full(len(branch), votes.argmax()))))
    kept: list[Picks] = []
    for _, branch in sorted(voted, key=lambda vote: -vote[0]):
        free = _unclaimed(branch, kept)
        if len(free) >= FEWEST_POINTS and not any(_clash(free, one, aperture_m) for one in kept):
            kept.append(free)
    return Picks.joined(kept)


def unresolved_ceiling(whole: Picks, whole_m: float, windows: Sequence[Picks], window_m: float) -> Array | None:
    """The velocity, at each lattice frequency, above which a window's ridge is not the fundamental. Mostly None.

    The whole spread may part a weak fundamental from a stronger, faster wave that the short windows blur into one
    ridge. If hardly a window shows the slower one, it is no patch of slower ground, and they all follow the faster.
    `whole_m` and `window_m` are the apertures.
    """
    slow = whole.velocity_at(LATTICE_HZ)
    fast = whole.velocity_at(LATTICE_HZ, 1)
    seen = np.array([window.velocity_at(LATTICE_HZ) for window in windows]).reshape(-1, len(LATTICE_HZ))
    between, picked = 2 / (1 / slow + 1 / fast), np.isfinite(seen).sum(axis=0)
    blurred = LATTICE_HZ * (1 / slow - 1 / fast) < BLURRED_CELLS / window_m
    misled = blurred * (picked >= 3) * (seen > between).sum(axis=0) / np.maximum(picked, 1)
    if whole_m < 2 * window_m or (misled >= NEARLY_ALL).sum() < FEWEST_POINTS:
        return None
    last = np.flatnonzero(misled > 0.5)[-1]
    ceiling = np.where(np.isfinite(between) & (np.arange(len(LATTICE_HZ)) <= last), between, np.inf)
    # The faster wave fades, and still pulls most windows after it has grown too weak to be picked itself.
    pulled = (seen > (1 + SAME_SHARE) * slow).sum(axis=0) > picked / 2
    pulled &= LATTICE_HZ[last] * FADING_RATIO >= LATTICE_HZ
    fading = last + 1 + np.flatnonzero(np.logical_and.accumulate(pulled[last + 1 :]))
    ceiling[fading] = 0.0
    return ceiling


def beneath(picks: Picks, ceiling: Array) -> Picks:
    """Without the fundamental's picks up to the last that is above the ceiling."""
    above = (picks.mode == 0) & (picks.velocity > ceiling[np.searchsorted(LATTICE_HZ, picks.frequency_hz)])
    return picks.trimmed(0, 0, picks.frequency_hz[above].max(initial=0))


def _votes(branch: Picks, others: Picks, aperture_m: float, modes: int) -> Array:
    """The strength, by mode, of the neighbours' picks that lie on a branch."""
    course = np.full(len(LATTICE_HZ), np.nan)
    course[np.searchsorted(LATTICE_HZ, branch.frequency_hz)] = 1 / branch.wavelength_m
    expected = course[np.searchsorted(LATTICE_HZ, others.frequency_hz)]
    same = np.abs(1 / others.wavelength_m - expected) < np.maximum(SAME_CELLS / aperture_m, SAME_SHARE * expected)
    return np.bincount(others.mode[same], others.strength[same], modes).astype(float)


def _clash(one: Picks, other: Picks, aperture_m: float) -> bool:
    """Whether two stretches cannot both have their modes: one mode would jump up, or a higher lie beneath a lower."""
    earlier, later = sorted((one, other), key=lambda branch: branch.frequency_hz[0])
    step = later.mode[0] - earlier.mode[0]
    gap = later.frequency_hz[0] / earlier.frequency_hz[-1]
    if step and gap > 1:
        return False
    found = relation(_ridge(later, aperture_m), _ridge(earlier, aperture_m))
    return bool((found == "above") != (step > 0) or (found == "unknown" and gap < WIDEST_GAP))


def _ridge(branch: Picks, aperture_m: float) -> Ridge:
    rows, cell = np.arange(len(branch)), np.full(len(branch), 2 * np.pi / aperture_m)
    return Ridge(rows, branch.frequency_hz, 2 * np.pi / branch.wavelength_m, cell, branch.strength, rows >= 0)


def _unclaimed(branch: Picks, kept: list[Picks]) -> Picks:
    """The longest stretch of a branch at whose frequencies its mode has no better pick."""
    free = np.ones(len(branch), bool)
    for other in kept:
        if other.mode[0] == branch.mode[0]:
            free &= (branch.frequency_hz < other.frequency_hz[0]) | (branch.frequency_hz > other.frequency_hz[-1])
    stretches = np.flatnonzero(np.diff(np.r_[False, free, False])).reshape(-1, 2)
    return branch.select(np.arange(*max(stretches.tolist(), key=lambda ends: ends[1] - ends[0], default=(0, 0))))
