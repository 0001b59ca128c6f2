"""A gather as an image or as wiggles. Each trace keeps whole columns: blending neighbours would hide a faulty one."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import Gather
from .axes import Axis, ColourBar
from .canvas import Canvas
from .plot import Plot, owners

Balance: TypeAlias = Literal["each trace", "AGC", "true amplitude"]

WIGGLE_COLUMNS = 3
# A trace is never raised to more than this many times its neighbours' gain, so a dead one looks dead.
MOST_BOOST = 8.0
_FILTER_ORDER = 4
_AGC_WINDOWS = 6


@dataclass(frozen=True)
class Display:
    """How traces are shown. `window_s` None follows the waves; `traces` None shows as many as fit."""

    wiggles: bool = False
    gain_db: int = 0
    balance: Balance = "each trace"
    band_hz: tuple[float, float] | None = None
    window_s: tuple[float, float] | None = None
    traces: int | None = None

    def summary(self) -> str:
        band = f"{self.band_hz[0]:g}-{self.band_hz[1]:g} Hz" if self.band_hz else "unfiltered"
        return f"gain {self.gain_db:+d} dB, {self.balance}, {band}"


def wave_window(gather: Gather) -> tuple[float, float]:
    """From just before the trigger until the waves have passed most traces, rounded so that it seldom changes."""
    sample = gather.select(np.unique(np.linspace(0, len(gather.samples) - 1, 32).astype(int))).between(0.0)
    if sample.samples.shape[1] < 16:
        return gather.t0_s, gather.end_s + gather.dt_s
    power = np.square(_centred(sample.samples), dtype=float)
    blocks = power[:, : power.shape[1] // 8 * 8].reshape(len(power), 8, -1).mean(axis=2)
    energy = np.cumsum(np.maximum(power - 4 * blocks.min(axis=1, keepdims=True), 0), axis=1)
    passed = np.percentile((energy < 0.9 * energy[:, -1:]).sum(axis=1), 95)
    end_s = 1.3 * (sample.t0_s + max(passed, 16) * gather.dt_s)
    end_s = min(2 ** (math.ceil(2 * math.log2(end_s)) / 2) * 0.8, gather.end_s)
    return max(gather.t0_s, -0.08 * end_s), end_s


def rows_in_view(count: int, columns: int, display: Display, selected: int) -> Array:
    """The traces that fit: those round the selected one, or in an image that is not zoomed every so many."""
    fitting = max(columns // (WIGGLE_COLUMNS if display.wiggles else 1), 1)
    if display.traces is None and not display.wiggles:
        step = math.ceil(count / fitting)
        return np.arange(selected % step, count, step)
    shown = min(fitting, display.traces or count, count)
    first = min(max(selected - shown // 2, 0), count - shown)
    return np.arange(first, first + shown)


def channel_axis(gather: Gather, rows: Array) -> Axis:
    step = rows[1] - rows[0] if len(rows) > 1 else 1
    return Axis.of_names("channel" if step == 1 else f"ch., 1 in {step}", gather.channels[rows])


def draw_gather(
    canvas: Canvas, title: str, gather: Gather, display: Display, selected: int, show_bar: bool = True
) -> tuple[Plot, Array]:
    """Returns the plot, whose x counts the traces shown, and which rows of the gather those are."""
    rows = rows_in_view(len(gather.samples), Plot.room(canvas, bar=show_bar and not display.wiggles), display, selected)
    start_s, end_s = display.window_s or wave_window(gather)
    plot = Plot(
        canvas,
        title,
        channel_axis(gather, rows),
        Axis("ms", 1e3 * end_s, 1e3 * start_s),
        None if display.wiggles else ColourBar(Axis("of peak", -1, 1), "signed"),
        shape="columns",
        show_bar=show_bar,
    )
    if plot.inside.width >= len(rows) and plot.inside.height:
        shown = _filtered(gather.select(rows), display.band_hz)
        edges_s = np.linspace(start_s, end_s, (4 if display.wiggles else 2) * plot.inside.height + 1)
        low, high = _balanced(*_extremes(shown, edges_s), shown.live, display)
        (_draw_wiggles if display.wiggles else _draw_image)(plot, low, high)
    return plot, rows


def _draw_image(plot: Plot, low: Array, high: Array) -> None:
    strongest = np.where(high >= -low, high, low)
    plot.pixels(strongest.T[:, owners(plot.inside.width, len(low))])


def _draw_wiggles(plot: Plot, low: Array, high: Array) -> None:
    """Peaks to the right are filled, as on a paper record."""
    lane = 2 * plot.inside.width // len(low)
    reach = (lane - 1) // 2 + (lane < 8) * 0.4
    before_low, before_high = (np.hstack([values[:, :1], values[:, :-1]]) for values in (low, high))
    left = np.round(reach * np.clip(np.minimum(np.fmin(low, before_high), 0), -1, 1))
    right = np.round(reach * np.clip(np.fmax(high, before_low), -1, 1))
    trace = owners(2 * plot.inside.width, len(low))
    dots = (np.arange(len(trace)) - np.searchsorted(trace, trace) - (lane - 1) // 2)[:, None]
    plot.inside.dots(((dots >= left[trace]) & (dots <= right[trace]) & ~np.isnan(low[trace])).T)


def _centred(samples: Array) -> Array:
    finite = np.nan_to_num(samples, posinf=0, neginf=0)
    centred: Array = finite - finite.mean(axis=1, keepdims=True)
    return centred


def _filtered(gather: Gather, band_hz: tuple[float, float] | None) -> Gather:
    samples = _centred(gather.samples)
    if band_hz:
        size = 2 ** math.ceil(math.log2(1.25 * samples.shape[1]))
        frequencies = np.maximum(np.fft.rfftfreq(size, gather.dt_s), 1e-6)
        skirts = [1 + ratio ** (2 * _FILTER_ORDER) for ratio in (band_hz[0] / frequencies, frequencies / band_hz[1])]
        gain = (1 / (skirts[0] * skirts[1])).astype(np.float32)
        samples = np.fft.irfft(np.fft.rfft(samples, size) * gain, size)[:, : samples.shape[1]]
    return gather.replace(samples=samples)


def _extremes(gather: Gather, edges_s: Array) -> tuple[Array, Array]:
    """The least and greatest sample of each trace between the edges; NaN outside the record."""
    count = gather.samples.shape[1]
    edges = np.round((edges_s - gather.t0_s) / gather.dt_s).astype(int)
    starts = np.clip(edges[:-1], 0, count - 1)
    samples = gather.samples[:, : max(edges[-1], starts[-1] + 1)]
    outside = (edges[1:] < 0) | (edges[:-1] >= count)
    low, high = (np.where(outside, np.nan, pick.reduceat(samples, starts, axis=1)) for pick in (np.minimum, np.maximum))
    return low, high


def _balanced(low: Array, high: Array, live: Array, display: Display) -> tuple[Array, Array]:
    size = np.nan_to_num(np.maximum(high, -low))
    peaks = size.max(axis=1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(peaks, 2, mode="reflect"), 5)
    scale = np.maximum(peaks, np.median(around, axis=1) / MOST_BOOST)[:, None]
    if display.balance == "true amplitude":
        scale = np.full_like(scale, peaks.max())
    elif display.balance == "AGC":
        bins = np.arange(size.shape[1])
        weights = np.exp(-np.square((bins[:, None] - bins) * 2 * _AGC_WINDOWS / len(bins)))
        scale = np.maximum(2 * size @ (weights / weights.sum(axis=0)), scale / 1e3)
    gain = 10 ** (display.gain_db / 20) / np.maximum(scale, 1e-30) * np.where(live, 1.0, np.nan)[:, None]
    return low * gain, high * gain
