"""Group times and the maps made from them."""

from typing import Annotated

from .section import Section, setting


class TomographySettings(Section, frozen=True, kw_only=True):
    cell: Annotated[float, setting("Side of a map cell in metres", gt=0)] | None = None
