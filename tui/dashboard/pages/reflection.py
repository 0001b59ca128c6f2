"""Reflection sections, their velocities, and virtual-source gathers."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....stream.messages.gathers import Stacked, gather_of
from ....stream.messages.inputs import Decided
from ....stream.messages.reflection import (
    METHOD_TITLES,
    BruteStack,
    DropVelocity,
    PickVelocity,
    ReflectionSection,
    VirtualGather,
)
from ...missing import counted
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.gathers import Display, draw_gather
from ..drawing.plot import BAR_COLUMNS, Plot
from ..page import Page, View, key, pair
from ..scene import Cursor, Scene
from . import grids

CLIP_PERCENTILE = 98
MOST_ZOOM = 3


class Field(NamedTuple):
    """An array of a section: whether its rows are depths or times, and its unit; an amplitude has none."""

    array: str
    in_depth: bool
    unit: str = ""


_FIELDS = {
    "stacks": Field("stack", False),
    "migrated": Field("migrated", True),
    "RMS": Field("rms_velocity", False, "m/s"),
    "interval": Field("interval_velocity", False, "m/s"),
}
_DENSITY = Field("density", True, "kg/m³")
_AMPLITUDE = ColourBar(Axis("amplitude", -1, 1), "signed")
_SEMBLANCE = ColourBar(Axis("semblance", 0, 1))


class ReflectionPage(Page):
    """The brute stack grows while a line is shot. The finished sections, from conventional processing, interferometry
    and adaptive subtraction, stand side by side, as do their RMS and interval velocities.

    The semblance view shows where those velocities came from: ● are the picks. Move the red crosshair, or click, to
    set or remove one; the sections are then made again.
    """

    NAME = "Reflect"
    FIRST_KEYS = ("place", "aim", "pick", "delete", "undo")
    BINDINGS: ClassVar[list[BindingType]] = [
        key("c", "app.compute", "compute", "Make the sections from the shots so far"),
        *pair("left_square_bracket", "right_square_bracket", "place", "place", "The place before, or after"),
        *pair("left", "right", "velocity", "aim", "Move the crosshair in velocity"),
        *pair("up", "down", "time", "aim", "Move the crosshair in time"),
        key("p", "put", "pick", "Set the RMS velocity at the crosshair"),
        key("d,delete", "drop", "delete", "Remove the pick near the crosshair's time"),
        key("o", "method", "method", "The next method's velocities"),
        *pair("minus", "plus,equals_sign", "gain", "gain", "Less or more gain"),
        *pair("Z", "z", "zoom", "zoom", "Zoom out, or in on the top"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._method, self._panel, self._virtual = Cursor(), Cursor(), Cursor()
        self._time, self._velocity = Cursor(), Cursor()
        self._gain_db = self._zoom = 0
        self._panel_place: tuple[float, float] | None = None

    def views(self) -> list[View]:
        has_density = self.dashboard.results.settings.reflection.density is not None
        fields = _FIELDS | ({"density": _DENSITY} if has_density else {})
        return [
            View("brute", self._draw_brute, (BruteStack,)),
            *(View(name, partial(self._draw_three, field), (ReflectionSection,)) for name, field in fields.items()),
            View("semblance", self._draw_semblance, (ReflectionSection,)),
            View("virtual", self._draw_virtual, (VirtualGather,)),
        ]

    def survey_changed(self, topics: set[str]) -> None:
        """An edit, or its undoing, is seen at once even while shots come in."""
        is_watching = self.display and ReflectionSection in self.view.reads
        if Decided.topic in topics and is_watching and self.dashboard.results.headers(ReflectionSection):
            self.dashboard.compute([ReflectionSection])

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in ("velocity", "time", "put", "drop", "method"):
            return self.view.name == "semblance"
        if action == "gain":
            return self.view.name in ("brute", "stacks", "migrated", "virtual")
        return action != "place" or self.view.name in ("semblance", "virtual")

    def action_place(self, step: int) -> None:
        (self._virtual if self.view.name == "virtual" else self._panel).step(step)

    def action_velocity(self, step: int) -> None:
        self._velocity.step(step)

    def action_time(self, step: int) -> None:
        self._time.step(step)

    def action_method(self) -> None:
        self._method.go_to((round(self._method.value or 0) + 1) % len(METHOD_TITLES))

    def action_gain(self, step: int) -> None:
        self._gain_db = min(max(self._gain_db + 3 * step, -12), 30)

    def action_zoom(self, step: int) -> None:
        self._zoom = min(max(self._zoom + step, 0), MOST_ZOOM)

    def action_put(self) -> None:
        self._edit(partial(PickVelocity, velocity=round(self._velocity.value or 0.0, 1)))

    def action_drop(self) -> None:
        self._edit(DropVelocity)

    def _edit(self, decision: "type[DropVelocity] | partial[PickVelocity]") -> None:
        if self._panel_place is None or self._time.value is None:
            self.dashboard.say("There are no velocities to edit yet.")
            return
        (x, y), method = self._panel_place, list(METHOD_TITLES)[round(self._method.value or 0)]
        edit = decision(x=x, y=y, time_s=round(self._time.value / 1e3, 5), method=method)
        self.dashboard.decide(edit)

    def _down(self, arrays: Mapping[str, Array], in_depth: bool) -> tuple[Axis, Array]:
        label, levels = ("depth, m", arrays["depths_m"]) if in_depth else ("ms", 1e3 * arrays["times_s"])
        return Axis(label, levels[-1] / 1.6**self._zoom, 0), levels

    def _draw_field(
        self, canvas: Canvas, title: str, arrays: Mapping[str, Array], field: Field, bar: ColourBar, show_bar: bool
    ) -> None:
        values = arrays[field.array] if field.unit else _clipped(arrays[field.array], self._gain_db)
        label, places = grids.line_axis(arrays["x"], arrays["y"], arrays["along_m"])
        down, levels = self._down(arrays, field.in_depth)
        plot = Plot(canvas, title, Axis.of_cells(label, places), down, bar, show_bar=show_bar)
        plot.peaks(np.where(arrays["fold"] > 0, values, np.nan), places, levels)

    def _draw_brute(self, canvas: Canvas, scene: Scene) -> None:
        section = scene.results.get(BruteStack)
        if section is None or not section.header.midpoints:
            self.wait_for(canvas, "brute stack", section.header.note if section else "")
            return
        header, (area, caption) = section.header, canvas.inset(1).split_rows(-2)
        title = f"Brute stack of {counted(header.source_points, 'source point')}, fold up to {header.max_fold}"
        self._draw_field(area, title, section.arrays, _FIELDS["stacks"], _AMPLITUDE, show_bar=True)
        caption.paragraph(0, f"{header.note} {header.recipe}".strip())

    def _draw_three(self, field: Field, canvas: Canvas, scene: Scene) -> None:
        sections = {method: scene.results.get(ReflectionSection, method) for method in METHOD_TITLES}
        found = {method: s.arrays for method, s in sections.items() if s and field.array in s.arrays}
        notes = _notes(scene.results.headers(ReflectionSection), len(scene.results.headers(Stacked)))
        if not found:
            self.wait_for(canvas, "reflection sections", notes)
            return
        values = np.concatenate([arrays[field.array].ravel()[::7] for arrays in found.values()])
        bar = ColourBar.over(field.unit, values) if field.unit else _AMPLITUDE
        pictures, caption = canvas.inset(1).split_rows(-2 if notes else -1)
        areas = pictures.part(width=pictures.width - BAR_COLUMNS).columns(len(METHOD_TITLES), gap=1)
        for area, (method, title) in zip(areas, METHOD_TITLES.items(), strict=True):
            is_last = method == list(found)[-1]
            area = pictures.part(area.left - pictures.left, width=area.width + BAR_COLUMNS * is_last)
            if method in found:
                self._draw_field(area, title if area.width > 36 else method.title(), found[method], field, bar, is_last)
        caption.paragraph(0, notes)

    def _draw_semblance(self, canvas: Canvas, scene: Scene) -> None:
        method = list(METHOD_TITLES)[self._method.among(range(len(METHOD_TITLES)))]
        section, self._panel_place = scene.results.get(ReflectionSection, method), None
        if section is None or not len(section.arrays.get("semblance", ())):
            self.wait_for(canvas, "reflection sections", section.header.note if section else "")
            return
        arrays, (area, caption) = section.arrays, canvas.inset(1).split_rows(-1)
        panel = self._panel.among(arrays["panel_along_m"], usual=len(arrays["panel_along_m"]) // 2)
        self._panel_place = float(arrays["panel_x"][panel]), float(arrays["panel_y"][panel])
        velocities, (down, times_ms) = arrays["trial_velocities"], self._down(arrays, in_depth=False)
        title = f"{METHOD_TITLES[method]} at {scene.place(self._panel_place)}"
        plot = Plot(area, title, Axis.of_cells("RMS velocity, m/s", velocities, log=True), down, _SEMBLANCE)
        plot.peaks(arrays["semblance"][panel], velocities, times_ms)
        column = np.abs(arrays["along_m"] - arrays["panel_along_m"][panel]).argmin()
        plot.line(arrays["rms_velocity"][:, column], times_ms)
        picks = arrays["picks"][arrays["picks"][:, 0] == panel]
        plot.marks(picks[:, 2], 1e3 * picks[:, 1], "●")
        self._aim_among(plot, velocities, picks)
        aim = f"+ {self._time.value:.0f} ms, {self._velocity.value:.0f} m/s"
        caption.write(0, 0, f"{aim}.  Place {panel + 1} of {len(arrays['panel_x'])}.", bold=True)

    def _aim_among(self, plot: Plot, velocities: Array, picks: Array) -> None:
        """The crosshair moves by half a row, and starts on the first pick."""
        times_ms = np.linspace(0, plot.y.start, 2 * plot.inside.height + 2)[1:]
        _, time_s, velocity, _ = picks[0] if len(picks) else (0, times_ms.mean() / 1e3, velocities.mean(), 0)
        self._time.among(times_ms, usual=int(np.abs(times_ms - 1e3 * time_s).argmin()))
        self._velocity.among(velocities, usual=int(np.abs(velocities - velocity).argmin()))
        plot.flags(self._velocity.value, self._time.value, "+", plot.look.fills["bad"])

        def aim(velocity: float, time_ms: float) -> None:
            self._velocity.go_to(velocity)
            self._time.go_to(time_ms)

        plot.on_click(aim)

    def _draw_virtual(self, canvas: Canvas, scene: Scene) -> None:
        keys = sorted(scene.results.headers(VirtualGather))
        index = self._virtual.among(range(len(keys)), usual=len(keys) // 2)
        message = scene.results.get(VirtualGather, keys[index]) if keys else None
        if message is None or not message.arrays:
            self.wait_for(canvas, "virtual-source gathers")
            return
        gather, points = gather_of(message), counted(message.header.source_points, "source point")
        display = Display(gain_db=self._gain_db, window_s=(max(gather.t0_s, 0), gather.end_s / 1.6**self._zoom))
        title = f"Virtual source at {scene.place(message.header.source)}, from {points}"
        draw_gather(canvas.inset(1), title, gather, display, 0)


def _notes(sections: Mapping[str, ReflectionSection], stacks: int) -> str:
    """What limits each method, and whether shots have come since."""
    notes = {title: sections[method].note for method, title in METHOD_TITLES.items() if method in sections}
    shared = set(notes.values())
    texts = list(shared) if len(shared) == 1 else [f"{title}: {note}" for title, note in notes.items() if note]
    if 0 < (used := max((section.source_points for section in sections.values()), default=0)) < stacks:
        texts.insert(0, f"From {used} of {stacks} source points; c makes them again.")
    return " ".join(texts).strip()


def _clipped(amplitudes: Array, gain_db: float) -> Array:
    """Scaled so that a few strong samples do not hide the rest."""
    sizes = np.abs(amplitudes[np.isfinite(amplitudes) & (amplitudes != 0)])
    scaled: Array = amplitudes * 10 ** (gain_db / 20) / (np.percentile(sizes, CLIP_PERCENTILE) if len(sizes) else 1)
    return scaled
