"""Pieces of many channels, laid on one clock."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import UNSTATED
from ...ordering import natural_key
from ...projection import project, utm_zone
from ...record import Record
from ..common import channel_list, possible_positions
from .pieces import Channel, Piece

# A trace with more of its samples missing is no use; a shorter gap is bridged.
LONGEST_GAP_SHARE = 0.01
# Clocks that differ by less than this share of a sample are not worth interpolating for.
SAME_TICK = 0.02
_COMPONENT_ORDER = "ZNERT?"


def moment(epoch_s: float) -> datetime:
    """Seconds since 1970 as a time in UTC, to the nearest tenth of a millisecond."""
    return datetime(1970, 1, 1) + timedelta(seconds=round(epoch_s, 4))


def usual_interval_s(pieces: Iterable[Piece]) -> float:
    """The sample interval of most channels; of equals, the shortest."""
    counts = Counter({piece.channel.code: piece.dt_s for piece in pieces}.values())
    return max(counts, key=lambda dt_s: (counts[dt_s], -dt_s))


class Timeline:
    """Samples are numbered by ticks since 1970. Channels at another sample interval are left out."""

    def __init__(self, dt_s: float, a_sample_at_s: float, channels: Iterable[Channel] = ()) -> None:
        self.dt_s = dt_s
        self.left_out: set[str] = set()
        self._phase_s = a_sample_at_s - round(a_sample_at_s / dt_s) * dt_s
        self._known = {channel.code: channel for channel in channels}
        self._pieces: dict[str, list[Piece]] = {code: [] for code in self._known}
        self.channels = sorted(self._known.values(), key=_channel_order)

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        dt_s = usual_interval_s(pieces)
        first = min((piece for piece in pieces if piece.dt_s == dt_s), key=lambda piece: _channel_order(piece.channel))
        timeline = cls(dt_s, first.start_s)
        for piece in pieces:
            timeline.add(piece)
        return timeline

    def add(self, piece: Piece) -> None:
        code = piece.channel.code
        if not math.isclose(piece.dt_s, self.dt_s, rel_tol=1e-4):
            self.left_out.add(code)
            return
        if code not in self._known:
            self._known[code], self._pieces[code] = piece.channel, []
            self.channels = sorted(self._known.values(), key=_channel_order)
        self._pieces[code].append(piece)

    def keep(self, start_s: float, end_s: float = math.inf) -> None:
        """Forget the pieces that lie wholly outside these times."""
        for pieces in self._pieces.values():
            pieces[:] = [piece for piece in pieces if piece.end_s > start_s and piece.start_s < end_s]

    @property
    def span_s(self) -> tuple[float, float]:
        """From the first sample held to the end of the last."""
        pieces = [piece for pieces in self._pieces.values() for piece in pieces]
        return min(piece.start_s for piece in pieces), max(piece.end_s for piece in pieces)

    def next_data_s(self, after_s: float) -> float:
        """The first time from `after_s` on at which any channel has samples; infinity if there is none."""
        starts = (piece.start_s for pieces in self._pieces.values() for piece in pieces if piece.end_s > after_s)
        return max(after_s, min(starts, default=math.inf))

    def tick(self, time_s: float) -> int:
        return round((time_s - self._phase_s) / self.dt_s)

    def time_s(self, tick: float) -> float:
        return self._phase_s + tick * self.dt_s

    def window(self, first: int, count: int, rows: Sequence[int] | None = None) -> Array:
        """(channels, count) from tick `first`, each sample at its nearest tick, and NaN where there is none."""
        channels = self.channels if rows is None else [self.channels[row] for row in rows]
        window = np.full((len(channels), count), np.nan, np.float32)
        for trace, channel in zip(window, channels, strict=True):
            for piece in self._overlapping(channel, first, count):
                at = self.tick(piece.start_s) - first
                trace[max(at, 0) : at + len(piece.samples)] = piece.samples[max(-at, 0) : count - at]
        return np.where(np.isfinite(window), window, np.nan)

    def record(self, zero_s: float, before_s: float, after_s: float, is_exact: bool, crs: str | None = None) -> Record:
        """The samples around a time zero, moved by a fraction of a sample where they miss its ticks."""
        lead = round(before_s / self.dt_s)
        first, count = self.tick(zero_s) - lead, max(lead + round(after_s / self.dt_s), 1)
        samples = self.window(first, count)
        silenced = [row + 1 for row, trace in enumerate(samples) if not _bridge_gaps(trace)]
        self._align(samples, first, zero_s)
        components = "".join(channel.component for channel in self.channels)
        notes = [f"Channels with gaps were set to zero: {channel_list(silenced)}."] if silenced else []
        if self.left_out:
            notes.append(f"Channels at another sample rate were left out: {', '.join(sorted(self.left_out)[:6])}.")
        return Record(
            samples=samples,
            dt_s=self.dt_s,
            t0_s=-lead * self.dt_s + 0.0,
            receivers=self._positions(crs),
            components=components if components.strip(UNSTATED) else "",
            time_zero_is_exact=is_exact,
            acquired=moment(zero_s),
            stations=tuple(channel.station for channel in self.channels),
            notes=tuple(notes),
        )

    def _overlapping(self, channel: Channel, first: int, count: int) -> list[Piece]:
        start_s, end_s = self.time_s(first + 0.5), self.time_s(first + count - 0.5)
        return [piece for piece in self._pieces[channel.code] if piece.end_s > start_s and piece.start_s < end_s]

    def _align(self, samples: Array, first: int, zero_s: float) -> None:
        from ....analysis.sampling import delay

        for row, channel in enumerate(self.channels):
            for piece in self._overlapping(channel, first, samples.shape[1])[:1]:
                shift = self._off_tick(piece.start_s) - self._off_tick(zero_s)
                if abs(shift) > SAME_TICK:
                    with np.errstate(all="ignore"):
                        level = samples[row].mean()
                        samples[row] = np.nan_to_num(delay(samples[row] - level, shift) + level)

    def _off_tick(self, time_s: float) -> float:
        return (time_s - self.time_s(self.tick(time_s))) / self.dt_s

    def _positions(self, crs: str | None) -> Array | None:
        if any(channel.position is None for channel in self.channels):
            return None
        positions = np.array([channel.position for channel in self.channels])
        if all(channel.in_degrees for channel in self.channels):
            positions[:, :2] = project(positions[:, 0], positions[:, 1], crs or utm_zone(*positions[0, :2]))
        return possible_positions(positions)


def _channel_order(channel: Channel) -> tuple[object, ...]:
    network, station, location, name = channel.code.split(".")
    return natural_key(station), network, location, name[:-1], _COMPONENT_ORDER.index(channel.component), name


def _bridge_gaps(trace: Array) -> bool:
    """Fill the gaps in place. A trace with too many is set to zero, and False is returned."""
    missing = np.isnan(trace)
    if missing.mean() > LONGEST_GAP_SHARE:
        trace[:] = 0
        return False
    if missing.any():
        trace[missing] = np.interp(np.flatnonzero(missing), np.flatnonzero(~missing), trace[~missing])
    return True
