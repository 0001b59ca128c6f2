"""Grids for a GIS: GeoTIFF, Esri ASCII grids and GeoJSON points, in the user's coordinates."""

import json
import re
import struct
from collections.abc import Mapping
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError

ENDINGS = (".tif", ".tiff", ".asc", ".geojson")
NO_DATA = -9999
_TIFF_TYPES = {"s": 2, "H": 3, "I": 4, "d": 12}


def write_grids(path: Path, x: Array, y: Array, layers: Mapping[str, Array], crs: str | None = None) -> list[str]:
    """Write layers sampled at `x` and `y`, all (rows, columns) with rows towards growing y. Returns warnings.

    Positions are in metres. With a `crs` they are written in its unit, and the file names it.
    """
    code, unit_m, wkt = _described(crs) if crs else (None, 1.0, "")
    x, y, ending = x / unit_m, y / unit_m, path.suffix.lower()
    warnings = [] if code else [f"{path.name} names no map grid, so choose one in the GIS, or give --crs EPSG:N."]
    if ending == ".geojson":
        _write_points(path, x, y, layers, code)
    elif min(x.shape) < 2:
        raise GroundrollError(
            "A line of samples makes no raster. Nothing was written. Name a file ending in .geojson or .csv."
        )
    elif ending == ".asc":
        warnings += _write_ascii_grids(path, x, y, layers, wkt)
    else:
        _write_geotiff(path, x, y, layers, code)
    return warnings


def _described(crs: str) -> tuple[int | None, float, str]:
    """A map grid's EPSG code, its unit in metres, and its text for a .prj file."""
    import pyproj

    try:
        grid = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.ProjError:
        grid = None
    if grid is None or not grid.is_projected:
        raise GroundrollError(f"{crs} is no map grid. Nothing was written. Give --crs a code such as EPSG:32632.")
    return grid.to_epsg(), grid.axis_info[0].unit_conversion_factor, grid.to_wkt("WKT1_ESRI")


def _write_points(path: Path, x: Array, y: Array, layers: Mapping[str, Array], code: int | None) -> None:
    values = np.array([layer.ravel() for layer in layers.values()], float).T
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [round(east, 3), round(north, 3)]},
            "properties": {name: round(v, 3) if np.isfinite(v) else None for name, v in zip(layers, row, strict=True)},
        }
        for east, north, row in zip(x.ravel(), y.ravel(), values, strict=True)
        if np.isfinite(row).any()
    ]
    named = {"crs": {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}} if code else {}
    path.write_text(json.dumps({"type": "FeatureCollection", **named, "features": features}), encoding="utf-8")


def _step(positions: Array) -> float:
    return float(positions[-1] - positions[0]) / (len(positions) - 1)


def _write_ascii_grids(path: Path, x: Array, y: Array, layers: Mapping[str, Array], wkt: str) -> list[str]:
    header = f"ncols {x.shape[1]}\nnrows {x.shape[0]}\nxllcenter {x[0, 0]:.4f}\nyllcenter {y[0, 0]:.4f}\n"
    header += f"cellsize {_step(x[0]):.9g}\nNODATA_value {NO_DATA}"
    files = [path.with_stem(path.stem + "_" + re.sub(r"[^\w.]+", "_", name)) for name in layers]
    for file, layer in zip(files if len(files) > 1 else [path], layers.values(), strict=True):
        np.savetxt(file, np.nan_to_num(layer[::-1], nan=NO_DATA), "%.6g", header=header, comments="", encoding="utf-8")
        if wkt:
            file.with_suffix(".prj").write_text(wkt, encoding="utf-8")
    return [f"An .asc file holds one grid, so there are {len(files)}, from {files[0].name}."] if len(files) > 1 else []


def _write_geotiff(path: Path, x: Array, y: Array, layers: Mapping[str, Array], code: int | None) -> None:
    """Uncompressed 32-bit floats, a strip for each band, north at the top."""
    bands = np.array([layer[::-1] for layer in layers.values()], "<f4")
    count, rows, columns = bands.shape
    step_x, step_y = _step(x[0]), _step(y[:, 0])
    names = "".join(
        f'<Item name="DESCRIPTION" sample="{band}" role="description">{escape(name)}</Item>'
        for band, name in enumerate(layers)
    )
    # Model type projected, a pixel is an area, and the grid's code.
    keys = [1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, code] if code else [1025, 0, 1, 1]
    tags: dict[int, bytes | tuple[str, list[float] | list[int]]] = {
        256: ("I", [columns]),
        257: ("I", [rows]),
        258: ("H", [32] * count),  # bits per sample
        259: ("H", [1]),  # no compression
        262: ("H", [1]),  # black is zero
        273: ("I", [8 + band * bands[0].nbytes for band in range(count)]),  # strip offsets
        277: ("H", [count]),
        278: ("I", [rows]),  # rows per strip
        279: ("I", [bands[0].nbytes] * count),
        284: ("H", [2 if count > 1 else 1]),  # bands follow one another
        338: ("H", [0] * (count - 1)),  # the extra bands are not transparency
        339: ("H", [3] * count),  # floating point
        33550: ("d", [step_x, step_y, 0]),
        33922: ("d", [0, 0, 0, x[0, 0] - step_x / 2, y[-1, 0] + step_y / 2, 0]),  # the top left corner
        34735: ("H", [1, 1, 0, len(keys) // 4, *keys]),
        42112: f"<GDALMetadata>{names}</GDALMetadata>\0".encode(),
        42113: b"nan\0",
    }
    start = 8 + bands.nbytes
    path.write_bytes(struct.pack("<2sHI", b"II", 42, start) + bands.tobytes() + _tiff_directory(tags, start))


def _tiff_directory(tags: Mapping[int, bytes | tuple[str, list[float] | list[int]]], start: int) -> bytes:
    """The tags, followed by the values that are too long to stand in them."""
    packed = {
        tag: ("s", value)
        if isinstance(value, bytes)
        else (value[0], struct.pack(f"<{len(value[1])}{value[0]}", *value[1]))
        for tag, value in tags.items()
        if isinstance(value, bytes) or value[1]
    }
    entries, long_values = struct.pack("<H", len(packed)), b""
    for tag, (kind, content) in packed.items():
        entries += struct.pack("<HHI", tag, _TIFF_TYPES[kind], len(content) // struct.calcsize(kind))
        if len(content) <= 4:
            entries += content.ljust(4, b"\0")
        else:
            entries += struct.pack("<I", start + 6 + 12 * len(packed) + len(long_values))
            long_values += content + b"\0" * (len(content) % 2)
    return entries + bytes(4) + long_values
