"""Measured dispersion curves, held on shared points so that many are solved at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..arrays import Array
from ..gather import Wave

# No pick is trusted beyond this share of its velocity: flat layers are not a better picture of any ground.
LEAST_ERROR = 0.005
# Picks closer in frequency than this share their errors, and together count as one.
INDEPENDENT_PER_OCTAVE = 8
# A pick less sure than this does not count towards the depth reached.
LOOSEST_ERROR = 0.2
# In ordinary soil; enough to tell a group pick's wavelength before there is a model.
PHASE_OVER_GROUP = 1.15
# Curves with more points than this between them are moved to a common lattice.
MOST_POINTS, LATTICE_PER_OCTAVE = 200, 12


@dataclass(frozen=True, eq=False)
class CurveSet:
    """Curves of one kind of wave.

    frequency_hz, mode, group  (points,), sorted by group, mode and frequency; `group` marks a group velocity
    velocity, sigma            (curves, points) in m/s; NaN where a curve has no pick
    places                     (curves, 2) in metres, in a local frame
    """

    wave: Wave
    frequency_hz: Array
    mode: Array
    group: Array
    velocity: Array
    sigma: Array
    places: Array

    @classmethod
    def on_points(
        cls,
        wave: Wave,
        frequency_hz: Array,
        velocity: Array,
        sigma: Array,
        places: Array,
        mode: int = 0,
        group: bool = False,
    ) -> Self:
        """Curves of one mode at ascending frequencies. A value without its sigma is dropped."""
        known = np.isfinite(velocity) & np.isfinite(sigma) & (velocity > 0) & (sigma >= 0)
        velocity, sigma = (np.where(known, values, np.nan).astype(float) for values in (velocity, sigma))
        count = len(frequency_hz)
        return cls(
            wave, np.asarray(frequency_hz, float), np.full(count, mode), np.full(count, group), velocity, sigma, places
        )

    @classmethod
    def from_picks(cls, wave: Wave, picks: Array, places: Array) -> Self:
        """From rows of curve index, group (0 or 1), mode, frequency, velocity and sigma. Repeats are averaged."""
        picks = picks[np.isfinite(picks).all(axis=1) & (picks[:, 3:5] > 0).all(axis=1)].astype(float)
        if len(np.unique(picks[:, 1:4], axis=0)) > MOST_POINTS and len(np.unique(picks[:, 3])) > MOST_POINTS / 2:
            picks = _on_lattice(picks)
        points, point = np.unique(picks[:, 1:4], axis=0, return_inverse=True)
        sums = np.zeros((len(places), len(points), 3))
        np.add.at(sums, (picks[:, 0].astype(int), point.ravel()), np.column_stack([picks[:, 4:], np.ones(len(picks))]))
        with np.errstate(invalid="ignore"):
            velocity, sigma = sums[..., 0] / sums[..., 2], sums[..., 1] / sums[..., 2]
        return cls(wave, points[:, 2], points[:, 1].astype(int), points[:, 0] > 0, velocity, sigma, places)

    def __len__(self) -> int:
        return len(self.velocity)

    def __getitem__(self, curves: slice | Array | list[int]) -> Self:
        return replace(self, velocity=self.velocity[curves], sigma=self.sigma[curves], places=self.places[curves])

    @cached_property
    def picked(self) -> Array:
        picked: Array = np.isfinite(self.velocity)
        return picked

    @cached_property
    def error(self) -> Array:
        """(curves, points): the relative error that fits are weighted by; infinite where there is no pick."""
        error: Array = np.where(self.picked, np.maximum(self.sigma / self.velocity, LEAST_ERROR), np.inf)
        return error

    @cached_property
    def share(self) -> Array:
        """(points,): how much of an independent measurement each is, 0 to 1."""
        steps = np.where(np.diff(self.branch) == 0, np.diff(np.log2(self.frequency_hz)), np.nan)
        before, after = np.r_[np.nan, steps], np.r_[steps, np.nan]
        spacing = (np.fmin(before, after) + np.fmax(before, after))[: len(self.mode)] / 2
        share: Array = np.fmin(1.0, INDEPENDENT_PER_OCTAVE * spacing)
        return share

    @property
    def branch(self) -> Array:
        """(points,): the same number for the points of one mode and one kind of velocity."""
        branch: Array = 2 * self.mode + self.group
        return branch

    @property
    def phase_estimate(self) -> Array:
        estimate: Array = self.velocity * np.where(self.group, PHASE_OVER_GROUP, 1.0)
        return estimate

    @property
    def wavelength_m(self) -> Array:
        wavelength: Array = self.phase_estimate / self.frequency_hz
        return wavelength

    @property
    def reach_m(self) -> Array:
        """(curves,): half the longest wavelength that is well measured; a quarter of the longest if none is."""
        depths = np.nan_to_num(self.wavelength_m) * np.where(self.error <= LOOSEST_ERROR, 0.5, 0.25)
        reach: Array = depths.max(axis=1, initial=0.0)
        return reach

    def at_points(self, points: Array) -> Self:
        return replace(
            self,
            frequency_hz=self.frequency_hz[points],
            mode=self.mode[points],
            group=self.group[points],
            velocity=self.velocity[:, points],
            sigma=self.sigma[:, points],
        )

    def fundamental(self) -> Self:
        """The phase velocities of the fundamental mode."""
        return self.at_points(self.branch == 0)

    def usable(self, least_picks: int = 3) -> Self:
        """Without the curves that have too few picks, and the points that no curve has."""
        kept = self[self.picked.sum(axis=1) >= least_picks]
        return kept.at_points(kept.picked.sum(axis=0) > 0)

    def typical(self, least_share: float = 0.3) -> Self:
        """One curve: the median at each point that enough of the curves have.

        Its sigma is a typical curve's, since neighbouring curves come from the same traces.
        """
        counts = self.picked.sum(axis=0)
        common = self.at_points(counts >= max(1, least_share * counts.max()))
        velocity, sigma = (np.nanmedian(values, axis=0, keepdims=True) for values in (common.velocity, common.sigma))
        return replace(common, velocity=velocity, sigma=sigma, places=self.places.mean(axis=0, keepdims=True))

    def picks(self) -> Array:
        """The rows that `from_picks` takes."""
        curve, point = np.nonzero(self.picked)
        columns = self.group[point], self.mode[point], self.frequency_hz[point]
        return np.column_stack([curve, *columns, self.velocity[curve, point], self.sigma[curve, point]])

    def residuals(self, predicted: Array) -> Array:
        """(curves, points): of logarithms, in sigmas; 0 where there is no pick."""
        residuals: Array = np.where(self.picked, np.log(self.velocity / predicted) / self.error, 0.0)
        return residuals

    def misfit(self, predicted: Array) -> Array:
        """(curves,): root mean square of the residuals in sigmas."""
        squares = np.where(self.picked, ((predicted / self.velocity - 1) / self.error) ** 2, 0.0)
        misfit: Array = np.sqrt(squares.sum(axis=-1) / np.maximum(1, self.picked.sum(axis=-1)))
        return misfit


def joined(sets: Sequence[CurveSet]) -> CurveSet:
    """The same places, with the picks of all the sets."""
    return CurveSet.from_picks(sets[0].wave, np.vstack([curves.picks() for curves in sets]), sets[0].places)


def deepened(curve: CurveSet, whole: CurveSet | None) -> CurveSet:
    """One local curve, continued to lower frequencies by the whole spread's, which is doubted by as much as they
    differ where they meet."""
    if whole is None:
        return curve
    local, wide = curve.fundamental().usable(1), whole.fundamental().usable(1)
    if not (len(local) and len(wide)):
        return curve
    meeting = np.interp(local.frequency_hz[:3], wide.frequency_hz, wide.velocity[0])
    doubt = abs(np.median(local.velocity[0, :3] / meeting) - 1)
    tail = wide.at_points(wide.frequency_hz < 0.97 * local.frequency_hz[0])
    return joined([curve, replace(tail, sigma=np.hypot(tail.sigma, doubt * tail.velocity))])


def _on_lattice(picks: Array) -> Array:
    """Each pick moved along its own curve to the nearest frequency of the lattice."""
    picks = picks[np.lexsort(picks[:, 3::-1].T)]
    for branch in np.split(picks, np.flatnonzero(np.diff(picks[:, :3], axis=0).any(axis=1)) + 1):
        octave, velocity = np.log2(branch[:, 3]), branch[:, 4].copy()
        nearest = np.round(octave * LATTICE_PER_OCTAVE) / LATTICE_PER_OCTAVE
        span = 1 / LATTICE_PER_OCTAVE
        low, high = np.maximum(octave - span, octave[0]), np.minimum(octave + span, octave[-1])
        slope = (np.interp(high, octave, velocity) - np.interp(low, octave, velocity)) / np.maximum(high - low, 1e-9)
        branch[:, 3], branch[:, 4] = 2**nearest, velocity + slope * (nearest - octave)
    return picks
