"""Shear-wave velocity at depth."""

from typing import Annotated

from .section import Section, setting


class InversionSettings(Section, frozen=True, kw_only=True):
    method: Annotated[str, setting("Inversion method")] | None = None
