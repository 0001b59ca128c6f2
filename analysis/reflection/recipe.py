"""How traces are prepared for imaging, and how that is chosen from the records."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from ..gather import Gather
from ..geometry import Layout
from ..sampling import resample
from .filters import Filters, automatic_gain, balance, exponential_gain
from .mutes import Cone, MuteLine, Mutes
from .traces import Traces, analytic, padded_size, ratio, sum_by

INTERVALS_S = 0.001 * 2.0 ** np.arange(-6, 5)
SAMPLES_PER_SHORTEST_PERIOD = 4
MAX_SAMPLES = 750
# Farther traces than this many geophone spacings are left out unless asked for; it bounds memory on long lines.
REACH_STATIONS = 96
MAINS_HZ = (50.0, 60.0)
# Shares of the strongest amplitude: where the band ends, where the surface waves do, and where a trace begins.
BAND_LEVEL, CONE_LEVEL, FIRST_ARRIVAL_LEVEL = 0.05, 0.2, 0.08
# Long enough to leave a reflection standing above its surroundings.
AGC_PERIODS = 16


@dataclass(frozen=True)
class Sampling:
    """The time axis and band on which a line is imaged. `delay_s` is taken off every record's times."""

    dt_s: float
    count: int
    filters: Filters
    max_offset_m: float
    delay_s: float = 0.0

    @property
    def band_hz(self) -> tuple[float, ...]:
        return self.filters.band_hz or (0.0, 0.0, 0.5 / self.dt_s, 0.5 / self.dt_s)

    @property
    def period_s(self) -> float:
        """The period at the middle of the band, which is also about the half-length of the wavelet."""
        return 4 / sum(self.band_hz)

    def traces(self, gather: Gather, layout: Layout) -> Traces:
        """The live traces of a shot, filtered and on this time axis."""
        gather = gather.select(gather.live & (gather.offsets_m <= self.max_offset_m))
        # Filtering starts before time zero, where a zero-phase wavelet has its first half.
        lead = int(np.ceil(4 * self.period_s / self.dt_s))
        # A step at the end of a record would ring, and stack like a level reflector.
        fade = np.sin(np.pi / 2 * np.minimum((gather.end_s - gather.times_s) / (2 * self.period_s), 1)) ** 2
        centred = gather.replace(samples=(gather.samples - np.median(gather.samples, axis=1, keepdims=True)) * fade)
        coarse = resample(centred, self.dt_s, self.delay_s - lead * self.dt_s, lead + self.count)
        samples = np.ascontiguousarray(self.filters.apply(coarse.samples, self.dt_s)[:, lead:])
        receiver_m = layout.along(gather.geometry.receivers)
        return Traces(samples, self.dt_s, np.full(len(samples), layout.along(gather.geometry.source)), receiver_m)


@dataclass(frozen=True)
class Recipe:
    """Everything between a filtered trace and the stack.

    surface_waves  where the strongest waves of the records lie
    first_speed    of the first arrivals, in m/s
    stretch        NMO stretch, t / t0 - 1, beyond which samples are muted
    agc_s          window of the gain control before stacking; 0 only balances whole traces
    """

    sampling: Sampling
    spacing_m: float
    surface_waves: Cone
    first_speed: float
    mutes: Mutes
    agc_s: float
    gain_per_s: float = 1.3
    stretch: float = 0.3

    def gained(self, traces: Traces, weights: Array) -> Traces:
        """Weighted, with exponential gain, and balanced."""
        return traces.holding(balance(exponential_gain(traces.samples * weights, traces.dt_s, self.gain_per_s)))

    def for_stacking(self, traces: Traces) -> Traces:
        """Muted and gained."""
        weights = self.mutes.weights(traces)
        gained = self.gained(traces, weights)
        return (
            gained.holding(automatic_gain(gained.samples, traces.dt_s, self.agc_s, weights)) if self.agc_s else gained
        )

    def muting(self, **changes: object) -> "Recipe":
        """The same recipe with some mutes changed."""
        return dataclasses.replace(self, mutes=dataclasses.replace(self.mutes, **changes))  # type: ignore[arg-type]

    def describe(self) -> str:
        filters, mutes = self.sampling.filters, self.mutes
        steps = [f"band-pass {_corners(self.sampling.band_hz)} Hz"]
        steps += [f"band-reject {_corners(filters.reject_hz)} Hz"] if filters.reject_hz else []
        steps += [f"notch at {filters.notch_hz:g} Hz"] if filters.notch_hz else []
        for name, line in (("top", mutes.top), ("bottom", mutes.bottom)):
            steps += [f"{name} mute at {line.velocity:.0f} m/s from {line.intercept_s:.3f} s"] if line else []
        steps += [f"surgical mute {cone.slow:.0f}-{cone.fast:.0f} m/s" for cone in mutes.surgical]
        steps += [f"gain exp({self.gain_per_s:g} t)", f"AGC over {self.agc_s:.2g} s" if self.agc_s else "no AGC"]
        return ", ".join([*steps, f"stretch mute at {self.stretch:.0%}"])


