"""A small copy of a blow's traces, which is all that is needed to compare it with other blows."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from ..arrays import Array
from ..gather import Gather
from .arrivals import Arrivals, arrivals_of, moveout
from .levels import CENTRES_HZ, Levels
from .robust import TINY, quantile, unit_rows

MAX_TRACES = 64
MAX_SAMPLES = 1024
START_S = -0.2
FADE_IN_S = 0.008
# Room after the last waves, for the second hit of a bounce.
AFTER_WAVES_S = 0.4


@dataclass(frozen=True, eq=False)
class Sketch:
    """Traces of one component, nearest first, on a power-of-two sampling so that any two share their frequencies.

    samples   float16, each trace divided by its `peaks`, which are in the record's own unit
    emphasis  for each band of `levels`, how much of it is signal
    purity    for each trace, the share of its emphasised power that is signal; 0 for a trace that is not to be used
    """

    source: Array
    receivers: Array
    channels: Array
    samples: Array
    peaks: Array
    dt_s: float
    t0_s: float
    emphasis: Array
    purity: Array
    clipped: Array
    arrivals: Arrivals

    @cached_property
    def offsets_m(self) -> Array:
        offsets: Array = np.hypot(*(self.receivers - self.source).T)
        return offsets

    @property
    def end_s(self) -> float:
        return float(self.t0_s + self.dt_s * (self.samples.shape[1] - 1))

    @property
    def period_s(self) -> float:
        """The shortest power-of-two time that holds the traces and any lag worth finding."""
        return float(self.dt_s * 2 ** np.ceil(np.log2(self.samples.shape[1] + 0.25 / self.dt_s)))

    @cached_property
    def clear(self) -> Array:
        """The traces on which the blow stands out, nearest first."""
        return np.flatnonzero(self.purity >= min(0.5, 0.8 * self.purity.max()) + 1e-6)

    @cached_property
    def slowness(self) -> float:
        """Of the strongest waves, in s/m."""
        rows = self.clear[:32]
        return moveout(self.offsets_m[rows], self.arrivals.peak_s[rows])[1] if len(rows) else 0.0

    def struck_at(self, source: Array) -> Self:
        """With another position of the source. The traces keep their order."""
        moved = replace(self, source=source)
        moved._transform.update(self._transform)
        return moved

    def opening_at(self, start_s: float) -> Self:
        """Faded in from this time on."""
        times_s = self.t0_s + self.dt_s * np.arange(self.samples.shape[1])
        return replace(self, samples=self.samples * np.clip((times_s - start_s) / FADE_IN_S, 0, 1).astype(np.float32))

    def spectra(self, period_s: float) -> Array:
        """Transforms at multiples of 1 / `period_s`, with phase counted from the trigger. The last is remembered."""
        if self._transform.get("period_s") != period_s:
            size = round(period_s / self.dt_s)
            origin = np.exp(-2j * np.pi * fft.rfftfreq(size, self.dt_s) * self.t0_s).astype(np.complex64)
            spectra = fft.rfft(self.samples.astype(np.float32), size) * (origin * np.float32(self.dt_s))
            self._transform.update(period_s=period_s, spectra=spectra[:, : int(0.4 * size)])
        return np.asarray(self._transform["spectra"])

    @cached_property
    def _transform(self) -> dict[str, float | Array]:
        return {}


def emphasis_at(frequencies_hz: Array, emphasis: Array) -> Array:
    """A smooth filter through each band's emphasis, closed at 0 Hz."""
    return np.asarray(np.interp(frequencies_hz, [0, *CENTRES_HZ], [0, *emphasis]), np.float32)


def shared_spectra(
    one: Sketch, other: Sketch, rows: Array, other_rows: Array, unit: bool = True
) -> tuple[Array, Array, Array]:
    """Frequencies, and these rows of each sketch under one filter, each of `unit` norm or else as in its sketch."""
    period_s = max(one.period_s, other.period_s)
    first, second = one.spectra(period_s), other.spectra(period_s)
    count = min(first.shape[1], second.shape[1])
    frequencies = np.arange(count) / period_s
    weights = emphasis_at(frequencies, np.sqrt(one.emphasis * other.emphasis))
    first, second = first[rows, :count] * weights, second[other_rows, :count] * weights
    return (frequencies, unit_rows(first), unit_rows(second)) if unit else (frequencies, first, second)


