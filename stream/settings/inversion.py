"""Shear-wave velocity at depth."""

from typing import Annotated, Literal

from .section import Section, setting

Method = Literal["maps", "lci", "swip", "wavelength-depth", "swt", "curve"]

_METHOD = setting(
    "maps, lci, swip, wavelength-depth, swt or curve; by default maps on an area and lci on a line", "--method", "M"
)
_CURVES = setting(
    "Which local curves to invert; by default the windows for swip and on an area, else the phase section",
    "--curves",
    "section|windows",
)
_LAYERS = setting("Table of your own layers and their bounds", "--layers", "CSV", table=True)
_VP_MODEL = setting("Table of x, depth and vp from refraction, which bounds Vp", "--vp-model", "CSV", table=True)
_VS_MIN = setting("Least Vs anywhere, in m/s", "--vs-min", "M/S", ge=1, le=10_000)
_VS_MAX = setting("Greatest Vs anywhere, in m/s", "--vs-max", "M/S", ge=1, le=10_000)
_POISSON_MIN = setting("Least Poisson's ratio", ge=0, le=0.499)
_POISSON_MAX = setting("Greatest Poisson's ratio", ge=0, le=0.499)
_DENSITY = setting("Density in kg/m3; by default it rises a little with Vs", ge=100, le=10_000)
_INCREASING = setting(
    "Whether Vs must increase with depth; by default only in swip, where the curves allow", "--increasing"
)
_HIGHER = setting("Whether to fit higher modes; by default unless they contradict the fundamental", "--higher-modes")
_RADIUS = setting("maps: distance in metres over which group curves are averaged; by default one cell", gt=0, le=1e5)
_CONSTRAINT = setting("lci, swt: share by which neighbours may differ; by default chosen by misfit", ge=0.001, le=10)
_CLUSTERS = setting(
    "lci, swt, wavelength-depth: number of zones of like curves; by default from the curves", ge=1, le=20
)
_MODELS = setting(
    "Models tried in each window by swip (22,700), or in each zone by Monte Carlo (40,000)", ge=200, le=2_000_000
)
_ACCEPT = setting("swip: accept the models within every error bar (within), or the best ones (best)")
_BEST = setting("swip: how many of the best models to accept", ge=2, le=1_000_000)
_AVERAGE = setting("swip: average the accepted models by misfit (weighted), or evenly (mean)")
_SPREAD = setting("The depth of investigation ends where sigma passes this share of Vs", gt=0, le=10)
_SQUARE = setting("Side of the checkerboard test's squares in metres; by default three model points", gt=0, le=1e5)


class InversionSettings(Section, frozen=True, kw_only=True):
    method: Annotated[Method, _METHOD] | None = None
    curves: Annotated[Literal["section", "windows"], _CURVES] | None = None
    layers: Annotated[str, _LAYERS] | None = None
    vp_model: Annotated[str, _VP_MODEL] | None = None
    vs_min: Annotated[float, _VS_MIN] | None = None
    vs_max: Annotated[float, _VS_MAX] | None = None
    poisson_min: Annotated[float, _POISSON_MIN] = 0.1
    poisson_max: Annotated[float, _POISSON_MAX] = 0.49
    density: Annotated[float, _DENSITY] | None = None
    increasing: Annotated[bool, _INCREASING] | None = None
    higher_modes: Annotated[bool, _HIGHER] | None = None
    spread_limit: Annotated[float, _SPREAD] = 0.35
    radius: Annotated[float, _RADIUS] | None = None
    constraint: Annotated[float, _CONSTRAINT] | None = None
    clusters: Annotated[int, _CLUSTERS] | None = None
    models: Annotated[int, _MODELS] | None = None
    accept: Annotated[Literal["within", "best"], _ACCEPT] = "within"
    best: Annotated[int, _BEST] = 500
    average: Annotated[Literal["weighted", "mean"], _AVERAGE] = "weighted"
    checker_size: Annotated[float, _SQUARE] | None = None

    def __post_init__(self) -> None:
        if self.vs_min and self.vs_max and self.vs_min >= self.vs_max:
            raise ValueError("inversion.vs_min must be less than inversion.vs_max")
        if self.poisson_min > self.poisson_max:
            raise ValueError("inversion.poisson_min must not exceed inversion.poisson_max")
