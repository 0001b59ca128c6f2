"""All that a user has said about positions, applied to one record at a time. It overrides the headers."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.gather import UNSTATED
from ...analysis.geometry import SAME_PLACE_M, Geometry
from ..formats.common import channel_list
from ..record import Record
from ..tables import TableError
from .plausibility import check_source, check_spread, extent_m, is_laid_out
from .shots import Shot, ShotName, Shots
from .sps import Relation
from .stations import Elevations, Stations

_HEADERS = "its headers"
# Nominal positions differ from surveyed ones by less than this share of the spread.
SURVEYED_WITHIN = 0.05


@dataclass(frozen=True)
class Stepping:
    """A survey along x that needs no table: equal spacing, and equal steps from one source point to the next."""

    spacing_m: float | None = None
    first_geophone_m: float = 0.0
    first_shot_m: tuple[float, ...] = ()
    shot_step_m: float = 0.0
    roll_m: float = 0.0
    files_per_point: int = 1
    first_file: int = 1

    def moved_m(self, step_m: float, name: ShotName) -> float:
        if not step_m:
            return 0.0
        if name.number is None or name.number < self.first_file:
            raise GroundrollError(
                f"--shot-step and --roll count files from number {self.first_file}, and this one has "
                f"{'no number' if name.number is None else f'number {name.number}'}. Give --first-file, or --shots."
            )
        return step_m * ((name.number - self.first_file) // self.files_per_point)

    def station_x(self, station: float) -> float:
        return self.first_geophone_m + (station - 1) * (self.spacing_m or 0.0)


@dataclass(frozen=True, eq=False)
class Sps:
    """Source points, and the relations that tie records to them and to the stations."""

    sources: Stations
    relations_file: str
    relations: Mapping[int, Relation]


@dataclass(frozen=True, eq=False)
class GeometryPlan:
    """channels         the only ones to use
    components       letters that repeat over the geophone channels
    station_numbers  the headers' positions are station numbers
    """

    stations: Stations | None = None
    shots: Shots | None = None
    sps: Sps | None = None
    elevations: Elevations | None = None
    stepping: Stepping = Stepping()
    channels: frozenset[int] | None = None
    components: str = ""
    station_numbers: bool = False

    def components_of(self, record: Record) -> str:
        """One letter for each of the record's channels, or nothing."""
        if not self.components:
            return record.components
        letters = cycle(self.components)
        kinds = record.kinds or ("geophone",) * len(record.samples)
        return "".join(next(letters) if kind == "geophone" else UNSTATED for kind in kinds)

    def place(
        self, record: Record, file: str, part: int, geophones: Array, source: Array | None = None
    ) -> tuple[Array, Geometry]:
        """The rows to keep among `geophones`, and where they and the source stand. `source` overrides all else."""
        name = ShotName.of(record, file, part)
        rows = self._wanted(np.asarray(geophones, int))
        shot = self.shots.find(name) if self.shots else None
        if self.sps:
            rows, receivers = self._related_receivers(self.sps, name, rows)
        else:
            receivers = self._receivers(record, name, shot, np.asarray(geophones, int), rows)
        check_spread(receivers, self.stations.file if self.stations else _HEADERS)
        given_by = "the operator's correction"
        if source is None:
            source, given_by = self._source(record, name, shot, rows, receivers)
        receivers = self._on_ground(np.nan_to_num(receivers))
        source = self._completed(np.array(source, float), receivers, given_by)
        check_source(source, receivers, given_by)
        return rows, Geometry(source, receivers)

    def _wanted(self, geophones: Array) -> Array:
        rows = geophones[np.isin(geophones + 1, list(self.channels))] if self.channels else geophones
        if not len(rows):
            reason = " among those that --channels names" if len(geophones) else ""
            raise GroundrollError(f"It has no geophone channel{reason}.")
        return rows

    def _receivers(self, record: Record, name: ShotName, shot: Shot | None, geophones: Array, rows: Array) -> Array:
        in_headers = None if record.receivers is None else record.receivers[rows]
        if self.station_numbers and in_headers is not None:
            return np.array([self._station(f"{number:g}") for number in in_headers[:, 0]])
        if self.stations:
            return self.stations.positions[self._table_rows(self.stations, record, shot, geophones, rows)]
        if self.stepping.spacing_m:
            sensors = _sensor_numbers(self.components_of(record), geophones)[np.isin(geophones, rows)]
            first_x = self._station(shot.first_station)[0] if shot and shot.first_station else None
            first_x = self.stepping.first_geophone_m if first_x is None else first_x
            x = first_x + self.stepping.moved_m(self.stepping.roll_m, name)
            return Geometry.line(0, x + self.stepping.spacing_m * (sensors - sensors.min())).receivers
        if in_headers is None or not is_laid_out(in_headers):
            raise GroundrollError("Its headers do not say where the geophones stand. Give --stations or --spacing.")
        if shot and shot.first_station:
            raise self._shot_error(shot, "first_station needs --stations or --spacing, to say where the stations are.")
        return in_headers

    def _table_rows(self, table: Stations, record: Record, shot: Shot | None, geophones: Array, rows: Array) -> Array:
        """Channel n sits on the n-th row, unless names, sensors of several channels or the table's length say more."""
        if record.stations and (named := _by_name(table, [record.stations[row] for row in rows])) is not None:
            return named
        first = table.row_of(shot.first_station) if shot and shot.first_station else 0
        if shot and first is None:
            raise self._shot_error(shot, f"first_station {shot.first_station} is not in {table.file}.")
        first, kept = first or 0, np.isin(geophones, rows)
        if record.stations:
            sensors = np.array(_ranks([record.stations[row] for row in geophones]))
        else:
            sensors = _sensor_numbers(self.components_of(record), geophones)
        if sensors.max() + 1 < len(geophones) and not _has_row_per_channel(table, len(geophones)):
            wanted = sensors[kept]
        elif first + rows.max() >= len(table) and len(table) - first in (len(geophones), len(rows)):
            wanted = np.flatnonzero(kept) if len(table) - first == len(geophones) else np.arange(len(rows))
        else:
            wanted = rows
        if (beyond := first + wanted >= len(table)).any():
            start = f" from station {table.names[first]} on" if first else ""
            raise GroundrollError(
                f"It has {len(geophones)} geophone channels, but {table.file} places only {len(table) - first} "
                f"stations{start}. Add positions for channels {channel_list(rows[beyond] + 1)}, or leave them out "
                "with --channels."
            )
        return np.asarray(first + wanted)

    def _related_receivers(self, sps: Sps, name: ShotName, rows: Array) -> tuple[Array, Array]:
        """Channels that the relation does not name are auxiliary."""
        relation = _relation(sps, name)
        rows = rows[np.isin(rows + 1, list(relation.stations))]
        if not len(rows):
            raise TableError(sps.relations_file, relation.row, "it names none of this record's channels.")
        return rows, np.array([_related(sps, relation, self.stations, relation.stations[row + 1]) for row in rows])

    def _source(
        self, record: Record, name: ShotName, shot: Shot | None, rows: Array, receivers: Array
    ) -> tuple[Array, str]:
        """The position, with NaN for what is not given, and who gave it."""
        if self.sps:
            relation = _relation(self.sps, name)
            return _related(self.sps, relation, self.sps.sources, relation.source), self.sps.sources.file
        if self.shots and shot and (np.isfinite(shot.position[0]) or shot.station):
            position = shot.position if np.isfinite(shot.position[0]) else self._station(shot.station)
            return position, f"{self.shots.file}, row {shot.row}"
        if self.stepping.first_shot_m:
            position = np.array([*self.stepping.first_shot_m, np.nan, np.nan][:3])
            return position + [self.stepping.moved_m(self.stepping.shot_step_m, name), 0, 0], "--first-shot"
        if record.source is None or not self._trusts_header_source(record, rows, receivers):
            raise GroundrollError(
                f"{self.shots.file} gives no source position for it, and its headers hold none to trust. Add one."
                if self.shots
                else "Its headers do not say where the source stood. Give --shots or --first-shot."
            )
        if self.station_numbers:
            return self._station(f"{record.source[0]:g}"), _HEADERS
        # A height of exactly zero was not measured.
        return record.source + [0, 0, 0 if record.source[2] else np.nan], _HEADERS

    def _trusts_header_source(self, record: Record, rows: Array, receivers: Array) -> bool:
        """Zeros are a default where the geophones are unset too. Beside a table, headers must be right to stand in."""
        in_headers = None if record.receivers is None else record.receivers[rows]
        if self.shots and not self.station_numbers:
            return in_headers is not None and extent_m(
                np.vstack([in_headers - np.nan_to_num(receivers), [0, 0, 0]])
            ) < (SURVEYED_WITHIN * extent_m(receivers) + SAME_PLACE_M)
        return is_laid_out(in_headers) or bool(record.source is not None and record.source.any())

    def _station(self, name: str) -> Array:
        if self.stations:
            if (position := self.stations.at(name)) is None:
                raise GroundrollError(f"Station {name} is not in {self.stations.file}. Add it.")
            return np.where(np.isnan(position) & [False, True, False], 0.0, position)
        if not self.stepping.spacing_m:
            raise GroundrollError(f"Station {name} has no position. Give --stations or --spacing.")
        try:
            return np.array([self.stepping.station_x(float(name.replace(",", "."))), 0.0, np.nan])
        except ValueError:
            raise GroundrollError(f"Station {name} is not a number, as --spacing needs. Give --stations.") from None

    def _shot_error(self, shot: Shot, cause: str) -> TableError:
        return TableError(self.shots.file if self.shots else "", shot.row, cause)

    def _on_ground(self, points: Array) -> Array:
        if self.elevations is None:
            return points
        return np.column_stack([points[:, :2], self.elevations.at(points[:, 0])])

    def _completed(self, source: Array, receivers: Array, given_by: str) -> Array:
        """A source given by x alone lies on the line, and one without a height on the ground beside it."""
        known = np.nan_to_num(self.stations.positions) if self.stations else receivers
        if np.isnan(source[1]):
            if np.ptp(known[:, 1]) > SAME_PLACE_M:
                raise GroundrollError(f"The geophones have x and y, but {given_by} gives the source no y. Add it.")
            source[1] = known[0, 1]
        if np.isnan(source[2]):
            source[2] = _height_near(source, known)
        placed: Array = self._on_ground(source[None])[0]
        return placed


