"""Records as text: a column for each channel, perhaps after a column of times, with any title above."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.arrays import Array
from ..record import IncompleteRecord, Record, UnreadableRecord, check_size
from ..tables.decoding import decode_text
from .common import Format, checked_delay, checked_interval, silence_broken_traces
from .dates import parse_moment

_HEAD_BYTES, _HEAD_LINES = 2**20, 300
# Fewer rows or columns are more likely a table than a record, unless the headings speak of channels.
_FEWEST_ROWS, _FEWEST_COLUMNS = 32, 6
_VALUE = re.compile(r"[-+]?(?:(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?|nan|inf)", re.IGNORECASE)
_CHANNEL_HEADING = re.compile(r"(?<![a-z])(ch|chan|channel|trace|geophone|kanal|canal)[ _#]*0*[12]\b", re.IGNORECASE)
_TABLE_HEADING = re.compile(
    r"(?<![a-z])(x|y|east(ing)?|north(ing)?|lat(itude)?|station|file|freq(uency)?|velocity|depth|vs)(?![a-z])",
    re.IGNORECASE,
)
_STATED_RATE = re.compile(r"(?:sampl\w*|measurement)[ _](?:freq\w*|rate)\W*(k?hz)?\W*(\d[\d.,]*)\s*(k?hz)?", re.I)
_STATED_INTERVAL = re.compile(
    r"(?:sampl\w*[ _]interval|\bdt\b)\W*([muµ]?s)?(?:ec)?\W*?(\d[\d.,]*(?:e-?\d+)?)\s*([muµ]?s)?", re.I
)
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}


@dataclass(frozen=True)
class _Columns:
    """`first` is the index of the first line of samples. A separator of None is any run of blanks."""

    title: list[str]
    first: int
    width: int
    separator: str | None
    sample: list[list[str]]


def _bare(line: str, separator: str | None) -> str:
    return line.replace('"', "").strip().rstrip(separator or " ")


def _cells(line: str, separator: str | None) -> list[str]:
    return [cell.strip() for cell in _bare(line, separator).split(separator)]


def _columns(content: bytes) -> _Columns | None:
    """The block of equally wide rows of numbers that follows the title, if there is one."""
    text = decode_text(content[:_HEAD_BYTES])
    lines = text.split("\n", _HEAD_LINES)[:-1]
    if "\0" in text[:1000]:
        return None
    for first, line in enumerate(lines):
        for separator in (";", None, ","):
            if width := _numbers_wide(line, separator):
                rows = [row for row in lines[first : first + 2 * _FEWEST_ROWS] if row.strip()][:_FEWEST_ROWS]
                enough = len(rows) == _FEWEST_ROWS or len(content) >= _HEAD_BYTES
                sample = [cells for row in rows if len(cells := _cells(row, separator)) == width] if enough else []
                # A spoilt row or two must not make a title of all above them.
                if len(sample) > 0.9 * len(rows):
                    return _without_channel_numbers(_Columns(lines[:first], first, width, separator, sample))
    return None


def _numbers_wide(line: str, separator: str | None) -> int:
    """How many cells a row of numbers has, allowing for one that is spoilt; 0 for any other line."""
    cells = _cells(line, separator)
    others = sum(not _VALUE.fullmatch(cell) for cell in cells)
    return len(cells) if len(cells) > 1 and others <= (len(cells) > 3) else 0


def _without_channel_numbers(columns: _Columns) -> _Columns:
    """A first row of 1, 2, 3... is headings, also after a word such as "time"."""
    if columns.sample[0][1:] in ([str(first + step) for step in range(columns.width - 1)] for first in (1, 2)):
        return replace(columns, title=[*columns.title, f"{columns.sample[0][0]}, channel 1"], first=columns.first + 1)
    return columns


def is_text_record(content: bytes) -> bool:
    columns = _columns(content)
    if columns is None:
        return False
    headings = _headings(columns)
    if _CHANNEL_HEADING.search(headings):
        return True
    is_table = len(headings.replace(",", " ").replace(";", " ").split()) >= columns.width and _TABLE_HEADING.search(
        headings
    )
    return columns.width >= _FEWEST_COLUMNS and not is_table and not _counts_rows(columns)


def _counts_rows(columns: _Columns) -> bool:
    """Whether a column after the first goes up by one, or stays put off zero while others move, as in tables."""
    try:
        values = np.array([[float(cell.replace(",", ".")) for cell in row] for row in columns.sample])[:, 1:]
    except ValueError:
        return False
    with np.errstate(all="ignore"):
        steps = np.diff(values, axis=0)
        is_label = (steps == 0).all(axis=0) & (values[0] != 0) & (values[0] == np.rint(values[0]))
    return bool((steps == 1).all(axis=0).any() or (is_label.mean() >= 0.25 and not is_label.all()))


def _headings(columns: _Columns) -> str:
    """The last line of the title, or the one before it where the last gives only units."""
    *_, before, last = "", "", *(line for line in columns.title if line.strip())
    return last if re.search(r"[^\W\d]{4}|[xyXY]", last) or not before else before


def _rows(content: bytes) -> tuple[_Columns, list[str]]:
    columns = _columns(content)
    if columns is None:
        raise UnreadableRecord("It holds no columns of numbers.")
    rows = decode_text(content).rstrip().split("\n")[columns.first :]
    check_size(columns.width - 1, len(rows) - rows.count(""))
    if (width := len(_cells(rows[-1], columns.separator))) < columns.width and re.match(r'\s*[-+."\d]', rows[-1]):
        raise IncompleteRecord(
            f"The file is cut short: its last line has {width} of {columns.width} values. Save or copy it again."
        )
    return columns, rows if re.match(r'\s*[-+.,"\dnN]', rows[-1]) else rows[:-1]


def _check(content: bytes) -> bool:
    _rows(content)
    return False


def _values(columns: _Columns, rows: list[str]) -> Array:
    separator = columns.separator
    plain = [_bare(row if separator == "," else row.replace(",", "."), separator) for row in rows]
    try:
        return np.loadtxt([row for row in plain if row], delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        for number, row in enumerate(rows, columns.first + 1):
            cells = _cells(row, separator)
            if row.strip() and (len(cells) != columns.width or not all(map(_VALUE.fullmatch, cells))):
                raise UnreadableRecord(
                    f"Line {number} is not {columns.width} numbers, as the lines above it are."
                ) from None
        raise UnreadableRecord("Its columns are not all numbers.") from None


def _even_step(column: Array) -> float | None:
    """The step of a column that counts evenly upwards, allowing for rounding."""
    with np.errstate(all="ignore"):
        step = float(column[-1] - column[0]) / max(len(column) - 1, 1)
        is_even = step > 0 and np.abs(column - column[0] - step * np.arange(len(column))).max() < 0.6 * step
    return step if is_even else None


def _time_unit_s(headings: str, step: float) -> float | None:
    """The unit of a first column that counts upwards; None if it only numbers the samples."""
    if stated := re.match(r"\W*(?:time|t|zeit|temps|tiempo)[\W_]*([muµ]?s)(?:ec)?\b", headings, re.IGNORECASE):
        return _SECONDS.get(stated[1].lower())
    # No seismograph samples more slowly than every 16 ms, nor faster than every 0.02 ms.
    return None if abs(step - 1) < 1e-9 else 1.0 if step < 0.02 else 1e-3


def _stated_interval_s(title: str) -> float | None:
    try:
        if rate := _STATED_RATE.search(title):
            kilo = 1e3 if (rate[1] or rate[3] or "").lower() == "khz" else 1
            return 1 / (float(rate[2].rstrip(".,").replace(",", ".")) * kilo)
        if (interval := _STATED_INTERVAL.search(title)) and (unit := interval[1] or interval[3]):
            return float(interval[2].rstrip(".,").replace(",", ".")) * _SECONDS[unit.lower()]
    except (ValueError, ZeroDivisionError, KeyError):
        pass
    return None


def _read(content: bytes, sample_interval_s: float | None) -> Sequence[Record]:
    columns, rows = _rows(content)
    values = _values(columns, rows)
    title = "\n".join(line.strip()[:400] for line in columns.title if line.strip())
    step = _even_step(values[:, 0])
    if step is None and re.match(r"\W*time", _headings(columns), re.IGNORECASE):
        raise UnreadableRecord("The times in its first column do not rise evenly: a row is missing or spoilt.")
    unit_s = _time_unit_s(_headings(columns), step) if step else None
    dt_s = round(step * unit_s, 12) if step and unit_s else sample_interval_s or _stated_interval_s(title)
    if dt_s is None:
        raise UnreadableRecord("This text record does not state its sample interval. Give it with --sample-interval.")
    check_size(columns.width - bool(step), len(values))
    with np.errstate(over="ignore"):
        samples = np.ascontiguousarray(values[:, bool(step) :].T, np.float32)
    date, time = (re.search(pattern, title, re.IGNORECASE) for pattern in (r"date\W+([^|\n]+)", r"\d\d?:\d\d:\d\d"))
    record = Record(
        samples=samples,
        dt_s=checked_interval(dt_s),
        t0_s=checked_delay(values[0, 0] * unit_s) if unit_s else 0.0,
        time_zero_is_exact=unit_s is not None,
        acquired=parse_moment(date[1], time[0] if time else "") if date else None,
        format="text",
        headers={"TITLE": title} if title else {},
        notes=silence_broken_traces(samples),
    )
    return [record]


TEXT = Format("text", is_text_record, _read, _check)
