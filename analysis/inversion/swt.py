"""Surface-wave tomography: two-station curves inverted directly for Vs on a grid, and its checkerboard test."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..geometry import station_spacing
from .curves import CurveSet
from .descent import widening
from .lateral import CONSTRAINTS, Coupling, fit_constrained, fit_coupled
from .local import LocalProblem, appraised
from .options import Options
from .profiles import Profiles
from .single import described
from .space import POISSON_ROW, THICKNESS_ROW, VS_ROW
from .work import Batch, Work
from .zones import find_zones

MOST_POINTS = 600
# No pick weighs more than this many average ones, however alone its wavelength is.
HEAVIEST = 4.0
# To tell how well the paths fix local phase velocity, it is taken to vary by this much, over this many grid steps.
LOCAL_SPREAD, LOCAL_STEPS = 0.15, 1.5
CHECKER_CONTRAST = 0.08


@dataclass(frozen=True, eq=False)
class Paths:
    """Curves of average phase velocity, placed at the middle of the paths between `first` and `second` (paths, 2)."""

    curves: CurveSet
    first: Array
    second: Array


@dataclass(frozen=True, eq=False)
class Tomogram:
    """The profiles, and what the checkerboard test repeats."""

    profiles: Profiles
    coupling: Coupling
    draws: Array
    constraint: float
    step_m: float


@dataclass(frozen=True, eq=False)
class Checkerboard:
    """`given` and `recovered` (places, layers) are relative changes of Vs in layers whose middles are `depth_m`."""

    places: Array
    depth_m: Array
    given: Array
    recovered: Array
    square_m: float


def invert_paths(paths: Paths, local: CurveSet, whole: CurveSet | None, options: Options) -> Work[Tomogram]:
    """The zones, and so the starting profiles and Poisson's ratio, come from the `local` multichannel curves."""
    from scipy.spatial import KDTree

    zones = yield from find_zones(local, whole, options)
    places, shares, step_m = path_shares(paths.first, paths.second)
    zone = zones.zone[KDTree(local.places).query(places)[1]]
    problem = LocalProblem.near(
        local_equivalents(paths.curves, places, shares, step_m), zones.with_poisson(), zone, options
    )
    coupling = Coupling(
        problem.holding(THICKNESS_ROW, POISSON_ROW), paths.curves, wavelength_weights(paths.curves), shares
    )
    start = np.zeros((len(places), problem.prior.size))
    (free,) = yield Batch("Fitting without constraints", fit_coupled, [(coupling, start, 100 * CONSTRAINTS[0])])
    scale = widening(paths.curves.residuals(free["predicted"]).reshape(1, -1), coupling.weights.reshape(1, -1))
    coupling = replace(coupling, weights=coupling.weights / scale**2)
    fit, constraint, why = yield from fit_constrained(coupling, free, options)
    profiles = yield from appraised(problem, fit["draws"], options)
    mode = np.round(shares @ profiles.mode).astype(int)
    grid = f"{len(places)} model points, {step_m:.3g} m apart; picks weighted by wavelength."
    profiles = replace(profiles, curves=paths.curves, predicted=fit["predicted"], mode=mode)
    words = grid, why, zones.described(), *described(problem.space, zones.references)
    return Tomogram(profiles.noting(*words), coupling, fit["draws"], constraint, step_m)


def checkerboard(tomogram: Tomogram, square_m: float | None = None) -> Work[Checkerboard]:
    """Change Vs by 8 % up and down, in squares that swap sign at a third of the depth reached; predict the paths'
    curves; and invert those from the unchanged model, with the same weights and constraint."""
    coupling, local = tomogram.coupling, tomogram.coupling.local
    places, square_m = local.curves.places, square_m or 3 * tomogram.step_m
    parameters, reach_m = local.prior.parameters(tomogram.draws), np.median(tomogram.profiles.investigation_m)
    squares = np.floor((places - places.min(axis=0)) / square_m + 1e-6).sum(axis=1)
    given = CHECKER_CONTRAST * (-1.0) ** (squares[:, None] + (local.space.middle_m > reach_m / 3))
    changed = parameters.copy()
    changed[:, VS_ROW] += np.log1p(given)
    velocity = coupling.along_paths(local.predictor.of_models(local.space.model(changed), local.curves.velocity)[0])
    measured = replace(coupling.measured, velocity=np.where(coupling.measured.picked, velocity, np.nan))
    test = replace(coupling, local=replace(local, prior=replace(local.prior, mean=parameters)), measured=measured)
    (fit,) = yield Batch("Checkerboard test", fit_coupled, [(test, 0 * tomogram.draws, tomogram.constraint)])
    recovered = np.expm1((test.local.prior.parameters(fit["draws"]) - parameters)[:, VS_ROW])
    seen = local.space.middle_m <= max(reach_m, local.space.middle_m[0])
    return Checkerboard(places, local.space.middle_m[seen], given[:, seen], recovered[:, seen], square_m)


