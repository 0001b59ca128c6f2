"""A rectangle of terminal cells to draw on: text, pictures in half blocks, and lines in braille dots."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np
from rich.cells import cell_len

from ....analysis.arrays import Array
from ...text import plain
from .look import Look, Mood, legible_on

GLYPH, INK, PAPER, BOLD = range(4)
SPACE, UPPER_HALF, BRAILLE = ord(" "), ord("▀"), 0x2800
# Stands in the second cell of a character that is two cells wide.
CONTINUED = 0
NO_BREAK = "\N{NO-BREAK SPACE}"
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=(?:m|ms|s|Hz|dB|%)(?!\w))")
DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])


class Hotspot(NamedTuple):
    """Cells that answer a click. `action` is given the column and row within them."""

    left: int
    top: int
    width: int
    height: int
    action: Callable[[int, int], object]


@dataclass(frozen=True, eq=False)
class Canvas:
    """`cells` is (4, rows, columns): glyph, ink, paper and bold. Parts share them. What falls outside is left out."""

    look: Look
    cells: Array
    left: int = 0
    top: int = 0
    hotspots: list[Hotspot] = field(default_factory=list)

    @classmethod
    def blank(cls, look: Look, width: int, height: int) -> Self:
        canvas = cls(look, np.zeros((4, height, width), np.int32))
        canvas.fill(look.paper)
        return canvas

    @property
    def width(self) -> int:
        return int(self.cells.shape[2])

    @property
    def height(self) -> int:
        return int(self.cells.shape[1])

    def part(self, left: int = 0, top: int = 0, width: int | None = None, height: int | None = None) -> Self:
        left, top = max(left, 0), max(top, 0)
        right = self.width if width is None else left + max(width, 0)
        bottom = self.height if height is None else top + max(height, 0)
        return type(self)(
            self.look, self.cells[:, top:bottom, left:right], self.left + left, self.top + top, self.hotspots
        )

    def inset(self, columns: int = 1, rows: int = 0) -> Self:
        return self.part(columns, rows, self.width - 2 * columns, self.height - 2 * rows)

    def split_rows(self, rows: int, gap: int = 0) -> tuple[Self, Self]:
        """The first `rows` and the rest; if negative, the rest and the last `rows`."""
        first = rows if rows >= 0 else self.height + rows - gap
        return self.part(height=first), self.part(top=first + gap)

    def split_columns(self, columns: int, gap: int = 2) -> tuple[Self, Self]:
        first = columns if columns >= 0 else self.width + columns - gap
        return self.part(width=first), self.part(left=first + gap)

    def columns(self, count: int, gap: int = 2) -> list[Self]:
        step = (self.width + gap) // count
        return [self.part(left=index * step, width=step - gap) for index in range(count)]

    def fill(self, paper: int, glyph: str = " ", ink: int | None = None) -> None:
        self.cells[:] = np.array([ord(glyph), self.look.ink if ink is None else ink, paper, False])[:, None, None]

    def write(
        self, column: int, row: int, text: str, ink: int | None = None, paper: int | None = None, bold: bool = False
    ) -> int:
        """Put text on a row, and return the column after it. Without `ink`, it stands out from what is behind it."""
        glyphs = _glyphs(text)
        column = max(column, 0)
        room = self.width - column
        if not (0 <= row < self.height and room > 0 and glyphs):
            return column + len(glyphs)
        if len(glyphs) > room:
            is_halved = glyphs[room - 1] == CONTINUED
            glyphs = (*glyphs[: room - 1 - is_halved], *[SPACE] * is_halved, ord("…"))
        cells = self.cells[:, row, column : column + len(glyphs)]
        cells[GLYPH], cells[BOLD] = glyphs, bold
        if paper is not None:
            cells[PAPER] = paper
        cells[INK] = self._ink_on(cells[PAPER]) if ink is None else ink
        return column + len(glyphs)

    def write_right(self, row: int, text: str, ink: int | None = None, bold: bool = False) -> None:
        self.write(self.width - width_of(text), row, text, ink, bold=bold)

    def write_centred(self, row: int, text: str, ink: int | None = None, bold: bool = False) -> None:
        self.write((self.width - width_of(text)) // 2, row, text, ink, bold=bold)

    def badge(self, column: int, row: int, text: str, mood: Mood) -> int:
        """Words on the colour of a mood."""
        return self.write(column, row, f" {text} ", paper=self.look.fills[mood], bold=True)

    def paragraph(self, row: int, text: str, ink: int | None = None, bold: bool = False) -> int:
        """Wrapped text. Returns the row after it."""
        lines = wrapped(text, self.width, self.height - row)
        for index, line in enumerate(lines):
            self.write(0, row + index, line, ink, bold=bold)
        return row + len(lines)

    def notice(self, text: str) -> None:
        """Words in the middle, in place of a picture."""
        lines = wrapped(text, min(self.width - 2, 70), self.height)
        for index, line in enumerate(lines):
            self.write_centred((self.height - len(lines)) // 2 + index, line)

    def meter(self, row: int, share: float, mood: Mood) -> None:
        """A bar across the row, filled to a share of it."""
        full = round(min(max(share, 0.0), 1.0) * self.width)
        self.write(0, row, "█" * full, self.look.inks[mood])
        self.write(full, row, "░" * (self.width - full), self.look.faint)

    def pixels(self, colours: Array) -> None:
        """Cover the canvas with (2 x rows, columns) colours."""
        upper, lower = colours[0::2], colours[1::2]
        self.cells[GLYPH] = np.where(upper == lower, SPACE, UPPER_HALF)
        self.cells[INK], self.cells[PAPER], self.cells[BOLD] = upper, lower, False

    def shade(self, where: Array, paper: int) -> None:
        """Change the background of the cells in a (rows, columns) mask."""
        self.cells[PAPER][where] = paper

    def dots(self, lit: Array, ink: int | None = None) -> None:
        """Lay (4 x rows, 2 x columns) dots over what is there."""
        bits = np.einsum("rics,is->rc", lit.reshape(self.height, 4, self.width, 2).astype(np.int32), DOT_BITS)
        rows, columns = np.nonzero(bits)
        before = self.cells[GLYPH, rows, columns]
        kept = np.where(before & ~0xFF == BRAILLE, before, BRAILLE)
        self.stamp(columns, rows, kept | bits[rows, columns], ink, bold=False)

    def stamp(
        self, columns: Array, rows: Array, glyphs: Array | int, ink: int | None = None, bold: bool = True
    ) -> None:
        """Put glyphs in these cells, which must exist, and keep their background."""
        self.cells[GLYPH, rows, columns], self.cells[BOLD, rows, columns] = glyphs, bold
        self.cells[INK, rows, columns] = self._ink_on(self.cells[PAPER, rows, columns]) if ink is None else ink

    def on_click(self, action: Callable[[int, int], object]) -> None:
        self.hotspots.append(Hotspot(self.left, self.top, self.width, self.height, action))

    def button(self, action: Callable[[], object]) -> None:
        """Answer a click anywhere on the canvas."""
        self.on_click(lambda _column, _row: action())

    def click(self, column: int, row: int) -> bool:
        """Tell the uppermost hotspot under a cell, if there is one."""
        for spot in reversed(self.hotspots):
            if 0 <= column - spot.left < spot.width and 0 <= row - spot.top < spot.height:
                spot.action(column - spot.left, row - spot.top)
                return True
        return False

    def lines(self) -> list[str]:
        """The glyphs of each row."""
        return [text_of(row).replace(chr(CONTINUED), "") for row in self.cells[GLYPH]]

    def _ink_on(self, papers: Array) -> Array | int:
        distinct = set(papers.tolist())
        if len(distinct) != 1:
            return legible_on(papers)
        return self.look.ink if self.look.paper in distinct else _legible_on_one(distinct.pop())


@lru_cache(maxsize=512)
def _legible_on_one(paper: int) -> int:
    return int(legible_on(paper))


def text_of(glyphs: Array) -> str:
    return glyphs.astype("<u4").tobytes().decode("utf-32-le")


def width_of(text: str) -> int:
    return len(_glyphs(text))


def wrapped(text: str, width: int, rows: int | None = None) -> list[str]:
    """The text in lines of a width; where there are too many, the last ends in an ellipsis."""
    if width < 4 or (rows is not None and rows < 1):
        return []
    return textwrap.wrap(
        _BEFORE_UNIT.sub(NO_BREAK, text), width, max_lines=rows, placeholder=" …", break_on_hyphens=False
    )


@lru_cache(maxsize=2048)
def _glyphs(text: str) -> tuple[int, ...]:
    text = plain(text)
    if text.isascii():
        return tuple(text.encode("ascii"))
    letters = unicodedata.normalize("NFC", text)
    return tuple(glyph for letter in letters for glyph in (ord(letter), CONTINUED)[: cell_len(letter)])
