"""SWIP (Pasquet and Bodet): a neighbourhood search under each window, and the average of the models that fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..errors import GroundrollError
from ..modes import LayeredModel, vp_over_vs
from .curves import CurveSet, deepened
from .neighbourhood import Region, search
from .options import Layers, Options
from .prediction import Predictor
from .profiles import Profiles, appraise, depth_axis
from .reference import Reference, find_references
from .single import described
from .space import VS_ROW, Space, rough_vs
from .work import Batch, Part, Work, gathered

MODELS, RUNS, LAYERS = 22_700, 2, 10
# Without the user's bounds: Vs and thicknesses lie within these factors of what is expected.
VS_FACTOR, THICKNESS_FACTOR = 1.5, 2.0
# Vp may stray from the refraction model's by this factor.
VP_FACTOR = 1.15
# Vs is left free to fall with depth where the site's typical profile falls by more than this.
REVERSAL = 0.12
# With fewer models than this inside every error bar, the bars are widened until there are so many.
FEWEST_WITHIN = 50
MOST_SAMPLES, VARIATIONS = 1000, 48
TOLERANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Window:
    """The search under one curve. Its axes are ln Vs, ln thickness, and for each layer either Poisson's ratio or,
    where `by_vp` says that a refraction model bounds it, ln Vp."""

    predictor: Predictor
    space: Space
    region: Region
    by_vp: Array

    @classmethod
    def of(cls, curve: CurveSet, space: Space, free_modes: bool) -> Self:
        count, low, high = len(space), space.low.copy(), space.high.copy()
        conditions, layer = np.full((3 * count, 3 * count), np.inf), np.arange(count)
        if space.increasing:
            conditions[layer[:-1], layer[1:]] = 0.0
        vp = np.full(count, np.nan) if space.vp is None else space.vp[0]
        bound = layer[np.isfinite(vp)]
        conditions[bound, 2 * count + bound] = -np.log(vp_over_vs(low[2, bound]))
        conditions[2 * count + bound, bound] = np.log(vp_over_vs(high[2, bound]))
        low[2, bound], high[2, bound] = np.log(vp[bound] / VP_FACTOR), np.log(vp[bound] * VP_FACTOR)
        try:
            region = Region.of(low.ravel(), high.ravel(), conditions)
        except ValueError:
            raise GroundrollError(
                "No Vs that could fit the curves goes with the Vp model, the bounds and the range of Poisson's ratio. "
                "Check that the Vp model is in m/s, or widen the bounds."
            ) from None
        return cls(Predictor(curve, free_modes), space, region, np.isfinite(vp))

    def model(self, points: Array) -> LayeredModel:
        log_vs, log_thickness, third = np.moveaxis(points.reshape(*points.shape[:-1], 3, -1), -2, 0)
        vs = np.exp(log_vs)
        vp = np.where(self.by_vp, np.exp(third), vs * vp_over_vs(np.where(self.by_vp, 0.0, third)))
        return LayeredModel(np.exp(log_thickness), vp, vs, self.space.density_at(vs))

    def objective(self, points: Array, nearby: Array | None) -> tuple[Array, Array]:
        """SWIP's misfit: the root mean square of the residuals in sigmas."""
        curve = self.predictor.curves
        predicted = self.predictor.of_models(self.model(points), curve.velocity, nearby, TOLERANCE)[0]
        return curve.misfit(predicted), predicted


def invert_swip(curves: CurveSet, whole: CurveSet | None, options: Options) -> Work[Profiles]:
    """Every window has the same layers. The site's typical curve tells whether Vs may fall with depth."""
    typical = deepened(curves.typical(), whole)
    (reference,) = yield from find_references([typical], Space.of(typical, options), options)
    increasing = not _reverses(reference) if options.increasing is None and not options.layers else options.increasing
    space = Space.of(curves, replace(options, layers=options.layers or _layers(curves), increasing=increasing))
    space = replace(space, is_fine=options.layers is None).under(curves.places, options)
    depth_m = depth_axis(curves.reach_m.max())
    rows = [slice(index, index + 1) for index in range(len(curves))]
    arguments = [(curves[row], space.for_rows(row), reference, depth_m, options) for row in rows]
    parts = gathered((yield Batch("Searching each window", _invert_window, arguments)))
    words = _described(parts.pop("accepted"), parts.pop("widened"), space, options)
    return Profiles.of(parts, curves.places, depth_m, curves).noting(*words, *described(space, [reference]))


