"""The ground under one point, and the surface-wave modes that it carries."""

from dataclasses import dataclass
from typing import Annotated, Self, TypeAlias

import msgspec
import numpy as np

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from .spec import NotNegative, Positive, Spec, Velocity

Quality: TypeAlias = Annotated[float, msgspec.Meta(ge=1, le=1e6)]

THICKEST_M = 2000.0
RAYLEIGH_OVER_SHEAR = 0.93
# Residue of Lamb's problem at the Rayleigh pole, times the shear modulus, for a Poisson's ratio of 1/3.
LAMB_RESIDUE = 0.15


@dataclass(frozen=True, eq=False)
class Modes:
    """Arrays (modes, frequencies). Where a mode does not exist its excitation is zero.

    attenuation  per metre
    excitation   displacement per unit force, in m/N: the factor before the Hankel function of the offset
    """

    slowness: Array
    group_slowness: Array
    attenuation: Array
    excitation: Array


class Layer(Spec, frozen=True):
    """The last layer of a ground is the half-space, whatever its thickness. Vp is twice Vs unless given."""

    thickness_m: NotNegative
    vs: Velocity
    vp: Velocity | None = None
    density: Positive = 1800.0
    q: Quality = 20.0

    def __post_init__(self) -> None:
        if self.p_velocity < 1.2 * self.vs:
            raise ValueError(f"vp must be at least 1.2 times vs, got {self.vp} and {self.vs}")

    @property
    def p_velocity(self) -> float:
        return self.vp or 2 * self.vs

    def scaled(self, factor: float) -> Self:
        return self.replace(vs=self.vs * factor, vp=self.p_velocity * factor)


def check_layers(layers: tuple[Layer, ...]) -> None:
    if not all(0 < layer.thickness_m <= THICKEST_M for layer in layers[:-1]):
        raise ValueError(f"every layer but the last needs a thickness_m above 0 and up to {THICKEST_M:g}")


class Law(Spec, frozen=True):
    """One mode in closed form, for Rayleigh and Love waves alike.

    Its phase slowness passes from 1/fast at low frequency to 1/slow at high, and is halfway at `corner_hz`.
    """

    fast: Velocity = 380.0
    slow: Velocity = 160.0
    corner_hz: Positive = 18.0
    q: Quality = 20.0

    def __post_init__(self) -> None:
        if self.slow > self.fast:
            raise ValueError(f"slow must not exceed fast, got {self.slow} and {self.fast}")

    @property
    def layers(self) -> tuple[Layer, ...]:
        """A layer over a half-space of about this dispersion, to carry the body waves."""
        top, base = self.slow / RAYLEIGH_OVER_SHEAR, self.fast / RAYLEIGH_OVER_SHEAR
        return Layer(0.45 * self.slow / self.corner_hz, top, q=self.q), Layer(0.0, base, q=self.q)

    def scaled(self, factor: float, top_m: float, bottom_m: float) -> Self:
        """A law knows no depths: all of it changes."""
        return self.replace(fast=self.fast * factor, slow=self.slow * factor)

    def modes(self, wave: Wave, frequencies_hz: Array, count: int) -> Modes:
        square = (frequencies_hz[None] / self.corner_hz) ** 2
        rise = 1 / self.slow - 1 / self.fast
        slowness = 1 / self.fast + rise * square / (1 + square)
        group_slowness = slowness + rise * 2 * square / (1 + square) ** 2
        rigidity = self.layers[0].density / (slowness * RAYLEIGH_OVER_SHEAR) ** 2
        return Modes(
            slowness,
            group_slowness,
            attenuation=np.pi * frequencies_hz * group_slowness / self.q,
            excitation=np.pi * frequencies_hz * slowness * LAMB_RESIDUE / rigidity,
        )
