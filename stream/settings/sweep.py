"""Uncorrelated vibrator sweeps."""

from typing import Annotated

from .section import Section, setting


class SweepSettings(Section, frozen=True, kw_only=True):
    pilot_channel: Annotated[int, setting("Channel of the pilot sweep", "--pilot-channel", "N", ge=1)] | None = None
    force_channel: Annotated[int, setting("Channel of the ground force", "--force-channel", "N", ge=1)] | None = None
    listen: Annotated[float, setting("Listening time in seconds", "--listen", "S", gt=0)] | None = None
