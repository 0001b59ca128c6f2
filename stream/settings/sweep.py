"""Uncorrelated vibrator sweeps."""

import math
from typing import Annotated, Literal

from .section import Section, setting

_PILOT = setting("Sweep to correlate with where no channel holds it: first Hz, last Hz, seconds", "--sweep", "12:115:2")
_WATER_LEVEL = setting("Least ground force to divide by, as a share of its usual amplitude", gt=0, le=1)


class SweepSettings(Section, frozen=True, kw_only=True):
    pilot_channel: Annotated[int, setting("Channel of the pilot sweep", "--pilot-channel", "N", ge=1)] | None = None
    force_channel: Annotated[int, setting("Channel of the ground force", "--force-channel", "N", ge=1)] | None = None
    listen: Annotated[float, setting("Listening time in seconds", "--listen", "S", gt=0)] | None = None
    pilot: Annotated[str, _PILOT] | None = None
    law: Annotated[Literal["linear", "logarithmic"], setting("How frequency changes in a --sweep")] = "linear"
    taper: Annotated[float, setting("Length of the tapers of a --sweep, in seconds", ge=0)] = 0.1
    polarity: Annotated[Literal["normal", "reversed"], setting("Sign of the force or pilot signal")] = "normal"
    water_level: Annotated[float, _WATER_LEVEL] = 0.1
    band: Annotated[str, setting("Band to keep, as low:high in Hz; by default the band swept")] | None = None

    def __post_init__(self) -> None:
        if self.pilot_channel is not None and self.pilot_channel == self.force_channel:
            raise ValueError("The pilot and the ground force cannot be on the same channel")
        if (sweep := self.pilot_parameters) and sweep[0] == sweep[1]:
            raise ValueError("A sweep must end at another frequency than it starts at")
        if (band := self.band_hz) and band[0] >= band[1]:
            raise ValueError("Give the low end of the band first, as in 12:115")

    @property
    def pilot_parameters(self) -> tuple[float, ...] | None:
        """First frequency, last frequency and length."""
        return None if self.pilot is None else parse_numbers(self.pilot, "12:115:2")

    @property
    def band_hz(self) -> tuple[float, ...] | None:
        return None if self.band is None else parse_numbers(self.band, "12:115")


def parse_numbers(text: str, example: str) -> tuple[float, ...]:
    """As many positive numbers, separated by colons, as the example has. Raises ValueError."""
    try:
        numbers = tuple(float(part) for part in text.split(":"))
    except ValueError:
        numbers = ()
    count = example.count(":") + 1
    if len(numbers) != count or not all(0 < number < math.inf for number in numbers):
        raise ValueError(f"{text!r} is not {count} positive numbers separated by colons, as in {example}")
    return numbers
