"""Advises where the next shot would most reduce the map's uncertainty."""

from collections.abc import Collection, Iterator
from typing import Literal

import numpy as np

from ...analysis.arrays import Array
from ...analysis.geometry import Layout
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Spread, Stacked, spread_key
from ..messages.group_maps import GroupMap, NextShot
from ..messages.inputs import SurveyInfo, Table
from ..results import Results
from ..stage import Output, Stage

PLANNED = "tomography.planned"


class AdviseNextShot(Stage):
    name = "next-shot"
    lane = "map"
    reads = (GroupMap, Table, SurveyInfo)
    writes = (NextShot,)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        shown, table, geometry = results.header(GroupMap), results.table(PLANNED), results.settings.geometry
        basis = fingerprint(shown and shown.basis, table, geometry.units, geometry.crs)
        if (advice := results.header(NextShot)) and advice.basis == basis:
            return
        message = None
        with self.working_on("the advice on the next shot"):
            if (group_map := results.get(GroupMap)) and group_map.header.frequencies_hz:
                message = _advice(results, group_map, basis)
        yield message or Retraction(NextShot.topic)


def _advice(results: Results, group_map: Message[GroupMap], basis: str) -> Message[NextShot] | None:
    from ...analysis.survey_design import next_shot as design

    layout = Layout.of(group_map.arrays["sources"], group_map.arrays["receivers"])
    spreads = {one.header.key: layout.to_local(one.arrays["receivers"]) for one in results.messages(Spread)}
    done = [
        design.Setup(layout.to_local(np.array(stack.source)), spreads[spread_key(key)])
        for key, stack in sorted(results.headers(Stacked).items())
        if spread_key(key) in spreads
    ]
    if not done:
        return None
    sources, receivers = (layout.to_local(group_map.arrays[name]) for name in ("sources", "receivers"))
    planned = _planned(results)
    among: Literal["planned", "reachable"] = "reachable" if planned is None else "planned"
    if planned is None:
        candidates = design.reachable(sources, receivers, layout.is_line, layout.spacing_m)
    else:
        candidates = layout.to_local(planned)
    candidates = candidates[design.not_yet_shot(candidates, sources, layout.spacing_m)]
    if not len(candidates):
        header = NextShot(basis=basis, among=among, enough=True, text=f"Every {among} point has been shot.")
        return Message(header, {"candidates": candidates, "gains": np.empty(0)})
    # A line's first shots may be planned off it, and then the paths no longer lie along it.
    is_line = layout.is_line and Layout.of(np.vstack([sources, candidates]), receivers).is_line
    signal = design.Signal.measured(*_signal(group_map))
    order, gains = design.rank_shots(done, candidates, signal, is_line, layout.spacing_m)
    places = layout.to_user(candidates[order]).round(2) + 0.0
    (x, y), gain = places[0].tolist(), float(gains[0])
    enough = bool(gains.max() < design.LITTLE_GAIN)
    where = f"{x:.10g} m" if layout.is_line and not places[:, 1].any() else f"x {x:.10g}, y {y:.10g} m"
    text = f"Further shots add little. The best is at {where}" if enough else f"Shoot at {where}"
    text += f": {100 * gain:.2g} % less variance along its paths."
    header = NextShot(basis=basis, position=(x, y), among=among, gain=gain, enough=enough, text=text)
    return Message(header, {"candidates": places, "gains": gains})


def _signal(group_map: Message[GroupMap]) -> tuple[float, float, float, float]:
    """The frequency with most picks, and the velocity, misfit and longest useful path there."""
    arrays = group_map.arrays
    band = int(arrays["picks"].argmax())
    frequency, velocity, misfit_s = (
        float(arrays[name][band]) for name in ("frequencies_hz", "mean_velocity", "misfit_s")
    )
    lengths_m = np.hypot(*(arrays["paths"][:, 2:] - arrays["paths"][:, :2]).T)
    longest_m = float(lengths_m[arrays["path_used"][band]].max(initial=2 * velocity / frequency))
    # Where even the longest paths so far were timed, longer ones are worth a try.
    reach_m = longest_m * (2 if longest_m > 0.9 * lengths_m.max() else 1)
    return frequency, velocity, misfit_s, reach_m


def _planned(results: Results) -> Array | None:
    """The user's (x, y) of the planned shots; None without a table of them."""
    from ...acquire.geometry.coordinates import Frame, position_columns
    from ...acquire.record import FOOT_M
    from ...acquire.tables import TableError, read_table
    from ..placement import Placement

    if not (file := results.table(PLANNED)):
        return None
    frame = Frame(FOOT_M if results.settings.geometry.units == "feet" else 1.0, Placement.of(results).crs)
    positions = frame.positions(read_table(*file, position_columns("source", "shot"), unheaded=["x", "x y", "x y z"]))
    if positions is None or not len(positions):
        raise TableError(file[0], None, "it holds no positions. Give it the columns x and y, and a row for each shot.")
    return np.nan_to_num(positions[:, :2])
