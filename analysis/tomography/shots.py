"""What a map is made from: each source point's positions and envelope peaks."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..group_times.arrivals import Arrivals

# A map is made from at most about this many paths. Neighbouring paths share their errors, so more would add time and
# memory but little else.
MOST_PATHS = 24_000
# Every source point keeps at least this many, to fix its own static.
LEAST_TRACES = 12


@dataclass(frozen=True, eq=False)
class Shot:
    """One source point: positions in the user's coordinates, and what was measured."""

    source: Array
    receivers: Array
    arrivals: Arrivals
    time_zero_is_exact: bool = True

    @cached_property
    def offsets_m(self) -> Array:
        offsets: Array = np.hypot(*(self.receivers[:, :2] - self.source[:2]).T).astype(np.float32)
        return offsets

    @cached_property
    def centre(self) -> Array:
        """The middle of its paths."""
        centre: Array = 0.5 * (self.source[:2] + self.receivers[:, :2].mean(axis=0))
        return centre

    def thinned(self, step: int, name: str) -> "Shot":
        """Every `step`-th trace. Its name says where to start, so that different shots keep different geophones."""
        step = min(step, len(self.receivers) // LEAST_TRACES)
        if step < 2:
            return self
        kept = slice(zlib.crc32(name.encode()) % step, None, step)
        return replace(self, receivers=self.receivers[kept].copy(), arrivals=self.arrivals.of_traces(kept))


def thinning_step(traces: int) -> int:
    """The step that leaves a survey of so many traces no more than `MOST_PATHS`."""
    return max(1, -(-traces // MOST_PATHS))
