"""Group velocity: maps of an area, or sections along a line."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ....analysis.arrays import Array
from ....stream.messages.group_maps import GroupMap
from ....stream.results import Results
from ..catalogue import Choice
from . import style

MOST_MAPS = 6
# A frequency with a smaller share of the best one's picks makes a poor example.
WELL_PICKED = 0.25


def coverage(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _arrays(results)):
        return None
    rays = np.where(arrays["rays"] > 0, arrays["rays"], np.nan)
    if _is_line(arrays):
        return _section(arrays, "Paths through each cell", values=rays, limits=style.usual_range(rays, from_zero=True))
    index = _frequencies(arrays, choice)[0] if choice.frequency_hz else int(arrays["picks"].argmax())
    figure, (paths, counts) = style.map_panels(2, arrays["x"], arrays["y"])
    used = arrays["paths"][arrays["path_used"][index].astype(bool)].reshape(-1, 2, 2)
    opacity = float(np.clip(150 / max(len(used), 1), 0.12, 0.8))
    paths.add_collection(LineCollection(list(used), colors=style.BLUE, linewidths=0.35, alpha=opacity))
    share = f"{len(used)} of {arrays['picks'][index]:.0f}" if len(used) < arrays["picks"][index] else len(used)
    paths.set_title(f"{share} paths at {arrays['frequencies_hz'][index]:.3g} Hz")
    _stations(paths, arrays)
    style.map_series([counts], arrays["x"][0], arrays["y"][:, 0], "Paths", rays[[index]])
    _stations(counts, arrays)
    counts.set_title("Paths through each cell")
    return figure


def group_map(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _arrays(results)):
        return None
    if _is_line(arrays):
        return _section(arrays, "Group velocity (m/s)", arrays["velocity"])
    chosen = _frequencies(arrays, choice)
    return _maps(arrays, chosen, "Group velocity (m/s)", values=arrays["velocity"][chosen])


def group_sigma(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _arrays(results)):
        return None
    if _is_line(arrays):
        return _section(arrays, "Uncertainty (%)", **style.in_percent(arrays["sigma"], arrays["velocity"]))
    chosen = _frequencies(arrays, choice)
    return _maps(
        arrays, chosen, "Uncertainty (%)", **style.in_percent(arrays["sigma"][chosen], arrays["velocity"][chosen])
    )


def group_curve(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _arrays(results)):
        return None
    figure, (curve, picks) = style.panels(2.2, columns=2, sharex=True)
    hz = arrays["frequencies_hz"]
    curve.errorbar(hz, arrays["mean_velocity"], arrays["mean_sigma"], fmt="o-", ms=3, color=style.BLUE, lw=0.8)
    curve.set(xlabel="Frequency (Hz)", ylabel="Group velocity (m/s)")
    picks.plot(hz, arrays["picks"], "o-", ms=3, color=style.INK, lw=0.8)
    picks.set(xlabel="Frequency (Hz)", ylabel="Accepted group times", ylim=(0, None))
    style.log_axis(curve, "x", hz)
    return figure


def _arrays(results: Results) -> Mapping[str, Array] | None:
    message = results.get(GroupMap)
    has_values = message and message.arrays and np.isfinite(message.arrays["velocity"]).any()
    return message.arrays if message and has_values else None


def _is_line(arrays: Mapping[str, Array]) -> bool:
    return len(arrays["x"]) == 1


def _frequencies(arrays: Mapping[str, Array], choice: Choice) -> list[int]:
    if choice.frequency_hz:
        return [int(np.abs(arrays["frequencies_hz"] - choice.frequency_hz).argmin())]
    picked = np.flatnonzero(arrays["picks"] >= WELL_PICKED * arrays["picks"].max())
    return [int(index) for index in style.evenly(picked, MOST_MAPS)]


def _maps(arrays: Mapping[str, Array], chosen: list[int], label: str, **look: Any) -> Figure:
    figure, axes = style.map_panels(len(chosen), arrays["x"], arrays["y"])
    style.map_series(axes, arrays["x"][0], arrays["y"][:, 0], label, **look)
    for index, ax in zip(chosen, axes, strict=True):
        ax.set_title(f"{arrays['frequencies_hz'][index]:.3g} Hz")
        _stations(ax, arrays)
    return figure


def _section(arrays: Mapping[str, Array], label: str, values: Array, **look: Any) -> Figure:
    figure, (ax,) = style.panels(2.3)
    place = style.line_axis(arrays["x"][0], arrays["y"][0], arrays["along_m"])
    style.frequency_section(ax, place, arrays["frequencies_hz"], values[:, 0], label, **look)
    return figure


def _stations(ax: Axes, arrays: Mapping[str, Array]) -> None:
    ax.plot(*arrays["receivers"][:, :2].T, "v", ms=2.2, mfc=style.INK, mec="white", mew=0.25)
    ax.plot(*arrays["sources"][:, :2].T, "o", ms=2.2, mfc="white", mec=style.INK, mew=0.4)
