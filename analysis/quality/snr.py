"""Signal-to-noise ratio of a stack by frequency and offset, and the blows it will take to reach a target."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Gather
from ..sampling import decimate
from .arrivals import arrivals_of, moveout
from .levels import EDGES_HZ, Levels, without_padding
from .robust import TINY, decibels, medians
from .sketch import emphasis_at

BANDS_PER_OCTAVE = 3
LOWEST_HZ = 4.0
MAX_TRACES = 128
# Traces are pooled by offset in at most this many ranges, of at least this many traces.
MAX_RANGES = 8
MIN_POOLED = 4
# The surface waves are taken to last this long on each side of their peak, and this share of their travel time more.
HALF_TRAIN_S = 0.06
SPREADING = 0.35
MIN_NOISE_S = 0.05
MIN_CYCLES = 5.0
FLOOR_DB = -15.0
# From one band to the next, real blows fall by up to 16 dB, and the end of a sweep by over 30.
EDGE_DB = 25.0
# Noise that is this much stronger in the stack than the differences between its blows is the same in every blow.
REPEATING_DB = 7.0


@dataclass(frozen=True, eq=False)
class SignalToNoise:
    """db           (offsets, frequencies): power of the surface waves over that of the noise in the same time
    weights      how much each frequency counts in `overall_db`
    lowest_hz    below this, the wave trains hold too few cycles to be measured
    is_repeating whether the noise is the same in every blow, so that stacking cannot lower it
    """

    db: Array
    offsets_m: Array
    frequencies_hz: Array
    weights: Array
    lowest_hz: float
    is_repeating: bool

    @property
    def by_frequency_db(self) -> Array:
        """On the far half of the spread."""
        return np.asarray(self.db[len(self.db) // 2 :].mean(axis=0))

    @property
    def overall_db(self) -> float:
        return float(self.by_frequency_db @ self.weights)

    def band_hz(self, target_db: float) -> tuple[float, float] | None:
        """The widest run of frequencies around the waves' own at which the far half meets the target."""
        meets = (self.by_frequency_db >= target_db) & (self.frequencies_hz >= self.lowest_hz)
        if not meets.any():
            return None
        runs = np.cumsum(~meets)
        inside = self.frequencies_hz[meets & (runs == np.bincount(runs, meets * (self.weights + 1e-6)).argmax())]
        half_band = 2 ** (0.5 / BANDS_PER_OCTAVE)
        return round(float(inside[0] / half_band), 1), round(float(inside[-1] * half_band), 1)

    def reach_m(self, target_db: float) -> float | None:
        """The offset out to which the target is met."""
        count = int(np.cumprod(self.db @ self.weights >= target_db).sum())
        return float(self.offsets_m[count - 1]) if count else None


def blows_needed(blows: int, snr_db: float, target_db: float) -> int:
    """How many more: the ratio of powers grows as the number of blows."""
    return 0 if snr_db >= target_db else max(1, ceil(blows * 10 ** ((target_db - snr_db) / 10)) - blows)


