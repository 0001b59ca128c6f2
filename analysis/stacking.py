"""Vertical stacking of the blows struck at one point.

The stack is a function of its blows alone, so a blow is taken back by stacking without it.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from .arrays import Array
from .gather import Gather
from .sampling import decimate, delay, resample

# Timing, weights and scatter are measured below this frequency, which holds a hammer's surface waves.
WORKING_BAND_HZ = 400.0
# Good triggers repeat within a few milliseconds. A larger error is a fault, for the verdict to repair.
MAX_JITTER_S = 0.006
# Blows less alike than this give no believable lag.
MIN_LIKENESS = 0.15
# No two blows are the same to better than about a tenth in amplitude, however quiet the site.
UNREPEATABLE_POWER = 0.01
# A trace's noise power must differ from its blow's usual by this factor before it gets a weight of its own.
OWN_NOISE_RATIO = 3.0
# A blow, or one of its traces, is wild when it lies this many times further (in power) from the others than is usual.
WILD_BLOW_RATIO = 4.0
WILD_TRACE_RATIO = 9.0
NOISE_WINDOW_S = 0.04
BANDS_PER_OCTAVE = 4


@dataclass(frozen=True, eq=False)
class Stack:
    """A stack, and how well its blows agreed.

    fold        blows in each trace
    shifts_s    how much later each record was moved
    weights     each record's share, averaged over its traces
    power       (channels, bands): power density of the stack after the trigger
    scatter     the same of its error, from blow-to-blow differences; NaN for a trace with one record
    """

    gather: Gather
    fold: Array
    shifts_s: Array
    weights: Array
    bands_hz: Array
    power: Array
    scatter: Array


def stack_blows(blows: Sequence[Gather], max_shift_s: float = MAX_JITTER_S) -> Stack:
    """The weighted mean of records of one source point and one spread, at the amplitude of a typical blow."""
    if not blows:
        raise ValueError("There is no blow to stack.")
    dt_s, t0_s, count = _common_axis(blows)
    records = [blow if _axis(blow) == (dt_s, t0_s, count) else resample(blow, dt_s, t0_s, count) for blow in blows]
    coarse = [decimate(record, WORKING_BAND_HZ) for record in records]
    live = np.array([record.live & record.samples.any(axis=1) for record in records])
    counts = np.array([record.blows for record in records])

    first = min(int(np.searchsorted(coarse[0].times_s, -max_shift_s)), coarse[0].samples.shape[1] - 1)
    after = np.array([record.samples[:, first:] for record in coarse]) * live[..., None]
    size = fft.next_fast_len(after.shape[2] + int(max_shift_s / coarse[0].dt_s) + 2, real=True)
    spectra = fft.rfft(after - after.mean(axis=2, keepdims=True), size)
    frequencies = fft.rfftfreq(size, coarse[0].dt_s)
    shifts_s = _alignment(spectra, frequencies, max_shift_s)
    spectra *= np.exp(-2j * np.pi * shifts_s[:, None, None] * frequencies).astype(np.complex64)

    noise = np.array(
        [_noise_power(record.between(blow.t0_s, blow.end_s)) for record, blow in zip(coarse, blows, strict=True)]
    )
    strength, weights = _weights(spectra, after.var(axis=2, dtype=float), noise, live, counts)
    gains = np.average(strength, weights=weights.sum(axis=1) + 1e-30) / strength
    spectra *= gains[:, None, None].astype(np.float32)
    bands_hz, power, scatter = _power_and_scatter(spectra, weights, frequencies, 2 * coarse[0].dt_s / after.shape[2])

    gather = records[0].replace(
        samples=_weighted_sum(records, blows, shifts_s, weights, gains),
        blows=int(counts.sum()),
        live=live.any(axis=0),
        full_scale=np.empty(0),
        sweep=None,
    )
    shares = weights.sum(axis=1) / max(weights.sum(), 1e-30)
    return Stack(gather, counts @ live, shifts_s, shares, bands_hz, power, scatter)


def _axis(gather: Gather) -> tuple[float, float, int]:
    return gather.dt_s, gather.t0_s, gather.samples.shape[1]


def _common_axis(blows: Sequence[Gather]) -> tuple[float, float, int]:
    """The sampling of most records (the coarser on a tie), over all the time that those records cover."""
    votes = Counter(blow.dt_s for blow in blows)
    dt_s = max(votes, key=lambda dt: (votes[dt], dt))
    t0_s = min(blow.t0_s for blow in blows if blow.dt_s == dt_s)
    return dt_s, t0_s, int((max(blow.end_s for blow in blows) - t0_s) / dt_s + 1e-3) + 1


def _alignment(spectra: Array, frequencies: Array, max_shift_s: float) -> Array:
    """Delays that line the records up, with the median record left where it is."""
    shifts = np.zeros(len(spectra))
    if len(spectra) < 2 or len(frequencies) < 3:
        return shifts
    # Each trace has an equal say, so that the loud, clipped ones beside the source do not decide alone.
    unit = spectra / (np.linalg.norm(spectra, axis=2, keepdims=True) + np.float32(1e-30))
    total = unit.sum(axis=0)
    for _ in range(1 if len(spectra) == 2 else 3):
        for index in range(1 if len(spectra) == 2 else 0, len(spectra)):
            others = total - unit[index] * _phasor(frequencies, shifts[index])
            cross = (unit[index] * others.conj()).sum(axis=0)
            scale = np.linalg.norm(unit[index]) * np.linalg.norm(others)
            shifts[index] = _best_delay(cross / (scale + 1e-30), frequencies, max_shift_s)
            total = others + unit[index] * _phasor(frequencies, shifts[index])
    centred: Array = shifts - np.median(shifts)
    return centred


def _phasor(frequencies: Array, delay_s: float) -> Array:
    phasor: Array = np.exp(-2j * np.pi * frequencies * delay_s).astype(np.complex64)
    return phasor


def _best_delay(cross: Array, frequencies: Array, max_shift_s: float) -> float:
    """The delay that maximises the correlation with this cross-spectrum, to a small fraction of a sample."""
    size = 8 * (len(frequencies) - 1)
    step_s = 1 / (size * frequencies[1])
    lags = np.arange(-min(int(max_shift_s / step_s), size // 2 - 1), min(int(max_shift_s / step_s), size // 2 - 1) + 1)
    likeness = fft.irfft(cross, size)[-lags] * size / 2
    best = int(likeness.argmax())
    if likeness[best] < MIN_LIKENESS or best in (0, len(lags) - 1):
        return 0.0
    before, peak, beyond = likeness[best - 1 : best + 2]
    return float(step_s * (lags[best] + 0.5 * (before - beyond) / min(before - 2 * peak + beyond, -1e-30)))


def _noise_power(gather: Gather) -> Array:
    """Each trace's power when nothing from the source is there: before the trigger, else in its quietest stretches."""
    length = max(4, round(NOISE_WINDOW_S / gather.dt_s))
    before = gather.between(-np.inf, -MAX_JITTER_S).samples
    samples, share = (before, 0.5) if before.shape[1] >= length else (gather.samples, 0.15)
    count = samples.shape[1] // length
    if not count:
        return np.zeros(len(samples))
    windows = samples[:, : count * length].reshape(len(samples), count, length)
    return np.quantile(windows.var(axis=2, dtype=float), share, axis=1)


