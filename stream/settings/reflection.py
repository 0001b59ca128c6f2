"""Reflection sections."""

import math
from typing import Annotated, Literal, TypeAlias

from .section import Section, setting
from .sweep import parse_numbers

Method: TypeAlias = Literal["conventional", "interferometry", "subtraction"]

# Given for a mute, this leaves it out.
NO_MUTE = "none"

_METHOD = setting("Which section is exported", "--method", "conventional|interferometry|subtraction")
_BAND = setting("Corners of the band-pass in Hz", "--band", "10:35:95:110")
_NOTCH = setting("Hum to take out, with its multiples, in Hz; 0 for none", "--notch", "HZ", ge=0)
_AGC = setting("Window of the gain control before stacking, in seconds; 0 for none", "--agc", "S", ge=0)
_TOP = setting("Mute before this line: m/s and seconds at zero offset, or none", "--top-mute", "V:T")
_BOTTOM = setting("Mute after this line: m/s (inf for level) and seconds at zero offset", "--bottom-mute", "V:T")
_SURGICAL = setting("Mute between these speeds in m/s: a comma list, or none", "--surgical-mute", "SLOW:FAST")
_LAGS = setting("Lags that make a virtual trace; mixed follows the two-thirds rule")
_ENHANCE = setting("Corners of a band-reject on the records that predict the surface waves")
_DENSITY = setting("Table of velocity,density that turns interval velocities into densities", "--density", "CSV", True)


class ReflectionSettings(Section, frozen=True, kw_only=True):
    method: Annotated[Method, _METHOD] = "conventional"
    band: Annotated[str, _BAND] | None = None
    reject: Annotated[str, setting("Corners of a band-reject in Hz")] | None = None
    notch: Annotated[float, _NOTCH] | None = None
    gain: Annotated[float, setting("Traces are multiplied by exp(gain x seconds)", ge=0, le=20)] = 1.3
    agc: Annotated[float, _AGC] | None = None
    section_agc: Annotated[float, setting("Window of a gain control after stacking, in seconds", gt=0)] | None = None
    top_mute: Annotated[str, _TOP] | None = None
    bottom_mute: Annotated[str, _BOTTOM] | None = None
    surgical_mute: Annotated[str, _SURGICAL] | None = None
    stretch: Annotated[float, setting("Moveout stretch beyond which samples are muted", gt=0, le=10)] = 0.3
    delay: Annotated[float, setting("Seconds from the trigger to the peak of the source's wavelet", ge=-1, le=1)] = 0.0
    max_offset: Annotated[float, setting("Farthest trace to use, in metres", gt=0)] | None = None
    max_time: Annotated[float, setting("Length of the sections, in seconds", gt=0)] | None = None
    lags: Annotated[Literal["mixed", "positive", "negative", "sum"], _LAGS] = "mixed"
    min_fold: Annotated[int, setting("Least fold at which virtual traces are imaged", ge=1)] = 6
    prediction_reject: Annotated[str, _ENHANCE] | None = None
    matching: Annotated[str, setting("Matching filter: points, samples and traces in a window")] = "21:100:5"
    density: Annotated[str, _DENSITY] | None = None

    def __post_init__(self) -> None:
        for corners in (self.band, self.reject, self.prediction_reject):
            parse_corners(corners)
        for line in (self.top_mute, self.bottom_mute):
            parse_mute_line(line)
        parse_cones(self.surgical_mute)
        parse_matching(self.matching)
        if self.notch and self.notch < 10:
            raise ValueError("A notch below 10 Hz would take out the whole band with its multiples")


def parse_corners(text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    low, rise, fall, high = corners = parse_numbers(text, "10:35:95:110")
    if not low < rise <= fall < high:
        raise ValueError(f"The corners {text!r} must ascend, as in 10:35:95:110")
    return corners


def parse_mute_line(text: str | None) -> tuple[float, float] | None:
    """Velocity and intercept time."""
    if text is None or text == NO_MUTE:
        return None
    try:
        velocity, intercept_s = (float(part) for part in text.split(":"))
    except ValueError:
        velocity = intercept_s = math.nan
    if not (velocity > 0 and math.isfinite(intercept_s)):
        raise ValueError(f"{text!r} is not a mute. Write m/s and seconds, as in 150:0.02, or {NO_MUTE}")
    return velocity, intercept_s


def parse_cones(text: str | None) -> list[list[float]]:
    """The slow and the fast bound of each surgical mute."""
    parts = [] if text is None or text == NO_MUTE else text.split(",")
    return [sorted(parse_numbers(part, "120:180")) for part in parts]


def parse_matching(text: str) -> tuple[int, int, int]:
    points, samples, traces = (int(number) for number in parse_numbers(text, "21:100:5"))
    if not (1 <= points <= min(samples / 2, 201) and traces >= 1):
        raise ValueError(
            f"In {text!r}, the filter must have 1 to 201 points and fit twice in its window, as in 21:100:5"
        )
    return points, samples, traces
