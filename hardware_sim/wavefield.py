"""The ground's answer to a unit force: every kind of wave, on one grid of frequencies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Self

import msgspec
import numpy as np
from scipy import fft

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from . import body_waves, surface_waves
from .ground import Ground
from .spec import NotNegative, Spec

# The air wave is a click from the plate itself, which the soil does not soften: it grows with frequency up to here.
AIR_CORNER_HZ = 150.0


class Waves(Spec, frozen=True, kw_only=True):
    """How many surface-wave modes there are, and the strength of the other waves: 1 is natural, 0 leaves one out.

    bending  lets the fundamental mode bend, focus and heal round bodies; its times then leave the straight path's
    """

    modes: Annotated[int, msgspec.Meta(ge=0, le=10)] = 3
    refractions: NotNegative = 1.0
    reflections: NotNegative = 1.0
    scattering: NotNegative = 1.0
    air: NotNegative = 1.0
    bending: bool = False

    @classmethod
    def only_modes(cls, count: int = 1) -> Self:
        """Surface waves alone, whose phase is then exactly the ground's."""
        return cls(modes=count, refractions=0, reflections=0, scattering=0, air=0)


@dataclass(frozen=True)
class Grid:
    """The frequencies, above zero and up to `top_hz`, of a transform of `size` samples."""

    dt_s: float
    size: int
    top_hz: float

    @classmethod
    def covering(cls, seconds: float, dt_s: float, top_hz: float) -> Self:
        return cls(dt_s, fft.next_fast_len(int(seconds / dt_s) + 1, real=True), min(top_hz, 0.5 / dt_s))

    @cached_property
    def frequencies_hz(self) -> Array:
        period_s = self.size * self.dt_s
        return np.arange(1, max(int(self.top_hz * period_s), 2)) / period_s

    @cached_property
    def taper(self) -> Array:
        """Takes spectra smoothly to zero over the last 40 % of the band."""
        taper: Array = np.sin(np.pi / 2 * np.clip((1 - self.frequencies_hz / self.top_hz) / 0.4, 0, 1)) ** 2
        return taper

    def spectrum(self, signal: Array) -> Array:
        """The Fourier transform of a signal that starts at time zero."""
        spectrum: Array = fft.rfft(signal, self.size)[..., 1 : len(self.frequencies_hz) + 1] * self.dt_s
        return spectrum

    def traces(self, spectra: Array, t0_s: float, count: int) -> Array:
        """`count` float32 samples from `t0_s` on."""
        full = np.zeros((*spectra.shape[:-1], self.size // 2 + 1), np.complex64)
        shift = np.exp(2j * np.pi * self.frequencies_hz * t0_s) * self.taper / self.dt_s
        full[..., 1 : spectra.shape[-1] + 1] = spectra * shift.astype(np.complex64)
        return np.ascontiguousarray(fft.irfft(full, self.size)[..., :count])


def green_functions(
    ground: Ground, wave: Wave, waves: Waves, source: Array, receivers: Array, frequencies_hz: Array
) -> dict[str, Array]:
    """Displacement per unit force (receivers, frequencies), by kind of wave. Those left out are absent."""
    parts, nothing = {}, np.zeros((len(receivers), len(frequencies_hz)), np.complex64)
    modes = ground.modes(wave, frequencies_hz, max(waves.modes, 1))
    if waves.modes:
        parts["surface"] = surface_waves.direct_modes(ground, modes, source, receivers, frequencies_hz, waves.bending)
    if waves.refractions:
        rays = [body_waves.first_arrival(ground, wave, source, receivers)]
        rays += body_waves.guided_waves(ground, source, receivers) if wave == "rayleigh" else []
        parts["refractions"] = waves.refractions * sum((ray.spectra(frequencies_hz) for ray in rays), nothing)
    if waves.reflections:
        rays = body_waves.reflections(ground, wave, source, receivers)
        parts["reflections"] = waves.reflections * sum((ray.spectra(frequencies_hz) for ray in rays), nothing)
    if waves.scattering and ground.scatterers:
        rays = [body_waves.diffraction(ground, wave, one, source, receivers) for one in ground.scatterers]
        parts["diffractions"] = waves.scattering * sum((ray.spectra(frequencies_hz) for ray in rays), nothing)
    if waves.scattering and waves.modes and (scatterers := ground.surface_scatterers):
        codas = (
            surface_waves.scattered_mode(ground, modes, one, source, receivers, frequencies_hz) for one in scatterers
        )
        parts["scattered"] = waves.scattering * sum(codas, nothing)
    if waves.air and wave == "rayleigh":
        rise = 1j * frequencies_hz / AIR_CORNER_HZ
        click = (waves.air * (rise / (1 + rise)) ** 4).astype(np.complex64)
        parts["air"] = body_waves.air_wave(source, receivers).spectra(frequencies_hz) * click
    return parts


def latest_arrival_s(ground: Ground, wave: Wave, source: Array, receivers: Array, top_hz: float) -> float:
    """When the slowest wave has passed, rounded up so that neighbouring shots share a grid."""
    slowest = ground.modes(wave, np.geomspace(top_hz / 100, top_hz, 24), 1).group_slowness.max()
    slowest = max(slowest, 1 / body_waves.SOUND_SPEED)
    ways = [np.hypot(*(receivers[:, :2] - source[:2]).T).max()]
    ways += [
        np.hypot(*(receivers[:, :2] - one.at).T).max() + np.hypot(*(source[:2] - one.at))
        for one in ground.surface_scatterers
    ]
    depth_s = 2 * sum(layer.thickness_m / layer.vs for layer in ground.profiles[0].layers[:-1])
    return float(np.ceil(4 * (max(ways) * slowest * (1 + ground.roughness) + depth_s)) / 4)
