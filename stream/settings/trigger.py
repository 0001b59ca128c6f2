"""How continuous data is cut into shots."""

from typing import Annotated

from .section import Section, setting


class TriggerSettings(Section, frozen=True, kw_only=True):
    hold_off: Annotated[float, setting("Seconds after a shot in which nothing triggers", gt=0)] = 0.5
