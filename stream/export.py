"""What an export is. A module of `stream.exports` lists its own in `EXPORTS`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

from .message import Header
from .results import Results

# None and NaN are written as an empty cell.
Row: TypeAlias = Sequence[str | int | float | None]
# Writes the file (or several beside it) and returns warnings for the user.
Writer: TypeAlias = Callable[[Results, Path], Sequence[str]]


@dataclass(frozen=True)
class Export:
    """A table, and the other formats that it can take.

    needs    what is brought up to date first
    rows     None where the data make no table
    writers  by file ending, such as ".sgy"
    """

    name: str
    summary: str
    needs: tuple[type[Header], ...]
    columns: tuple[str, ...] = ()
    rows: Callable[[Results], Iterable[Row]] | None = None
    writers: Mapping[str, Writer] = field(default_factory=dict)
