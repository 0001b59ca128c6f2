"""Group velocity: maps of an area, or sections along a line."""

from functools import partial
from typing import ClassVar, Literal, TypeAlias

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....stream.message import Message
from ....stream.messages.advice import Advice
from ....stream.messages.gathers import Spread
from ....stream.messages.group_maps import GroupMap, NextShot, Picks
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.plot import Plot
from ..page import Page, View, key, pair
from ..scene import Scene
from . import grids

Quantity: TypeAlias = Literal["velocity", "sigma", "rays"]

RAYS = ("of this point", "of all points", "hidden")
# More rays than this would cover the map.
MOST_RAYS, MOST_RAYS_OF_A_POINT = 60, 12
_TITLES: dict[Quantity, str] = {"velocity": "Group velocity", "sigma": "Uncertainty (1σ)", "rays": "Rays per cell"}


class MapPage(Page):
    """Group velocity at one frequency; lower frequencies see deeper. Grey ground was crossed by no ray. On a line, the
    section shows every frequency, with the chosen one beneath it.

    ▼ geophone, * source point, ! a point that is not done, @ the point shown, N the suggested next shot. Click a
    source point to show its record.
    """

    NAME = "Map"
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("left,left_square_bracket,down", "right,right_square_bracket,up", "frequency", "frequency",
              "Lower or higher frequency"),
        key("p", "rays", "rays", "Rays of this point, of all points, or none"),
    ]  # fmt: skip

    rays = RAYS[0]

    def views(self) -> list[View]:
        reads = (GroupMap, NextShot, Picks, Advice, Spread)
        names: dict[str, Quantity] = {"velocity": "velocity", "uncertainty": "sigma", "coverage": "rays"}
        maps = [View(name, partial(self._draw, quantity), reads) for name, quantity in names.items()]
        return [*maps, View("layout", _draw_layout, (NextShot, Advice, Spread))]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        return action != "rays" or not (self.dashboard.results.header(GroupMap) or GroupMap()).is_line

    def action_frequency(self, step: int) -> None:
        self.selection.frequency.step(step)

    def action_rays(self) -> None:
        self.rays = RAYS[(RAYS.index(self.rays) + 1) % len(RAYS)]
        self.dashboard.say(f"Rays {self.rays}.")

    def _draw(self, quantity: Quantity, canvas: Canvas, scene: Scene) -> None:
        message = _map_of(scene)
        header = scene.results.header(GroupMap)
        if message is None and header and header.frequencies_hz:
            self.wait_for(canvas, "map")
        elif message is None:
            layout, caption = canvas.inset(1).split_rows(-2)
            grids.draw_layout(layout, scene)
            caption.paragraph(0, f"No map yet. {header.note if header else ''}", bold=True)
        elif message.header.is_line:
            _draw_line(canvas.inset(1), scene, message, quantity)
        else:
            self._draw_area(canvas.inset(1), scene, message, quantity)

    def _draw_area(self, canvas: Canvas, scene: Scene, message: Message[GroupMap], quantity: Quantity) -> None:
        area = canvas.part(width=canvas.width - max(canvas.width // 4, 22))
        plot = _draw_values(area, scene, message, quantity)
        _draw_rays(plot, scene, message, self.rays)
        grids.draw_stations(plot, scene)
        plot.on_click(partial(grids.select_nearest_point, scene))
        side = canvas.part(max(plot.frame.width, min(area.width, 44)) + 1)
        if side.height > 26:
            curve, side = side.split_rows(side.height // 2, gap=1)
            _draw_average(curve, scene, message)
        row = 0
        for text in _captions(scene, message):
            row = side.paragraph(row, text, bold=row == 0) + (side.height > 14)
        side.paragraph(row, grids.STATION_KEY, side.look.faint)


def draw_overview(canvas: Canvas, scene: Scene) -> int:
    """The map, small, with the stations; the layout alone until there is one. Returns the columns used."""
    message = _map_of(scene)
    if message is None:
        grids.draw_layout(canvas, scene)
        return canvas.width
    plot = _draw_values(canvas, scene, message, "velocity")
    if not message.header.is_line:
        grids.draw_stations(plot, scene)
    return max(plot.frame.width, min(canvas.width, 40))


def _map_of(scene: Scene) -> Message[GroupMap] | None:
    message = scene.results.get(GroupMap)
    return message if message and message.header.frequencies_hz else None


def _frequency_index(scene: Scene, message: Message[GroupMap]) -> int:
    return scene.frequency_among(message.header.frequencies_hz)


def _bar(quantity: Quantity, values: Array) -> ColourBar:
    return ColourBar.over("rays" if quantity == "rays" else "m/s", values, "doubt" if quantity == "sigma" else "amount")


def _draw_values(canvas: Canvas, scene: Scene, message: Message[GroupMap], quantity: Quantity) -> Plot:
    arrays, index = message.arrays, _frequency_index(scene, message)
    values = np.where(np.isnan(arrays["velocity"]), np.nan, arrays[quantity])
    frequencies = arrays["frequencies_hz"]
    if message.header.is_line:
        y = Axis.of_cells("Hz", frequencies, log=True)
        section = values[:, 0]
        plot = grids.draw_section(canvas, _TITLES[quantity], arrays, section, y, frequencies, _bar(quantity, section))
        grids.draw_stations(plot, scene, partial(grids.along_top, plot, arrays))
        return plot
    title, bar = f"{_TITLES[quantity]}, {frequencies[index]:.4g} Hz", _bar(quantity, values[index])
    return grids.draw_map(
        canvas, title, arrays["x"][0], arrays["y"][:, 0], values[index], bar, grids.all_stations(scene)
    )


def _draw_rays(plot: Plot, scene: Scene, message: Message[GroupMap], which: str) -> None:
    index, paths = _frequency_index(scene, message), np.empty((0, 4))
    if which == RAYS[1]:
        paths = _some(message.arrays["paths"][message.arrays["path_used"][index]], MOST_RAYS * plot.inside.width // 80)
    elif which == RAYS[0] and scene.blow and (picks := scene.results.get(Picks, scene.blow.setup)):
        same = np.isclose(picks.arrays["frequencies_hz"], message.header.frequencies_hz[index])
        ends = picks.arrays["receivers"][(picks.arrays["status"][same] == 0).any(axis=0), :2]
        paths = _some(np.hstack([np.broadcast_to(picks.header.source[:2], ends.shape), ends]), MOST_RAYS_OF_A_POINT)
    plot.segments(paths[:, 0], paths[:, 1], paths[:, 2], paths[:, 3], every=3)


def _some(paths: Array, most: int) -> Array:
    return paths if len(paths) <= most else paths[np.linspace(0, len(paths) - 1, most).astype(int)]


def _draw_line(canvas: Canvas, scene: Scene, message: Message[GroupMap], quantity: Quantity) -> None:
    arrays, index = message.arrays, _frequency_index(scene, message)
    pictures, caption = canvas.split_rows(-2 if canvas.height < 30 else -3)
    section, profile = pictures.split_rows(round(0.6 * pictures.height))
    plot = _draw_values(section, scene, message, quantity)
    plot.level(arrays["frequencies_hz"][index])
    plot.on_click(lambda _, frequency: scene.selection.frequency.go_to(frequency))
    places = grids.line_axis(arrays["x"], arrays["y"], arrays["along_m"])[1]
    velocity, sigma = arrays["velocity"][index, 0], arrays["sigma"][index, 0]
    y = Axis.over("m/s", velocity - sigma, velocity + sigma, margin=0.1)
    title = f"At {arrays['frequencies_hz'][index]:g} Hz, with 1σ"
    lower = Plot(profile.part(width=plot.inside.left - profile.left + plot.inside.width), title, plot.x, y)
    lower.band(places, velocity, sigma)
    caption.paragraph(0, " ".join(_captions(scene, message)))


def _draw_average(canvas: Canvas, scene: Scene, message: Message[GroupMap]) -> None:
    frequencies, mean, sigma = (message.arrays[name] for name in ("frequencies_hz", "mean_velocity", "mean_sigma"))
    x, y = Axis.of_cells("Hz", frequencies, log=True), Axis.over("m/s", mean - sigma, mean + sigma, margin=0.1)
    plot = Plot(canvas, "Site average", x, y)
    plot.band(frequencies, mean, sigma)
    plot.point_at(frequencies[_frequency_index(scene, message)])
    plot.on_click(lambda frequency, _: scene.selection.frequency.go_to(frequency))


def _captions(scene: Scene, message: Message[GroupMap]) -> list[str]:
    arrays, index = message.arrays, _frequency_index(scene, message)
    mean = arrays["mean_velocity"][index]
    measured = f"{mean:.0f} m/s on average, {arrays['picks'][index]:.0f} picks." if np.isfinite(mean) else "no picks."
    advice = scene.results.header(NextShot)
    settling = "" if message.header.settled else " Still settling."
    texts = [f"{arrays['frequencies_hz'][index]:g} Hz: {measured}", advice.text if advice else ""]
    return [text for text in (*texts, message.header.summary() + settling) if text]


def _draw_layout(canvas: Canvas, scene: Scene) -> None:
    layout, caption = canvas.inset(1).split_rows(-3)
    grids.draw_layout(layout, scene)
    caption.write(0, 0, grids.STATION_KEY, canvas.look.faint)
    if advice := scene.results.header(NextShot):
        caption.paragraph(1, advice.text)
