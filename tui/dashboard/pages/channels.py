"""The strips under a gather: which channel is selected, how each is doing, and how noisy each is just now."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from ....analysis.arrays import Array
from ....analysis.gather import Gather
from ....stream.messages.health import DriverHealth
from ..drawing.canvas import Canvas
from ..drawing.look import Mood
from ..drawing.plot import Plot, owners
from ..scene import Scene
from ..words import FAULT_LETTERS, fault_names

# Noise is shown against the median channel's, from half of it to this many times it.
LOUDEST = 8.0
LOUD = 3.0
_BARS = "▁▂▃▄▅▆▇█"


def selected_row(scene: Scene, gather: Gather) -> int:
    """Until the operator selects one: the first channel with a fault worse than clipping, or else the middle one."""
    flags = scene.verdict.flags if scene.verdict else {}
    faulty = np.isin(gather.channels, [channel for channel, faults in flags.items() if set(faults) - {"clipped"}])
    usual = faulty.argmax() if faulty.any() else len(gather.channels) // 2
    return scene.selection.channel.among(gather.channels, int(usual))


def describe_channel(scene: Scene, gather: Gather) -> str:
    row = selected_row(scene, gather)
    channel = int(gather.channels[row])
    flags = scene.verdict.flags.get(channel) if scene.verdict else None
    state = fault_names(flags) if flags else "sound" if scene.verdict else ""
    return f"Channel {channel} at {gather.offsets_m[row]:.1f} m" + (f": {state}" if state else "")


def attach_cursor(plot: Plot, scene: Scene, channels: Array) -> None:
    """Point to the selected channel on the plot's axis, and let a click select another."""
    plot.on_click(lambda place, _: scene.selection.channel.go_to(channels[round(place)]))
    for index in np.flatnonzero(channels == scene.selection.channel.value):
        plot.point_at(int(index))


def draw_health(line: Canvas, scene: Scene, channels: Array, groups: int) -> None:
    """A block for each of so many groups of channels, with the letter of the gravest fault among them."""
    verdict = scene.verdict
    flags: Mapping[int, Sequence[str]] = verdict.flags if verdict else {}
    for block, group in _grouped(line, channels, groups):
        faults = {fault for channel in group.tolist() for fault in flags.get(channel, ())}
        letter = next((FAULT_LETTERS[fault] for fault in FAULT_LETTERS if fault in faults), "?" if faults else " ")
        mood: Mood = "wait" if not verdict else "good" if not faults else "warn" if letter in "RSC" else "bad"
        block.write(0, 0, letter.center(block.width), paper=line.look.fills[mood], bold=True)
        worst = max(group.tolist(), key=lambda channel: bool(flags.get(channel)))
        block.button(partial(scene.selection.channel.go_to, worst))


def live_noise(scene: Scene) -> Array:
    """Each channel's RMS between shots, where a driver streams it. NaN is a channel that sends nothing."""
    drivers = scene.results.headers(DriverHealth)
    return np.array([level for name in sorted(drivers) for level in drivers[name].noise], float)


def usual_noise(noise: Array) -> float:
    return float(np.median(noise[noise > 0])) if (noise > 0).any() else 1.0


def draw_noise(line: Canvas, noise: Array, groups: int) -> None:
    """A bar for each group of channels, as high as the noisiest of them; a cross where one is silent."""
    ratios = noise / usual_noise(noise)
    for block, group in _grouped(line, ratios, groups):
        ratio = group.max(initial=0.0)
        if not ratio > 0:
            block.write(0, 0, "×".center(block.width), line.look.inks["bad"], bold=True)
            continue
        height = np.interp(np.log(ratio), np.log([0.5, LOUDEST]), [0, len(_BARS) - 1])
        block.write(0, 0, _BARS[round(height)] * block.width, line.look.inks["bad" if ratio > LOUD else "wait"])


def _grouped(line: Canvas, values: Array, groups: int) -> list[tuple[Canvas, Array]]:
    """The parts of a line that lie under a plot's columns, each with its run of the values."""
    edges = np.searchsorted(owners(line.width, groups), np.arange(groups + 1)).tolist()
    runs = np.array_split(values, groups)
    return [
        (line.part(left, width=right - left), run) for (left, right), run in zip(pairwise(edges), runs, strict=True)
    ]
