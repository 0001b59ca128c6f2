"""Positions, reasons and faults in the crew's words."""

import math
from collections.abc import Sequence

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


def metres(value: float) -> str:
    return f"{round(value, 2) + 0.0:.10g}"


def place(position: Sequence[float] | None, on_axis: bool = True) -> str:
    """A position. `on_axis` says that the whole survey lies along x, so that y goes without saying."""
    if position is None:
        return "unknown"
    x, y = position[:2]
    return f"{metres(x)} m" if on_axis and y == 0 else f"{metres(x)}, {metres(y)}"


def bearing(start: Sequence[float], end: Sequence[float]) -> str:
    """The way from one place to another, as "12 m NE"."""
    east, north = end[0] - start[0], end[1] - start[1]
    return f"{math.hypot(east, north):.0f} m {_COMPASS[round(math.degrees(math.atan2(east, north)) / 45) % 8]}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
