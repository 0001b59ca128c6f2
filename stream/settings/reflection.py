"""Reflection sections."""

from typing import Annotated

from .section import Section, setting


class ReflectionSettings(Section, frozen=True, kw_only=True):
    density: Annotated[str, setting("Table of velocity,density", table=True)] | None = None
