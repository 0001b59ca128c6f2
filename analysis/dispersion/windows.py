"""Which geophones make a window and which sources light it: SWIP's windows on a line, squares on an area."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Array
from ..geometry import SAME_PLACE_M, Layout, distinct_places
from ..pauses import pause_point

Side: TypeAlias = Literal["both", "left", "right"]

FEWEST_TRACES = 5
# A window on a line is half a spread long, within these numbers of spacings. SWIP's own example takes 30.
LINE_SPACINGS = 16, 30
# A square is as small as it can be while it typically holds this many geophones.
SQUARE_GEOPHONES = 13
# Sources lie within this many sides of a square, as in Khosro Anjom's 250 m from the centre of 100 m.
SQUARE_REACH = 2.0
# The share of a window's length that a source must see: along a line, and of a square from its direction.
LINE_COVER, SQUARE_COVER = 0.75, 0.5
# More sources than this add time and no sharpness.
MOST_ON_A_LINE, MOST_ON_AN_AREA = 16, 32
# Of a very long spread, a source's waves are followed over this many of the nearest geophones and spacings.
MOST_TRACES, MOST_SPACINGS = 192, 128


@dataclass(frozen=True)
class WindowRule:
    """How windows are laid out. None stands for a value that is chosen from the geometry.

    lengths_m  one or several sizes, stacked at each centre; empty for the whole spread alone
    min_offset_m, max_offset_m  from the source to the window's nearest geophone
    side       where the source lies: "left" is before the window along a line
    """

    lengths_m: tuple[float, ...] | None = None
    step_m: float | None = None
    min_offset_m: float | None = None
    max_offset_m: float | None = None
    side: Side = "both"


@dataclass(frozen=True, eq=False)
class Setup:
    """A source (2,) and the geophones (n, 2) that listened to it."""

    source: Array
    receivers: Array


@dataclass(frozen=True, eq=False)
class View:
    """The geophones, by row, through which one setup lights a window."""

    setup: int
    rows: Array


@dataclass(frozen=True, eq=False)
class Window:
    """`whole` marks the one window of all the geophones."""

    centre: Array
    length_m: float
    views: list[View]
    whole: bool = False


def plan_windows(
    setups: Sequence[Setup], layout: Layout, rule: WindowRule, under: Sequence[int] | None = None
) -> list[Window]:
    """The window of the whole spread, then every local window that a source lights, in order of position.

    `under` names setups: only the local windows near their sources and geophones are then planned.
    """
    plan = _Plan(setups, layout, rule)
    centres = [station for station in plan.centres() if under is None or plan.reaches(station, under)]
    windows = [plan.whole(), *map(plan.local, centres)]
    return list({(window.whole, *window.centre.round(2)): window for window in windows if window.views}.values())


class _Plan:
    def __init__(self, setups: Sequence[Setup], layout: Layout, rule: WindowRule) -> None:
        self.setups, self.layout, self.rule = setups, layout, rule
        spreads = {id(setup.receivers): setup.receivers for setup in setups}
        self.stations = distinct_places(np.vstack(list(spreads.values())))
        local = {key: self._local(receivers) for key, receivers in spreads.items()}
        self.receivers = [local[id(setup.receivers)] for setup in setups]
        self.sources = self._local(np.array([setup.source for setup in setups]))
        self.bounds = np.array([(points.min(axis=0), points.max(axis=0)) for points in self.receivers])
        self.places = self._local(self.stations)
        self.lengths_m = self._default_lengths() if rule.lengths_m is None else rule.lengths_m
        self.most = MOST_ON_A_LINE if layout.is_line else MOST_ON_AN_AREA
        # Geophones stray from their pegs, so one that is meant to be on a window's edge may be just outside.
        self.slack_m = layout.spacing_m / 4

    def whole(self) -> Window:
        views: list[View] = []
        order = np.lexsort(self.sources.T[::-1])
        for setup in _evenly(order, 2 * MOST_ON_AN_AREA):
            views += self._whole_views(setup)
        longest = max((len(view.rows) for view in views), default=0)
        views = [view for view in views if 2 * len(view.rows) > longest]
        centre = (self.stations.min(axis=0) + self.stations.max(axis=0)) / 2
        chosen = [views[index] for index in _evenly(np.arange(len(views)), MOST_ON_AN_AREA)]
        return Window(centre, float(np.ptp(self.places, axis=0).max()), chosen, whole=True)

    def centres(self) -> list[int]:
        """The stations on which windows are centred."""
        if not self.lengths_m:
            return []
        order = np.lexsort(self.places.T[::-1])
        if self.layout.is_line:
            along = self.places[order, 0]
            room_m = np.minimum(along - along[0], along[-1] - along)
            # An odd number of spacings leaves no station in the middle of a spread that the window just fills.
            order = order[room_m >= min(min(self.lengths_m) / 2 - self.slack_m, room_m.max())]
        step_m = (self.rule.step_m or self.layout.spacing_m * 0.75) - self.slack_m
        tree, taken, centres = KDTree(self.places), np.zeros(len(self.places), bool), []
        for station in order:
            if not taken[station]:
                centres.append(int(station))
                taken[tree.query_ball_point(self.places[station], max(step_m, 0), p=np.inf)] = True
        return centres

    def reaches(self, station: int, setups: Sequence[int]) -> bool:
        bounds = self.bounds[list(setups)]
        outside_m = np.maximum(bounds[:, 0] - self.places[station], self.places[station] - bounds[:, 1]).max(axis=1)
        away_m = np.abs(self.sources[list(setups)] - self.places[station]).max(axis=1)
        length_m = max(self.lengths_m)
        return bool(((outside_m <= length_m / 2) & (away_m <= length_m + self._farthest(length_m))).any())

    def local(self, station: int) -> Window:
        place, length_m = self.places[station], max(self.lengths_m)
        views = [view for length in self.lengths_m for view in self._local_views(place, length)]
        if self.layout.is_line:
            return Window(self.stations[station], length_m, views)
        return Window(self.stations[self._inside(self.places, place, length_m)].mean(axis=0), length_m, views)

    def _local(self, points: Array) -> Array:
        local: Array = self.layout.to_local(points) * [1, not self.layout.is_line]
        return local

    def _default_lengths(self) -> tuple[float, ...]:
        # Rounded, so that rolling the spread along does not nudge every window.
        spacing_m = float(f"{self.layout.spacing_m:.2g}")
        spread_m = float(np.median((self.bounds[:, 1] - self.bounds[:, 0]).max(axis=1)))
        if self.layout.is_line:
            length_m = 2 * round(np.clip(spread_m / spacing_m / 2, *LINE_SPACINGS) / 2) * spacing_m
            return (length_m,) if length_m < spread_m else ()
        if len(self.places) < 2 * SQUARE_GEOPHONES:
            return ()
        reach_m = KDTree(self.places).query(self.places, k=SQUARE_GEOPHONES, p=np.inf)[0][:, -1]
        return (2 * float(np.median(reach_m)),)

    def _farthest(self, length_m: float) -> float:
        """How far beyond a window's edge a source is wanted."""
        usual_m = (self.rule.min_offset_m or 0) + length_m * (1 if self.layout.is_line else SQUARE_REACH)
        return usual_m if self.rule.max_offset_m is None else self.rule.max_offset_m

    def _inside(self, points: Array, place: Array, length_m: float) -> Array:
        inside: Array = np.abs(points - place).max(axis=1) <= length_m / 2 + self.slack_m
        return inside

    def _sides(self, setup: int, rows: Array) -> list[Array]:
        """The geophones that the waves reach going one way, and those going the other."""
        if not self.layout.is_line:
            return [rows]
        beyond = self.receivers[setup][rows, 0] > self.sources[setup, 0]
        sides = {"left": rows[beyond], "right": rows[~beyond]}
        return [part for side, part in sides.items() if self.rule.side in ("both", side)]

    def _followed(self, setup: int, rows: Array, from_m: float = 0.0) -> tuple[Array, Array]:
        """The geophones clear of the source, as far as its waves are followed, and their offsets."""
        offsets_m = np.hypot(*(self.setups[setup].receivers[rows] - self.setups[setup].source).T)
        order = np.argsort(offsets_m, kind="stable")
        order = order[offsets_m[order] >= max(from_m, self.layout.spacing_m / 2)][:MOST_TRACES]
        order = order[offsets_m[order] <= offsets_m[order[:1]].sum() + MOST_SPACINGS * self.layout.spacing_m]
        return rows[order], offsets_m[order]

    def _within_limits(self, offsets_m: Array) -> bool:
        least_m, most_m = (
            self.rule.min_offset_m or 0,
            np.inf if self.rule.max_offset_m is None else self.rule.max_offset_m,
        )
        # A geophone at the source is left out, so the nearest that counts may be a spacing away.
        most_m = max(most_m, self.layout.spacing_m + self.slack_m)
        return len(offsets_m) >= FEWEST_TRACES and least_m - SAME_PLACE_M <= offsets_m[0] <= most_m + SAME_PLACE_M

    def _whole_views(self, setup: int) -> list[View]:
        sides = self._sides(setup, np.arange(len(self.receivers[setup])))
        followed = (self._followed(setup, rows, self.rule.min_offset_m or 0) for rows in sides)
        return [View(setup, rows) for rows, offsets_m in followed if self._within_limits(offsets_m)]

    def _local_views(self, place: Array, length_m: float) -> list[View]:
        """The nearest sources within the offset limits; without a limit and without any, the nearest there are."""
        pause_point()
        overlap = np.minimum(self.bounds[:, 1], place + length_m / 2) - np.maximum(
            self.bounds[:, 0], place - length_m / 2
        )
        followed_m = min(length_m, MOST_SPACINGS * self.layout.spacing_m)
        cover_m = (LINE_COVER if self.layout.is_line else SQUARE_COVER) * followed_m
        heard = np.flatnonzero((overlap.min(axis=1) >= -self.slack_m) & (np.hypot(*overlap.T) >= cover_m))
        beyond_m = np.abs(self.sources[heard] - place).max(axis=1) - length_m / 2
        farthest_m = self._farthest(length_m)
        # Sources outside the window come first: one inside it lights only a part, through its near field.
        order = np.argsort(np.where(beyond_m < -self.slack_m, np.inf, beyond_m).round(2), kind="stable")
        views: list[View] = []
        for setup, distance_m in zip(heard[order], beyond_m[order], strict=True):
            wanted = -self.slack_m <= distance_m <= farthest_m + self.slack_m
            if len(views) == self.most or (len(views) >= 2 and not wanted):
                break
            views += self._view(setup, place, length_m, cover_m)
        return views

    def _view(self, setup: int, place: Array, length_m: float, cover_m: float) -> list[View]:
        inside = np.flatnonzero(self._inside(self.receivers[setup], place, length_m))
        followed = (self._followed(setup, rows) for rows in self._sides(setup, inside))
        return [
            View(int(setup), rows)
            for rows, offsets_m in followed
            if self._within_limits(offsets_m) and np.ptp(offsets_m) >= cover_m
        ]


def _evenly(items: Array, most: int) -> list[int]:
    """At most so many of the items, from first to last."""
    return [
        int(item)
        for item in items[np.unique(np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int))]
    ]
