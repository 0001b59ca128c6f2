"""When the waves reach each geophone, and what that alone says about the trigger."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Gather
from .robust import TINY, line_fit, median, moving_mean, quantile

# No wave in soil or rock is slower or faster than these, in s/m.
SLOWNESS_LIMITS = (1 / 3000, 1 / 60)
# A wave train begins where it first exceeds this share of its peak, and this many times the noise, ...
ONSET_SHARE = 0.05
ONSET_OVER_NOISE = 4.0
# ... and anything before a silence this long is something else, such as the release of a falling weight.
ONSET_GAP_S = 0.015
ENVELOPE_S = 0.03
# The speed of sound from frost to desert heat, with wind; speeds around it, at which a ground wave may fit better;
# and the band in which sound is louder than the ground.
SOUND_SPEEDS = (320.0, 362.0)
TRIED_SPEEDS = 1 / np.linspace(1 / 420, 1 / 285, 31)
AIR_BAND_HZ = (90.0, 150.0)
AIR_APART_S = 0.035
AIR_MIN_TRACES = 8
AIR_MIN_SPAN_M = 15.0
# The air wave is believed when this share of the traces jump in level along its line.
AIR_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Per trace: where its wave train begins and is strongest, its power there, and whether it stands far enough
    above the noise for its onset to mean much."""

    onset_s: Array
    peak_s: Array
    power: Array
    is_sharp: Array


def arrivals_of(gather: Gather, filtered: Array, noise: Array) -> Arrivals:
    """`filtered` holds the traces with their noisy bands turned down, and `noise` their noise power before that."""
    envelope = moving_mean(moving_mean(filtered**2, round(ENVELOPE_S / gather.dt_s)), round(ENVELOPE_S / gather.dt_s))
    power = np.maximum(envelope.max(axis=1), TINY)
    first_strong = (envelope >= 0.5 * power[:, None]).argmax(axis=1)
    index = np.arange(filtered.shape[1])
    weights = np.maximum(envelope - 0.5 * power[:, None], 0) + TINY
    centre = weights @ index.astype(np.float32) / weights.sum(axis=1)

    size = np.abs(gather.samples)
    threshold = np.maximum(ONSET_SHARE * size.max(axis=1), np.minimum(ONSET_OVER_NOISE * noise**0.5, 0.5 * power**0.5))
    onsets = np.zeros(len(size))
    for row, is_loud in enumerate(size >= threshold[:, None]):
        loud = np.flatnonzero(is_loud)
        starts = loud[np.diff(loud, prepend=-(10**9)) > ONSET_GAP_S / gather.dt_s]
        onsets[row] = (
            starts[max(0, np.searchsorted(starts, first_strong[row] + ENVELOPE_S / gather.dt_s / 2) - 1)]
            if len(loud)
            else 0
        )
    return Arrivals(
        gather.t0_s + gather.dt_s * onsets,
        gather.t0_s + gather.dt_s * centre,
        power,
        size.max(axis=1) > 3 * ONSET_OVER_NOISE * noise**0.5,
    )


def moveout(offsets_m: Array, times_s: Array) -> tuple[float, float]:
    """Intercept in s and slowness in s/m of the line through the arrival times."""
    return line_fit(offsets_m, times_s, SLOWNESS_LIMITS, min_step=0.1 * float(np.ptp(offsets_m)) + 0.01)


def air_wave_delay(gather: Gather, peak_s: Array) -> float:
    """When the sound of the blow left the source; NaN where it cannot be heard along the spread.

    `peak_s` is when each trace is strongest: a ground wave at the speed of sound is told by being that.
    """
    offsets_m = gather.offsets_m
    if len(offsets_m) < AIR_MIN_TRACES or np.ptp(offsets_m) < AIR_MIN_SPAN_M or 2 * AIR_BAND_HZ[1] * gather.dt_s > 0.8:
        return np.nan
    count = gather.samples.shape[1]
    size = fft.next_fast_len(count, real=True)
    high_pass = np.interp(fft.rfftfreq(size, gather.dt_s), AIR_BAND_HZ, (0, 1)).astype(np.float32) ** 2
    energy = fft.irfft(fft.rfft(gather.samples, size) * high_pass, size)[:, :count] ** 2
    short, long = round(0.004 / gather.dt_s), round(0.02 / gather.dt_s)
    after = np.roll(moving_mean(energy, short), -short // 2, axis=1)
    before = np.roll(moving_mean(energy, long), long // 2 + short // 2, axis=1)
    jumps = after > 5 * np.maximum(before, 2 * quantile(before, 0.5, axis=1)[:, None])

    delays = np.arange(round(-0.15 / gather.dt_s), round(0.25 / gather.dt_s))
    padded = np.pad(jumps, ((0, 0), (len(delays), len(delays))))
    windows = np.lib.stride_tricks.sliding_window_view(padded, len(delays), axis=1)
    starts = np.round((offsets_m / TRIED_SPEEDS[:, None] - gather.t0_s) / gather.dt_s).astype(int) + delays[0]
    votes = windows[np.arange(len(jumps)), np.clip(starts + len(delays), 0, windows.shape[1] - 1)].mean(axis=1)
    speeds, times = np.nonzero(votes >= 0.9 * votes.max())
    if votes.max() < AIR_SHARE or not SOUND_SPEEDS[0] <= median(TRIED_SPEEDS[speeds]) <= SOUND_SPEEDS[1]:
        return np.nan
    delay_s = gather.dt_s * (median(delays[times]) + short / 4)
    from_peak_s = peak_s - delay_s - offsets_m / median(TRIED_SPEEDS[speeds])
    return delay_s if median(np.abs(from_peak_s)) > AIR_APART_S else np.nan
