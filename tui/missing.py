"""What a survey still lacks: the list to read before packing up. It needs headers only."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from ..acquire.ordering import natural_key
from ..stream.messages.advice import Advice, Chore, GoBack
from ..stream.messages.dispersion import DepthReached
from ..stream.messages.gathers import Blow, Stacked
from ..stream.messages.group_maps import GroupMap, NextShot
from ..stream.messages.health import Problem
from ..stream.results import Results

MOST_NAMED = 8


@dataclass(frozen=True)
class Gap:
    """`urgent` gaps can be closed only while the spread is still in the ground; the others are worth knowing."""

    urgent: bool
    what: str
    action: str


def still_missing(results: Results) -> list[Gap]:
    """Urgent gaps first."""
    finders = (_records, _points, _chores, _coverage, _depth, _problems)
    return sorted((gap for find in finders for gap in find(results)), key=lambda gap: not gap.urgent)


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def place(position: Sequence[float], with_y: bool = False) -> str:
    """A position as a crew would write it: "24 m" on the x axis, else "(24, 10)". Empty where there is none."""
    if not len(position):
        return ""
    x, y = (f"{round(value, 2) + 0.0:.12g}" for value in position[:2])
    return f"({x}, {y})" if with_y or y != "0" else f"{x} m"


def place_names(results: Results) -> Callable[[Sequence[float]], str]:
    """`place` for one survey: if any source is off the x axis, every position gets its y."""
    return partial(place, with_y=any(blow.source and blow.source[1] for blow in results.headers(Blow).values()))


def some_of(names: Sequence[str]) -> str:
    rest = len(names) - MOST_NAMED
    return ", ".join(names[:MOST_NAMED]) + (f" and {rest} more" if rest > 0 else "")


def _records(results: Results) -> Iterator[Gap]:
    blows = sorted(results.headers(Blow).values(), key=lambda blow: natural_key(blow.key))
    if not blows:
        yield Gap(
            True, "No record has arrived", "Check that the seismograph saves into the watched folder, and strike."
        )
    if broken := [blow.key for blow in blows if blow.state == "unreadable"]:
        action = f"Copy {some_of(broken)} from the seismograph again. Shoot again only where a point lacks blows."
        yield Gap(True, f"{counted(len(broken), 'record')} cannot be read", action)
    if unplaced := [blow for blow in blows if blow.state == "no-geometry"]:
        what = f"No positions for {counted(len(unplaced), 'record')}: {some_of([blow.key for blow in unplaced])}"
        yield Gap(True, what, f"Measure them while the geophones stand. {unplaced[0].problem}")


def _points(results: Results) -> Iterator[Gap]:
    advice, go_back = results.headers(Advice), results.header(GoBack) or GoBack()
    place = place_names(results)
    needy = [advice[setup] for setup in go_back.setups if setup in advice]
    if repeat := [place(point.source) for point in needy if point.advice == "repeat"]:
        yield Gap(True, f"{counted(len(repeat), 'source point')} must be shot again", f"Go back to {some_of(repeat)}.")
    short = [point for point in needy if point.advice == "more"]
    if more := [f"{point.more_blows or 'more'} at {place(point.source)}" for point in short if not point.futile]:
        yield Gap(True, f"Too few blows at {counted(len(more), 'source point')}", f"Strike {some_of(more)}.")
    if futile := [point for point in short if point.futile]:
        where = some_of([place(point.source) for point in futile])
        what = f"More blows will not reach the target at {counted(len(futile), 'source point')}"
        yield Gap(True, what, f"At {where}. At the first of these: {futile[0].text}")


def _chores(results: Results) -> Iterator[Gap]:
    chores = sorted(results.headers(Chore).values(), key=lambda chore: (chore.fault, chore.channels))
    for fault, group in groupby((chore for chore in chores if chore.channels), lambda chore: chore.fault):
        first, *others = group
        channels = [str(channel) for chore in (first, *others) for channel in chore.channels]
        what = f"Channel{'s' * (len(channels) > 1)} {some_of(channels)}: {fault}"
        yield Gap(True, what, first.text + " Do the same for the others." * bool(others))
    for chore in chores:
        if not chore.channels and chore.fault != "no-geometry":
            yield Gap(True, f"The spread: {chore.fault}", chore.text)


def _coverage(results: Results) -> Iterator[Gap]:
    group_map, shot = results.header(GroupMap), results.header(NextShot)
    if group_map and not group_map.frequencies_hz and results.headers(Stacked):
        yield Gap(False, "There is no group-velocity map", group_map.note)
    elif shot and shot.position and shot.among == "planned":
        yield Gap(not shot.enough, "Planned source points have not been shot", shot.text)
    elif shot and shot.position and not shot.enough:
        yield Gap(False, "Another source point would improve the map", shot.text)


def _depth(results: Results) -> Iterator[Gap]:
    depth = results.header(DepthReached)
    if depth and depth.depth_m:
        yield Gap(False, f"Is {depth.depth_m:.0f} m deep enough?", depth.text)
    elif depth:
        yield Gap(True, "There is no dispersion curve yet", depth.text)


def _problems(results: Results) -> Iterator[Gap]:
    for _, problem in sorted(results.headers(Problem).items()):
        if problem.level == "error":
            yield Gap(False, "Part of the analysis failed", problem.text)
