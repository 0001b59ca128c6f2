"""Virtual-source gathers, from correlating geophones and summing over the real sources."""

from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import numpy as np
from scipy import fft

from ..arrays import Array
from .recipe import Recipe, Sampling
from .traces import Traces

LagRule: TypeAlias = Literal["mixed", "positive", "negative", "sum"]

POSITIVE, NEGATIVE, SUMMED = 1, -1, 0
VIRTUAL_AT_ONCE = 48


class Correlations:
    """For each virtual source A and each station B within reach, the sum over shots of U_B conj(U_A).

    Shots can be added in any order and taken back. Only frequencies in the band are held.
    """

    def __init__(self, stations_m: Array, virtual: Array, sampling: Sampling, passing: bool = False) -> None:
        """`stations_m` ascend; `virtual` indexes those that act as sources.

        `passing` is for surface waves, which need no vote on lags: a shot behind A counts at its positive lags, one
        beyond B at its negative lags, and one between them not at all.
        """
        self.stations_m, self.sampling, self._passing = stations_m, sampling, passing
        self.size = int(fft.next_fast_len(2 * sampling.count, real=True))
        self._bins = min(int(sampling.band_hz[-1] * self.size * sampling.dt_s) + 2, self.size // 2 + 1)
        near = {int(a): np.flatnonzero(np.abs(stations_m - stations_m[a]) <= sampling.max_offset_m) for a in virtual}
        self._first = {a: int(stations[0]) for a, stations in near.items()}
        self._sums = {a: np.zeros((len(stations), self._bins), complex) for a, stations in near.items()}
        # Shots per pair: before both stations, between them, and beyond both.
        self._shots = {a: np.zeros((len(stations), 3), int) for a, stations in near.items()}

    def station_of(self, receiver_m: Array) -> Array:
        """The nearest station to each geophone."""
        return np.searchsorted((self.stations_m[1:] + self.stations_m[:-1]) / 2, receiver_m)

    def add(self, shot: Traces, sign: int = 1) -> None:
        """Work one shot in, or with `sign` -1 take it back."""
        stations, rows = np.unique(self.station_of(shot.receiver_m), return_index=True)
        # A geophone far from any station belongs to a spread that these correlations do not cover.
        placed = np.abs(self.stations_m[stations] - shot.receiver_m[rows]) <= _tolerance_m(self.stations_m)
        stations, rows = stations[placed], rows[placed]
        spectra = fft.rfft(shot.samples[rows], self.size)[:, : self._bins]
        side = np.sign(np.round(shot.source_m[rows] - shot.receiver_m[rows], 2)).astype(int)
        offset_m = shot.offset_m[rows]
        for row, a in enumerate(stations):
            if a not in self._sums:
                continue
            slots = stations - self._first[a]
            used = (slots >= 0) & (slots < len(self._sums[a]))
            if self._passing:
                used &= side * side[row] >= 0
            products = spectra[used] * (sign * spectra[row].conj())
            if self._passing:
                np.conjugate(products, out=products, where=(offset_m[used] < offset_m[row])[:, None])
            self._sums[a][slots[used]] += products
            self._shots[a][slots[used], 1 + np.where(side == side[row], side, 0)[used]] += sign

    def spectra(self, a: int, stations: Array) -> Array:
        """The summed cross-spectra from `a` to these stations, for a transform of `size`; zero out of reach."""
        slots = stations - self._first[a]
        known = (slots >= 0) & (slots < len(self._sums[a]))
        spectra = np.zeros((len(stations), self.size // 2 + 1), complex)
        spectra[known, : self._bins] = self._sums[a][slots[known]]
        return spectra

    def gather(self, a: int, rule: LagRule = "mixed") -> tuple[Traces, Array]:
        """The gather of a virtual source at station `a`, and which lags each of its traces was taken from."""
        slots = np.flatnonzero(self._shots[a].any(axis=1))
        receiver_m = self.stations_m[self._first[a] + slots]
        lags = choose_lags(np.sign(receiver_m - self.stations_m[a]), self._shots[a][slots], rule)
        sums = self._sums[a][slots]
        # The conjugate reverses time, and so brings the negative lags forward.
        spectra = sums * (lags != NEGATIVE)[:, None] + sums.conj() * (lags != POSITIVE)[:, None]
        samples = fft.irfft(spectra, self.size)[:, : self.sampling.count].astype(np.float32)
        return Traces(samples, self.sampling.dt_s, np.full(len(slots), self.stations_m[a]), receiver_m), lags


def virtual_gathers(shots: Sequence[Traces], recipe: Recipe, rule: LagRule = "mixed") -> Iterator[Traces]:
    """The gather of a virtual source at every geophone, a few at a time so that a long line fits in memory."""
    stations_m = stations_of(np.concatenate([shot.receiver_m for shot in shots]), recipe.spacing_m)
    for virtual in np.array_split(np.arange(len(stations_m)), -(-len(stations_m) // VIRTUAL_AT_ONCE)):
        correlations = Correlations(stations_m, virtual, recipe.sampling)
        low_m, high_m = stations_m[virtual[0]] - recipe.spacing_m, stations_m[virtual[-1]] + recipe.spacing_m
        for shot in shots:
            if shot.receiver_m.max() >= low_m and shot.receiver_m.min() <= high_m:
                correlations.add(shot)
        yield from (correlations.gather(station, rule)[0] for station in virtual)


def choose_lags(direction: Array, shots: Array, rule: LagRule = "mixed") -> Array:
    """Positive lags where two thirds of the shots lie behind A, negative where they lie beyond B, else their sum.

    `direction` is the sign of B - A; `shots` (pairs, 3) counts those before, between and beyond each pair.
    """
    if rule != "mixed":
        return np.full(len(direction), {"positive": POSITIVE, "negative": NEGATIVE, "sum": SUMMED}[rule])
    before, _, beyond = (3 * shots >= 2 * shots.sum(axis=1, keepdims=True)).T
    return np.where(direction == 0, POSITIVE, direction * (before.astype(int) - beyond)).astype(int)


def stations_of(receiver_m: Array, spacing_m: float) -> Array:
    """The distinct geophone positions, ascending. Those within a quarter of the spacing are one station replanted."""
    places = np.unique(np.round(receiver_m, 3))
    station = np.cumsum(np.diff(places, prepend=places[0]) > spacing_m / 4)
    stations: Array = np.bincount(station, places) / np.bincount(station)
    return stations


def _tolerance_m(stations_m: Array) -> float:
    return float(np.median(np.diff(stations_m)) / 2) if len(stations_m) > 1 else np.inf
