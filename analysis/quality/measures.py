"""Everything that is measured on one blow alone. A review needs nothing else from the record."""

import zlib
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..components import recorded_wave, wave_traces
from ..gather import VERTICAL, Gather, Wave
from ..sampling import decimate
from .arrivals import air_wave_delay
from .clipping import clipped_swings
from .echo import lone_echoes
from .hum import find_hum, remove_hum
from .levels import EDGES_HZ, Levels, without_padding
from .likeness import Push
from .location import source_elsewhere, spacing_of
from .robust import decibels, medians, moving_mean, quantile, unit_rows
from .sketch import Sketch, sketch_of, sketch_rows
from .sweep import SweepQuality, sweep_quality
from .traces import Traces, colours, dead_traces, neighbours_of, noisy_traces
from .wiring import wiring_of

# Only so much of a long record is looked at: a pre-trigger, and time for the slowest waves to cross the spread.
START_S = -0.5
LISTEN_S = 2.0
SLOWEST = 80.0
OPENING_S = 0.016
GRAIN_TRACES = 8
GRAIN_SAMPLES = 256


@dataclass(frozen=True, eq=False)
class Loudness:
    """Levels in dB, over the traces of the sketch.

    contrast_db  how far the blow stands above the noise on the few traces that hear it best
    snr_db       the same on the median trace, in the bands of the signal
    far_snr_db   the same where a quarter of the traces are weaker
    stand_db     like `snr_db`, but above the trace's own quietest quarter, be that noise or coda
    noise_db     (traces, bands): steady noise, as it was in each single blow of an instrument's stack
    opening_db   per trace: level of the record's first moments, before waves can fill it
    shares       of the signal in each band
    hush_db      (bands, frames): the quieter traces' power against their own steady noise, at `times_s`
    cut_off      the share of traces whose waves are still strong when the record ends
    """

    contrast_db: float
    snr_db: float
    far_snr_db: float
    stand_db: float
    noise_db: Array
    opening_db: Array
    shares: Array
    hush_db: Array
    times_s: Array
    cut_off: float

    def hush_at(self, times_s: Array, shares: Array) -> Array:
        """The quieter traces' level in dB at these times, in the record's own unit, weighing the bands by `shares`."""
        by_band = 10 ** ((self.hush_db.T + np.nan_to_num(medians(self.noise_db))) / 10)
        return np.interp(times_s, self.times_s, decibels(moving_mean(by_band @ shares, 2)))


@dataclass(frozen=True, eq=False)
class Measures:
    """blows        how many the instrument stacked
    push         which polarities a blow may have
    checksum     of the samples
    grain        the finest wiggles at the end of a few traces, which only the same noise repeats
    air_delay_s  when the air wave left the source; NaN if it is not heard
    echoes       see `lone_echoes`
    seems_at     where the arrivals put the source, if not where the header does
    """

    blows: int
    time_zero_is_exact: bool
    push: Push
    spacing_m: float
    checksum: int
    grain: Array
    traces: Traces
    sketch: Sketch
    loudness: Loudness
    air_delay_s: float
    echoes: Array
    seems_at: tuple[float, float] | None
    sweep: SweepQuality | None


def measure(gather: Gather, wave: Wave | None = None, time_zero_is_exact: bool = True) -> Measures:
    wave = recorded_wave(gather.components, wave)
    finite = np.isfinite(gather.samples).all(axis=1, keepdims=True)
    raw = gather if finite.all() else gather.replace(samples=np.where(finite, gather.samples, 0))
    raw = without_padding(raw)
    clean, unit = _prepared(raw)
    clean, levels, traces = _inspected(clean, clipped_swings(raw))

    waves = wave_traces(clean, wave)
    spacing_m, is_whole = spacing_of(waves), waves is clean
    rows = sketch_rows(waves.offsets_m)
    waves = waves.select(rows)
    levels = Levels(levels.power[rows], levels.times_s) if is_whole else Levels.of(waves)
    sketch = sketch_of(waves, levels, np.isin(waves.channels, gather.channels[traces.clipped_swings > 0]), unit)
    early = waves.between(-0.2, 0.7).select(waves.live)
    return Measures(
        blows=max(1, gather.blows),
        time_zero_is_exact=time_zero_is_exact,
        push=_push(waves, wave),
        spacing_m=spacing_m,
        checksum=zlib.crc32(gather.samples.data),
        grain=_grain(raw),
        traces=traces,
        sketch=sketch,
        loudness=_loudness(waves, levels, unit),
        air_delay_s=np.nan if gather.sweep else air_wave_delay(early, sketch.arrivals.peak_s[waves.live]),
        echoes=lone_echoes(sketch),
        seems_at=source_elsewhere(sketch, spacing_m),
        sweep=sweep_quality(gather.sweep) if gather.sweep else None,
    )


