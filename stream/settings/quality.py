"""What counts as good enough."""

from typing import Annotated

from .section import Section, setting

_TARGET = setting("Signal-to-noise ratio in dB that a source point must reach", "--target-snr", "DB", ge=-10, le=80)
_BLOWS = setting("Most blows worth striking at one point", ge=1, le=10_000)
_OFFSET = setting("Geophones further from the source than this, in metres, need not reach the target", gt=0)


class QualitySettings(Section, frozen=True, kw_only=True):
    target_snr_db: Annotated[float, _TARGET] = 10.0
    max_blows: Annotated[int, _BLOWS] = 30
    max_offset: Annotated[float, _OFFSET] | None = None
