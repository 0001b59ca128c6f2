"""Where sources and geophones stand, when the headers do not say or are wrong."""

from typing import Annotated

from .section import Section, setting


class GeometrySettings(Section, frozen=True, kw_only=True):
    stations: Annotated[str, setting("Table of station,x[,y,z]", "--stations", "CSV", table=True)] | None = None
    shots: Annotated[str, setting("Table of file,x[,y,z][,first_station]", "--shots", "CSV", table=True)] | None = None
