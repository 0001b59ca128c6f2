"""What every description of a ground, an instrument or a crew is made of, in Python and in TOML alike."""

from typing import Annotated, Any, Self, TypeAlias

import msgspec

Positive: TypeAlias = Annotated[float, msgspec.Meta(ge=1e-6, le=1e6)]
NotNegative: TypeAlias = Annotated[float, msgspec.Meta(ge=0, le=1e6)]
Finite: TypeAlias = Annotated[float, msgspec.Meta(ge=-1e9, le=1e9)]
Share: TypeAlias = Annotated[float, msgspec.Meta(ge=0, le=1)]
Velocity: TypeAlias = Annotated[float, msgspec.Meta(ge=10, le=20_000)]
Count: TypeAlias = Annotated[int, msgspec.Meta(ge=1)]
Place: TypeAlias = tuple[Finite, Finite]


class Spec(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Immutable and hashable, so that what is computed from a description can be cached under it."""

    def replace(self, **changes: Any) -> Self:
        return msgspec.structs.replace(self, **changes)
