"""The geophone stations of a survey, and the ground's height along a line."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...analysis.arrays import Array
from ..tables import Column, TableError, TextTable, read_table
from .coordinates import Frame, filled_elevations, position_columns

_NAMES = (
    "stationname stationid stationno stationnumber stn sta geophone receiver name id pointid point peg code "
    "channel chan ch no nr number estacion punkt"
)
_COLUMNS = [Column("station", _NAMES, required=False), *position_columns("receiver", "geophone", "station", "g", "r")]
_UNHEADED = ("x", "station x", "station x y", "station x y z")


def station_key(name: str) -> str:
    """One spelling for 7, 007 and 7.0, and for either case."""
    plain = name.strip().casefold().replace(",", ".")
    return f"{float(plain):.12g}" if re.fullmatch(r"[-+]?\d{1,12}(\.\d*)?", plain) else plain


@dataclass(frozen=True, eq=False)
class Stations:
    """`positions` is (stations, 3) in metres, with NaN for an axis that was not given."""

    file: str
    names: tuple[str, ...]
    positions: Array

    def __len__(self) -> int:
        return len(self.positions)

    def row_of(self, name: str) -> int | None:
        """The first row of the station with this name."""
        return self._rows.get(station_key(name))

    def at(self, name: str) -> Array | None:
        """The position of a station. One numbered between or just beyond the others lies in line with them."""
        if (row := self.row_of(name)) is not None:
            return np.array(self.positions[row])
        try:
            numbers, wanted = np.array([float(key) for key in self._rows]), float(station_key(name))
        except ValueError:
            return None
        if len(numbers) < 2 or not abs(wanted - numbers.mean()) <= 2 * np.ptp(numbers):
            return None
        order = np.argsort(numbers)
        numbers, points = numbers[order], self.positions[list(self._rows.values())][order]
        after = int(np.clip(np.searchsorted(numbers, wanted), 1, len(numbers) - 1))
        share = (wanted - numbers[after - 1]) / (numbers[after] - numbers[after - 1])
        position: Array = points[after - 1] + (points[after] - points[after - 1]) * [share, share, np.clip(share, 0, 1)]
        return position

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {station_key(name): row for row, name in reversed(list(enumerate(self.names)))}


def read_stations(file: str, content: bytes, frame: Frame) -> Stations:
    table = read_table(file, content, _COLUMNS, _UNHEADED)
    if not len(table):
        raise TableError(file, None, "it lists no stations.")
    positions = frame.positions(table)
    if positions is None:
        raise TableError(file, None, "it has no column x, nor latitude and longitude.")
    names = [name or str(row) for row, name in enumerate(table.texts("station"), 1)]
    _check_names(table, names)
    return Stations(file, tuple(names), filled_elevations(positions))


def _check_names(table: TextTable, names: list[str]) -> None:
    """A table without headings is only what it seems if its first column counts stations."""
    if table.headings or "station" not in table:
        return
    for index, name in enumerate(names):
        if re.fullmatch(r"[-+]?\d*[.,]\d*[1-9]\d*|-\d+", name) or (index == 0 and station_key(name) == "0"):
            raise table.error(index, f"{name} seems no station's number. Add headings, such as x,z or station,x,y.")


@dataclass(frozen=True, eq=False)
class Elevations:
    """The ground's height at rising x."""

    x_m: Array
    z_m: Array

    def at(self, x_m: Array) -> Array:
        heights: Array = np.interp(x_m, self.x_m, self.z_m)
        return heights


def read_elevations(file: str, content: bytes, frame: Frame) -> Elevations:
    table = read_table(file, content, position_columns(), ["x z"])
    along = "position" if "position" in table else "x"
    height = "z" if "z" in table else "y"
    if along not in table or height not in table:
        raise TableError(file, None, "it needs the columns x and z, and at least one row.")
    x_m, z_m = (table.lengths_m(name, table.unit_m(along) or frame.unit_m) for name in (along, height))
    order = np.argsort(x_m, kind="stable")
    return Elevations(x_m[order], z_m[order])
