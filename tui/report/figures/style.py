"""The look of every figure, and the kinds of panel that several share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ....analysis.arrays import Array
from ...colours import Palette, table

# The text width of A4 and of Letter, so that type prints at its true size.
WIDTH_IN = 7.2
MAPS_ACROSS = 3
# A colour scale spans at least this share of its values, so that uniform ground looks uniform.
LEAST_SPAN = 0.1
INK, UNKNOWN = "#1b1f23", "#dcdcdc"
# Okabe and Ito's colours, which differ for every kind of colour vision.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, YELLOW = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.1,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,
    "pdf.fonttype": 42,
}


def colours(palette: Palette) -> ListedColormap:
    return ListedColormap(table(palette, 256) / 255)


def panels(height_in: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH_IN, height_in))
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def map_panels(count: int, x: Array, y: Array) -> tuple[Figure, list[Axes]]:
    """Maps at true scale, as high as their shape needs."""
    columns = min(count, MAPS_ACROSS)
    rows = -(-count // columns)
    shape = np.clip((np.ptp(y) + 1) / (np.ptp(x) + 1), 0.3, 1.5)
    height_in = min((WIDTH_IN / columns - (0.75 if columns > 1 else 2.0)) * shape, 3.4) + 0.35
    figure, axes = panels(rows * height_in + 0.5, rows, columns, sharex=True, sharey=True)
    for index, ax in enumerate(axes[:count]):
        _as_map(ax, crowded=columns > 1 and np.abs(x).max() >= 1e4)
        ax.set(xlabel="x (m)" if index + columns >= count else "", ylabel="" if index % columns else "y (m)")
        ax.tick_params(labelbottom=index + columns >= count)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _as_map(ax: Axes, crowded: bool) -> None:
    """Map coordinates are written out in full, so there is room for fewer of them."""
    ax.set_aspect("equal")
    ax.xaxis.set_major_locator(MaxNLocator(2 if crowded else 4, steps=[1, 2, 4, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 4, 5, 10]))


def line_axis(x: Array, y: Array, along_m: Array) -> tuple[Array, str]:
    """The user's own x where the line runs along it, else the distance along the line."""
    if np.ptp(y) <= 1e-3 * np.ptp(x):
        return x, "x (m)"
    return along_m, "Distance along the line (m)"


def log_axis(ax: Axes, which: str, values: Array, narrow: bool = False) -> None:
    """A logarithmic axis with plain numbers; fewer of them on a `narrow` panel."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    steps = (1, 2, 5) if np.max(values) > 12 * np.min(values) else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=(1, 3) if narrow else steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def usual_range(values: Array, from_zero: bool = False) -> tuple[float, float]:
    """Colour limits that a few wild values do not stretch."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, (1, 99)) if known.size else (0.0, 1.0)
    if from_zero:
        return 0.0, float(high) or 1.0
    spare = max((LEAST_SPAN * abs(high) or 1.0) - (high - low), 0) / 2
    return float(low - spare), float(high + spare)


def edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.array([centres[0] - 0.5, centres[0] + 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def field(
    ax: Axes,
    x: Array,
    y: Array,
    values: Array,
    limits: tuple[float, float] | None = None,
    palette: Palette = "batlow",
    surface: Array | None = None,
) -> ScalarMappable:
    """Values (y, x) in colour, on grey where they are unknown. With a `surface` for each x, y is depth below it."""
    across, down = np.meshgrid(edges(x), edges(y))
    if surface is not None:
        down = np.interp(edges(x), x, surface) - np.maximum(down, 0)
    low, high = limits or usual_range(values)
    ax.set_facecolor(UNKNOWN)
    shown = np.ma.masked_invalid(np.asarray(values, float))
    return ax.pcolormesh(across, down, shown, cmap=colours(palette), vmin=low, vmax=high, rasterized=True)


def seismic(ax: Axes, x: Array, down: Array, values: Array, clip_percent: float = 99.0) -> ScalarMappable:
    """Signed amplitudes (down, x) on regular axes, in grey, as shares of a high percentile."""
    live = np.abs(values[values != 0])
    scaled = values / (np.percentile(live, clip_percent) if live.size else 1.0)
    (left, right), (top, bottom) = edges(x)[[0, -1]], edges(down)[[0, -1]]
    extent = (left, right, bottom, top)
    return ax.imshow(scaled, "gray_r", vmin=-1, vmax=1, extent=extent, aspect="auto", interpolation="bilinear")


def colour_bar(shown: ScalarMappable, axes: Axes | Sequence[Axes], label: str, **options: Any) -> None:
    """Beside one panel and exactly as high, or beside several."""
    if isinstance(axes, Axes):
        options |= {"cax": axes.inset_axes((1.03, 0.0, 0.05 if axes.get_aspect() == 1 else 0.025, 1.0))}
        bar = axes.figure.colorbar(shown, label=label, **options)
    else:
        bar = axes[0].figure.colorbar(shown, ax=list(axes), label=label, aspect=30, pad=0.015, **options)
    bar.outline.set_linewidth(0.4)


def frequency_section(ax: Axes, place: tuple[Array, str], hz: Array, values: Array, label: str, **look: Any) -> None:
    """Values (frequencies, places) along a line, with the low frequencies, which see deepest, at the bottom."""
    colour_bar(field(ax, place[0], hz, values, **look), ax, label)
    ax.set(xlabel=place[1], ylabel="Frequency (Hz)")
    if known := hz[np.isfinite(values).any(axis=1)].tolist():
        log_axis(ax, "y", np.array(known))
        ax.set_ylim(known[0] / 1.06, known[-1] * 1.06)


def in_percent(sigma: Array, velocity: Array) -> dict[str, Any]:
    """The values and look of a panel of uncertainty."""
    percent = 100 * sigma / velocity
    low, high = usual_range(percent)
    return {"values": percent, "limits": (low / 2, 1.2 * high), "palette": "lajolla"}


def map_series(axes: Sequence[Axes], x: Array, y: Array, label: str, values: Array, **look: Any) -> None:
    """A map in each panel. With `limits` they share a colour bar; else each has its own, labelled once a row."""
    for index, (ax, one) in enumerate(zip(axes, values, strict=True), 1):
        shown = field(ax, x, y, one, **look)
        if "limits" not in look or len(axes) == 1:
            colour_bar(shown, ax, label if index % MAPS_ACROSS == 0 or index == len(axes) else "")
    if "limits" in look and len(axes) > 1:
        colour_bar(shown, axes, label)


def evenly(indices: Array, most: int) -> Array:
    """Up to `most` of the indices, spread from the first to the last."""
    chosen: Array = indices[np.round(np.linspace(0, len(indices) - 1, min(most, len(indices)))).astype(int)]
    return chosen


def nearest(x: Array, y: Array, at: Sequence[float]) -> int:
    """The flat index of the place nearest to an x, or an x and y."""
    return int(np.hypot(x - at[0], y - at[1] if len(at) > 1 else 0).argmin())
