"""Turns each stored file into blows."""

from collections.abc import Collection, Iterator
from typing import Any

from ..conditioning import Conditioner, Recipe, blow_key
from ..message import Address, Message, Retraction, fingerprint
from ..messages.gathers import Blow, Spread, spread_key
from ..messages.inputs import Arrival, Decided, SurveyInfo, Table
from ..results import Results
from ..stage import Output, Stage

# After an edit of a table or a setting, this many of the newest files are read again at once; the rest when idle.
REREAD_AT_ONCE = 4


class Condition(Stage):
    name = "condition"
    lane = "verdict"
    reads = (Arrival, SurveyInfo, Table, Decided)
    writes = (Blow, Spread)
    changes_at_once = 4

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._conditioner: Conditioner | None = None

    def update(self, results: Results, changes: Collection[Address]) -> Iterator[Output]:
        if self.settling:
            return
        recipe = Recipe.of(results)
        arrivals = [results.header(Arrival, key) for topic, key in changes if topic == Arrival.topic]
        if len(arrivals) < len(changes):
            arrivals += self._stale(results, recipe)[-REREAD_AT_ONCE:]
        for arrival in arrivals:
            if arrival and _is_stale(results, arrival, recipe):
                yield from self._condition(results, arrival, recipe)

    def settle(self, results: Results) -> Iterator[Output]:
        recipe = Recipe.of(results)
        stale = self._stale(results, recipe)
        for done, arrival in enumerate(stale):
            yield self.progress("Reading records", done, len(stale))
            yield from self._condition(results, arrival, recipe)
        for key, blow in results.headers(Blow).items():
            if results.header(Arrival, blow.file) is None:
                yield Retraction(Blow.topic, key)
        in_use = {spread_key(blow.setup) for blow in results.headers(Blow).values()}
        for key in results.headers(Spread).keys() - in_use:
            yield Retraction(Spread.topic, key)

    def _stale(self, results: Results, recipe: Recipe) -> list[Arrival]:
        stale = [arrival for arrival in results.headers(Arrival).values() if _is_stale(results, arrival, recipe)]
        return sorted(stale, key=lambda arrival: arrival.number)

    def _condition(self, results: Results, arrival: Arrival, recipe: Recipe) -> Iterator[Output]:
        conditioner = self._conditioner = self._conditioner or Conditioner(results)
        with self.working_on(arrival.key):
            count = conditioner.count(arrival)
            # The first blow comes last, and vouches for the whole file: work cut short is then done again.
            for part in (*range(1, count), 0):
                if part == 0:
                    yield from _retract_from(results, arrival.key, count)
                elif not _is_stale(results, arrival, recipe, part):
                    continue
                blow = conditioner.blow(arrival, part, recipe)
                if blow.header.state == "ready":
                    yield _spread_of(blow)
                yield blow
            return
        yield Message(
            Blow(key=arrival.key, file=arrival.key, state="unreadable", problem="Reading it failed unexpectedly.")
        )


def _is_stale(results: Results, arrival: Arrival, recipe: Recipe, part: int = 0) -> bool:
    blow = results.header(Blow, blow_key(arrival.key, part))
    return blow is None or blow.read_with != recipe.fingerprint_for(arrival)


def _retract_from(results: Results, file: str, part: int) -> Iterator[Output]:
    while results.header(Blow, key := blow_key(file, part)):
        yield Retraction(Blow.topic, key)
        part += 1


def _spread_of(blow: Message[Blow]) -> Message[Spread]:
    # To the centimetre, like the key, so that it does not matter which blow of the spread came last.
    receivers, channels = blow.arrays["receivers"].round(2) + 0.0, blow.arrays["channels"]
    spread = Spread(key=spread_key(blow.header.setup), basis=fingerprint(receivers), components=blow.header.components)
    return Message(spread, {"receivers": receivers, "channels": channels})
