"""A spread on a ground, with its source, instruments and noise: everything needed to shoot."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Self

import numpy as np

from ..acquire.record import MAX_CHANNELS, MAX_RECORD_BYTES, MAX_SAMPLES, Record, TraceKind
from ..analysis.arrays import Array, frozen
from ..analysis.errors import GroundrollError
from ..analysis.gather import TRANSVERSE, VERTICAL, Wave
from .body_waves import SOUND_SPEED, first_arrival
from .channel_faults import full_scales, rows_of, spoil_channels
from .faults import Fault, of_kind, strength_of
from .ground import Ground
from .instruments import Geophone, Recorder, saturate
from .noise import Noise, NoiseField
from .shot import PARTS, Shot, Truth
from .sources import Blow, Hammer, Vibration, Vibrator
from .wavefield import Grid, Waves, green_functions, latest_arrival_s

MORNING = datetime(2025, 6, 2, 8, 0)
# Room for a wavelet's tail and a second hit, so that neither wraps round to the start of the record.
TAIL_S = 0.4
# Over all channels: about a gigabyte of working memory.
MAX_GRID_SAMPLES = 2**26
# Level of the pilot channel, and of the force channel at the vibrator's rated force.
AUXILIARY_MV = 500.0


@dataclass(frozen=True, eq=False)
class Survey:
    """`receivers` and source positions are x, (x, y) or (x, y, z). `seed` tells one site and day from another."""

    ground: Ground
    receivers: Array
    source: Hammer | Vibrator = Hammer()
    recorder: Recorder = Recorder()
    noise: Noise = Noise()
    geophone: Geophone = Geophone()
    waves: Waves = Waves()
    wave: Wave = "rayleigh"
    seed: int = 0
    _latest: dict[tuple[bytes, Grid], dict[str, Array]] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        places = np.asarray(self.receivers, float).reshape(len(self.receivers), -1)
        object.__setattr__(self, "receivers", frozen(np.pad(places, ((0, 0), (0, 3 - places.shape[1])))))
        channels, count = len(places) + 2 * self.is_uncorrelated, self._count(())
        if channels > MAX_CHANNELS or count > MAX_SAMPLES or 4 * channels * count > MAX_RECORD_BYTES:
            raise GroundrollError(
                f"A record of {channels} channels and {count} samples is past the limits ({MAX_CHANNELS} channels, "
                f"{MAX_SAMPLES} samples, {MAX_RECORD_BYTES >> 20} MB). Use fewer geophones or a longer sample interval."
            )

        if isinstance(self.source, Vibrator):
            self.source.check(self.recorder.dt_s)

    @property
    def is_uncorrelated(self) -> bool:
        """Whether records hold raw sweeps, with the pilot and the ground force after the geophones."""
        return isinstance(self.source, Vibrator) and not self.recorder.correlates

    def replace(self, **changes: Any) -> Self:
        return dataclasses.replace(self, **changes)

    def with_snr(self, snr_db: float, position: Any) -> Self:
        """With the noise scaled so that the median trace of one blow there has this ratio of RMS, over the record."""
        signal_mv = float(np.median(self.shoot(position).truth.clean.std(axis=1)))
        noise = self.noise if self.noise.total_mv else Noise()
        return self.replace(noise=noise.scaled(signal_mv / 10 ** (snr_db / 20) / noise.total_mv))

    def check(self, faults: Iterable[Fault]) -> None:
        """Refuse a fault that this survey cannot have."""
        count, sweeps = len(self.receivers), isinstance(self.source, Vibrator)
        for fault in faults:
            if fault.affects == ("hammer" if sweeps else "sweep"):
                raise GroundrollError(f"The fault {fault.kind!r} needs a {'hammer' if sweeps else 'vibrator'}.")
            if fault.affects == "channel" and not all(0 <= row < count for row in rows_of(fault, count)):
                raise GroundrollError(f"The fault {fault.kind!r} needs channels between 1 and {count}.")

    def shoot(
        self, position: Any, faults: Sequence[Fault] = (), seed: int = 0, acquired: datetime | None = None
    ) -> Shot:
        """One blow or sweep. The same seed gives the same blow and the same noise, whatever the faults."""
        self.check(faults)
        stated = np.pad(np.atleast_1d(np.asarray(position, float)), (0, 3))[:3]
        key = [self.seed, seed, *np.round(stated * 1e3).astype(np.int64).view(np.uint64).tolist()]
        for_source, for_trigger, for_noise, for_channels = np.random.default_rng(key).spawn(4)
        firing = self.source.fire(for_source, faults, self.recorder.dt_s)
        late_s = strength_of(faults, "trigger") + self.recorder.jitter_s * for_trigger.normal()
        source = self._struck_at(stated, faults)
        exposure = _Exposure(self, source, firing, tuple(faults), late_s, self._count(faults))
        clean = exposure.render(PARTS, False)
        samples, noise = self._through_cables(clean, faults, for_noise, for_channels)
        levels = full_scales(samples, faults, self._full_scale_mv())
        flags = _flags(faults, np.abs(samples).max(axis=1) > levels)
        saturate(samples, levels)
        acquired = acquired or MORNING + timedelta(seconds=round(seed % 10**6 * self.source.cycle_s))
        record = self._record(samples, stated, levels, acquired)
        if isinstance(firing, Vibration) and self.is_uncorrelated:
            record = _with_sweep_channels(record, exposure.sweep_channels(firing, for_channels))
        place = source, self.receivers
        truth = Truth(tuple(faults), *place, late_s, flags, clean, noise, self.ground, self.wave, exposure.render)
        return Shot(_with_header_faults(record, faults), truth)

    def green_functions(self, source: Array, grid: Grid) -> dict[str, Array]:
        """Kept for the latest point only, since a crew strikes one point several times and then moves on."""
        key = (source.tobytes(), grid)
        parts = self._latest.get(key)
        if parts is None:
            parts = green_functions(self.ground, self.wave, self.waves, source, self.receivers, grid.frequencies_hz)
            self._latest.clear()
            self._latest[key] = parts
        return parts

    def _through_cables(
        self, clean: Array, faults: Sequence[Fault], for_noise: np.random.Generator, for_channels: np.random.Generator
    ) -> tuple[Array, Array]:
        """What reaches the converter, and the noise in it."""
        recorder = self.recorder
        site = NoiseField(self.ground, self.wave, self.receivers, recorder.dt_s, clean.shape[1], self.seed, for_noise)
        noise = site.mixed(self.noise, faults, recorder.self_noise_mv, recorder.t0_s)
        cables = dataclasses.replace(site, random=for_channels)
        hiss = recorder.self_noise_mv * cables.hiss()
        samples = clean + noise
        spoil_channels(samples, faults, cables, self.noise.mains_hz)
        return samples + hiss, noise + hiss

    def _full_scale_mv(self) -> float:
        """Correlation gathers a whole sweep into one peak, which may stand that far above the converter's range."""
        if isinstance(self.source, Vibrator) and self.recorder.correlates:
            return self.recorder.full_scale_mv * math.sqrt(self.source.sweep_s / self.recorder.dt_s)
        return self.recorder.full_scale_mv

    def _record(self, samples: Array, stated: Array, levels: Array, acquired: datetime) -> Record:
        return Record(
            samples,
            self.recorder.dt_s,
            self.recorder.t0_s,
            source=stated,
            receivers=self.receivers,
            components=(TRANSVERSE if self.wave == "love" else VERTICAL) * len(samples),
            full_scale=levels,
            acquired=acquired,
            instrument="GROUNDROLL SIMULATOR",
        )

    def _count(self, faults: Sequence[Fault]) -> int:
        sweep_s = self.source.sweep_s if isinstance(self.source, Vibrator) and self.is_uncorrelated else 0.0
        listen_s = self.recorder.listen_s * (strength_of(faults, "short") or 1)
        return max(round((sweep_s + listen_s - self.recorder.t0_s) / self.recorder.dt_s), 16)

    def _struck_at(self, stated: Array, faults: Sequence[Fault]) -> Array:
        source = stated.copy()
        for fault in of_kind(faults, "wrong-position"):
            along = self.receivers[min(1, len(self.receivers) - 1)] - self.receivers[0]
            angle = np.arctan2(along[1], along[0]) if fault.towards is None else np.radians(fault.towards)
            source[:2] += fault.size * np.array([np.cos(angle), np.sin(angle)])
        return source


