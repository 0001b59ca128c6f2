"""Two-station curves: phase velocity between pairs of geophones that are in line with a source.

The cross-correlation of two narrow-band traces peaks, once a cycle, where its phase is that of their cross-spectrum.
So the cross-spectra are stacked over sources, and of the peaks the one nearest the multichannel curve is taken.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage
from scipy.spatial import KDTree

from ..arrays import Array
from ..gather import Gather
from ..geometry import SAME_PLACE_M
from ..sampling import FLAT_SHARE
from .phases import NEAR_FIELD_WAVELENGTHS
from .reference import Reference, filled
from .spectra import after_the_blow, phasor, reciprocal, unit
from .windows import Setup

IN_LINE_DEG = 1.0
# In spacings: the shortest path, and by default the farthest that a geophone may be from the source.
SHORTEST_PATH, FARTHEST_OFFSET = 1.9, 32
MOST_PATHS = 4000
# The mute keeps arrivals within this share of the fundamental's travel time, and this many periods more.
MUTE_SHARE, MUTE_PERIODS = 0.12, 1.0
# A path must be this many wavelengths long.
SHORTEST_WAVELENGTHS = 0.5
# Cross-spectra must agree this well, over the sources and over this many frequencies.
LEAST_COHERENCE, COHERENT_STEPS = 0.8, 3
# Beyond this phase from the multichannel curve, in radians, the next cycle is about as likely.
AMBIGUOUS_PHASE = 0.8 * np.pi
# A path whose slowness departs from the multichannel curve by more than this share has caught another wave.
MOST_DEPARTURE = 0.35
# The errors that no stacking removes: radians, and a share of the velocity.
LEAST_PHASE_ERROR, SHARED_ERROR = 0.1, 0.01
FEWEST_PICKS = 3


@dataclass(frozen=True, eq=False)
class Pairs:
    """Paths between geophones: `ends` is (paths, 2, 2), and `found` counts them before any thinning.

    `lit[setup]` has a row for each path in line with that source: the path, the nearer geophone's row, the farther's.
    """

    ends: Array
    lit: list[Array]
    found: int

    @property
    def lengths_m(self) -> Array:
        lengths_m: Array = np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1)
        return lengths_m


def find_pairs(setups: Sequence[Setup], spacing_m: float, max_offset_m: float | None = None) -> Pairs:
    """The pairs in line with a source, evenly thinned where there are more than an inversion can use."""
    places = np.round(np.vstack([setup.receivers for setup in setups]) / SAME_PLACE_M)
    places, station = np.unique(places, axis=0, return_inverse=True)
    stations = np.split(station, np.cumsum([len(setup.receivers) for setup in setups])[:-1])
    rows = [_in_line(setup, spacing_m, max_offset_m or FARTHEST_OFFSET * spacing_m) for setup in setups]
    codes = [np.sort(own[pair], axis=1) @ [len(places), 1] for own, pair in zip(stations, rows, strict=True)]
    paths = np.unique(np.concatenate(codes))
    # Multiples of the golden ratio thin without a period that could beat with the layout's own.
    kept = np.sort(paths[np.argsort(np.arange(len(paths)) * (np.sqrt(5) - 1) / 2 % 1)[:MOST_PATHS]])
    lit = [
        np.c_[np.searchsorted(kept, code), pair][np.isin(code, kept)] for code, pair in zip(codes, rows, strict=True)
    ]
    return Pairs(SAME_PLACE_M * places[np.stack(np.divmod(kept, len(places)), axis=1)], lit, len(paths))


class CrossSpectra:
    """The cross-spectra of every path, stacked as sources are added. `reference.places` are (x, y)."""

    def __init__(self, pairs: Pairs, reference: Reference) -> None:
        picked = np.isfinite(reference.wavenumber).any(axis=0)
        self.frequency_hz, self.pairs = reference.frequency_hz, pairs
        self._nearest = KDTree(reference.places[picked])
        curves = reference.wavenumber[:, picked].T
        self._slowness = filled(curves / (2 * np.pi * self.frequency_hz))
        self._expected = curves[self._nearest.query(pairs.ends.mean(axis=1))[1]]
        self._sum = np.zeros(self._expected.shape, complex)
        self._count = np.zeros(self._expected.shape)

    def add(self, gather: Gather, lit: Array, time_zero_is_exact: bool = True) -> None:
        """Stack one source, whose traces are the rows that `lit` names."""
        lit = lit[gather.live[lit[:, 1:]].all(axis=1)]
        if not len(lit):
            return
        rows, pair = np.unique(lit[:, 1:], return_inverse=True)
        (near, far), paths = pair.reshape(-1, 2).T, lit[:, 0]
        gather = after_the_blow(gather.select(rows), 1.25 * self.frequency_hz[-1], time_zero_is_exact)
        if gather.samples.shape[1] < 2:
            return
        halfway = (gather.geometry.receivers[:, :2] + gather.geometry.source[:2]) / 2
        values = unit(muted_spectra(gather, self.frequency_hz, self._slowness[self._nearest.query(halfway)[1]]))
        expected, offsets_m = np.nan_to_num(self._expected[paths]), gather.offsets_m[:, None]
        cross = values[far] * values[near].conj() * phasor(expected * (offsets_m[far] - offsets_m[near]))
        cross *= expected * offsets_m[near] >= 2 * np.pi * NEAR_FIELD_WAVELENGTHS
        self._sum[paths] += cross
        self._count[paths] += cross != 0

    def curves(self) -> tuple[Array, Array]:
        """Velocity and sigma, (paths, frequencies); NaN where a path's stack is incoherent or its cycle in doubt."""
        summed, count = (
            ndimage.convolve1d(values, np.ones(COHERENT_STEPS), axis=1, mode="constant")
            for values in (self._sum, self._count)
        )
        coherence = np.minimum(np.abs(summed) * reciprocal(count), 1)
        lengths_m = self.pairs.lengths_m[:, None]
        usable = (self._count > 0) & (count > 1) & (coherence >= LEAST_COHERENCE)
        usable &= self._expected * lengths_m >= 2 * np.pi * SHORTEST_WAVELENGTHS
        lead = np.angle(self._sum)
        usable &= ~_skipped(lead, usable) & (np.abs(lead) < MOST_DEPARTURE * self._expected * lengths_m)
        usable &= usable.sum(axis=1, keepdims=True) >= min(FEWEST_PICKS, len(self.frequency_hz))
        lag = np.where(usable, self._expected * lengths_m - lead, np.nan)
        scatter = (1 - coherence**2) * reciprocal(coherence**2 * self._count)
        velocity = 2 * np.pi * self.frequency_hz * lengths_m / lag
        return velocity, velocity * np.hypot(np.sqrt(scatter + LEAST_PHASE_ERROR**2) / lag, SHARED_ERROR)


