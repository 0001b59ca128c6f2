"""Everything that one curve allows: a sample of the posterior, from many fits with randomised data and prior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel, poisson_ratio, solve_at
from .curves import CurveSet
from .descent import descend
from .options import Options
from .prediction import MAIN_SHARE, SEARCHED_MODES, Predictor
from .priors import GaussianPrior, lateral_prior, site_prior
from .space import Space
from .work import Batch, Part, Work

MEMBERS, QUICK_MEMBERS = 96, 16
# A fit that is worse than the better quarter by more than this, in chi-square, is stuck in a side valley.
STUCK = 12.0
# Mode numbers are overruled only where that gains this much in chi-square, or costs nothing and they are implausible.
CLEAR_GAIN = 15.0
# They are implausible where the fundamental hardly shows at the surface at this share of its picks.
HIDDEN_PICKS = 0.15


@dataclass(frozen=True, eq=False)
class Reference:
    """The ground under one curve. `members` (members, 3, layers) sample it, and `best` (3, layers) is the model that
    fits the curve and lies nearest their median. `free_modes`: the picks lie on other modes than they name."""

    curve: CurveSet
    space: Space
    best: Array
    members: Array
    free_modes: bool

    @property
    def model(self) -> LayeredModel:
        return self.space.model(self.best[None])[0]

    @property
    def poisson(self) -> Array:
        return poisson_ratio(self.model.vp, self.model.vs)

    @property
    def fundamental(self) -> CurveSet:
        """The curve's fundamental phase velocities. Where the picks lie on other modes, those of `model` stand in."""
        curve = self.curve.fundamental()
        if not self.free_modes:
            return curve
        return replace(curve, velocity=Predictor(curve).of_models(self.space.model(self.best[None]), curve.velocity)[0])


def find_references(curves: Sequence[CurveSet], space: Space, options: Options) -> Work[list[Reference]]:
    """One for each curve, on the same layers."""
    spaces = [space.under(curve.places, options) for curve in curves]
    count = QUICK_MEMBERS if options.quick else MEMBERS
    arguments = [(curve, local, count) for curve, local in zip(curves, spaces, strict=True)]
    parts = yield Batch("Sampling the profiles that fit", _sample, arguments)
    return [
        Reference(curve, local, part["best"], part["members"], bool(part["free_modes"][0]))
        for curve, local, part in zip(curves, spaces, parts, strict=True)
    ]


def _sample(curve: CurveSet, space: Space, count: int) -> Part:
    predictor = Predictor(curve)
    members, loss, is_poor = _members(predictor, space, count)
    is_hidden = _fundamental_is_hidden(curve, space.model(members[:8]))
    if is_poor or is_hidden:
        free = Predictor(curve, free_modes=True)
        free_members, free_loss, _ = _members(free, space, max(count // 2, QUICK_MEMBERS))
        if free_loss < loss - (0.0 if is_hidden else CLEAR_GAIN):
            predictor, members = free, free_members
    return {
        "best": _best(predictor, space, members),
        "members": members,
        "free_modes": np.array([predictor.free_modes]),
    }


def _members(predictor: Predictor, space: Space, count: int) -> tuple[Array, float, bool]:
    """Members, best first; the loss of a good one; and whether even that misses the errors."""
    prior, random = site_prior(space, predictor.curves), np.random.default_rng(0)
    centres, noise = (random.normal(size=(count // 2, size)) for size in (prior.size, len(predictor.curves.mode)))
    fits = descend(predictor, space, prior, np.vstack([centres, -centres]), np.vstack([noise, -noise]))
    order = np.argsort(fits.loss, kind="stable")
    good = order[count // 4]
    kept = order[fits.loss[order] <= fits.loss[good] + STUCK]
    is_poor = predictor.curves.misfit(fits.predicted[good])[0] > 1.5
    return space.bounded(prior.parameters(fits.draws[kept]))[0], float(fits.loss[good]), bool(is_poor)


def _fundamental_is_hidden(curve: CurveSet, models: LayeredModel) -> bool:
    frequency_hz = curve.frequency_hz[curve.mode == 0]
    if not len(frequency_hz):
        return False
    strength = np.nan_to_num(solve_at(models, frequency_hz, np.arange(SEARCHED_MODES)[:, None], curve.wave).excitation)
    return bool(np.mean(strength[:, 0] < MAIN_SHARE / 2 * strength.max(axis=1)) > HIDDEN_PICKS)


def _best(predictor: Predictor, space: Space, members: Array) -> Array:
    """The median of the members need not fit, so it is fitted again, moving as the members do. Where that fails,
    because they lie in several valleys, the member nearest the median is fitted instead."""
    middle = np.median(members, axis=0)
    if space.is_fine:
        models = space.model(members)
        middle[0] = np.median(np.log(models.at_depths(models.vs, space.middle_m)), axis=0)
        middle[1] = np.log(space.thickness_m)
    nearest = members[np.abs(members - middle)[:, 0].sum(axis=1).argmin()]
    basis = lateral_prior(space, middle[None]).basis
    scatter = (members - members.mean(axis=0)).reshape(len(members), -1)
    variances, vectors = np.linalg.eigh(scatter.T @ scatter / len(members) + 0.1 * basis @ basis.T)
    prior = GaussianPrior(np.stack([middle, nearest]), vectors * np.sqrt(np.maximum(variances, 0)))
    fits = descend(predictor, space, prior, np.zeros((2, prior.size)))
    return np.asarray(prior.parameters(fits.draws)[int(fits.loss[0] > fits.loss[1] + STUCK / 2)])