def path_shares(first: Array, second: Array) -> tuple[Array, Any, float]:
    """The grid points that paths pass, each one's share in each straight path by bilinear weights, and the step."""
    from scipy.sparse import csr_array

    ends = np.vstack([first, second])
    corner, extent, step_m = ends.min(axis=0), np.ptp(ends, axis=0), station_spacing(ends)
    while np.prod(counts := np.ceil(extent / step_m - 1e-6).astype(int) + 1) > MOST_POINTS:
        step_m *= 1.1
    samples = 2 * int(np.hypot(*(second - first).T).max() / step_m) + 4
    along = ((np.arange(samples) + 0.5) / samples)[:, None, None]
    position = (first + along * (second - first) - corner) / step_m
    nodes = np.floor(position).astype(int) + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None, None]
    weights = np.prod(1 - np.abs(position - nodes), axis=-1) / samples
    column = np.ravel_multi_index(tuple(np.moveaxis(nodes, -1, 0)), tuple(counts), mode="clip")
    row = np.broadcast_to(np.arange(len(first)), column.shape)
    shares = csr_array((weights.ravel(), (row.ravel(), column.ravel())), shape=(len(first), counts.prod()))
    passed = np.flatnonzero(shares.sum(axis=0) > 1e-6)
    return corner + step_m * np.column_stack(np.unravel_index(passed, tuple(counts))), shares[:, passed], step_m


def wavelength_weights(curves: CurveSet) -> Array:
    """(curves, points): in proportion to the span of wavelength that each pick stands for, so that the few long waves
    are not outvoted by the many short ones. A curve's total weight is unchanged."""
    weights = np.zeros(curves.velocity.shape)
    for row, picked, wavelength_m in zip(weights, curves.picked, curves.wavelength_m, strict=True):
        span_m = np.abs(np.gradient(wavelength_m[picked])) + 1e-9 if picked.sum() > 1 else np.ones(picked.sum())
        relative = np.clip(span_m / span_m.mean(), 1 / HEAVIEST, HEAVIEST)
        row[picked] = relative * curves.share[picked].sum() / relative.sum()
    return weights


def local_equivalents(curves: CurveSet, places: Array, shares: Any, step_m: float) -> CurveSet:
    """The local curves that the paths imply, frequency by frequency, with the errors that would fix them as well.

    Sigma and the depth of investigation come from these. A place that the paths hardly fix has no pick.
    """
    from scipy.linalg import cho_factor, cho_solve
    from scipy.spatial.distance import cdist

    prior = np.linalg.inv(LOCAL_SPREAD**2 * np.exp(-cdist(places, places) / (LOCAL_STEPS * step_m)))
    velocity, error = np.empty((2, len(places), len(curves.mode)))
    for point, (logs, weights) in enumerate(zip(np.log(curves.velocity.T), curves.error.T**-2.0, strict=True)):
        weighted, level = shares.multiply(weights[:, None]).tocsr(), np.nanmedian(logs)
        covariance = cho_solve(cho_factor((shares.T @ weighted).toarray() + prior), np.eye(len(places)))
        velocity[:, point] = np.exp(level + covariance @ (weighted.T @ np.nan_to_num(logs - level)))
        error[:, point] = np.maximum(1 / covariance.diagonal() - LOCAL_SPREAD**-2, 1e-6) ** -0.5
    velocity[error > np.maximum(0.5, error.min(axis=1, keepdims=True))] = np.nan
    return replace(curves, velocity=velocity, sigma=velocity * error, places=places)