def _push(waves: Gather, wave: Wave) -> Push:
    if waves.sweep:
        return "down"  # its own force has been divided out, sign and all
    return "sideways" if wave == "love" else "down" if VERTICAL in waves.components else "unknown"


def _prepared(gather: Gather) -> tuple[Gather, float]:
    """The useful part of the record, without offsets or flat traces, in a unit whose powers fit float32."""
    part = gather.between(START_S, LISTEN_S + gather.offsets_m.max() / SLOWEST)
    part = part if part.samples.shape[1] >= 16 else gather
    offsets = quantile(part.samples[:, :: max(1, part.samples.shape[1] // 200)], 0.5, axis=1)
    samples = part.samples - offsets[:, None]
    peaks = np.abs(samples).max(axis=1)
    live = gather.live & (np.ptp(part.samples, axis=1) > 0)
    unit = float(quantile(peaks[live], 0.5)) if live.any() else 1.0
    live &= peaks < 1e7 * unit
    samples *= (live / unit).astype(np.float32)[:, None]
    return decimate(part.replace(samples=samples, live=live), EDGES_HZ[-1] - 1), unit


def _inspected(gather: Gather, swings: Array) -> tuple[Gather, Levels, Traces]:
    """The gather without its hum and with only its sound traces live, its levels, and what was found."""
    hum_hz, humming = find_hum(gather.samples, gather.dt_s)
    if humming.any():
        samples = gather.samples.copy()
        samples[humming] = remove_hum(samples[humming], gather.dt_s, hum_hz)
        gather = gather.replace(samples=samples)
    levels = Levels.of(gather)
    dead = dead_traces(gather, levels, neighbours_of(gather))
    gather = gather.replace(live=~dead)
    neighbours = neighbours_of(gather)
    noisy = noisy_traces(gather, levels, neighbours) & (swings == 0)
    gather = gather.replace(live=gather.live & ~noisy)
    colour_db = colours(gather.replace(live=gather.live & (swings == 0)), levels, neighbours)
    wiring = wiring_of(gather, levels.purity(gather.live))
    return gather, levels, Traces(gather.channels, dead, noisy, humming, hum_hz, swings, colour_db, wiring)


def _loudness(gather: Gather, levels: Levels, unit: float) -> Loudness:
    live = gather.live if gather.live.any() else ~gather.live
    shares = levels.signal_shares(live)
    opening = gather.samples[:, : max(4, round(max(OPENING_S, -gather.t0_s / 2) / gather.dt_s))].var(axis=1)
    floor = levels.lowest_noise(np.maximum(opening, quantile(opening[live], 0.5)))
    loudness, noise = levels.loudness(shares)[live], floor[live] @ (shares / shares.max())
    peak, at_end = loudness.max(axis=1), loudness[:, -1]
    contrasts_db = np.sort(levels.contrast_db()[live])
    return Loudness(
        contrast_db=float(contrasts_db[-min(6, 1 + len(contrasts_db) // 5)]),
        snr_db=float(medians(decibels(peak / noise))),
        far_snr_db=float(quantile(decibels(peak / noise), 0.25)),
        stand_db=float(medians(decibels(peak / (levels.noise[live] @ (shares / shares.max()))))),
        noise_db=np.where(gather.live[:, None], decibels(floor * gather.blows), np.nan) + 20 * np.log10(unit),
        opening_db=np.where(gather.live, decibels(opening * gather.blows), np.nan) + 20 * np.log10(unit),
        shares=shares,
        hush_db=decibels(quantile(levels.power[live] / floor[live, :, None], 0.35)).astype(np.float16),
        times_s=levels.times_s,
        cut_off=float(np.mean((at_end > 0.25 * peak) & (at_end > 10 * noise))),
    )


def _grain(gather: Gather) -> Array:
    rows = np.unique(np.linspace(0, len(gather.samples) - 1, GRAIN_TRACES).round().astype(int))
    wiggles = np.diff(gather.samples[rows, -GRAIN_SAMPLES - 3 :].astype(float), 3, axis=1)
    return unit_rows(wiggles).astype(np.float16)
