"""What the user may tell an inversion. None leaves a choice to the data."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from ..arrays import Array


@dataclass(frozen=True, eq=False)
class Layers:
    """The user's layers, the half-space last. Ranges are (layers, 2), least and greatest; NaN leaves a value open."""

    thickness_m: Array
    vs: Array
    poisson: Array
    density: Array

    @classmethod
    def open(cls, thickness_m: Array) -> Self:
        """Layers of which only the ranges of thickness are known."""
        unknown = np.full(thickness_m.shape, np.nan)
        return cls(thickness_m, unknown, unknown, unknown[:, 0])


@dataclass(frozen=True, eq=False)
class VpModel:
    """Samples of a refraction model: `places` (samples, 2) in the local frame, `depth_m` and `vp`."""

    places: Array
    depth_m: Array
    vp: Array

    def in_layers(self, places: Array, edges_m: Array) -> Array:
        """(places, layers): Vp of the nearest sounding, averaged by travel time between depths. NaN below its end."""
        within = edges_m[:-1, None] + np.diff(edges_m)[:, None] * np.linspace(0.1, 0.9, 5)
        averages = []
        for place in places:
            depth_m, vp = self._sounding(place)
            average = 1 / np.interp(within, depth_m, 1 / vp).mean(axis=1)
            averages.append(np.where(edges_m[:-1] <= depth_m[-1], average, np.nan))
        return np.array(averages)

    def _sounding(self, place: Array) -> tuple[Array, Array]:
        """Depths and Vp under a place. On a mesh without columns, the nearest sample in each of a dozen bands."""
        distance = np.hypot(*(self.places - place).T)
        chosen = np.flatnonzero(distance <= distance.min() + 1e-6)
        if len(np.unique(self.depth_m[chosen])) < min(3, len(np.unique(self.depth_m))):
            bands = np.array_split(np.argsort(self.depth_m, kind="stable"), min(12, len(distance)))
            chosen = np.array([band[distance[band].argmin()] for band in bands])
        chosen = chosen[np.argsort(self.depth_m[chosen], kind="stable")]
        return self.depth_m[chosen], self.vp[chosen]


@dataclass(frozen=True, eq=False)
class Options:
    """The fields are those of the inversion settings, which explain them. `quick` trades detail for time."""

    layers: Layers | None = None
    vp_model: VpModel | None = None
    vs_min: float | None = None
    vs_max: float | None = None
    poisson_min: float = 0.1
    poisson_max: float = 0.49
    density: float | None = None
    increasing: bool | None = None
    higher_modes: bool | None = None
    radius: float | None = None
    constraint: float | None = None
    clusters: int | None = None
    models: int | None = None
    accept: Literal["within", "best"] = "within"
    best: int = 500
    average: Literal["weighted", "mean"] = "weighted"
    spread_limit: float = 0.35
    quick: bool = False
