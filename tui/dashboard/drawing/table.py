"""Rows of text under headings. Only those in view are asked for, however many there are."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from .canvas import Canvas, width_of
from .look import Mood


class Badge(NamedTuple):
    text: str
    mood: Mood


Cell: TypeAlias = str | Badge

# No column but the last may take more than this share of the width.
WIDEST = 0.3


def draw_table(
    canvas: Canvas,
    headings: Sequence[str],
    count: int,
    cells_of: Callable[[int], Sequence[Cell]],
    selected: int | None = None,
    choose: Callable[[int], object] | None = None,
) -> None:
    """The selected row is kept in view. A heading that ends in a space has its column set to the right."""
    look, room = canvas.look, max(canvas.height - 1, 0)
    first = max(min((selected or 0) - room // 2, count - room), 0)
    rows = {index: cells_of(index) for index in range(first, min(first + room, count))}
    widths = [
        min(max(map(_width, column)), max(int(WIDEST * canvas.width), 12))
        for column in zip([heading.strip() for heading in headings], *rows.values(), strict=True)
    ]
    canvas.part(height=1).fill(look.panel)
    _draw_row(canvas.part(height=1), [heading.strip() for heading in headings], headings, widths, bold=True)
    for index, cells in rows.items():
        line = canvas.part(top=1 + index - first, height=1)
        if index == selected:
            line.fill(look.ink)
            line.write(0, 0, "▶")
        _draw_row(line, cells, headings, widths, bold=index == selected)
        if choose:
            line.button(partial(choose, index))


def _draw_row(line: Canvas, cells: Sequence[Cell], headings: Sequence[str], widths: Sequence[int], bold: bool) -> None:
    column = 2
    for index, (cell, heading, width) in enumerate(zip(cells, headings, widths, strict=True)):
        box = line.part(column, width=None if index == len(cells) - 1 and not heading.endswith(" ") else width)
        if isinstance(cell, Badge):
            box.badge(0, 0, cell.text.ljust(width - 2), cell.mood)
        elif heading.endswith(" "):
            box.write_right(0, cell, bold=bold)
        else:
            box.write(0, 0, cell, bold=bold)
        column += width + 2


def _width(cell: Cell) -> int:
    return width_of(cell.text) + 2 if isinstance(cell, Badge) else width_of(cell)
