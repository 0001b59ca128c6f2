"""Top, bottom and surgical mutes, bounded by straight lines in offset and time."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .traces import Traces


@dataclass(frozen=True)
class MuteLine:
    """t = intercept + offset / velocity."""

    velocity: float
    intercept_s: float = 0.0

    def after(self, traces: Traces, taper_s: float) -> Array:
        """(traces, time): 0 before the line and 1 after it, with a taper centred on it."""
        late_s = traces.times_s - (self.intercept_s + traces.offset_m[:, None] / self.velocity)
        ramp = np.clip(late_s / taper_s + 0.5, 0, 1).astype(np.float32)
        smooth: Array = ramp * ramp * (3 - 2 * ramp)
        return smooth


@dataclass(frozen=True)
class Cone:
    """The waves that leave the source at speeds between `slow` and `fast`, with `margin_s` before and after."""

    slow: float
    fast: float
    margin_s: float

    def inside(self, traces: Traces, taper_s: float) -> Array:
        begun = MuteLine(self.fast, -self.margin_s).after(traces, taper_s)
        weights: Array = begun * (1 - MuteLine(self.slow, self.margin_s).after(traces, taper_s))
        return weights


@dataclass(frozen=True)
class Mutes:
    """Takes out what comes before `top`, after `bottom`, and inside each `surgical` cone."""

    taper_s: float
    top: MuteLine | None = None
    bottom: MuteLine | None = None
    surgical: tuple[Cone, ...] = ()

    def weights(self, traces: Traces) -> Array:
        weights = np.ones(traces.samples.shape, np.float32)
        if self.top:
            weights *= self.top.after(traces, self.taper_s)
        if self.bottom:
            weights *= 1 - self.bottom.after(traces, self.taper_s)
        for cone in self.surgical:
            weights *= 1 - cone.inside(traces, self.taper_s)
        return weights
