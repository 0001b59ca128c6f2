"""What a trigger is, and the running sums that triggers share."""

from abc import ABC, abstractmethod

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ..formats.continuous import Timeline
from ..record import TraceKind

# Removing the mean over this long passes what lies above about 5 Hz, and no drift or ocean swell.
DRIFT_S = 0.1


class Trigger(ABC):
    """A trigger remembers nothing and looks only so far back and ahead, so it cannot matter how the data arrive."""

    name: str
    is_exact = False
    back_s = 0.0
    ahead_s = 0.0

    @abstractmethod
    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        """Time zero of whatever sets it off from tick `first` up to `stop`, in order. Hold-off is not its job."""

    def source_duration_s(self, timeline: Timeline, zero_s: float, ready_s: float) -> float | None:
        """How long the source acted: 0 for a blow, None while the data do not tell, NaN for a false alarm."""
        return 0.0

    def own_channel(self, timeline: Timeline) -> tuple[int, TraceKind] | None:
        """The row that it listens to, if that is no geophone, and what it records."""
        return None

    @property
    def trouble(self) -> str:
        """Why it cannot work at present, if so."""
        return ""

    def close(self) -> None:  # noqa: B027
        """Let go of any port."""

    def surroundings(self, timeline: Timeline, first: int, stop: int, row: int | None = None) -> tuple[Array, int]:
        """The samples from `back_s` before to `ahead_s` after, and the index of tick `first` in them."""
        back, ahead = ticks(self.back_s, timeline), ticks(self.ahead_s, timeline)
        window = timeline.window(first - back, back + stop - first + ahead, None if row is None else [row])
        return window.astype(float), back


def ticks(duration_s: float, timeline: Timeline) -> int:
    return max(round(duration_s / timeline.dt_s), 1)


def trailing_mean(values: Array, count: int, skip: int = 0) -> Array:
    """The mean of the `count` values that end `skip` before each one. NaN where any of them is missing."""
    missing = np.isnan(values)
    lead = [(0, 0)] * (values.ndim - 1) + [(count + skip, 0)]
    sums = np.cumsum(np.pad(np.where(missing, 0.0, values), lead), axis=-1)
    gaps = np.cumsum(np.pad(missing, lead, constant_values=True), axis=-1)
    late, early = np.s_[..., count : count + values.shape[-1]], np.s_[..., : values.shape[-1]]
    return np.where(gaps[late] > gaps[early], np.nan, (sums[late] - sums[early]) / count)


def without_drift(window: Array, timeline: Timeline) -> Array:
    steady: Array = window - trailing_mean(window, max(ticks(DRIFT_S, timeline), 2))
    return steady


def rising_edges(is_on: Array, first: int, count: int) -> Array:
    """The indices from `first`, within `count`, at which a condition begins to hold."""
    return first + np.flatnonzero(is_on[first : first + count] & ~is_on[first - 1 : first + count - 1])


def row_of(channel: str, timeline: Timeline) -> int:
    """The row of a channel given by its number, or by enough of its code, such as HAM, HAM.EHZ or XX.HAM..EHZ."""
    parts = {part for part in channel.upper().split(".") if part}
    rows = [row for row, known in enumerate(timeline.channels) if parts <= set(known.code.upper().split("."))]
    if channel.isdecimal() and 1 <= int(channel) <= len(timeline.channels):
        return int(channel) - 1
    if len(rows) == 1:
        return rows[0]
    codes = [timeline.channels[row].code for row in rows] or [known.code for known in timeline.channels]
    raise GroundrollError(
        f"The trigger channel {channel} names {len(rows) or 'none'} of the {len(timeline.channels)} channels, so no "
        f"shots are cut. Give its number, or its code as in {', '.join(codes[:3])}."
    )
