"""What the geophones hear when nobody strikes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..analysis.arrays import Array
from ..analysis.gather import Wave
from .faults import Fault, of_kind, strength_of
from .ground import Ground
from .spec import NotNegative, Positive, Share, Spec
from .surface_waves import direct_modes, phasors
from .wavefield import Grid

TOP_HZ = 400.0
BURST_S = 0.2
STEP_S = 0.55
# The odd harmonics that transformers and rectifiers add to the mains, as (order, share).
MAINS_HARMONICS = ((1, 1.0), (3, 0.3), (5, 0.1))


class Noise(Spec, frozen=True, kw_only=True):
    """RMS levels in mV on a typical channel.

    ambient_mv  the ground's unrest, different at each geophone
    wind_mv     gusts that shake each geophone, at higher frequencies
    traffic_mv  surface waves from a road, which cross the spread as plane waves
    scatter     the share by which the level varies from record to record
    """

    ambient_mv: NotNegative = 0.02
    wind_mv: NotNegative = 0.0
    traffic_mv: NotNegative = 0.0
    footsteps_mv: NotNegative = 0.0
    mains_mv: NotNegative = 0.0
    mains_hz: Positive = 50.0
    scatter: Share = 0.1

    @property
    def total_mv(self) -> float:
        return float(np.linalg.norm([self.ambient_mv, self.wind_mv, self.traffic_mv, self.footsteps_mv, self.mains_mv]))

    def scaled(self, factor: float) -> Self:
        levels = [name for name in self.__struct_fields__ if name.endswith("_mv")]
        return self.replace(**{name: getattr(self, name) * factor for name in levels})


@dataclass(frozen=True, eq=False)
class NoiseField:
    """Makes each kind of noise for one record, as float32 (channels, count) of about unit RMS.

    `site_seed` fixes what stays the same all day: where the road is, and which channels are the louder ones.
    """

    ground: Ground
    wave: Wave
    receivers: Array
    dt_s: float
    count: int
    site_seed: int
    random: np.random.Generator

    def mixed(self, noise: Noise, faults: Sequence[Fault], floor_mv: float, t0_s: float) -> Array:
        """Everything that `noise` and the faults call for, in mV."""
        usual_mv = max(noise.total_mv, floor_mv)
        level = float(np.exp(noise.scatter * self.random.normal()))
        total = np.zeros((len(self.receivers), self.count), np.float32)
        for rms_mv, make in (
            (noise.ambient_mv, self.ambient),
            (noise.wind_mv, self.wind),
            (noise.traffic_mv, self.traffic),
            (noise.footsteps_mv, self.footsteps),
            (noise.mains_mv, lambda: self.mains(noise.mains_hz)),
        ):
            if rms_mv:
                total += rms_mv * level * make()
        total *= 10 ** (strength_of(faults, "noise") / 20)
        for fault in of_kind(faults, "burst", "truck", "footsteps"):
            if fault.kind == "burst":
                extra = self.burst(fault.after_s and fault.after_s - t0_s)
            else:
                extra = self.traffic() if fault.kind == "truck" else self.footsteps()
            total += usual_mv * 10 ** (fault.size / 20) * extra
        return total

    def ambient(self) -> Array:
        return self._exposure(0.2) * self._coloured(6.0, 60.0)

    def wind(self) -> Array:
        """Gusts last about a second, and blow along the spread at 8 m/s."""
        arrival_s = (self.receivers[:, :1] - self.receivers[0, 0]) / 8.0
        gusts = np.sin((2 * np.pi * (self._times_s - arrival_s) / 2.3 + self.random.uniform(0, 7)).astype(np.float32))
        wind: Array = self._exposure(0.4) * self._coloured(40.0, 150.0) * (0.9 + 0.6 * gusts)
        return wind

    def traffic(self) -> Array:
        frequencies = self._grid.frequencies_hz
        rumble = _band(frequencies, 8.0, 25.0) ** 2
        slowness = self.ground.modes(self.wave, frequencies, 1).slowness[0, 0]
        road = np.random.default_rng(self.site_seed).uniform(0, 2 * np.pi)
        spectra = np.zeros((len(self.receivers), len(frequencies)), np.complex64)
        for heading in road + self.random.uniform(-0.8, 0.8, 2):
            along_m = (self.receivers[:, :2] - self.receivers[0, :2]) @ (np.cos(heading), np.sin(heading))
            wave = phasors(1.0, np.outer(along_m, 2 * np.pi * frequencies * slowness))
            spectra += wave * (rumble * self._white(len(frequencies)))
        return self._unit(spectra)

    def footsteps(self) -> Array:
        """Heel strikes, a few metres from one of the geophones."""
        frequencies = self._grid.frequencies_hz
        walker = self.receivers[self.random.integers(len(self.receivers)), :2] + self.random.uniform(2, 5, 2)
        first_s = self.random.uniform(0, min(STEP_S, self._times_s[-1] / 2))
        steps = np.exp(-2j * np.pi * np.outer(np.arange(first_s, self._times_s[-1], STEP_S), frequencies)).sum(axis=0)
        heel = 1j * frequencies / (1 + 1j * frequencies / 35) ** 4
        modes = self.ground.modes(self.wave, frequencies, 1)
        return self._unit(1e6 * direct_modes(self.ground, modes, walker, self.receivers, frequencies) * steps * heel)

    def mains(self, mains_hz: float) -> Array:
        """The grid never runs at quite its nominal frequency."""
        phase = 2 * np.pi * (mains_hz + self.random.normal(0, 0.03)) * self._times_s + self.random.uniform(0, 7)
        hum = sum(
            share * np.sin(order * phase) * (order * mains_hz * self.dt_s < 0.5) for order, share in MAINS_HARMONICS
        )
        mains: Array = self._exposure(0.5) * np.asarray(1.35 * hum, np.float32)
        return mains

    def burst(self, start_s: float | None) -> Array:
        start_s = start_s or self.random.uniform(0.05, 0.8) * max(self._times_s[-1] - BURST_S, 0)
        envelope = np.sin(np.pi * np.clip((self._times_s - start_s) / BURST_S, 0, 1)) ** 2 * np.sqrt(8 / 3)
        burst: Array = self._coloured(10.0, 90.0) * envelope.astype(np.float32)
        return burst

    def hiss(self) -> Array:
        """White, as an amplifier's."""
        return self.random.standard_normal((len(self.receivers), self.count), np.float32)

    @cached_property
    def _grid(self) -> Grid:
        return Grid.covering(max(self.count * self.dt_s, 0.25), self.dt_s, TOP_HZ)

    @cached_property
    def _times_s(self) -> Array:
        return np.arange(self.count) * self.dt_s

    def _exposure(self, scatter: float) -> Array:
        random = np.random.default_rng([self.site_seed, round(100 * scatter)])
        exposure: Array = np.exp(scatter * random.standard_normal((len(self.receivers), 1), np.float32))
        return exposure

    def _white(self, *shape: int) -> Array:
        return self.random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]

    def _coloured(self, low_hz: float, high_hz: float) -> Array:
        frequencies = self._grid.frequencies_hz
        return self._unit(self._white(len(self.receivers), len(frequencies)) * _band(frequencies, low_hz, high_hz))

    def _unit(self, spectra: Array) -> Array:
        traces = self._grid.traces(spectra, 0.0, self.count)
        traces /= np.sqrt(np.median(np.einsum("ij,ij->i", traces, traces)) / self.count)
        return traces


def _band(frequencies_hz: Array, low_hz: float, high_hz: float) -> Array:
    """Rises by 12 dB an octave to `low_hz`, and falls by as much above `high_hz`."""
    shape: Array = 1 / np.sqrt((1 + (low_hz / frequencies_hz) ** 4) * (1 + (frequencies_hz / high_hz) ** 4))
    return shape.astype(np.float32)
