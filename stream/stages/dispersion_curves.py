"""Numbers each window's ridges with its neighbours' help, applies the operator's edits, and says how deep they see."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from ...analysis.arrays import Array
from ..message import Address, Message, Retraction, fingerprint
from ..messages.dispersion import (
    EVERY,
    WHOLE,
    Curves,
    DepthReached,
    MovePick,
    PickEdit,
    RelabelPicks,
    Ridges,
    TrimPicks,
    Windows,
    pick_edits,
    place_of,
)
from ..messages.inputs import Decided, SurveyInfo
from ..results import Results
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ...analysis.dispersion.depth import Reach
    from ...analysis.dispersion.picks import Picks


class PickCurves(Stage):
    name = "dispersion-curves"
    lane = "dispersion"
    reads = (Ridges, Decided)
    writes = (Curves,)

    @cached_property
    def _read(self) -> dict[str, tuple[str, "Picks"]]:
        return {}

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        windows = dict(sorted(results.headers(Ridges).items()))
        for key in results.headers(Curves).keys() - windows.keys():
            self._read.pop(key, None)
            yield Retraction(Curves.topic, key)
        edits = [(_edited_window(edit, windows), edit) for edit in pick_edits(results.headers(Decided).values())]
        voters = {key: [windows[one] for one in (key, *others)] for key, others in _neighbours(windows).items()}
        ceiling = self._ceiling(results, voters.get(WHOLE, []))
        for number, (key, voting) in enumerate(voters.items()):
            own = [edit for window, edit in edits if window in (key, EVERY)]
            basis = fingerprint([one.basis for one in voting], [(one.kind, one) for one in own], ceiling)
            if (stored := results.header(Curves, key)) and stored.basis == basis:
                continue
            if number % 100 == 99:
                yield self.progress("Picking curves", number, len(windows))
            with self.working_on(f"the window at {key}"):
                yield from self._pick(results, voting, ceiling, own, basis)

    def _ridges(self, results: Results, windows: list[Ridges]) -> list["Picks"]:
        """Empty if one has just changed; that change is then on its way here."""
        from ...analysis.dispersion.picks import Picks

        for window in windows:
            if self._read.get(window.key, ("",))[0] != window.basis:
                message = results.get(Ridges, window.key)
                if message is None or message.header.basis != window.basis:
                    return []
                self._read[window.key] = window.basis, Picks.of(message.arrays)
        return [self._read[window.key][1] for window in windows]

    def _ceiling(self, results: Results, windows: list[Ridges]) -> Array | None:
        """From the whole spread and the windows that vote on it."""
        from ...analysis.dispersion.neighbours import unresolved_ceiling

        if len(ridges := self._ridges(results, windows)) < 2:
            return None
        window_m = float(np.median([one.aperture_m for one in windows[1:]]))
        return unresolved_ceiling(ridges[0], windows[0].aperture_m, ridges[1:], window_m)

    def _pick(
        self, results: Results, windows: list[Ridges], ceiling: Array | None, edits: list[PickEdit], basis: str
    ) -> Iterator[Output]:
        from ...analysis.dispersion.neighbours import beneath, reconcile

        if not (ridges := self._ridges(results, windows)):
            return
        if ceiling is not None:
            ridges = [
                one if window.key == WHOLE else beneath(one, ceiling)
                for window, one in zip(windows, ridges, strict=True)
            ]
        window = windows[0]
        picks = reconcile(ridges[0], ridges[1:], window.aperture_m)
        for edit in edits:
            picks = _edited(picks, edit, window.aperture_m)
        header = Curves(
            **msgspec.structs.replace(window, basis=basis).window_fields(),
            modes=tuple(np.unique(picks.mode).tolist()),
            deepest_wavelength_m=float(picks.wavelength_m[picks.mode == 0].max(initial=0)),
        )
        yield Message(header, picks.arrays)


class AdviseOnDepth(Stage):
    name = "depth"
    lane = "dispersion"
    reads = (Curves, Ridges, Windows, SurveyInfo)
    writes = (DepthReached,)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        from ...analysis.dispersion.depth import reach_of
        from ...analysis.dispersion.picks import Picks

        curves = results.get(Curves, _deepest(results.headers(Curves)))
        window, windows = results.header(Ridges, WHOLE), results.header(Windows)
        note = windows.note if windows else ""
        if (
            curves
            and window
            and (reach := reach_of(Picks.of(curves.arrays), window.longest_wavelength_m, window.widest_m))
        ):
            yield Message(_advice(reach, results.settings.dispersion.max_wavelength is not None, note))
        elif window or windows:
            yield Message(DepthReached(text=f"No depth yet. {note or 'The images show no clear surface wave.'}"))
        else:
            yield Retraction(DepthReached.topic)


def _neighbours(windows: Mapping[str, Ridges]) -> dict[str, list[str]]:
    """The windows that vote on each. The whole spread hears from all along it, and has no vote."""
    from ...analysis.dispersion.neighbours import MOST_NEIGHBOURS, neighbours_of

    local = sorted((one for key, one in windows.items() if key != WHOLE), key=lambda one: (one.x, one.y))
    voters = {WHOLE: [one.key for one in local[:: len(local) // (2 * MOST_NEIGHBOURS) + 1]]} if WHOLE in windows else {}
    if local:
        near = neighbours_of(np.array([(one.x, one.y) for one in local]), max(one.length_m for one in local))
        voters |= {one.key: [local[other].key for other in others] for one, others in zip(local, near, strict=True)}
    return voters


def _deepest(curves: Mapping[str, Curves]) -> str:
    """The whole spread, unless the ground varies so much that the typical local window sees deeper."""
    local = sorted((one.deepest_wavelength_m, key) for key, one in curves.items() if key != WHOLE and 0 in one.modes)
    whole = curves[WHOLE].deepest_wavelength_m if WHOLE in curves else 0.0
    return max([(whole, WHOLE), *local[len(local) // 2 :][:1]])[1]


def _edited_window(edit: PickEdit, windows: Mapping[str, Ridges]) -> str:
    """The key of the window that an edit is for. An edit outlives a change of windows, and goes to the nearest."""
    if edit.window in (WHOLE, EVERY):
        return edit.window
    place = place_of(edit.window)
    local = [one for key, one in windows.items() if key != WHOLE]
    apart_m = {one.key: float(np.linalg.norm(np.subtract((one.x, one.y)[: len(place)], place))) for one in local}
    return min(apart_m, key=apart_m.__getitem__, default=WHOLE)


def _edited(picks: "Picks", edit: PickEdit, aperture_m: float) -> "Picks":
    from ...analysis.dispersion.picks import oneill_sigma

    if isinstance(edit, TrimPicks):
        return picks.trimmed(edit.mode, *edit.band_hz)
    if isinstance(edit, RelabelPicks):
        return picks.relabelled(edit.mode, edit.new_mode, *edit.band_hz)
    assert isinstance(edit, MovePick)
    sigma = oneill_sigma(np.array(edit.frequency_hz), np.array(edit.velocity), aperture_m)
    return picks.moved(edit.mode, edit.frequency_hz, edit.velocity, float(sigma))


def _advice(reach: "Reach", is_capped: bool, note: str) -> DepthReached:
    """Figures are rounded, so that the crew hears only of a real change."""
    offset_m = None if is_capped or reach.offset_m is None else _rounded(reach.offset_m)
    if is_capped and reach.limit != "signal":
        action = "The setting dispersion.max_wavelength holds it there."
    elif offset_m:
        action = f"Shoot {offset_m:g} m beyond the last geophone to reach up to {_rounded(reach.possible_m):g} m."
    elif reach.limit == "spread":
        action = "No offset would deepen it: that takes a longer spread."
    else:
        action = "No offset would deepen it: longer waves are too weak. Try more blows or a heavier source."
    return DepthReached(
        depth_m=_rounded(reach.depth_m),
        wavelength_m=2 * _rounded(reach.depth_m),
        frequency_hz=_rounded(reach.frequency_hz),
        limited_by=reach.limit,
        offset_m=offset_m,
        text=f"Depth reached: about {_rounded(reach.depth_m):g} m. {action} {note}".strip(),
    )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
