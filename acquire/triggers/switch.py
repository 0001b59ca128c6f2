"""A hammer switch recorded on a channel of its own."""

from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ..formats.continuous import Timeline
from ..record import TraceKind
from .trigger import Trigger, rising_edges, row_of, ticks, trailing_mean

# The channel's rest is measured over QUIET_S, ending GUARD_S earlier so that a slow rise does not hide itself.
QUIET_S, GUARD_S = 0.4, 0.25
TIMES_NOISE = 20.0
# A digitiser's filter rings ahead of a step for up to this long.
PULSE_S = 0.1


def departures(trace: Array, timeline: Timeline) -> tuple[Array, Array]:
    """How far each sample is from the channel's rest, and the RMS noise at rest."""
    known = trace[np.isfinite(trace)]
    centred = trace - (known[0] if len(known) else 0.0)
    spans = ticks(QUIET_S, timeline), ticks(GUARD_S, timeline)
    rest = trailing_mean(centred, *spans)
    noise = np.sqrt(np.maximum(trailing_mean(centred**2, *spans) - rest**2, 0))
    # A channel that sits on one value still flickers by a count, and running sums round.
    is_counts = len(known) and (known == np.rint(known)).all() and np.ptp(known) != 1
    floor = max(0.5 * bool(is_counts), 1e-6 * np.abs(np.nan_to_num(centred)).max())
    return np.abs(centred - rest), np.maximum(noise, floor)


@dataclass
class Switch(Trigger):
    """Time zero is where the channel crosses `level`, or without one half the height of its pulse."""

    channel: str
    level: float | None = None

    name = "hammer switch"
    is_exact = True
    back_s = QUIET_S + GUARD_S + PULSE_S
    ahead_s = 2 * PULSE_S

    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        window, at = self.surroundings(timeline, first, stop, row_of(self.channel, timeline))
        size, noise = departures(window[0], timeline)
        times = []
        for edge in rising_edges(size > (self.level or TIMES_NOISE * noise), at, stop - first):
            pulse = np.nan_to_num(size[edge - 1 : edge + ticks(PULSE_S, timeline) + 1])
            level = self.level or pulse.max() / 2
            above = max(int(np.argmax(pulse > level)), 1)
            share = np.clip((level - pulse[above - 1]) / max(pulse[above] - pulse[above - 1], 1e-30), 0, 1)
            times.append(timeline.time_s(first - at + int(edge) + above - 2 + float(share)))
        return times

    def own_channel(self, timeline: Timeline) -> tuple[int, TraceKind]:
        return row_of(self.channel, timeline), "auxiliary"
