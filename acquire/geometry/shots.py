"""The table that says where each file was shot, and which row is a record's."""

import fnmatch
import math
import re
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ..record import Record
from ..tables import Column, TableError, read_table
from ..tables.decoding import plain_text
from .coordinates import Frame, has_y, position_columns
from .stations import station_key

_FILES = "filename files filenumber fileno record recordnumber recordno ffid datei fichier archivo shot shotno name no"
_COLUMNS = [
    Column("file", _FILES, required=False),
    *position_columns("source", "shot", "src", "s"),
    Column("first_station", "firststn firstgeophone firstreceiver startstation station1", required=False),
    Column("station", "sourcestation shotstation sourcepoint shotpoint sp stn", required=False),
]
_UNHEADED = ("file x", "file x y", "file x y z")
_RANGE = re.compile(r"(\d{1,12})\s*(?:-|\.\.|to)\s*(\d{1,12})")
_CODE_PAGES = ("utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp850", "mac_roman", "gbk", "cp932", "cp949", "cp950")
_TIME_NAME = re.compile(r"\d{8}-\d{6}-\d{3}")
_ENDING = re.compile(r"\.[a-z][a-z0-9]{0,5}$")


@dataclass(frozen=True)
class ShotName:
    """What a record may be called in a table.

    part    which shot of its file it is, from 0
    number  the number that the crew knows it by
    """

    file: str
    part: int
    number: int | None

    @classmethod
    def of(cls, record: Record, file: str, part: int) -> "ShotName":
        """Files that can hold many shots go by their field record numbers, others by the last number in the name."""
        if _TIME_NAME.match(file):
            return cls(file, part, record.number)
        digits = re.findall(r"\d{1,12}", re.sub(r" \(\d+\)$", "", _ENDING.sub("", file.casefold())))
        in_name = int(digits[-1]) if digits else None
        by_header = record.format in ("SEG-Y", "SU", "SEG-D") and record.number is not None
        return cls(file, part, record.number if by_header or in_name is None else in_name + part)


@dataclass(frozen=True, eq=False)
class Shot:
    """One row. `position` has NaN for what is not given; `station` names the source's station instead."""

    row: int
    position: Array
    station: str
    first_station: str


class Shots:
    """A row names its files in full, without the ending, by number, by a range of numbers or names, or by a pattern."""

    def __init__(self, file: str, rows: dict[str, Shot]) -> None:
        self.file = file
        self._rows = rows
        self._ranges = [(int(ends[1]), int(ends[2]), rows[key]) for key in rows if (ends := _RANGE.fullmatch(key))]
        self._spans = [(key.partition(".."), rows[key]) for key in rows if ".." in key and not _RANGE.fullmatch(key)]
        self._patterns = [key for key in rows if "*" in key or "?" in key]

    @property
    def for_every_file(self) -> Shot | None:
        return self._rows.get("*")

    def find(self, name: ShotName) -> Shot | None:
        """The row that names the record most exactly."""
        return next(filter(None, (self._find(file_key(spelled), name) for spelled in _spellings(name.file))), None)

    def _find(self, file: str, name: ShotName) -> Shot | None:
        stem, number = file_key(_ENDING.sub("", file)), name.number
        by_number = [] if number is None else [str(number)]
        by_stem = [*by_number, stem] if name.part else [stem, *by_number]
        for key in (f"{file}#{name.part + 1}", file, *by_stem):
            if key in self._rows:
                return self._rows[key]
        for first, last, shot in self._ranges:
            if number is not None and first <= number <= last:
                return shot
        for (start, _, end), shot in self._spans:
            if start.strip() <= file and file[: len(end.strip())] <= end.strip():
                return shot
        return next((self._rows[key] for key in self._patterns if fnmatch.fnmatchcase(file, key)), None)


def _spellings(file: str) -> list[str]:
    """The name, and how it reads in a table that was saved in a code page, which no file declares."""
    if file.isascii():
        return [file]
    misread = (file.encode(page, "ignore").decode("cp1252", "replace") for page in _CODE_PAGES if _fits(file, page))
    return [file, *misread]


def _fits(text: str, code_page: str) -> bool:
    return text.encode(code_page, "ignore").decode(code_page, "ignore") == text


def file_key(name: str) -> str:
    """Without folders, in one case."""
    return station_key(re.split(r"[\\/]", plain_text(name))[-1])


def read_shots(file: str, content: bytes, frame: Frame) -> Shots:
    """A table of one row needs no file column: it serves every file."""
    table = read_table(file, content, _COLUMNS, _UNHEADED)
    if "file" not in table and len(table) > 1:
        raise TableError(file, None, "it needs a column file, to say which record each row is for.")
    if not {"x", "position", "latitude", "station", "first_station"} & set(table.indices):
        raise TableError(file, None, "it has no column x, nor latitude and longitude, nor station.")
    positions = frame.positions(table, empty=math.nan)
    positions = np.full((len(table), 3), np.nan) if positions is None else positions
    names = table.texts("file") if "file" in table.indices else ["*"] * len(table)
    rows: dict[str, Shot] = {}
    cells = zip(names, positions, table.texts("station"), table.texts("first_station"), strict=True)
    for index, (name, position, station, first_station) in enumerate(cells):
        shot = Shot(table.lines[index].number, position, station, first_station)
        if has_y(table) and np.isnan(position[0]) != np.isnan(position[1]):
            raise table.error(index, f"{'x' if np.isnan(position[0]) else 'y'} has no value.")
        # A crew may list its points before it knows their files, or its files before it has their positions.
        if not name or not (np.isfinite(position[0]) or station or first_station):
            continue
        if not _agree(earlier := rows.setdefault(file_key(name), shot), shot):
            raise table.error(index, f"{name} is also in row {earlier.row}, at another position.")
    return Shots(file, rows)


def _agree(one: Shot, other: Shot) -> bool:
    same_stations = (one.station, one.first_station) == (other.station, other.first_station)
    return same_stations and np.array_equal(one.position, other.position, equal_nan=True)
