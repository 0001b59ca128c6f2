"""What every description of a ground, an instrument or a crew is made of, in Python and in TOML alike."""

from typing import Annotated, Any, Self, TypeAlias

import msgspec

Positive: TypeAlias = Annotated[float, msgspec.Meta(gt=0, le=1e12)]
NotNegative: TypeAlias = Annotated[float, msgspec.Meta(ge=0, le=1e12)]
Finite: TypeAlias = Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
Count: TypeAlias = Annotated[int, msgspec.Meta(ge=1)]
Place: TypeAlias = tuple[Finite, Finite]


class Spec(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Immutable and hashable, so that what is computed from a description can be cached under it."""

    def replace(self, **changes: Any) -> Self:
        return msgspec.structs.replace(self, **changes)
