"""Reflection sections."""

from typing import Annotated, Literal, TypeAlias

from .section import Section, setting

Method: TypeAlias = Literal["conventional", "interferometry", "subtraction"]


class ReflectionSettings(Section, frozen=True, kw_only=True):
    density: Annotated[str, setting("Table of velocity,density", table=True)] | None = None
