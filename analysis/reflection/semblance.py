"""Velocity analysis: semblance panels, and the reflections picked in them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter

from ..arrays import Array
from .filters import automatic_gain
from .midpoints import moveout
from .recipe import Recipe
from .traces import FINE, Traces, analytic, ratio, sum_by

TRIAL_COUNT = 144
# A short gain control keeps what is left of the surface waves from outweighing the reflections that they cross.
AGC_PERIODS = 4
# Offsets closer than this share of the geophone spacing are summed before the scan.
OFFSET_BIN = 1 / 8
# A hyperbola fits any few traces, so semblance is reduced where fewer offsets than this are live.
ENOUGH_OFFSETS = 8
# A reflection is at least this coherent, and this many times more so than the other velocities at its time.
MIN_SEMBLANCE, MIN_CONTRAST = 0.15, 1.5
# Over a whole panel of noise, semblance times fold reaches about 10 by chance.
MIN_SIGNIFICANCE = 12.0
# Dix velocities outside these multiples of the RMS velocity above them belong to no ground.
INTERVAL_RANGE = (0.6, 5.0)
# A pick whose velocity is this close to that of a surface multiple of earlier picks is taken for one.
MULTIPLE_TOLERANCE = 0.04
# Neighbouring panels see the same reflector if their velocities differ by less than this share.
SAME_VELOCITY = 0.1


class Pick(NamedTuple):
    """A reflection's two-way time and RMS velocity. The semblance of an operator's pick is NaN."""

    time_s: float
    velocity: float
    semblance: float = np.nan

    @property
    def moment(self) -> float:
        """v² t, which adds from layer to layer."""
        return self.velocity**2 * self.time_s


@dataclass(frozen=True, eq=False)
class Panel:
    """Each (times, velocities): semblance; the mean trace's power, which says when an event peaks; and live traces."""

    semblance: Array
    power: Array
    fold: Array


def trial_velocities(recipe: Recipe) -> Array:
    """From just under the surface waves' speed to well over the first arrivals'."""
    return np.geomspace(
        0.85 * recipe.surface_waves.slow, max(4 * recipe.first_speed, 8 * recipe.surface_waves.fast), TRIAL_COUNT
    )


