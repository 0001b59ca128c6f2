"""Which figures there are. Nothing here imports matplotlib, so they can be listed at once."""

import difflib
from dataclasses import dataclass

from ...analysis.errors import GroundrollError
from ...stream.message import Header
from ...stream.messages.advice import Advice, GoBack
from ...stream.messages.dispersion import Curves, DispersionImage, MopaSection, PhaseSection, TwoStationCurves
from ...stream.messages.gathers import Stacked
from ...stream.messages.group_maps import GroupMap, NextShot
from ...stream.messages.reflection import BruteStack, ReflectionSection, VirtualGather
from ...stream.messages.verdict import Verdict
from ...stream.messages.vs import QuickVs, VsCheckerboard, VsComparison, VsFit, VsModel


@dataclass(frozen=True)
class Choice:
    """What a figure shows where it could show several things. By default it chooses for itself."""

    frequency_hz: float | None = None
    depth_m: float | None = None
    at: tuple[float, ...] | None = None
    record: str | None = None


@dataclass(frozen=True)
class Chart:
    """It is drawn by the function of its name in the module of `figures` that its `chapter` names."""

    name: str
    chapter: str
    title: str
    caption: str
    needs: tuple[type[Header], ...]

    @property
    def absent(self) -> str:
        """What a survey that lacks this figure may need."""
        return _NEEDED.get(self.name) or _NEEDED[self.chapter]


_NEEDED = {
    "survey": "It needs a usable record with positions.",
    "channels": "No channel has a fault.",
    "maps": "It needs accepted group times; `groundroll report` says why there are none.",
    "dispersion": "It needs picks; a section needs a line, and two-station curves a source in line with a pair.",
    "vs": "It needs a model from `groundroll invert`; one that is a single profile has only vs-profile and vs-fit.",
    "vs-comparison": "It needs `groundroll invert --compare`.",
    "vs-checkerboard": "It needs `groundroll invert --checkerboard`.",
    "reflection": "It needs a line with a true time zero; velocities need a reflection that stands out.",
    "density": "It needs a line, and a table given to `groundroll reflect --density`.",
}

_MODELS = (QuickVs, VsModel)
_SECTIONS = (ReflectionSection,)

CHARTS = (
    Chart("layout", "survey", "Layout", "Geophones, and each source point by its advice.", (GoBack, NextShot)),
    Chart("signal", "survey", "Signal to noise", "Each stack in the order shot, with its count of blows.", (Advice,)),
    Chart("channels", "survey", "Channel faults", "The gravest fault of each trace of each record.", (Verdict,)),
    Chart("gather", "survey", "Traces", "Each trace is scaled to its own peak. Red traces are not used.", (Stacked,)),
    Chart("coverage", "maps", "Coverage", "Paths with an accepted group time. Grey ground is unknown.", (GroupMap,)),
    Chart("group-map", "maps", "Group velocity", "Lower frequencies see deeper. Grey ground is unknown.", (GroupMap,)),
    Chart("group-sigma", "maps", "Uncertainty of group velocity", "One standard deviation.", (GroupMap,)),
    Chart("group-curve", "maps", "Mean group velocity", "With the count of accepted group times.", (GroupMap,)),
    Chart(
        "dispersion",
        "dispersion",
        "Dispersion image",
        "Picks with their sigma. Dashed lines bound the wavelengths resolved.",
        (DispersionImage, Curves),
    ),
    Chart("curves", "dispersion", "Dispersion curves", "The fundamental mode in every window.", (Curves,)),
    Chart(
        "phase-section",
        "dispersion",
        "Phase velocity along the line",
        "By tomography, with its uncertainty.",
        (PhaseSection,),
    ),
    Chart(
        "mopa-section", "dispersion", "Multi-offset phase analysis", "A second estimate of the same.", (MopaSection,)
    ),
    Chart("two-station", "dispersion", "Two-station curves", "With their paths' azimuths.", (TwoStationCurves,)),
    Chart(
        "two-station-coverage",
        "dispersion",
        "Coverage of two-station curves",
        "Paths through each cell, in bands of wavelength.",
        (TwoStationCurves,),
    ),
    Chart("vs", "vs", "Shear-wave velocity", "Grey ground lies beyond the waves' reach.", _MODELS),
    Chart("vs-sigma", "vs", "Uncertainty of Vs", "One standard deviation.", _MODELS),
    Chart("vs-profile", "vs", "Vs, Vp and Poisson's ratio", "Surface waves say little about the last two.", _MODELS),
    Chart("vs30", "vs", "Vs30 and depth of investigation", "Below that depth, Vs30 is extrapolated.", _MODELS),
    Chart("vs-fit", "vs", "Fit and residuals", "Observed less predicted: a good fit stays within 2 sigma.", (VsFit,)),
    Chart("vs-comparison", "vs", "Difference between methods", "Median and quartiles of Vs.", (VsComparison,)),
    Chart("vs-checkerboard", "vs", "Checkerboard test", "Where it comes back, Vs is resolved.", (VsCheckerboard,)),
    Chart("brute-stack", "reflection", "Brute stack", "One velocity function for the whole line.", (BruteStack,)),
    Chart(
        "sections", "reflection", "Stacked sections", "Interferometry can show ghosts that the others lack.", _SECTIONS
    ),
    Chart(
        "velocities", "reflection", "Velocity fields", "Dots are picks; below the last, velocity is assumed.", _SECTIONS
    ),
    Chart("migrated", "reflection", "Migrated sections", "Kirchhoff prestack depth migration.", _SECTIONS),
    Chart(
        "semblance", "reflection", "Velocity analysis", "Rings are automatic picks, squares the operator's.", _SECTIONS
    ),
    Chart("density", "reflection", "Density", "From your table; grey where velocity is outside it.", _SECTIONS),
    Chart(
        "virtual-gathers", "reflection", "Virtual sources", "Each trace is scaled to its own peak.", (VirtualGather,)
    ),
)


def chart_named(name: str) -> Chart:
    charts = {chart.name: chart for chart in CHARTS}
    if name not in charts:
        alike = difflib.get_close_matches(name.lower(), charts, n=1)
        hint = f" Did you mean {alike[0]}?" if alike else ""
        raise GroundrollError(f"There is no figure {name!r}.{hint}\nThe figures are: {', '.join(charts)}.")
    return charts[name]