def _height_near(point: Array, known: Array) -> float:
    """Between the two nearest stations, by their distances."""
    distances = np.hypot(*(known[:, :2] - point[:2]).T)
    nearest = np.argsort(distances, kind="stable")[:2]
    return round(float(np.average(known[nearest, 2], weights=1 / np.maximum(distances[nearest], 1e-9))), 4)


def _sensor_numbers(components: str, geophones: Array) -> Array:
    """Which sensor, from 0, each channel belongs to: the n-th channel of each component is the n-th sensor's."""
    letters = [components[row] for row in geophones] if components else []
    counts = Counter(letters)
    if len(counts) < 2 or len(set(counts.values())) > 1:
        return np.arange(len(geophones))
    seen: Counter[str] = Counter()
    numbers = []
    for letter in letters:
        numbers.append(seen[letter])
        seen[letter] += 1
    return np.array(numbers)


def _has_row_per_channel(table: Stations, channels: int) -> bool:
    return len(table) == channels or len(np.unique(np.nan_to_num(table.positions), axis=0)) <= len(table) // 2


def _ranks(names: list[str]) -> list[int]:
    order = {name: rank for rank, name in enumerate(dict.fromkeys(names))}
    return [order[name] for name in names]


def _by_name(table: Stations, names: list[str]) -> Array | None:
    """The rows of these stations; None if the table names none of them, and so goes by order."""
    rows = [table.row_of(name) for name in names]
    missing = list(dict.fromkeys(name for name, row in zip(names, rows, strict=True) if row is None))
    if len(missing) == len(set(names)):
        return None
    if missing:
        raise GroundrollError(f"{table.file} does not list {', '.join(missing[:6])}. Add them, or use --channels.")
    return np.array(rows)


def _relation(sps: Sps, name: ShotName) -> Relation:
    if name.number is None or name.number not in sps.relations:
        raise GroundrollError(f"{sps.relations_file} has no line for record number {name.number}. Add one.")
    return sps.relations[name.number]


def _related(sps: Sps, relation: Relation, points: Stations | None, name: str) -> Array:
    if points is None or (row := points.row_of(name)) is None:
        where = points.file if points else "--stations"
        raise TableError(sps.relations_file, relation.row, f"line/point {name} is not in {where}.")
    position: Array = points.positions[row]
    return position
