"""STA/LTA on the geophones themselves: a shot is a sudden rise of energy on many of them at once."""

import math
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ..formats.continuous import Timeline
from .trigger import DRIFT_S, Trigger, rising_edges, ticks, trailing_mean, without_drift

SHORT_S, LONG_S = 0.05, 1.0
# Surface waves cross a third of a near-surface spread within this time.
COINCIDENCE_S = 0.3
# Time zero is where this share of the blow's energy has come, less the time to reach the nearest geophones.
# A share, unlike a level, gives the same answer for a weak blow as for a strong one.
ONSET_SHARE, TRAVEL_S = 0.05, 0.07
BLOW_S = 0.5


@dataclass
class Coincidence(Trigger):
    """`ratio` is of RMS amplitudes, short over long; `share` of the live channels must reach it."""

    ratio: float
    share: float

    name = "STA/LTA"
    back_s = DRIFT_S + LONG_S + 3 * SHORT_S + 2 * COINCIDENCE_S
    ahead_s = BLOW_S

    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        window, at = self.surroundings(timeline, first, stop)
        onsets = self.onsets(without_drift(window, timeline), at, stop - first, timeline)
        return [timeline.time_s(first + onset - at) for onset in onsets]

    def onsets(self, traces: Array, first: int, count: int, timeline: Timeline) -> list[int]:
        """Time zero, as an index, of each coincidence that begins within `count` samples of `first`."""
        short, together = max(ticks(SHORT_S, timeline), 3), ticks(COINCIDENCE_S, timeline)
        energy = traces**2
        background = trailing_mean(energy, ticks(LONG_S, timeline), skip=short)
        is_live = background > 0
        is_on = is_live & (trailing_mean(energy, short) > self.ratio**2 * background)
        was_on = trailing_mean(is_on.astype(float), together) > 0
        needed = np.maximum(np.ceil(self.share * is_live.sum(axis=0) - 1e-9), 1)
        onsets = []
        for edge in rising_edges(was_on.sum(axis=0) >= needed, first, count):
            start, heard = max(edge - together - short, 0), was_on[:, edge]
            excess = energy[heard, start : edge + ticks(BLOW_S, timeline)] - background[heard, start, None]
            gathered = np.cumsum(np.nansum(excess, axis=0))
            onset = start + int(np.argmax(gathered >= ONSET_SHARE * gathered.max())) if gathered.max() > 0 else edge
            onsets.append(onset - math.ceil(TRAVEL_S / timeline.dt_s))
        return onsets
