"""What a blow is judged against: a bounded handful of other blows, however large the survey."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

from .likeness import Likeness, compare
from .measures import Measures
from .paths import PathMatch, match_paths, match_reverse_path

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """point       blows of the same source point and spread, this one included, in the order they were struck
    before      blows struck before it anywhere, from the latest back with ever wider steps; `after` likewise
    neighbours  the first blows of each of the nearest source points, nearest first
    ranks       where each blow comes in the order of striking, as far as that is known
    """

    point: Sequence[Measures]
    before: Sequence[Measures] = ()
    after: Sequence[Measures] = ()
    neighbours: Sequence[Sequence[Measures]] = ()
    names: Mapping[Measures, str] = field(default_factory=dict)
    ranks: Mapping[Measures, int] = field(default_factory=dict)

    def name(self, blow: Measures) -> str:
        return self.names.get(blow, "another record")

    def around(self, blow: Measures, each_side: int) -> list[Measures]:
        """The nearest in time that have the same channels."""
        return [other for other in (*self.before[:each_side], *self.after[:each_side]) if same_channels(blow, other)]


class Finding(NamedTuple):
    """A reason, its sentence for the crew, and whether it keeps the blow out of the stack."""

    reason: str
    text: str
    rejects: bool = True


def same_channels(one: Measures, other: Measures) -> bool:
    return one.traces.channels.tobytes() == other.traces.channels.tobytes()


def per_pair(function: Callable[[Measures, Measures], T]) -> Callable[[Measures, Measures], T]:
    """Remember the answer for as long as both blows' measures are in memory."""
    answers: WeakKeyDictionary[Measures, WeakKeyDictionary[Measures, T]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(one: Measures, other: Measures) -> T:
        known = answers.get(one)
        if known is None:
            known = answers[one] = WeakKeyDictionary()
        if other not in known:
            known[other] = function(one, other)
        return known[other]

    return remembered


@per_pair
def likeness(one: Measures, other: Measures) -> Likeness:
    """Worked out one way round only, so that the two blows of a pair are never told different things."""
    if one is other:
        return Likeness(correlation=1.0, allowed=1.0, coherence=1.0)
    if one.checksum > other.checksum:
        return likeness(other, one).reversed()
    return compare(one.sketch, other.sketch, one.push)


@per_pair
def like_paths(one: Measures, other: Measures) -> PathMatch:
    return match_paths(one.sketch, other.sketch, one.spacing_m, one.push)


@per_pair
def reverse_path(one: Measures, other: Measures) -> PathMatch:
    return match_reverse_path(one.sketch, other.sketch, one.spacing_m, one.push)
