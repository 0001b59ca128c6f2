"""The first steps of Khosro Anjom's three methods: zones, their reference profiles, and wavelength against depth."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..modes import LayeredModel, phase_at, poisson_ratio, vp_over_vs
from .clustering import zones_of
from .curves import CurveSet, deepened
from .dix import interval_velocity
from .monte_carlo import accepted_models
from .options import Options
from .reference import Reference, find_references
from .space import WAVELENGTH_OVER_DEPTH, Space
from .work import Work

# A wavelength further than this factor from the rule of thumb's is a chance crossing on a flat or reversed curve.
WAVELENGTH_FACTOR = 2.0
TRIAL_POISSON = np.linspace(0.05, 0.49, 12)
# The relative error of time-average Vp that follows from an apparent Poisson's ratio.
AVERAGE_VP_ERROR = 0.15


@dataclass(frozen=True, eq=False)
class WavelengthDepth:
    """The relation of one zone.

    model            the accepted models' average, on the reference's layers, with Vp from `apparent_poisson`
    accepted         the models that passed the Fisher test
    and, each (depths,):
    depth_m, average_vs   the accepted models' mean time-average Vs
    wavelength_m     at which the phase velocity equals it, smoothed; `phase` is the velocity found there
    apparent_poisson the constant ratio that would give that wavelength
    """

    model: LayeredModel
    accepted: LayeredModel
    depth_m: Array
    average_vs: Array
    wavelength_m: Array
    phase: Array
    apparent_poisson: Array

    @classmethod
    def of(cls, reference: Reference, accepted: LayeredModel) -> Self:
        space, curve = reference.space, reference.fundamental
        edges_m = space.edges_m if space.is_fine else np.r_[0, np.geomspace(1 / 40, 1.2, 20)] * curve.reach_m[0]
        depth_m, average_vs = edges_m[1:], accepted.time_average(accepted.vs, edges_m[1:]).mean(axis=0)
        vs = np.diff(edges_m) / np.diff(np.r_[0, depth_m / average_vs])
        poisson = accepted.at_depths(poisson_ratio(accepted.vp, accepted.vs), edges_m[:-1]).mean(axis=0)
        density = accepted.at_depths(accepted.density, edges_m[:-1]).mean(axis=0)
        model = LayeredModel(np.diff(edges_m), vs * vp_over_vs(poisson), vs, density)
        frequency_hz = np.geomspace(curve.frequency_hz[-1] * 1.2, curve.frequency_hz[0] / 1.2, 60)
        phase = np.median(_phase(accepted, frequency_hz, curve), axis=0)
        wavelength_m = _equal_wavelengths(phase / frequency_hz, phase, depth_m, average_vs)
        measured = (wavelength_m >= phase[0] / frequency_hz[0]) & (wavelength_m <= phase[-1] / frequency_hz[-1])
        at_wavelength = np.interp(wavelength_m, np.maximum.accumulate(phase / frequency_hz), phase)
        apparent = np.interp(depth_m, depth_m, poisson)
        if curve.wave == "rayleigh" and measured.any():
            found = _apparent_poisson(model, curve, wavelength_m[measured], at_wavelength[measured])
            apparent = np.interp(depth_m, depth_m[measured], found)
        limits = space.low[2].min(), space.high[2].max()
        apparent = np.clip(apparent, *limits)
        vp = interval_vp(model, depth_m, (average_vs * vp_over_vs(apparent))[None], vs[None], limits)[0]
        model = LayeredModel(model.thickness_m, vp, vs, density)
        return cls(model, accepted, depth_m, average_vs, wavelength_m, at_wavelength, apparent)

    def poisson_at(self, depth_m: Array) -> Array:
        return self.model.at_depths(poisson_ratio(self.model.vp, self.model.vs), depth_m)


@dataclass(frozen=True, eq=False)
class Zones:
    """`zone` (curves,) indexes the references and their relations. There are no relations in a quick run."""

    zone: Array
    references: list[Reference]
    relations: list[WavelengthDepth]

    def with_poisson(self) -> list[Reference]:
        """The references, each with its relation's Poisson's ratio."""
        if not self.relations:
            return self.references
        return [
            replace(reference, best=np.stack([*reference.best[:2], relation.poisson_at(reference.space.middle_m)]))
            for reference, relation in zip(self.references, self.relations, strict=True)
        ]

    def described(self) -> str:
        sizes = ", ".join(map(str, np.bincount(self.zone)))
        words = f"{len(self.references)} zone{'s' * (len(self.references) > 1)} of like curves ({sizes})."
        if not self.relations or self.references[0].curve.wave == "love":
            return words
        ratios = ", ".join(f"{np.median(relation.apparent_poisson):.2f}" for relation in self.relations)
        return f"{words} Apparent Poisson's ratio from wavelength against depth: {ratios}."


def find_zones(curves: CurveSet, whole: CurveSet | None, options: Options) -> Work[Zones]:
    """A zone's reference curve is the median of its curves, which no single bad pick can spoil."""
    zone = zones_of(curves, options.clusters)
    typical = [deepened(curves[zone == number].typical(), whole) for number in range(zone.max() + 1)]
    picks = np.vstack([curve.picks() + [number, 0, 0, 0, 0, 0] for number, curve in enumerate(typical)])
    space = Space.of(CurveSet.from_picks(curves.wave, picks, np.zeros((len(typical), 2))), options)
    references = yield from find_references(typical, space, options)
    if options.quick or any(len(reference.fundamental.mode) < 3 for reference in references):
        return Zones(zone, references, [])
    accepted = yield from accepted_models(references, options)
    return Zones(zone, references, list(map(WavelengthDepth.of, references, accepted)))


