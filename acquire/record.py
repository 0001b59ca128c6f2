"""One shot as an instrument wrote it, whatever the format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError

FOOT_M = 0.3048

MAX_CHANNELS = 4096
MAX_SAMPLES = 262_144
MAX_RECORD_BYTES = 512 * 2**20

TraceKind: TypeAlias = Literal["geophone", "pilot", "force", "auxiliary"]


class UnreadableRecord(GroundrollError):
    """The bytes are of a known format, but give no record."""


class IncompleteRecord(UnreadableRecord):
    """The file ends before its headers say it does."""


class NotARecord(UnreadableRecord):
    """The bytes are of no known format."""


@dataclass(frozen=True, eq=False)
class Record:
    """Every channel of one shot. What the headers do not say is None or empty.

    samples     float32 (channels, time), descaled and divided by `blows`
    t0_s        time of the first sample after the trigger; negative where there is a pre-trigger
    blows       how many blows the instrument stacked
    source      (3,) in metres
    receivers   (channels, 3) in metres
    kinds       what each channel records; empty when all are geophones
    components  one letter of `analysis.gather` per channel
    full_scale  (channels,) clipping level, in the unit of `samples`
    stations    each channel's station name, where the instrument names them; tables are then matched by name
    number      the instrument's own number for the shot
    notes       what the reader had to assume or leave out, in words for the crew
    """

    samples: Array
    dt_s: float
    t0_s: float = 0.0
    blows: int = 1
    source: Array | None = None
    receivers: Array | None = None
    kinds: tuple[TraceKind, ...] = ()
    components: str = ""
    full_scale: Array | None = None
    time_zero_is_exact: bool = True
    acquired: datetime | None = None
    format: str = ""
    instrument: str = ""
    headers: Mapping[str, str] = field(default_factory=dict)
    stations: tuple[str, ...] = ()
    number: int | None = None
    notes: tuple[str, ...] = ()


def check_size(channels: int, samples: int) -> None:
    """Refuse, before anything is allocated, a record that is empty or past the limits."""
    if channels < 1 or samples < 1:
        raise UnreadableRecord(f"Its headers announce {channels} channels of {samples} samples: it holds no data.")
    if channels > MAX_CHANNELS:
        raise UnreadableRecord(f"It has {channels:,} channels; the limit is {MAX_CHANNELS:,}.")
    if samples > MAX_SAMPLES:
        raise UnreadableRecord(f"It has {samples:,} samples a trace; the limit is {MAX_SAMPLES:,}.")
    if 4 * channels * samples > MAX_RECORD_BYTES:
        raise UnreadableRecord(
            f"Its samples take {4 * channels * samples / 2**20:,.0f} MB; the limit is {MAX_RECORD_BYTES >> 20} MB."
        )
