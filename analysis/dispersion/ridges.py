"""Peaks joined across frequency into ridges, without the ridges that are no mode of the ground.

A ridge is followed in wavenumber. Its steepness, d ln k / d ln f, is phase velocity over group velocity: 1 without
dispersion, above 1 where the ground stiffens with depth, a little under 1 below a stiff crust. Where energy passes
to a higher mode it falls to zero or less, and that is how a jump is seen even when the image shows no break.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Array
from .peaks import Peaks
from .spectra import STEPS_PER_OCTAVE

FEWEST_POINTS = 5
# A ridge may miss this many frequencies in a row, as at a notch or at mains hum.
LONGEST_LAPSE = 2
# The steepness that a new ridge may have, and by how much an established one may change at once.
STEEPNESS = 0.8, 4.0
STEEPNESS_CHANGE = 0.4
# A peak may stray from its ridge's course by this many resolution cells.
STRAY_CELLS = 0.35
# A ridge with less evidence than this must have peaks at this share of its frequencies, and bend by fewer cells a step.
FAINT_EVIDENCE, LEAST_FILLED, RAGGED_CELLS = 2.0, 0.75, 0.4
# It must also be wider than one burst of noise in a record of half a second.
NARROWEST_HZ = 3.0
# No mode of a soil is less steep. Stalls are sought over this many points, beyond these errors.
STALLED, STALL_POINTS, STALL_CELLS, STALL_SHARE = 0.78, 8, 0.07, 0.012
# Under this wavenumber, in resolution cells, noise and the near field bend a ridge as much as a change of mode does.
RESOLVED_CELLS = 2.2
# Sound in air from -20 to 45 degrees Celsius. It has no dispersion, over at least this many points.
AIR_VELOCITY = 318.0, 358.0
AIR_SPREAD, AIR_POINTS = 0.02, 6
# A blow makes little sound below this frequency.
AIR_LOWEST_HZ = 30.0


@dataclass(frozen=True, eq=False)
class Ridge:
    """One unbroken stretch of a mode. `rows` are its points among the window's peaks."""

    rows: Array
    frequency_hz: Array
    wavenumber: Array
    cell: Array
    strength: Array
    dominant: Array

    def __len__(self) -> int:
        return len(self.rows)

    def part(self, points: slice) -> Self:
        arrays = self.rows, self.frequency_hz, self.wavenumber, self.cell, self.strength, self.dominant
        return type(self)(*(values[points] for values in arrays))

    @property
    def velocity(self) -> Array:
        velocity: Array = 2 * np.pi * self.frequency_hz / self.wavenumber
        return velocity

    @cached_property
    def evidence(self) -> float:
        return float(self.strength.sum())

    def steepness(self, added_wavenumber: float = 0.0) -> float:
        """Phase velocity over group velocity, by least squares over the whole ridge."""
        log_hz = np.log(self.frequency_hz)
        log_hz -= log_hz.mean()
        return float(log_hz @ np.log(self.wavenumber + added_wavenumber) / (log_hz @ log_hz))


def follow_ridges(peaks: Peaks, frequency_hz: Array, spacing_m: float) -> list[Ridge]:
    """The ridges through the peaks: cut where they change mode, and without aliases or the air wave."""
    hz = frequency_hz[peaks.step]
    chains = [np.array(rows) for rows in _chains(peaks, hz) if len(rows) >= FEWEST_POINTS]
    ridges = [
        Ridge(rows, hz[rows], peaks.wavenumber[rows], peaks.cell[rows], peaks.strength[rows], peaks.dominant[rows])
        for rows in chains
    ]
    ridges = [ridge for ridge in ridges if not (_is_chance(ridge) or _is_alias(ridge, 2 * np.pi / spacing_m))]
    ridges = [ridge for ridge in ridges if not _is_air(ridge, ridges)]
    unwanted = [_stalls(ridge) | _led_off_by_air(ridge, ridges) for ridge in ridges]
    parts = [part for ridge, marks in zip(ridges, unwanted, strict=True) for part in _without(ridge, marks)]
    # At low frequencies one burst of noise spans several steps, but at one wavenumber.
    return [part for part in parts if part.steepness() > STALLED and not _is_air(part, parts)]


def _chains(peaks: Peaks, hz: Array) -> list[list[int]]:
    """Rows of peaks, each chain taking at every frequency the peak that best continues it."""
    steps, strength = peaks.step.tolist(), peaks.strength.tolist()
    log_hz, log_k = np.log(hz).tolist(), np.log(peaks.wavenumber).tolist()
    stray = (STRAY_CELLS * peaks.cell / peaks.wavenumber).tolist()

    def misfit(chain: list[int], row: int) -> float:
        """0 on the chain's course, 1 at the edge of what it may take."""
        last, (least, most) = chain[-1], STEEPNESS
        if len(chain) >= 4:
            steepness = (log_k[last] - log_k[chain[-4]]) / (log_hz[last] - log_hz[chain[-4]])
            steepness = min(max(steepness, 1.0), most)
            least, most = steepness * (1 - STEEPNESS_CHANGE), steepness * (1 + STEEPNESS_CHANGE)
        span = log_hz[row] - log_hz[last]
        off = abs(log_k[row] - log_k[last] - span * (least + most) / 2)
        return float(off / (span * (most - least) / 2 + stray[row]))

    chains: list[list[int]] = []
    growing: list[list[int]] = []
    for group in np.split(np.arange(len(steps)), np.flatnonzero(np.diff(peaks.step)) + 1) if steps else ():
        rows, step = group.tolist(), steps[group[0]]
        growing = [chain for chain in growing if step - steps[chain[-1]] <= LONGEST_LAPSE + 1]
        # A strong chain has the first claim, or a stray peak beside it could lead it off.
        for chain in sorted(growing, key=lambda chain: -sum(strength[row] for row in chain[-6:])):
            fitting = [(off, row) for row in rows if (off := misfit(chain, row)) <= 1]
            if fitting:
                chain.append(min(fitting)[1])
                rows.remove(chain[-1])
        fresh = [[row] for row in rows]
        chains += fresh
        growing += fresh
    return chains


