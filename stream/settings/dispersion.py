"""Dispersion images and curves."""

from typing import Annotated

from .section import Section, setting


class DispersionSettings(Section, frozen=True, kw_only=True):
    window: Annotated[str, setting("Window length in metres, or all", "--window", "M|all")] | None = None
