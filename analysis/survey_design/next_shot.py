"""Which further source point would most reduce the variance of the map. Positions are in a layout's local frame."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from ..arrays import Array
from ..geometry import distinct_places, station_spacing
from ..pauses import pause_point
from ..tomography.grid import Paths, fitting_grid, round_size
from ..tomography.inversion import sharing, usual_prior
from ..tomography.maps import slowness_variance
from ..tomography.system import System

# The advice needs no fine map: these bound its cost.
MOST_CELLS, MOST_CANDIDATES, MOST_GEOPHONES = 450, 200, 32
# A point that removes less than this share of the variance of the ground that it sees adds little.
LITTLE_GAIN = 0.015
# A line may be shot from this many geophone spacings beyond its ends.
OFF_END_SPACINGS = 3
LEAST_ERROR_PERIODS = 0.05


@dataclass(frozen=True, eq=False)
class Setup:
    """A source (2,) and the geophones (n, 2) that listen to it."""

    source: Array
    receivers: Array


@dataclass(frozen=True)
class Signal:
    """What a path is worth here: the wavelength, a time's error as a distance, and the longest path that gives one."""

    wavelength_m: float
    error_m: float
    reach_m: float = np.inf

    @classmethod
    def measured(cls, frequency_hz: float, velocity: float, misfit_s: float, reach_m: float = np.inf) -> Self:
        """From a map's mean velocity and misfit. A few picks fit any map, so the misfit has a floor."""
        return cls(velocity / frequency_hz, velocity * max(misfit_s, LEAST_ERROR_PERIODS / frequency_hz), reach_m)


def paths_of(setups: Sequence[Setup]) -> Paths:
    sources = np.repeat([setup.source for setup in setups], [len(setup.receivers) for setup in setups], axis=0)
    return Paths(sources, np.vstack([setup.receivers for setup in setups]))


def path_weights(paths: Paths, signal: Signal) -> Array:
    """Inverse variance of each path's time, as a distance; 0 for one too short or too long to be timed."""
    weights: Array = (
        (paths.lengths_m >= signal.wavelength_m) & (paths.lengths_m <= signal.reach_m)
    ) / signal.error_m**2
    return weights


def reachable(sources: Array, receivers: Array, is_line: bool, spacing_m: float) -> Array:
    """Places where a crew is known to be able to stand: by a geophone, between shots, round the edge of the site.

    The inside of a perimeter is left alone, since it may be the ground that nobody may walk on.
    """
    if is_line:
        beyond_m = OFF_END_SPACINGS * spacing_m
        low, high = min(sources[:, 0].min(), -beyond_m), max(sources[:, 0].max(), receivers[:, 0].max() + beyond_m)
        along = (np.arange(np.floor(low / spacing_m), np.ceil(high / spacing_m)) + 0.5) * spacing_m
        return np.column_stack([along, np.zeros_like(along)])
    stations = distinct_places(np.vstack([sources, receivers]))
    corners = stations[ConvexHull(stations, qhull_options="QJ").vertices]
    edge = [
        np.linspace(start, end, int(np.hypot(*(end - start)) / spacing_m) + 1, endpoint=False)
        for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True)
    ]
    between = [_between_neighbours(distinct_places(points)) for points in (sources, receivers)]
    places = np.vstack([*between, *edge])
    return places[np.sort(np.unique(np.floor(places / spacing_m), axis=0, return_index=True)[1])]


def _between_neighbours(places: Array) -> Array:
    if len(places) < 3:
        return np.empty((0, 2))
    neighbours = places[KDTree(places).query(places, k=3)[1][:, 1:]]
    return np.reshape(0.5 * (places[:, None] + neighbours), (-1, 2))


def not_yet_shot(candidates: Array, sources: Array, spacing_m: float) -> Array:
    """Which candidates have no source beside them: a crew never hits its mark exactly."""
    near_m = 0.45 * min(spacing_m, station_spacing(candidates)) if len(candidates) > 1 else 0.45 * spacing_m
    fresh: Array = KDTree(sources).query(candidates)[0] > near_m
    return fresh


def rank_shots(
    done: Sequence[Setup], candidates: Array, signal: Signal, is_line: bool, spacing_m: float
) -> tuple[Array, Array]:
    """Indices of candidates, best first, and the share of the variance within its reach that each would remove.

    A candidate is heard by the spread of the nearest shot so far. Of a long list, an even sample is ranked.
    """
    tried = np.arange(0, len(candidates), -(-len(candidates) // MOST_CANDIDATES))
    nearest = KDTree([setup.source for setup in done]).query(candidates[tried])[1]
    setups = [*done, *(Setup(candidates[i], done[j].receivers) for i, j in zip(tried, nearest, strict=True))]
    steps = [-(-len(setup.receivers) // MOST_GEOPHONES) for setup in setups]
    thinned = [Setup(s.source, s.receivers[step // 2 :: step]) for s, step in zip(setups, steps, strict=True)]
    counts = [len(setup.receivers) for setup in thinned]
    paths, starts = paths_of(thinned), np.r_[0, np.cumsum(counts)]
    system = System(fitting_grid(paths, round_size(spacing_m), is_line, MOST_CELLS), paths)
    sources = np.array([complex(*setup.source) for setup in setups])
    crowd = sharing(sources, sources[: len(done)], signal.wavelength_m)
    # A new point shares its neighbours' errors, and takes a part of their say as well.
    crowd[len(done) :] = (1 + crowd[len(done) :]) ** 2
    along_spread = sharing(system.receiver_places, system.receiver_places, signal.wavelength_m).mean()
    weights = path_weights(paths, signal) / np.repeat(crowd, counts) / along_spread
    so_far = weights * (np.arange(len(weights)) < starts[len(done)])
    covariance = system.covariance(so_far, system.precision(usual_prior(system, signal.wavelength_m)))
    variance = slowness_variance(system, covariance)[:-1]
    rows = [slice(start, stop) for start, stop in zip(starts[len(done) : -1], starts[len(done) + 1 :], strict=True)]
    removed, shares = np.array([_gain(system, covariance, variance, weights, one) for one in rows]).T
    order = np.argsort(-removed, kind="stable")
    return tried[order], shares[order]


def _gain(system: System, covariance: Array, variance: Array, weights: Array, rows: slice) -> tuple[float, float]:
    """The variance that these paths would remove from all cells, and the share of it in the cells that they cross."""
    pause_point()
    scale = np.sqrt(weights[rows])[:, None]
    matrix = system.matrix[rows]
    shared = scale * (matrix @ covariance)
    surprise = scale * (matrix @ shared.T) + np.eye(len(scale))
    with_cells = shared[:, system.anomalies] + shared[:, [system.level]]
    removed = np.sum(with_cells * np.linalg.solve(surprise, with_cells), axis=0)
    seen = (matrix.T @ scale[:, 0])[system.anomalies] > 0
    return float(removed.sum()), float(removed[seen].sum() / max(variance[seen].sum(), 1e-30))