@dataclass(frozen=True, eq=False)
class _Exposure:
    """One firing as the geophones see it, before noise."""

    survey: Survey
    source: Array
    firing: Blow | Vibration
    faults: tuple[Fault, ...]
    late_s: float
    count: int

    def render(self, names: Sequence[str], impulse: bool) -> Array:
        survey, grid = self.survey, self._grid()
        if unknown := set(names) - set(PARTS):
            raise ValueError(f"Expected parts among {PARTS}, got {sorted(unknown)}.")
        parts = survey.green_functions(self.source, grid)
        spectra = survey.geophone.response(grid.frequencies_hz, len(survey.receivers), self.faults, survey.seed)
        spectra *= sum(parts[name] for name in names if name in parts)
        if impulse:
            return grid.traces(spectra * grid.dt_s, 0.0, round(survey.recorder.listen_s / grid.dt_s))
        if isinstance(self.firing, Vibration) and survey.recorder.correlates:
            spectra *= self.firing.correlated(grid).astype(np.complex64)
        else:
            spectra *= self.firing.spectrum(grid).astype(np.complex64)
        traces = grid.traces(spectra, survey.recorder.t0_s - self.late_s, self.count)
        if isinstance(self.firing, Blow) and survey.waves.refractions:
            self._silence_before_first_break(traces)
        return traces

    def sweep_channels(self, sweep: Vibration, random: np.random.Generator) -> Array:
        """The pilot and the ground force, as late as the waves, with a little noise from their sensors."""
        assert isinstance(self.survey.source, Vibrator)
        force = sweep.force / self.survey.source.force_n * max(0, 1 - strength_of(self.faults, "dead-force"))
        grid = self._grid()
        spectra = grid.spectrum(AUXILIARY_MV * np.array([sweep.pilot, force]))
        traces = grid.traces(spectra, self.survey.recorder.t0_s - self.late_s, self.count)
        traces += 1e-3 * AUXILIARY_MV * random.standard_normal(traces.shape, np.float32)
        return traces

    def _grid(self) -> Grid:
        survey, recorder = self.survey, self.survey.recorder
        top_hz = survey.source.top_hz
        waves_s = latest_arrival_s(survey.ground, survey.wave, self.source, survey.receivers, top_hz)
        firing_s = 0.0 if isinstance(self.firing, Vibration) and recorder.correlates else self.firing.length_s
        extra_s = TAIL_S * np.ceil((firing_s + abs(self.late_s) + TAIL_S / 2) / TAIL_S)
        seconds = max(waves_s, recorder.listen_s) + extra_s - recorder.t0_s
        if seconds / recorder.dt_s * max(len(survey.receivers), 32) > MAX_GRID_SAMPLES:
            raise GroundrollError(
                f"The waves of the shot at ({self.source[0]:.10g}, {self.source[1]:.10g}) last {seconds:.3g} s: "
                "too long to simulate. Check the positions and the velocities, or use a longer sample interval."
            )
        return Grid.covering(seconds, recorder.dt_s, top_hz)

    def _silence_before_first_break(self, traces: Array) -> None:
        """A sum of a few modes begins before its cause. In the ground, the waves left out of it cancel that."""
        survey, recorder = self.survey, self.survey.recorder
        first_s = first_arrival(survey.ground, survey.wave, self.source, survey.receivers).time_s
        first_s = np.minimum(first_s, np.hypot(*(survey.receivers - self.source)[:, :2].T) / SOUND_SPEED)
        onset = ((first_s + self.late_s - recorder.t0_s) / recorder.dt_s).astype(np.float32)
        rise = max(0.003 / recorder.dt_s, 1)
        end = int(np.clip(onset.max() + rise + 1, 0, self.count))
        opening = np.clip((np.arange(end, dtype=np.float32) - onset[:, None]) / rise, 0, 1)
        traces[:, :end] *= opening**2 * (3 - 2 * opening)


