"""Everything that one curve allows: a sample of the posterior, from many fits with randomised data and prior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel, poisson_ratio, solve_modes
from .curves import CurveSet
from .descent import descend
from .options import Options
from .prediction import MAIN_SHARE, SEARCHED_MODES, Predictor
from .priors import GaussianPrior, lateral_prior, site_prior
from .space import THICKNESS_ROW, VS_ROW, Space
from .work import Batch, Part, Work

MEMBERS, QUICK_MEMBERS = 96, 16
# A fit that is worse than the better quarter by more than this, in chi-square, is stuck in a side valley.
STUCK = 12.0
# Mode numbers are doubted where the misfit exceeds this, or the mode that they name would hardly show at the surface.
POOR_MISFIT = 1.5
# They are overruled where that gains this much in chi-square; the more picks would be hidden, the less it takes.
CLEAR_GAIN = 15.0
# How freely the median may move to fit, as shares of the change from place to place on a site.
BEST_FREEDOMS = (0.1, 0.3, 1.0)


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

    def variations(self, depth_m: Array, count: int) -> Array:
        """(count, depths): Vs of some members over that of `model`; in the user's layers, layer by layer.

        They know what a local fit or a converged search cannot: that a ramp may be a step, or the ground saturated.
        """
        members, model = self.space.model(self.members[np.arange(count) * len(self.members) // count]), self.model
        if not self.space.is_fine:
            return np.asarray(members.vs / model.vs)
        return np.asarray(members.at_depths(members.vs, depth_m) / model.at_depths(model.vs, depth_m))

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


@dataclass(frozen=True, eq=False)
class _Sample:
    """`members`, best first. Of a good one: its `loss`, its `misfit`, and its `cost`, the loss with the prior's."""

    predictor: Predictor
    members: Array
    loss: float
    misfit: float
    cost: float


def _sample(curve: CurveSet, space: Space, count: int) -> Part:
    sample = _members(Predictor(curve), space, count)
    hidden = _hidden_picks(curve, space.model(sample.members[:8]))
    if sample.misfit > POOR_MISFIT or hidden >= 0.5:
        free = _members(Predictor(curve, free_modes=True), space, max(count // 2, QUICK_MEMBERS))
        if free.cost < sample.cost - CLEAR_GAIN / (1 + hidden) ** 2:
            sample = free
    free_modes = np.array([sample.predictor.free_modes])
    return {"best": _best(sample, space), "members": sample.members, "free_modes": free_modes}


def _members(predictor: Predictor, space: Space, count: int) -> _Sample:
    prior, random = site_prior(space, predictor.curves), np.random.default_rng(0)
    halves = (random.normal(size=(count // 2, size)) for size in (prior.size, len(predictor.curves.mode)))
    centres, noise = (np.vstack([half, -half]) for half in halves)
    fits = descend(predictor, space, prior, centres, noise)
    order = np.argsort(fits.loss, kind="stable")
    good = order[count // 4]
    kept = order[fits.loss[order] <= fits.loss[good] + STUCK]
    cost = np.quantile(fits.loss + np.sum((fits.draws - centres) ** 2, axis=1), 0.25)
    members = space.bounded(prior.parameters(fits.draws[kept]))[0]
    return _Sample(predictor, members, fits.loss[good], predictor.curves.misfit(fits.predicted[good])[0], cost)


def _hidden_picks(curve: CurveSet, models: LayeredModel) -> float:
    """How many independent picks are called fundamental where, in these models, a geophone would hardly see that."""
    frequency_hz, share = curve.frequency_hz[curve.mode == 0], curve.share[curve.mode == 0]
    strength = np.nan_to_num(solve_modes(models, frequency_hz, curve.wave, SEARCHED_MODES).excitation)
    return float(np.mean((strength[:, 0] < MAIN_SHARE * strength.max(axis=1)) @ share))


def _best(sample: _Sample, space: Space) -> Array:
    """The members' median, changed as little as it takes to fit as well as a good member does.

    Where no small change will do, because the members lie in several valleys, it is the member nearest the median.
    """
    members, middle = sample.members, np.median(sample.members, axis=0)
    if space.is_fine:
        models = space.model(members)
        middle[VS_ROW] = np.median(np.log(models.at_depths(models.vs, space.middle_m)), axis=0)
        middle[THICKNESS_ROW] = np.log(space.thickness_m)
    basis = lateral_prior(space, middle[None]).basis
    for freedom in BEST_FREEDOMS:
        prior = GaussianPrior(middle[None], freedom * basis)
        fit = descend(sample.predictor, space, prior, np.zeros((1, prior.size)))
        if fit.loss[0] <= sample.loss + (STUCK if freedom == BEST_FREEDOMS[-1] else 0.0):
            return np.asarray(prior.parameters(fit.draws)[0])
    return np.asarray(members[np.abs(members - middle)[:, VS_ROW].sum(axis=1).argmin()])
