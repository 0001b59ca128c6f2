"""Positions, reasons and faults in the crew's words."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ...acquire.record import FOOT_M
from ...stream.messages.gathers import Blow
from ...stream.messages.verdict import Verdict
from .drawing.look import Mood

# Each fits the large type at 80 columns.
REASONS = {
    "no-signal": "NO SIGNAL",
    "trigger": "BAD TRIGGER",
    "double-hit": "DOUBLE HIT",
    "noise": "NOISE",
    "wrong-position": "WRONG PLACE",
    "weak": "WEAK BLOW",
    "odd": "ODD BLOW",
    "short": "TOO SHORT",
    "weak-sweep": "WEAK SWEEP",
    "distorted-sweep": "DISTORTED",
    "broken-sweep": "BROKEN SWEEP",
    "operator": "OVERRULED",
}
# The letter of each channel fault in the health strip, gravest first.
FAULT_LETTERS = {
    "dead": "D",
    "muted": "M",
    "noisy": "N",
    "coupling": "P",
    "swapped": "S",
    "reversed": "R",
    "clipped": "C",
}
_FAULT_NAMES = {"coupling": "poorly planted"}
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def reason_of(verdict: Verdict) -> str:
    """The gravest reason, in capitals."""
    reason = verdict.reasons[0] if verdict.reasons else ""
    if reason == "trigger" and verdict.late_s:
        # Waves seem late when the recording began too soon.
        return "EARLY TRIGGER" if verdict.late_s > 0 else "LATE TRIGGER"
    return REASONS.get(reason, reason.replace("-", " ").upper())


def outcome(blow: Blow, verdict: Verdict | None) -> tuple[str, Mood]:
    """What became of a record, in a word."""
    if blow.state != "ready":
        return blow.state.replace("-", " "), "wait" if blow.state == "duplicate" else "bad"
    if verdict is None:
        return "…", "wait"
    moods: dict[str, Mood] = {"accept": "warn" if verdict.reasons and not verdict.overruled else "good"}
    moods |= {"repaired": "warn", "reject": "bad", "duplicate": "wait"}
    return verdict.verdict, moods[verdict.verdict]


def fault_names(flags: Sequence[str]) -> str:
    return ", ".join(_FAULT_NAMES.get(flag, flag) for flag in flags)


class Tape(NamedTuple):
    """How this crew names places. `on_axis` says that the survey lies along x, so that y goes without saying."""

    on_axis: bool = True
    in_feet: bool = False

    @property
    def unit(self) -> str:
        return "ft" if self.in_feet else "m"

    @property
    def unit_m(self) -> float:
        return FOOT_M if self.in_feet else 1.0

    def readings(self, position: Sequence[float], decimals: int = 2) -> list[str]:
        """x, or x and y, in the crew's unit."""
        wanted = position[: 1 if self.on_axis and position[1] == 0 else 2]
        return [f"{round(value / self.unit_m, decimals) + 0.0:.12g}" for value in wanted]

    def place(self, position: Sequence[float] | None) -> str:
        if position is None:
            return "unknown"
        x, *y = self.readings(position)
        return f"({x}, {y[0]}) {self.unit}" if y else f"{x} {self.unit}"

    def way(self, start: Sequence[float], end: Sequence[float]) -> str:
        """From one place to another, as "12 m NE"."""
        east, north = end[0] - start[0], end[1] - start[1]
        heading = _COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]
        return f"{math.hypot(east, north) / self.unit_m:.0f} {self.unit} {heading}"