def _flags(faults: Sequence[Fault], clipped: Array) -> dict[int, tuple[str, ...]]:
    found = [(row, "clipped") for row in np.flatnonzero(clipped).tolist()]
    for fault in faults:
        if fault.affects == "channel" and fault.kind != "clipped":
            found += [(row, fault.kind) for row in rows_of(fault, len(clipped))]
    return {row + 1: tuple(kind for other, kind in found if other == row) for row in sorted({row for row, _ in found})}


def _with_sweep_channels(record: Record, channels: Array) -> Record:
    assert record.receivers is not None and record.full_scale is not None
    geophones: list[TraceKind] = ["geophone"] * len(record.samples)
    return dataclasses.replace(
        record,
        samples=np.vstack([record.samples, channels]),
        receivers=np.vstack([record.receivers, [record.source] * 2]),
        kinds=(*geophones, "pilot", "force"),
        components=record.components + "??",
        full_scale=np.append(record.full_scale, [10 * AUXILIARY_MV] * 2),
    )


def _with_header_faults(record: Record, faults: Sequence[Fault]) -> Record:
    if any(of_kind(faults, "no-geometry")):
        return dataclasses.replace(record, source=None, receivers=None)
    if any(of_kind(faults, "absurd-geometry")):
        return dataclasses.replace(record, receivers=np.zeros((len(record.samples), 3)))
    return record
