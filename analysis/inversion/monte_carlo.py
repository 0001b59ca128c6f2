"""Monte Carlo inversion with scaling and a Fisher test (Socco and Boiero).

Multiplying a model's velocities by a and its thicknesses by a / b multiplies its curve's velocities by a and its
frequencies by b. So each random model is scaled to lie as close to the measured curve as it can, at no cost.
"""

from collections.abc import Sequence

import numpy as np

from ..modes import LayeredModel, phase_at, vp_over_vs
from .options import Options
from .reference import Reference
from .work import Batch, Part, Work, gathered

MODELS, MODELS_PER_PART = 40_000, 10_000
CONFIDENCE = 0.001
FEWEST_ACCEPTED, MOST_ACCEPTED = 30, 500
# Without the user's layers: this many, with Vs within this factor either way of the reference profile's.
LAYERS, VS_FACTOR = 7, 1.35
# Poisson's ratio is drawn within this of the reference profile's.
POISSON_RANGE = 0.12
# Curves are solved at this many frequencies an octave, and shifted along them by these shares of an octave.
PER_OCTAVE, SHIFTS = 5, np.linspace(-0.4, 0.4, 9)
TOLERANCE = 1e-4


def accepted_models(references: Sequence[Reference], options: Options) -> Work[list[LayeredModel]]:
    """For each reference, the models that its fundamental mode cannot tell from the best, best first."""
    count = -(-(options.models or MODELS) // MODELS_PER_PART)
    size = -(-(options.models or MODELS) // count)
    arguments = [(reference, seed, size) for reference in references for seed in range(count)]
    parts = yield Batch("Monte Carlo search", _search, arguments)
    return [
        _fisher_test(gathered(parts[index * count : (index + 1) * count]), reference)
        for index, reference in enumerate(references)
    ]


def _search(reference: Reference, seed: int, count: int) -> Part:
    curve, space = reference.fundamental, reference.space
    models = _draw(reference, np.random.default_rng(seed), count)
    octave = np.log2(curve.frequency_hz)
    solved = np.linspace(octave[0] + SHIFTS[0], octave[-1] + SHIFTS[-1], int(PER_OCTAVE * (np.ptp(octave) + 1)) + 1)
    phase = phase_at(models, 2**solved, 0, curve.wave, tolerance=TOLERANCE)
    log_phase = np.log(np.where(np.isnan(phase), models.vs[:, -1:], phase))
    # The user's own thicknesses are not to be scaled away.
    shifts = SHIFTS if space.is_fine else np.zeros(1)
    reading = np.array([np.interp(octave + shifts[:, None], solved, unit) for unit in np.eye(len(solved))])
    weights = curve.share / curve.error[0] ** 2
    gaps = np.log(curve.velocity[0]) - np.tensordot(log_phase, reading, 1)
    lift = gaps @ weights / weights.sum() * space.is_fine
    squares = (gaps - lift[..., None]) ** 2 @ weights
    shift, misfit = squares.argmin(axis=1), squares.min(axis=1)
    factor = np.exp(lift[np.arange(count), shift])[:, None]
    vs = models.vs * factor
    misfit[((vs < 0.999 * np.exp(space.low[0].min())) | (vs > 1.001 * np.exp(space.high[0].max()))).any(axis=1)] = (
        np.inf
    )
    layers = np.stack(
        [models.thickness_m * factor * 2 ** shifts[shift, None], models.vp * factor, vs, models.density], 1
    )
    best = np.argsort(misfit, kind="stable")[:MOST_ACCEPTED]
    return {"layers": layers[best], "misfit": misfit[best]}


def _draw(reference: Reference, random: np.random.Generator, count: int) -> LayeredModel:
    space, guide = reference.space, reference.model
    if not space.is_fine:
        middle = space.bounded(reference.best)[0]
        reach = np.array([[np.log(VS_FACTOR)], [np.inf], [np.inf]])
        low, high = np.maximum(space.low, middle - reach), np.minimum(space.high, middle + reach)
        return space.model(random.uniform(low, high, (count, *low.shape)))
    # One interface in each of several bands of the reference's layers.
    bands = (np.arange(LAYERS) + random.uniform(0.05, 0.95, (count, LAYERS))) * (len(space) - 1) / LAYERS
    edges = np.pad(bands, ((0, 0), (1, 1)), constant_values=(0, len(space)))
    middles, layer = (edges[:, 1:] + edges[:, :-1]) / 2, np.arange(len(space)) + 0.5
    vs = np.interp(middles, layer, guide.vs) * VS_FACTOR ** random.uniform(-1, 1, middles.shape)
    vs = np.sort(vs, axis=1) if space.increasing else vs
    poisson = np.interp(middles, layer, reference.poisson) + POISSON_RANGE * random.uniform(-1, 1, middles.shape)
    poisson = np.clip(poisson, space.low[2].min(), space.high[2].max())
    thickness_m = np.diff(np.interp(edges, np.arange(len(space) + 1), space.edges_m), axis=1)
    return LayeredModel(thickness_m, vs * vp_over_vs(poisson), vs, np.interp(middles, layer, guide.density))


def _fisher_test(found: Part, reference: Reference) -> LayeredModel:
    """One-tailed, on the ratio of each model's chi-square to the best one's."""
    from scipy.special import fdtri

    order = np.argsort(found["misfit"], kind="stable")
    freedom = max(3.0, reference.fundamental.share.sum())
    passing = found["misfit"] <= fdtri(freedom, freedom, 1 - CONFIDENCE) * found["misfit"][order[0]]
    accepted = order[: np.clip(passing.sum(), FEWEST_ACCEPTED, MOST_ACCEPTED)]
    return LayeredModel.from_table(found["layers"][accepted])
