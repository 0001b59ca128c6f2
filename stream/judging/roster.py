"""The survey's blows in the order they were struck, and the few that each is compared with."""

from bisect import bisect_left, insort
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...acquire.ordering import natural_key
from ...analysis.arrays import Array
from ..messages.gathers import Blow

# A point's first blows, which fix its timing and polarity, and this many on each side of the blow in question.
FIRST_BLOWS = 3
BLOWS_EACH_SIDE = 3
# Steps away from a blow, in the order of striking. The wide ones reach other source points and directions.
STEPS = (1, 2, 3, 4, 7, 12, 20, 33)
NEIGHBOURS = 8

Rank = tuple[Any, ...]


class Company(NamedTuple):
    """The keys that make up a blow's `Context`."""

    point: tuple[str, ...]
    before: tuple[str, ...]
    after: tuple[str, ...]
    neighbours: tuple[tuple[str, ...], ...]

    def keys(self) -> set[str]:
        return {*self.point, *self.before, *self.after}.union(*self.neighbours)


def rank_of(blow: Blow) -> Rank:
    """Sorts by the instrument's time, then by name: never by arrival. It ends with the blow's key."""
    return blow.acquired, natural_key(blow.file), blow.part, blow.key


class Roster:
    """Ready blows only. It is kept up to date one change at a time."""

    def __init__(self) -> None:
        self.blows: dict[str, Blow] = {}
        self.ranks: dict[str, Rank] = {}
        self._order: list[Rank] = []
        self._setups: dict[str, list[Rank]] = defaultdict(list)
        self._places: tuple[list[str], Array] | None = None
        self._nearest: dict[str, list[str]] = {}

    def note(self, key: str, blow: Blow | None) -> set[str]:
        """Take in a blow's newest header, or None if it is gone. Returns the setups that it left or joined."""
        touched = set()
        if old := self.blows.pop(key, None):
            rank = self.ranks.pop(key)
            del self._order[bisect_left(self._order, rank)]
            self._setups[old.setup].remove(rank)
            touched.add(old.setup)
            if not self._setups[old.setup]:
                del self._setups[old.setup]
                self._places = None
        if blow and blow.state == "ready":
            self.blows[key], self.ranks[key] = blow, rank_of(blow)
            if blow.setup not in self._setups:
                self._places = None
            insort(self._order, self.ranks[key])
            insort(self._setups[blow.setup], self.ranks[key])
            touched.add(blow.setup)
        return touched

    @property
    def setups(self) -> list[str]:
        return list(self._setups)

    def at(self, setup: str) -> list[str]:
        return [rank[-1] for rank in self._setups.get(setup, ())]

    def latest(self, count: int | None = None) -> list[str]:
        """Newest first."""
        return [rank[-1] for rank in reversed(self._order[-count:] if count else self._order)]

    def company(self, key: str) -> Company:
        rank, setup = self.ranks[key], self.blows[key].setup
        here = self._setups[setup]
        place, moment = bisect_left(here, rank), bisect_left(self._order, rank)
        start = max(FIRST_BLOWS, place - BLOWS_EACH_SIDE)
        point = here[:FIRST_BLOWS] + here[start : max(place, FIRST_BLOWS - 1) + BLOWS_EACH_SIDE + 1]
        return Company(
            point=tuple(other[-1] for other in point),
            before=tuple(self._order[moment - step][-1] for step in STEPS if step <= moment),
            after=tuple(self._order[moment + step][-1] for step in STEPS if moment + step < len(self._order)),
            neighbours=tuple(
                tuple(other[-1] for other in self._setups[near][:FIRST_BLOWS]) for near in self._near(setup)
            ),
        )

    def _near(self, setup: str) -> list[str]:
        if self._places is None:
            setups = sorted(self._setups)
            sources = [self.blows[self._setups[each][0][-1]].source or (0.0, 0.0) for each in setups]
            self._places, self._nearest = (setups, np.array([source[:2] for source in sources]).round(2)), {}
        if setup not in self._nearest:
            setups, places = self._places
            distances = np.hypot(*(places - places[bisect_left(setups, setup)]).T).round(2)
            nearest = np.argsort(distances, kind="stable")[: NEIGHBOURS + 1]
            self._nearest[setup] = [setups[index] for index in nearest if setups[index] != setup][:NEIGHBOURS]
        return self._nearest[setup]