def _weights(spectra: Array, power: Array, noise: Array, live: Array, counts: Array) -> tuple[Array, Array]:
    """Each record's relative amplitude, and (records, channels) inverse-variance weights that sum to 1 or 0."""
    if len(spectra) == 1:
        return np.ones(1), live.astype(float)
    signal = np.maximum(power - noise, 0.05 * power)
    strength = np.sqrt(_usual_ratio(signal, live))
    scaled_signal = _across_records(signal / strength[:, None] ** 2, live)
    variance = noise / strength[:, None] ** 2 + UNREPEATABLE_POWER * scaled_signal / counts[:, None]
    usual = _usual_ratio(variance, live)[:, None]
    own = variance / usual / _across_records(variance / usual, live)
    weights = np.where(live, 1 / (usual * np.where(own > OWN_NOISE_RATIO, own, 1.0)), 0.0)
    if len(spectra) > 2:
        weights *= _tameness(spectra / strength[:, None, None].astype(np.float32), live)
    return strength, weights / np.maximum(weights.sum(axis=0), 1e-300)


def _across_records(values: Array, live: Array) -> Array:
    """Each channel's lower median over its live records, which one bad record of two cannot raise. Never zero."""
    ordered = np.sort(np.where(live, values, np.inf), axis=0)
    middle = np.take_along_axis(ordered, np.maximum(live.sum(axis=0) - 1, 0)[None] // 2, axis=0)[0]
    return np.where(np.isfinite(middle) & (middle > 0), middle, 1.0)


def _usual_ratio(values: Array, live: Array) -> Array:
    """For each record, the median over its channels of its value against the other records'."""
    ratios = values / _across_records(values, live)
    usual = np.array([np.median(row[used]) if used.any() else 1.0 for row, used in zip(ratios, live, strict=True)])
    return np.where(usual > 0, usual, 1.0)


def _tameness(spectra: Array, live: Array) -> Array:
    """1 for a trace that resembles the other blows, falling fast to 0 for one that resembles none."""
    by_channel = np.ascontiguousarray(spectra.transpose(1, 0, 2)).view(np.float32).astype(float)
    products = by_channel @ by_channel.transpose(0, 2, 1)
    energy = np.einsum("cbb->cb", products)
    # The floor keeps blows that are all but identical from making an ordinary one look wild.
    apart = (
        energy[:, :, None]
        + energy[:, None, :]
        - 2 * products
        + UNREPEATABLE_POWER * np.median(energy, axis=1)[:, None, None]
    )
    is_other = live.T[:, None, :] & ~np.eye(len(live), dtype=bool)
    distance = np.array([_across_records(apart[:, row].T, is_other[:, row].T) for row in range(len(live))])
    of_blow = _usual_ratio(distance, live)[:, None]
    of_trace = distance / _across_records(distance, live)
    tameness: Array = np.minimum(1, np.minimum(WILD_BLOW_RATIO / of_blow, WILD_TRACE_RATIO / of_trace)) ** 4
    return tameness


def _weighted_sum(
    records: Sequence[Gather], blows: Sequence[Gather], shifts_s: Array, weights: Array, gains: Array
) -> Array:
    """Where a record was not listening, the others share its weight."""
    times, dt_s = records[0].times_s, records[0].dt_s
    total, cover = np.zeros((2, *records[0].samples.shape), np.float32)
    for record, blow, shift_s, weight, gain in zip(records, blows, shifts_s, weights, gains, strict=True):
        heard = slice(*np.searchsorted(times, [blow.t0_s - dt_s / 2, blow.end_s + dt_s / 2]))
        moved = delay(record.samples, shift_s / dt_s)
        total[:, heard] += (weight * gain).astype(np.float32)[:, None] * moved[:, heard]
        cover[:, heard] += weight.astype(np.float32)[:, None]
    stacked: Array = np.divide(total, cover, out=np.zeros_like(total), where=cover > 1e-20)
    return stacked


def _power_and_scatter(
    spectra: Array, weights: Array, frequencies: Array, to_density: float
) -> tuple[Array, Array, Array]:
    shares = weights[..., None].astype(np.float32)
    mean = (shares * spectra).sum(axis=0)
    # For inverse-variance weights, the weighted residual power over (records - 1) estimates the mean's variance.
    freedom = (weights > 0.01 * weights.max(axis=0)).sum(axis=0) - 1.0
    variance = (shares * np.abs(spectra - mean) ** 2).sum(axis=0) / np.where(freedom > 0, freedom, np.nan)[:, None]
    top = max(2, int(np.searchsorted(frequencies, WORKING_BAND_HZ)))
    edges = np.unique(np.round(2 ** np.arange(0, np.log2(top) + 1e-9, 1 / BANDS_PER_OCTAVE)).astype(int))

    def in_bands(values: Array) -> Array:
        sums = np.concatenate([np.zeros((*values.shape[:-1], 1)), np.cumsum(values, axis=-1, dtype=float)], axis=-1)
        means: Array = np.diff(sums[..., np.minimum(edges, values.shape[-1])], axis=-1) / np.diff(edges)
        return means

    power, scatter = (to_density * in_bands(values) for values in (np.abs(mean) ** 2, variance))
    return in_bands(frequencies), power.astype(np.float32), scatter.astype(np.float32)
