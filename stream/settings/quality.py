"""What counts as good enough."""

from typing import Annotated

from .section import Section, setting


class QualitySettings(Section, frozen=True, kw_only=True):
    target_snr_db: Annotated[float, setting("Signal-to-noise ratio that a source point must reach")] = 10.0
