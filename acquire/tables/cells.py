"""Lines of text to rows of cells."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

BLANKS = " "
SEPARATORS = ("\t", ";", "|", ",", BLANKS)

# A spreadsheet's errors, such as #REF!, are cells.
_COMMENT = re.compile(r"\s*(#+(?![A-Z/0]+[!?]|N/A|#)|//|%|!)")
_RULE = re.compile(r"[-=_+|:*\s]*|```\w*")
_WORD = re.compile(r'"([^"]*)"|(\S+(?:\s+[(\[][^)\]]*[)\]])?)')


class Line(NamedTuple):
    """One row. `number` counts from 1, as an editor or a spreadsheet shows it."""

    number: int
    cells: list[str]
    is_comment: bool


def split_lines(text: str, separator: str) -> Iterator[Line]:
    """The rows that hold anything, without their trailing empty cells. A quoted cell may span lines."""
    lines = text.split("\n")
    index = 0
    while index < len(lines):
        number, line = index + 1, lines[index]
        index += 1
        if comment := _COMMENT.match(line):
            line = line[comment.end() :]
            # "#" is also a heading: that of the column that numbers the rows.
            line = "#" + line if separator != BLANKS and line.startswith(separator) else line
        elif (more := _continuation(lines, index - 1, separator)) > 0:
            line, index = " ".join(lines[index - 1 : index + more]), index + more
        cells = _cells(line, separator)
        if cells and not _RULE.fullmatch("".join(cells)):
            yield Line(number, cells, bool(comment))


def _continuation(lines: list[str], index: int, separator: str) -> int:
    """How many further lines belong to a cell whose quotes open on this one."""
    line = lines[index]
    if line.count('"') % 2 == 0 or not (line.startswith('"') or separator + '"' in line):
        return 0
    return next((more for more, later in enumerate(lines[index + 1 : index + 20], 1) if later.count('"') % 2), 0)


def _cells(line: str, separator: str) -> list[str]:
    line = line if '"' in line else re.split(r"\s#\s", line, maxsplit=1)[0]
    if separator == BLANKS:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [_unwrapped(cell.strip()) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unwrapped(cell: str) -> str:
    """Without what spreadsheets put around a value to keep it text."""
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell
