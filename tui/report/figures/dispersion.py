"""Phase velocity: the dispersion image, curves, sections and two-station curves."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....analysis.arrays import Array
from ....stream.message import Message
from ....stream.messages.dispersion import (
    WHOLE,
    Curves,
    DispersionImage,
    MopaSection,
    PhaseSection,
    SectionHeader,
    TwoStationCurves,
)
from ....stream.results import Results
from ...missing import place_names
from ..catalogue import Choice
from . import style

MODE_MARKERS = "osD^v"
MOST_CURVES = 400


def dispersion(results: Results, choice: Choice) -> Figure | None:
    place = place_names(results)
    local = [header for key, header in sorted(results.headers(DispersionImage).items()) if key != WHOLE]
    key = WHOLE
    if choice.at and local:
        x, y = np.array([(header.x, header.y) for header in local]).T
        key = local[style.nearest(x, y, choice.at)].key
    if not (image := results.get(DispersionImage, key)) or not image.arrays["power"].size:
        return None
    figure, (ax,) = style.panels(3.6)
    header, hz, velocity = image.header, image.arrays["frequency_hz"], image.arrays["velocity"]
    shown = style.field(ax, hz, velocity, image.arrays["power"].T, (0, 1))
    style.colour_bar(shown, ax, "Relative power")
    for wavelength_m in (header.shortest_wavelength_m, header.longest_wavelength_m):
        ax.plot(hz, wavelength_m * hz, "--", color="white", lw=0.7)
    picks = picked.arrays if (picked := results.get(Curves, key)) else {}
    for mode in np.unique(picks.get("mode", [])).tolist():
        at_hz, picked_at, sigma = (picks[name][picks["mode"] == mode] for name in ("frequency_hz", "velocity", "sigma"))
        marker, label = MODE_MARKERS[mode % len(MODE_MARKERS)], f"Mode {mode}" if mode else "Fundamental"
        ax.errorbar(
            at_hz,
            picked_at,
            sigma,
            fmt=marker,
            ms=3,
            mfc="white",
            mew=0.6,
            color=style.INK,
            elinewidth=0.6,
            label=label,
        )
    top_hz, top = hz[-1], velocity[-1]
    if len(picks.get("mode", ())):
        ax.legend(loc="upper right", frameon=True, framealpha=0.9)
        top_hz, top = min(top_hz, 1.8 * picks["frequency_hz"].max()), min(top, 1.6 * picks["velocity"].max())
    where = "the whole spread" if key == WHOLE else f"a {header.length_m:.3g} m window at {place((header.x, header.y))}"
    ax.set(title=f"{header.wave.title()} waves, {where}", xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    style.log_axis(ax, "x", hz)
    ax.set(xlim=(hz[0], top_hz), ylim=(velocity[0], top))
    return figure


def curves(results: Results, choice: Choice) -> Figure | None:
    picked = {message.header.key: _stretches(message.arrays) for message in results.messages(Curves)}
    whole = picked.pop(WHOLE, [])
    local = [stretch for stretches in picked.values() for stretch in stretches]
    if not (whole or local):
        return None
    figure, (by_frequency, by_wavelength) = style.panels(2.9, columns=2)
    looks = (local, style.SKY, 0.6, f"{len(picked)} windows"), (whole, style.INK, 1.4, "Whole spread")
    for stretches, shade, width, label in looks:
        for index, (hz, velocity) in enumerate(stretches):
            by_frequency.plot(hz, velocity, color=shade, lw=width, label=None if index else label)
            by_wavelength.plot(velocity, velocity / hz, color=shade, lw=width)
    hz, velocity = np.hstack(whole + local)
    by_frequency.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)")
    by_wavelength.set(xlabel="Phase velocity (m/s)", ylabel="Wavelength (m)")
    style.log_axis(by_frequency, "x", hz)
    style.log_axis(by_wavelength, "y", velocity / hz)
    by_wavelength.invert_yaxis()
    by_frequency.legend()
    return figure


def phase_section(results: Results, choice: Choice) -> Figure | None:
    return _section(results.get(PhaseSection))


def mopa_section(results: Results, choice: Choice) -> Figure | None:
    return _section(results.get(MopaSection))


def two_station(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _two_station_arrays(results)):
        return None
    figure = Figure(figsize=(style.WIDTH_IN, 2.9))
    ax, rose = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2, projection="polar")
    hz, paths = arrays["frequency_hz"], style.evenly(np.arange(len(arrays["velocity"])), MOST_CURVES)
    lines = LineCollection([np.column_stack([hz, arrays["velocity"][path]]) for path in paths], linewidths=0.4)
    lines.set(array=np.hypot(*(arrays["second"] - arrays["first"])[paths].T), cmap=style.colours("batlow"))
    ax.add_collection(lines)
    style.colour_bar(lines, ax, "Length of the path (m)")
    known_hz = hz[np.isfinite(arrays["velocity"]).any(axis=0)]
    style.log_axis(ax, "x", known_hz)
    low, high = style.usual_range(arrays["velocity"])
    ax.set(xlabel="Frequency (Hz)", ylabel="Phase velocity (m/s)", title=f"{len(arrays['velocity'])} curves")
    ax.set(xlim=(known_hz[0] / 1.05, known_hz[-1] * 1.05), ylim=(0.85 * low, 1.15 * high))
    _rose(rose, arrays["azimuth_paths"])
    return figure


def two_station_coverage(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _two_station_arrays(results)) or not arrays["coverage"].any():
        return None
    x, y, bounds_m = arrays["coverage_x"], arrays["coverage_y"], arrays["coverage_wavelength_m"]
    names = [f"{short:.3g} to {long:.3g} m" for short, long in zip(bounds_m, bounds_m[1:], strict=False)]
    if min(len(x), len(y)) == 1:
        figure, (ax,) = style.panels(2.3)
        for name, band in zip(names, arrays["coverage"], strict=True):
            ax.step(x if len(y) == 1 else y, band.ravel(), where="mid", label=name)
        ax.set(xlabel="x (m)" if len(y) == 1 else "y (m)", ylabel="Paths through each cell")
        figure.legend(loc="outside right upper", title="Wavelength")
        return figure
    figure, axes = style.map_panels(len(names), x, y)
    style.map_series(axes, x, y, "Paths", np.where(arrays["coverage"] > 0, arrays["coverage"], np.nan))
    for ax, name in zip(axes, names, strict=True):
        ax.set_title(name)
    return figure


def _stretches(picks: Mapping[str, Array]) -> list[Array]:
    """The fundamental mode's unbroken stretches, each (2, picks): frequency and velocity."""
    points, branch = np.array([picks["frequency_hz"], picks["velocity"]]), picks["branch"]
    fundamental = picks["mode"] == 0
    return [points[:, fundamental & (branch == number)] for number in np.unique(branch[fundamental])]


