"""Midpoint sorting, normal moveout and the stack."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from .traces import FINE, Traces, ratio, refined, sum_by

# The stretch mute closes over this last share of the stretch allowed. It is gradual because a reflection's
# phase begins to turn well before the critical angle, which would be read as a lower velocity.
STRETCH_TAPER = 0.6


@dataclass(frozen=True)
class Midpoints:
    """Regular bins along the line."""

    first_m: float
    step_m: float
    count: int

    @classmethod
    def covering(cls, midpoint_m: Array, spacing_m: float) -> Self:
        """Bins of half a geophone spacing, placed so that the midpoints fall at their centres and not their edges."""
        step_m = spacing_m / 2
        turn = np.angle(np.exp(2j * np.pi * midpoint_m / step_m).mean() + 0.1) / (2 * np.pi)
        shift_m = step_m * (round(4 * turn) % 4) / 4
        first, last = (
            int(np.floor((end - shift_m) / step_m + 0.5 + 1e-6)) for end in (min(midpoint_m), max(midpoint_m))
        )
        return cls(shift_m + first * step_m, step_m, last - first + 1)

    @property
    def along_m(self) -> Array:
        return self.first_m + self.step_m * np.arange(self.count)

    def bins(self, midpoint_m: Array) -> Array:
        """The nearest bin to each midpoint."""
        nearest = np.floor((midpoint_m - self.first_m) / self.step_m + 0.5 + 1e-6)
        bins: Array = np.clip(nearest, 0, self.count - 1).astype(int)
        return bins

    def fold(self, midpoint_m: Array) -> Array:
        return np.bincount(self.bins(midpoint_m), minlength=self.count)


def moveout(times_s: Array, offset_m: Array, velocity: Array, stretch: float) -> tuple[Array, Array]:
    """Where t = sqrt(t0² + (x / v)²) falls in a refined trace, and the weight that the stretch mute leaves there."""
    dt_s, last = times_s[1], FINE * (len(times_s) - 1)
    arrival_s = np.sqrt(np.square(times_s, dtype=np.float32) + np.square(offset_m / velocity, dtype=np.float32))
    index = (arrival_s * np.float32(FINE / dt_s) + np.float32(0.5)).astype(np.int32)
    stretched = arrival_s / np.maximum(times_s, dt_s / 1000).astype(np.float32) - 1
    weights = np.clip((stretch - stretched) / (STRETCH_TAPER * stretch), 0, 1) * (index <= last)
    return np.minimum(index, last), weights


def correct_moveout(traces: Traces, velocity: Array, stretch: float) -> Traces:
    """Traces at zero offset; muted samples are zero. `velocity` is RMS, (times,) or (traces, times)."""
    index, weights = moveout(traces.times_s, traces.offset_m[:, None], velocity, stretch)
    live = np.take_along_axis(traces.samples != 0, (index + FINE // 2) // FINE, axis=1)
    return traces.holding(np.take_along_axis(refined(traces.samples), index, axis=1) * weights * live)


class RunningStack:
    """Sums of moveout-corrected traces in midpoint bins. It widens as traces arrive, and can give them back."""

    def __init__(self, midpoints: Midpoints, count: int) -> None:
        self._bins = midpoints
        self._sums = np.zeros((midpoints.count, count))
        self._live = np.zeros((midpoints.count, count), np.float32)
        self._fold = np.zeros(midpoints.count, int)

    def add(self, corrected: Traces, sign: int = 1) -> None:
        self._widen(corrected.midpoint_m)
        used, group = np.unique(self._bins.bins(corrected.midpoint_m), return_inverse=True)
        self._sums[used] += sign * sum_by(group, len(used), corrected.samples)
        self._live[used] += sign * sum_by(group, len(used), (corrected.samples != 0).astype(np.float32))
        self._fold[used] += sign * np.bincount(group)

    def section(self) -> Array:
        """(times, midpoints): the sum over the square root of the live fold, which keeps noise level."""
        return np.ascontiguousarray(ratio(self._sums.astype(np.float32), np.sqrt(self._live)).T)

    def occupied(self) -> tuple[Midpoints, Array, Array] | None:
        """The bins from the first that holds a trace to the last, with their fold and their section."""
        if not len(used := np.flatnonzero(self._fold)):
            return None
        span = slice(used[0], used[-1] + 1)
        midpoints = Midpoints(float(self._bins.along_m[used[0]]), self._bins.step_m, int(used[-1] - used[0] + 1))
        return midpoints, self._fold[span].copy(), self.section()[:, span]

    def _widen(self, midpoint_m: Array) -> None:
        bins = self._bins
        before = max(int(np.ceil((bins.first_m - midpoint_m.min()) / bins.step_m - 0.5 - 1e-6)), 0)
        after = max(int(np.floor((midpoint_m.max() - bins.along_m[-1]) / bins.step_m + 0.5 + 1e-6)), 0)
        if before or after:
            self._bins = Midpoints(bins.first_m - before * bins.step_m, bins.step_m, bins.count + before + after)
            self._sums = np.pad(self._sums, ((before, after), (0, 0)))
            self._live = np.pad(self._live, ((before, after), (0, 0)))
            self._fold = np.pad(self._fold, (before, after))
