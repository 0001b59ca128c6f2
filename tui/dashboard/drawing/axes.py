"""Scales that turn values into places and colours."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ....analysis.arrays import Array
from .look import LEVELS, Look, Shading

# A colour bar spans at least this share of its middle value.
LEAST_RANGE = 0.1


@dataclass(frozen=True)
class Axis:
    """Runs from `start`, at the left or the bottom, to `end`. The label carries the unit.

    names  for an axis of things in a row, such as channels: what to call the places 0, 1, 2...
    """

    label: str
    start: float
    end: float
    log: bool = False
    names: tuple[int, ...] = ()

    @classmethod
    def over(cls, label: str, *values: Any, margin: float = 0.0, log: bool = False) -> Self:
        """An axis that holds every finite value, with a share of their range to spare at each end."""
        known = np.concatenate([np.ravel(part) for part in values]).astype(float)
        known = known[np.isfinite(known) & ((known > 0) | (not log))]
        known = np.log(known) if log else known
        low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        spare = margin * (high - low) if high - low > 1e-9 else 0.5
        low, high = low - spare, high + spare
        return cls(label, math.exp(low), math.exp(high), log=True) if log else cls(label, low, high)

    @classmethod
    def of_cells(cls, label: str, centres: Array, log: bool = False) -> Self:
        """An axis that ends at the outer edges of evenly spaced cells."""
        return cls.over(label, centres, margin=0.5 / max(len(centres) - 1, 1), log=log)

    @classmethod
    def of_names(cls, label: str, names: Array) -> Self:
        return cls(label, -0.5, len(names) - 0.5, names=tuple(names.tolist()))

    def flipped(self) -> Self:
        return replace(self, start=self.end, end=self.start)

    def share(self, values: Any) -> Array:
        """How far along the axis values lie: 0 at its start, 1 at its end."""
        start, end = self.warp([self.start, self.end])
        shares: Array = (self.warp(values) - start) / ((end - start) or 1.0)
        return shares

    def value(self, shares: Any) -> Array:
        start, end = self.warp([self.start, self.end])
        warped = start + np.asarray(shares) * (end - start)
        values: Array = np.exp(warped) if self.log else warped
        return values

    def warp(self, values: Any) -> Array:
        """Values on a scale that is even along the axis."""
        even: Array = np.log(np.maximum(values, 1e-300)) if self.log else np.asarray(values, float)
        return even

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """At most so many round values, each as its share and its text."""
        low, high = sorted((self.start, self.end))
        if self.names:
            return [(float(self.share(place)), str(self.names[place])) for place in _round_names(self.names, most)]
        values = _decades(low, high, most) if self.log and high > 4 * low else _evenly(low, high, most)
        return [(float(self.share(value)), f"{value + 0.0:.13g}") for value in values]


@dataclass(frozen=True)
class ColourBar:
    """Values from `axis.start` to `axis.end` as shades. Those beyond take the last shade."""

    axis: Axis
    shading: Shading = "amount"
    reverse: bool = False

    @classmethod
    def over(cls, label: str, values: Any, shading: Shading = "amount") -> Self:
        """A bar for these values, which a few wild ones do not stretch. Even ground is not made to look varied."""
        known = np.asarray(values, float)
        known = known[np.isfinite(known)]
        low, high = np.percentile(known, [1, 99]) if len(known) else (0.0, 1.0)
        spare = max(LEAST_RANGE * abs(low + high) / 2 - (high - low), 0) / 2
        return cls(Axis.over(label, [low - spare, high + spare]), shading)

    def colours(self, values: Array, look: Look) -> Array:
        shares = 1 - self.axis.share(values) if self.reverse else self.axis.share(values)
        levels = np.round(np.clip(np.nan_to_num(shares), 0, 1) * (LEVELS - 1)).astype(int)
        return np.where(np.isnan(shares), look.unknown, look.shades(self.shading)[levels])


def _round_names(names: tuple[int, ...], most: int) -> list[int]:
    """The places of the names that are nearest to round numbers."""
    wanted = np.array(_evenly(min(names), max(names), min(most, len(names))))
    nearest = np.abs(np.array(names) - wanted[:, None]).argmin(axis=1)
    return sorted(set(nearest.tolist()))


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * (1 - 1e-9))


def _evenly(low: float, high: float, most: int) -> list[float]:
    if not high > low:
        return [low]
    # A scale needs two numbers, even where there is hardly room for them.
    for count in range(max(most, 2), max(most, 2) + 4):
        step = _round_step((high - low) / count)
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) >= 2:
            break
    return [round(multiple * step, 12) for multiple in multiples]


def _decades(low: float, high: float, most: int) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3)):
        values = [factor * 10.0**power for power in powers for factor in factors]
        values = [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]
        if len(values) <= max(most, 3):
            break
    return values
