"""A stack of flat layers, whose modes come from the product's own solver."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import numpy as np

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from .profiles import Layer, Modes

# Modes are solved once, this densely, and interpolated for every record.
LOWEST_HZ, USUAL_TOP_HZ, STEPS_PER_OCTAVE = 0.5, 512.0, 16


@dataclass(frozen=True)
class Layered:
    layers: tuple[Layer, ...]

    def scaled(self, factor: float, top_m: float, bottom_m: float) -> Self:
        """With the velocities between two depths multiplied by `factor`."""
        bottoms = np.cumsum([layer.thickness_m for layer in self.layers[:-1]])
        tops = np.unique(np.round([0.0, *bottoms, top_m, bottom_m], 6))
        pieces = []
        for top, thickness in zip(tops, np.diff(tops, append=tops[-1]), strict=True):
            layer = self.layers[np.searchsorted(bottoms, top + 1e-6)].replace(thickness_m=float(thickness))
            pieces.append(layer.scaled(factor) if top_m <= top + 1e-6 < bottom_m else layer)
        return type(self)(tuple(pieces))

    def modes(self, wave: Wave, frequencies_hz: Array, count: int) -> Modes:
        top_hz = max(USUAL_TOP_HZ, 2 ** np.ceil(np.log2(frequencies_hz.max())))
        wavenumber, losses = _solved(self.layers, wave, count, top_hz)
        attenuation, excitation = losses(frequencies_hz)
        return Modes(
            wavenumber(frequencies_hz) / frequencies_hz, wavenumber(frequencies_hz, 1), attenuation, excitation
        )


@lru_cache(maxsize=64)
def _solved(layers: tuple[Layer, ...], wave: Wave, count: int, top_hz: float) -> tuple[Any, Any]:
    """Splines in frequency: of cycles per metre, whose slope is the group slowness, and of attenuation and excitation.

    Where a mode leaks into the half-space, it runs at the half-space's speed and is not excited.
    """
    from scipy.interpolate import CubicHermiteSpline, make_interp_spline

    from ..analysis.modes import LayeredModel, solve_modes

    thickness, vp, vs, density, q = np.array(
        [(one.thickness_m, one.p_velocity, one.vs, one.density, one.q) for one in layers]
    ).T
    frequencies = np.geomspace(LOWEST_HZ, top_hz, round(STEPS_PER_OCTAVE * np.log2(top_hz / LOWEST_HZ)))
    found = solve_modes(LayeredModel(thickness, vp, vs, density), frequencies, wave, count)
    absent = ~(np.isfinite(found.phase) & np.isfinite(found.group) & np.isfinite(found.excitation))
    phase, group = np.where(absent, vs[-1], [found.phase, found.group])
    attenuation = np.where(absent, np.pi * frequencies / (vs[-1] * q[-1]), found.attenuation(q))
    excitation = np.where(absent, 0.0, np.maximum(np.abs(found.excitation), 1e-30))
    # The splines start from nothing at zero frequency.
    start = ((0, 0), (1, 0))
    knots = np.append(0.0, frequencies)
    return (
        CubicHermiteSpline(knots, np.pad(frequencies / phase, start), np.pad(1 / group, start, "edge"), axis=1),
        make_interp_spline(knots, np.array([np.pad(attenuation, start), np.pad(excitation, start)]), k=1, axis=2),
    )
