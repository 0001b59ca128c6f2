"""Blows and stacks: the messages that carry a gather."""

from typing import Any, ClassVar, Literal

import numpy as np

from ...analysis.arrays import Array
from ...analysis.gather import Gather, Sweep
from ...analysis.geometry import Geometry
from ..message import Header, Message


class GatherHeader(Header, frozen=True, kw_only=True):
    """Arrays: `samples`, `receivers`, `channels`, `live`, `full_scale`; for a sweep also `pilot` and `force`.

    point  names the source point, by its position
    setup  names the source point together with the spread that listened; blows of one setup are stacked
    """

    point: str = ""
    setup: str = ""
    source: tuple[float, float, float] | None = None
    dt_s: float = 0.0
    t0_s: float = 0.0
    blows: int = 0
    components: str = ""
    time_zero_is_exact: bool = True
    sweep_dt_s: float | None = None


class Blow(GatherHeader, frozen=True, kw_only=True):
    """One shot: read, placed and, if it is a sweep, deconvolved. Nothing else has been done to its traces.

    The key is the file's name, with "#2", "#3"... for the later shots of a file that holds several.
    Only a blow that is `ready` has arrays; `problem` says why another has none, and what to do.
    `acquired` is the instrument's own time, in ISO 8601. `read_with` fingerprints the file, settings and tables
    that were consulted; `basis` changes only when the traces or their positions do.
    """

    topic: ClassVar = "blow"
    kept: ClassVar = "header"

    file: str
    part: int = 0
    state: Literal["ready", "unreadable", "duplicate", "no-geometry"] = "ready"
    problem: str = ""
    acquired: str = ""
    read_with: str = ""

    def line(self) -> str | None:
        return None if self.state == "ready" else f"{self.key}: {self.state}. {self.problem}"


class Stacked(GatherHeader, frozen=True, kw_only=True):
    """The stack of one setup, which is its key. A setup without a usable blow has none.

    members   the blows in it; `shifts_s` is how much later each was moved, `weights` its share
    Further arrays:
    fold           blows in each trace
    scatter        (channels, bands): power density of the stack's error, from blow-to-blow differences;
                   NaN for a trace with one record
    power          (channels, bands): power density of the stack itself, over the same time
    scatter_hz     the bands' centres
    """

    topic: ClassVar = "stack"

    members: tuple[str, ...]
    shifts_s: tuple[float, ...]
    weights: tuple[float, ...]


def gather_fields(gather: Gather) -> dict[str, Any]:
    """The header fields that describe a gather."""
    return {
        "source": tuple(gather.geometry.source.tolist()),
        "dt_s": gather.dt_s,
        "t0_s": gather.t0_s,
        "blows": gather.blows,
        "components": gather.components,
        "sweep_dt_s": gather.sweep.dt_s if gather.sweep else None,
    }


def gather_arrays(gather: Gather) -> dict[str, Array]:
    arrays = {
        "samples": gather.samples,
        "receivers": gather.geometry.receivers,
        "channels": gather.channels,
        "live": gather.live,
        "full_scale": gather.full_scale,
    }
    if gather.sweep:
        signals = {"pilot": gather.sweep.pilot, "force": gather.sweep.force}
        arrays |= {name: signal for name, signal in signals.items() if signal is not None}
    return arrays


def gather_of(message: Message[GatherHeader]) -> Gather:
    """The gather that a blow or a stack carries."""
    header, arrays = message.header, message.arrays
    sweep = Sweep(header.sweep_dt_s, arrays.get("pilot"), arrays.get("force")) if header.sweep_dt_s else None
    return Gather(
        samples=arrays["samples"],
        dt_s=header.dt_s,
        t0_s=header.t0_s,
        geometry=Geometry(np.array(header.source), arrays["receivers"]),
        blows=header.blows,
        channels=arrays["channels"],
        live=arrays["live"],
        components=header.components,
        full_scale=arrays["full_scale"],
        sweep=sweep,
    )


class Spread(Header, frozen=True, kw_only=True):
    """One set of geophone positions, keyed by the part of a setup's name after "@". Arrays: `receivers`, `channels`."""

    topic: ClassVar = "spread"

    components: str = ""


def spread_key(setup: str) -> str:
    return setup.rpartition("@")[2]