def choose_filters(gathers: Sequence[Gather]) -> Filters:
    """A band-pass over the band that the shots hold, with wide flanks for a short wavelet, and a notch for any hum."""
    hz, amplitude = _mean_spectrum(gathers)
    hum = [mains for mains in MAINS_HZ if _stands_out(hz, amplitude, mains)]
    notch = Filters(notch_hz=hum[0] if hum else None)
    smooth = uniform_filter1d(amplitude * notch.response(hz), 5)
    # The energy bounds keep a flat floor of noise from opening the band to the Nyquist frequency.
    energy = np.cumsum(smooth**2) / np.sum(smooth**2)
    inside = np.flatnonzero((smooth >= BAND_LEVEL * smooth.max()) & (energy > 0.0005) & (energy < 0.9995))
    low, high = (hz[inside[0]], hz[inside[-1]]) if len(inside) > 4 else (hz[1], hz[-1])
    corners = low + (high - low) * np.array([0.0, 0.25, 0.65, 1.0])
    return dataclasses.replace(notch, band_hz=tuple(np.round(corners, 1).tolist()))


def choose_sampling(gathers: Sequence[Gather], filters: Filters, spacing_m: float, end_s: float | None) -> Sampling:
    """The coarsest round sample interval that carries the band, to the end of the records or `end_s`."""
    finest_s = min(gather.dt_s for gather in gathers)
    top_hz = min(filters.band_hz[-1] if filters.band_hz else np.inf, 0.5 / finest_s)
    dt_s = float(INTERVALS_S[1 / (SAMPLES_PER_SHORTEST_PERIOD * top_hz) >= INTERVALS_S].max(initial=INTERVALS_S[0]))
    length_s = min(max(gather.end_s for gather in gathers), end_s or (MAX_SAMPLES - 1) * dt_s)
    nearest_m = min(float(gather.offsets_m.min()) for gather in gathers)
    return Sampling(dt_s, max(int(length_s / dt_s + 1e-6) + 1, 8), filters, nearest_m + REACH_STATIONS * spacing_m)


def choose_recipe(traces: Traces, sampling: Sampling, spacing_m: float) -> Recipe:
    """Mutes that follow the first and the strongest arrivals of the traces' mean envelope at each offset."""
    period_s = sampling.period_s
    offset_m, envelope = _envelope_by_offset(traces, spacing_m)
    above_noise = np.minimum(3 * np.quantile(envelope, 0.1, axis=1, keepdims=True), 0.8)
    start_s, end_s = _around_peak(envelope, np.maximum(above_noise, CONE_LEVEL)) * traces.dt_s
    fast = _speed(offset_m, np.minimum(start_s + period_s, (start_s + end_s) / 2), traces.dt_s)
    slow = _speed(offset_m, np.maximum(end_s - period_s, (start_s + end_s) / 2), traces.dt_s)
    level = np.maximum(above_noise, FIRST_ARRIVAL_LEVEL)
    first = max(fast, _speed(offset_m, np.argmax(envelope >= level, axis=1) * traces.dt_s + period_s, traces.dt_s))
    cone = Cone(slow, fast, 1.5 * period_s)
    mutes = Mutes(period_s, top=MuteLine(first, cone.margin_s), surgical=(cone,))
    return Recipe(sampling, spacing_m, cone, first, mutes, AGC_PERIODS * period_s)


def _mean_spectrum(gathers: Sequence[Gather]) -> tuple[Array, Array]:
    """The median amplitude spectrum of balanced traces, at 1 Hz steps."""
    hz = np.arange(0.0, 0.5 / max(gather.dt_s for gather in gathers))
    spectra = []
    for gather in gathers:
        samples = gather.samples[gather.live]
        size = max(padded_size(samples.shape[1]), round(1 / gather.dt_s))
        taper = np.interp(np.linspace(0, 1, samples.shape[1]), (0, 0.02, 0.9, 1), (0, 1, 1, 0)).astype(np.float32)
        amplitude = np.abs(fft.rfft(balance((samples - samples.mean(axis=1, keepdims=True)) * taper), size))
        typical = np.median(amplitude, axis=0) * gather.dt_s / np.sqrt(samples.shape[1] * gather.dt_s)
        spectra.append(np.interp(hz, fft.rfftfreq(size, gather.dt_s), typical))
    return hz, np.mean(spectra, axis=0)


def _stands_out(hz: Array, amplitude: Array, line_hz: float) -> bool:
    apart = np.abs(hz - line_hz)
    return bool(hz[-1] > line_hz + 8 and amplitude[apart <= 1].max() > 2 * amplitude[(apart >= 4) & (apart <= 8)].max())


def _envelope_by_offset(traces: Traces, spacing_m: float) -> tuple[Array, Array]:
    """Offsets, and the mean envelope at each, scaled to 1. The nearest quarter says little about speed."""
    _, group = np.unique(np.round(traces.offset_m / spacing_m), return_inverse=True)
    count = np.bincount(group)
    envelope = np.abs(analytic(traces.samples))
    total = sum_by(group, len(count), ratio(envelope, envelope.max(axis=1, keepdims=True)))
    far = slice(len(count) // 4, None)
    return (np.bincount(group, traces.offset_m) / count)[far], ratio(total, total.max(axis=1, keepdims=True))[far]


def _around_peak(envelope: Array, level: Array) -> Array:
    """(2, rows): the first and last sample of the stretch above `level` that holds each row's peak."""
    index = np.arange(envelope.shape[1])
    peak, weak = envelope.argmax(axis=1)[:, None], envelope < level
    first = np.where(weak & (index < peak), index, -1).max(axis=1) + 1
    return np.array([first, np.where(weak & (index > peak), index, len(index)).min(axis=1) - 1])


def _speed(offset_m: Array, time_s: Array, least_s: float) -> float:
    return max(float(np.median(offset_m / np.maximum(time_s, least_s))), 1.0)


def _corners(corners_hz: Sequence[float]) -> str:
    return "-".join(f"{corner:.0f}" for corner in corners_hz)
