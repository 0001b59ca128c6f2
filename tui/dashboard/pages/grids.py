"""Maps and sections, and the stations drawn on them."""

from collections.abc import Callable, Mapping

import numpy as np

from ....analysis.arrays import Array
from ....stream.messages.advice import Advice
from ....stream.messages.gathers import Spread, spread_key
from ....stream.messages.group_maps import NextShot
from ..drawing.axes import Axis, ColourBar
from ..drawing.canvas import NO_BREAK, Canvas
from ..drawing.plot import Plot
from ..scene import Scene

_STATION_MARKS = ("▼ geophone", "* shot", "! not done", "@ this point", "N next")
# A line may break between the entries, and not within one.
STATION_KEY = "  ".join(entry.replace(" ", NO_BREAK) for entry in _STATION_MARKS)


def line_axis(x: Array, y: Array, along_m: Array) -> tuple[str, Array]:
    """Places on a line: the user's own x where the line runs along it, else the distance along the line."""
    x, y = np.ravel(x), np.ravel(y)
    return ("x, m", x) if np.ptp(y) <= 0.01 * np.ptp(x) and x[-1] >= x[0] else ("along the line, m", along_m)


def draw_section(
    canvas: Canvas, title: str, arrays: Mapping[str, Array], values: Array, y: Axis, ys: Array, bar: ColourBar
) -> Plot:
    """(ys, places) values along a line whose places `arrays` gives as `x`, `y` and `along_m`."""
    label, places = line_axis(arrays["x"], arrays["y"], arrays["along_m"])
    plot = Plot(canvas, title, Axis.of_cells(label, places), y, bar)
    plot.image(values, places, ys)
    return plot


def draw_map(
    canvas: Canvas, title: str, xs: Array, ys: Array, values: Array, bar: ColourBar, also: Array | None = None
) -> Plot:
    """(ys, xs) values to scale. The axes are wide enough for the (n, 2) points in `also`."""
    also = np.empty((0, 2)) if also is None else also
    x = Axis.over("x, m", xs, also[:, 0], margin=0.5 / max(len(xs) - 1, 1))
    y = Axis.over("y, m", ys, also[:, 1], margin=0.5 / max(len(ys) - 1, 1))
    plot = Plot(canvas, title, x, y, bar, shape="map")
    plot.image(values, xs, ys)
    return plot


def geophones(scene: Scene) -> Array:
    """(n, 2) places of the spread that listened to the record shown, or else to the last that has one."""
    placed = scene.blow if scene.blow and scene.blow.setup else next((b for b in scene.blows[::-1] if b.setup), None)
    spread = scene.results.get(Spread, spread_key(placed.setup)) if placed else None
    return spread.arrays["receivers"][:, :2] if spread else np.empty((0, 2))


def sources(scene: Scene) -> Array:
    """(n, 2) places shot at."""
    return np.array(list({blow.source[:2] for blow in scene.blows if blow.source})).reshape(-1, 2)


def next_shot(scene: Scene) -> Array:
    """(1, 2) the suggested place, or (0, 2)."""
    advice = scene.results.header(NextShot)
    return np.array([advice.position] if advice and advice.position and not advice.enough else []).reshape(-1, 2)


def all_stations(scene: Scene) -> Array:
    return np.vstack([geophones(scene), sources(scene), next_shot(scene)])


def along_top(plot: Plot, arrays: Mapping[str, Array], places: Array) -> Array:
    """(n, 2) places on the ground, as places along the top of a section."""
    ends = np.column_stack([arrays["x"].ravel(), arrays["y"].ravel()])[[0, -1]]
    direction = (ends[1] - ends[0]) / max(float(np.linalg.norm(ends[1] - ends[0])), 1e-9)
    along = line_axis(arrays["x"], arrays["y"], arrays["along_m"])[1][0] + (places - ends[0]) @ direction
    return np.column_stack([along, np.full(len(along), plot.y.end)])


def draw_stations(plot: Plot, scene: Scene, placed: Callable[[Array], Array] = np.asarray) -> None:
    """`placed` turns places on the ground into places on the plot."""
    fills = plot.look.fills
    needy = [advice.source[:2] for advice in scene.results.headers(Advice).values() if advice.advice != "done"]
    shown = [scene.blow.source[:2]] if scene.blow and scene.blow.source else []
    for places, glyph in ((placed(geophones(scene)), "▼"), (placed(sources(scene)), "*")):
        plot.marks(places[:, 0], places[:, 1], glyph)
    for glyph, paper, points in (
        ("!", fills["bad"], needy),
        ("@", fills["warn"], shown),
        ("N", fills["move"], next_shot(scene)),
    ):
        places = placed(np.reshape(points, (-1, 2)))
        plot.flags(places[:, 0], places[:, 1], glyph, paper)


def select_nearest_point(scene: Scene, x: float, y: float) -> None:
    """Show the last record of the source point nearest to a place."""
    placed = [(np.hypot(b.source[0] - x, b.source[1] - y), -n, b) for n, b in enumerate(scene.blows) if b.source]
    if placed:
        scene.select(min(placed, key=lambda entry: entry[:2])[2])


def draw_layout(canvas: Canvas, scene: Scene) -> None:
    stations = all_stations(scene)
    if not len(stations):
        canvas.notice("The layout appears with the first record that has positions.")
        return
    x, y = (Axis.over(label, values, margin=0.03) for label, values in zip(("x, m", "y, m"), stations.T, strict=True))
    plot = Plot(canvas, "Layout", x, y, shape="map")
    draw_stations(plot, scene)
    plot.on_click(lambda x, y: select_nearest_point(scene, x, y))
