"""The finished sections of a line, by each of the three methods."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from ...acquire.tables import Column, read_table
from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.reflection.filters import Filters
from ...analysis.reflection.imaging import VelocityAnalysis, analyse_velocities, depth_images, stack_section
from ...analysis.reflection.interferometry import virtual_gathers
from ...analysis.reflection.midpoints import Midpoints
from ...analysis.reflection.recipe import Recipe
from ...analysis.reflection.subtraction import Matching, without_surface_waves
from ...analysis.reflection.traces import Traces
from ...analysis.reflection.velocities import Edit, density_of
from ..message import Message
from ..messages.reflection import USEFUL_FOLD, PickVelocity, ReflectionSection, VelocityEdit
from ..results import Results
from ..settings.reflection import Method, parse_corners, parse_matching
from .inputs import DENSITY_TABLE, velocity_edits
from .plan import Plan

# Virtual reflections whose velocity differs from the real ones' by more than this are ghosts of a layer between them.
GHOST_MISMATCH = 0.1


class Sections:
    """The three methods on one line. All share the midpoints and the time axis, so that they can be compared."""

    def __init__(self, plan: Plan, shots: Sequence[Traces], results: Results) -> None:
        self._plan, self._shots, self._results = plan, shots, results
        self._settings = plan.settings.reflection
        # Virtual sources reach the ends of the spread even where the real ones' midpoints do not.
        ends_m = [min(shot.receiver_m.min() for shot in shots), max(shot.receiver_m.max() for shot in shots)]
        midpoint_m = np.concatenate([ends_m, *(shot.midpoint_m for shot in shots)])
        self._midpoints = Midpoints.covering(midpoint_m, plan.layout.spacing_m)
        self._times_s = shots[0].times_s
        self._densities = _density_table(results)
        self._analyses: dict[Method, VelocityAnalysis] = {}

    def prepare(self, method: Method) -> Iterator[Traces]:
        """The method's gathers one at a time, muted and gained."""
        recipe, gathers = self._recipe(method), iter(self._shots)
        if method == "interferometry":
            correlated = [self._plan.for_correlating(shot) for shot in self._shots]
            gathers = virtual_gathers(correlated, recipe, self._settings.lags)
        elif method == "subtraction":
            enhance = Filters(reject_hz=parse_corners(self._settings.prediction_reject))
            matching = Matching(*parse_matching(self._settings.matching))
            gathers = without_surface_waves(self._shots, self._plan.recipe, matching, enhance)
        return map(recipe.for_stacking, gathers)

    def image(self, method: Method, gathers: list[Traces], basis: str) -> Message[ReflectionSection]:
        """Empties `gathers`, to hold one copy of the traces."""
        traces, recipe, midpoints = Traces.join(gathers), self._recipe(method), self._midpoints
        gathers.clear()
        least_fold = self._settings.min_fold if method == "interferometry" else 1
        imaged = midpoints.fold(traces.midpoint_m) >= least_fold
        if not imaged.any():
            note = f"No midpoint has the {least_fold} virtual traces that imaging needs."
            return Message(ReflectionSection(key=method, basis=basis, note=note))
        if not (kept := imaged[midpoints.bins(traces.midpoint_m)]).all():
            traces = traces.select(kept)
        analysis = self._analyses[method] = self._analyse(method, traces)
        rms_velocity, fold = self._field(analysis), midpoints.fold(traces.midpoint_m)
        section = stack_section(traces, rms_velocity, midpoints, recipe.stretch)
        arrays = self._plan.section_arrays(midpoints, fold, section, rms_velocity)
        arrays |= vars(depth_images(traces, arrays["stack"], rms_velocity, midpoints, recipe))
        if method == "interferometry":
            arrays["migrated"] = arrays["migrated"] * imaged
        if self._densities:
            arrays["density"] = density_of(arrays["depth_velocity"], *self._densities)
        fields = self._plan.section_fields(fold, len(self._shots))
        note = " ".join(self._notes(method, analysis, fold))
        header = ReflectionSection(key=method, basis=basis, recipe=self._describe(method), note=note, **fields)
        return Message(header, arrays | self._panel_arrays(analysis))

    def _recipe(self, method: Method) -> Recipe:
        """Subtraction takes the place of the automatic surgical mute; one that the user set stays."""
        replaced = method == "subtraction" and self._settings.surgical_mute is None
        return self._plan.recipe.muting(surgical=()) if replaced else self._plan.recipe

    def _describe(self, method: Method) -> str:
        first = {
            "interferometry": f"virtual sources from {self._settings.lags} lags, ",
            "subtraction": f"surface waves subtracted with {self._settings.matching} matching filters, ",
        }
        return first.get(method, "") + self._recipe(method).describe()

    def _analyse(self, method: Method, traces: Traces) -> VelocityAnalysis:
        recipe = self._plan.recipe
        edits = [self._placed(edit) for edit in velocity_edits(self._results, method)]
        return analyse_velocities(traces, self._midpoints, recipe).edited(edits, recipe.sampling.period_s)

    @cached_property
    def _conventional(self) -> VelocityAnalysis:
        known = self._analyses.get("conventional")
        return known or self._analyse("conventional", Traces.join(list(self.prepare("conventional"))))

    def _field(self, analysis: VelocityAnalysis) -> Array:
        """Without picks of its own, a method takes the conventional ones, or else the first arrivals' speed."""
        picked = analysis if analysis.has_picks else self._conventional
        if picked.has_picks:
            return picked.rms_field(self._midpoints.along_m, self._times_s)
        return np.full((len(self._times_s), self._midpoints.count), self._plan.recipe.first_speed)

    def _notes(self, method: Method, analysis: VelocityAnalysis, fold: Array) -> Iterator[str]:
        if fold.max() < USEFUL_FOLD:
            yield f"The fold is only {fold.max()}: shoot at more points along the spread."
        if analysis.has_picks and analysis.is_doubtful(self._plan.recipe.surface_waves):
            yield "The picks are weak, few or slow, and may be remnants of surface waves: look at the semblance."
        if not analysis.has_picks and self._conventional.has_picks:
            yield "No reflection stands out; the conventional velocities were used."
        elif not analysis.has_picks:
            yield (
                f"No reflection stands out, so the first arrivals' {self._plan.recipe.first_speed:.0f} m/s was used: "
                "do not trust the depths."
            )
        elif method == "interferometry" and self._conventional.has_picks and (ghosts_s := self._ghosts_s(analysis)):
            when = " to ".join(dict.fromkeys(f"{time_s:.2f}" for time_s in (min(ghosts_s), max(ghosts_s))))
            yield f"Its velocities at {when} s differ from the conventional ones: those events are probably ghosts."

    def _ghosts_s(self, analysis: VelocityAnalysis) -> list[float]:
        real = self._conventional.rms_field(analysis.panel_m, self._times_s).T
        return [
            pick.time_s
            for function, picks in zip(real, analysis.picks, strict=True)
            for pick in picks
            if abs(pick.velocity / np.interp(pick.time_s, self._times_s, function) - 1) > GHOST_MISMATCH
        ]

    def _placed(self, edit: VelocityEdit) -> Edit:
        velocity = edit.velocity if isinstance(edit, PickVelocity) else None
        if edit.x is None:
            return Edit(edit.time_s, velocity)
        along_m = self._midpoints.along_m
        x, y = self._plan.layout.on_line(along_m).T
        apart = np.hypot(x - edit.x, 0 if edit.y is None else y - edit.y)
        return Edit(edit.time_s, velocity, float(along_m[apart.argmin()]))

    def _panel_arrays(self, analysis: VelocityAnalysis) -> dict[str, Array]:
        x, y = np.round(self._plan.layout.on_line(analysis.panel_m), 6).T
        picks = [(panel, *pick) for panel, some in enumerate(analysis.picks) for pick in some]
        return {
            "panel_along_m": analysis.panel_m,
            "panel_x": x,
            "panel_y": y,
            "trial_velocities": analysis.trial_velocities,
            "semblance": analysis.semblance,
            "picks": np.array(picks, float).reshape(-1, 4),
        }


def _density_table(results: Results) -> tuple[Array, Array] | None:
    """Velocities in m/s and densities in kg/m³."""
    if not (file := results.table(DENSITY_TABLE)):
        return None
    columns = [Column("velocity", "vs v_s vp v"), Column("density", "rho")]
    table = read_table(*file, columns, unheaded=["velocity density"])
    velocity = table.numbers("velocity") * (1000 if table.units.get("velocity") == "kms" else 1)
    density = table.numbers("density")
    if len(set(velocity)) < max(len(table), 2) or not (np.all(velocity > 0) and np.all(density > 0)):
        raise GroundrollError(
            f"{file[0]} must give a positive density for each of two or more different velocities. "
            "No section was made. Mend the table, or leave it out with --density auto."
        )
    # No ground is lighter than 25 kg/m³, so smaller numbers are g/cm³.
    return velocity, density * (1000 if density.max() < 25 else 1)