def interval_vp(
    guide: LayeredModel, depth_m: Array, average_vp: Array, vs: Array, limits: tuple[float, float]
) -> Array:
    """(profiles, layers), with Poisson's ratio within its limits."""
    error = np.where(np.isfinite(average_vp), AVERAGE_VP_ERROR, np.inf)
    vp = interval_velocity(guide, guide.vp, depth_m, average_vp, error)[0]
    return np.clip(vp, vs * vp_over_vs(limits[0]), vs * vp_over_vs(limits[1]))


def _phase(models: LayeredModel, frequency_hz: Array, curve: CurveSet) -> Array:
    phase = phase_at(models, frequency_hz, 0, curve.wave)
    return np.where(np.isnan(phase), models.vs[:, -1:], phase)


def _equal_wavelengths(wavelength_m: Array, phase: Array, depth_m: Array, average_vs: Array) -> Array:
    """Where the curve meets each time-average Vs, as a parabola in logarithms through the clear crossings."""
    gap = np.log(phase / average_vs[:, None])
    crosses = (gap[:, :-1] <= 0) & (gap[:, 1:] > 0)
    share = gap[:, :-1] / np.where(crosses, gap[:, :-1] - gap[:, 1:], 1.0)
    log_wavelength = np.log(wavelength_m[:-1]) + share * np.diff(np.log(wavelength_m))
    departure = np.where(crosses, log_wavelength - np.log(WAVELENGTH_OVER_DEPTH * depth_m)[:, None], np.inf)
    departure = departure[np.arange(len(depth_m)), np.abs(departure).argmin(axis=1)]
    clear = np.abs(departure) < np.log(WAVELENGTH_FACTOR)
    if clear.sum() < 4:
        return np.asarray(WAVELENGTH_OVER_DEPTH * depth_m)
    log_depth = np.log(depth_m)
    parabola = np.polynomial.Polynomial.fit(log_depth[clear], departure[clear], 2)
    smooth = parabola(np.clip(log_depth, log_depth[clear][0], log_depth[clear][-1]))
    return np.maximum.accumulate(WAVELENGTH_OVER_DEPTH * depth_m * np.exp(smooth))


def _apparent_poisson(model: LayeredModel, curve: CurveSet, wavelength_m: Array, phase: Array) -> Array:
    """Phase velocity rises with Poisson's ratio, so each point of the relation lies on the curve of just one."""
    trials = LayeredModel(model.thickness_m, model.vs * vp_over_vs(TRIAL_POISSON)[:, None], model.vs, model.density)
    synthetic = _phase(trials, phase / wavelength_m, curve)
    return np.array([np.interp(value, column, TRIAL_POISSON) for value, column in zip(phase, synthetic.T, strict=True)])
