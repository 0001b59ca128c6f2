"""The layers that an inversion fills, their bounds, and the model that a vector of parameters stands for."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Array
from ..errors import GroundrollError
from ..modes import LayeredModel, ModeSolution, vp_over_vs
from .curves import CurveSet
from .options import Layers, Options

# Our own layers: the first is this share of the shortest wavelength, the half-space begins at this share of the
# longest, and each interface lies about this much deeper than the one above.
FIRST_LAYER, LAST_INTERFACE, GROWTH = 0.15, 0.7, 1.2
FEWEST_LAYERS, MOST_LAYERS = 10, 24
# Where no density is given it follows Vs, from about 1730 kg/m3 at 100 m/s to 2130 at 800.
DENSITY, AT_VS, DENSITY_POWER = 1900.0, 250.0, 0.1
SLOWEST, FASTEST = 15.0, 5000.0
# A fundamental Rayleigh wave travels at about 1/1.1 of Vs at 1/2.5 of its wavelength.
VS_OVER_PHASE, WAVELENGTH_OVER_DEPTH = 1.1, 2.5
VS_ROW, THICKNESS_ROW, POISSON_ROW = range(3)
# Bounds are rounded off over this distance, so that a descent can slide along them.
_SOFTNESS = np.array([0.02, 0.02, 0.01])[:, None]


@dataclass(frozen=True, eq=False)
class Space:
    """Parameters are (..., 3, layers): ln Vs, ln thickness and Poisson's ratio. `low` and `high` are (3, layers).

    thickness_m  what the layers measure before any fit; the half-space is given its upper neighbour's
    density      NaN where it follows Vs
    is_fine      the layers are ours, thin enough to stand for a gradient
    vp           (models, layers) from a refraction model, NaN where Poisson's ratio decides; or None
    """

    thickness_m: Array
    low: Array
    high: Array
    density: Array
    increasing: bool
    is_fine: bool
    vp: Array | None = None

    @classmethod
    def of(cls, curves: CurveSet, options: Options) -> Self:
        """The user's layers and bounds; where there are none, what the curves' wavelengths can resolve."""
        layers = options.layers or _fine_layers(curves)
        count = len(layers.vs)
        thickness_m = np.nan_to_num(layers.thickness_m, nan=1.0)
        vs = _within(layers.vs, options.vs_min or SLOWEST, options.vs_max or FASTEST, "Vs")
        poisson = np.where(np.isnan(layers.poisson), [options.poisson_min, options.poisson_max], layers.poisson)
        low, high = np.stack([np.log(vs), np.log(thickness_m), np.sort(poisson, axis=1)]).transpose(2, 0, 1)
        nominal_m = np.sqrt(thickness_m.prod(axis=1))
        nominal_m[-1] = nominal_m[max(0, count - 2)]
        if options.increasing and (np.maximum.accumulate(low[0]) > high[0]).any():
            raise GroundrollError(
                "Vs cannot increase with depth within the layers' bounds. Widen them, or drop --increasing."
            )
        density = np.where(np.isnan(layers.density), options.density or np.nan, layers.density)
        return cls(nominal_m, low, high, density, bool(options.increasing), options.layers is None)

    def __len__(self) -> int:
        return len(self.thickness_m)

    @property
    def edges_m(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.thickness_m)])

    @property
    def middle_m(self) -> Array:
        middle: Array = self.edges_m[:-1] + self.thickness_m / 2
        return middle

    def under(self, places: Array, options: Options) -> Self:
        """For the models under these places, with their Vp if there is a refraction model."""
        return replace(self, vp=options.vp_model.in_layers(places, self.edges_m) if options.vp_model else None)

    def for_rows(self, rows: Array | slice) -> Self:
        return self if self.vp is None or len(self.vp) == 1 else replace(self, vp=self.vp[rows])

    def model(self, parameters: Array) -> LayeredModel:
        values = self.bounded(parameters)[0]
        vs = np.exp(values[..., 0, :])
        if self.increasing:
            vs = np.maximum.accumulate(vs, axis=-1)
        vp = vs * vp_over_vs(values[..., 2, :])
        if self.vp is not None:
            given = np.clip(self.vp, vs * vp_over_vs(self.low[2]), vs * vp_over_vs(0.499))
            vp = np.where(np.isnan(self.vp), vp, given)
        return LayeredModel(np.exp(values[..., 1, :]), vp, vs, self.density_at(vs))

    def density_at(self, vs: Array) -> Array:
        return np.where(np.isnan(self.density), DENSITY * (vs / AT_VS) ** DENSITY_POWER, self.density)

    def derivatives(self, parameters: Array, found: ModeSolution) -> Array:
        """(models, points, 3, layers): of phase velocity by the parameters, from the modes of `model(parameters)`."""
        values, slopes = self.bounded(parameters)
        model, poisson = found.model, values[:, None, 2]
        by_vp = found.by_vp * model.vp[:, None]
        follows_vs = 1.0 if self.vp is None else (model.vp != self.vp)[:, None]
        by_vs = found.by_vs * model.vs[:, None] + by_vp * follows_vs
        by_vs += found.by_density * (DENSITY_POWER * np.isnan(self.density) * model.density)[:, None]
        if self.increasing:
            sets_it = np.where(np.exp(values[:, 0]) == model.vs, np.arange(len(self)), 0)
            by_vs = by_vs @ (np.maximum.accumulate(sets_it, axis=1)[..., None] == np.arange(len(self)))
        by_poisson = by_vp * (
            (1.0 if self.vp is None else np.isnan(self.vp)[:, None]) / (4 * (1 - poisson) * (0.5 - poisson))
        )
        by_thickness = found.by_thickness * model.thickness_m[:, None]
        derivatives: Array = np.stack([by_vs, by_thickness, by_poisson], axis=2) * slopes[:, None]
        return derivatives

    def bounded(self, parameters: Array) -> tuple[Array, Array]:
        """The parameters held within their bounds, and the slope of that."""
        width = np.clip((self.high - self.low) / 8, 1e-12, _SOFTNESS)
        above, beyond = (parameters - self.low) / width, (parameters - self.high) / width
        values = self.low + width * (np.logaddexp(0, above) - np.logaddexp(0, beyond))
        return np.clip(values, self.low, self.high), (np.tanh(above / 2) - np.tanh(beyond / 2)) / 2


def rough_vs(curves: CurveSet, depths_m: Array) -> Array:
    """Vs at these depths by the rule of thumb, from the slowest mode among all the curves."""
    used = curves.picked & (curves.mode == curves.mode[curves.picked.any(axis=0)].min())
    log_depth, log_vs = np.log(curves.wavelength_m[used] / WAVELENGTH_OVER_DEPTH), np.log(curves.phase_estimate[used])
    inside = np.clip(np.log(depths_m), log_depth.min(), log_depth.max())
    squares = ((inside[:, None] - log_depth) / 0.25) ** 2
    weights = np.exp(squares.min(axis=1, keepdims=True) - squares) / curves.error[used]
    vs: Array = VS_OVER_PHASE * np.exp(weights @ log_vs / weights.sum(axis=1))
    return vs


def _fine_layers(curves: CurveSet) -> Layers:
    first_m = FIRST_LAYER * np.percentile(curves.wavelength_m[curves.picked], 1)
    last_m = max(2 * LAST_INTERFACE * curves.reach_m.max(), 6 * first_m)
    # Layers near the surface are all about as thick as the first; deeper ones grow in proportion to depth.
    offset_m = first_m / (GROWTH - 1)
    count = int(np.clip(np.log(1 + last_m / offset_m) / np.log(GROWTH), FEWEST_LAYERS, MOST_LAYERS))
    thickness_m = np.diff(np.geomspace(offset_m, offset_m + last_m, count + 1))
    return Layers.open(np.r_[thickness_m, np.nan][:, None] * [1 / 3, 3])


def _within(ranges: Array, least: float, greatest: float, name: str) -> Array:
    low, high = np.fmax(ranges[:, 0], least), np.fmin(ranges[:, 1], greatest)
    if (low > high).any():
        raise GroundrollError(
            f"No {name} of layer {np.argmax(low > high) + 1} lies between {least:g} and {greatest:g}. Widen the bounds."
        )
    return np.column_stack([low, high])
