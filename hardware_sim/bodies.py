"""What is buried: bodies that change the velocity, and small objects that scatter."""

from typing import Annotated

import msgspec
import numpy as np

from ..analysis.arrays import Array
from .profiles import THICKEST_M, Layer, check_layers
from .spec import Finite, NotNegative, Place, Positive, Spec


class Body(Spec, frozen=True, kw_only=True, tag_field="shape"):
    """Ground whose velocities are `factor` times the surroundings' from `top_m` to `bottom_m`, or are `layers`.

    edge_m  the width over which it fades into its surroundings
    """

    factor: Annotated[float, msgspec.Meta(ge=0.1, le=10)] = 0.75
    top_m: NotNegative = 0.0
    bottom_m: Positive = 3.0
    layers: tuple[Layer, ...] = ()
    edge_m: Positive = 1.0

    def __post_init__(self) -> None:
        check_layers(self.layers)
        if not self.top_m < self.bottom_m <= THICKEST_M:
            raise ValueError(f"bottom_m must be deeper than top_m, and at most {THICKEST_M:g}")

    def inside_m(self, points: Array) -> Array:
        """How far inside the outline each (..., 2) point is; negative outside."""
        raise NotImplementedError

    def share(self, points: Array) -> Array:
        """1 inside, 0 outside and a half on the outline."""
        share: Array = 0.5 + 0.5 * np.tanh(2 * self.inside_m(points) / self.edge_m)
        return share


class Trench(Body, frozen=True, kw_only=True, tag="trench"):
    start: Place
    end: Place
    width_m: Positive

    def inside_m(self, points: Array) -> Array:
        axis, relative = np.subtract(self.end, self.start), points - self.start
        along = np.clip(relative @ axis / max(axis @ axis, 1e-12), 0, 1)
        across = np.hypot(relative[..., 0] - along * axis[0], relative[..., 1] - along * axis[1])
        inside: Array = self.width_m / 2 - across
        return inside


class Box(Body, frozen=True, kw_only=True, tag="box"):
    """Between two values of x, and of y if they are given."""

    x: tuple[Finite, Finite]
    y: tuple[Finite, Finite] = (-1e9, 1e9)

    def inside_m(self, points: Array) -> Array:
        x, y = points[..., 0], points[..., 1]
        inside: Array = np.minimum.reduce([x - min(self.x), max(self.x) - x, y - min(self.y), max(self.y) - y])
        return inside


class Disc(Body, frozen=True, kw_only=True, tag="disc"):
    centre: Place
    radius_m: Positive

    def inside_m(self, points: Array) -> Array:
        inside: Array = self.radius_m - np.hypot(points[..., 0] - self.centre[0], points[..., 1] - self.centre[1])
        return inside


class Scatterer(Spec, frozen=True):
    """A boulder, a drum or a void. `contrast` is its relative impedance contrast: negative for a soft one."""

    at: Place
    depth_m: NotNegative = 1.0
    size_m: Positive = 1.0
    contrast: Annotated[float, msgspec.Meta(ge=-10, le=10)] = 0.5


class Rubble(Spec, frozen=True, kw_only=True):
    """Shallow scatterers strewn at random over a box, which give surface waves their coda."""

    x: tuple[Finite, Finite]
    y: tuple[Finite, Finite]
    count: Annotated[int, msgspec.Meta(ge=1, le=1000)] = 16
    size_m: Positive = 1.0
    contrast: NotNegative = 0.5

    def scatterers(self, random: np.random.Generator) -> list[Scatterer]:
        places = random.uniform((min(self.x), min(self.y)), (max(self.x), max(self.y)), (self.count, 2))
        return [Scatterer((x, y), 0.0, self.size_m, self.contrast * random.choice((-1, 1))) for x, y in places]
