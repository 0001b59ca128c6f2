"""What an operator can decide. Each decision is journalled, and can be undone."""

from typing import ClassVar, Literal

import msgspec

FURTHEST_M = 1e9

KINDS: dict[str, type["Decision"]] = {}


class Decision(msgspec.Struct, frozen=True, kw_only=True):
    """A subclass names its `kind`, which the journal stores: it never changes. Of two that clash, the later wins."""

    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            KINDS[cls.kind] = cls

    def describe(self) -> str:
        """The decision in the crew's words."""
        raise NotImplementedError


class Overrule(Decision, frozen=True, kw_only=True):
    """Accept or reject a blow, whatever the verdict was."""

    kind: ClassVar = "overrule"

    blow: str
    verdict: Literal["accept", "reject"]

    def describe(self) -> str:
        return f"{self.verdict} {self.blow}"


class TreatChannel(Decision, frozen=True, kw_only=True):
    """Mute a channel, flip it, or keep it as recorded whatever its flags: in one blow, or in all."""

    kind: ClassVar = "channel"

    channel: int
    action: Literal["mute", "flip", "keep"]
    blow: str | None = None

    def __post_init__(self) -> None:
        _check_channel(self.channel)

    def describe(self) -> str:
        return f"{self.action} channel {self.channel} in {self.blow or 'every record'}"


class MoveSource(Decision, frozen=True, kw_only=True):
    """Say where a blow was really struck. A coordinate left out stays as it was."""

    kind: ClassVar = "source"

    blow: str
    x: float
    y: float | None = None
    z: float | None = None

    def __post_init__(self) -> None:
        _check_place(self.x, self.y, self.z)

    def describe(self) -> str:
        return f"{self.blow} was struck at {_place(self.x, self.y)}"


class MoveGeophone(Decision, frozen=True, kw_only=True):
    """Say where a channel's geophone really stood: in one blow, or in all."""

    kind: ClassVar = "geophone"

    channel: int
    x: float
    y: float | None = None
    z: float | None = None
    blow: str | None = None

    def __post_init__(self) -> None:
        _check_channel(self.channel)
        _check_place(self.x, self.y, self.z)

    def describe(self) -> str:
        return f"geophone {self.channel} stood at {_place(self.x, self.y)} in {self.blow or 'every record'}"


def _check_channel(channel: int) -> None:
    if not 1 <= channel < 2**31:
        raise ValueError("Channels count from 1")


def _check_place(*coordinates: float | None) -> None:
    if not all(abs(value or 0.0) < FURTHEST_M for value in coordinates):
        raise ValueError("A position must be a number of metres, on the Earth")


def _place(x: float, y: float | None) -> str:
    return f"{x:.10g} m" if y is None else f"({x:.10g}, {y:.10g})"
