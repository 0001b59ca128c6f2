"""Group times, the maps made from them, and the advice on where to shoot."""

from typing import Annotated

from .section import Section, setting

_CELL = setting("Side of a map cell in metres", "--cell", "M", ge=0.01, le=1e4)
_SMOOTHING = setting("Size of the finest detail in the maps, in metres", "--smoothing", "M", ge=0.01, le=1e5)
_ALPHA = setting("Narrowness of the multiple filter: 6 is wide, 50 narrow", ge=3, le=500)
_MIN_VELOCITY = setting("Follow no wave with a group velocity below this, in m/s", gt=0, le=2500)
_MAX_VELOCITY = setting("Follow no wave with a group velocity above this, in m/s", ge=35, le=1e5)
_SHARPEN = setting("Kernels of finite width, and less smoothing across edges; false gives thin rays and smooth maps")
_PLANNED = setting(
    "Table of x[,y]: the source points that the next shot is chosen among", "--planned", "CSV", table=True
)


class TomographySettings(Section, frozen=True, kw_only=True):
    cell: Annotated[float, _CELL] | None = None
    smoothing: Annotated[float, _SMOOTHING] | None = None
    alpha: Annotated[float, _ALPHA] | None = None
    min_velocity: Annotated[float, _MIN_VELOCITY] | None = None
    max_velocity: Annotated[float, _MAX_VELOCITY] | None = None
    sharpen: Annotated[bool, _SHARPEN] = True
    planned: Annotated[str, _PLANNED] | None = None

    def __post_init__(self) -> None:
        if self.min_velocity and self.max_velocity and self.max_velocity < 1.1 * self.min_velocity:
            raise ValueError("max_velocity must be at least a tenth above min_velocity")
