"""The brute stack and the virtual gathers of a line that is being shot."""

from collections.abc import Iterator

import numpy as np

from ...analysis.arrays import Array
from ...analysis.gather import Gather
from ...analysis.geometry import Geometry, Layout
from ...analysis.reflection.imaging import one_velocity_function
from ...analysis.reflection.interferometry import Correlations, stations_of
from ...analysis.reflection.midpoints import Midpoints, RunningStack, correct_moveout
from ...analysis.reflection.traces import Traces
from ..message import Message
from ..messages.gathers import gather_arrays, gather_fields
from ..messages.reflection import BruteStack, VirtualGather
from .plan import Plan

# Virtual gathers on show, evenly spread. The finished section uses every geophone as a source.
SHOWN_VIRTUAL_SOURCES = 12
# A stack changes with every blow at its point, so the last few are kept to be taken back.
RECENT_SHOTS = 8


class GrowingLine:
    """Running sums under one plan. `bases` says which state of which stack is in them."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._velocity, self._is_picked = one_velocity_function(plan.recipe.for_stacking(plan.sample), plan.recipe)
        self._stations_m = stations_of(plan.sample.receiver_m, plan.layout.spacing_m)
        self._virtual = np.arange(len(self._stations_m))[:: -(-len(self._stations_m) // SHOWN_VIRTUAL_SOURCES)]
        self.empty()

    def empty(self) -> None:
        plan = self.plan
        self.bases: dict[str, str] = {}
        self._recent: dict[str, Traces | None] = {}
        self._stack = RunningStack(
            Midpoints.covering(plan.sample.midpoint_m, plan.layout.spacing_m), len(self._velocity)
        )
        self._correlations = Correlations(self._stations_m, self._virtual, plan.recipe.sampling)

    def add(self, key: str, basis: str, shot: Traces | None) -> None:
        self._sum(shot, 1)
        self.bases[key], self._recent[key] = basis, shot
        if len(self._recent) > RECENT_SHOTS:
            del self._recent[next(iter(self._recent))]

    def take_back(self, key: str) -> bool:
        """False for a shot too old to be remembered, which only `empty` can take out."""
        if key not in self._recent:
            return False
        self._sum(self._recent.pop(key), -1)
        del self.bases[key]
        return True

    def brute_stack(self, basis: str, layout: Layout) -> Message[BruteStack]:
        """Distances are given in `layout`, the whole survey's."""
        if not (occupied := self._stack.occupied()):
            return Message(BruteStack(basis=basis, note="No stack has a live trace."))
        midpoints, fold, section = occupied
        arrays = self.plan.section_arrays(
            midpoints, fold, section, np.tile(self._velocity[:, None].astype(np.float32), midpoints.count)
        )
        arrays["along_m"] = arrays["along_m"] + layout.along(self.plan.layout.origin)
        note = "" if self._is_picked else f"No reflection stands out yet; stacked at {self._velocity[0]:.0f} m/s."
        fields = self.plan.section_fields(fold, len(self.bases))
        return Message(BruteStack(basis=basis, recipe=self.plan.recipe.describe(), note=note, **fields), arrays)

    def virtual_gathers(self, basis: str) -> Iterator[Message[VirtualGather]]:
        for number, station in enumerate(self._virtual, 1):
            traces, lags = self._correlations.gather(station, self.plan.settings.reflection.lags)
            if len(traces):
                geometry = Geometry(self._placed(traces.source_m)[0], self._placed(traces.receiver_m))
                gather = Gather(traces.samples, traces.dt_s, 0.0, geometry)
                fields = gather_fields(gather)
                header = VirtualGather(key=f"{number:02d}", basis=basis, source_points=len(self.bases), **fields)
                yield Message(header, gather_arrays(gather) | {"lags": lags})

    def _sum(self, shot: Traces | None, sign: int) -> None:
        if shot is not None:
            recipe = self.plan.recipe
            self._stack.add(correct_moveout(recipe.for_stacking(shot), self._velocity, recipe.stretch), sign)
            self._correlations.add(self.plan.for_correlating(shot), sign)

    def _placed(self, along_m: Array) -> Array:
        return np.pad(np.round(self.plan.layout.on_line(along_m), 6), ((0, 0), (0, 1)))
