"""A dispersion image with its picks, and the crosshair with which the operator edits them."""

import math

import numpy as np

from ....analysis.arrays import Array
from ....analysis.errors import GroundrollError
from ....stream.message import Message
from ....stream.messages.dispersion import EVERY, Curves, DispersionImage, MovePick, RelabelPicks, TrimPicks
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import Canvas
from ..drawing.plot import Plot
from ..scene import Cursor

MODES = 4
# The crosshair stops at the picks, and between them this often, which is the spacing of automatic picks.
STOPS_PER_OCTAVE = 16
ROOM = 1.7
_MODE_MARKS = "●123456789"
_SAME_HZ = 1e-6


class PickEditor:
    """Remembers the window last drawn, so that an edit is about what the operator saw."""

    def __init__(self) -> None:
        self.mode = 0
        self.everywhere = False
        self.zoomed = True
        self._frequency = Cursor()
        self._aimed: float | None = None
        self._window = ""
        self._picks: dict[str, Array] = {}
        self._velocities = Axis("m/s", 0, 1)
        self._rows = 1

    def draw(self, canvas: Canvas, title: str, image: Message[DispersionImage], curves: Message[Curves] | None) -> None:
        frequencies, velocities = image.arrays["frequency_hz"], image.arrays["velocity"]
        self._window = image.header.key
        names = ("mode", "frequency_hz", "velocity", "sigma", "branch")
        self._picks = {name: curves.arrays[name] if curves else np.empty(0) for name in names}
        across, self._velocities = self._axes(frequencies, velocities)
        area, caption = canvas.split_rows(-1)
        plot = Plot(area, title, across, self._velocities, ColourBar(Axis("power", 0, 1)))
        self._rows = plot.inside.height
        plot.image(image.arrays["power"].T, frequencies, velocities)
        for wavelength_m in (image.header.shortest_wavelength_m, image.header.longest_wavelength_m):
            dotted = np.geomspace(across.start, across.end, plot.inside.width // 2 + 1)
            plot.marks(dotted, dotted * wavelength_m, "·")
        self._draw_picks(plot)
        self._offer_stops(frequencies[(frequencies >= across.start) & (frequencies <= across.end)])
        plot.flags(self._frequency.value, self._velocity(), "+", canvas.look.fills["bad"])
        plot.point_at(self._frequency.value or 0.0)
        plot.on_click(self._aim)
        caption.write(0, 0, self._caption(), bold=True)

    def step_frequency(self, step: int) -> None:
        before = self._velocity()
        self._frequency.step(step)
        self._aimed = None if self._pick() is not None else before

    def step_velocity(self, step: int) -> None:
        share = self._velocities.share(self._velocity()) + step / max(2 * self._rows, 50)
        self._aimed = float(self._velocities.value(np.clip(share, 0.001, 0.999)))

    def next_mode(self) -> None:
        self.mode, self._aimed = (self.mode + 1) % MODES, None

    def moved(self) -> MovePick:
        velocity = round(self._velocity(), 1)
        return MovePick(window=self._subject(), mode=self.mode, frequency_hz=self._hz(), velocity=velocity)

    def trimmed(self, side: int) -> TrimPicks:
        """Without the picks from the crosshair downwards (-1) or upwards (1), or the one under it (0)."""
        low, high = self._hz() if side >= 0 else None, self._hz() if side <= 0 else None
        frequencies = self._of_mode("frequency_hz")
        if not ((frequencies >= (low or 0)) & (frequencies <= (high or math.inf))).any() and not self.everywhere:
            raise GroundrollError(f"Mode {self.mode} has no pick there.")
        return TrimPicks(window=self._subject(), mode=self.mode, from_hz=low, to_hz=high)

    def relabelled(self, step: int) -> RelabelPicks:
        """The unbroken stretch under the crosshair as the next mode down or up."""
        pick = self._pick()
        if pick is None or self.mode + step < 0:
            raise GroundrollError(
                "Put the crosshair on a pick." if pick is None else "No mode is below the fundamental."
            )
        stretch = self._of_mode("frequency_hz")[self._of_mode("branch") == self._of_mode("branch")[pick]]
        low, high = float(stretch.min()), float(stretch.max())
        edit = RelabelPicks(window=self._subject(), mode=self.mode, new_mode=self.mode + step, from_hz=low, to_hz=high)
        self.mode += step
        return edit

    def _axes(self, frequencies: Array, velocities: Array) -> tuple[Axis, Axis]:
        """Zoomed, they end a little beyond the picks, so that faster waves do not squeeze those into a corner."""
        across, top = Axis.of_cells("Hz", frequencies, log=True), velocities[-1]
        if self.zoomed and len(self._picks["velocity"]):
            picked = self._picks["frequency_hz"]
            low, high = max(across.start, picked.min() / ROOM), min(across.end, picked.max() * ROOM)
            across = Axis("Hz", low, high, log=True) if high > low else across
            top = np.clip(self._picks["velocity"].max() * ROOM, ROOM * velocities[0], top)
        return across, Axis("m/s", velocities[0], top)

    def _subject(self) -> str:
        return EVERY if self.everywhere else self._window

    def _hz(self) -> float:
        if self._frequency.value is None:
            raise GroundrollError("There is no image to pick yet.")
        return self._frequency.value

    def _of_mode(self, name: str) -> Array:
        return self._picks[name][self._picks["mode"] == self.mode] if self._picks else np.empty(0)

    def _pick(self) -> int | None:
        """Which of the mode's picks has the crosshair's frequency."""
        same = np.flatnonzero(np.abs(self._of_mode("frequency_hz") - (self._frequency.value or 0.0)) < _SAME_HZ)
        return int(same[0]) if len(same) else None

    def _velocity(self) -> float:
        if self._aimed is not None:
            return float(np.clip(self._aimed, self._velocities.start, self._velocities.end))
        if len(frequencies := self._of_mode("frequency_hz")):
            return float(np.interp(self._frequency.value or 0.0, frequencies, self._of_mode("velocity")))
        return float(self._velocities.value(0.5))

    def _aim(self, frequency_hz: float, velocity: float) -> None:
        self._frequency.go_to(frequency_hz)
        self._aimed = velocity

    def _offer_stops(self, frequencies: Array) -> None:
        low, high = STOPS_PER_OCTAVE * np.log2(frequencies[[0, -1]])
        steps, picked = np.arange(np.ceil(low), np.floor(high) + 1), self._of_mode("frequency_hz")
        is_free = np.abs(steps[:, None] - STOPS_PER_OCTAVE * np.log2(picked)).min(axis=1, initial=1) > 0.5
        stops = np.sort(np.r_[2 ** (steps[is_free] / STOPS_PER_OCTAVE), picked])
        usual = np.searchsorted(stops, picked[len(picked) // 2]) if len(picked) else len(stops) // 2
        self._frequency.among(stops, usual=int(usual))

    def _draw_picks(self, plot: Plot) -> None:
        frequencies, velocities, sigmas = (self._picks[name] for name in ("frequency_hz", "velocity", "sigma"))
        plot.segments(frequencies, velocities - sigmas, frequencies, velocities + sigmas, every=2)
        for mode in np.unique(self._picks["mode"]).astype(int):
            own = self._picks["mode"] == mode
            plot.marks(frequencies[own], velocities[own], _MODE_MARKS[min(mode, len(_MODE_MARKS) - 1)])

    def _caption(self) -> str:
        pick, frequency_hz = self._pick(), self._hz()
        state = "no pick"
        if pick is not None:
            state = f"pick {self._of_mode('velocity')[pick]:.0f} ± {self._of_mode('sigma')[pick]:.0f} m/s"
        scope = "  EDITING EVERY WINDOW" if self.everywhere else ""
        return f"+ {frequency_hz:.1f} Hz, {self._velocity():.0f} m/s.  Mode {self.mode}: {state}.{scope}"
