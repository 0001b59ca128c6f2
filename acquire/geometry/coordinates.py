"""The columns of a table that give positions: lengths, or latitude and longitude."""

import math
import re
from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ..projection import project, utm_zone
from ..tables import Column, TableError, TextTable

_X_HEADINGS = (
    "easting eastings east e xcoord xcoordinate coordx utmx utme utmeasting pointx xpos posx xlocal "
    "rechtswert rw ost est este abscisse"
)
_Y_HEADINGS = (
    "northing northings north ycoord ycoordinate coordy utmy utmn utmnorthing pointy ypos posy ylocal "
    "hochwert hw nord norte ordonnee n"
)
_Z_HEADINGS = (
    "elevation elev height altitude alt level rl h ele zcoord coordz pointz zpos posz topo topography orthoheight "
    "hohe hoehe cota quota"
)
_ALONG_HEADINGS = "pos distance dist chainage location offset"
_ANGLE = re.compile(
    r"(?P<before>[NSEW])?\s*(?P<minus>-)?(?P<degrees>\d+(?:\.\d+)?)[°d:\s]*"
    r"(?:(?<=[°d:\s])(?P<minutes>\d+(?:\.\d+)?)['′m:\s]*(?:(?<=['′m:\s])(?P<seconds>\d+(?:\.\d+)?)[\"'′\s]*)?)?"
    r"(?P<after>[NSEW])?"
)


def position_columns(*prefixes: str) -> list[Column]:
    """The columns of a position. With the prefix "source", source_x and x_source are x too."""

    def column(name: str, headings: str) -> Column:
        pairs = [(prefix, word) for prefix in prefixes for word in (name, *headings.split()[:1] * (len(prefix) > 1))]
        return Column(name, " ".join([*(f"{a}{b} {b}{a}" for a, b in pairs), headings]), required=False)

    return [
        column("x", _X_HEADINGS),
        column("y", _Y_HEADINGS),
        column("z", _Z_HEADINGS),
        column("latitude", "lat breite latitud"),
        column("longitude", "lon long lng lange laenge longitud"),
        column("position", _ALONG_HEADINGS),
    ]


@dataclass
class Frame:
    """How a survey's coordinates become metres. The first latitude and longitude fix `crs`, if it is not given."""

    unit_m: float = 1.0
    crs: str | None = None

    def positions(self, table: TextTable, empty: float | None = None) -> Array | None:
        """(rows, 3) in metres, NaN for an axis that the table lacks; None if it has no positions at all."""
        positions = np.full((len(table), 3), np.nan)
        if "x" not in table and ("latitude" in table or "longitude" in table):
            positions[:, :2] = self._projected(table)
        elif "x" in table or "position" in table:
            positions[:, 0] = table.lengths_m("x" if "x" in table else "position", self._unit_of(table), empty)
            if has_y(table):
                positions[:, 1] = table.lengths_m("y", self._unit_of(table), empty)
        else:
            return None
        if "z" in table:
            positions[:, 2] = table.lengths_m("z", self._unit_of(table), math.nan)
        for index in np.flatnonzero((np.abs(positions) > [1e8, 1e8, 2e4]).any(axis=1))[:1]:
            raise table.error(index, "this position is not on Earth. Check its decimal marks.")
        return positions

    def _unit_of(self, table: TextTable) -> float:
        """A unit in the heading of x holds for the other axes too, unless they state their own."""
        return table.unit_m("x") or self.unit_m

    def _projected(self, table: TextTable) -> Array:
        longitudes, latitudes = (table.numbers(name, parse=_degrees) for name in ("longitude", "latitude"))
        for index in np.flatnonzero((np.abs(latitudes) > 90) | (np.abs(longitudes) > 360))[:1]:
            raise table.error(index, "these are not degrees of latitude and longitude. Are the columns swapped?")
        self.crs = self.crs or utm_zone(longitudes[0], latitudes[0])
        projected = project(longitudes, latitudes, self.crs)
        if not np.isfinite(projected).all():
            raise TableError(table.file, None, f"its positions lie outside the grid {self.crs}.")
        return projected


def has_y(table: TextTable) -> bool:
    """N is a northing beside E, and a row number beside anything else."""
    return "y" in table and (table.headings.get("y") != "n" or table.headings.get("x", "").startswith("e"))


def _degrees(text: str) -> float:
    """From 47.3769, 47°22'36.8"N, N47 22.614 and the like."""
    if re.fullmatch(r"[-+]?\d[.,]\d+[eE][-+]\d\d?", text):
        return float(text.replace(",", "."))
    angle = _ANGLE.fullmatch(text.replace(",", ".").removeprefix("+"))
    if not angle or max(float(angle["minutes"] or 0), float(angle["seconds"] or 0)) >= 60:
        raise ValueError("is not an angle")
    size = float(angle["degrees"]) + float(angle["minutes"] or 0) / 60 + float(angle["seconds"] or 0) / 3600
    return -size if angle["minus"] or (angle["before"] or angle["after"]) in ("S", "W") else size


def filled_elevations(positions: Array) -> Array:
    """The positions, with each missing elevation interpolated between its neighbours in the list."""
    known = np.flatnonzero(np.isfinite(positions[:, 2]))
    filled = positions.copy()
    if len(known):
        filled[:, 2] = np.interp(np.arange(len(positions)), known, positions[known, 2])
    return filled