def sketch_rows(offsets_m: Array) -> Array:
    """The nearest traces, and an even sample of the rest. They depend on the geometry alone."""
    order = np.argsort(offsets_m.round(2), kind="stable")
    if len(order) <= MAX_TRACES:
        return order
    half = MAX_TRACES // 2
    return np.concatenate([order[:half], order[np.linspace(half, min(len(order), 200) - 1, half).round().astype(int)]])


def sketch_of(gather: Gather, levels: Levels, clipped: Array, unit: float) -> Sketch:
    """`gather` holds the `sketch_rows` only, and `levels` and `clipped` are theirs. Its samples count in `unit`s."""
    emphasis, count = levels.purity(gather.live), gather.samples.shape[1]
    size = fft.next_fast_len(count + 32, real=True)
    frequencies = fft.rfftfreq(size, gather.dt_s)
    spectra = fft.rfft(gather.samples, size)
    emphasised = spectra * emphasis_at(frequencies, emphasis)
    filtered = fft.irfft(emphasised, size)[:, :count]
    arrivals = arrivals_of(gather, filtered, levels.noise.sum(axis=1))

    noise = levels.noise @ emphasis**2
    heard = gather.live & (arrivals.power > 6 * noise)
    last_s = float(quantile(arrivals.peak_s[heard], 0.9)) if heard.any() else gather.end_s
    start_s = min(max(gather.t0_s, START_S), gather.end_s)
    stop_s = float(np.clip(1.3 * last_s + AFTER_WAVES_S, start_s, gather.end_s))
    top_hz = _top_of_band(frequencies, emphasised[gather.live])
    dt_s = 0.001 * 2 ** max(
        np.floor(np.log2(400 / top_hz)), np.ceil(np.log2((stop_s - start_s + 1e-3) / MAX_SAMPLES / 0.001)), 0
    )
    samples = _resampled(spectra, size, gather, dt_s, start_s, stop_s)

    first, last = np.searchsorted(gather.times_s, [start_s, stop_s])
    power = (filtered[:, min(first, count - 1) : last + 1] ** 2).mean(axis=1)
    scale = np.abs(samples).max(axis=1) + np.float32(TINY)
    return Sketch(
        source=gather.geometry.source[:2],
        receivers=gather.geometry.receivers[:, :2],
        channels=gather.channels,
        samples=(samples / scale[:, None]).astype(np.float16),
        peaks=unit * scale.astype(float),
        dt_s=float(dt_s),
        t0_s=start_s,
        emphasis=emphasis,
        purity=np.where(gather.live, np.clip(1 - noise / (power + TINY), 0.01, 1), 0.0),
        clipped=clipped,
        arrivals=replace(arrivals, power=unit**2 * arrivals.power.astype(float)),
    )


def _top_of_band(frequencies_hz: Array, spectra: Array) -> float:
    """Half as much again as the frequency below which 90 % of a typical trace's energy lies; at least 100 Hz."""
    if not len(spectra):
        return 100.0
    energy = np.cumsum((np.abs(unit_rows(spectra)) ** 2).sum(axis=0))
    return max(100.0, 1.5 * float(frequencies_hz[np.searchsorted(energy, 0.9 * energy[-1])]))


def _resampled(spectra: Array, size: int, gather: Gather, dt_s: float, start_s: float, stop_s: float) -> Array:
    """The traces from `start_s` to `stop_s` at another interval, whether or not it is a multiple of theirs."""
    frequencies = fft.rfftfreq(size, gather.dt_s)
    low_pass = np.interp(frequencies * dt_s, (0.4, 0.5), (1, 0)).astype(np.float32)
    positions = (np.arange(start_s, stop_s + 1e-9, dt_s) - gather.t0_s) / gather.dt_s
    # Linear interpolation is good enough from a sampling at least four times as fine.
    on_samples = np.allclose(positions, positions.round(), atol=0.01)
    finer = 1 if on_samples else int(np.ceil(4 * gather.dt_s / dt_s))
    smooth = finer * fft.irfft(spectra * low_pass, finer * size)
    base = np.floor(finer * positions + 1e-6).astype(int)
    share = (finer * positions - base).astype(np.float32)
    samples: Array = smooth[:, base] * (1 - share) + smooth[:, base + 1] * share
    return samples
