"""Shear-wave velocity at depth."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....stream.inversion.basis import model_is_current
from ....stream.message import Header, Message
from ....stream.messages.health import Health
from ....stream.messages.vs import QuickVs, VsFit, VsHeader, VsModel
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.plot import Plot
from ..page import Page, View, key, pair
from ..scene import Cursor, Scene
from . import grids

# The array that each view shows, its title and its unit.
_QUANTITIES = {
    "Vs": ("vs", "Vs", "m/s"),
    "uncertainty": ("sigma", "Uncertainty of Vs (1σ)", "m/s"),
    "Vp": ("vp", "Vp", "m/s"),
    "Poisson": ("poisson", "Poisson's ratio", "ratio"),
}
_MOST_FIT_POINTS = 400


class VsPage(Page):
    """Shear-wave velocity: a section under a line, or a slice at one depth under an area. Beside it is the profile at
    the crosshair, shaded to one sigma. Grey ground is deeper than the waves reached, or was not crossed.

    While shots come in, a quick model follows them. The full inversion takes longer, and is shown until a shot, a
    decision or a setting outdates it.
    """

    NAME = "Vs"
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("left", "right", "east", "place", "Move the crosshair along x"),
        *pair("down", "up", "north", "place", "Move the crosshair along y"),
        *pair("left_square_bracket", "right_square_bracket", "depth", "depth", "A shallower or deeper slice"),
        key("c", "invert", "full inversion", "Run the full inversion"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._column, self._row, self._depth, self._curve = Cursor(), Cursor(), Cursor(), Cursor()
        self._is_current: bool | None = None
        self._is_line = True

    def views(self) -> list[View]:
        reads: tuple[type[Header], ...] = (VsModel,) if self._shows_full() else (QuickVs,)
        pictures = [
            View(name, partial(self._with_model, partial(self._draw_model, name)), reads) for name in _QUANTITIES
        ]
        return [*pictures, View("fit", self._draw_fit, (VsFit,))]

    def survey_changed(self, topics: set[str]) -> None:
        if topics - {Health.topic}:
            self._is_current = None

    def shows(self, topics: set[str]) -> bool:
        return super().shows(topics) or not topics.isdisjoint([VsModel.topic, QuickVs.topic])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action not in ("north", "depth") or not (self._is_line or self.view.name == "fit")

    def action_east(self, step: int) -> None:
        (self._curve if self.view.name == "fit" else self._column).step(step)

    def action_north(self, step: int) -> None:
        self._row.step(step)

    def action_depth(self, step: int) -> None:
        self._depth.step(step)

    def action_invert(self) -> None:
        self.dashboard.compute([VsModel])

    def _shows_full(self) -> bool:
        if self._is_current is None:
            self._is_current = model_is_current(self.dashboard.results)
        return self._is_current or self.dashboard.link.is_refreshing([VsModel])

    def _with_model(self, draw: Callable[[Canvas, Message[VsHeader]], None], canvas: Canvas, scene: Scene) -> None:
        kinds: tuple[type[VsHeader], ...] = (VsModel, QuickVs) if self._shows_full() else (QuickVs,)
        headers = [header for kind in kinds if (header := scene.results.header(kind))]
        model = next((scene.results.get(type(header)) for header in headers if header.method), None)
        if model is None or not model.header.method:
            self.wait_for(canvas, "Vs", headers[0].note if headers else "")
            return
        if self._is_line != model.header.is_line:
            self._is_line = model.header.is_line
            self.call_later(self.dashboard.redraw)  # the key bar depends on it
        pictures, caption = canvas.inset(1).split_rows(-3 if canvas.height < 30 else -4)
        draw(pictures, model)
        row = caption.paragraph(0, model.header.vs30.summary(), bold=True) if model.header.vs30 else 0
        kind = "Quick model" if isinstance(model.header, QuickVs) else "Full inversion"
        caption.paragraph(row, f"{kind}. {model.header.summary()}")

    def _draw_model(self, view: str, canvas: Canvas, model: Message[VsHeader]) -> None:
        name, title, unit = _QUANTITIES[view]
        arrays, values = model.arrays, model.arrays[name]
        bar = partial(ColourBar.over, unit, shading="doubt" if name == "sigma" else "amount")
        known = np.isfinite(arrays["vs"])
        depths = arrays["depth_m"][: max(int(known.any(axis=(1, 2)).sum()), 2)]
        down = Axis("depth, m", depths[-1], 0)
        usual_row, usual_column = _middle_of(known.sum(axis=0) > 0)
        area = canvas.part(width=round(0.68 * canvas.width))
        if model.header.is_line:
            places = grids.line_axis(arrays["x"], arrays["y"], arrays["along_m"])[1]
            row, column = 0, self._column.among(places, usual_column)
            plot = grids.draw_section(area, title, arrays, values[:, 0], down, arrays["depth_m"], bar(values))
            plot.upright(places[column])
        else:
            xs, ys = arrays["x"][0], arrays["y"][:, 0]
            row, column = self._row.among(ys, usual_row), self._column.among(xs, usual_column)
            level = self._depth.among(depths, usual=len(depths) // 4)
            plot = grids.draw_map(area, f"{title} at {depths[level]:.3g} m", xs, ys, values[level], bar(values[level]))
            plot.flags(xs[column], ys[row], "+", canvas.look.fills["bad"])
        plot.on_click(self._aim)
        profile = self._draw_profile(
            canvas.part(max(plot.frame.width, min(area.width, 42)) + 1), model, row, column, down
        )
        if not model.header.is_line:
            profile.level(depths[level])
            profile.on_click(lambda _, depth_m: self._depth.go_to(depth_m))

    def _aim(self, x: float, y: float) -> None:
        self._column.go_to(x)
        self._row.go_to(y)

    def _draw_profile(self, canvas: Canvas, model: Message[VsHeader], row: int, column: int, down: Axis) -> Plot:
        vs, sigma = (model.arrays[name][:, row, column] for name in ("vs", "sigma"))
        place = self.dashboard.scene().place([model.arrays[name][row, column] for name in "xy"])
        plot = Plot(
            canvas, f"At {place}", Axis.over("Vs, m/s", np.maximum(vs - sigma, 0), vs + sigma, margin=0.05), down
        )
        plot.band(vs, model.arrays["depth_m"], sigma, upright=True)
        return plot

    def _draw_fit(self, canvas: Canvas, scene: Scene) -> None:
        fit = scene.results.get(VsFit)
        if fit is None or not len(fit.arrays.get("observed", ())):
            self.wait_for(canvas, "full inversion")
            return
        arrays, inks = fit.arrays, canvas.look.inks
        index = self._curve.among(range(len(arrays["x"])))
        own = np.flatnonzero(arrays["curve"] == index)[:_MOST_FIT_POINTS]
        frequencies, observed, sigma, predicted = (
            arrays[name][own] for name in ("frequency_hz", "observed", "sigma", "predicted")
        )
        place = scene.place((arrays["x"][index], arrays["y"][index]))
        title = f"Curve {index + 1} of {len(arrays['x'])} at {place}, misfit {arrays['misfit'][index]:.2f}σ"
        x = Axis.over("Hz", frequencies, margin=0.03, log=True)
        plot = Plot(
            canvas.inset(1), title, x, Axis.over("m/s", observed - sigma, observed + sigma, predicted, margin=0.05)
        )
        plot.segments(frequencies, observed - sigma, frequencies, observed + sigma, canvas.look.faint, every=2)
        series = 2 * arrays["mode"][own] + arrays["group"][own]
        for one in (series == number for number in np.unique(series)):
            order = np.argsort(frequencies[one])
            plot.line(frequencies[one][order], predicted[one][order], inks["bad"])
        is_group = arrays["group"][own].astype(bool)
        plot.marks(frequencies[~is_group], observed[~is_group], "●")
        plot.marks(frequencies[is_group], observed[is_group], "○")
        plot.legend([("● phase", None), ("○ group", None), ("─ model", inks["bad"])])


def _middle_of(known: Array) -> tuple[int, int]:
    """The known cell nearest to the middle of them all."""
    cells = np.argwhere(known) if known.any() else np.zeros((1, 2), int)
    row, column = cells[np.square(cells - cells.mean(axis=0)).sum(axis=1).argmin()]
    return int(row), int(column)