def _section(message: Message[SectionHeader] | None) -> Figure | None:
    if message is None or not np.isfinite(message.arrays.get("velocity", np.nan)).any():
        return None
    arrays = message.arrays
    figure, (top, bottom) = style.panels(3.8, rows=2, sharex=True, height_ratios=(3, 2))
    along, hz = style.line_axis(arrays["x"], arrays["y"], arrays["along_m"]), arrays["frequency_hz"]
    style.frequency_section(top, along, hz, arrays["velocity"], "Phase velocity (m/s)")
    uncertainty = style.in_percent(arrays["sigma"], arrays["velocity"])
    style.frequency_section(bottom, along, hz, label="Uncertainty (%)", **uncertainty)
    top.set_xlabel("")
    return figure


def _two_station_arrays(results: Results) -> Mapping[str, Array] | None:
    message = results.get(TwoStationCurves)
    return message.arrays if message and np.isfinite(message.arrays.get("velocity", np.nan)).any() else None


def _rose(ax: Axes, paths: Array) -> None:
    """A path has no direction, so each is drawn both ways."""
    width = np.pi / len(paths)
    ax.bar(
        width * np.arange(2 * len(paths)), np.tile(paths, 2), width, align="edge", color=style.BLUE, ec="white", lw=0.4
    )
    ax.set(theta_zero_location="N", theta_direction=-1, title="Paths by azimuth from the y axis")
    ax.tick_params(labelsize=6.5)
    ax.yaxis.set_major_locator(MaxNLocator(3, integer=True))
