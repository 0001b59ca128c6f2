"""A survey's geometry settings and tables, applied to its records."""

from dataclasses import dataclass
from typing import Self

from ..acquire.geometry.coordinates import Frame
from ..acquire.geometry.notation import parse_channels, parse_components, parse_position
from ..acquire.geometry.plan import GeometryPlan, Sps, Stepping
from ..acquire.geometry.shots import Shots, read_shots
from ..acquire.geometry.sps import is_sps, read_points, read_relations
from ..acquire.geometry.stations import Stations, read_elevations, read_stations
from ..acquire.record import FOOT_M, Record
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from ..analysis.geometry import Geometry
from .results import Results
from .settings.geometry import GeometrySettings

# A table's name and bytes.
_File = tuple[str, bytes]


@dataclass(frozen=True)
class Placement:
    """`crs` is the map grid of the positions, where the user named one or gave latitude and longitude."""

    plan: GeometryPlan
    crs: str | None

    @classmethod
    def of(cls, results: Results) -> Self:
        """Raises GroundrollError, naming file, row and cause, for a table that cannot be read."""
        settings = results.settings.geometry
        frame = Frame(FOOT_M if settings.units == "feet" else 1.0, settings.crs)
        stations, shots, relations, elevations = (
            results.table(f"geometry.{name}") for name in ("stations", "shots", "relations", "elevations")
        )
        plan = GeometryPlan(
            stations=_stations(stations, frame) if stations else None,
            shots=_shots(shots, frame) if shots and not relations else None,
            sps=_sps(stations, shots, relations, frame) if relations else None,
            elevations=read_elevations(*elevations, frame) if elevations else None,
            stepping=_stepping(settings, frame.unit_m),
            channels=parse_channels(settings.channels) if settings.channels else None,
            components=parse_components(settings.components) if settings.components else "",
            station_numbers=settings.station_numbers,
        )
        return cls(plan, frame.crs)

    def components(self, record: Record) -> str:
        """One letter for each of the record's channels, or nothing."""
        return self.plan.components_of(record)

    def place(
        self, record: Record, file: str, part: int, geophones: Array, source: Array | None = None
    ) -> tuple[Array, Geometry]:
        """The rows to keep among `geophones`, and where they and the source stand. `source` overrides all else.

        Raises GroundrollError, saying what to supply, where a position is missing or absurd.
        """
        return self.plan.place(record, file, part, geophones, source)


def _stations(file: _File, frame: Frame) -> Stations:
    return read_points(*file, "R", frame.unit_m) if is_sps(file[1]) else read_stations(*file, frame)


def _shots(file: _File, frame: Frame) -> Shots:
    if is_sps(file[1]):
        raise GroundrollError(f"{file[0]} is SPS, which does not name records. Give the X file too, with --relations.")
    return read_shots(*file, frame)


def _sps(stations: _File | None, shots: _File | None, relations: _File, frame: Frame) -> Sps:
    if not (stations and shots):
        raise GroundrollError(f"{relations[0]} needs the SPS R file as --stations and the S file as --shots.")
    return Sps(read_points(*shots, "S", frame.unit_m), relations[0], read_relations(*relations))


def _stepping(settings: GeometrySettings, unit_m: float) -> Stepping:
    if settings.shot_step and settings.first_shot is None:
        raise GroundrollError("--shot-step needs --first-shot, to say where the source starts.")
    if (settings.roll or settings.first_geophone) and (settings.stations or not settings.spacing):
        raise GroundrollError("--roll and --first-geophone go with --spacing, and without a --stations table.")
    first_shot = () if settings.first_shot is None else parse_position(str(settings.first_shot))
    return Stepping(
        spacing_m=settings.spacing * unit_m if settings.spacing else None,
        first_geophone_m=settings.first_geophone * unit_m,
        first_shot_m=tuple(value * unit_m for value in first_shot),
        shot_step_m=settings.shot_step * unit_m,
        roll_m=settings.roll * unit_m,
        files_per_point=settings.files_per_point,
        first_file=settings.first_file,
    )
