"""Reflection sections, virtual-source gathers, and the operator's velocity picks."""

import math
from typing import ClassVar, cast

from ..decision import Decision
from ..message import Header
from ..settings.reflection import Method
from .gathers import GatherHeader

# Below this fold a stack is little more than the records themselves.
USEFUL_FOLD = 6
VELOCITY_RANGE = (10, 10_000)
METHOD_TITLES: dict[Method, str] = {
    "conventional": "Conventional",
    "interferometry": "Interferometry",
    "subtraction": "Adaptive subtraction",
}


class SectionHeader(Header, frozen=True, kw_only=True):
    """A stacked section. With none, `midpoints` is 0, there are no arrays, and `note` says why.

    band_hz   the four corners of the band-pass
    recipe    what was done to the traces, in words
    note      what limits the result
    Arrays:
    along_m        (midpoints,) regular distances along the line from its first geophone
    x, y           (midpoints,) the same places in the user's coordinates
    fold           (midpoints,) traces in each
    times_s        (times,) regular two-way times from 0
    stack          (times, midpoints), of either sign and without a unit; 0 where nothing was stacked
    rms_velocity   (times, midpoints) in m/s
    """

    midpoints: int = 0
    source_points: int = 0
    max_fold: int = 0
    band_hz: tuple[float, ...] = ()
    recipe: str = ""
    note: str = ""


class BruteStack(SectionHeader, frozen=True, kw_only=True):
    """The section that grows while a line is shot, with one velocity function for all of it. Its key is ""."""

    topic: ClassVar = "brute-stack"


class ReflectionSection(SectionHeader, frozen=True, kw_only=True):
    """One method's finished images, keyed by the method. They are computed only on request.

    Further arrays:
    interval_velocity   (times, midpoints) by Dix's equation
    depths_m            (depths,) regular, below the surface
    depth_stack         (depths, midpoints) the stack converted to depth
    migrated            (depths, midpoints) Kirchhoff prestack depth migration
    depth_velocity      (depths, midpoints) the interval velocities in depth
    density             (depths, midpoints) in kg/m³, only with a velocity-density table; NaN outside its range
    panel_along_m       (panels,) where velocities were analysed; `panel_x` and `panel_y` in the user's coordinates
    trial_velocities    (velocities,) ascending, in equal ratios
    semblance           (panels, times, velocities) from 0 to 1
    picks               (n, 4): panel index, two-way time, RMS velocity, and semblance (NaN for an operator's pick)
    """

    topic: ClassVar = "reflection"

    @property
    def title(self) -> str:
        return METHOD_TITLES[cast(Method, self.key)]

    def line(self) -> str:
        done = f"{self.midpoints} midpoints, fold up to {self.max_fold}. " if self.midpoints else ""
        return f"{self.key} section: {done}{self.note}".strip()


class VirtualGather(GatherHeader, frozen=True, kw_only=True):
    """What a source at one geophone would have recorded, from the `source_points` shot so far. Read with `gather_of`.

    Keys sort along the line. Further array `lags`: per trace 1 for positive lags, -1 for negative, 0 for their sum.
    """

    topic: ClassVar = "virtual-gather"

    source_points: int = 0


class VelocityEdit(Decision, frozen=True, kw_only=True):
    """An edit in the semblance panel nearest to (x, y), or in every panel without `x`; for one method, or for all."""

    time_s: float
    x: float | None = None
    y: float | None = None
    method: Method | None = None

    def __post_init__(self) -> None:
        if not 0 < self.time_s < math.inf or not math.isfinite((self.x or 0.0) + (self.y or 0.0)):
            raise ValueError("A velocity pick needs a two-way time above zero, and a real place")

    def _where(self) -> str:
        place = "along the whole line" if self.x is None else f"near x = {self.x:.10g} m"
        return f"at {self.time_s:g} s {place}" + (f" ({self.method})" if self.method else "")


class PickVelocity(VelocityEdit, frozen=True, kw_only=True):
    """Set the RMS velocity at a two-way time. It replaces any pick within a period of that time."""

    kind: ClassVar = "velocity"

    velocity: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if not VELOCITY_RANGE[0] <= self.velocity <= VELOCITY_RANGE[1]:
            raise ValueError(f"An RMS velocity lies between {VELOCITY_RANGE[0]} and {VELOCITY_RANGE[1]} m/s")

    def describe(self) -> str:
        return f"RMS velocity {self.velocity:g} m/s {self._where()}"


class DropVelocity(VelocityEdit, frozen=True, kw_only=True):
    """Take out the picks within a period of a two-way time."""

    kind: ClassVar = "drop-velocity"

    def describe(self) -> str:
        return f"no velocity pick {self._where()}"
