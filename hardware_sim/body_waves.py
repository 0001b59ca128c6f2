"""Direct, refracted, reflected and diffracted waves, and the air wave, as rays through flat layers.

P waves go with Rayleigh waves and SH waves with Love waves. Times are exact for layered ground; amplitudes
follow spreading, reflection coefficients at normal incidence, and Q.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from .bodies import Scatterer
from .ground import Ground
from .profiles import Layer
from .surface_waves import phasors

SOUND_SPEED = 340.0
# Rays closer than this are as strong as at this distance: the plate is no point.
NEAREST_M = 1.0
# What a wave that grazes the surface keeps of its strength in a whole space, at one metre.
GRAZING_SHARE = 0.5
# The ground's motion under the air wave, one metre from the plate and at high frequency, in m/N.
AIR_COUPLING = 8e-10
# What a P wave keeps when it is reflected past the critical angle, the rest leaking away as S waves.
TRAPPED_SHARE = 0.85
GUIDED_BOUNCES = 4


@dataclass(frozen=True, eq=False)
class Arrival:
    """One ray to each receiver. `amplitude` is in m/N, and `t_star_s` is travel time over Q."""

    time_s: Array
    amplitude: Array
    t_star_s: Array

    def spectra(self, frequencies_hz: Array) -> Array:
        decay = np.exp(np.outer(-np.pi * self.t_star_s, frequencies_hz).astype(np.float32))
        return phasors(self.amplitude[:, None] * decay, np.outer(2 * np.pi * self.time_s, frequencies_hz))


@dataclass(frozen=True, eq=False)
class Column:
    """Layers as one kind of body wave sees them. `thickness_m` leaves out the half-space."""

    thickness_m: Array
    velocity: Array
    density: Array
    q: Array

    @classmethod
    def of(cls, layers: Sequence[Layer], wave: Wave) -> Self:
        rows = [(one.thickness_m, one.vs if wave == "love" else one.p_velocity, one.density, one.q) for one in layers]
        thickness, velocity, density, q = np.array(rows).T
        return cls(thickness[:-1], velocity, density, q)

    @property
    def compliance(self) -> float:
        """Displacement times distance, per unit force, of a wave that leaves the surface."""
        return float(1 / (2 * np.pi * self.density[0] * self.velocity[0] ** 2))

    @property
    def coefficients(self) -> Array:
        """Of displacement, at normal incidence from above."""
        impedance = self.density * self.velocity
        coefficients: Array = -np.diff(impedance) / (impedance[1:] + impedance[:-1])
        return coefficients

    def first_times(self, offsets_m: Array) -> Array:
        """The earliest of the direct wave and the head waves."""
        times: Array = offsets_m / self.velocity[0]
        for index in range(1, len(self.velocity)):
            if self.velocity[index] > self.velocity[:index].max():
                vertical = np.sqrt(self.velocity[:index] ** -2.0 - self.velocity[index] ** -2.0)
                times = np.minimum(times, offsets_m / self.velocity[index] + 2 * self.thickness_m[:index] @ vertical)
        return times

    def reflection(self, interface: int, offsets_m: Array) -> Arrival:
        """From the base of layer `interface`, counted from 0, by tracing a fan of rays."""
        above = slice(interface + 1)
        thickness, velocity = self.thickness_m[above], self.velocity[above]
        sines = np.sin(np.linspace(0, np.pi / 2 - 1e-3, 400))[:, None] * velocity / velocity.max()
        lengths = 2 * thickness / np.sqrt(1 - sines**2)
        reach = (lengths * sines).sum(axis=1)
        time, t_star, length = (
            np.interp(offsets_m, reach, lengths @ per_metre)
            for per_metre in (1 / velocity, 1 / (velocity * self.q[above]), velocity / velocity[0])
        )
        coefficients = self.coefficients
        passed = np.prod(1 - coefficients[:interface] ** 2)
        steepness = 2 * thickness.sum() / np.hypot(2 * thickness.sum(), offsets_m)
        amplitude = 2 * self.compliance * coefficients[interface] * passed * steepness / np.maximum(length, NEAREST_M)
        return Arrival(time, amplitude, t_star)

    def guided(self, bounces: int, offsets_m: Array) -> Arrival:
        """A wave that bounces between the surface and the hardest interface, at wide angles almost without loss."""
        if not len(self.thickness_m) or self.coefficients.min() >= 0:
            return Arrival(offsets_m / self.velocity[0], np.zeros_like(offsets_m), np.zeros_like(offsets_m))
        interface = int(self.coefficients.argmin())
        leg = self.reflection(interface, offsets_m / bounces)
        depth_m, normal = self.thickness_m[: interface + 1].sum(), -self.coefficients[interface]
        length = np.maximum(np.hypot(2 * bounces * depth_m, offsets_m), NEAREST_M)
        critical = np.minimum(offsets_m / length * self.velocity[interface + 1] / self.velocity[interface], 1)
        kept = (normal + (TRAPPED_SHARE - normal) * critical**4) ** bounces - normal * (bounces == 1)
        steepness = 2 * depth_m / np.hypot(2 * depth_m, offsets_m / bounces**0.5)
        amplitude = (-1) ** bounces * 4 * self.compliance * kept * steepness**2 / length
        return Arrival(bounces * leg.time_s, amplitude, bounces * leg.t_star_s)

    def vertical_time(self, depth_m: float) -> float:
        tops = np.concatenate([[0], np.cumsum(self.thickness_m)])
        return float(np.diff(np.minimum(np.append(tops, np.inf), depth_m)) @ (1 / self.velocity))


def first_arrival(ground: Ground, wave: Wave, source: Array, receivers: Array) -> Arrival:
    """Each profile's first break, weighted by its share of the path."""
    columns = [Column.of(profile.layers, wave) for profile in ground.profiles]
    offsets = np.maximum(_offsets(source, receivers), 1e-6)
    shares = ground.path_lengths(source, receivers) / offsets[:, None]
    time = (shares * np.array([column.first_times(offsets) for column in columns]).T).sum(axis=1)
    amplitude = GRAZING_SHARE * columns[0].compliance / np.maximum(offsets, NEAREST_M) ** 1.5
    return Arrival(time, amplitude, time / columns[0].q[0])


