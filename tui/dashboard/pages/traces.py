"""The blow against its stack."""

from dataclasses import replace
from functools import partial
from typing import ClassVar, get_args

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....analysis.errors import GroundrollError
from ....analysis.gather import Gather
from ....stream.messages.gathers import Stacked
from ....stream.messages.group_maps import Picks
from ....stream.messages.verdict import Verdict
from ...missing import counted
from ..dialogs import parse_numbers
from ..drawing.canvas import Canvas
from ..drawing.gathers import Balance, Display, draw_gather, wave_window
from ..drawing.plot import BAR_COLUMNS, Plot
from ..page import ChannelPage, View, key, pair
from ..scene import Scene
from ..words import outcome
from .channels import attach_cursor, describe_channel, draw_health, selected_row

BANDS_HZ = (None, (5.0, 25.0), (10.0, 50.0), (20.0, 100.0), (50.0, 250.0))
GAIN_STEP_DB, MOST_GAIN_DB = 6, 60
LEAST_TRACES, LEAST_SAMPLES = 6, 16


class TracesPage(ChannelPage):
    """The blow as it was recorded, beside the stack of all good blows at its point. A grey trace is left out of the
    stack. Gain and filter change only the picture.

    Picks are the group arrivals at one frequency: ● accepted, × refused.
    """

    NAME = "Traces"
    FIRST_KEYS = ("wiggles", "gain", "filter", "zoom", "picks")
    BINDINGS: ClassVar[list[BindingType]] = [
        key("w", "wiggles", "wiggles", "Wiggles or image"),
        *pair("minus", "plus,equals_sign", "gain", "gain", "Less or more gain"),
        key("b", "band", "filter", "The next band-pass filter, or none"),
        key("B", "type_band", "filter", "Type a band to pass", show=False),
        *pair("Z", "z", "zoom", "zoom", "Zoom out or in, in time"),
        *pair("up", "down", "pan", "time", "Earlier or later times", show=False),
        *pair("D", "d", "detail", "detail", "More or fewer channels, round the selected one", show=False),
        key("p", "picks", "picks", "Show or hide the picks"),
        *pair("left_square_bracket", "right_square_bracket", "frequency", "Hz", "Frequency of the picks", show=False),
        key("e", "balance", "balance", "Scale each trace to its peak, by AGC, or all alike"),
        key("home", "reset", "reset", "Undo gain, filter and zoom", show=False),
    ]

    traces = Display()
    with_picks = False
    # Of the gather last drawn: the times shown, the times recorded, its sample interval, the time of the selected
    # trace's peak, and its number of traces.
    _window_s = _record_s = (0.0, 1.0)
    _dt_s, _peak_s, _count = 1e-3, 0.0, 0

    def views(self) -> list[View]:
        shown = {"blow and stack": (True, True), "blow": (True, False), "stack": (False, True)}
        return [View(name, partial(self._draw, *both), (Verdict, Stacked, Picks)) for name, both in shown.items()]

    def action_wiggles(self) -> None:
        self.traces = replace(self.traces, wiggles=not self.traces.wiggles)

    def action_gain(self, step: int) -> None:
        gain_db = self.traces.gain_db + GAIN_STEP_DB * step
        self.traces = replace(self.traces, gain_db=min(max(gain_db, -2 * GAIN_STEP_DB), MOST_GAIN_DB))

    def action_band(self) -> None:
        index = BANDS_HZ.index(self.traces.band_hz) if self.traces.band_hz in BANDS_HZ else -1
        self.traces = replace(self.traces, band_hz=BANDS_HZ[(index + 1) % len(BANDS_HZ)])

    def action_type_band(self) -> None:
        def choose(text: str) -> None:
            low, high = parse_numbers(text.replace("-", " "), 2, 2, "15 80")
            if not 0 <= low < high <= 1e6:
                raise GroundrollError("Give the lower frequency first, then the higher.")
            self.traces = replace(self.traces, band_hz=(low, high))
            self.redraw()

        self.dashboard.ask("Which band should pass? Give its lowest and highest frequency in Hz.", "", choose)

    def action_balance(self) -> None:
        choices = get_args(Balance)
        self.traces = replace(self.traces, balance=choices[(choices.index(self.traces.balance) + 1) % len(choices)])

    def action_zoom(self, step: int) -> None:
        """The selected channel's strongest swing keeps its place on the screen."""
        start_s, end_s = self._window_s
        length_s = max((end_s - start_s) / 2**step, LEAST_SAMPLES * self._dt_s)
        fixed_s = self._peak_s if start_s <= self._peak_s <= end_s else (start_s + end_s) / 2
        self._look_at(fixed_s - (fixed_s - start_s) * length_s / (end_s - start_s), length_s)

    def action_pan(self, step: int) -> None:
        start_s, end_s = self._window_s
        self._look_at(start_s + step * (end_s - start_s) / 4, end_s - start_s)

    def action_detail(self, step: int) -> None:
        traces = max(round((self.traces.traces or self._count) / 2**step), LEAST_TRACES)
        self.traces = replace(self.traces, traces=traces if traces < self._count else None)

    def action_picks(self) -> None:
        self.with_picks = not self.with_picks

    def action_frequency(self, step: int) -> None:
        self.with_picks = True
        self.selection.frequency.step(step)

    def action_reset(self) -> None:
        self.traces = Display(wiggles=self.traces.wiggles)

    def _look_at(self, start_s: float, length_s: float) -> None:
        first_s, last_s = self._record_s
        length_s = min(length_s, last_s - first_s)
        start_s = min(max(start_s, first_s), last_s - length_s)
        self._window_s = start_s, start_s + length_s
        self.traces = replace(self.traces, window_s=self._window_s)

    def _draw(self, with_blow: bool, with_stack: bool, canvas: Canvas, scene: Scene) -> None:
        gather, blow = scene.gather, scene.blow
        if gather is None or blow is None:
            canvas.notice(scene.why_no_gather)
            return
        self._window_s = self.traces.window_s or wave_window(scene.stack or gather)
        self._record_s, self._dt_s = (gather.t0_s, gather.end_s + gather.dt_s), gather.dt_s
        self._peak_s = gather.t0_s + gather.dt_s * int(np.abs(gather.samples[selected_row(scene, gather)]).argmax())
        self._count = len(gather.samples)
        pictures, caption = canvas.inset(1).split_rows(-1)
        # Side by side, the two share the stack's colour bar.
        first_columns = (pictures.width - 1 - BAR_COLUMNS * (not self.traces.wiggles)) // 2
        areas = pictures.split_columns(first_columns, gap=1) if with_blow and with_stack else (pictures, pictures)
        if with_blow:
            self._draw_one(areas[0], scene, gather, f"{blow.key} {outcome(blow, scene.verdict)[0]}".rstrip(" …"), True)
        if with_stack and scene.stack and not scene.concealed:
            self._draw_one(areas[-1], scene, scene.stack, f"stack of {scene.stack.blows}", False)
        elif with_stack:
            others = sum(other.setup == blow.setup for other in scene.blows)
            areas[-1].notice(f"No stack to show from the {counted(others, 'record')} at this point.")
        caption.write_right(0, self.traces.summary(), canvas.look.faint)
        caption.write(0, 0, describe_channel(scene, gather) + "  ", bold=True)

    def _draw_one(self, canvas: Canvas, scene: Scene, gather: Gather, title: str, is_blow: bool) -> None:
        area, strip = canvas.split_rows(-1)
        display = replace(self.traces, window_s=self._window_s)
        show_bar = not is_blow or self.view.name == "blow"
        plot, rows = draw_gather(area, title, gather, display, selected_row(scene, gather), show_bar)
        attach_cursor(plot, scene, gather.channels[rows])
        if is_blow:
            is_thinned = len(rows) > 1 and rows[1] - rows[0] > 1
            strip.write(0, 0, "ok?", canvas.look.faint)
            draw_health(plot.under(strip), scene, gather.channels if is_thinned else gather.channels[rows], len(rows))
        if self.with_picks:
            late_s = (scene.verdict.late_s or 0.0) if is_blow and scene.verdict else 0.0
            plot.legend([(draw_picks(plot, scene, gather.channels[rows], late_s), None)])


def draw_picks(plot: Plot, scene: Scene, channels: Array, late_s: float = 0.0) -> str:
    """Mark the group arrivals on a plot of these channels. Returns words for a legend."""
    picks = scene.results.get(Picks, scene.blow.setup) if scene.blow else None
    if picks is None or not len(picks.arrays.get("frequencies_hz", ())):
        return "no picks"
    frequencies = picks.arrays["frequencies_hz"]
    index = scene.frequency_among(frequencies)
    _, places, picked = np.intersect1d(channels, picks.arrays["channels"], return_indices=True)
    times_ms = 1e3 * (picks.arrays["arrival_s"][index, picked] + late_s)
    plot.picks(places, times_ms, picks.arrays["status"][index, picked] == 0)
    return f"picks at {frequencies[index]:g} Hz"
