"""Everything that `survey.toml` can say."""

import math
from typing import Annotated, Literal

from .dispersion import DispersionSettings
from .geometry import GeometrySettings
from .inversion import InversionSettings
from .quality import QualitySettings
from .reflection import ReflectionSettings
from .section import Section, setting
from .sweep import SweepSettings
from .tomography import TomographySettings
from .trigger import TriggerSettings

MAX_FREQUENCIES = 2000

_FREQUENCIES = setting("First:last:step in Hz, or a comma list", "--frequencies", "16:50:1")
_WAVE = setting("Which surface wave the geophones record, where the headers do not say", "--wave", "rayleigh|love")
_INTERVAL = setting("Sample interval of text records, in seconds", "--sample-interval", "S", gt=0)


class Settings(Section, frozen=True, kw_only=True):
    frequencies: Annotated[str, _FREQUENCIES] | None = None
    wave: Annotated[Literal["rayleigh", "love"], _WAVE] | None = None
    sample_interval: Annotated[float, _INTERVAL] | None = None

    geometry: GeometrySettings = GeometrySettings()
    trigger: TriggerSettings = TriggerSettings()
    sweep: SweepSettings = SweepSettings()
    quality: QualitySettings = QualitySettings()
    tomography: TomographySettings = TomographySettings()
    dispersion: DispersionSettings = DispersionSettings()
    inversion: InversionSettings = InversionSettings()
    reflection: ReflectionSettings = ReflectionSettings()

    def __post_init__(self) -> None:
        if self.frequencies is not None:
            parse_frequencies(self.frequencies)

    @property
    def frequencies_hz(self) -> tuple[float, ...] | None:
        """The frequencies asked for, ascending; None when they are to be chosen from the data."""
        return parse_frequencies(self.frequencies) if self.frequencies else None


def parse_frequencies(text: str) -> tuple[float, ...]:
    """Ascending frequencies from "first:last:step" or a comma list. Raises ValueError."""
    try:
        if ":" in text:
            first, last, step = (float(part) for part in text.split(":"))
            count = math.floor((last - first) / step + 1e-9) + 1 if step > 0 else 0
            values = [round(first + index * step, 9) for index in range(min(count, MAX_FREQUENCIES + 1))]
        else:
            values = [float(part) for part in text.split(",")]
    except (ValueError, OverflowError):
        values = []
    if not values or not all(0 < value < math.inf for value in values):
        raise ValueError(f"{text!r} is not a set of frequencies. Write 16:50:1 (first, last, step in Hz) or 20,30,40")
    if len(values) > MAX_FREQUENCIES:
        raise ValueError(f"{text!r} is more than {MAX_FREQUENCIES} frequencies. Take a larger step")
    return tuple(sorted(set(values)))
