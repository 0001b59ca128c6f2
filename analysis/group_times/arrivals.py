"""The envelope peaks of one gather, band by band. Nothing here knows of any other gather."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..gather import Gather
from ..multiple_filter import REACH, Band, FilterBank, envelope_width_s
from ..pauses import pause_point
from ..sampling import decimate
from .kernels import AMPLITUDE, CHIRP, POSITION, TURN, WIDTH, stack_over_slowness, strongest_peaks

_DECADE = (10, 11, 12.5, 14, 16, 18, 20, 22, 25, 28, 32, 36, 40, 45, 50, 56, 63, 70, 80, 90)
# Round frequencies about 12 % apart, 2.5 to 200 Hz: the wave is followed across these, and the default band is cut
# from them.
LADDER_HZ = np.round(np.outer([0.1, 1, 10], _DECADE).ravel(), 2)[8:47]
# From stiff rock to peat, 3 % apart.
SLOWNESS_S_M = np.geomspace(1 / 3000, 1 / 30, 154)
PEAKS_KEPT = 3

# A dispersed packet is shortest when the filter's width matches the dispersion, which grows with the cycles travelled.
ALPHA_PER_CYCLE = 1.25
ALPHA_RANGE = (6.0, 50.0)
# A band needs this many of its periods in the record, and this many samples in its period.
LEAST_PERIODS, LEAST_SAMPLES = 2.5, 3.0
# A peak whose own frequency lies further than this many filter widths from the centre leaked in from another band.
MOST_DETUNING = 1.2
# The lower quartile of the envelope of Gaussian noise, in standard deviations.
NOISE_QUARTILE = 0.758
# Below this share of its peak a trace is rounding error, not noise.
NOISE_FLOOR = 1e-3
# The sound of the blow, from frost to desert and with the source's delay. It carries far, but only at high frequency.
AIR_WAVE_M_S, AIR_WAVE_HZ = (300.0, 370.0), 45.0


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The strongest peaks of each trace in each band, strongest first.

    time_s     (traces, frequencies, peaks) after `origin_s`, corrected to the band's centre frequency
    snr        height over the noise; 0 where there is no such peak
    width_s    standard deviation of the peak
    filter_s   (traces, frequencies) the same for an impulse
    stack      (LADDER_HZ, SLOWNESS_S_M) mean envelope along each group slowness, 0 to 1
    strength   (LADDER_HZ,) typical height of a band beside the strongest band
    span_s     `origin_s` and `end_s`
    """

    frequencies_hz: Array
    time_s: Array
    snr: Array
    width_s: Array
    filter_s: Array
    stack: Array
    strength: Array
    span_s: Array

    @property
    def origin_s(self) -> float:
        """When the blow fell on the gather's time axis: 0, unless that had to be estimated."""
        return float(self.span_s[0])

    @property
    def end_s(self) -> float:
        """How long after the blow the record ends."""
        return float(self.span_s[1])

    def of_traces(self, traces: slice) -> "Arrivals":
        """A copy with the peaks of these traces only."""
        kept = {name: getattr(self, name)[traces].copy() for name in ("time_s", "snr", "width_s", "filter_s")}
        return replace(self, **kept)


def measure_arrivals(
    gather: Gather,
    frequencies_hz: Sequence[float] | Array | None = None,
    alpha: float | None = None,
    time_zero_is_exact: bool = True,
) -> Arrivals:
    """Peaks at the given frequencies, or on the whole ladder. Without `alpha`, each trace's follows from its offset."""
    wanted = LADDER_HZ if frequencies_hz is None else np.asarray(frequencies_hz, float)
    gather, say = _prepared(gather, max(wanted.max(), LADDER_HZ[-1]))
    origin_s, slowness = _bulk_moveout(gather, say, time_zero_is_exact)
    gather = gather.replace(t0_s=gather.t0_s - origin_s)
    shape = len(gather.samples), len(wanted), PEAKS_KEPT
    found = Arrivals(
        wanted,
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float16),
        np.ones(shape, np.float16),
        np.ones(shape[:2], np.float16),
        np.zeros((len(LADDER_HZ), len(SLOWNESS_S_M)), np.float16),
        np.zeros(len(LADDER_HZ), np.float32),
        np.array([origin_s, gather.end_s]),
    )
    every = np.union1d(wanted, LADDER_HZ)
    every = every[(every * gather.end_s >= LEAST_PERIODS) & (every * gather.dt_s * LEAST_SAMPLES <= 1)]
    if len(every) and say.any():
        cycles = np.outer(every, gather.offsets_m * slowness)
        alphas = np.full_like(cycles, alpha) if alpha else np.clip(ALPHA_PER_CYCLE * cycles, *ALPHA_RANGE)
        # A trace that ends before the wave reaches it shows only what came first.
        say = say * np.where(gather.offsets_m * slowness < gather.end_s, 1, 1e-3)
        _measure_bands(gather, say / say.sum(), every, alphas, found)
        _mute_air_wave(found.stack)
    return found


