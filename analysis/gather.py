"""The traces of one shot, or of a stack of shots."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from .arrays import Array, frozen
from .geometry import Geometry

Wave: TypeAlias = Literal["rayleigh", "love"]

# Geophone components. RADIAL and TRANSVERSE lie along and across the line; NORTH and EAST are map axes.
VERTICAL, RADIAL, TRANSVERSE, NORTH, EAST, UNSTATED = "Z", "R", "T", "N", "E", "?"

_DEFAULT = np.empty(0)


@dataclass(frozen=True, eq=False)
class Sweep:
    """What a vibrator was told to do and what it did, over the whole uncorrelated record."""

    dt_s: float
    pilot: Array | None = None
    force: Array | None = None


@dataclass(frozen=True, eq=False)
class Gather:
    """Geophone traces with their positions. Nothing in a gather ever changes; methods return a new one.

    samples     float32 (channels, time): the mean of `blows` blows, in mV where the instrument says how to scale
    t0_s        time of the first sample after the trigger; negative where there is a pre-trigger
    channels    the instrument's channel numbers, counted from 1
    live        false for a trace that must not be used
    components  one letter per trace
    full_scale  the level at which each trace clips; NaN where unknown
    sweep       present when the traces were made from an uncorrelated sweep
    """

    samples: Array
    dt_s: float
    t0_s: float
    geometry: Geometry
    blows: int = 1
    channels: Array = field(default_factory=lambda: _DEFAULT)
    live: Array = field(default_factory=lambda: _DEFAULT)
    components: str = ""
    full_scale: Array = field(default_factory=lambda: _DEFAULT)
    sweep: Sweep | None = None

    def __post_init__(self) -> None:
        samples = frozen(self.samples, np.float32)
        count = len(self.geometry.receivers)
        if samples.ndim != 2 or len(samples) != count:
            raise ValueError(f"Expected samples of shape ({count}, time), got {samples.shape}.")
        if not self.dt_s > 0:
            raise ValueError(f"The sample interval must be positive, got {self.dt_s}.")
        object.__setattr__(self, "samples", samples)
        object.__setattr__(self, "components", self.components or UNSTATED * count)
        defaults = {
            "channels": np.arange(1, count + 1),
            "live": np.ones(count, bool),
            "full_scale": np.full(count, np.nan),
        }
        for name, default in defaults.items():
            given = getattr(self, name)
            if len(given) not in (0, count):
                raise ValueError(f"Expected {count} values of {name}, got {len(given)}.")
            object.__setattr__(self, name, frozen(given if len(given) else default, default.dtype))

    @property
    def times_s(self) -> Array:
        """Time of each sample after the trigger."""
        return self.t0_s + self.dt_s * np.arange(self.samples.shape[1])

    @property
    def end_s(self) -> float:
        """Time of the last sample."""
        return float(self.t0_s + self.dt_s * (self.samples.shape[1] - 1))

    @property
    def offsets_m(self) -> Array:
        return self.geometry.offsets_m

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def select(self, traces: Array) -> Self:
        """Only these traces, given as a mask or as row indices."""
        rows = np.arange(len(self.samples))[traces]
        return self.replace(
            samples=self.samples[rows],
            geometry=Geometry(self.geometry.source, self.geometry.receivers[rows]),
            channels=self.channels[rows],
            live=self.live[rows],
            components="".join(self.components[row] for row in rows),
            full_scale=self.full_scale[rows],
        )

    def between(self, start_s: float, stop_s: float = np.inf) -> Self:
        """Only the samples from `start_s` to `stop_s`, as far as they exist."""
        count = self.samples.shape[1]
        first = int(np.clip(np.ceil((start_s - self.t0_s) / self.dt_s - 1e-6), 0, count))
        last = int(np.clip(np.floor((stop_s - self.t0_s) / self.dt_s + 1e-6) + 1, first, count))
        return self.replace(samples=self.samples[:, first:last], t0_s=self.t0_s + first * self.dt_s)
