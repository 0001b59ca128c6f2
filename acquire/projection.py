"""Latitude and longitude to metres."""

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError

if TYPE_CHECKING:
    from pyproj import Transformer


def utm_zone(longitude: float, latitude: float) -> str:
    """The WGS 84 UTM zone of a place, as an EPSG code."""
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def project(longitudes: Array, latitudes: Array, crs: str) -> Array:
    """WGS 84 degrees as (n, 2) eastings and northings in metres, whatever unit the grid itself uses."""
    transformer, unit_m = _transformer(crs)
    grid: Array = np.column_stack(transformer.transform(list(longitudes), list(latitudes)))
    return grid * unit_m


@lru_cache(maxsize=8)
def _transformer(crs: str) -> "tuple[Transformer, float]":
    import pyproj

    try:
        grid = pyproj.CRS.from_user_input(crs)
        if grid.is_projected:
            return pyproj.Transformer.from_crs(4326, grid, always_xy=True), grid.axis_info[0].unit_conversion_factor
    except pyproj.exceptions.ProjError:
        pass
    raise GroundrollError(f"--crs {crs} is not a known map grid. Give the code of a projected one, such as EPSG:32632.")
