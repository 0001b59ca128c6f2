"""One shot as an instrument wrote it, whatever the format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, TypeAlias

from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError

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
