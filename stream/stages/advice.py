"""Tells the crew what to do: at each source point, and about faults that last."""

from collections.abc import Collection, Iterator
from typing import Any

from ..judging.chores import RECORDS_REMEMBERED, chores_from, geometry_chore
from ..judging.roster import Roster, rank_of
from ..message import Address, Message, Retraction, fingerprint
from ..messages.advice import Advice, Chore, GoBack
from ..messages.gathers import Blow, Stacked
from ..messages.inputs import SurveyInfo
from ..messages.verdict import Verdict
from ..results import Results
from ..stage import Output, Stage

# Of a long backlog, this many setups are advised on at once, and the rest when idle.
ADVISED_AT_ONCE = 8


class Advise(Stage):
    name = "advice"
    lane = "stack"
    reads = (Blow, Verdict, Stacked, SurveyInfo)
    writes = (Advice, GoBack, Chore)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._roster = Roster()
        self._unplaced: dict[str, Blow] = {}

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        setups: list[str] = []
        for topic, key in changes:
            if topic == Blow.topic:
                setups += self._note(key, results.header(Blow, key))
            elif topic == Verdict.topic and key in self._roster.blows:
                setups.append(self._roster.blows[key].setup)
            elif topic == Stacked.topic:
                setups.append(key)
            elif topic == SurveyInfo.topic:
                setups += [self._roster.blows[key].setup for key in self._roster.latest(1)]
        if not self.settling:
            for setup in list(dict.fromkeys(reversed(setups)))[:ADVISED_AT_ONCE]:
                yield from self._advise(results, setup)
            yield from self._sum_up(results)

    def settle(self, results: Results) -> Iterator[Output]:
        setups = sorted({*self._roster.setups, *results.headers(Advice)})
        for done, setup in enumerate(setups):
            yield from self._advise(results, setup)
            if done % 64 == 63:
                yield self.progress("Weighing up source points", done, len(setups))
        yield from self._sum_up(results)

    def _note(self, key: str, blow: Blow | None) -> set[str]:
        self._unplaced.pop(key, None)
        if blow and blow.state == "no-geometry":
            self._unplaced[key] = blow
        return self._roster.note(key, blow)

    def _advise(self, results: Results, setup: str) -> Iterator[Output]:
        from ..judging.advising import with_stack, without_stack

        keys = self._roster.at(setup)
        if not keys:
            yield Retraction(Advice.topic, setup)
            return
        verdicts = [verdict for key in keys if (verdict := results.header(Verdict, key))]
        stack, settings, first = results.header(Stacked, setup), results.settings, self._roster.blows[keys[0]]
        if not verdicts or {verdict.key for verdict in verdicts if verdict.stacked} != set(
            stack.members if stack else ()
        ):
            return  # the verdict or the stack is on its way
        made_from = stack.basis if stack else [verdict.reasons for verdict in verdicts]
        basis = fingerprint(made_from, first.source, settings.quality, settings.frequencies, settings.wave)
        if (stored := results.header(Advice, setup)) and stored.basis == basis:
            return
        named: dict[str, Any] = {"key": setup, "basis": basis, "point": first.point, "source": first.source}
        named["target_db"] = settings.quality.target_snr_db
        with self.working_on(f"the point {first.point}"):
            if stack is None:
                yield without_stack(named, verdicts)
            elif (message := results.get(Stacked, setup)) and message.header.basis == stack.basis:
                yield with_stack(named, message, settings)

    def _sum_up(self, results: Results) -> Iterator[Output]:
        from ..judging.advising import go_back

        yield Message(go_back(list(results.headers(Advice).values())))
        latest = [results.header(Verdict, key) for key in reversed(self._roster.latest(RECORDS_REMEMBERED))]
        chores = list(chores_from([verdict for verdict in latest if verdict]))
        if self._unplaced:
            chores.append(geometry_chore(min(self._unplaced.values(), key=rank_of)))
        for key in results.headers(Chore).keys() - {chore.key for chore in chores}:
            yield Retraction(Chore.topic, key)
        yield from map(Message, chores)
