"""The user's layers and refraction model, and the options that the settings make with them."""

from dataclasses import fields
from typing import Any

import numpy as np

from ...acquire.tables import Column, read_table
from ...acquire.tables.table import TableError, TextTable
from ...analysis.arrays import Array
from ...analysis.geometry import Layout
from ...analysis.inversion.options import Layers, Options, VpModel
from ..results import Results
from .curve_files import FASTEST, SLOWEST, check, optional_columns, speeds

MOST_LAYERS = 40
_LAYER_COLUMNS = optional_columns(
    thickness="h",
    thickness_min="h_min min_thickness",
    thickness_max="h_max max_thickness",
    vs_min="min_vs",
    vs_max="max_vs",
    poisson="nu",
    poisson_min="nu_min",
    poisson_max="nu_max",
    density="rho",
)
_VP_COLUMNS = [
    Column("x", "easting distance", required=False),
    Column("y", "northing", required=False),
    Column("depth", "z"),
    Column("vp", "velocity v"),
]


def options_of(results: Results, layout: Layout, quick: bool = False) -> Options:
    settings = results.settings.inversion
    values: dict[str, Any] = {
        field.name: getattr(settings, field.name) for field in fields(Options) if field.name != "quick"
    }
    layers, vp_model = results.table("inversion.layers"), results.table("inversion.vp_model")
    values |= {"layers": layers and read_layers(*layers), "vp_model": vp_model and read_vp_model(*vp_model, layout)}
    return Options(**values, quick=quick)


def read_layers(file: str, content: bytes) -> Layers:
    """A row for each layer. A last row without a thickness is the half-space; otherwise an open one is added."""
    table = read_table(file, content, _LAYER_COLUMNS)
    if not 1 <= len(table) <= MOST_LAYERS:
        raise TableError(file, None, f"it needs a row for each layer, 1 to {MOST_LAYERS} of them.")
    thickness_m = _range(table, "thickness", *(table.lengths_m(f"thickness{end}", empty=np.nan) for end in _ENDS))
    poisson = _range(table, "poisson", *(table.numbers(f"poisson{end}", np.nan) for end in _ENDS))
    vs = _range(table, "vs", np.full(len(table), np.nan), speeds(table, "vs_min"), speeds(table, "vs_max"))
    density = table.numbers("density", np.nan)
    density = np.where(density < 20, 1000 * density, density)
    has_half_space = not (thickness_m[-1] > 0).any()
    sound = np.asarray(((thickness_m > 0) & (thickness_m < 1e5)).all(axis=1))
    sound[-1] |= has_half_space
    check(table, sound, "a layer needs a positive thickness, or a thickness_min and a thickness_max.")
    check(table, ~((vs < SLOWEST) | (vs > FASTEST)), f"Vs must be in m/s, from {SLOWEST:g} to {FASTEST:g}.")
    check(table, ~((poisson < 0) | (poisson > 0.499)), "Poisson's ratio must be from 0 to 0.499.")
    check(table, ~((density < 100) | (density > 1e4)), "the density must be from 100 to 10,000 kg/m3.")
    rows = np.column_stack([thickness_m, vs, poisson, density])
    rows = rows if has_half_space else np.vstack([rows, np.full(7, np.nan)])
    rows[-1, :2] = np.nan
    return Layers(rows[:, :2], rows[:, 2:4], rows[:, 4:6], rows[:, 6])


def read_vp_model(file: str, content: bytes, layout: Layout) -> VpModel:
    """Without `y`, `x` is the user's x on the line, or the distance along it where that falls nowhere near the line."""
    table = read_table(file, content, _VP_COLUMNS, ("depth vp", "x depth vp", "x y depth vp"))
    vp, depth_m, x = speeds(table, "vp"), table.lengths_m("depth"), table.lengths_m("x", empty=0.0)
    known = np.isfinite(vp)
    if not known.any():
        raise TableError(file, None, "it has no rows of x, depth and vp.")
    check(table, depth_m >= 0, "the depth must be counted down from the surface.")
    check(table, ~((vp < SLOWEST) | (vp > FASTEST)), f"Vp must be in m/s, from {SLOWEST:g} to {FASTEST:g}.")
    if "y" in table:
        places = layout.to_local(np.column_stack([x, table.lengths_m("y")]))
    else:
        along_m = (x - layout.origin[0]) / layout.direction[0] if layout.direction[0] > 0.1 else x
        places = np.column_stack([along_m if along_m.max() > 0 else x, np.zeros(len(x))])
    return VpModel(places[known], depth_m[known], vp[known])


_ENDS = "", "_min", "_max"


def _range(table: TextTable, name: str, fixed: Array, least: Array, greatest: Array) -> Array:
    ranges = np.column_stack([np.where(np.isnan(end), fixed, end) for end in (least, greatest)])
    check(table, ~(ranges[:, 0] > ranges[:, 1]), f"{name}_min is greater than {name}_max.")
    return ranges
