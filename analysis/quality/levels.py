"""How loud each trace is, by time and band, and how much of that is noise."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Gather
from .robust import TINY, decibels, medians, quantile

FRAME_S = 0.064
HOP_S = FRAME_S / 2
EDGES_HZ = np.array([0.0, 23.0, 39.0, 70.0, 133.0, 400.0])
CENTRES_HZ = np.array([12.0, 31.0, 54.0, 100.0, 220.0])
# The noise is read off the quietest quarter of a trace, which needs no pre-trigger. The mean of steady noise
# is this many times that quantile, in each band: more where a band has fewer frequencies to average.
QUIET_SHARE = 0.25
MEAN_OVER_QUIET = np.array([2.0, 2.0, 1.7, 1.45, 1.25], np.float32)
# A record's first moments are too few to hold all of a slow noise, but they hold this part of it.
MAX_OVER_OPENING = 8.0


def without_padding(gather: Gather) -> Gather:
    """Zeros that only fill a file out to its length are not a quiet time."""
    heard = np.flatnonzero(gather.samples.any(axis=0))
    if len(heard) < 16:
        return gather
    samples = _filled_out(gather.samples[:, heard[0] : heard[-1] + 1], max(8, round(FRAME_S / gather.dt_s)))
    return gather.replace(samples=samples, t0_s=gather.t0_s + heard[0] * gather.dt_s)


def _filled_out(samples: Array, frame: int) -> Array:
    """Traces that stop short of the others go on with the quieter of their first and last moments."""
    short = np.flatnonzero(~samples[:, -frame:].any(axis=1))
    samples = samples.copy() if len(short) else samples
    for row in short:
        own = np.trim_zeros(samples[row], "b")
        # A trace that sinks below the converter's last bit does so little by little.
        if len(own) >= 2 * frame and np.count_nonzero(own[-frame:]) > 0.9 * frame:
            quiet = min(own[: 2 * frame], own[-2 * frame :], own[:frame], key=lambda part: float(part.var()))
            samples[row, len(own) :] = np.pad(quiet, (0, samples.shape[1] - len(own)), "symmetric")[len(quiet) :]
    return samples


@dataclass(frozen=True, eq=False)
class Levels:
    """`power` is (traces, bands, frames), and `times_s` the middle of each frame."""

    power: Array
    times_s: Array

    @classmethod
    def of(cls, gather: Gather) -> Self:
        hop = max(1, round(HOP_S / gather.dt_s))
        samples = gather.samples
        if samples.shape[1] < 2 * hop:
            samples = np.pad(samples, ((0, 0), (0, 2 * hop - samples.shape[1])))
        frames = np.lib.stride_tricks.sliding_window_view(samples, 2 * hop, axis=1)[:, ::hop]
        taper = (np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2).astype(np.float32)
        spectra = fft.rfft(frames * taper)
        frequencies = fft.rfftfreq(2 * hop, gather.dt_s)
        in_band = (frequencies >= EDGES_HZ[:-1, None]) & (frequencies < EDGES_HZ[1:, None])
        to_power = (in_band.T / (hop * (taper**2).sum())).astype(np.float32)
        power = ((spectra.real**2 + spectra.imag**2) @ to_power).transpose(0, 2, 1) + np.float32(TINY)
        return cls(np.ascontiguousarray(power), gather.t0_s + gather.dt_s * hop * (1 + np.arange(power.shape[2])))

    @cached_property
    def noise(self) -> Array:
        """(traces, bands): mean power of the steady noise."""
        smooth = (self.power[..., 1:] + self.power[..., :-1]) / 2 if self.power.shape[2] > 1 else self.power
        noise: Array = MEAN_OVER_QUIET * quantile(smooth, QUIET_SHARE, axis=2)
        return noise

    @cached_property
    def peak(self) -> Array:
        """(traces, bands): power of the loudest frame."""
        peak: Array = self.power.max(axis=2)
        return peak

    def lowest_noise(self, opening: Array) -> Array:
        """Like `noise`, but allowing for waves that fill the record: no more than there is before the trigger, and
        not far more than each trace's power at its `opening`."""
        before = self.times_s < -HOP_S
        noise = np.minimum(self.noise, 1.3 * self.power[..., before].mean(axis=2)) if before.any() else self.noise
        lowest: Array = noise * np.clip(MAX_OVER_OPENING * opening / noise.sum(axis=1), 0.003, 1)[:, None]
        return lowest

    def purity(self, rows: Array) -> Array:
        """For each band, the share of a typical trace's power that stands above the steady noise."""
        return np.asarray(np.nan_to_num(medians(1 - self.noise[rows] / self.power[rows].mean(axis=2))).clip(0.02, 1))

    def signal_shares(self, rows: Array) -> Array:
        """How the signal is spread over the bands; sums to 1."""
        peaks = self.peak[rows] * self.purity(rows) ** 2
        shares: Array = (peaks / peaks.sum(axis=1, keepdims=True)).sum(axis=0) + 1e-6
        return np.asarray(shares / shares.sum())

    def contrast_db(self) -> Array:
        """How far each trace's loudest moment stands above its noise, over two neighbouring bands at best."""
        ratio = self.power / self.noise[..., None]
        return decibels((ratio[:, 1:] + ratio[:, :-1]).max(axis=(1, 2)) / 2)

    def loudness(self, shares: Array) -> Array:
        """(traces, frames): power in the bands that hold the signal."""
        loudness: Array = (shares / shares.max()).astype(np.float32) @ self.power
        return loudness
