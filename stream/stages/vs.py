"""Vs at depth: a quick model that follows the shots, and the full inversions and their tests on request."""

import time
from abc import abstractmethod
from collections.abc import Collection, Generator, Iterator
from typing import TYPE_CHECKING, ClassVar, TypeVar

from ...analysis.errors import GroundrollError
from ..inversion.basis import READS, basis_of
from ..message import Address, Message, Retraction
from ..messages.gathers import Stacked
from ..messages.vs import QuickVs, VsCheckerboard, VsComparison, VsFit, VsModel, VsPart
from ..results import Results
from ..stage import Lane, Output, Stage

if TYPE_CHECKING:
    from ...analysis.inversion.work import Work

T = TypeVar("T")

COMPARED = "lci", "wavelength-depth", "swt"
MOST_QUICK_CURVES = 120
# While shots keep coming, the quick model rests this many times as long as it took.
REST, LONGEST_REST_S = 5.0, 20.0


class _Inverting(Stage):
    """Carries out a method's work. On request each finished piece is stored, so that a new start takes it up."""

    reads = (*READS, Stacked)
    lane: ClassVar[Lane] = "request"
    # Whether the result depends on the method that the settings name.
    follows_method: ClassVar[bool] = True

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        yield from ()

    def settle(self, results: Results) -> Iterator[Output]:
        # Taken before any curve is read, so that nothing made from older curves is filed under newer ones.
        self._parts_basis = basis_of(results, any_method=True)
        basis = basis_of(results) if self.follows_method else self._parts_basis
        if not all((stored := results.header(kind)) and stored.basis == basis for kind in self.writes):
            yield from self._make(results, basis)

    @abstractmethod
    def _make(self, results: Results, basis: str) -> Iterator[Output]: ...

    def _carry_out(self, results: Results, work: "Work[T]", name: str) -> Generator[Output, None, T]:
        from ...analysis.inversion.work import perform

        basis, step, batch = self._parts_basis, 0, next(work)
        while True:
            keys = [f"{name}/{step}/{index}" for index in range(len(batch.arguments))]
            stored = [results.get(VsPart, key) if self.lane == "request" else None for key in keys]
            parts = {index: one.arrays for index, one in enumerate(stored) if one and one.header.basis == basis}
            missing = [index for index in range(len(keys)) if index not in parts]
            yield self.progress(batch.text, len(parts), len(keys))
            for index, part in zip(missing, self.mapper(perform, map(batch.call, missing)), strict=True):
                parts[index] = part
                if self.lane == "request":
                    yield Message(VsPart(key=keys[index], basis=basis), part)
                yield self.progress(batch.text, len(parts), len(keys))
            try:
                batch, step = work.send([parts[index] for index in range(len(keys))]), step + 1
            except StopIteration as end:
                result: T = end.value
                return result

    def _tidy(self, results: Results, *names: str) -> Iterator[Output]:
        """Retract the pieces of finished work, and those that nothing can take up any more."""
        for key, part in results.headers(VsPart).items():
            if key.partition("/")[0] in names or part.basis != self._parts_basis:
                yield Retraction(VsPart.topic, key)

    def _measure_paths(self, results: Results) -> Iterator[Output]:
        """Two-station curves are costly and only one method needs them, so they are asked for here, not in `reads`."""
        from .phase_sections import MeasureTwoStationCurves

        if results.headers(Stacked):
            yield from MeasureTwoStationCurves(self.mapper).settle(results)


class FollowVs(_Inverting):
    name = "quick-vs"
    lane = "background"
    reads = READS
    writes = (QuickVs,)
    follows_method = False
    _rested_at = 0.0

    def warm_up(self) -> None:
        from ...analysis.modes import LayeredModel, solve_modes

        solve_modes(LayeredModel([2, 0], [300, 600], [150, 300], 1900), [20.0])

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        if not self.settling and time.monotonic() >= self._rested_at:
            started = time.monotonic()
            yield from self.settle(results)
            self._rested_at = time.monotonic() + min(LONGEST_REST_S, REST * (time.monotonic() - started))

    def _make(self, results: Results, basis: str) -> Iterator[Output]:
        from ..inversion import methods, outputs
        from ..inversion.site import Site
        from ..inversion.user_tables import options_of

        try:
            site = Site.of(results, MOST_QUICK_CURVES)
            work = methods.invert(site, methods.default_method(site), options_of(results, site.layout, quick=True))
            inverted = yield from self._carry_out(results, work, "quick")
        except GroundrollError as error:
            yield Message(QuickVs(basis=basis, note=str(error)))
        else:
            yield outputs.model_message(QuickVs, basis, site, inverted)


class InvertVs(_Inverting):
    name = "inversion"
    writes = (VsModel, VsFit)

    def _make(self, results: Results, basis: str) -> Iterator[Output]:
        from ..inversion import methods, outputs
        from ..inversion.site import Site
        from ..inversion.user_tables import options_of

        yield from (Retraction(kind.topic) for kind in self.writes)
        site = Site.of(results)
        method, options = methods.chosen_method(site), options_of(results, site.layout)
        if method == "swt":
            yield from self._measure_paths(results)
        inverted = yield from self._carry_out(results, methods.invert(site, method, options), method)
        yield outputs.fit_message(basis, site, inverted)
        yield outputs.model_message(VsModel, basis, site, inverted)
        yield from self._tidy(results, method)


class CompareMethods(_Inverting):
    name = "vs-comparison"
    writes = (VsComparison,)

    def _make(self, results: Results, basis: str) -> Iterator[Output]:
        from ..inversion import methods, outputs
        from ..inversion.site import Site
        from ..inversion.user_tables import options_of

        site, found, refusals = Site.of(results), {}, []
        options = options_of(results, site.layout)
        yield from self._measure_paths(results)
        for method in dict.fromkeys([*COMPARED, methods.chosen_method(site)]):
            try:
                found[method] = yield from self._carry_out(results, methods.invert(site, method, options), method)
            except GroundrollError as error:
                refusals.append(f"Left out {method}: {str(error).partition('. ')[0]}.")
        if len(found) < 2:
            raise GroundrollError(" ".join(["Fewer than two methods can be run on these curves.", *refusals]))
        yield outputs.comparison_message(basis, site, found, " ".join(refusals))
        yield from self._tidy(results, *found)


class RunCheckerboard(_Inverting):
    name = "checkerboard"
    writes = (VsCheckerboard,)
    follows_method = False

    def _make(self, results: Results, basis: str) -> Iterator[Output]:
        from ...analysis.inversion.swt import checkerboard
        from ..inversion import methods, outputs
        from ..inversion.site import Site
        from ..inversion.user_tables import options_of

        site = Site.of(results)
        yield from self._measure_paths(results)
        tomogram = yield from self._carry_out(
            results, methods.tomography(site, options_of(results, site.layout)), "swt"
        )
        test = checkerboard(tomogram, results.settings.inversion.checker_size)
        yield outputs.checkerboard_message(basis, site, (yield from self._carry_out(results, test, "checkerboard")))
        yield from self._tidy(results, "swt", "checkerboard")
