"""Reflection imaging: a brute stack and virtual gathers while a line is shot, and finished sections on request."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, ClassVar

from ...analysis.errors import GroundrollError
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Spread, Stacked
from ..messages.inputs import Decided, SurveyInfo, Table
from ..messages.reflection import BruteStack, ReflectionSection, VirtualGather
from ..reflection import inputs
from ..results import Results
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ...analysis.reflection.traces import Traces
    from ..reflection.growing import GrowingLine

# The section of a longer line is too large to send after every blow: it waits for a pause.
QUICK_STACKS = 64


class GrowSections(Stage):
    """Each changed stack is worked in under the plan in force. The plan is chosen afresh when the stream is idle."""

    name: ClassVar = "brute-stack"
    lane: ClassVar = "background"
    reads: ClassVar = (Stacked, Spread, SurveyInfo)
    writes: ClassVar = (BruteStack, VirtualGather)

    _line: "GrowingLine | None" = None
    _plan_basis = ""
    _newest: Collection[str] = ()

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        if not self.settling and self._line is not None and len(self._line.bases) <= QUICK_STACKS:
            yield from self._grow(results, replan=False)

    def settle(self, results: Results) -> Iterator[Output]:
        yield from self._grow(results, replan=True)

    def _grow(self, results: Results, replan: bool) -> Iterator[Output]:
        if (why := inputs.obstacle(results)) or not (layout := results.layout()):
            yield from self._nothing(results, why)
            return
        from ..reflection.growing import GrowingLine
        from ..reflection.plan import make_plan, sample_of

        stacks = inputs.timed_stacks(results)
        sample = sample_of(stacks)
        plan_basis = fingerprint(inputs.settings_basis(results), inputs.stacks_basis(sample))
        plan_basis = plan_basis if replan else self._plan_basis
        basis = fingerprint(plan_basis, inputs.stacks_basis(stacks), layout.origin, layout.direction)
        if (stored := results.header(BruteStack)) and stored.basis == basis:
            return
        if self._line and (newest := [key for key in stacks if self._line.bases.get(key) != stacks[key].basis]):
            self._newest = newest
        if self._line is None or plan_basis != self._plan_basis:
            try:
                self._line, self._plan_basis = GrowingLine(make_plan(results, sample)), plan_basis
            except GroundrollError as error:
                yield from self._nothing(results, str(error))
                return
        yield from self._work_in(results, stacks, self._line)
        shown = {gather.header.key: gather for gather in self._line.virtual_gathers(basis)}
        yield from shown.values()
        yield from (Retraction(VirtualGather.topic, key) for key in results.headers(VirtualGather) if key not in shown)
        # Last, because its basis vouches for the virtual gathers too.
        yield self._line.brute_stack(basis, layout)

    def _work_in(self, results: Results, stacks: dict[str, Stacked], line: "GrowingLine") -> Iterator[Output]:
        changed = [key for key, basis in line.bases.items() if key not in stacks or stacks[key].basis != basis]
        if not all(line.take_back(key) for key in changed):
            line.empty()
        # The point being shot goes in last, so that it is remembered when its next blow comes.
        missing = sorted((key for key in stacks if key not in line.bases), key=self._newest.__contains__)
        for done, key in enumerate(missing):
            if done % 16 == 15:
                yield self.progress("Stacking reflections", done, len(missing))
            with self.working_on(key):
                line.add(key, stacks[key].basis, line.plan.shot(results, key))

    def _nothing(self, results: Results, why: str) -> Iterator[Output]:
        self._line = None
        yield from (Retraction(VirtualGather.topic, key) for key in results.headers(VirtualGather))
        yield Message(BruteStack(note=why))


class ImageReflections(Stage):
    name: ClassVar = "reflection"
    lane: ClassVar = "request"
    reads: ClassVar = (Stacked, Spread, SurveyInfo, Decided, Table)
    writes: ClassVar = (ReflectionSection,)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        yield from ()

    def settle(self, results: Results) -> Iterator[Output]:
        if why := inputs.obstacle(results):
            yield from (Retraction(ReflectionSection.topic, key) for key in results.headers(ReflectionSection))
            raise GroundrollError(f"{why} No section was made; the records and other results are safe.")
        if not (bases := {method: inputs.section_basis(results, method) for method in inputs.stale_methods(results)}):
            return
        from ..reflection.plan import make_plan, sample_of
        from ..reflection.sections import Sections

        stacks = inputs.timed_stacks(results)
        plan = make_plan(results, sample_of(stacks), results.layout())
        shots: list[Traces] = []
        for done, key in enumerate(stacks):
            if done % 16 == 0:
                yield self.progress("Filtering stacks", done, len(stacks))
            with self.working_on(key):
                shots += filter(None, [plan.shot(results, key)])
        sections = Sections(plan, shots, results)
        for done, (method, basis) in enumerate(bases.items()):
            gathers: list[Traces] = []
            for gather in sections.prepare(method):
                if len(gathers) % 16 == 0:
                    yield self.progress(f"Imaging: {method}", done, len(bases))
                gathers.append(gather)
            yield sections.image(method, gathers, basis)
