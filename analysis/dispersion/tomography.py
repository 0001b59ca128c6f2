"""Barone's tomography: the wavenumber between neighbouring geophones, from the phase differences of every shot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from ..arrays import Array
from .phases import Phases
from .spectra import STEPS_PER_OCTAVE, reciprocal

# The smoothing lengths that the L1 rule tries, in wavelengths.
TRIED_WAVELENGTHS = np.geomspace(0.02, 1.5, 16)
# A phase difference is not taken across a gap wider than this many cells.
WIDEST_PAIR = 4
# The error that all sources share, from other modes and from the near field, as a share of the velocity.
SHARED_ERROR = 0.01
# A wave feels the ground around a cell too, with a Gaussian weight of this many wavelengths, or half a cell at least.
FELT_WAVELENGTHS = 1 / 6
# A cell more uncertain than this share is shown as unknown.
MOST_UNCERTAIN = 0.15


@dataclass(frozen=True, eq=False)
class Estimates:
    """Wavenumbers in rad/m, each for one cell from one side of a shot.

    wavenumber, weight  (frequencies, estimates); the weight is one over the variance, and zero for none
    cell, side          (estimates,); those of a side lie together, in order along the line
    """

    wavenumber: Array
    weight: Array
    cell: Array
    side: Array

    @classmethod
    def joined(cls, sides: Sequence[tuple[Array, Array, Array]]) -> Self:
        """From the wavenumbers, weights and cells of each side."""
        wavenumber, weight, cell = (np.concatenate(part, axis=-1) for part in zip(*sides, strict=True))
        return cls(wavenumber, weight, cell, np.repeat(np.arange(len(sides)), [len(side[2]) for side in sides]))


@dataclass(frozen=True, eq=False)
class Section:
    """`velocity`, `sigma` and `sources` are (frequencies, cells); `smoothing` is Barone's alpha at each frequency."""

    frequency_hz: Array
    velocity: Array
    sigma: Array
    sources: Array
    smoothing: Array

    def at(self, frequency_hz: Array) -> Self:
        """At those of these frequencies that are its own, or lie between two of its own with no gap in the lattice."""
        own, wanted = np.log2(self.frequency_hz), np.log2(frequency_hz)
        position = np.interp(wanted, own, np.arange(len(own))).round(6)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        kept = (np.abs(wanted - wanted.clip(own[0], own[-1])) < 1e-6) & (
            own[above] - own[below] < 1.5 / STEPS_PER_OCTAVE
        )
        below, above, share = below[kept], above[kept], (position - below)[kept]
        velocity, sigma, smoothing = (
            (values[below].T * (1 - share) + values[above].T * share).T
            for values in (self.velocity, self.sigma, self.smoothing)
        )
        sources = np.minimum(self.sources[below], self.sources[above])
        return type(self)(frequency_hz[kept], velocity, sigma, sources, smoothing)


def cell_centres(stations_m: Array, spacing_m: float) -> Array:
    """The centres of the cells between geophones. A gap wider than the spacing is divided."""
    stations_m = np.sort(stations_m)
    stations_m = stations_m[np.diff(stations_m, prepend=-np.inf) > spacing_m / 4]
    parts = np.ceil(np.diff(stations_m) / spacing_m - 0.25).astype(int)
    edges_m = np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], stations_m)
    centres_m: Array = (edges_m[1:] + edges_m[:-1]) / 2
    return centres_m


def neighbour_differences(phases: Phases, cells_m: Array) -> tuple[Array, Array, Array]:
    """A side's wavenumbers, weights and cells. A pair that spans several cells shares its weight among them."""
    order = np.argsort(phases.along_m)
    first = np.searchsorted(cells_m, phases.along_m[order])
    spans = np.diff(first)
    pairs = np.repeat(np.arange(len(spans)), spans)
    apart_m = np.diff(phases.offsets_m[order]).astype(np.float32)
    wavenumber = np.diff(phases.lag[:, order], axis=1) / apart_m
    variance = (phases.variance[:, order[1:]] + phases.variance[:, order[:-1]]) / apart_m**2
    weight = ((spans <= WIDEST_PAIR) / np.maximum(spans, 1)).astype(np.float32) / variance
    return wavenumber[:, pairs], weight[:, pairs], np.arange(first[0], first[-1])


def solve(wavenumber: Array, weight: Array, cell: Array, cells: int, alpha: float) -> Array:
    """Barone's equation 9 at one frequency: weighted least squares with damping `alpha` on the gradient."""
    return _damped(np.bincount(cell, weight, cells), np.bincount(cell, weight * wavenumber, cells), alpha)


def rough_wavenumbers(estimates: Estimates, cells: int) -> Array:
    """The first pass: (frequencies, cells) without smoothing, NaN where nothing was measured."""
    totals = np.array([np.bincount(estimates.cell, weight, cells) for weight in estimates.weight])
    sums = np.array([np.bincount(estimates.cell, row, cells) for row in estimates.weight * estimates.wavenumber])
    return np.where(totals > 0, sums * reciprocal(totals), np.nan)


