"""The wavelength-depth transform: each curve becomes time-average Vs and Vp, and then interval velocities."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..errors import GroundrollError
from ..modes import LayeredModel, vp_over_vs
from .curves import CurveSet
from .dix import interval_velocity
from .options import Options
from .prediction import Predictor
from .profiles import Profiles, appraise, depth_axis
from .reference import Reference
from .single import described
from .work import Batch, Part, Work, chunks, gathered
from .zones import WavelengthDepth, find_zones, interval_vp

CHUNK, SAMPLES = 64, 48
# One relation serves a whole zone only to within this.
TRANSFORM_ERROR = 0.01


def invert_wavelength_depth(curves: CurveSet, whole: CurveSet | None, options: Options) -> Work[Profiles]:
    curves = curves.fundamental().usable()
    if not len(curves):
        raise GroundrollError("The wavelength-depth transform needs phase velocities of the fundamental mode.")
    zones = yield from find_zones(curves, whole, options)
    depth_m = depth_axis(curves.reach_m.max())
    members = [np.flatnonzero(zones.zone == number) for number in range(len(zones.references))]
    arguments = [
        (curves[rows[some]], reference, relation, depth_m, options.spread_limit)
        for rows, reference, relation in zip(members, zones.references, zones.relations, strict=True)
        for some in chunks(len(rows), CHUNK)
    ]
    parts = gathered((yield Batch("Transforming curves", _transform, arguments)))
    order = np.argsort(np.concatenate(members))
    profiles = Profiles.of({name: values[order] for name, values in parts.items()}, curves.places, depth_m, curves)
    accepted = ", ".join(str(len(relation.accepted.vs)) for relation in zones.relations)
    layers = described(zones.references[0].space, zones.references)
    return profiles.noting(zones.described(), f"Models accepted by the Fisher test: {accepted}.", *layers)


def _transform(curves: CurveSet, reference: Reference, relation: WavelengthDepth, depth_m: Array, limit: float) -> Part:
    """Smoothing leaves the relation's phase velocity a little off its time-average Vs; the ratio takes that out."""
    space, guide = reference.space, relation.model
    phase, error = _at_wavelengths(_as_fundamental(curves, reference), relation.wavelength_m)
    average_vs = relation.average_vs * phase / relation.phase
    vs, spread = interval_velocity(guide, guide.vs, relation.depth_m, average_vs, np.hypot(error, TRANSFORM_ERROR))
    vs = np.clip(
        np.maximum.accumulate(vs, axis=1) if space.increasing else vs,
        *np.exp([space.low[0].min(), space.high[0].max()]),
    )
    average_vp = average_vs * vp_over_vs(relation.apparent_poisson)
    vp = interval_vp(guide, relation.depth_m, average_vp, vs, (space.low[2].min(), space.high[2].max()))
    best = LayeredModel(guide.thickness_m, vp, vs, guide.density)
    part = appraise(best, [_samples(best, spread, relation)], depth_m, curves.reach_m, limit, is_fine=True)
    predicted, mode = Predictor(curves, reference.free_modes).of_models(best, curves.velocity)
    return {**part, "predicted": predicted, "mode": np.array(mode)}


def _as_fundamental(curves: CurveSet, reference: Reference) -> CurveSet:
    """Picks that lie on other modes, moved to the fundamental in the proportion that holds for the reference."""
    if not reference.free_modes:
        return curves
    seen, true = reference.curve.fundamental(), reference.fundamental
    factor = np.interp(curves.frequency_hz, seen.frequency_hz, true.velocity[0] / seen.velocity[0])
    return replace(curves, velocity=curves.velocity * factor, sigma=curves.sigma * factor)


def _at_wavelengths(curves: CurveSet, wavelength_m: Array) -> tuple[Array, Array]:
    """Phase velocity and its relative error, (curves, wavelengths): local averages of the picks; unknown past them."""
    log_step = np.gradient(np.log(wavelength_m)).clip(0.1)
    distance = np.log(curves.wavelength_m[:, None] / wavelength_m[:, None])
    nearness = np.nan_to_num(np.maximum(0, 1 - np.abs(distance) / log_step[:, None]))
    weights = nearness * (curves.share / curves.error**2)[:, None]
    inside = (np.nanmin(distance, axis=2) <= 0) & (np.nanmax(distance, axis=2) >= 0) & (weights.sum(axis=2) > 0)
    total = np.where(inside, weights.sum(axis=2), np.nan)
    phase = np.exp((weights @ np.nan_to_num(np.log(curves.velocity))[..., None])[..., 0] / total)
    return phase, np.where(inside, total**-0.5, np.inf)


def _samples(best: LayeredModel, spread: Array, relation: WavelengthDepth) -> LayeredModel:
    """Each profile varied as the accepted models vary about their mean, and by its own error."""
    accepted = relation.accepted[np.linspace(0, len(relation.accepted.vs) - 1, SAMPLES).astype(int)]
    times = relation.depth_m / accepted.time_average(accepted.vs, relation.depth_m)
    interval = np.diff(relation.depth_m, prepend=0) / np.diff(times, axis=1, prepend=0)
    own = np.random.default_rng(0).normal(size=interval.shape)
    factor = (interval / relation.model.vs)[:, None] * np.exp(own[:, None] * spread)
    return best.scaled(factor)
