"""Gives each blow its verdict, and revises it as the blows around it come in."""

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

# After a decision or a change of settings, this many of the newest blows are judged again at once; the rest when idle.
REJUDGED_AT_ONCE = 4
# `settle` offers to stop this often while it finds nothing to do.
BLOWS_PER_PAUSE = 64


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
        keys = [key for topic, key in changes if topic == Blow.topic]
        for key in keys:
            self._roster.note(key, results.header(Blow, key))
            if key not in self._roster.blows:
                yield from (Retraction(kind.topic, key) for kind in self.writes)
        unjudged = [key for key in keys if key in self._roster.blows and not results.header(Verdict, key)]
        urgent = unjudged[::-1] + keys[-REJUDGED_AT_ONCE:]
        if len(keys) < len(changes):
            earlier, self._orders = self._orders, Orders.of(results)
            urgent += [*earlier.named_differently(self._orders), *self._roster.latest(REJUDGED_AT_ONCE)]
        if self.settling:
            return
        urgent = [key for key in urgent if key in self._roster.blows]
        fellows = [other for key in urgent[:REJUDGED_AT_ONCE] for other in reversed(self._roster.company(key).point)]
        for key in dict.fromkeys(urgent + fellows):
            yield from self._judge(results, key)

    def settle(self, results: Results) -> Iterator[Output]:
        for kind in self.writes:
            yield from (Retraction(kind.topic, key) for key in results.headers(kind).keys() - self._roster.blows.keys())
        keys = self._roster.latest()[::-1]
        for done, key in enumerate(keys):
            yield from self._judge(results, key)
            if done % BLOWS_PER_PAUSE == BLOWS_PER_PAUSE - 1:
                yield self.progress("Judging records", done, len(keys))

    def _judge(self, results: Results, key: str) -> Iterator[Output]:
        company, orders, wave = self._roster.company(key), self._orders, results.settings.wave
        keys = sorted(company.keys(), key=self._roster.ranks.__getitem__)
        bases = [(other, self._roster.blows[other].basis, orders.overrules.get(other)) for other in keys]
        basis = fingerprint(company, bases, wave, orders.actions(key))
        if (reviewed := results.header(Reviewed, key)) and reviewed.basis == basis and results.header(Verdict, key):
            return
        measures = {}
        for other in keys:
            # A blow that the operator threw out, or that cannot be measured, is no standard for others.
            if other == key or orders.overrules.get(other) != "reject":
                blow = self._roster.blows[other]
                if blow.basis in self._unmeasurable:
                    continue
                found = yield from self._measures(results, blow)
                if found:
                    measures[other] = found
                elif blow.basis not in self._unmeasurable:
                    return  # it has just changed, and that change is on its way here
        if key not in measures:
            yield Retraction(Verdict.topic, key)
            return
        with self.working_on(f"the verdict on {key}"):
            yield Message(self._verdict(key, company, measures))
            yield Message(Reviewed(key=key, basis=basis))

    def _measures(self, results: Results, blow: Blow) -> "Generator[Output, None, Measures | None]":
        from ..judging.notes import Notes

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
