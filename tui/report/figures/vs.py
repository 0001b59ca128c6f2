"""Shear-wave velocity: sections, slices, profiles, Vs30, and the fit to the curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....analysis.arrays import Array
from ....stream.messages.vs import VsCheckerboard, VsComparison, VsFit, newest_model
from ....stream.results import Results
from ...missing import place_names
from ..catalogue import Choice
from . import style

MOST_SLICES = 6
MOST_FITS = 3
RESIDUAL_SIGMAS = 3.0


def vs(results: Results, choice: Choice) -> Figure | None:
    arrays = _varying(results)
    return _volume(arrays, choice, "Vs (m/s)", arrays["vs"]) if arrays else None


def vs_sigma(results: Results, choice: Choice) -> Figure | None:
    arrays = _varying(results)
    return (
        _volume(arrays, choice, "Uncertainty (%)", **style.in_percent(arrays["sigma"], arrays["vs"]))
        if arrays
        else None
    )


def vs_profile(results: Results, choice: Choice) -> Figure | None:
    place = place_names(results)
    if not (arrays := _model(results)):
        return None
    known = np.flatnonzero(np.isfinite(arrays["vs"]).any(axis=0))
    x, y, depth_m = arrays["x"].ravel()[known], arrays["y"].ravel()[known], arrays["depth_m"]
    chosen = style.nearest(x, y, choice.at or (x.mean(), y.mean()))
    columns = {name: arrays[name].reshape(len(depth_m), -1)[:, known] for name in ("vs", "sigma", "vp", "poisson")}
    figure, axes = style.panels(3.0, columns=3, sharey=True, width_ratios=(2, 1, 1))
    labels = {"vs": "Vs (m/s)", "vp": "Vp (m/s)", "poisson": "Poisson's ratio"}
    for ax, (name, label) in zip(axes, labels.items(), strict=True):
        others = ax.plot(columns[name][:, style.evenly(np.arange(len(known)), 80)], depth_m, color="#c8ccd0", lw=0.4)
        (own,) = ax.plot(columns[name][:, chosen], depth_m, color=style.BLUE, lw=1.5)
        ax.set_xlabel(label)
    axes[2].set_xlim(0, 0.52)
    profile, sigma = columns["vs"][:, chosen], columns["sigma"][:, chosen]
    band = axes[0].fill_betweenx(depth_m, profile - sigma, profile + sigma, color=style.BLUE, alpha=0.2, lw=0, zorder=2)
    axes[0].set(ylabel="Depth (m)", ylim=(_deepest_m(arrays), 0))
    names = [f"At {place((x[chosen], y[chosen]))}", "One standard deviation", "Elsewhere on the site"]
    figure.legend([own, band, others[0]], names, loc="outside upper center", ncols=3)
    return figure


def vs30(results: Results, choice: Choice) -> Figure | None:
    if not (arrays := _varying(results)) or not np.isfinite(arrays["vs30"]).any():
        return None
    labels = {"vs30": "Vs30 (m/s)", "investigation_m": "Depth of investigation (m)"}
    if len(arrays["x"]) > 1:
        figure, axes = style.map_panels(2, arrays["x"], arrays["y"])
        for ax, (name, label) in zip(axes, labels.items(), strict=True):
            style.colour_bar(style.field(ax, arrays["x"][0], arrays["y"][:, 0], arrays[name]), ax, label)
        return figure
    figure, (top, bottom) = style.panels(2.8, rows=2, sharex=True, height_ratios=(3, 2))
    along, label = style.line_axis(arrays["x"][0], arrays["y"][0], arrays["along_m"])
    interval = arrays["vs30_low"][0], arrays["vs30_high"][0]
    top.fill_between(along, *interval, color=style.BLUE, alpha=0.2, lw=0, label="90 % interval")
    top.plot(along, arrays["vs30"][0], color=style.BLUE)
    top.set(ylabel=labels["vs30"])
    top.legend()
    bottom.plot(along, arrays["investigation_m"][0], color=style.INK)
    bottom.set(xlabel=label, ylabel="Depth (m)", ylim=(1.15 * np.nanmax(arrays["investigation_m"]), 0))
    return figure


def vs_fit(results: Results, choice: Choice) -> Figure | None:
    place = place_names(results)
    fit, model = results.get(VsFit), newest_model(results)
    if not (fit and model and len(fit.arrays.get("curve", ()))):
        return None
    arrays = fit.arrays
    curves = np.unique(arrays["curve"])
    shown = style.evenly(curves[np.argsort(arrays["misfit"][curves])], MOST_FITS)
    if choice.at:
        shown = curves[[style.nearest(arrays["x"][curves], arrays["y"][curves], choice.at)]]
    figure = Figure(figsize=(style.WIDTH_IN, 4.6))
    grid = figure.add_gridspec(2, len(shown))
    ranks = ("Best", "Median", "Worst") if len(shown) == MOST_FITS else ("Curve",) * len(shown)
    for column, (curve, rank) in enumerate(zip(shown, ranks, strict=True)):
        _one_fit(ax := figure.add_subplot(grid[0, column]), arrays, arrays["curve"] == curve)
        ax.set_title(
            f"{rank}: {arrays['misfit'][curve]:.2f} sigma\nat {place((arrays['x'][curve], arrays['y'][curve]))}"
        )
    figure.axes[0].set_ylabel("Velocity (m/s)")
    keys = {label: key for ax in figure.axes for key, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    figure.legend(keys.values(), keys, loc="outside upper center", ncols=len(keys))
    _residuals(figure.add_subplot(grid[1, :]), arrays, model.header.is_line and len(curves) > MOST_FITS)
    return figure


def vs_comparison(results: Results, choice: Choice) -> Figure | None:
    if not (compared := results.get(VsComparison)) or not compared.header.pairs:
        return None
    pairs, edges_m = compared.header.pairs, compared.arrays["edges_m"]
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure, axes = style.panels(0.4 + 2.2 * rows, rows, columns, sharex=True, sharey=True)
    for ax, pair, total, quartiles in zip(
        axes, pairs, compared.arrays["total"], compared.arrays["quartiles"], strict=False
    ):
        low, median, high = quartiles[0].T
        ax.axvline(0, color=style.INK, lw=0.6)
        ax.errorbar(median, (edges_m[1:] + edges_m[:-1]) / 2, xerr=(median - low, high - median), fmt="o", ms=3)
        ax.set(title=f"{pair[0]} less {pair[1]}\n{total[0]:.1f} % in all", xlabel="Difference (%)")
    for ax in axes[::columns]:
        ax.set(ylabel="Depth (m)", ylim=(edges_m[-1], 0))
    return figure


def vs_checkerboard(results: Results, choice: Choice) -> Figure | None:
    if not (test := results.get(VsCheckerboard)) or not test.arrays:
        return None
    arrays, layout = test.arrays, results.layout()
    x, y, depth_m = arrays["x"], arrays["y"], arrays["depth_m"]
    limit = float(np.abs(arrays["given"]).max())
    if layout and layout.is_line:
        figure, axes = style.panels(3.2, rows=2, sharex=True, sharey=True)
        along, label = style.line_axis(x, y, layout.along(np.column_stack([x, y])))
        order = np.argsort(along)
        for ax, name in zip(axes, ("given", "recovered"), strict=True):
            shown = style.field(ax, along[order], depth_m, arrays[name][order].T, (-limit, limit), "vik")
            ax.set(title=name.title(), ylabel="Depth (m)", ylim=(style.edges(depth_m)[-1], 0))
        axes[1].set_xlabel(label)
    else:
        layers = style.evenly(np.arange(len(depth_m)), MOST_SLICES - 1).tolist()
        figure, axes = style.map_panels(1 + len(layers), x, y)
        titles = [
            "Given, at the top",
            *(f"{depth_m[i]:.3g} m deep, r = {arrays['correlation'][i]:.2f}" for i in layers),
        ]
        for ax, title, values in zip(
            axes, titles, [arrays["given"][:, 0], *arrays["recovered"].T[layers]], strict=True
        ):
            shown = ax.scatter(x, y, min(9000 / len(x), 80), values, marker="s", cmap=style.colours("vik"), lw=0)
            shown.set_clim(-limit, limit)
            ax.set_title(title)
    style.colour_bar(shown, axes, "Change of Vs (%)")
    return figure


def _model(results: Results) -> Mapping[str, Array] | None:
    model = newest_model(results)
    return model.arrays if model and np.isfinite(model.arrays["vs"]).any() else None


def _varying(results: Results) -> Mapping[str, Array] | None:
    """The model, unless it is one profile for the whole site."""
    arrays = _model(results)
    return arrays if arrays and len(np.unique(arrays["vs"][0][np.isfinite(arrays["vs"][0])])) > 1 else None


def _deepest_m(arrays: Mapping[str, Array]) -> float:
    return max(float(arrays["depth_m"][np.isfinite(arrays["vs"]).any(axis=(1, 2))].max()), 0.5)


def _volume(arrays: Mapping[str, Array], choice: Choice, label: str, values: Array, **look: Any) -> Figure:
    if len(arrays["x"]) == 1:
        return _section(arrays, label, values[:, 0], **look)
    depth_m, known = arrays["depth_m"], np.isfinite(values).sum(axis=(1, 2))
    deepest_m = depth_m[known >= known.max() / 2].max()
    wanted_m = deepest_m * np.linspace(0.3, 0.97, MOST_SLICES) ** 2 if choice.depth_m is None else [choice.depth_m]
    slices = np.unique([np.abs(depth_m - wanted).argmin() for wanted in wanted_m])
    figure, axes = style.map_panels(len(slices), arrays["x"], arrays["y"])
    style.map_series(axes, arrays["x"][0], arrays["y"][:, 0], label, values[slices], **look)
    for index, ax in zip(slices, axes, strict=True):
        ax.set_title(f"{depth_m[index]:.3g} m deep")
    return figure


def _section(arrays: Mapping[str, Array], label: str, values: Array, **look: Any) -> Figure:
    """Hung from the ground's surface where that is not level."""
    figure, (ax,) = style.panels(2.6)
    along, along_label = style.line_axis(arrays["x"][0], arrays["y"][0], arrays["along_m"])
    surface, deepest_m = np.nan_to_num(arrays["elevation"][0]), _deepest_m(arrays)
    if np.ptp(surface) <= 0.01:
        shown = style.field(ax, along, arrays["depth_m"], values, **look)
        ax.set(ylabel="Depth (m)", ylim=(deepest_m, 0))
    else:
        shown = style.field(ax, along, arrays["depth_m"], values, **look, surface=surface)
        ax.set(ylabel="Elevation (m)", ylim=(surface.min() - deepest_m, surface.max() + 0.03 * deepest_m))
        ax.fill_between(along, surface, ax.get_ylim()[1], color="white", lw=0)
    style.colour_bar(shown, ax, label)
    ax.set(xlabel=along_label, xlim=(along[0], along[-1]))
    return figure


