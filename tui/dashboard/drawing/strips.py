"""A canvas as the runs of styled text that Textual sends to the terminal."""

from functools import lru_cache

import numpy as np
from rich.color import Color
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from .canvas import BOLD, CONTINUED, GLYPH, INK, PAPER, Canvas, text_of
from .look import terminal_number


def strips_of(canvas: Canvas) -> list[Strip]:
    """One strip for each row."""
    cells = canvas.cells.astype(np.int64)
    styles = cells[INK] << 25 | cells[PAPER] << 1 | cells[BOLD]
    starts = np.ones(styles.shape, bool)
    starts[:, 1:] = styles[:, 1:] != styles[:, :-1]
    true_colour = canvas.look.true_colour
    strips = []
    for glyphs, codes, starting in zip(cells[GLYPH], styles, starts, strict=True):
        text, firsts = text_of(glyphs), np.flatnonzero(starting).tolist()
        runs = zip(firsts, [*firsts[1:], canvas.width], codes[firsts].tolist(), strict=False)
        segments = [Segment(text[first:last], _style(code, true_colour)) for first, last, code in runs]
        strips.append(_widened(segments, canvas.width) if chr(CONTINUED) in text else Strip(segments, canvas.width))
    return strips


def _widened(segments: list[Segment], width: int) -> Strip:
    """A row that holds characters two cells wide."""
    closed = [Segment(segment.text.replace(chr(CONTINUED), ""), segment.style) for segment in segments]
    return Strip(closed).adjust_cell_length(width, segments[-1].style)


@lru_cache(maxsize=16384)
def _style(code: int, true_colour: bool) -> Style:
    ink, paper = _colour(code >> 25, true_colour), _colour(code >> 1 & 0xFFFFFF, true_colour)
    return Style(color=ink, bgcolor=paper, bold=True) if code & 1 else Style.from_color(ink, paper)


@lru_cache(maxsize=1024)
def _colour(colour: int, true_colour: bool) -> Color:
    return Color.parse(f"#{colour:06x}") if true_colour else Color.from_ansi(terminal_number(colour))
