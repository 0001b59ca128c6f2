"""Gives each blow its verdict."""

from collections.abc import Collection, Iterator

from ..decision import Overrule
from ..message import Address, Message, Retraction
from ..messages.gathers import Blow
from ..messages.inputs import Decided
from ..messages.verdict import Verdict
from ..results import Results
from ..stage import Output, Stage


class Judge(Stage):
    name = "judge"
    lane = "verdict"
    reads = (Blow, Decided)
    writes = (Verdict,)

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        ready = {key for key, blow in results.headers(Blow).items() if blow.state == "ready"}
        overrules = {decision.blow: decision.verdict for decision in results.decisions(Overrule)}
        for key in results.headers(Verdict).keys() - ready:
            yield Retraction(Verdict.topic, key)
        for key in sorted(ready):
            verdict = overrules.get(key, "accept")
            yield Message(Verdict(key=key, verdict=verdict, stacked=verdict == "accept", overruled=key in overrules))
