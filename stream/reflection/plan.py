"""Chooses how a line is processed: from a sample of its stacks, and then as the settings say."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.arrays import Array
from ...analysis.components import recorded_wave, wave_traces
from ...analysis.errors import GroundrollError
from ...analysis.gather import Gather, Wave
from ...analysis.geometry import Layout
from ...analysis.reflection.filters import Filters, automatic_gain
from ...analysis.reflection.midpoints import Midpoints
from ...analysis.reflection.mutes import Cone, MuteLine
from ...analysis.reflection.recipe import Recipe, Sampling, choose_filters, choose_recipe, choose_sampling
from ...analysis.reflection.traces import Traces
from ...analysis.sampling import decimate
from ..message import fingerprint
from ..messages.gathers import Stacked, gather_of
from ..results import Results
from ..settings import Settings
from ..settings.reflection import ReflectionSettings, parse_cones, parse_corners, parse_mute_line

SAMPLE_STACKS = 12
# No near-surface reflection has energy above this; finer sampling is dropped before the band is looked for.
HIGHEST_HZ = 800.0
MAX_SECTION_SAMPLES = 8192


@dataclass(frozen=True, eq=False)
class Plan:
    """`sample` holds the traces from which the recipe was chosen."""

    layout: Layout
    recipe: Recipe
    settings: Settings
    sample: Traces

    def shot(self, results: Results, key: str) -> Traces | None:
        """A stack's traces, filtered; None if it has gone or has none that can be used."""
        gather = _gather(results, key, self.settings.wave)
        traces = self.recipe.sampling.traces(gather, self.layout) if gather else None
        return traces if traces is not None and len(traces) else None

    def for_correlating(self, shot: Traces) -> Traces:
        """Gained, and without the direct waves, whose correlations would bury the reflections."""
        return self.recipe.gained(shot, self.recipe.muting(bottom=None).mutes.weights(shot))

    def section_arrays(self, midpoints: Midpoints, fold: Array, stack: Array, rms_velocity: Array) -> dict[str, Array]:
        """The arrays of a `SectionHeader`."""
        dt_s, window_s = self.recipe.sampling.dt_s, self.settings.reflection.section_agc
        x, y = np.round(self.layout.on_line(midpoints.along_m), 6).T
        return {
            "along_m": midpoints.along_m,
            "x": x,
            "y": y,
            "fold": fold,
            "times_s": dt_s * np.arange(len(stack)),
            "stack": automatic_gain(stack.T, dt_s, window_s).T if window_s else stack,
            "rms_velocity": rms_velocity.astype(np.float32),
        }

    def section_fields(self, fold: Array, source_points: int) -> dict[str, Any]:
        """The fields of a `SectionHeader` that follow from the plan and the fold."""
        return {
            "midpoints": len(fold),
            "source_points": source_points,
            "max_fold": int(fold.max()),
            "band_hz": self.recipe.sampling.band_hz,
        }


def sample_of(stacks: dict[str, Stacked]) -> dict[str, Stacked]:
    """A fair sample that seldom changes as a line grows, and owes nothing to the order of shooting."""
    chosen = set(sorted(stacks, key=fingerprint)[:SAMPLE_STACKS])
    return {key: stack for key, stack in stacks.items() if key in chosen}


def make_plan(results: Results, sample: dict[str, Stacked], layout: Layout | None = None) -> Plan:
    """Without a `layout`, the sample's own is used. Raises GroundrollError where no trace is left to image."""
    settings = results.settings
    found = (_gather(results, key, settings.wave) for key in sample)
    gathers = [decimate(gather, HIGHEST_HZ) for gather in found if gather and gather.end_s > 0]
    if not gathers:
        raise GroundrollError("No stack has a live trace to image. The records are safe. Look at the verdicts.")
    sources = np.array([gather.geometry.source for gather in gathers])
    layout = layout or Layout.of(sources, np.vstack([gather.geometry.receivers for gather in gathers]))
    sampling = _sampling(gathers, layout.spacing_m, settings.reflection)
    traces = Traces.join([sampling.traces(gather, layout) for gather in gathers])
    if not traces.samples.any():
        raise GroundrollError(
            "The reflection settings leave no trace to image. The records are safe. "
            "Widen reflection.max_offset or reflection.band, or set them to auto."
        )
    recipe = _as_set(choose_recipe(traces, sampling, layout.spacing_m), settings.reflection)
    return Plan(layout, recipe, settings, traces)


def _gather(results: Results, key: str, wave: Wave | None) -> Gather | None:
    if not (message := results.get(Stacked, key)):
        return None
    gather = gather_of(message)
    gather = wave_traces(gather, recorded_wave(gather.components, wave))
    usable = gather.live & np.isfinite(gather.samples).all(axis=1) & (np.ptp(gather.samples, axis=1) > 0)
    return gather.select(usable) if usable.any() else None


def _sampling(gathers: list[Gather], spacing_m: float, settings: ReflectionSettings) -> Sampling:
    found = choose_filters(gathers)
    notch_hz = found.notch_hz if settings.notch is None else settings.notch
    filters = Filters(parse_corners(settings.band) or found.band_hz, parse_corners(settings.reject), notch_hz)
    sampling = choose_sampling(gathers, filters, spacing_m, settings.max_time)
    nyquist_hz = 0.5 / min(gather.dt_s for gather in gathers)
    if sampling.band_hz[1] >= nyquist_hz or sampling.period_s > sampling.count * sampling.dt_s:
        raise GroundrollError(
            f"A band of {sampling.band_hz[0]:g} to {sampling.band_hz[-1]:g} Hz does not fit records of this length "
            "and sampling. The records are safe. Set reflection.band and reflection.max_time to auto."
        )
    return dataclasses.replace(
        sampling,
        count=min(sampling.count, MAX_SECTION_SAMPLES),
        max_offset_m=settings.max_offset or sampling.max_offset_m,
        delay_s=settings.delay,
    )


def _as_set(recipe: Recipe, settings: ReflectionSettings) -> Recipe:
    for name, text in (("top", settings.top_mute), ("bottom", settings.bottom_mute)):
        if text is not None:
            line = parse_mute_line(text)
            recipe = recipe.muting(**{name: line and MuteLine(*line)})
    if settings.surgical_mute is not None:
        margin_s = recipe.surface_waves.margin_s
        cones = tuple(Cone(slow, fast, margin_s) for slow, fast in parse_cones(settings.surgical_mute))
        recipe = recipe.muting(surgical=cones)
    agc_s = recipe.agc_s if settings.agc is None else settings.agc
    return dataclasses.replace(recipe, agc_s=agc_s, gain_per_s=settings.gain, stretch=settings.stretch)
