"""The debrief: the score, the recovered ground beside the real one, and every decision."""

from collections.abc import Iterable
from typing import ClassVar

import numpy as np
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.screen import ModalScreen
from textual.widgets import Static

from ...hardware_sim.training.debrief import Debrief, Entry, Recovery
from ..dashboard.dialogs import words
from ..dashboard.drawing.axes import Axis, ColourBar
from ..dashboard.drawing.canvas import Canvas
from ..dashboard.drawing.plot import Plot
from ..dashboard.picture import Picture
from ..text import plain


class Grounds(Picture):
    """Two maps, or two sections, on one colour scale."""

    DEFAULT_CSS = "Grounds { height: 45vh; min-height: 12; }"

    def __init__(self, recovery: Recovery, real_name: str, marked: tuple[float, float] | None) -> None:
        super().__init__()
        self._recovery, self._real_name, self._marked = recovery, real_name, marked

    def paint(self, canvas: Canvas) -> None:
        recovery = self._recovery
        is_map = recovery.frequency_hz is not None
        bar = ColourBar.over("m/s", np.append(recovery.found, recovery.real[np.isfinite(recovery.found)]))
        across = Axis.of_cells("x (m)" if is_map else "along (m)", recovery.columns)
        up = Axis.of_cells("y (m)", recovery.rows) if is_map else Axis.of_cells("Hz", recovery.rows, log=True)
        pictures = ("Yours", recovery.found), (self._real_name, recovery.real)
        for half, (title, values) in zip(canvas.columns(2), pictures, strict=True):
            plot = Plot(half, title, across, up, bar, "map" if is_map else "fill")
            plot.image(values, recovery.columns, recovery.rows)
            if self._marked and is_map:
                plot.flags(*self._marked, "X", canvas.look.paper)


class DebriefScreen(ModalScreen[None]):
    DEFAULT_CSS = """
    DebriefScreen { background: $background; }
    DebriefScreen VerticalScroll { padding: 0 1; scrollbar-size-vertical: 1; }
    DebriefScreen .bar { background: $panel; text-style: bold; padding: 0 1; }
    DebriefScreen .heading { text-style: bold underline; margin-top: 1; }
    """
    BINDINGS: ClassVar[list[BindingType]] = [Binding("q", "app.quit", "Leave")]

    def __init__(self, heading: str, debrief: Debrief, grounds: Grounds | None, about_map: str, saved: str) -> None:
        super().__init__()
        self._heading, self._debrief, self._grounds = heading, debrief, grounds
        self._about_map, self._saved = about_map, saved

    def compose(self) -> ComposeResult:
        entries = self._debrief.entries
        mistakes = [entry for entry in entries if not entry.right]
        yield words(self._heading, "bar")
        with VerticalScroll():
            yield words("\n".join(self._debrief.lines()))
            yield words(self._about_map, "heading")
            if self._grounds:
                yield self._grounds
            yield words("Mistakes" if mistakes else "No mistakes", "heading")
            yield _listed(mistakes)
            yield words("Every decision", "heading")
            yield _listed(entries)
            yield words(self._saved, "heading")
        yield words(f"↓ PgDn: every decision, and the mistakes ({len(mistakes)})    q leaves", "bar")


def _listed(entries: Iterable[Entry]) -> Static:
    lines = [
        Content.assemble(
            (f"{'✓' if entry.right else '✗'} {plain(entry.subject)}: ", "bold" if entry.right else "bold $error"),
            plain(entry.text),
        )
        for entry in entries
    ]
    return Static(Content("\n").join(lines))
