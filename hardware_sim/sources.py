"""Hammers and vibrators: the force that goes into the ground, which is never twice the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ..acquire.record import MAX_SAMPLES
from ..analysis.arrays import Array
from ..analysis.errors import GroundrollError
from .faults import Fault, of_kind, strength_of
from .spec import NotNegative, Positive, Share, Spec
from .wavefield import Grid


class Plate(NamedTuple):
    """Under a 5 kg hammer. The contact force, t exp(-t / tau), sets plate and soil ringing."""

    tau_s: float
    resonance_hz: float
    damping: float
    rebound: float


PLATES = {
    "steel": Plate(0.0016, 62.0, 0.4, 0.4),
    "aluminium": Plate(0.0014, 72.0, 0.4, 0.5),
    "plastic": Plate(0.002, 60.0, 0.45, 0.3),
    "wood": Plate(0.0024, 52.0, 0.45, 0.3),
    "none": Plate(0.003, 42.0, 0.7, 0.0),
}


@dataclass(frozen=True, eq=False)
class Blow:
    """Hits of one pulse shape, as (time in s, impulse in N s). `stretch` makes the plate's pulse longer."""

    hits: tuple[tuple[float, float], ...]
    plate: Plate
    stretch: float

    @property
    def length_s(self) -> float:
        return max(time_s for time_s, _ in self.hits) + 2 * self.stretch / self.plate.resonance_hz

    def spectrum(self, grid: Grid) -> Array:
        turn = 2j * np.pi * grid.frequencies_hz
        train = sum(impulse * np.exp(-turn * time_s) for time_s, impulse in self.hits)
        ratio = 1j * grid.frequencies_hz * self.stretch / self.plate.resonance_hz
        contact = (1 + turn * self.plate.tau_s * self.stretch) ** 2
        spectrum: Array = train / contact / (1 + 2 * self.plate.damping * ratio + ratio**2)
        return spectrum


@dataclass(frozen=True, eq=False)
class Vibration:
    """A sweep from time zero: the pilot, of amplitude 1, and the ground force in newtons."""

    pilot: Array
    force: Array
    dt_s: float

    @property
    def length_s(self) -> float:
        return len(self.pilot) * self.dt_s

    def spectrum(self, grid: Grid) -> Array:
        return grid.spectrum(self.force)

    def correlated(self, grid: Grid) -> Array:
        """The force correlated with the pilot, over as many lags as the grid holds. Noise keeps its level."""
        size = 2 * max(len(self.pilot), grid.size)
        pilot = np.fft.rfft(self.pilot, size)
        wavelet = np.fft.irfft(np.fft.rfft(self.force, size) * pilot.conj()) / np.linalg.norm(self.pilot)
        lags = np.fft.fftfreq(grid.size, 1 / grid.size).round().astype(int)
        return grid.spectrum(wavelet[lags] * np.cos(np.pi * lags / grid.size) ** 2)


class Hammer(Spec, frozen=True, kw_only=True, tag="hammer", tag_field="kind"):
    """A sledgehammer or a falling weight. `scatter` is the share by which strength and contact time vary."""

    mass_kg: Positive = 5.4
    speed: Positive = 12.0
    plate: Literal["steel", "aluminium", "plastic", "wood", "none"] = "steel"
    scatter: Share = 0.1

    @property
    def top_hz(self) -> float:
        return 400.0

    @property
    def cycle_s(self) -> float:
        """From one blow to the next, for a crew that keeps it up all day."""
        return 8.0

    def fire(self, random: np.random.Generator, faults: Sequence[Fault], dt_s: float) -> Blow:
        plate = PLATES[self.plate]
        effort, contact = np.exp(self.scatter * random.normal(size=2) * (1, 0.6))
        second_s, bounce_s = random.uniform(0.06, 0.2), random.uniform(0.04, 0.07)
        impulse = self.mass_kg * self.speed * (1 + plate.rebound) * effort * _strength(faults)
        hits = [(0.0, impulse)]
        hits += [(fault.after_s or second_s, impulse * fault.size) for fault in of_kind(faults, "double-hit")]
        for fault in of_kind(faults, "bounce"):
            times_s = np.cumsum((fault.after_s or bounce_s) * fault.size ** np.arange(3))
            hits += [(time_s, impulse * fault.size**number) for number, time_s in enumerate(times_s, 1)]
        # Hertzian contact lasts as the 2/5 power of the mass.
        return Blow(tuple(hits), plate, (self.mass_kg / 5) ** 0.4 * contact * (strength_of(faults, "odd") or 1))


