"""Finding the headings and the rows in a typed table, and reading its cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from .cells import BLANKS, SEPARATORS, Line, split_lines
from .decoding import decode_text, plain_text
from .headings import METRES_PER_UNIT, Column, is_unit, match_headings, misspelled, simplified, split_heading
from .numbers import Notation, looks_numeric

_MOST_TITLE_ROWS = 60
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?"}
_SPREADSHEETS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PROSE = re.compile(r"[^\W\d]{3}.* .*[^\W\d]{3}|\brows?\b")
_WITH_UNIT = re.compile(r"(.*\d)\s*(m|ft|cm|km)", re.IGNORECASE)


class TableError(GroundrollError):
    """Its text names the file, the row and the cause."""

    def __init__(self, file: str, row: int | None, cause: str) -> None:
        super().__init__(f"{file}, row {row}: {cause}" if row else f"{file}: {cause}")


@dataclass(frozen=True)
class TextTable:
    """The rows of a table. `indices` says where each column is; `units` and `headings` are in lower case."""

    file: str
    lines: Sequence[Line]
    indices: Mapping[str, int]
    units: Mapping[str, str]
    separator: str
    headings: Mapping[str, str]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        """Whether the column exists and holds anything."""
        return any(self.texts(column))

    def error(self, index: int, cause: str) -> TableError:
        """An error about the row at this index."""
        return TableError(self.file, self.lines[index].number, cause)

    def texts(self, column: str) -> list[str]:
        """The column's cells; empty where there is none, or one that says so."""
        index = self.indices.get(column)
        cells = [line.cells[index] if index is not None and index < len(line.cells) else "" for line in self.lines]
        return ["" if cell.casefold() in _MISSING else cell for cell in cells]

    def numbers(self, column: str, empty: float | None = None, parse: Callable[[str], float] | None = None) -> Array:
        """The column as floats. An empty cell is an error unless `empty` says what it stands for."""
        values = np.empty(len(self))
        for index, text in enumerate(self.texts(column)):
            if not text and empty is None:
                raise self.error(index, f"{column} has no value.")
            try:
                values[index] = (parse or self.notation.parse)(text) if text else empty
            except ValueError as error:
                raise self.error(index, f"{column} is {text[:40]!r}, which {error}.") from None
        return values

    def unit_m(self, column: str) -> float | None:
        """The length of the unit that the column's heading states, if any."""
        return METRES_PER_UNIT.get(self.units.get(column, ""))

    def lengths_m(self, column: str, unit_m: float = 1.0, empty: float | None = None) -> Array:
        """The column in metres, from the unit in its cells or its heading, else from `unit_m`."""
        unit_m = self.unit_m(column) or unit_m

        def length_m(text: str) -> float:
            if stated := _WITH_UNIT.fullmatch(text):
                return self.notation.parse(stated[1]) * METRES_PER_UNIT[stated[2].lower()]
            return self.notation.parse(text) * unit_m

        return self.numbers(column, empty, length_m)

    @cached_property
    def notation(self) -> Notation:
        return Notation.of((cell for column in self.indices for cell in self.texts(column)), self.separator)


def read_table(file: str, content: bytes, columns: Sequence[Column], unheaded: Sequence[str] = ()) -> TextTable:
    """The table in a file's bytes; it may have no rows. `file` is its name, for messages. Raises `TableError`.

    `unheaded` lists what a table without headings may hold, one form for each width, such as "x" and "x y".
    """
    if content.startswith(_SPREADSHEETS):
        raise TableError(file, None, "this is a spreadsheet. Save it as CSV.")
    text = plain_text(decode_text(content))
    if "\0" in text:
        raise TableError(file, None, "this is not a text file. Save the table as CSV.")
    table = _headed(file, text, columns)
    table = _unheaded(file, text, unheaded) if table is None else table
    if table is None:
        first = next(split_lines(text, "\n"), None)
        wanted = ",".join([column.name for column in columns if column.required] or [c.name for c in columns[:2]])
        if first is None:
            raise TableError(file, None, f"the file is empty. It needs a row of headings, such as {wanted}.")
        shown = first.cells[0][:60]
        raise TableError(file, first.number, f"{shown!r} is not a row of known headings, such as {wanted}.")
    return table


