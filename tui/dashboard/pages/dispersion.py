"""Phase velocity: images with their picks, sections along a line, and two-station curves."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....analysis.errors import GroundrollError
from ....stream.decision import Decision
from ....stream.message import Message
from ....stream.messages.dispersion import (
    WHOLE,
    Curves,
    DepthReached,
    DispersionImage,
    MopaSection,
    PhaseSection,
    SectionHeader,
    TwoStationCurves,
    WindowHeader,
)
from ...missing import counted
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.plot import Plot
from ..page import Page, View, key, pair
from ..scene import Cursor, Scene
from . import grids
from .pick_editor import PickEditor

MOST_CURVES = 200
_WAVELENGTHS = 60
_EDITS = ("frequency", "velocity", "put", "trim", "relabel", "scope", "zoom")


class DispersionPage(Page):
    """Phase velocity under a window of geophones. ● are the picks of the fundamental mode and 1, 2 those of higher
    modes. Picks can be trusted between the dotted lines. Edits act at the red crosshair, on the mode named below the
    image; a click places the crosshair.

    The pseudo-section lays the windows' curves side by side, by wavelength: about twice the depth that a wave sees.
    The sections are sharper, and come from the phase differences between neighbouring geophones.
    """

    NAME = "Phase"
    FIRST_KEYS = ("window", "aim", "pick", "trim", "undo")
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("left_square_bracket", "right_square_bracket", "window", "window", "The window before, or after"),
        *pair("left", "right", "frequency", "aim", "Move the crosshair in frequency"),
        *pair("down", "up", "velocity", "aim", "Move the crosshair in velocity"),
        key("p", "put", "pick", "Put the mode's pick at the crosshair"),
        key("d,delete", "trim(0)", "delete", "Remove the pick at the crosshair's frequency"),
        *pair(
            "less_than_sign", "greater_than_sign", "trim", "trim", "Remove the picks from here down, or from here up"
        ),
        key("o", "mode", "mode", "Work on the next mode"),
        *pair("E", "e", "relabel", "relabel", "Call this unbroken stretch the mode below, or the mode above"),
        key("z", "zoom", "zoom", "Show the whole image, or only the part round the picks"),
        key("w", "scope", "all windows", "Edit every window at once, or only this one"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.editor = PickEditor()
        self._window = Cursor()

    def views(self) -> list[View]:
        return [
            View("image", self._draw_image, (DispersionImage, Curves, DepthReached)),
            View("pseudo-section", self._draw_pseudo_section, (Curves,)),
            View("section", partial(self._draw_section, PhaseSection, "Phase tomography"), (PhaseSection,)),
            View("MOPA", partial(self._draw_section, MopaSection, "Multi-offset phase analysis"), (MopaSection,)),
            View("two-station", self._draw_two_station, (TwoStationCurves,)),
        ]

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool | None:
        if action in ("window", "mode"):
            return self.view.name in ("image", "pseudo-section")
        return action not in _EDITS or self.view.name == "image"

    def action_window(self, step: int) -> None:
        self._window.step(step)

    def action_frequency(self, step: int) -> None:
        self.editor.step_frequency(step)

    def action_velocity(self, step: int) -> None:
        self.editor.step_velocity(step)

    def action_mode(self) -> None:
        self.editor.next_mode()

    def action_scope(self) -> None:
        self.editor.everywhere = not self.editor.everywhere

    def action_zoom(self) -> None:
        self.editor.zoomed = not self.editor.zoomed

    def action_put(self) -> None:
        self._edit(self.editor.moved)

    def action_trim(self, side: int) -> None:
        self._edit(partial(self.editor.trimmed, side))

    def action_relabel(self, step: int) -> None:
        self._edit(partial(self.editor.relabelled, step))

    def _edit(self, decision: Callable[[], Decision]) -> None:
        try:
            self.dashboard.decide(decision())
        except GroundrollError as error:
            self.dashboard.complain(error)

    def _draw_image(self, canvas: Canvas, scene: Scene) -> None:
        windows = _in_order(list(scene.results.headers(DispersionImage).values()))
        index = self._window.among(range(len(windows)))
        image = scene.results.get(DispersionImage, windows[index].key) if windows else None
        depth = scene.results.header(DepthReached)
        if image is None:
            self.wait_for(canvas, "dispersion images", depth.text if depth else "")
            return
        window = image.header
        name = (
            "Whole spread" if window.key == WHOLE else f"{window.length_m:.3g} m at {scene.place((window.x, window.y))}"
        )
        title = f"{name} ({index + 1} of {len(windows)}), {counted(window.sources, 'source point')}"
        area, caption = (
            canvas.inset(1).split_rows(-2) if canvas.height > 24 else (canvas.inset(1), canvas.part(height=0))
        )
        self.editor.draw(area, title, image, scene.results.get(Curves, window.key))
        caption.paragraph(0, depth.text if depth else "")

    def _draw_pseudo_section(self, canvas: Canvas, scene: Scene) -> None:
        windows = _in_order(list(scene.results.headers(Curves).values()))
        local = [window for window in windows if window.key != WHOLE] or windows
        curves = [message for window in local if (message := scene.results.get(Curves, window.key))]
        mode = self.editor.mode
        picked = [_by_wavelength(message, mode)[0] for message in curves]
        if not any(map(len, picked)):
            self.wait_for(canvas, "curves", f"No window has picks of mode {mode}." if curves else "")
            return
        y = Axis.over("wavelength, m", [0], *picked).flipped()
        wavelengths = np.linspace(y.end, y.start, 2 * _WAVELENGTHS + 1)[1::2]
        values = np.array([_resampled(message, mode, wavelengths) for message in curves]).T
        label, places = _places([message.header for message in curves])
        bar = ColourBar.over("m/s", values)
        plot = Plot(canvas.inset(1), f"Phase velocity of mode {mode}", Axis.of_cells(label, places), y, bar)
        plot.image(values, places, wavelengths)
        first = len(windows) - len(local)
        if (shown := self._window.among(range(len(windows))) - first) in range(len(places)):
            plot.point_at(places[shown])

        def open_window(place: float, _: float) -> None:
            self._window.go_to(first + int(np.abs(places - place).argmin()))
            self.turn_to("image")

        plot.on_click(open_window)

    def _draw_section(self, kind: type[SectionHeader], title: str, canvas: Canvas, scene: Scene) -> None:
        section = scene.results.get(kind)
        if section is None or not np.isfinite(section.arrays.get("velocity", np.nan)).any():
            self.wait_for(canvas, "phase section", section.header.note if section else "")
            return
        frequencies = section.arrays["frequency_hz"]
        y = Axis.of_cells("Hz", frequencies, log=True)
        upper, lower = canvas.inset(1).split_rows(round(0.58 * canvas.height))
        velocity, sigma = section.arrays["velocity"], section.arrays["sigma"]
        grids.draw_section(upper, title, section.arrays, velocity, y, frequencies, ColourBar.over("m/s", velocity))
        bar = ColourBar.over("m/s", sigma, "doubt")
        grids.draw_section(lower, "Uncertainty (1σ)", section.arrays, sigma, y, frequencies, bar)

    def _draw_two_station(self, canvas: Canvas, scene: Scene) -> None:
        message = scene.results.get(TwoStationCurves)
        if message is None or not len(message.arrays.get("velocity", ())):
            self.wait_for(canvas, "two-station curves", message.header.note if message else "")
            return
        arrays = message.arrays
        left, right = canvas.inset(1).split_columns(round(0.5 * canvas.width))
        frequencies, velocity = arrays["frequency_hz"], arrays["velocity"]
        x, y = Axis.over("Hz", frequencies, log=True), Axis.over("m/s", velocity, margin=0.05)
        plot = Plot(left, f"{len(velocity)} curves", x, y)
        shown = velocity[:: -(-len(velocity) // MOST_CURVES)]
        plot.segments(frequencies[:-1], shown[:, :-1], frequencies[1:], shown[:, 1:], canvas.look.inks["move"], every=2)
        upper, lower = right.split_rows(round(0.6 * right.height))
        paths = arrays["coverage"].max(axis=0).astype(float)
        paths[paths == 0] = np.nan
        grids.draw_map(
            upper, "Coverage", arrays["coverage_x"], arrays["coverage_y"], paths, ColourBar.over("paths", paths)
        )
        azimuths = Axis.of_names("azimuth, °", 10 * np.arange(len(arrays["azimuth_paths"])))
        rose = Plot(lower, "Directions", azimuths, Axis.over("paths", arrays["azimuth_paths"], [0]), shape="columns")
        used = np.flatnonzero(arrays["azimuth_paths"])
        rose.bars(used, arrays["azimuth_paths"][used], canvas.look.inks["move"])


def _in_order(windows: list[WindowHeader]) -> list[WindowHeader]:
    """The whole spread, then the windows along the longer side of the site."""
    runs_north = bool(windows) and np.ptp([w.y for w in windows]) > np.ptp([w.x for w in windows])
    return sorted(windows, key=lambda w: (w.key != WHOLE, (w.y, w.x) if runs_north else (w.x, w.y)))


def _places(windows: list[WindowHeader]) -> tuple[str, Array]:
    """Where to draw each window: at its distance along a straight line, else in turn."""
    x, y = np.array([(window.x, window.y) for window in windows]).T
    along = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))]
    if along[-1] > 1.1 * np.hypot(x[-1] - x[0], y[-1] - y[0]):
        return "window", np.arange(len(windows)) + 2.0
    return grids.line_axis(x, y, along)


def _by_wavelength(curves: Message[Curves], mode: int) -> tuple[Array, Array, Array]:
    """A mode's wavelengths, ascending, with their velocities and branches."""
    own = curves.arrays["mode"] == mode
    velocities = curves.arrays["velocity"][own]
    wavelengths = velocities / curves.arrays["frequency_hz"][own]
    order = np.argsort(wavelengths)
    return wavelengths[order], velocities[order], curves.arrays["branch"][own][order]


def _resampled(curves: Message[Curves], mode: int, wanted_m: Array) -> Array:
    """Velocities at these wavelengths; NaN in the gaps between branches."""
    wavelengths, velocities, branches = _by_wavelength(curves, mode)
    values = np.full(len(wanted_m), np.nan)
    for branch in np.unique(branches):
        own = branches == branch
        values = np.fmin(values, np.interp(wanted_m, wavelengths[own], velocities[own], np.nan, np.nan))
    return values