class Vibrator(Spec, frozen=True, kw_only=True, tag="vibrator", tag_field="kind"):
    """A linear sweep. The baseplate resonates on the ground, at a frequency that varies by `scatter`.

    harmonics  the second harmonic over the fundamental; the third is two thirds of it
    """

    start_hz: Positive = 12.0
    end_hz: Positive = 115.0
    sweep_s: Positive = 2.0
    taper_s: Positive = 0.15
    force_n: Positive = 500.0
    harmonics: NotNegative = 0.1
    resonance_hz: Positive = 60.0
    damping: Positive = 0.35
    scatter: Share = 0.08

    @property
    def top_hz(self) -> float:
        return 2.5 * max(self.start_hz, self.end_hz)

    @property
    def cycle_s(self) -> float:
        return self.sweep_s + 5.0

    def check(self, dt_s: float) -> None:
        if max(self.start_hz, self.end_hz) > 0.3 / dt_s or not 16 <= self.sweep_s / dt_s <= MAX_SAMPLES:
            raise GroundrollError(
                f"Sampled every {dt_s:g} s, a sweep must stay under {0.3 / dt_s:.4g} Hz, and last from "
                f"{16 * dt_s:g} to {MAX_SAMPLES * dt_s:.0f} s."
            )

    def fire(self, random: np.random.Generator, faults: Sequence[Fault], dt_s: float) -> Vibration:
        times = np.arange(round(self.sweep_s / dt_s) + 1) * dt_s
        frequencies = self.start_hz + (self.end_hz - self.start_hz) * times / self.sweep_s
        phase = np.pi * (self.start_hz + frequencies) * times
        envelope = _ramp(np.minimum(times, self.sweep_s - times) / self.taper_s)
        effort, stiffness = np.exp(self.scatter * random.normal(size=2))
        distortion = self.harmonics + strength_of(faults, "distorted-sweep")
        force = np.zeros_like(times)
        for order, share in ((1, 1.0), (2, distortion), (3, distortion * 2 / 3)):
            ratio = order * frequencies / (self.resonance_hz * stiffness)
            baseplate = (1 + 2j * self.damping * ratio) / (1 - ratio**2 + 2j * self.damping * ratio)
            unaliased = _ramp((0.5 / dt_s - order * frequencies) * dt_s / 0.05)
            lag = random.uniform(0, 2 * np.pi) * (order > 1)
            force += share * unaliased * (baseplate * np.exp(1j * (order * phase + lag))).imag
        for fault in of_kind(faults, "broken-sweep"):
            lost_s = fault.size * self.sweep_s
            start_s = fault.after_s or self.sweep_s - lost_s
            force *= _ramp((np.abs(times - start_s - lost_s / 2) - lost_s / 2) / 0.02) if lost_s else 1
        return Vibration(envelope * np.sin(phase), envelope * force * self.force_n * effort * _strength(faults), dt_s)


def _strength(faults: Sequence[Fault]) -> float:
    sign = -1 if any(of_kind(faults, "opposite")) else 1
    return float(sign * 10 ** (-strength_of(faults, "weak") / 20) * max(0, 1 - strength_of(faults, "no-signal")))


def _ramp(progress: Array) -> Array:
    ramp: Array = np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2
    return ramp