def _is_chance(ridge: Ridge) -> bool:
    """Whether a faint ridge is as broken or as ragged as a chain of unrelated peaks."""
    if ridge.evidence > FAINT_EVIDENCE:
        return False
    if np.ptp(ridge.frequency_hz) < NARROWEST_HZ:
        return True
    steps = np.log2(ridge.frequency_hz) * STEPS_PER_OCTAVE
    bends = np.diff(np.diff(ridge.wavenumber) / np.diff(steps)) / ridge.cell[1:-1]
    return bool(len(ridge) < LEAST_FILLED * (np.ptp(steps) + 1) or np.abs(bends).mean() > RAGGED_CELLS)


def _is_alias(ridge: Ridge, alias_wavenumber: float) -> bool:
    """Whether the ridge, from its start, is steep enough to be a wave shorter than the spacing, folded back."""
    return ridge.part(slice(max(len(ridge) // 2, 4))).steepness(alias_wavenumber) > 0.85


def _stalls(ridge: Ridge) -> Array:
    """Marks the points over which the wavenumber fails to grow as any one mode's must."""
    excess = np.log(ridge.wavenumber) - STALLED * np.log(ridge.frequency_hz)
    error = np.maximum(STALL_CELLS * ridge.cell / ridge.wavenumber, STALL_SHARE)
    stalled = np.zeros(len(ridge), bool)
    for span in range(1, min(STALL_POINTS, len(ridge))):
        for first in np.flatnonzero(excess[span:] - excess[:-span] < -error[:-span]):
            # Only the shortest span that shows a stall is cut out.
            if not stalled[first : first + span + 1].any():
                stalled[first : first + span + 1] = True
    return stalled


def _is_air(ridge: Ridge, ridges: list[Ridge]) -> bool:
    """Whether a whole ridge keeps to the speed of sound, and is not the ground's own wave at that speed."""
    error = np.clip(STRAY_CELLS * ridge.cell / ridge.wavenumber, AIR_SPREAD, 0.15)
    measured = np.median(ridge.velocity[len(ridge) // 2 :])
    speed = np.clip(measured, *AIR_VELOCITY)
    # The window's best ridge is the best measured, and the greatest loss if it is the ground's after all.
    is_best = all(other.evidence <= ridge.evidence for other in ridges)
    sonic = (
        abs(speed / measured - 1) < error[-1] / (2 if is_best else 1)
        and (np.abs(speed / ridge.velocity - 1) < error).mean() > 0.8
    )
    if not sonic or abs(ridge.steepness() - 1) > 0.1 + 1 / len(ridge):
        return False
    alone = all(other.evidence < ridge.evidence / 5 for other in ridges if other is not ridge)
    deep = ridge.frequency_hz[0] < AIR_LOWEST_HZ and ridge.wavenumber[0] < RESOLVED_CELLS * ridge.cell[0]
    return not (alone and deep and len(ridge) >= 3 * FEWEST_POINTS)


def _led_off_by_air(ridge: Ridge, ridges: list[Ridge]) -> Array:
    """Marks the end of a ridge that crosses the air wave and goes on with it."""
    speed = np.median(ridge.velocity[-AIR_POINTS:])
    astray = np.flatnonzero(np.abs(ridge.velocity / speed - 1) > AIR_SPREAD / 2)
    first = astray[-1] + 1 if len(astray) else 0
    if not (AIR_VELOCITY[0] < speed < AIR_VELOCITY[1] and AIR_POINTS <= first <= len(ridge) - AIR_POINTS):
        return np.zeros(len(ridge), bool)
    # A mode that only levels out at the speed of sound does so gently, and no other mode gets slower.
    kinked = abs(ridge.part(slice(first - AIR_POINTS, first + 1)).steepness() - 1) > 0.15
    undercut = any(other.velocity[-1] < 0.95 * speed for other in ridges)
    air: Array = (np.arange(len(ridge)) >= first) & (kinked or undercut)
    return air


def _without(ridge: Ridge, unwanted: Array) -> list[Ridge]:
    edges = np.flatnonzero(np.diff(np.r_[True, unwanted, True])).reshape(-1, 2)
    return [ridge.part(slice(start, stop)) for start, stop in edges if stop - start >= FEWEST_POINTS]