def _one_fit(ax: Axes, arrays: Mapping[str, Array], rows: Array) -> None:
    for group, mode in sorted(set(zip(arrays["group"][rows].tolist(), arrays["mode"][rows].tolist(), strict=True))):
        part = np.flatnonzero(rows & (arrays["group"] == group) & (arrays["mode"] == mode))
        part = part[np.argsort(arrays["frequency_hz"][part])]
        hz, (kind, shade) = arrays["frequency_hz"][part], ("Group", style.GREEN) if group else ("Phase", style.BLUE)
        observed = arrays["observed"][part], arrays["sigma"][part]
        ax.errorbar(hz, *observed, fmt="o", ms=2, color=shade, elinewidth=0.5, label=f"{kind} velocity")
        ax.plot(hz, arrays["predicted"][part], color=style.INK, zorder=3, label="Model")
    style.log_axis(ax, "x", arrays["frequency_hz"][rows])
    ax.set_xlabel("Frequency (Hz)")


def _residuals(ax: Axes, arrays: Mapping[str, Array], as_section: bool) -> None:
    """A pseudo-section on a line; elsewhere every residual against frequency."""
    sigmas, hz = (arrays["observed"] - arrays["predicted"]) / arrays["sigma"], arrays["frequency_hz"]
    if not as_section:
        ax.axhspan(-2, 2, color=style.UNKNOWN, alpha=0.5, lw=0)
        ax.plot(hz, sigmas, ".", ms=3, color=style.BLUE, alpha=float(np.clip(300 / len(hz), 0.1, 1)), rasterized=True)
        ax.set(xlabel="Frequency (Hz)", ylabel="Residual (sigma)")
        style.log_axis(ax, "x", hz)
        return
    along, label = style.line_axis(arrays["x"], arrays["y"], arrays["along_m"])
    rows = arrays["mode"] == arrays["mode"].min()
    (places, column), (bands, row) = (np.unique(v[rows], return_inverse=True) for v in (along[arrays["curve"]], hz))
    total, count = np.zeros((2, len(bands), len(places)))
    np.add.at(total, (row, column), np.nan_to_num(sigmas[rows]))
    np.add.at(count, (row, column), np.isfinite(sigmas[rows]))
    mean = total / np.where(count > 0, count, np.nan)
    limits = (-RESIDUAL_SIGMAS, RESIDUAL_SIGMAS)
    style.frequency_section(ax, (places, label), bands, mean, "Residual (sigma)", limits=limits, palette="vik")