def _prepared(gather: Gather, highest_hz: float) -> tuple[Gather, Array]:
    """Decimated, with unit peak, no offset and zeros for unusable traces; and each trace's say in the envelope stack.

    Near traces mostly show the source's delay, and where the ground roll has died out there is only noise and sound.
    """
    samples = np.where((gather.live & np.isfinite(gather.samples).all(axis=1))[:, None], gather.samples, 0)
    samples -= samples.mean(axis=1, keepdims=True)
    peak = np.abs(samples).max(axis=1, initial=0)
    live = (peak > 0) & (gather.offsets_m > 0)
    samples /= np.where(peak > 0, peak, 1)[:, None]
    say = np.zeros(len(peak))
    if live.any():
        offsets_m, carried = gather.offsets_m[live], peak[live] * gather.offsets_m[live]
        say[live] = np.minimum(carried / np.percentile(carried, 80), 1)
        say[live] *= np.minimum(offsets_m / _weighted_median(offsets_m, say[live]), 1)
    highest_hz *= 1 + REACH / np.sqrt(2 * ALPHA_RANGE[1])
    return decimate(gather.replace(samples=samples, live=live), highest_hz), say


def _weighted_median(values: Array, weights: Array) -> float:
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _mute_air_wave(stack: Array) -> None:
    """Level its narrow ridge. That of a ground wave of the same speed is wider, and runs on to low frequencies."""
    first, last = np.searchsorted(SLOWNESS_S_M, 1 / np.array(AIR_WAVE_M_S[::-1]))
    rows = LADDER_HZ >= AIR_WAVE_HZ
    stack[rows, first:last] = np.minimum(
        stack[rows, first:last], stack[rows][:, [first - 1, last]].max(axis=1)[:, None]
    )


def _bulk_moveout(gather: Gather, say: Array, time_zero_is_exact: bool) -> tuple[float, float]:
    """Origin time and slowness of the largest swing of the traces, by medians."""
    far = say > 0.2 * say.max()
    if far.sum() < 2:
        return 0.0, 0.0
    order = np.argsort(gather.offsets_m[far])
    offsets = gather.offsets_m[far][order]
    times = gather.times_s[np.abs(gather.samples[far]).argmax(axis=1)][order]
    if time_zero_is_exact:
        return 0.0, max(_weighted_median(times / offsets, say[far][order]), 0.0)
    half = len(offsets) // 2
    slopes = (times[-half:] - times[:half]) / np.maximum(offsets[-half:] - offsets[:half], 1e-3)
    slowness = float(np.clip(np.median(slopes), SLOWNESS_S_M[0], SLOWNESS_S_M[-1]))
    return float(np.median(times - slowness * offsets)), slowness


def _measure_bands(gather: Gather, weights: Array, frequencies_hz: Array, alphas: Array, found: Arrivals) -> None:
    widths_s = envelope_width_s(frequencies_hz[:, None], alphas)
    bank = FilterBank(gather.samples, gather.dt_s, widths_s.max())
    offsets_m = gather.offsets_m
    for frequency, alpha, width_s in zip(frequencies_hz, alphas, widths_s, strict=True):
        pause_point()
        band = bank.band(frequency, alpha)
        envelope = np.abs(band.signal)
        last = min(int((gather.end_s - gather.t0_s) / band.dt_s), envelope.shape[1] - 1)
        top = np.maximum(envelope[:, : last + 1].max(axis=1), 1e-20)
        noise = np.maximum(
            np.partition(envelope[:, : last + 1], last // 4)[:, last // 4] / NOISE_QUARTILE, NOISE_FLOOR * top
        )
        for rung in np.flatnonzero(frequency == LADDER_HZ):
            start, moveout, stack = -gather.t0_s / band.dt_s, offsets_m / band.dt_s, np.zeros(len(SLOWNESS_S_M))
            stack_over_slowness(envelope, weights / top, start, last, moveout, SLOWNESS_S_M, stack)
            found.stack[rung] = stack
            found.strength[rung] = weights @ np.maximum(top - 2 * noise, 0)
        for column in np.flatnonzero(frequency == found.frequencies_hz):
            peaks = np.zeros((5, len(envelope), PEAKS_KEPT), np.float32)
            first = np.full(len(envelope), max(0, int(-gather.t0_s / band.dt_s)))
            strongest_peaks(band.signal, envelope, first, last, peaks)
            times_s, in_band = _centred_times(peaks, band, frequency, width_s, offsets_m)
            found.time_s[:, column] = gather.t0_s + times_s
            found.snr[:, column] = in_band * peaks[AMPLITUDE] / noise[:, None]
            found.width_s[:, column] = np.clip(peaks[WIDTH] * band.dt_s, width_s[:, None], 4 * width_s[:, None])
            found.filter_s[:, column] = width_s
    found.strength[:] /= max(found.strength.max(), 1e-20)


def _centred_times(
    peaks: Array, band: Band, frequency_hz: float, width_s: Array, offsets_m: Array
) -> tuple[Array, Array]:
    """Peak times moved to the band's centre, and whether each peak belongs to the band at all.

    A sloping spectrum pulls a packet off the centre, and it arrives at the group time of its own frequency. The
    packets' chirp says how group time changes with frequency; its median per metre is steadier than any one trace's.
    """
    detuning = 2 * np.pi * (frequency_hz - band.carrier_hz) - peaks[TURN] / band.dt_s
    in_band = np.abs(detuning) * width_s[:, None] <= MOST_DETUNING
    telling = (peaks[AMPLITUDE, :, 0] > 0) & (offsets_m > 0)
    per_metre = np.sort(peaks[CHIRP, telling, 0] * band.dt_s**2 / offsets_m[telling])
    chirp = 0.5 * (per_metre[len(per_metre) // 2] + per_metre[(len(per_metre) - 1) // 2]) if len(per_metre) else 0.0
    return peaks[POSITION] * band.dt_s + detuning * chirp * offsets_m[:, None], in_band
