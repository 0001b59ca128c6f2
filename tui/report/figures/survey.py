"""The layout, and the quality of what was recorded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ....acquire.ordering import natural_key
from ....analysis.arrays import Array
from ....analysis.components import recorded_wave, wave_traces
from ....analysis.errors import GroundrollError
from ....analysis.gather import Gather
from ....analysis.geometry import Layout
from ....stream.messages.advice import Advice
from ....stream.messages.gathers import Blow, Spread, Stacked, gather_of, spread_key
from ....stream.messages.group_maps import NextShot
from ....stream.messages.verdict import Verdict
from ....stream.results import Results
from ...missing import counted, place_names
from ...text import plain
from ..catalogue import Choice
from . import style

ADVICE = {
    "done": (style.BLUE, "o", "Done"),
    "more": (style.ORANGE, "s", "More blows"),
    "repeat": (style.RED, "X", "Repeat"),
}
# Gravest first.
FAULTS = {
    "dead": style.INK,
    "reversed": style.BLUE,
    "swapped": style.GREEN,
    "noisy": style.ORANGE,
    "coupling": style.PURPLE,
    "clipped": style.RED,
    "muted": style.SKY,
}
MOST_WIGGLES = 120
NAME_LETTERS = 16


def layout(results: Results, choice: Choice) -> Figure | None:
    if (shape := results.layout()) is None:
        return None
    spreads = {spread.header.key: spread.arrays for spread in results.messages(Spread)}
    points = sorted(results.headers(Advice).values(), key=lambda point: (point.source, point.key))
    stations = np.vstack([spread["receivers"] for spread in spreads.values()])
    sources = np.array([point.source for point in points]).reshape(-1, 3)
    if shape.is_line:
        listening = [spreads.get(spread_key(point.key), {}).get("receivers", stations[:0]) for point in points]
        figure, ax, sources = _shooting_chart(shape, stations, sources, listening)
    else:
        figure, (ax,) = style.map_panels(1, *np.vstack([stations, sources])[:, :2].T)
        ax.plot(*stations[:, :2].T, "v", color=style.INK, ms=3, label="Geophone")
        _number_channels(ax, *(next(iter(spreads.values()))[name] for name in ("receivers", "channels")))
        if (shot := results.header(NextShot)) and shot.position and not shot.enough:
            ax.plot(*shot.position, "*", color=style.GREEN, ms=11, label="Suggested next")
        ax.margins(0.08)
    _mark_by_advice(ax, points, sources[:, 0], sources[:, 1])
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def signal(results: Results, choice: Choice) -> Figure | None:
    blows = sorted(results.headers(Blow).values(), key=lambda blow: natural_key(blow.key))
    first_record = {blow.setup: plain(blow.key)[-NAME_LETTERS:] for blow in reversed(blows)}
    advice = results.headers(Advice)
    shot = [advice[setup] for setup in dict.fromkeys(blow.setup for blow in blows) if setup in advice]
    if not (points := [point for point in shot if point.snr_db is not None]):
        return None
    figure, (ax,) = style.panels(2.7)
    number, snr_db = np.arange(len(points)), np.array([point.snr_db for point in points])
    ax.axhline(points[0].target_db, color=style.INK, ls="--", lw=0.8, label="Target")
    _mark_by_advice(ax, points, number, snr_db)
    for index in number if len(points) <= 60 else ():
        count, at = str(points[index].blows), (index, snr_db[index])
        ax.annotate(count, at, (0, 5), textcoords="offset points", ha="center", fontsize=6)
    names, label = list(map(place_names(results), (point.source for point in points))), "Source point"
    if max(map(len, names)) > NAME_LETTERS:
        names, label = [first_record[point.key] for point in points], "Source point, by its first record"
    _name_columns(ax, names)
    ax.set(xlabel=label, ylabel="Signal to noise (dB)", ymargin=0.15)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def channels(results: Results, choice: Choice) -> Figure | None:
    verdicts = sorted(results.headers(Verdict).values(), key=lambda verdict: natural_key(verdict.key))
    flagged = [(column, *item) for column, verdict in enumerate(verdicts) for item in verdict.flags.items() if item[1]]
    if not flagged:
        return None
    seen = {flag for *_, flags in flagged for flag in flags}
    faults = [fault for fault in FAULTS if fault in seen] + sorted(seen - set(FAULTS))
    last = max(channel for _, channel, _ in flagged)
    last = max(last, *(int(spread.arrays["channels"].max()) for spread in results.messages(Spread)), 0)
    grid = np.full((last, len(verdicts)), np.nan)
    for column, channel, flags in flagged:
        grid[channel - 1, column] = min(map(faults.index, flags))
    shades = [FAULTS.get(fault, style.YELLOW) for fault in faults]
    figure, (ax,) = style.panels(3.0)
    cells = np.arange(len(verdicts) + 1) - 0.5, np.arange(last + 1) + 0.5
    ax.pcolormesh(*cells, grid, cmap=ListedColormap(shades), vmin=-0.5, vmax=len(faults) - 0.5, rasterized=True)
    _name_columns(ax, [plain(verdict.key)[-NAME_LETTERS:] for verdict in verdicts])
    ax.set(xlabel="Record", ylabel="Channel")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    keys = [Patch(color=shade, label=fault) for fault, shade in zip(faults, shades, strict=True)]
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys))
    return figure


def gather(results: Results, choice: Choice) -> Figure | None:
    if not (chosen := _chosen_gather(results, choice)):
        return None
    title, traces = chosen
    traces = wave_traces(traces, recorded_wave(traces.components, results.settings.wave))
    traces = traces.between(-0.02, _quiet_after_s(traces)) if traces.end_s > 0.02 else traces
    figure, (ax,) = style.panels(3.6)
    samples = np.nan_to_num(traces.samples, posinf=0, neginf=0)
    scaled = samples / np.maximum(np.abs(samples).max(axis=1, keepdims=True), 1e-30)
    if len(scaled) > MOST_WIGGLES:
        image = style.seismic(ax, np.arange(1, len(scaled) + 1), traces.times_s, scaled.T * traces.live)
        style.colour_bar(image, ax, "Relative amplitude")
    else:
        for channel, trace, live in zip(traces.channels, scaled, traces.live, strict=True):
            shade, swing = style.INK if live else style.RED, channel + 0.9 * trace
            ax.plot(swing, traces.times_s, color=shade, lw=0.3)
            ax.fill_betweenx(traces.times_s, channel, np.maximum(swing, channel), color=shade, lw=0, rasterized=True)
        ax.set(ylim=(traces.end_s, traces.t0_s), xlim=(traces.channels.min() - 1.5, traces.channels.max() + 1.5))
    ax.set(title=title, xlabel="Trace" if len(scaled) > MOST_WIGGLES else "Channel", ylabel="Time (s)")
    return figure


def _shooting_chart(
    shape: Layout, stations: Array, sources: Array, listening: list[Array]
) -> tuple[Figure, Axes, Array]:
    """A row for each source point, with the spread that listened; above it the ground, if that is not level."""
    everything = np.vstack([stations, sources])
    label = style.line_axis(everything[:, 0], everything[:, 1], shape.along(everything))[1]

    def position(points: Array) -> Array:
        return points[:, 0] if label.startswith("x") else shape.along(points)

    hilly = np.ptp(stations[:, 2]) > 0.01
    height_in = np.clip(1.3 + 0.07 * len(sources), 1.8, 3.6)
    figure, axes = style.panels(height_in + hilly, 1 + hilly, sharex=True, height_ratios=[1, 2.5][not hilly :])
    ax, rows = axes[-1], np.arange(1, len(sources) + 1)
    if hilly:
        axes[0].plot(position(stations), stations[:, 2], ".", color=style.INK, ms=2)
        axes[0].set_ylabel("Elevation (m)")
    spans = [[(position(s).min(), row), (position(s).max(), row)] for row, s in enumerate(listening, 1) if len(s)]
    ax.add_collection(LineCollection(spans, colors="#aab1b8", linewidths=1.2, label="Spread that listened"))
    ax.plot(position(stations), np.zeros(len(stations)), "v", color=style.INK, ms=3, label="Geophone")
    ax.set(xlabel=label, ylabel="Source point", ylim=(1.04 * len(sources) + 0.7, -0.04 * len(sources) - 0.7))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure, ax, np.column_stack([position(sources), rows])


def _name_columns(ax: Axes, names: list[str]) -> None:
    step = -(-len(names) // 24)
    ax.set_xticks(range(0, len(names), step), names[::step], rotation=45, ha="right", rotation_mode="anchor", size=6.5)


def _number_channels(ax: Axes, receivers: Array, numbers: Array) -> None:
    for row in style.evenly(np.arange(len(numbers)), 9):
        ax.annotate(str(numbers[row]), tuple(receivers[row, :2]), (3, 3), textcoords="offset points", fontsize=6.5)


def _mark_by_advice(ax: Axes, points: list[Advice], x: Array, y: Array) -> None:
    for advice, (shade, marker, label) in ADVICE.items():
        if rows := [row for row, point in enumerate(points) if point.advice == advice]:
            ax.plot(x[rows], y[rows], marker, color=shade, ms=4.5, label=label)


def _chosen_gather(results: Results, choice: Choice) -> tuple[str, Gather] | None:
    place = place_names(results)
    if choice.record is not None:
        blow = results.get(Blow, choice.record)
        if blow is None or blow.header.state != "ready":
            why = blow.header.problem if blow else "`groundroll export SURVEY records` lists the records."
            raise GroundrollError(f"There are no traces of {choice.record}. {why}")
        return plain(choice.record), gather_of(blow)
    if not (stacks := sorted(results.headers(Stacked).values(), key=lambda stack: (stack.source, stack.key))):
        return None
    x, y, _ = np.array([stack.source for stack in stacks]).T
    header = stacks[style.nearest(x, y, choice.at) if choice.at else len(stacks) // 4]
    title = f"Stack of {counted(header.blows, 'blow')} at {place(header.source or ())}"
    return (title, gather_of(stack)) if (stack := results.get(Stacked, header.key)) else None


def _quiet_after_s(traces: Gather) -> float:
    """Half as long again as it takes the waves to pass nine traces in ten."""
    peaks_s = traces.times_s[np.abs(traces.samples[traces.live | ~traces.live.any()]).argmax(axis=1)]
    return float(1.5 * max(np.quantile(peaks_s, 0.9), 0) + 0.15)