def choose_alpha(wavenumber: Array, weight: Array, cell: Array, side: Array, cells: int, cells_a_wave: float) -> float:
    """Barone's equation 13: the damping whose model is nearest, in L1, to the data averaged over a wavelength."""
    place = cell + side * 2.0 * (cells + cells_a_wave)
    start, stop = (np.searchsorted(place, place + half) for half in (-cells_a_wave / 2 - 1e-3, cells_a_wave / 2 + 1e-3))
    sums, totals = (np.r_[0, np.cumsum(values, dtype=float)] for values in (weight * wavenumber, weight))
    smoothed = (sums[stop] - sums[start]) * reciprocal(totals[stop] - totals[start])
    total, summed = np.bincount(cell, weight, cells), np.bincount(cell, weight * wavenumber, cells)
    alphas = TRIED_WAVELENGTHS * cells_a_wave * np.sqrt(np.median(total[total > 0]))
    return float(min(alphas, key=lambda alpha: np.abs(_damped(total, summed, alpha)[cell] - smoothed).sum()))


def smoothed_section(estimates: Estimates, frequency_hz: Array, wavelength_m: Array, cells_m: Array) -> Section:
    """The second pass, with the smoothing chosen at each frequency."""
    wavenumbers, alphas = np.full((len(frequency_hz), len(cells_m)), np.nan), np.full(len(frequency_hz), np.nan)
    for row, used in enumerate(estimates.weight > 0):
        if used.any():
            data = estimates.wavenumber[row, used], estimates.weight[row, used], estimates.cell[used]
            cells_a_wave = wavelength_m[row] / np.median(np.diff(cells_m))
            alphas[row] = choose_alpha(*data, estimates.side[used], len(cells_m), cells_a_wave)
            wavenumbers[row] = solve(*data, len(cells_m), alphas[row])
    return section_of(wavenumbers, estimates, frequency_hz, cells_m, alphas)


def section_of(
    wavenumbers: Array, estimates: Estimates, frequency_hz: Array, cells_m: Array, smoothing: Array
) -> Section:
    """Velocities with their errors: from how well the sources agree, and from how much the ground nearby varies."""
    cells = wavenumbers.shape[1]
    # A frequency at a time: on a long line the whole table would take more memory than the estimates do.
    misfit = (
        weight * np.nan_to_num(measured - model[estimates.cell]) ** 2
        for weight, measured, model in zip(estimates.weight, estimates.wavenumber, wavenumbers, strict=True)
    )
    total, chi_squared, sources = (
        np.array([np.bincount(estimates.cell, row, cells) for row in table])
        for table in (estimates.weight, misfit, estimates.weight > 0)
    )
    # One degree of freedom at the stated variance stands in where few sources can be compared.
    chi_squared, freedom = (
        ndimage.uniform_filter1d(one, 5, axis=1) for one in (chi_squared, np.maximum(sources - 1, 0))
    )
    variance = np.maximum(chi_squared + 0.2, 0) / (freedom + 0.2) * reciprocal(total)
    wavenumbers = np.where((total > 0) & (wavenumbers > 0), wavenumbers, np.nan)
    share = np.sqrt(variance / wavenumbers**2 + _blur_variance(wavenumbers, cells_m) + SHARED_ERROR**2)
    velocity = np.where(share < MOST_UNCERTAIN, 2 * np.pi * frequency_hz[:, None] / wavenumbers, np.nan)
    return Section(frequency_hz, velocity, share * velocity, sources.astype(np.int32), smoothing)


def _blur_variance(wavenumbers: Array, cells_m: Array) -> Array:
    """The relative variance of the section over the ground that each cell's wave feels.

    Sources agree on a blurred edge, so their scatter cannot show that the value is not that of the ground beneath.
    """
    variance = np.zeros(wavenumbers.shape)
    for row, known in enumerate(np.isfinite(wavenumbers)):
        if known.any():
            cells_a_wave = 2 * np.pi / np.median(wavenumbers[row, known]) / np.median(np.diff(cells_m))
            logs = np.log(np.where(known, wavenumbers[row], 1.0))
            width = np.clip(FELT_WAVELENGTHS * cells_a_wave, 0.5, len(cells_m))
            count, total, squares = ndimage.gaussian_filter1d(np.stack([known, logs, logs**2]), width)
            variance[row] = squares * reciprocal(count) - (total * reciprocal(count)) ** 2
    return np.maximum(variance, 0)


def _damped(total: Array, summed: Array, alpha: float) -> Array:
    if alpha == 0 or len(total) < 2:
        return np.where(total > 0, summed * reciprocal(total), np.nan)
    bands = np.stack([np.full(len(total), -(alpha**2)), total + 2 * alpha**2])
    bands[1, [0, -1]] -= alpha**2
    model: Array = linalg.solveh_banded(bands, summed, check_finite=False)
    return model
