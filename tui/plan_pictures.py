"""A planned survey's coverage and checkerboard test, in the terminal and as a figure."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from rich.color import Color
from rich.console import Console
from rich.style import Style
from rich.text import Text

from ..analysis.arrays import Array
from ..analysis.survey_design.layouts import Plan
from ..analysis.survey_design.preview import CHECKER_CONTRAST, Preview
from . import colours

# For a terminal without colour, or a file.
SHADES = ".:-=+*#%@"
MOST_ROWS, GAP = 20, 2


class Panel(NamedTuple):
    title: str
    values: Array
    low: float
    high: float
    unit: str
    palette: colours.Palette


def panels(seen: Preview) -> list[Panel]:
    limit = 100 * CHECKER_CONTRAST
    most_rays = max(1.0, float(np.percentile(seen.rays, 98).round()))
    return [
        Panel("Coverage", np.where(seen.rays > 0, seen.rays, np.nan), 0, most_rays, "rays", "batlow"),
        Panel("Checkerboard", seen.checkerboard, -limit, limit, "%", "vik"),
        Panel("Recovered", seen.recovered, -limit, limit, "%", "vik"),
    ]


def print_preview(plan: Plan, seen: Preview) -> None:
    """Maps side by side; the strips of a line one under another."""
    console = Console(highlight=False)
    grid, is_coloured = seen.grid, console.color_system is not None and not console.no_color
    width = max(20, min(console.width, 200) - 1 if plan.is_line else (min(console.width, 200) - 1 - 2 * GAP) // 3)
    # A character is about twice as tall as it is wide.
    rows = 1 if plan.is_line else int(np.clip(round(width * grid.rows / grid.columns / 2), 2, MOST_ROWS))
    columns = width if plan.is_line else int(np.clip(round(2 * rows * grid.columns / grid.rows), 4, width))
    marks = np.full((rows, columns), "")
    for points, mark in ((plan.stations, "v"), (plan.shots, "x")):
        column, row = (grid.in_cells(points) / [grid.columns, grid.rows] * [columns, rows]).astype(int).T
        marks[row, column] = mark
    blocks = [_block(panel, (rows, columns), is_coloured) for panel in panels(seen)]
    if plan.is_line:
        lines = [Text("".join(mark or " " for mark in marks[0])), *(line for block in blocks for line in block)]
    else:
        blocks[0] = _block(panels(seen)[0], (rows, columns), is_coloured, marks)
        for line in (line for block in blocks for line in block):
            line.align("left", width)
        lines = [Text(" " * GAP).join(parts) for parts in zip(*blocks, strict=True)]
    for line in lines:
        console.print(line, no_wrap=True, overflow="crop")
    low, high = (bound(np.vstack([plan.stations, plan.shots]), axis=0) for bound in (np.min, np.max))
    upward = "" if plan.is_line else f", {low[1]:g} to {high[1]:g} m upward"
    print(f"v geophone, x shot; {low[0]:g} to {high[0]:g} m across{upward}.")


def _block(panel: Panel, shape: tuple[int, int], is_coloured: bool, marks: Array | None = None) -> list[Text]:
    """A panel's title, its rows from the top down, and its scale."""
    picked = [((np.arange(n) + 0.5) * size / n).astype(int) for n, size in zip(shape, panel.values.shape, strict=True)]
    shares = np.clip((panel.values[np.ix_(*picked)] - panel.low) / (panel.high - panel.low), 0, 1)
    table = colours.table(panel.palette, 33)

    def cell(share: float, mark: str = "") -> Text:
        if np.isnan(share):
            return Text(mark or " ")
        if not is_coloured:
            return Text(mark or SHADES[round(share * (len(SHADES) - 1))])
        shade = table[round(share * (len(table) - 1))]
        return Text(
            mark or " ", Style(color="black" if shade.mean() > 128 else "white", bgcolor=Color.from_rgb(*shade))
        )

    marks = np.full(shape, "") if marks is None else marks
    body = [
        Text().join(map(cell, row, row_marks))
        for row, row_marks in zip(shares[::-1], marks[::-1].tolist(), strict=True)
    ]
    scale = Text.assemble(
        f"{panel.low:g} ", *map(cell, np.linspace(0, 1, len(SHADES))), f" {panel.high:g} {panel.unit}"
    )
    return [Text(panel.title, "bold"), *body, scale]


def save_preview(plan: Plan, seen: Preview, path: Path) -> None:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    figure = Figure((10, 6) if plan.is_line else (14, 4.6), layout="constrained")
    x, y = seen.grid.centres.T.reshape(2, *seen.grid.shape)
    rays, *boards = panels(seen)
    if plan.is_line:
        layout, coverage, test = figure.subplots(3, sharex=True)
        for number, setup in enumerate(plan.setups, 1):
            layout.plot(setup.receivers[[0, -1], 0], [number] * 2, color="0.6")
        layout.plot(plan.shots[:, 0], np.arange(1, len(plan.shots) + 1), "rx")
        layout.set(title="Each shot and its spread", ylabel="shot")
        coverage.fill_between(x[0], seen.rays[0], step="mid")
        coverage.set(title=rays.title, ylabel=rays.unit)
        for panel in boards:
            test.plot(x[0], panel.values[0], label=panel.title)
        test.set(xlabel="along the line (m)", ylabel="velocity anomaly (%)")
    else:
        for axes, panel in zip(figure.subplots(1, 3), [rays, *boards], strict=True):
            shades = ListedColormap(colours.table(panel.palette, 256) / 255)
            mesh = axes.pcolormesh(x, y, panel.values, cmap=shades, vmin=panel.low, vmax=panel.high)
            figure.colorbar(mesh, label=panel.unit if panel is rays else "velocity anomaly (%)", shrink=0.8)
            for points, style, name in ((plan.stations, "kv", "geophone"), (plan.shots, "r*", "shot")):
                axes.plot(
                    *points.T,
                    style,
                    markersize=7,
                    markeredgecolor="white",
                    markeredgewidth=0.5,
                    label=name if panel is rays else None,
                )
            axes.set(title=panel.title, xlabel="along side W (m)", ylabel="along side H (m)", aspect="equal")
    figure.legend(loc="outside lower center", ncols=2)
    figure.savefig(path, dpi=150)
