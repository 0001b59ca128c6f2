"""Shear-wave velocity at depth, Vs30, and how well a model fits its curves.

Velocities and their sigmas (one standard deviation) are in m/s, positions in the user's coordinates. NaN is unknown.
"""

from typing import ClassVar, Literal

import msgspec

from ..message import Header, Message
from ..results import Results

METHOD_TITLES = {
    "maps": "Local curves from the group-velocity maps",
    "lci": "Laterally constrained inversion",
    "swip": "Neighbourhood search in each window",
    "wavelength-depth": "Wavelength-depth transform",
    "swt": "Tomography of two-station curves",
    "curve": "One profile from one curve",
}


class Vs30(msgspec.Struct, frozen=True, kw_only=True):
    """Time-average Vs of the top 30 m, for the site as a whole.

    low, high     its 90 % interval
    measured_m    the depth that the waves reached; where that is under 30 m, the rest is `extrapolated`
    site_class    by NEHRP (A to E), and `ground_type` by Eurocode 8 (A to D); "C or D" where the interval spans both
    """

    velocity: float
    low: float
    high: float
    measured_m: float
    extrapolated: bool
    site_class: str
    ground_type: str

    def summary(self) -> str:
        mark = f", extrapolated below {self.measured_m:.0f} m" if self.extrapolated else ""
        return (
            f"Vs30 {self.velocity:.0f} m/s (90 %: {self.low:.0f}-{self.high:.0f}){mark}; "
            f"site class {self.site_class} (NEHRP), ground type {self.ground_type} (Eurocode 8)"
        )


class VsHeader(Header, frozen=True, kw_only=True):
    """A volume of Vs; on a line, a section with one row. Its key is "".

    method    a key of `METHOD_TITLES`; empty where there is no model. Then there are no arrays, and `note` says why
    depth_m   the median depth of investigation
    misfit    root mean square of the residuals in sigmas: 1 or less fits
    within    the share of the picks that the model meets within their sigma: about two thirds, if it fits
    choices   what was chosen from the data (layers, constraints...), in words
    note      what limits the model
    Arrays:
    depth_m          (depths,) ascending from 0, below the surface; steps are 0.5 m or less to 10 m, and grow below
    x, y, elevation  (rows, columns); rows run towards growing y
    along_m          (columns,) distance along a line from its first geophone; on an area, x less its least
    vs, sigma, vp, poisson   (depths, rows, columns); NaN below the depth of investigation and where no wave passed
    average_vs, average_sigma   the same for time-average Vs from the surface down to each depth
    layers           (profiles, 4, layers): thickness, Vp, Vs and density of the models under `profile_x`, `profile_y`
    and, each (rows, columns):
    investigation_m  the depth of investigation
    vs30, vs30_low, vs30_high   with the 90 % interval; extrapolated wherever `investigation_m` is under 30
    misfit           of the nearest curve
    """

    method: str = ""
    is_line: bool = False
    wave: Literal["rayleigh", "love"] = "rayleigh"
    curves: int = 0
    depth_m: float = 0.0
    misfit: float = 0.0
    within: float = 0.0
    vs30: Vs30 | None = None
    choices: tuple[str, ...] = ()
    note: str = ""

    def summary(self) -> str:
        """The model in words."""
        if not self.method:
            return self.note
        return (
            f"{METHOD_TITLES[self.method]}: {self.curves} curve{'s' * (self.curves != 1)}, "
            f"to {self.depth_m:.1f} m, misfit {self.misfit:.2f} sigma ({100 * self.within:.0f} % of picks within one). "
            f"{self.note}"
        ).strip()


class VsModel(VsHeader, frozen=True, kw_only=True):
    """Vs at depth, by the method that the settings name. It is made on request, so later shots outdate it."""

    topic: ClassVar = "vs"

    def line(self) -> str:
        return f"vs: {self.summary()}"


class QuickVs(VsHeader, frozen=True, kw_only=True):
    """A coarser model of Vs by the default method, which follows the shots during `live`."""

    topic: ClassVar = "quick-vs"


class VsFit(Header, frozen=True, kw_only=True):
    """The curves behind `VsModel`, beside those of the model. Its key is "".

    Arrays, each (curves,): `x`, `y`, `along_m` (a window's centre, or a path's middle) and `misfit`.
    And with a row for each point of each curve:
    curve          an index into those
    mode           0 for the fundamental, as picked; `fitted_mode` is the model's mode that the pick was fitted to
    group          true for a group velocity, false for a phase velocity
    frequency_hz, observed, sigma
    predicted      Vs of the half-space where the model has no such mode
    On a line, observed less predicted against `along_m[curve]` and frequency is the residual pseudo-section.
    """

    topic: ClassVar = "vs-fit"

    method: str = ""


class VsPart(Header, frozen=True, kw_only=True):
    """A finished piece of an inversion that is under way, such as one window. It lets that resume after a stop.

    Its arrays are the method's own affair. The pieces are retracted when the whole is done.
    """

    topic: ClassVar = "vs-part"
    internal: ClassVar = True


class VsComparison(Header, frozen=True, kw_only=True):
    """How far the methods differ, by Khosro Anjom's measure. Made on request; its key is "".

    pairs   the two methods of each pair
    note    which methods could not be run, and why
    Arrays, in per cent:
    total      (pairs, 2): of Vs and of Vp, the mean over places of the size of the mean over depth
    quartiles  (pairs, 2, bands, 3): of the signed difference, first method less second, between the depths `edges_m`
    """

    topic: ClassVar = "vs-comparison"

    pairs: tuple[tuple[str, str], ...] = ()
    note: str = ""


class VsCheckerboard(Header, frozen=True, kw_only=True):
    """What the tomography of two-station curves recovers of a checkerboard. Made on request; its key is "".

    Arrays: `x`, `y` (points,); `depth_m` (layers,), their middles; `given` and `recovered` (points, layers), changes
    of Vs in per cent; `correlation` (layers,) between the two.
    """

    topic: ClassVar = "vs-checkerboard"

    square_m: float = 0.0


def newest_model(results: Results) -> Message[VsHeader] | None:
    """What to show: the full inversion if there is one, else the quick one, else None."""
    for message in (results.get(VsModel), results.get(QuickVs)):
        if message and message.header.method:
            return message
    return None
