"""Turns the peaks of all stacks into picks and maps: quickly after each stack, and for good when the stream is idle."""

from collections.abc import Collection, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import msgspec

from ..message import Address, Retraction, fingerprint
from ..messages.group_maps import GroupMap, Peaks, Picks
from ..messages.inputs import SurveyInfo
from ..results import Results
from ..settings import Settings
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ..map_keeper import MapKeeper


class MapGroupVelocity(Stage):
    name = "tomography"
    lane = "map"
    reads = (Peaks, SurveyInfo)
    writes = (Picks, GroupMap)

    @cached_property
    def _keeper(self) -> "MapKeeper":
        from ..map_keeper import MapKeeper

        return MapKeeper()

    def warm_up(self) -> None:
        from ...analysis.tomography.mapping import warm_up

        warm_up()

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        peaks = dict(results.headers(Peaks))
        for key in results.headers(Picks).keys() - peaks.keys():
            yield Retraction(Picks.topic, key)
        settings, shown = results.settings, results.header(GroupMap)
        basis = _basis(peaks, settings)
        if not peaks:
            yield Retraction(GroupMap.topic)
        elif not self.settling and not (shown and shown.basis in (basis, f"quick {basis}")):
            yield from self._keeper.follow(results, peaks, settings, f"quick {basis}")

    def settle(self, results: Results) -> Iterator[Output]:
        peaks, settings = dict(results.headers(Peaks)), results.settings
        basis = _basis(peaks, settings)
        shown = [results.header(GroupMap), *results.headers(Picks).values()]
        if peaks and not all(header and header.basis == basis for header in shown):
            for step in self._keeper.settle(results, peaks, settings, basis):
                yield self.progress("Settling the maps", round(100 * step), 100) if isinstance(step, float) else step


def _basis(peaks: dict[str, Peaks], settings: Settings) -> str:
    used = msgspec.structs.replace(settings.tomography, planned=None)
    return fingerprint(sorted((key, header.basis) for key, header in peaks.items()), used, settings.frequencies_hz)
