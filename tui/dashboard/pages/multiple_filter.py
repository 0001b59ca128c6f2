"""The multiple-filter panel, with the group times picked from it."""

from typing import ClassVar

import numpy as np
from textual.binding import BindingType

from ....analysis.arrays import Array
from ....analysis.gather import Gather
from ....stream.message import Message
from ....stream.messages.gathers import Stacked
from ....stream.messages.group_maps import STATUS, Picks
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.gathers import Display, channel_axis, rows_in_view, wave_window
from ..drawing.plot import Plot
from ..page import ChannelPage, View, pair
from ..scene import Scene
from .channels import attach_cursor, selected_row
from .traces import draw_picks

# Shown until there are picks, which bring their own frequencies.
USUAL_HZ = np.geomspace(8, 80, 21).round(1)
MOST_BANDS = 48
_ENVELOPE = ColourBar(Axis("of peak", 0, 1))


class FilterPage(ChannelPage):
    """The stack, passed through narrow bands. The bright ridge is the surface wave's arrival, and its time gives the
    group velocity. On the left is one channel at every frequency; on the right, one frequency on every channel.

    ● is an accepted pick and × a refused one; the line below says why.
    """

    NAME = "Filter"
    BINDINGS: ClassVar[list[BindingType]] = [
        *pair("down,left_square_bracket", "up,right_square_bracket", "frequency", "frequency",
              "Lower or higher frequency"),
    ]  # fmt: skip

    def views(self) -> list[View]:
        return [View("panel", self._draw, (Stacked, Picks))]

    def action_frequency(self, step: int) -> None:
        self.selection.frequency.step(step)

    def _draw(self, canvas: Canvas, scene: Scene) -> None:
        stack = scene.stack
        if stack is None or scene.blow is None:
            self.wait_for(canvas, "the stack", "This point has no stack yet." if scene.blow else "No record yet.")
            return
        picks = scene.results.get(Picks, scene.blow.setup)
        picks = picks if picks and len(picks.arrays.get("frequencies_hz", ())) else None
        frequencies = picks.arrays["frequencies_hz"] if picks else USUAL_HZ[USUAL_HZ * stack.dt_s < 0.4]
        index = scene.frequency_among(frequencies)
        row = selected_row(scene, stack)
        y = Axis("ms", 1e3 * min(1.15 * wave_window(stack)[1], stack.end_s), 1e3 * max(stack.t0_s, 0))
        pictures, caption = canvas.inset(1).split_rows(-1)
        one, every = pictures.split_columns(round(0.42 * pictures.width), gap=1)
        _draw_channel(one, scene, stack.select(np.array([row])), picks, frequencies, y).point_at(frequencies[index])
        _draw_frequency(every, scene, stack, float(frequencies[index]), y)
        subject = f"Channel {stack.channels[row]} at {stack.offsets_m[row]:.1f} m, {frequencies[index]:g} Hz"
        caption.write(0, 0, f"{subject}: {_about_pick(picks, index, stack, row)}", bold=True)


def _envelopes(gather: Gather, frequencies_hz: Array, plot: Plot) -> tuple[Array, Array]:
    """The times of the plot's rows in ms, and (traces, frequencies, times) envelopes; NaN for a trace not in use."""
    from ....analysis.multiple_filter import envelopes

    times_ms = np.linspace(plot.y.end, plot.y.start, 2 * plot.inside.height + 2)
    return times_ms, np.where(gather.live[:, None, None], envelopes(gather, frequencies_hz, times_ms / 1e3), np.nan)


def _draw_channel(
    canvas: Canvas, scene: Scene, trace: Gather, picks: Message[Picks] | None, frequencies: Array, y: Axis
) -> Plot:
    x = Axis.of_cells("Hz", frequencies, log=True)
    plot = Plot(canvas, f"Channel {trace.channels[0]}", x, y, _ENVELOPE, show_bar=False)
    bands = np.geomspace(x.start, x.end, min(plot.inside.width, MOST_BANDS) + 1)
    times_ms, panel = _envelopes(trace, bands, plot)
    plot.image(panel[0].T, bands, times_ms)
    for column in np.flatnonzero(picks.arrays["channels"] == trace.channels[0]) if picks else ():
        assert picks is not None
        plot.picks(frequencies, 1e3 * picks.arrays["arrival_s"][:, column], picks.arrays["status"][:, column] == 0)
    plot.on_click(lambda frequency, _: scene.selection.frequency.go_to(frequency))
    return plot


def _draw_frequency(canvas: Canvas, scene: Scene, stack: Gather, frequency_hz: float, y: Axis) -> None:
    rows = rows_in_view(len(stack.samples), Plot.room(canvas, bar=True), Display(), selected_row(scene, stack))
    x = channel_axis(stack, rows)
    plot = Plot(canvas, f"{frequency_hz:g} Hz", x, y, _ENVELOPE, shape="columns")
    times_ms, panel = _envelopes(stack.select(rows), np.array([frequency_hz]), plot)
    plot.image(panel[:, 0].T, np.arange(len(rows)), times_ms)
    draw_picks(plot, scene, stack.channels[rows])
    attach_cursor(plot, scene, stack.channels[rows])


def _about_pick(picks: Message[Picks] | None, index: int, stack: Gather, row: int) -> str:
    columns = np.flatnonzero(picks.arrays["channels"] == stack.channels[row] if picks else [])
    if picks is None or not len(columns):
        return "not picked"
    status, time_s, sigma_s = (picks.arrays[name][index, columns[0]] for name in ("status", "time_s", "sigma_s"))
    if status:
        return f"refused, {STATUS[status]}"
    return f"{1e3 * time_s:.1f} ± {1e3 * sigma_s:.1f} ms, {stack.offsets_m[row] / time_s:.0f} m/s"
