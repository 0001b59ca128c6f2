"""Where sources and geophones stand, when the headers do not say or are wrong."""

from typing import Annotated, Any, Literal

from ...acquire.geometry.notation import parse_channels, parse_components, parse_position
from .section import Section, setting

_FAR: dict[str, Any] = {"gt": -1e9, "lt": 1e9}
_STATIONS = setting("Table of station,x[,y,z], or an SPS R file", "--stations", "CSV", table=True)
_SHOTS = setting("Table of file,x[,y,z][,first_station], or an SPS S file", "--shots", "CSV", table=True)
_RELATIONS = setting("SPS X file: which stations each record's channels sit on", "--relations", "FILE", table=True)
_ELEVATIONS = setting("Table of x,z: the ground's height along a line", "--elevations", "CSV", table=True)
_SPACING = setting("Distance between geophones on a straight line, instead of a table", "--spacing", "M", gt=0, lt=1e4)
_FIRST_GEOPHONE = setting("With --spacing: where the first geophone stands (0)", "--first-geophone", "X", **_FAR)
_FIRST_SHOT = setting("Where the source stands, instead of a table", "--first-shot", "X[,Y]")
_SHOT_STEP = setting("How far the source moves along x from one point to the next", "--shot-step", "M", **_FAR)
_ROLL = setting("With --spacing: how far the spread moves from one point to the next", "--roll", "M", **_FAR)
_FILES_PER_POINT = setting("With --shot-step or --roll: files at each point (1)", "--files-per-point", "N", ge=1)
_FIRST_FILE = setting("With --shot-step or --roll: the number of the first file (1)", "--first-file", "N", ge=0)
_CHANNELS = setting("Use only these channels", "--channels", "1-24")
_COMPONENTS = setting("What the channels record, repeated as needed: Z, T, ZNE, 24Z24T", "--components", "LETTERS")
_UNITS = setting("Unit of tables and options that do not state theirs", "--units", "metres|feet")
_CRS = setting("Map grid of the coordinates; latitude and longitude are projected to it (UTM)", "--crs", "EPSG:N")
_STATION_NUMBERS = setting("The positions in the headers are station numbers, not distances")


class GeometrySettings(Section, frozen=True, kw_only=True):
    stations: Annotated[str, _STATIONS] | None = None
    shots: Annotated[str, _SHOTS] | None = None
    relations: Annotated[str, _RELATIONS] | None = None
    elevations: Annotated[str, _ELEVATIONS] | None = None
    spacing: Annotated[float, _SPACING] | None = None
    first_geophone: Annotated[float, _FIRST_GEOPHONE] = 0.0
    first_shot: Annotated[str | float, _FIRST_SHOT] | None = None
    shot_step: Annotated[float, _SHOT_STEP] = 0.0
    roll: Annotated[float, _ROLL] = 0.0
    files_per_point: Annotated[int, _FILES_PER_POINT] = 1
    first_file: Annotated[int, _FIRST_FILE] = 1
    channels: Annotated[str, _CHANNELS] | None = None
    components: Annotated[str, _COMPONENTS] | None = None
    units: Annotated[Literal["metres", "feet"], _UNITS] = "metres"
    crs: Annotated[str, _CRS] | None = None
    station_numbers: Annotated[bool, _STATION_NUMBERS] = False

    def __post_init__(self) -> None:
        if self.first_shot is not None:
            parse_position(str(self.first_shot))
        if self.channels is not None:
            parse_channels(self.channels)
        if self.components is not None:
            parse_components(self.components)