def guided_waves(ground: Ground, source: Array, receivers: Array) -> list[Arrival]:
    """The P waves that ring between the first break and the surface waves. Their SH kin are the Love modes."""
    columns = [Column.of(profile.layers, "rayleigh") for profile in ground.profiles]
    offsets = _offsets(source, receivers)
    shares = ground.shares((source[:2] + receivers[:, :2]) / 2).T
    arrivals = []
    for bounces in range(1, GUIDED_BOUNCES + 1):
        rays = [column.guided(bounces, offsets) for column in columns]
        each = np.array([(ray.time_s, ray.amplitude, ray.t_star_s) for ray in rays])
        arrivals.append(Arrival(*(each * shares[:, None]).sum(axis=0)))
    return arrivals


def reflections(ground: Ground, wave: Wave, source: Array, receivers: Array) -> list[Arrival]:
    """Primaries from the interfaces under each midpoint."""
    offsets = _offsets(source, receivers)
    shares = ground.shares((source[:2] + receivers[:, :2]) / 2)
    arrivals = []
    for profile, share in zip(ground.profiles, shares.T, strict=True):
        column = Column.of(profile.layers, wave)
        for interface in range(len(column.thickness_m) if share.max() > 0.01 else 0):
            ray = column.reflection(interface, offsets)
            arrivals.append(Arrival(ray.time_s, ray.amplitude * share, ray.t_star_s))
    return arrivals


def diffraction(ground: Ground, wave: Wave, scatterer: Scatterer, source: Array, receivers: Array) -> Arrival:
    """Down to the scatterer and up again, straight, at the average velocity above it."""
    place, depth_m = np.array(scatterer.at), max(scatterer.depth_m, 0.1)
    column = Column.of(ground.profiles[int(ground.shares(place).argmax())].layers, wave)
    legs = np.hypot(_offsets(place, np.vstack([source[:2], receivers[:, :2]])), depth_m)
    time = (legs[0] + legs[1:]) * column.vertical_time(depth_m) / depth_m
    legs = np.maximum(legs, NEAREST_M)
    amplitude = -column.compliance * scatterer.contrast * scatterer.size_m / (2 * legs[0] * legs[1:])
    return Arrival(time, amplitude, time / column.q[0])


def air_wave(source: Array, receivers: Array) -> Arrival:
    offsets = _offsets(source, receivers)
    return Arrival(offsets / SOUND_SPEED, AIR_COUPLING / np.maximum(offsets, NEAREST_M), np.zeros_like(offsets))


def _offsets(source: Array, receivers: Array) -> Array:
    offsets: Array = np.hypot(*(receivers[:, :2] - source[:2]).T)
    return offsets