def _described(accepted: Array, widened: Array, space: Space, options: Options) -> Iterator[str]:
    order = "increasing" if space.increasing else "free to fall"
    yield f"{options.models or MODELS:,} models a window, with Vs {order} with depth."
    rule = "fit within every error bar" if options.accept == "within" else "fit best"
    yield f"{options.average.capitalize()} average of the models that {rule}, typically {np.median(accepted):,.0f}."
    if len(factors := widened[widened > 1]):
        yield f"Error bars widened in {len(factors)} of {len(widened)} windows, by {np.median(factors):.1f} times."


def accept(misfit: Array, worst: Array, options: Options) -> tuple[Array, float]:
    """The accepted models' indices, from their misfits and their worst residuals; and by what the bars were widened."""
    if options.accept == "best":
        return np.argsort(misfit, kind="stable")[: options.best], 1.0
    fewest = np.sort(worst)[min(FEWEST_WITHIN, len(worst)) - 1]
    # Bars that only just admit enough models admit near copies of one, whose spread would say nothing.
    widened = 1.0 if fewest <= 1 else 1.3 * float(fewest)
    return np.flatnonzero(worst <= widened), widened


def _invert_window(curves: CurveSet, space: Space, reference: Reference, depth_m: Array, options: Options) -> Part:
    curve, free_modes = curves.usable(1), reference.free_modes
    window = Window.of(curve, _about(reference, curve, space) if space.is_fine else space, free_modes)
    runs = [search(window.objective, window.region, (options.models or MODELS) // RUNS, seed) for seed in range(RUNS)]
    points, misfit = np.vstack([run.points for run in runs]), np.concatenate([run.misfit for run in runs])
    worst = np.concatenate([(np.abs(run.curves / curve.velocity - 1) / curve.error).max(axis=1) for run in runs])
    chosen, widened = accept(misfit, worst, options)
    weights = 1 / np.maximum(misfit[chosen], 1e-3) if options.average == "weighted" else None
    best = window.model(np.average(points[chosen], axis=0, weights=weights)[None])
    samples = window.model(points[chosen[:: -(-len(chosen) // MOST_SAMPLES)], None])
    # The search crowds its models about the best, so their spread alone would be too hopeful.
    varied = best.scaled(reference.variations(best.top_m[0] + space.thickness_m / 2, VARIATIONS)[:, None])
    part = appraise(best, [samples, varied], depth_m, curve.reach_m, options.spread_limit, space.is_fine)
    predicted, mode = Predictor(curves, free_modes).of_models(best, curves.velocity)
    counts = {"accepted": np.array([len(chosen)]), "widened": np.array([widened])}
    return {**part, **counts, "predicted": predicted, "mode": np.array(mode)}


def _about(reference: Reference, curve: CurveSet, space: Space) -> Space:
    """Vs bounded about the reference, scaled to this curve. Where waves hardly reach, an average of models is the
    middle of its bounds, so those had better be centred."""
    model = reference.model
    guide = model.at_depths(model.vs, space.middle_m) * rough_vs(curve, space.middle_m)
    guide = np.log(guide / rough_vs(reference.curve, space.middle_m))
    wanted = [
        np.minimum.accumulate(guide[::-1])[::-1] - np.log(VS_FACTOR),
        np.maximum.accumulate(guide) + np.log(VS_FACTOR),
    ]
    low, high = space.low.copy(), space.high.copy()
    low[VS_ROW], high[VS_ROW] = np.clip(wanted, low[VS_ROW], high[VS_ROW])
    return replace(space, low=low, high=high)


def _layers(curves: CurveSet) -> Layers:
    """Thickening with depth, over a half-space at about half the longest wavelength."""
    first_m, last_m = 0.25 * np.percentile(curves.wavelength_m[curves.picked], 1), curves.reach_m.max()
    thickness_m = np.diff(np.geomspace(3 * first_m, 3 * first_m + last_m, LAYERS + 1))
    ranges_m = np.r_[thickness_m, np.nan][:, None] * [1 / THICKNESS_FACTOR, THICKNESS_FACTOR]
    return Layers.open(ranges_m)


def _reverses(reference: Reference) -> bool:
    model = reference.model
    vs = model.vs[model.top_m < reference.curve.reach_m[0]]
    return reference.free_modes or bool((vs < (1 - REVERSAL) * np.maximum.accumulate(vs)).any())
