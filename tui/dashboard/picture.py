"""The widget that shows a canvas."""

from typing import Protocol, cast

from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from .drawing.canvas import Canvas
from .drawing.look import Look
from .drawing.strips import strips_of


class HasLook(Protocol):
    @property
    def look(self) -> Look: ...


class Picture(Widget):
    """Drawn by `paint` just before it is shown, however many times `redraw` was called."""

    ALLOW_SELECT = False

    _canvas: Canvas | None = None
    _strips: list[Strip] | None = None
    _is_stale = True

    def paint(self, canvas: Canvas) -> None:
        raise NotImplementedError

    def redraw(self) -> None:
        self._is_stale = True
        self.refresh()

    @property
    def canvas(self) -> Canvas:
        """The picture as it should be now."""
        look, (width, height), canvas = cast(HasLook, self.app).look, self.size, self._canvas
        if canvas is None or self._is_stale or (canvas.look, canvas.width, canvas.height) != (look, width, height):
            self._is_stale, self._strips = False, None
            canvas = self._canvas = Canvas.blank(look, width, height)
            if width and height:
                self.paint(canvas)
        return canvas

    def render_lines(self, crop: Region) -> list[Strip]:
        # Textual's own pass adds borders and filters to every cell, which would double the cost of a picture.
        canvas = self.canvas
        if self._strips is None:
            self._strips = strips_of(canvas)
        strips = self._strips[crop.y : crop.bottom]
        return strips if crop.width == canvas.width else [strip.crop(crop.x, crop.right) for strip in strips]

    def on_click(self, event: events.Click) -> None:
        if self._canvas and self._canvas.click(event.x, event.y):
            self.clicked()

    def clicked(self) -> None:
        """Called after a hotspot has answered a click."""
        self.redraw()
