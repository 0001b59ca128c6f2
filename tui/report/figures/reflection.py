"""Reflection sections and their velocities, the three methods side by side."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....analysis.arrays import Array
from ....stream.message import Message
from ....stream.messages.gathers import gather_of
from ....stream.messages.reflection import METHOD_TITLES, BruteStack, ReflectionSection, VirtualGather
from ....stream.reflection.picks import central_panel
from ....stream.results import Results
from ...missing import place_names
from ..catalogue import Choice
from . import style

Section: TypeAlias = Message[ReflectionSection]

AMPLITUDE, TIME, DEPTH = "Relative amplitude", "Two-way time (s)", "Depth (m)"
# Figures end this many times as far down as the last conventional pick.
BEYOND_LAST_PICK = 1.6


def brute_stack(results: Results, choice: Choice) -> Figure | None:
    if not (brute := results.get(BruteStack)) or not brute.arrays:
        return None
    figure, (fold, ax) = style.panels(3.8, rows=2, sharex=True, height_ratios=(1, 5))
    along, label = _along(brute.arrays)
    _fold(fold, brute.arrays)
    fold.set_ylabel("Fold")
    style.colour_bar(style.seismic(ax, along, brute.arrays["times_s"], brute.arrays["stack"]), ax, AMPLITUDE)
    ax.set(xlabel=label, ylabel=TIME)
    return figure


def sections(results: Results, choice: Choice) -> Figure | None:
    if not (found := _sections(results)):
        return None
    figure, axes = style.panels(4.0, 2, len(found), sharex=True, sharey="row", height_ratios=(1, 6))
    folds, images, rows = axes[: len(found)], axes[len(found) :], _rows(found, "times_s")
    for fold, arrays in _titled(folds, found, labelled=False):
        _fold(fold, arrays)
    for ax, section in zip(images, found, strict=True):
        along, label = _along(section.arrays)
        shown = style.seismic(ax, along, section.arrays["times_s"][rows], section.arrays["stack"][rows])
        ax.set_xlabel(label)
    folds[0].set(ylabel="Fold", ylim=(0, 1.1 * max(section.header.max_fold for section in found)))
    images[0].set_ylabel(TIME)
    style.colour_bar(shown, images, AMPLITUDE)
    return figure


def velocities(results: Results, choice: Choice) -> Figure | None:
    if not (found := _picked(results)):
        return None
    figure, axes = style.panels(4.6, 2, len(found), sharex=True, sharey=True)
    rows = _rows(found, "times_s")
    kinds = ("rms_velocity", "RMS velocity (m/s)"), ("interval_velocity", "Interval velocity (m/s)")
    for row, (name, label) in enumerate(kinds):
        images = axes[row * len(found) : (row + 1) * len(found)]
        limits = style.usual_range(np.array([section.arrays[name][rows] for section in found]))
        for ax, arrays in _titled(images, found):
            along = _along(arrays)[0]
            shown = style.field(ax, along, arrays["times_s"][rows], arrays[name][rows], limits)
            at = np.interp(arrays["panel_along_m"][arrays["picks"][:, 0].astype(int)], arrays["along_m"], along)
            ax.plot(at, arrays["picks"][:, 1], "o", ms=1.8, mfc="white", mec=style.INK, mew=0.3)
            ax.set(ylim=(arrays["times_s"][rows][-1], 0), **{"title" if row else "xlabel": ""})
        images[0].set_ylabel(TIME)
        style.colour_bar(shown, images, label)
    return figure


def migrated(results: Results, choice: Choice) -> Figure | None:
    if not (found := _sections(results)):
        return None
    figure, axes = style.panels(3.3, 1, len(found), sharex=True, sharey=True)
    deepest_m = found[0].arrays["depths_m"][_rows(found, "depths_m")][-1]
    for ax, arrays in _titled(axes, found):
        rows = arrays["depths_m"] <= deepest_m
        shown = style.seismic(ax, _along(arrays)[0], arrays["depths_m"][rows], arrays["migrated"][rows], 99.7)
    axes[0].set(ylabel=DEPTH, ylim=(deepest_m, 0))
    style.colour_bar(shown, axes, AMPLITUDE)
    return figure


def density(results: Results, choice: Choice) -> Figure | None:
    if not (found := [section for section in _sections(results) if "density" in section.arrays]):
        return None
    figure, axes = style.panels(2.8, 1, len(found), sharex=True, sharey=True)
    limits = style.usual_range(np.concatenate([section.arrays["density"].ravel() for section in found]))
    for ax, arrays in _titled(axes, found):
        shown = style.field(ax, _along(arrays)[0], arrays["depths_m"], arrays["density"], limits)
    axes[0].set(ylabel=DEPTH, ylim=(found[0].arrays["depths_m"][_rows(found, "depths_m")][-1], 0))
    style.colour_bar(shown, axes, "Density (kg/m³)")
    return figure


def semblance(results: Results, choice: Choice) -> Figure | None:
    place = place_names(results)
    if not (found := _sections(results)):
        return None
    figure, axes = style.panels(3.3, 1, len(found), sharex=True, sharey=True)
    first, rows = found[0].arrays, _rows(found, "times_s")
    middle = len(first["panel_x"]) // 2 if (central := central_panel(found[0])) is None else central
    at = choice.at or (first["panel_x"][middle], first["panel_y"][middle])
    for ax, arrays in _titled(axes, found):
        panel, trial = style.nearest(arrays["panel_x"], arrays["panel_y"], at), arrays["trial_velocities"]
        shown = style.field(ax, trial, arrays["times_s"][rows], arrays["semblance"][panel, rows], (0, 1), "lajolla")
        column = np.abs(arrays["along_m"] - arrays["panel_along_m"][panel]).argmin()
        ax.plot(arrays["rms_velocity"][rows, column], arrays["times_s"][rows], color=style.BLUE, lw=0.8)
        for _, time_s, velocity, coherence in arrays["picks"][arrays["picks"][:, 0] == panel]:
            ax.plot(velocity, time_s, "s" if np.isnan(coherence) else "o", ms=5, mfc="white", mec=style.BLUE)
        style.log_axis(ax, "x", trial, narrow=True)
        where = place((arrays["panel_x"][panel], arrays["panel_y"][panel]))
        ax.set(xlabel="RMS velocity (m/s)", title=f"{ax.get_title()}\nat {where}")
    axes[0].set(ylabel=TIME, ylim=(first["times_s"][rows][-1], 0))
    style.colour_bar(shown, axes, "Semblance")
    return figure


def virtual_gathers(results: Results, choice: Choice) -> Figure | None:
    place = place_names(results)
    headers, layout = [header for _, header in sorted(results.headers(VirtualGather).items())], results.layout()
    if not headers or layout is None:
        return None
    x, y, _ = np.array([header.source for header in headers]).T
    chosen = [style.nearest(x, y, choice.at)] if choice.at else style.evenly(np.arange(len(headers)), 3).tolist()
    figure, axes = style.panels(3.0, 1, len(chosen), sharey=True)
    for ax, index in zip(axes, chosen, strict=True):
        if not (message := results.get(VirtualGather, headers[index].key)):
            return None
        gather = gather_of(message)
        receivers = gather.geometry.receivers
        along, label = style.line_axis(receivers[:, 0], receivers[:, 1], layout.along(receivers))
        scaled = gather.samples / np.maximum(np.abs(gather.samples).max(axis=1, keepdims=True), 1e-30)
        shown = style.field(ax, along, gather.times_s, np.clip(2 * scaled.T, -1, 1), (-1, 1))
        shown.set_cmap("gray_r")
        ax.set(title=f"Source at {place(gather.geometry.source.tolist())}", xlabel=label, ylim=(gather.end_s, 0))
    axes[0].set_ylabel("Time (s)")
    style.colour_bar(shown, axes, AMPLITUDE)
    return figure


def _sections(results: Results) -> list[Section]:
    found = (results.get(ReflectionSection, method) for method in METHOD_TITLES)
    return [section for section in found if section and section.arrays]


def _picked(results: Results) -> list[Section]:
    """The sections, unless none has a velocity of its own to show."""
    found = _sections(results)
    return found if any(len(section.arrays["picks"]) for section in found) else []


def _titled(
    axes: list[Axes], found: list[Section], labelled: bool = True
) -> Iterator[tuple[Axes, Mapping[str, Array]]]:
    for ax, section in zip(axes, found, strict=True):
        ax.set(title=section.header.title, xlabel=_along(section.arrays)[1] if labelled else "")
        yield ax, section.arrays


def _along(arrays: Mapping[str, Array]) -> tuple[Array, str]:
    return style.line_axis(arrays["x"], arrays["y"], arrays["along_m"])


def _fold(ax: Axes, arrays: Mapping[str, Array]) -> None:
    ax.fill_between(_along(arrays)[0], arrays["fold"], step="mid", color=style.BLUE, alpha=0.6, lw=0)
    ax.set_ymargin(0)


def _rows(found: list[Section], axis: str) -> slice:
    """The times or depths worth showing."""
    arrays = found[0].arrays
    if not len(arrays["picks"]):
        return slice(None)
    _, time_s, velocity, _ = arrays["picks"].T
    last = time_s.max() if axis == "times_s" else (time_s * velocity / 2).max()
    return slice(max(int(np.searchsorted(arrays[axis], BEYOND_LAST_PICK * last)), len(arrays[axis]) // 3, 2))
