"""Which method takes which of a site's curves."""

from dataclasses import dataclass

import numpy as np

from ...analysis.arrays import Array
from ...analysis.errors import GroundrollError
from ...analysis.inversion.curves import CurveSet
from ...analysis.inversion.higher_modes import believable
from ...analysis.inversion.lci import invert_lci
from ...analysis.inversion.maps import invert_maps
from ...analysis.inversion.options import Options
from ...analysis.inversion.profiles import Profiles
from ...analysis.inversion.single import invert_curve
from ...analysis.inversion.swip import invert_swip
from ...analysis.inversion.swt import Tomogram, invert_paths
from ...analysis.inversion.volume import Volume
from ...analysis.inversion.wavelength_depth import invert_wavelength_depth
from ...analysis.inversion.work import Work
from ..messages.group_maps import GroupMap
from .site import Site

_OF_LOCAL_CURVES = {"lci": invert_lci, "swip": invert_swip, "wavelength-depth": invert_wavelength_depth}
_NO_CURVES = (
    "There is no dispersion curve to invert. The records are safe. "
    "Look at the dispersion images with groundroll view, or add shots."
)


@dataclass(frozen=True, eq=False)
class Inverted:
    """Profiles, and the `grid` (rows, columns, 2) that they are given on where it is `covered`."""

    method: str
    profiles: Profiles
    grid: Array
    covered: Array

    @property
    def volume(self) -> Volume:
        return Volume.of(self.profiles, self.grid, self.covered)


def chosen_method(site: Site) -> str:
    return site.results.settings.inversion.method or default_method(site)


def default_method(site: Site) -> str:
    """From the maps on an area, and from the phase section on a line; failing that, from what there is."""
    if not site.layout.is_line and site.cells:
        return "maps"
    if site.section or site.windows:
        return "lci"
    if site.whole or site.cells:
        return "curve" if site.whole else "maps"
    raise GroundrollError(_NO_CURVES)


def invert(site: Site, method: str, options: Options) -> Work[Inverted]:
    if method == "maps":
        profiles, reach_m = yield from _from_maps(site, options)
    elif method == "swt":
        tomogram = yield from tomography(site, options)
        profiles, reach_m = tomogram.profiles, tomogram.step_m
    else:
        curves, reach_m, words = _one(site) if method == "curve" else _local(site, method)
        curves, remarks = yield from believable(curves, options)
        work = (
            invert_curve(curves, options)
            if method == "curve"
            else _OF_LOCAL_CURVES[method](curves, site.whole, options)
        )
        profiles = (yield from work).noting(*filter(None, [words]), *remarks)
    places = site.cells.places if method == "maps" and site.cells else profiles.places
    return Inverted(method, profiles, *site.grid(places, reach_m))


def tomography(site: Site, options: Options) -> Work[Tomogram]:
    paths, local = site.paths(), _local(site, "swt")[0]
    return invert_paths(paths, local.fundamental().usable() or local, site.whole, options)


def _from_maps(site: Site, options: Options) -> Work[tuple[Profiles, float]]:
    header = site.results.header(GroupMap)
    if not (site.cells and header):
        why = f" {header.note}" if header and header.note else ""
        raise GroundrollError(
            f"There are no group-velocity maps of three or more frequencies.{why} Choose another --method."
        )
    return (yield from invert_maps(site.cells, site.whole, site.windows, options)), header.cell_m


def _one(site: Site) -> tuple[CurveSet, float, str]:
    if site.whole:
        return site.whole, np.inf, ""
    return _local(site, "curve")[0].typical(), np.inf, "The median of the local curves."


def _local(site: Site, method: str) -> tuple[CurveSet, float, str]:
    """The local curves for a method, how far from its place each holds, and what they are in words."""
    wanted = site.results.settings.inversion.curves
    if site.section and (wanted == "section" or not site.windows or not (wanted or method == "swip")):
        return site.section, site.layout.spacing_m, "Curves from the phase section."
    if wanted == "section":
        raise GroundrollError("There is no phase section: it needs a line with picks. Use --curves auto.")
    if site.windows:
        return site.windows.curves, 0.75 * float(np.median(site.windows.length_m)), "Curves from the windows."
    if site.whole:
        return site.whole, np.inf, "There is only one curve."
    raise GroundrollError(_NO_CURVES)
