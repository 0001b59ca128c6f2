"""A vibrator's sweep: on its pilot channel, or heard by the geophones."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...analysis.arrays import Array
from ...analysis.sweeps import is_sweep
from ..formats.continuous import Timeline
from ..record import TraceKind
from .coincidence import BLOW_S, Coincidence
from .switch import GUARD_S, QUIET_S, departures
from .trigger import Trigger, rising_edges, row_of, ticks, trailing_mean, without_drift

TIMES_NOISE = 8.0
# The sweep is over when its RMS over SILENCE_S has fallen to this share of its greatest.
SILENCE_S, SILENT_SHARE = 0.25, 0.1
LONGEST_SWEEP_S = 120.0


@dataclass
class Pilot(Trigger):
    """Correlation with the recorded channel later makes time zero exact, wherever the cut began."""

    channel: str
    kind: TraceKind = "pilot"

    name = "pilot sweep"
    is_exact = True
    back_s = QUIET_S + 2 * GUARD_S

    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        window, at = self.surroundings(timeline, first, stop, row_of(self.channel, timeline))
        size, noise = departures(window[0], timeline)
        edges = rising_edges(size > TIMES_NOISE * noise, at, stop - first)
        return [timeline.time_s(first - at + int(edge)) for edge in edges]

    def source_duration_s(self, timeline: Timeline, zero_s: float, ready_s: float) -> float | None:
        lead, silence = ticks(QUIET_S, timeline), ticks(SILENCE_S, timeline)
        count = ticks(min(ready_s - zero_s, LONGEST_SWEEP_S), timeline)
        (trace,) = timeline.window(timeline.tick(zero_s) - lead, lead + count, [row_of(self.channel, timeline)])
        signal = np.nan_to_num(trace[lead:].astype(float) - np.median(np.nan_to_num(trace[:lead])))
        power = np.nan_to_num(trailing_mean(signal**2, silence))
        ends = np.flatnonzero(power < SILENT_SHARE**2 * np.maximum.accumulate(power))
        if not len(ends):
            return None if ready_s - zero_s < LONGEST_SWEEP_S else math.nan
        return float(ends[0] - silence) * timeline.dt_s if is_sweep(signal[: ends[0]]) else math.nan

    def own_channel(self, timeline: Timeline) -> tuple[int, TraceKind]:
        return row_of(self.channel, timeline), self.kind


class KnownSweep(Trigger):
    """Correlates the geophones with a sweep that no channel records, and looks for a blow in the result."""

    name = "sweep on the geophones"

    def __init__(self, sweep_at: Callable[[Array], Array], length_s: float, blow: Coincidence) -> None:
        self._sweep_at, self._length_s, self._blow = sweep_at, length_s, blow
        self.back_s, self.ahead_s = blow.back_s, blow.ahead_s + 2 * length_s

    def find(self, timeline: Timeline, first: int, stop: int) -> list[float]:
        window, at = self.surroundings(timeline, first, stop)
        sweep = self._sweep_at(timeline.dt_s * np.arange(ticks(self._length_s, timeline)))
        traces = without_drift(window, timeline)
        size = fft.next_fast_len(traces.shape[1] + len(sweep), real=True)
        spectra = fft.rfft(np.nan_to_num(traces), size) * fft.rfft(sweep, size).conj()
        compressed = np.where(np.isnan(traces), np.nan, fft.irfft(spectra, size)[:, : traces.shape[1]])
        energy, blow = np.nansum(compressed**2, axis=0), ticks(BLOW_S, timeline)
        return [
            timeline.time_s(first - at + onset)
            for onset in self._blow.onsets(compressed, at, stop - first, timeline)
            # The correlation's side lobes begin a sweep's length before the shot.
            if energy[onset : onset + blow].max() >= energy[onset : onset + len(sweep)].max()
        ]

    def source_duration_s(self, timeline: Timeline, zero_s: float, ready_s: float) -> float:
        return self._length_s