def scan(traces: Traces, velocities: Array, recipe: Recipe) -> Panel:
    """Semblance |sum z|² / (n sum |z|²) of the analytic traces z along each hyperbola, over half a period."""
    _, group = np.unique(np.round(traces.offset_m / (OFFSET_BIN * recipe.spacing_m)), return_inverse=True)
    members = np.bincount(group)
    live = (traces.samples != 0).astype(np.float32)
    samples = automatic_gain(traces.samples, traces.dt_s, AGC_PERIODS * recipe.sampling.period_s, live)
    sums = analytic(sum_by(group, len(members), samples), FINE)
    energies = sum_by(group, len(members), np.abs(analytic(samples)) ** 2 * live)
    folds = sum_by(group, len(members), live)
    total = np.zeros((len(velocities), traces.samples.shape[1]), np.complex64)
    energy, fold, offsets = np.zeros((3, *total.shape), np.float32)
    for row, offset_m in enumerate(np.bincount(group, traces.offset_m) / members):
        index, weights = moveout(traces.times_s, offset_m, velocities[:, None], recipe.stretch)
        nearest = (index + FINE // 2) // FINE
        counts = folds[row][nearest]
        weights *= counts > 0
        total += weights * sums[row][index]
        energy += weights * energies[row][nearest]
        fold += weights * counts
        offsets += weights
    width = recipe.sampling.period_s / traces.dt_s / 4
    coherent = gaussian_filter1d(np.abs(total) ** 2, width)
    # What n unrelated traces would reach by chance, 1 / n, is taken off.
    chance, most = gaussian_filter1d(energy, width), gaussian_filter1d(energy * fold, width)
    trust = np.clip((offsets - 2) / (ENOUGH_OFFSETS - 2), 0, 1)
    semblance = np.clip(ratio(coherent - chance, most - chance), 0, 1) * trust
    return Panel(semblance.T, (ratio(coherent, gaussian_filter1d(fold**2, width)) * trust).T, fold.T)


def blend(panels: Sequence[Panel], weights: Sequence[float]) -> Panel:
    """The weighted mean of neighbouring panels: a reflector runs through them all, and a diffraction does not."""
    return Panel(
        np.average([panel.semblance for panel in panels], axis=0, weights=weights),
        np.average([panel.power for panel in panels], axis=0, weights=weights),
        # Averaging n panels shrinks chance peaks by the square root of n, as that many more traces would.
        np.average([panel.fold for panel in panels], axis=0, weights=weights) * sum(weights) / np.linalg.norm(weights),
    )


def pick_reflections(panel: Panel, velocities: Array, dt_s: float, period_s: float) -> list[Pick]:
    """The most coherent set of peaks that layered ground could give, without its surface multiples."""
    primaries: list[Pick] = []
    for pick in _best_chain(_peaks(panel, velocities, dt_s, period_s), period_s):
        if not _is_multiple(pick, primaries, period_s):
            primaries.append(pick)
    return primaries


def corroborated(picks: Sequence[Sequence[Pick]], period_s: float) -> list[list[Pick]]:
    """Each panel's picks, without those that neither neighbour shares."""
    if len(picks) < 3:
        return [list(some) for some in picks]

    def shared(pick: Pick, panel: int) -> bool:
        others = [other for near in (panel - 1, panel + 1) if 0 <= near < len(picks) for other in picks[near]]
        return any(
            abs(other.time_s - pick.time_s) < 2 * period_s and abs(other.velocity / pick.velocity - 1) < SAME_VELOCITY
            for other in others
        )

    return [[pick for pick in some if shared(pick, panel)] for panel, some in enumerate(picks)]


def is_possible(upper: Pick, lower: Pick) -> bool:
    """Whether the Dix velocity between two picks is one that ground can have."""
    squared = (lower.moment - upper.moment) / (lower.time_s - upper.time_s)
    return (INTERVAL_RANGE[0] * upper.velocity) ** 2 <= squared <= (INTERVAL_RANGE[1] * upper.velocity) ** 2


def _peaks(panel: Panel, velocities: Array, dt_s: float, period_s: float) -> list[Pick]:
    score = panel.semblance * panel.power
    reach = 2 * round(1.5 * period_s / dt_s) + 1
    highest = score == maximum_filter(score, (reach, len(velocities) // 4))
    # An event that stacks as well at the highest velocity has no moveout to measure.
    background = np.maximum(np.median(panel.semblance, axis=1), panel.semblance[:, -1])[:, None]
    clear = (panel.semblance >= MIN_SEMBLANCE) & (panel.semblance >= MIN_CONTRAST * background)
    clear &= panel.semblance * panel.fold >= MIN_SIGNIFICANCE
    rows, columns = np.nonzero((highest & clear)[1:-1, 1:-1])
    return [
        Pick(
            dt_s * (row + _vertex(score[row - 1 : row + 2, column])),
            float(velocities[column] * (velocities[1] / velocities[0]) ** _vertex(score[row, column - 1 : column + 2])),
            float(panel.semblance[row, column]),
        )
        for row, column in zip(rows + 1, columns + 1, strict=True)
    ]


def _vertex(three: Array) -> float:
    """Where the parabola through three values peaks, in steps from the middle one."""
    curvature = three[0] - 2 * three[1] + three[2]
    return float((three[0] - three[2]) / (2 * curvature)) if curvature < 0 else 0.0


def _best_chain(peaks: Sequence[Pick], period_s: float) -> list[Pick]:
    """Dynamic programming over peaks in time order. Squaring lets one clear peak outweigh several doubtful ones."""

    def worth(chain: list[Pick]) -> float:
        return sum(pick.semblance**2 for pick in chain)

    chains: list[list[Pick]] = []
    for peak in peaks:
        above = [c for c in chains if peak.time_s - c[-1].time_s > period_s and is_possible(c[-1], peak)]
        chains.append([*max(above, key=worth, default=[]), peak])
    return max(chains, key=worth, default=[])


def _is_multiple(pick: Pick, primaries: Sequence[Pick], period_s: float) -> bool:
    """A surface multiple adds the times and the moments of two primaries, so it is slower than the ground above it."""
    if not primaries or pick.velocity > primaries[-1].velocity * (1 + MULTIPLE_TOLERANCE):
        return False
    return any(
        abs(first.time_s + second.time_s - pick.time_s) < period_s / 2
        and abs(np.sqrt((first.moment + second.moment) / pick.moment) - 1) < MULTIPLE_TOLERANCE
        for first in primaries
        for second in primaries
    )
