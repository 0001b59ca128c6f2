"""Profiles under many places, each fitted to its own curve near a reference, and their uncertainty."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel
from .curves import CurveSet
from .descent import descend, precision_of
from .options import Options
from .prediction import Predictor
from .priors import GaussianPrior, lateral_prior
from .profiles import Profiles, appraise, depth_axis
from .reference import Reference
from .space import Space
from .work import Batch, Part, Work, chunks, gathered

CHUNK = 48
SAMPLES = 48


@dataclass(frozen=True, eq=False)
class LocalProblem:
    """A curve for each profile, and what is believed of each before it is fitted."""

    curves: CurveSet
    space: Space
    prior: GaussianPrior
    free_modes: bool
    references: list[Reference]
    which: Array

    @classmethod
    def near(cls, curves: CurveSet, references: list[Reference], which: Array, options: Options) -> Self:
        """`which` (curves,) names each curve's reference."""
        space = references[0].space.under(curves.places, options)
        prior = lateral_prior(space, np.array([reference.best for reference in references])[which])
        return cls(curves, space, prior, any(reference.free_modes for reference in references), references, which)

    def __getitem__(self, rows: slice) -> Self:
        return replace(
            self,
            curves=self.curves[rows],
            space=self.space.for_rows(rows),
            prior=self.prior.for_rows(rows),
            which=self.which[rows],
        )

    def holding(self, *rows: int) -> Self:
        """With these rows of the parameters kept at the reference's. The draws keep their meaning."""
        basis = self.prior.basis.reshape(3, len(self.space), -1).copy()
        basis[list(rows)] = 0.0
        return replace(self, prior=replace(self.prior, basis=basis.reshape(self.prior.basis.shape)))

    @property
    def predictor(self) -> Predictor:
        return Predictor(self.curves, self.free_modes)


def fit_apart(problem: LocalProblem) -> Work[Part]:
    """Each profile's `draws`, with the `scale` of its errors and its `predicted` curve."""
    arguments = [(problem[rows],) for rows in chunks(len(problem.curves), CHUNK)]
    return gathered((yield Batch("Fitting each curve", _fit, arguments)))


def appraised(problem: LocalProblem, draws: Array, options: Options) -> Work[Profiles]:
    """The profiles that these draws stand for.

    Sigma is what each curve gives alone. Neighbouring curves come from the same traces, so constraints between them
    make a model smoother, but no surer.
    """
    depth_m = depth_axis(problem.curves.reach_m.max())
    arguments = [(problem[rows], draws[rows], depth_m, options.spread_limit) for rows in chunks(len(draws), CHUNK)]
    parts = yield Batch("Estimating uncertainty", _appraise, arguments)
    return Profiles.of(gathered(parts), problem.curves.places, depth_m, problem.curves)


def _fit(problem: LocalProblem) -> Part:
    fits = descend(problem.predictor, problem.space, problem.prior, np.zeros((len(problem.curves), problem.prior.size)))
    return {"draws": fits.draws, "scale": fits.scale, "predicted": fits.predicted}


def _appraise(problem: LocalProblem, draws: Array, depth_m: Array, spread_limit: float) -> Part:
    curves, space, prior = problem.curves, problem.space, problem.prior
    parameters = prior.parameters(draws)
    found = problem.predictor(space, parameters, curves.velocity)
    precision = precision_of(curves, found.velocity, prior.chain(draws, found.slopes))
    unit = np.random.default_rng(0).normal(size=(SAMPLES, prior.size))
    # Whitened, so that these few draws have exactly the covariance that is asked of them.
    unit = (
        np.linalg.svd(unit - unit.mean(axis=0), full_matrices=False)[0] * SAMPLES**0.5 if prior.size < SAMPLES else unit
    )
    offsets = np.linalg.solve(np.linalg.cholesky(precision).mT, unit.T).transpose(2, 0, 1)
    samples = space.model(prior.parameters(draws + offsets))
    best = space.model(parameters)
    part = appraise(best, [samples, _inherited(problem, best)], depth_m, curves.reach_m, spread_limit, space.is_fine)
    return {**part, "predicted": found.velocity, "mode": np.array(found.mode)}


def _inherited(problem: LocalProblem, best: LayeredModel) -> LayeredModel:
    """The profiles, varied as their references' members vary."""
    factors = [one.variations(one.model.top_m + problem.space.thickness_m / 2, SAMPLES) for one in problem.references]
    return best.scaled(np.stack(factors, axis=1)[:, problem.which])
