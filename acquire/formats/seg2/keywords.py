"""What SEG-2 keywords mean, and where makers differ."""

import math
import re
from collections.abc import Mapping

from ....analysis.gather import EAST, NORTH, RADIAL, TRANSVERSE, UNSTATED, VERTICAL
from ...record import FOOT_M, TraceKind

Keywords = Mapping[str, str]

OUR_INSTRUMENT = "GROUNDROLL"
# A Geode clips at this many raw units per blow.
GEODE_FULL_SCALE = 2.0**19
GEODE_FACTOR_AT_0_DB = 2.6974e-3

TRACE_TYPES: dict[TraceKind, str] = {
    "geophone": "SEISMIC_DATA",
    "pilot": "PILOT_SWEEP",
    "force": "GROUND_FORCE",
    "auxiliary": "AUXILIARY",
}
RECEIVERS = {
    VERTICAL: "VERTICAL_GEOPHONE",
    RADIAL: "HORIZONTAL_INLINE_GEOPHONE",
    TRANSVERSE: "HORIZONTAL_CROSSLINE_GEOPHONE",
    NORTH: "HORIZONTAL_NORTH_GEOPHONE",
    EAST: "HORIZONTAL_EAST_GEOPHONE",
}

_UNITS_M = {"FE": FOOT_M, "FO": FOOT_M, "FT": FOOT_M, "IN": 0.0254, "CE": 0.01, "CM": 0.01, "MM": 0.001}
_KIND_WORDS: dict[str, TraceKind] = {
    "FORCE": "force",
    "PILOT": "pilot",
    "SWEEP": "pilot",
    "AUX": "auxiliary",
    "UPHOLE": "auxiliary",
    "BREAK": "auxiliary",
}
_COMPONENT_WORDS = {
    "VERT": VERTICAL,
    "INLINE": RADIAL,
    "RADIAL": RADIAL,
    "LONGITUD": RADIAL,
    "CROSS": TRANSVERSE,
    "TRANSVERS": TRANSVERSE,
    "SH_": TRANSVERSE,
    "SV_": RADIAL,
    "NORTH": NORTH,
    "EAST": EAST,
}
_DIRECTIONS = {"X": RADIAL, "Y": TRANSVERSE, "Z": VERTICAL}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def numbers(text: str) -> list[float]:
    """The numbers in a value. A comma is a decimal mark, unless there is a point too or it cannot be one."""
    text = text[:200]
    if "," in text and "." not in text and all(word.count(",") < 2 for word in text.replace(";", " ").split()):
        text = text.replace(",", ".")
    return [float(word) for word in _NUMBER.findall(text)]


def number(text: str | None, default: float) -> float:
    """The first number in a value, if there is one."""
    if not text:
        return default
    try:
        value = float(text)
    except ValueError:
        value = next(iter(numbers(text)), default)
    return value if math.isfinite(value) else default


def position(text: str) -> list[float] | None:
    """One to three coordinates, as three."""
    try:
        values = list(map(float, text.split()))
    except ValueError:
        values = numbers(text)
    return [*values, 0.0, 0.0][:3] if values else None


def unit_m(keywords: Keywords) -> float:
    return _UNITS_M.get(keywords.get("UNITS", "")[:2].upper(), 1.0)


def trace_kind(trace_type: str) -> TraceKind:
    return next((kind for word, kind in _KIND_WORDS.items() if word in trace_type.upper()), "geophone")


def component(text: str) -> str:
    """From a sensor's name, or the axis that it measures."""
    named = (letter for word, letter in _COMPONENT_WORDS.items() if word in text.upper())
    return _DIRECTIONS.get(text) or next(named, UNSTATED)


def is_summit_x_one(keywords: Keywords) -> bool:
    """This instrument writes a pre-trigger as a positive DELAY."""
    return "UNIT_UNIQUE_ID" in keywords or "SUMMIT X ONE" in keywords.get("INSTRUMENT", "").upper().replace("_", " ")


def scales_as_geode(keywords: Keywords) -> bool:
    instrument = keywords.get("INSTRUMENT", "").upper()
    return any(name in instrument for name in ("SEISMODULE", "GEODE", "STRATAVISOR", OUR_INSTRUMENT))


def exact_interval(text: str) -> float:
    """The sample interval. Geometrics' "0.02 ms" is 48 kHz, whichever way it is rounded."""
    dt_s = number(text, math.nan)
    return 1 / 48000 if 2.08e-5 <= dt_s <= 2.1e-5 else dt_s
