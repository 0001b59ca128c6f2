"""The survey's blows in the order they were struck, and the few that each is compared with."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...acquire.ordering import natural_key
from ...analysis.arrays import Array
from ...analysis.geometry import SAME_PLACE_M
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


class _Nearest(NamedTuple):
    """A setup's neighbours. Only a change within `reach_m` of its place can alter them."""

    setups: list[str]
    place: tuple[float, ...]
    reach_m: float


def rank_of(blow: Blow) -> Rank:
    """Sorts by the instrument's time, then by name: never by arrival. It ends with the blow's key."""
    return blow.acquired, natural_key(blow.file), blow.part, blow.key


class Roster:
    """Ready blows only. It is kept up to date one change at a time.

    `unsettled` gathers the blows whose company may have changed; it is for the user to take them out again.
    """

    def __init__(self) -> None:
        self.blows: dict[str, Blow] = {}
        self.ranks: dict[str, Rank] = {}
        self.unsettled: set[str] = set()
        self._order: list[Rank] = []
        self._setups: dict[str, list[Rank]] = defaultdict(list)
        self._places: tuple[list[str], Array] | None = None
        self._nearest: dict[str, _Nearest] = {}

    def note(self, key: str, blow: Blow | None) -> set[str]:
        """Take in a blow's newest header, or None if it is gone. Returns the setups that it left or joined."""
        touched = set()
        if old := self.blows.get(key):
            self._unsettle_around(key)
            rank = self.ranks.pop(key)
            del self.blows[key], self._order[bisect_left(self._order, rank)]
            self.unsettled.discard(key)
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
            self._unsettle_around(key)
            touched.add(blow.setup)
        return touched

    def _unsettle_around(self, key: str) -> None:
        rank, blow = self.ranks[key], self.blows[key]
        here = self._setups[blow.setup]
        moment, place = bisect_left(self._order, rank), bisect_left(here, rank)
        ranks = self._order[max(0, moment - STEPS[-1]) : moment + STEPS[-1] + 1]
        if place >= FIRST_BLOWS:
            ranks += here[:FIRST_BLOWS] + here[max(0, place - BLOWS_EACH_SIDE) : place + BLOWS_EACH_SIDE + 1]
        else:
            ranks += here
            for setup, near in list(self._nearest.items()):
                if math.dist(near.place, _place_of(blow)) <= near.reach_m:
                    ranks += self._setups.get(setup, ())
                    del self._nearest[setup]
        self.unsettled.update(other[-1] for other in ranks)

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
        if setup not in self._nearest:
            if self._places is None:
                setups = sorted(self._setups)
                self._places = setups, np.array([_place_of(self.blows[self._setups[each][0][-1]]) for each in setups])
            setups, places = self._places
            place = places[bisect_left(setups, setup)]
            distances_m = np.hypot(*(places - place).T).round(2)
            nearest = [
                index for index in np.argsort(distances_m, kind="stable")[: NEIGHBOURS + 1] if setups[index] != setup
            ][:NEIGHBOURS]
            reach_m = distances_m[nearest[-1]] + 0.02 if len(nearest) == NEIGHBOURS else math.inf
            self._nearest[setup] = _Nearest([setups[index] for index in nearest], tuple(place), reach_m)
        return self._nearest[setup].setups


def _place_of(blow: Blow) -> tuple[float, ...]:
    """To the centimetre, as in the name of its point, so that every blow of the point gives the same."""
    return tuple(round(value / SAME_PLACE_M) * SAME_PLACE_M for value in (blow.source or (0.0, 0.0))[:2])