def muted_spectra(gather: Gather, frequency_hz: Array, slowness: Array) -> Array:
    """(traces, frequencies): the spectra with higher modes muted, given each trace's fundamental slowness.

    Taking out the fundamental's phase draws it into one pulse, while other modes stay spread over other times.
    """
    offsets_m = gather.offsets_m[:, None]
    size = fft.next_fast_len(2 * gather.samples.shape[1])
    bins_hz = fft.rfftfreq(size, gather.dt_s)
    delay_s = offsets_m * np.array([np.interp(bins_hz, frequency_hz, row) for row in slowness])
    spectra = fft.rfft(gather.samples - gather.samples.mean(axis=1, keepdims=True), size)
    # Whitening keeps the strongest frequencies from leaking through the mute into the weak ones.
    level = ndimage.uniform_filter1d(np.abs(spectra).mean(axis=0), max(int(frequency_hz[0] / bins_hz[1] / 2), 1))
    band = np.clip(2 * bins_hz / frequency_hz[0] - 1, 0, 1) * np.clip(5 - 4 * bins_hz / frequency_hz[-1], 0, 1)
    spectra *= band * reciprocal(level) * phasor(2 * np.pi * (bins_hz * delay_s % 1))
    pulses = fft.ifft(spectra, size)
    power = np.abs(pulses) ** 2
    pulse = (power * reciprocal(power.max(axis=1, keepdims=True))).sum(axis=0).argmax()
    times_s = (gather.dt_s * (np.arange(size) - size // 2)).astype(np.float32)
    pulses = np.roll(pulses, size // 2 - pulse, axis=1)
    values = np.zeros(slowness.shape, np.complex64)
    octaves = np.log2(frequency_hz / frequency_hz[0]).astype(int)
    for octave in np.unique(octaves):
        chosen = octaves == octave
        half_s = MUTE_SHARE * offsets_m * slowness[:, chosen].max(axis=1, keepdims=True)
        half_s = (half_s + MUTE_PERIODS / frequency_hz[chosen][0]).astype(np.float32)
        near = np.abs(times_s) < 2 * half_s.max()
        mute = np.clip(2 - np.abs(times_s[near]) / half_s, 0, 1)
        values[:, chosen] = (pulses[:, near] * mute) @ phasor(
            -2 * np.pi * np.outer(times_s[near], frequency_hz[chosen])
        )
    sampled = frequency_hz <= FLAT_SHARE / (2 * gather.dt_s)
    restored: Array = values * sampled * phasor(-2 * np.pi * (frequency_hz * offsets_m * slowness % 1))
    return restored


def _in_line(setup: Setup, spacing_m: float, max_offset_m: float) -> Array:
    """(pairs, 2): the rows of the nearer geophone and the farther."""
    paths = setup.receivers - setup.source
    offsets_m = np.hypot(*paths.T)
    rows = np.flatnonzero((offsets_m > spacing_m / 4) & (offsets_m <= max_offset_m))
    headings = paths[rows] / offsets_m[rows, None]
    apart_m = offsets_m[rows] - offsets_m[rows, None]
    in_line = (headings @ headings.T >= np.cos(np.radians(IN_LINE_DEG))) & (apart_m >= SHORTEST_PATH * spacing_m)
    pairs: Array = rows[np.argwhere(in_line)]
    return pairs


def _skipped(lead: Array, usable: Array) -> Array:
    """Marks each path from where its phase first strays too far from the reference, or leaps by half a cycle."""
    last = np.maximum.accumulate(np.where(usable, np.arange(lead.shape[1]), 0), axis=1)
    before = np.take_along_axis(lead * usable, np.pad(last[:, :-1], ((0, 0), (1, 0))), axis=1)
    strays = usable & ((np.abs(lead) > AMBIGUOUS_PHASE) | (np.abs(lead - before) > np.pi))
    skipped: Array = np.maximum.accumulate(strays, axis=1)
    return skipped