def _headed(file: str, text: str, columns: Sequence[Column]) -> TextTable | None:
    """The row that names most columns holds the headings; of equals, the last before the data."""
    candidates = [
        (len(found), separator != BLANKS, heading.number, separator, heading, found)
        for separator in SEPARATORS
        for heading in islice(split_lines(text, separator), _MOST_TITLE_ROWS)
        if (found := match_headings(heading.cells, columns)) and _could_be_headings(heading, found, separator)
    ]
    if not candidates:
        return None
    *_, separator, heading, found = max(candidates, key=lambda rank: (*rank[:2], not rank[4].is_comment, -rank[2]))
    if len(heading.cells) == 1:
        separator = "\t"
    _check_headings(file, heading, found, columns)
    units = {name: split_heading(heading.cells[index])[1] for name, index in found.items()}
    below = [line for line in split_lines(text, separator) if line.number > heading.number]
    if below and all(is_unit(simplified(cell)) or not simplified(cell) for cell in below[0].cells):
        stated = dict(enumerate(below.pop(0).cells))
        units = {name: simplified(stated.get(index, "")) or units[name] for name, index in found.items()}
    lines = _without_footer([line for line in below if not line.is_comment and line.cells != heading.cells], separator)
    _check_widths(file, lines, len(heading.cells), separator)
    return TextTable(
        file,
        lines,
        found,
        units,
        separator,
        {name: split_heading(heading.cells[index])[0] for name, index in found.items()},
    )


def _could_be_headings(line: Line, found: Mapping[str, int], separator: str) -> bool:
    """Not a row of data, nor a title in which a column's name happens to be a word."""
    if any(looks_numeric(cell) for cell in line.cells):
        return False
    return separator != BLANKS or 2 * len(found) >= len(line.cells)


def _check_headings(file: str, heading: Line, found: dict[str, int], columns: Sequence[Column]) -> None:
    if slip := misspelled(heading.cells, found, columns):
        raise TableError(file, heading.number, f"the heading {slip[0]!r} is not known. Is it meant to be {slip[1]}?")
    for column in columns:
        if column.required and column.name not in found:
            raise TableError(
                file, heading.number, f"there is no column {column.name} among {', '.join(heading.cells)}."
            )
    names = [simplified(cell) for cell in heading.cells]
    for index in found.values():
        if names.count(names[index]) > 1:
            raise TableError(file, heading.number, f"two columns are headed {heading.cells[index]!r}. Remove one.")


def _check_widths(file: str, lines: Sequence[Line], width: int, separator: str) -> None:
    for line in lines:
        if any(looks_numeric(cell) for cell in line.cells[width:]):
            advice = " With decimal commas, separate the columns by semicolons." if separator == "," else ""
            raise TableError(file, line.number, f"{len(line.cells)} values where {width} are expected.{advice}")


def _without_footer(lines: list[Line], separator: str) -> list[Line]:
    """Without the closing rows that are a remark or a sum."""
    while lines and _is_remark(lines[-1], separator):
        lines.pop()
    return lines


def _is_remark(line: Line, separator: str) -> bool:
    first = line.cells[0]
    is_sum = simplified(first) in ("total", "totals", "sum", "mean", "average", "end", "eof")
    is_prose = len(line.cells) == 1 or (separator == BLANKS and not any(map(looks_numeric, line.cells)))
    return is_sum or (is_prose and bool(_PROSE.search(" ".join(line.cells))))


def _unheaded(file: str, text: str, forms: Sequence[str]) -> TextTable | None:
    for separator in _likely_separators(text):
        lines = _without_footer([line for line in split_lines(text, separator) if not line.is_comment], separator)
        titles = next((index for index, line in enumerate(lines) if _is_data(line, lines[-1])), len(lines))
        if titles == len(lines):
            continue
        width = len(lines[titles].cells)
        # A row of words as wide as the data holds headings that we do not know: their order is anyone's guess.
        if titles and len(above := lines[titles - 1].cells) == width > 1 and not any(map(looks_numeric, above)):
            return None
        for form in map(str.split, forms):
            if len(form) == width:
                _check_widths(file, lines[titles:], width, separator)
                return TextTable(file, lines[titles:], {name: at for at, name in enumerate(form)}, {}, separator, {})
        return None
    return None


def _is_data(line: Line, last: Line) -> bool:
    """Numbers, perhaps after a name. "Line 3" is a title where the other rows have numbers for names."""
    is_title = line.cells[0].isalpha() and looks_numeric(last.cells[0])
    return not is_title and all(looks_numeric(cell) for cell in line.cells[1:] or line.cells)


def _likely_separators(text: str) -> list[str]:
    """By the last row with a digit. Commas between digits are decimal marks where blanks separate the values."""
    last = next((line.strip() for line in reversed(text.split("\n")) if re.search(r"\d\W*$", line)), "")
    if re.search(r"[^,\s] +[-+\d]", last) and not re.search(r"[\t;|]|,\s|,\S*,|^\S*[^\W\d]\S* \S*,", last):
        return [BLANKS]
    return [separator for separator in SEPARATORS if separator in last or separator == BLANKS]
