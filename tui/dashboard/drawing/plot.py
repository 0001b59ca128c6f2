"""A plot with its axes, units and colour bar."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ....analysis.arrays import Array
from .axes import Axis, ColourBar
from .canvas import Canvas, width_of

# A plot with at least this many rows gives the label of its x axis a row of its own.
ROOMY_ROWS = 18
BAR_COLUMNS = 8
# Columns are of equal width unless that would leave more than this share of the plot empty.
MOST_UNUSED = 0.2


class Plot:
    """Draws the frame at once; the methods then draw inside it, in the units of the axes.

    shape     "map" keeps a metre the same length both ways; "columns" gives each name of the x axis whole columns
    show_bar  false where a neighbouring plot shows the same bar
    """

    def __init__(
        self,
        canvas: Canvas,
        title: str,
        x: Axis,
        y: Axis,
        bar: ColourBar | None = None,
        shape: Literal["fill", "map", "columns"] = "fill",
        show_bar: bool = True,
    ) -> None:
        self.x, self.y, self.bar, self.look = x, y, bar, canvas.look
        bar = bar if show_bar else None
        below = 3 if canvas.height >= ROOMY_ROWS else 2
        height = max(canvas.height - 1 - below, 1)
        left = 1 + max([4, *(len(text) for _, text in y.ticks(_tick_count(height)))])
        width = max(canvas.width - left - (BAR_COLUMNS if bar else 0), 1)
        if shape == "map":
            width, height = self._keep_proportions(width, height)
        elif shape == "columns" and width % max(len(x.names), 1) <= MOST_UNUSED * width:
            width -= width % max(len(x.names), 1)
        self.inside = canvas.part(left, 1, width, height)
        right = max(BAR_COLUMNS if bar else 0, len(x.label) + 1 if below == 2 else 0)
        self.frame = canvas.part(width=left + width + right, height=1 + height + below)
        self._draw_title(canvas.part(height=1), title, bar.axis.label if bar else "")
        self._draw_y_axis(canvas.part(0, 1, left, height))
        self._draw_x_axis(self.frame.part(top=1 + height), left)
        if bar:
            self._draw_bar(canvas.part(left + width + 1, 1, BAR_COLUMNS - 1, height), bar)

    @staticmethod
    def room(canvas: Canvas, bar: bool) -> int:
        """The columns inside a plot on this canvas, whose y axis has short numbers."""
        return max(canvas.width - 5 - (BAR_COLUMNS if bar else 0), 1)

    def image(self, values: Array, xs: Array, ys: Array) -> None:
        """Colour the plot by (ys, xs) values at the centres of cells, which ascend and need not be evenly spaced."""
        columns = _nearest(self.x, xs, (np.arange(self.inside.width) + 0.5) / max(self.inside.width, 1))
        rows = _nearest(self.y, ys, 1 - (np.arange(2 * self.inside.height) + 0.5) / max(2 * self.inside.height, 1))
        padded = np.pad(np.asarray(values, np.float32), (0, 1), constant_values=np.nan)
        self.pixels(padded[rows[:, None], columns])

    def peaks(self, values: Array, xs: Array, ys: Array) -> None:
        """As `image`, for waves: where several rows share a pixel the strongest shows, so no thin event is lost."""
        rows = np.floor((1 - self.y.share(ys)) * 2 * self.inside.height)
        starts = np.flatnonzero(np.r_[True, np.diff(rows) != 0])
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        middles = np.add.reduceat(ys, starts) / np.diff(np.r_[starts, len(ys)])
        self.image(np.where(high >= -low, high, low), xs, middles)

    def pixels(self, values: Array) -> None:
        """Colour the plot by (2 x rows, columns) values, top row first."""
        assert self.bar is not None
        self.inside.pixels(self.bar.colours(values, self.look))

    def line(self, xs: Any, ys: Any, ink: int | None = None) -> None:
        """Join points in order. NaN breaks the line."""
        xs, ys = np.asarray(xs, float), np.asarray(ys, float)
        self.segments(np.r_[xs[:1], xs[:-1]], np.r_[ys[:1], ys[:-1]], xs, ys, ink)

    def segments(self, x0: Any, y0: Any, x1: Any, y1: Any, ink: int | None = None, every: int = 1) -> None:
        """Straight lines between pairs of points, of which `every` so many dots are drawn."""
        lit = np.zeros((4 * self.inside.height, 2 * self.inside.width), bool)
        ends = np.stack(np.broadcast_arrays(*self._places(x0, y0, 2, 4), *self._places(x1, y1, 2, 4))).reshape(4, -1)
        ends = ends[:, np.isfinite(ends).all(axis=0)]
        reach = np.abs(ends[2:] - ends[:2]).max(axis=0)
        counts = np.minimum(reach / every, 4 * max(lit.shape)).astype(int) + 2
        owner = np.repeat(np.arange(len(counts)), counts)
        along = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / (counts[owner] - 1)
        dots = ends[:2, owner] * (1 - along) + ends[2:, owner] * along
        columns, rows = _within(dots[0], dots[1], lit.shape)
        lit[rows, columns] = True
        self.inside.dots(lit, ink)

    def band(self, xs: Array, ys: Array, sigmas: Array, upright: bool = False) -> None:
        """A line on a shade that reaches one sigma above and below it, or if `upright` to either side of it."""
        places = self.x.value((np.arange(self.inside.width) + 0.5) / max(self.inside.width, 1))
        levels = self.y.value(1 - (np.arange(self.inside.height) + 0.5) / max(self.inside.height, 1))[:, None]
        (along, known), (across, values) = ((levels, ys), (places, xs)) if upright else ((places, xs), (levels, ys))
        middle, reach = (np.interp(along, known, column, np.nan, np.nan) for column in (values, sigmas))
        self.inside.shade(np.abs(across - middle) <= reach, self.look.panel)
        self.line(xs, ys)

    def bars(self, xs: Array, ys: Array, ink: int | None = None) -> None:
        """Columns from the bottom of the plot, half a unit of x wide."""
        across = np.linspace(-0.25, 0.25, self.inside.width // max(len(self.x.names), 1) + 2)
        places = np.ravel(xs[:, None] + across)
        self.segments(places, self.y.start, places, ys.repeat(len(across)), ink)

    def level(self, y: float, ink: int | None = None) -> None:
        """A dotted line across the plot."""
        self.segments(self.x.start, y, self.x.end, y, ink, every=3)

    def upright(self, x: float, ink: int | None = None) -> None:
        self.segments(x, self.y.start, x, self.y.end, ink, every=3)

    def marks(self, xs: Any, ys: Any, glyph: str, ink: int | None = None) -> None:
        shape = self.inside.height, self.inside.width
        self.inside.stamp(*_within(*self._places(xs, ys, 1, 1), shape), ord(glyph), ink)

    def flags(self, xs: Any, ys: Any, glyph: str, paper: int) -> None:
        """Marks on a colour of their own, to be found at a glance."""
        shape = self.inside.height, self.inside.width
        for column, row in zip(*_within(*self._places(xs, ys, 1, 1), shape), strict=True):
            self.inside.write(column, row, glyph, paper=paper, bold=True)

    def picks(self, xs: Array, ys: Array, accepted: Array) -> None:
        self.marks(xs[~accepted], ys[~accepted], "×")
        self.marks(xs[accepted], ys[accepted], "●")

    def point_at(self, x: float) -> None:
        """Put a pointer on the x axis."""
        column = self.inside.left - self.frame.left + int(self._places(x, 0, 1, 1)[0][0])
        self.frame.write(column, 1 + self.inside.height, "▲", bold=True)

    def under(self, line: Canvas) -> Canvas:
        """The part of a line that is as wide as the plot, and in line with it."""
        return line.part(self.inside.left - line.left, width=self.inside.width)

    def legend(self, entries: Sequence[tuple[str, int | None]]) -> None:
        """Name the lines, in the upper right corner."""
        width = max((width_of(text) for text, _ in entries), default=0)
        for row, (text, ink) in enumerate(entries):
            self.inside.write(self.inside.width - width, row, text.ljust(width), ink, self.look.paper, bold=True)

    def on_click(self, action: Callable[[float, float], object]) -> None:
        """Have clicks reported in the units of the axes."""

        def clicked(column: int, row: int) -> None:
            across, down = (column + 0.5) / self.inside.width, (row + 0.5) / self.inside.height
            action(float(self.x.value(across)), float(self.y.value(1 - down)))

        self.inside.on_click(clicked)

    def _places(self, xs: Any, ys: Any, across: int, down: int) -> tuple[Array, Array]:
        """Places among dots, of which a cell has so many across and down. The ends of an axis are just inside."""
        columns = self.x.share(np.atleast_1d(xs)) * (across * self.inside.width - 2e-6) + 1e-6
        rows = (1 - self.y.share(np.atleast_1d(ys))) * (down * self.inside.height - 2e-6) + 1e-6
        return columns, rows

    def _keep_proportions(self, width: int, height: int) -> tuple[int, int]:
        """A cell is twice as tall as wide. The axes grow to whole cells, and to a shape that has room for numbers."""
        across, down = abs(self.x.end - self.x.start), abs(self.y.end - self.y.start)
        per_column = max(across / width, down / (2 * height))
        width = min(width, max(round(across / per_column), 24))
        height = min(height, max(round(down / per_column / 2), 6))
        self.x, self.y = _spanning(self.x, width * per_column), _spanning(self.y, 2 * height * per_column)
        return width, height

    def _draw_title(self, row: Canvas, title: str, unit: str) -> None:
        """Between the units of the y axis and of the colour bar. A long title pushes the second to the right."""
        start = row.write(0, 0, self.y.label, self.look.faint) + 2
        end = max(self.inside.left - row.left + self.inside.width, start + width_of(title))
        end = min(end, row.width - len(unit) - bool(unit))
        row.part(start, width=end - start).write_centred(0, title, bold=True)
        row.write(end + 1, 0, unit, self.look.faint)

    def _draw_y_axis(self, margin: Canvas) -> None:
        margin.part(margin.width - 1).fill(self.look.paper, "│", self.look.faint)
        for row, text in _by_row(self.y, margin.height).items():
            margin.write_right(row, text + "┤", self.look.faint)

    def _draw_x_axis(self, margin: Canvas, left: int) -> None:
        faint, width = self.look.faint, self.inside.width
        margin.write(left - 1, 0, "└" + "─" * width, faint)
        longest = max((len(text) for _, text in self.x.ticks(4)), default=1)
        end = margin.width
        if margin.height > 2:
            margin.part(left, width=max(width, len(self.x.label))).write_centred(2, self.x.label, faint)
        else:
            margin.write_right(1, self.x.label, faint)
            end -= len(self.x.label) + 1
        free = 0
        for share, text in sorted(self.x.ticks(width // (longest + 4))):
            column = left + min(int(share * width), width - 1)
            start = min(column - (len(text) - 1) // 2, margin.width - len(text))
            if start >= free and start + len(text) <= end:
                margin.write(column, 0, "┬", faint)
                free = margin.write(start, 1, text, faint) + 1

    def _draw_bar(self, margin: Canvas, bar: ColourBar) -> None:
        strip = margin.part(width=2)
        shares = 1 - (np.arange(2 * strip.height) + 0.5) / max(2 * strip.height, 1)
        strip.pixels(bar.colours(bar.axis.value(shares), self.look)[:, None].repeat(strip.width, axis=1))
        for row, text in _by_row(bar.axis, margin.height).items():
            margin.write(2 + (len(text) < 5), row, text, self.look.faint)


def owners(columns: int, count: int) -> Array:
    """Which of so many things in a row each column belongs to."""
    return (2 * np.arange(columns) + 1) * count // (2 * columns)


def _tick_count(rows: int) -> int:
    return min((rows + 1) // 2, 4 + rows // 4)


def _by_row(axis: Axis, height: int) -> dict[int, str]:
    return {min(int((1 - share) * height), height - 1): text for share, text in axis.ticks(_tick_count(height))}


def _spanning(axis: Axis, span: float) -> Axis:
    middle, half = (axis.start + axis.end) / 2, np.copysign(span / 2, axis.end - axis.start)
    return replace(axis, start=middle - half, end=middle + half)


def _within(columns: Array, rows: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    columns, rows = np.broadcast_arrays(columns, rows)
    inside = (columns >= 0) & (columns < shape[1]) & (rows >= 0) & (rows < shape[0])
    return columns[inside].astype(int), rows[inside].astype(int)


def _nearest(axis: Axis, centres: Array, shares: Array) -> Array:
    """The cell at each share of an axis; -1 beyond the outer cells."""
    places, wanted = axis.warp(centres), axis.warp(axis.value(shares))
    if len(places) < 2:
        return np.full(len(shares), len(places) - 1)
    middles = (places[1:] + places[:-1]) / 2
    edges = np.r_[2 * places[0] - middles[0], middles, 2 * places[-1] - middles[-1]]
    cells = np.searchsorted(edges, wanted) - 1
    return np.where(cells < len(places), cells, -1)