def signal_to_noise(
    gather: Gather,
    wanted_hz: Sequence[float] | None = None,
    scatter: tuple[Array, Array] | None = None,
    trigger_is_quiet: bool = True,
) -> SignalToNoise | None:
    """None if there is no live trace, or no time in which to hear the noise.

    wanted_hz         the frequencies that count; by default those of the waves
    scatter           frequencies, and the mean power density of the stack's error from blow-to-blow differences
    trigger_is_quiet  whether what comes before time zero is noise alone
    """
    rows = np.flatnonzero(gather.live & gather.samples.any(axis=1))
    if not len(rows) or gather.samples.shape[1] < 16:
        return None
    rows = rows[np.argsort(gather.offsets_m[rows], kind="stable")][:: ceil(len(rows) / MAX_TRACES)]
    gather, unit = _scaled(decimate(without_padding(gather.select(rows)), EDGES_HZ[-1] - 1))
    starts_s, stops_s = _wave_trains(gather)
    has_pre_trigger = trigger_is_quiet and gather.t0_s <= -MIN_NOISE_S - 0.005
    quiet_until_s = np.full(len(rows), -0.005) if has_pre_trigger else starts_s
    ranges = np.array_split(np.arange(len(rows)), int(np.clip(len(rows) // MIN_POOLED, 1, MAX_RANGES)))

    def pooled(start_s: Array | float, stop_s: Array | float, least_s: float, flat: float) -> Array:
        densities = _densities(gather, start_s, stop_s, least_s, flat)
        return np.array([_trimmed_mean(densities[members]) for members in ranges])

    frequencies_hz = _band_centres(gather.dt_s)
    total = pooled(starts_s, stops_s, 0.0, flat=0.6)
    # A short window smears strong waves into the lowest bands, but cannot hold more than the whole record does.
    train_s = np.array([[np.mean((stops_s - starts_s)[members])] for members in ranges])
    whole = pooled(gather.t0_s, gather.end_s, 0.0, flat=0.9) * (gather.end_s - gather.t0_s) / train_s
    total = np.where(frequencies_hz * train_s < MIN_CYCLES, np.fmin(total, 1.5 * whole), total)
    before = pooled(gather.t0_s, quiet_until_s, MIN_NOISE_S, flat=0.0)
    after = pooled(np.maximum(stops_s, (stops_s + gather.end_s) / 2 - 0.1), gather.end_s, MIN_NOISE_S, flat=0.0)
    differences = np.interp(frequencies_hz, *scatter) / unit**2 if scatter else np.full(len(frequencies_hz), np.nan)
    noise = np.fmin(before, after)
    # Without a pre-trigger, body waves and coda pass for noise; the blows' differences, or the quietest range, do not.
    noise = noise if has_pre_trigger else np.fmin(np.fmin(noise, differences), 4 * np.fmin.reduce(noise))
    if np.isnan(noise).all():
        return None
    noise = np.where(np.isnan(noise), medians(noise), noise) + TINY
    signal = np.nan_to_num(total - noise).clip(0) * ~_past_the_edge(np.nan_to_num(total).sum(axis=0))
    weights = _weights(frequencies_hz, signal, np.nan_to_num(total), wanted_hz)
    return SignalToNoise(
        db=np.clip(decibels(signal / noise), FLOOR_DB, 120),
        offsets_m=np.array([gather.offsets_m[members].mean() for members in ranges]),
        frequencies_hz=frequencies_hz,
        weights=weights,
        lowest_hz=2 / float(train_s[-1, 0]),
        is_repeating=has_pre_trigger and bool(decibels(medians(noise) / (differences + TINY)) @ weights > REPEATING_DB),
    )


def _past_the_edge(power: Array) -> Array:
    """The bands above a sweep's end or a sharp filter. All that they hold has leaked from lower ones."""
    falls = np.append(False, np.diff(decibels(power)) < -EDGE_DB)
    return np.cumsum(falls & (np.arange(len(power)) > power.argmax())) > 0


def _scaled(gather: Gather) -> tuple[Gather, float]:
    samples = gather.samples - np.median(gather.samples[:, ::4], axis=1, keepdims=True)
    unit = float(np.median(np.abs(samples).max(axis=1))) or 1.0
    return gather.replace(samples=samples / np.float32(unit)), unit


def _wave_trains(gather: Gather) -> tuple[Array, Array]:
    """When the strongest waves begin and end on each trace, from their line across the traces that show them."""
    levels, count = Levels.of(gather), gather.samples.shape[1]
    emphasis, size = levels.purity(gather.live), fft.next_fast_len(count, real=True)
    filtered = fft.irfft(fft.rfft(gather.samples, size) * emphasis_at(fft.rfftfreq(size, gather.dt_s), emphasis), size)
    arrivals = arrivals_of(gather, filtered[:, :count], levels.noise.sum(axis=1))
    clearness = arrivals.power / (levels.noise @ emphasis**2)
    clear = clearness >= min(10.0, np.quantile(clearness, 0.7))
    intercept_s, slowness = moveout(gather.offsets_m[clear], arrivals.peak_s[clear])
    travel_s = slowness * gather.offsets_m
    centres_s = np.minimum(intercept_s + travel_s, gather.end_s)
    return centres_s - HALF_TRAIN_S - SPREADING * travel_s, centres_s + HALF_TRAIN_S + SPREADING * travel_s


def _band_centres(dt_s: float) -> Array:
    top_hz = max(min(0.36 / dt_s, 260.0), 1.5 * LOWEST_HZ)
    centres: Array = LOWEST_HZ * 2 ** np.arange(0, np.log2(top_hz / LOWEST_HZ), 1 / BANDS_PER_OCTAVE)
    return centres


def _densities(gather: Gather, start_s: Array | float, stop_s: Array | float, least_s: float, flat: float) -> Array:
    """(traces, bands): one-sided power density in a tapered window; NaN where the record holds too little of it."""
    start_s, stop_s = (
        np.broadcast_to(np.clip(time_s, gather.t0_s, gather.end_s), len(gather.samples)) for time_s in (start_s, stop_s)
    )
    length_s = np.maximum(stop_s - start_s, 1e-6)
    part = gather.between(start_s.min(), stop_s.max())
    across = ((part.times_s - start_s[:, None]) / length_s[:, None]).astype(np.float32)
    taper = np.sin(np.pi / 2 * np.clip(2 * np.minimum(across, 1 - across) / (1 - flat), 0, 1)) ** 2
    size = fft.next_fast_len(max(part.samples.shape[1], round(1.2 / gather.dt_s), 16), real=True)
    frequencies_hz, centres_hz = fft.rfftfreq(size, gather.dt_s), _band_centres(gather.dt_s)
    if not part.samples.size:
        return np.full((len(taper), len(centres_hz)), np.nan)
    density = (
        np.abs(fft.rfft(part.samples * taper, size)) ** 2 * 2 * gather.dt_s / ((taper**2).sum(axis=1) + TINY)[:, None]
    )
    in_band = (np.abs(np.log2((frequencies_hz[:, None] + TINY) / centres_hz)) <= 0.5 / BANDS_PER_OCTAVE).astype(
        np.float32
    )
    return np.where((length_s > least_s)[:, None], density @ in_band / in_band.sum(axis=0).clip(1), np.nan)


def _trimmed_mean(densities: Array) -> Array:
    """The mean over traces, in which one that is far louder than the rest counts as only somewhat louder."""
    known = densities[np.isfinite(densities[:, 0])]
    return np.asarray(np.minimum(known, 5 * medians(known)).mean(axis=0) if len(known) else densities[0])


def _weights(frequencies_hz: Array, signal: Array, total: Array, wanted_hz: Sequence[float] | None) -> Array:
    """How much each band counts: evenly over those that were asked for, else as the energy of the waves in it."""
    if wanted_hz:
        nearest = np.abs(np.log(np.array(wanted_hz)[:, None] / frequencies_hz)).argmin(axis=1)
        weights = np.isin(np.arange(len(frequencies_hz)), nearest).astype(float)
    else:
        energy = signal**2 / (total + TINY) * frequencies_hz
        weights = (energy / ((total * frequencies_hz).sum(axis=1, keepdims=True) + TINY)).sum(axis=0) + 1e-12
    return np.asarray(weights / weights.sum())
