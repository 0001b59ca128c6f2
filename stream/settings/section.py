"""How a setting is declared: once, for `survey.toml`, the command line and its help."""

from typing import Any

import msgspec


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """One table of `survey.toml`. Every field has a default; None means "chosen from the data".

    `__post_init__` may raise ValueError to refuse a value.
    """


def setting(description: str, flag: str = "", metavar: str = "", table: bool = False, **bounds: Any) -> Any:
    """Metadata for `Annotated[type, setting(...)]`.

    Any setting can be given as `--set section.name=value`; `flag` gives it an option of its own.
    A `table` setting holds a file's path: the survey keeps a copy, follows edits, and offers it as `Results.table`.
    `bounds` are msgspec's (`gt`, `le`...). For an optional number, annotate the number: `Annotated[float, ...] | None`.
    """
    return msgspec.Meta(description=description, extra={"flag": flag, "metavar": metavar, "table": table}, **bounds)
