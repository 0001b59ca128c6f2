"""The brute stack and the virtual gathers of a line that is being shot."""

from collections.abc import Iterator

import numpy as np

from ...analysis.arrays import Array
from ...analysis.gather import Gather
from ...analysis.geometry import Geometry, Layout
from ...analysis.reflection.imaging import one_velocity_function
from ...analysis.reflection.interferometry import Correlations, stations_of
from ...analysis.reflection.midpoints import Midpoints, correct_moveout, stack
from ...analysis.reflection.traces import Traces
from ..message import Message
from ..messages.gathers import gather_arrays, gather_fields
from ..messages.reflection import BruteStack, VirtualGather
from .plan import Plan

# Virtual gathers on show, evenly spread. The finished section uses every geophone as a source.
SHOWN_VIRTUAL_SOURCES = 24


class GrowingLine:
    """Takes shots in and out under one plan. It keeps each decimated, so that a changed stack can be taken back."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.bases: dict[str, str] = {}
        self._shots: dict[str, tuple[Traces, Traces]] = {}
        self._velocity, self._is_picked = one_velocity_function(plan.recipe.for_stacking(plan.sample), plan.recipe)
        stations_m = stations_of(plan.sample.receiver_m, plan.layout.spacing_m)
        self._virtual = np.arange(len(stations_m))[:: -(-len(stations_m) // SHOWN_VIRTUAL_SOURCES)]
        self._correlations = Correlations(stations_m, self._virtual, plan.recipe.sampling)

    def remove(self, key: str) -> None:
        self.bases.pop(key, None)
        if kept := self._shots.pop(key, None):
            self._correlations.add(kept[0], sign=-1)

    def add(self, key: str, basis: str, shot: Traces | None) -> None:
        self.bases[key] = basis
        if shot is not None:
            recipe, correlated = self.plan.recipe, self.plan.for_correlating(shot)
            self._shots[key] = correlated, correct_moveout(recipe.for_stacking(shot), self._velocity, recipe.stretch)
            self._correlations.add(correlated)

    def brute_stack(self, basis: str, layout: Layout) -> Message[BruteStack]:
        """Distances are given in `layout`, the whole survey's."""
        corrected = [self._shots[key][1] for key in sorted(self._shots)]
        if not corrected:
            return Message(BruteStack(basis=basis, note="No stack has a live trace."))
        midpoint_m = np.concatenate([traces.midpoint_m for traces in corrected])
        midpoints = Midpoints.covering(midpoint_m, self.plan.layout.spacing_m)
        fold, section = midpoints.fold(midpoint_m), stack(corrected, midpoints, len(self._velocity))
        arrays = self.plan.section_arrays(midpoints, fold, section, np.tile(self._velocity[:, None], midpoints.count))
        arrays["along_m"] = arrays["along_m"] + layout.along(self.plan.layout.origin)
        note = "" if self._is_picked else f"No reflection stands out yet; stacked at {self._velocity[0]:.0f} m/s."
        fields = self.plan.section_fields(fold, len(corrected))
        return Message(BruteStack(basis=basis, recipe=self.plan.recipe.describe(), note=note, **fields), arrays)

    def virtual_gathers(self, basis: str) -> Iterator[Message[VirtualGather]]:
        for number, station in enumerate(self._virtual, 1):
            traces, lags = self._correlations.gather(station, self.plan.settings.reflection.lags)
            if len(traces):
                geometry = Geometry(self._placed(traces.source_m)[0], self._placed(traces.receiver_m))
                gather = Gather(traces.samples, traces.dt_s, 0.0, geometry)
                fields = gather_fields(gather)
                header = VirtualGather(key=f"{number:02d}", basis=basis, source_points=len(self._shots), **fields)
                yield Message(header, gather_arrays(gather) | {"lags": lags})

    def _placed(self, along_m: Array) -> Array:
        return np.pad(np.round(self.plan.layout.on_line(along_m), 6), ((0, 0), (0, 1)))
