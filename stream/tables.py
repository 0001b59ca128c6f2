"""Finds an export by name, and writes its rows as CSV."""

import csv
import difflib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..analysis.errors import GroundrollError
from .discovery import modules_of
from .export import Export, Row, Writer
from .results import Results

# A spreadsheet takes a cell that begins with one of these for a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@cache
def all_exports() -> Mapping[str, Export]:
    modules = modules_of(f"{__package__}.exports")
    return {export.name: export for module in modules for export in getattr(module, "EXPORTS", ())}


def named(name: str) -> Export:
    exports = all_exports()
    if name not in exports:
        alike = difflib.get_close_matches(name.lower(), exports, n=1)
        hint = f" Did you mean {alike[0]}?" if alike else ""
        raise GroundrollError(f"There is no table {name!r}.{hint}\nThe tables are: {', '.join(sorted(exports))}.")
    return exports[name]


def endings(export: Export) -> list[str]:
    return [*([".csv"] if export.rows else []), *export.writers]


def rows_of(export: Export) -> Callable[[Results], Iterable[Row]]:
    if export.rows is None:
        raise GroundrollError(
            f"{export.name} is not a table. Name a file with -o, ending in {' or '.join(endings(export))}."
        )
    return export.rows


def writer_for(export: Export, path: Path) -> Writer:
    """Refuses a path that cannot be written, before any time is spent on the results."""
    fitting = [ending for ending in endings(export) if path.name.lower().endswith(ending)]
    if not fitting:
        raise GroundrollError(
            f"{export.name} cannot be written as {path.name}. Nothing was written. "
            f"End the name in {' or '.join(endings(export))}."
        )
    if not path.parent.is_dir():
        raise GroundrollError(f"The folder {path.parent} does not exist. Nothing was written. Make it first.")
    return export.writers.get(max(fitting, key=len)) or partial(_write_csv_file, export)


def write_csv(columns: Sequence[str], rows: Iterable[Row], file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(value) for value in row] for row in rows)


def plain_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write_csv_file(export: Export, results: Results, path: Path) -> Sequence[str]:
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(export.columns, rows_of(export)(results), file)
    return []


def _cell(value: Any) -> str:
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            return ""
        # Map coordinates keep their millimetres; everything else is given to seven figures.
        return f"{value:.3f}".rstrip("0").rstrip(".") if 1e4 <= math.fabs(value) < 1e12 else f"{value + 0.0:.7g}"
    if isinstance(value, str):
        text = "".join(letter if letter.isprintable() else " " for letter in value)
        return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    return "" if value is None else str(value)
