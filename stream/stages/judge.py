"""Gives each blow its verdict, and revises it as the blows around it come in."""

import time
from collections.abc import Collection, Generator, Iterator
from typing import TYPE_CHECKING, Any

from ..judging.roster import Company, Roster
from ..judging.verdicts import Orders, verdict_of
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Blow
from ..messages.inputs import Decided, SurveyInfo
from ..messages.review import Measured, Reviewed
from ..messages.verdict import Verdict
from ..results import Results
from ..stage import Output, Stage

if TYPE_CHECKING:
    from ...analysis.quality.measures import Measures
    from ..judging.notes import Notes

# Of a backlog, or after a decision or a change of settings, this many blows are judged at once; the rest when idle.
JUDGED_AT_ONCE = 8
# `settle` shares its thread with new blows, and can be stopped only where it yields.
PAUSE_EVERY_S = 0.05


class Judge(Stage):
    """A verdict is a function of the blow's `Company` and the operator's orders, so it needs no history."""

    name = "judge"
    lane = "verdict"
    reads = (Blow, Decided, SurveyInfo)
    writes = (Verdict, Measured, Reviewed)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._roster = Roster()
        self._notes: Notes | None = None
        self._orders = Orders({}, ())
        self._unmeasurable: set[str] = set()

    def warm_up(self) -> None:
        from ...analysis.quality.trial import trial_review

        trial_review()

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        roster = self._roster
        keys = [key for topic, key in changes if topic == Blow.topic]
        for key in keys:
            roster.note(key, results.header(Blow, key))
            if key not in roster.blows:
                yield from (Retraction(kind.topic, key) for kind in self.writes)
        urgent = sorted(keys, key=lambda key: results.header(Verdict, key) is None)[::-1]
        if len(keys) < len(changes):
            earlier, self._orders = self._orders, Orders.of(results)
            urgent += [*earlier.named_differently(self._orders), *roster.latest(1)]
            roster.unsettled.update(roster.blows)
        if not self.settling:
            urgent = [key for key in urgent if key in roster.blows][:JUDGED_AT_ONCE]
            fellows = [other for key in urgent[:2] for other in reversed(roster.company(key).point)]
            for key in dict.fromkeys(urgent + fellows):
                yield from self._judge(results, key)

    def settle(self, results: Results) -> Iterator[Output]:
        roster = self._roster
        for kind in self.writes:
            yield from (Retraction(kind.topic, key) for key in results.headers(kind).keys() - roster.blows.keys())
        keys, shown = sorted(roster.unsettled, key=roster.ranks.__getitem__), time.monotonic()
        for done, key in enumerate(keys):
            yield from self._judge(results, key)
            roster.unsettled.discard(key)
            if time.monotonic() - shown > PAUSE_EVERY_S:
                yield self.progress("Judging records", done, len(keys))
                shown = time.monotonic()

    def _judge(self, results: Results, key: str) -> Iterator[Output]:
        roster, overrules = self._roster, self._orders.overrules
        company = roster.company(key)
        blows = [roster.blows[other] for other in sorted(company.keys(), key=roster.ranks.__getitem__)]
        bases = [(blow.basis, overrules.get(blow.key)) for blow in blows]
        basis = fingerprint(company, bases, results.settings.wave, self._orders.actions(key))
        if (reviewed := results.header(Reviewed, key)) and reviewed.basis == basis and results.header(Verdict, key):
            return
        measures = {}
        # A blow that the operator threw out, or that cannot be measured, is no standard for others.
        for blow in (blow for blow in blows if blow.key == key or overrules.get(blow.key) != "reject"):
            if found := (yield from self._measures(results, blow)):
                measures[blow.key] = found
            elif blow.basis not in self._unmeasurable:
                return  # it has just changed, and that change is on its way here
        if key in measures:
            with self.working_on(f"the verdict on {key}"):
                yield Message(self._verdict(key, company, measures))
                yield Message(Reviewed(key=key, basis=basis))
                return
        yield Retraction(Verdict.topic, key)

    def _measures(self, results: Results, blow: Blow) -> "Generator[Output, None, Measures | None]":
        from ..judging.notes import Notes

        if blow.basis in self._unmeasurable:
            return None
        self._notes = self._notes or Notes()
        with self.working_on(blow.key):
            return (yield from self._notes.of(results, blow, results.settings.wave))
        self._unmeasurable.add(blow.basis)
        return None

    def _verdict(self, key: str, company: Company, measures: "dict[str, Measures]") -> Verdict:
        from ...analysis.quality.channels import channel_faults
        from ...analysis.quality.context import Context
        from ...analysis.quality.review import review

        def known(keys: tuple[str, ...]) -> "list[Measures]":
            return [measures[other] for other in keys if other in measures]

        blow = measures[key]
        context = Context(
            point=known(company.point),
            before=known(company.before),
            after=known(company.after),
            neighbours=[known(keys) for keys in company.neighbours],
            names={each: other for other, each in measures.items()},
            ranks={each: rank for rank, each in enumerate(measures.values())},
        )
        verdict = verdict_of(key, review(blow, context), channel_faults(blow, context))
        return self._orders.applied(verdict, blow.traces.channels.tolist())
