"""Fits of many profiles at once, tied to their neighbours. The curves may be local, or averages along paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from .curves import CurveSet
from .descent import trust
from .local import LocalProblem
from .options import Options
from .work import Batch, Part, Work

# The constraints tried, weakest first: by how much ln Vs and ln thickness may differ between nearest neighbours.
CONSTRAINTS = (0.16, 0.08, 0.04, 0.02, 0.01)
QUICK_CONSTRAINT = 0.04
# A constraint leaves the misfit alone while that grows by no more than this share, or by this many sigmas.
MISFIT_GROWTH, MISFIT_SLACK = 0.15, 0.1
MOST_STEPS, MOST_ITERATIONS = 15, 150
# The fit ends when a step gains less than this share of the objective.
SMALL_GAIN = 0.003


@dataclass(frozen=True, eq=False)
class Coupling:
    """What ties the profiles of `local` together. The curves of `local` serve only to choose among free modes.

    measured   the curves to fit, on the same points; `weights` (curves, points) multiply their squared residuals
    paths      sparse (curves, profiles): each profile's share in each curve's slowness
    """

    local: LocalProblem
    measured: CurveSet
    weights: Array
    paths: Any

    @cached_property
    def differences(self) -> Any:
        """Sparse (pairs, profiles): neighbour less neighbour, weaker for those further apart."""
        from scipy.sparse import csr_array
        from scipy.spatial import KDTree

        places = self.local.curves.places
        on_line = np.linalg.matrix_rank(places - places[0], tol=1e-3 * np.ptp(places, axis=0).max()) < 2
        nearest = KDTree(places).query(places, k=[2, 3] if on_line else [2, 3, 4, 5])[1]
        pairs = np.column_stack([np.repeat(np.arange(len(places)), nearest.shape[1]), nearest.ravel()])
        pairs = np.unique(np.sort(pairs[pairs[:, 1] < len(places)], axis=1), axis=0)
        distance_m = np.hypot(*(places[pairs[:, 0]] - places[pairs[:, 1]]).T) + 1e-3
        values = np.sqrt(np.minimum(1, np.median(distance_m) / distance_m))[:, None] * [1, -1] if len(pairs) else pairs
        rows = np.repeat(np.arange(len(pairs)), 2)
        return csr_array((values.ravel(), (rows, pairs.ravel())), shape=(len(pairs), len(places)), dtype=float)

    def along_paths(self, velocity: Array) -> Array:
        average: Array = 1 / (self.paths @ (1 / velocity))
        return average

    def misfit(self, predicted: Array) -> float:
        """Root mean square in sigmas, stray picks apart."""
        residuals = self.measured.residuals(predicted)
        return float(np.sqrt(np.sum(self.weights * trust(residuals) * residuals**2) / self.weights.sum()))


def fit_constrained(coupling: Coupling, free: Part, options: Options) -> Work[tuple[Part, float, str]]:
    """The fit with the strongest constraint that leaves the misfit of the `free` fit alone; the constraint; and why."""
    fixed = options.constraint or (QUICK_CONSTRAINT if options.quick else None)
    levels = (fixed,) if fixed else CONSTRAINTS
    parts = yield Batch("Fitting with constraints", fit_coupled, [(coupling, free["draws"], level) for level in levels])
    least, misfits = coupling.misfit(free["predicted"]), [coupling.misfit(part["predicted"]) for part in parts]
    allowed = least + max(MISFIT_GROWTH * least, MISFIT_SLACK)
    chosen = max((index for index, misfit in enumerate(misfits) if misfit <= allowed), default=0)
    why = "" if fixed else f", chosen by misfit ({misfits[chosen]:.2f} sigma; {least:.2f} without constraints)"
    return parts[chosen], levels[chosen], f"Neighbours may differ by {100 * levels[chosen]:.3g} %{why}."


@dataclass(frozen=True, eq=False)
class _State:
    """slopes (profiles, points, draws) are of slowness; `jumps` (pairs, 2 * layers) are in units of the constraint."""

    draws: Array
    slopes: Array
    predicted: Array
    residuals: Array
    jumps: Array
    roots: Array


def fit_coupled(coupling: Coupling, start: Array, constraint: float) -> Part:
    """Gauss-Newton from the draws `start`. Returns `draws` and the `predicted` curves."""
    state, damping = _evaluate(coupling, start, constraint, None), 0.0
    for _ in range(MOST_STEPS):
        weights = coupling.weights * trust(state.residuals)
        # A pair that differs by much more than the constraint straddles a boundary, and is tied more loosely.
        ties = 1 / np.sqrt(1 + np.mean(state.jumps**2, axis=1, keepdims=True))
        step = _step(coupling, state, weights, ties, constraint, damping)
        trial = _evaluate(coupling, state.draws + step, constraint, state.roots)
        before, after = (
            np.sum(weights * one.residuals**2) + np.sum(one.draws**2) + np.sum(ties * one.jumps**2)
            for one in (state, trial)
        )
        state, damping = (trial, damping / 3) if after < before else (state, 2 + 5 * damping)
        if abs(before - after) < SMALL_GAIN * before:
            break
    return {"draws": state.draws, "predicted": state.predicted}


def _evaluate(coupling: Coupling, draws: Array, constraint: float, roots: Array | None) -> _State:
    local = coupling.local
    parameters = local.prior.parameters(draws)
    found = local.predictor(local.space, parameters, local.curves.velocity, roots)
    predicted = coupling.along_paths(found.velocity)
    jumps = coupling.differences @ parameters[:, :2].reshape(len(draws), -1) / constraint
    slopes = local.prior.chain(draws, found.slopes) / found.velocity[..., None]
    return _State(draws, slopes, predicted, coupling.measured.residuals(predicted), jumps, found.roots)


def _step(coupling: Coupling, state: _State, weights: Array, ties: Array, constraint: float, damping: float) -> Array:
    """Solves the normal equations by conjugate gradients, without forming them: memory grows with the data alone."""
    from scipy.sparse.linalg import LinearOperator, cg

    paths, differences, slopes, shape = coupling.paths, coupling.differences, state.slopes, state.draws.shape
    tied = coupling.local.prior.basis[: state.jumps.shape[1]] / constraint
    laplacian, stiffness = differences.T @ differences.multiply(ties).tocsr(), tied.T @ tied
    gain = state.predicted / coupling.measured.error
    blocks = slopes.mT @ (slopes * (paths.T.power(2) @ (weights * gain**2))[..., None])
    blocks += laplacian.diagonal()[:, None, None] * stiffness + (1 + damping) * np.eye(shape[1])
    inverse = np.linalg.inv(blocks)

    def to_draws(values: Array) -> Array:
        return np.asarray(((paths.T @ (weights * gain * values))[:, None] @ slopes)[:, 0])

    def normal(flat: Array) -> Array:
        step = flat.reshape(shape)
        data = to_draws(gain * (paths @ (slopes @ step[..., None])[..., 0]))
        return np.asarray(data + laplacian @ step @ stiffness + (1 + damping) * step).ravel()

    pull = to_draws(state.residuals) - state.draws - differences.T @ (ties * state.jumps) @ tied
    size = (pull.size, pull.size)
    blockwise = LinearOperator(size, lambda flat: (inverse @ flat.reshape(*shape, 1)).ravel(), dtype=float)
    step = cg(LinearOperator(size, normal, dtype=float), pull.ravel(), rtol=3e-3, maxiter=MOST_ITERATIONS, M=blockwise)[
        0
    ]
    return np.asarray(step.reshape(shape))
