"""The curves that a vector of parameters predicts, and their derivatives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel, modes_at, phase_at, solve_at
from ..modes.solver import TOLERANCE
from ..pauses import pause_point
from .curves import CurveSet
from .space import Space

# Group slowness is the slope of wavenumber across this share of the frequency each way, as a filter measures it.
GROUP_HALF_BAND = 0.04
# Where mode numbers are not trusted, a pick may lie on any of this many modes that shows at the surface: by at least
# this share of the strongest mode's amplitude for a pick called fundamental, and by this for the others.
SEARCHED_MODES, MAIN_SHARE, SIDE_SHARE = 6, 0.4, 0.03
# The mode that a pick names stays a candidate when it does not show, as if it lay further off by this share.
HIDDEN_COST = 0.1


@dataclass(frozen=True, eq=False)
class Prediction:
    """velocity (models, points); slopes (models, points, 3 * layers), of its logarithm by the parameters;
    mode (models, points), the mode that each point was read from; roots, for the next call to start from."""

    velocity: Array
    slopes: Array
    mode: Array
    roots: Array


@dataclass(frozen=True, eq=False)
class Predictor:
    """Predicts the points of `curves`. A mode that does not exist is given Vs of the half-space, its limit at cut-off.

    With `free_modes` each pick is matched to the nearest mode that a geophone would see. Over a buried soft layer, the
    ridge that is picked passes from mode to mode while the fundamental is trapped at depth.
    """

    curves: CurveSet
    free_modes: bool = False

    def __call__(self, space: Space, parameters: Array, observed: Array, roots: Array | None = None) -> Prediction:
        """`observed` (models or 1, points) serves only to choose among free modes."""
        pause_point()
        model = space.model(parameters)
        frequency_hz, point = self._nodes
        mode = np.broadcast_to(self.curves.mode, (len(parameters), len(self.curves.mode)))
        if self.free_modes:
            mode, roots = self._choose_modes(model, observed, roots)
            guess = np.take_along_axis(roots, mode[:, None, point], axis=1)[:, 0]
            found = modes_at(model, frequency_hz, guess, self.curves.wave)
        else:
            found = solve_at(model, frequency_hz, self.curves.mode[point], self.curves.wave, roots)
            roots = found.phase
        absent = np.isnan(found.phase)
        phase = np.where(absent, model.vs[:, -1:], found.phase)
        slopes = np.nan_to_num(space.derivatives(parameters, found), copy=False, posinf=0.0, neginf=0.0)
        slopes[..., 0, -1] += absent * phase * space.bounded(parameters)[1][:, :1, -1]
        slopes = slopes.reshape(*phase.shape, -1) / phase[..., None]
        slowness = self._slowness(phase)
        slopes = (
            (self._differences / phase[:, None] / slowness[..., None]) @ slopes if self.curves.group.any() else slopes
        )
        return Prediction(1 / slowness, slopes, mode, roots)

    def of_models(
        self, model: LayeredModel, observed: Array, nearby: Array | None = None, tolerance: float = TOLERANCE
    ) -> tuple[Array, Array]:
        """Velocities and mode numbers (models, points), without derivatives. `nearby` are those of similar models."""
        frequency_hz, point = self._nodes
        mode = np.broadcast_to(self.curves.mode, (len(model.vs), len(self.curves.mode)))
        if self.free_modes:
            mode, roots = self._choose_modes(model, observed, None)
            phase = np.take_along_axis(roots, mode[:, None, point], axis=1)[:, 0]
        else:
            guess = None if self.curves.group.any() else nearby
            phase = phase_at(model, frequency_hz, self.curves.mode[point], self.curves.wave, guess, tolerance)
        return 1 / self._slowness(np.where(np.isnan(phase), model.vs[:, -1:], phase)), mode

    def _choose_modes(self, model: LayeredModel, observed: Array, roots: Array | None) -> tuple[Array, Array]:
        frequency_hz, point = self._nodes
        found = solve_at(model, frequency_hz, np.arange(SEARCHED_MODES)[:, None], self.curves.wave, roots)
        strength = np.nan_to_num(found.excitation / np.sqrt(found.frequency_hz / found.phase))
        strength = np.minimum.reduceat(strength, np.flatnonzero(np.diff(point, prepend=-1)), axis=2)
        shows = strength >= np.where(self.curves.mode, SIDE_SHARE, MAIN_SHARE) * strength.max(axis=1, keepdims=True)
        distance = np.abs(np.log(self._slowness(np.nan_to_num(found.phase, nan=1e9)) * observed[:, None]))
        named = np.arange(SEARCHED_MODES)[:, None] == self.curves.mode
        # Where there is no pick, the strongest mode stands for it.
        distance = np.where(np.isnan(distance), -strength / (strength.max(axis=1, keepdims=True) + 1e-30), distance)
        return (distance + np.where(shows, 0.0, np.where(named, HIDDEN_COST, np.inf))).argmin(axis=1), found.phase

    def _slowness(self, phase: Array) -> Array:
        if not self.curves.group.any():
            return 1 / phase
        slowness: Array = (1 / phase) @ self._differences.T
        return np.maximum(slowness, 0.2 * (1 / phase) @ (self._differences > 0).T)

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        """The frequencies to solve at, and the point that each serves: one for a phase pick, two for a group pick."""
        point = np.repeat(np.arange(len(self.curves.mode)), 1 + self.curves.group)
        side = np.where(np.diff(point, prepend=-1), -1, 1) * self.curves.group[point]
        return self.curves.frequency_hz[point] * (1 + GROUP_HALF_BAND * side), point

    @cached_property
    def _differences(self) -> Array:
        """(points, nodes): turns phase slownesses at the nodes into the points' slownesses."""
        frequency_hz, point = self._nodes
        ratio, group = frequency_hz / self.curves.frequency_hz[point], self.curves.group[point]
        matrix = np.zeros((len(self.curves.mode), len(point)))
        matrix[point, np.arange(len(point))] = np.where(group, np.sign(ratio - 1) * ratio / (2 * GROUP_HALF_BAND), 1)
        return matrix
