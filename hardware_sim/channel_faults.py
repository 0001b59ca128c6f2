"""Faults between the geophone and the converter."""

from collections.abc import Sequence

import numpy as np

from ..analysis.arrays import Array
from .faults import Fault, of_kind
from .noise import NoiseField


def spoil_channels(samples: Array, faults: Sequence[Fault], field: NoiseField, mains_hz: float) -> None:
    """Apply, in place, every channel fault but coupling and clipping."""
    for fault in of_kind(faults, "dead", "reversed", "noisy", "hum", "swapped"):
        rows = rows_of(fault, len(samples))
        if fault.kind == "dead":
            samples[rows] *= 1 - fault.size
        elif fault.kind == "reversed":
            samples[rows] *= -1
        elif fault.kind == "swapped":
            samples[rows] = samples[rows[::-1]]
        else:
            extra = (field.ambient() + 0.5 * field.hiss() if fault.kind == "noisy" else field.mains(mains_hz))[rows]
            samples[rows] += extra * (fault.size * np.median(samples[rows].std(axis=1)) / np.median(extra.std(axis=1)))


def full_scales(samples: Array, faults: Sequence[Fault], usual_mv: float) -> Array:
    """Each channel's clipping level. A clipped channel has as much too much gain as its fault says."""
    levels = np.full(len(samples), usual_mv)
    for fault in of_kind(faults, "clipped"):
        rows = rows_of(fault, len(samples))
        levels[rows] = np.minimum(levels[rows], np.abs(samples[rows]).max() / fault.size)
    return levels


def rows_of(fault: Fault, channels: int) -> list[int]:
    """The traces that a channel fault touches, counted from 0."""
    if fault.channel is None:
        return list(range(channels))
    row = fault.channel - 1
    if fault.kind != "swapped":
        return [row]
    partner = row + round(fault.size)
    return [row, partner if 0 <= partner < channels else 2 * row - partner]
