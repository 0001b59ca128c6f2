"""The multichannel picks as a guide to the methods that measure phase between single geophones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..arrays import Array
from .picks import Picks
from .ridges import AIR_LOWEST_HZ, AIR_VELOCITY

# The filter that isolates a mode passes these multiples of its wavenumber, unless another mode lies nearer.
PASSED = 0.5, 1.7


@dataclass(frozen=True, eq=False)
class Reference:
    """One mode's wavenumber in rad/m, (frequencies, places), NaN where it was not picked.

    `low` and `high` are the multiples of it that lie halfway to the next faster and the next slower mode.
    On ground that is faster than sound, the air wave counts as a slower mode.
    """

    frequency_hz: Array
    places: Array
    wavenumber: Array
    low: Array
    high: Array

    @classmethod
    def of(cls, frequency_hz: Array, places: Array, curves: Sequence[Picks], whole: Picks, mode: int = 0) -> Self:
        """From the windows' curves, each continued to lower frequencies along that of the whole spread."""

        def wavenumbers(picks: Picks, mode: int) -> Array:
            wavenumber: Array = 2 * np.pi * frequency_hz / picks.velocity_at(frequency_hz, mode)
            return wavenumber

        own, faster, slower = (
            np.array([wavenumbers(picks, number) for picks in curves]).T for number in (mode, mode + 1, mode - 1)
        )
        deep = wavenumbers(whole, mode)
        own = np.array([_continued(column, deep) for column in own.T]).T
        air = 2 * np.pi * frequency_hz[:, None] / np.mean(AIR_VELOCITY)
        slower = np.fmin(slower, np.where((air > own) & (frequency_hz[:, None] > AIR_LOWEST_HZ), air, np.nan))
        low, high = np.fmax((1 + faster / own) / 2, PASSED[0]), np.fmin((1 + slower / own) / 2, PASSED[1])
        picked = np.isfinite(own).any(axis=1)
        return cls(
            frequency_hz[picked], places, own[picked], np.minimum(low[picked], 0.9), np.maximum(high[picked], 1.1)
        )

    def along(self, own_m: Array, places_m: Array, reach_m: float) -> Self:
        """On a line where its places are at `own_m`, the reference at others.

        A pick serves the ground that is nearest to its window, and `reach_m` more.
        """
        order = np.argsort(own_m)
        apart_m = np.abs(places_m[:, None] - own_m)
        serves = apart_m <= apart_m.min(axis=1, keepdims=True) + reach_m
        tables = np.full((3, len(self.frequency_hz), len(places_m)), np.nan)
        for row, known in enumerate(np.isfinite(self.wavenumber)):
            picked = order[known[order]]
            for table, values in zip(tables, (self.wavenumber, self.low, self.high), strict=True):
                table[row] = np.interp(places_m, own_m[picked], values[row, picked])
            tables[0, row, ~serves[:, picked].any(axis=1)] = np.nan
        return type(self)(self.frequency_hz, places_m, *tables)


def filled(table: Array) -> Array:
    """Each row with its NaNs bridged linearly, and held level beyond its ends. A row of NaNs stays so."""
    table = table.copy()
    columns = np.arange(table.shape[1])
    for row, known in zip(table, np.isfinite(table), strict=True):
        if known.any():
            row[:] = np.interp(columns, columns[known], row[known])
    return table


def _continued(own: Array, deep: Array) -> Array:
    """Below a window's lowest pick, the whole spread's curve, scaled to meet it."""
    picked = np.flatnonzero(np.isfinite(own))
    if not len(picked):
        return own
    scale = own[picked[0]] / deep[picked[0]]
    return np.r_[scale * deep[: picked[0]], own[picked[0] :]] if PASSED[0] < scale < PASSED[1] else own
