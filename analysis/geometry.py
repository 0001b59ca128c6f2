"""Where sources and geophones stand. Positions are (x, y, z) in metres, in the user's coordinates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .arrays import Array, frozen

# Positions closer than this are one place: tapes and tables are not better than a centimetre.
SAME_PLACE_M = 0.01
# Stations that stray from a straight line by less than this share of its length give no usable crossing rays.
LINE_WIDTH_RATIO = 0.08


@dataclass(frozen=True, eq=False)
class Geometry:
    """The source (3,) and the geophones (channels, 3) of one shot. z is elevation."""

    source: Array
    receivers: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", frozen(self.source, np.float64))
        object.__setattr__(self, "receivers", frozen(self.receivers, np.float64))
        if self.source.shape != (3,) or self.receivers.ndim != 2 or self.receivers.shape[1] != 3:
            raise ValueError(f"Expected shapes (3,) and (n, 3), got {self.source.shape} and {self.receivers.shape}.")

    @classmethod
    def line(cls, source_x: float, receivers_x: Array) -> Self:
        """A flat line along x."""
        receivers = np.zeros((len(receivers_x), 3))
        receivers[:, 0] = receivers_x
        return cls(np.array([source_x, 0.0, 0.0]), receivers)

    @property
    def offsets_m(self) -> Array:
        """Horizontal distance from the source to each geophone."""
        offsets: Array = np.hypot(*(self.receivers[:, :2] - self.source[:2]).T)
        return offsets


def distinct_places(points: Array) -> Array:
    """The different (x, y) among the points, sorted."""
    places: Array = np.unique(np.round(np.asarray(points)[:, :2] / SAME_PLACE_M), axis=0) * SAME_PLACE_M
    return places


def station_spacing(points: Array) -> float:
    """Median distance from a station to its nearest neighbour; 1 m where there is only one.

    Geophones side by side at each station, or planted again a hand's width off after a roll, must not make
    it centimetres. So it is never less than a k-th of the distance to the k-th neighbour.
    """
    from scipy.spatial import KDTree

    places = distinct_places(points)
    if len(places) < 2:
        return 1.0
    ranks = np.arange(1, min(len(places), 5))
    return float(np.max(np.median(KDTree(places).query(places, k=ranks + 1)[0], axis=0) / ranks))


@dataclass(frozen=True, eq=False)
class Layout:
    """The shape of a survey, and a local frame in which map coordinates in the millions keep their precision.

    On a line, the frame's first axis runs along it, towards growing x (or y, for a line that runs north).
    On an areal layout the axes are the user's own.
    """

    is_line: bool
    origin: Array
    direction: Array
    spacing_m: float

    @classmethod
    def of(cls, sources: Array, receivers: Array) -> Self:
        """The layout of these positions, whatever their order and however often each is repeated."""
        stations = distinct_places(receivers)
        places = distinct_places(np.vstack([np.atleast_2d(sources)[:, :2], stations]))
        centre = places.mean(axis=0)
        direction = np.linalg.eigh((places - centre).T @ (places - centre))[1][:, 1]
        direction = direction * np.sign(direction[0] if abs(direction[0]) > 1e-6 else direction[1])
        along, across = (places - centre) @ direction, (places - centre) @ [-direction[1], direction[0]]
        spacing = station_spacing(stations)
        if np.ptp(across) <= LINE_WIDTH_RATIO * np.ptp(along):
            start = centre + ((stations - centre) @ direction).min() * direction
            return cls(True, start, direction, spacing)
        return cls(False, stations.min(axis=0), np.array([1.0, 0.0]), spacing)

    def to_local(self, points: Array) -> Array:
        """(..., 2 or 3) user positions as (..., 2): along and across."""
        local: Array = (np.asarray(points, dtype=float)[..., :2] - self.origin) @ self._axes.T
        return local

    def to_user(self, local: Array) -> Array:
        """(..., 2) local positions as the user's (x, y)."""
        points: Array = np.asarray(local, dtype=float) @ self._axes + self.origin
        return points

    def along(self, points: Array) -> Array:
        """Distance along a line from its first geophone."""
        return self.to_local(points)[..., 0]

    def on_line(self, along_m: Array) -> Array:
        """The user's (x, y) at these distances along a line."""
        return self.to_user(np.stack([along_m, np.zeros_like(along_m)], axis=-1))

    @property
    def _axes(self) -> Array:
        return np.array([self.direction, [-self.direction[1], self.direction[0]]])
