"""The phase of one mode along a line, shot by shot, after a time gate and an f-k filter that follow the picks."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..arrays import Array
from .gating import gated
from .reference import Reference
from .spectra import Spectra, phasor, reciprocal
from .windows import FEWEST_TRACES, MOST_TRACES

NEAR_FIELD_WAVELENGTHS = 0.5
# Body waves disturb the phase by about this many radians at the near field's edge, and by less farther out.
NEAR_FIELD_ERROR = 0.25
# Amplitudes are evened out, and what the filter rejects is averaged, over this many traces.
NEARBY_TRACES = 7
# A trace is left out where the filter passes less than this share of the power around it.
LEAST_PASSED = 0.4
# The share of the rejected power that is taken to remain, unseen, inside the filter's band.
LEAKED_SHARE = 0.25
# Coupling and placement leave this error in any phase, in radians.
LEAST_PHASE_ERROR = 0.02


@dataclass(frozen=True, eq=False)
class Phases:
    """One side of one shot, with its traces in order of offset.

    lag       (frequencies, traces): unwrapped phase lag in radians, which grows with offset
    variance  of the lag; infinite where it must not be used
    """

    along_m: Array
    offsets_m: Array
    lag: Array
    variance: Array


def sides_of(shot: Spectra, along_m: Array, source_m: float, spacing_m: float) -> list[tuple[Spectra, Array]]:
    """The live traces on each side of the source, in order of offset, with their places along the line."""
    sides = []
    for side in (along_m < source_m, along_m > source_m):
        rows = np.flatnonzero(side & shot.live)
        rows = rows[np.argsort(shot.offsets_m[rows], kind="stable")][:MOST_TRACES]
        # Geophones at nearly one offset, like one at the source, measure no wavenumber.
        rows = rows[np.diff(shot.offsets_m[rows], prepend=0) > spacing_m / 4]
        if len(rows) >= FEWEST_TRACES:
            sides.append((shot.select(rows), along_m[rows]))
    return sides


def mode_phases(side: Spectra, along_m: Array, guide: Reference, course: Array) -> Phases:
    """The phases of the mode whose wavenumber along the line is about `course`, (frequencies, `guide.places`).

    Gate and filter act on the traces with the course's own phase taken out, so they follow the ground.
    """
    offsets_m = side.offsets_m
    between_m = np.r_[along_m[0], (along_m[1:] + along_m[:-1]) / 2]
    cells = np.searchsorted((guide.places[1:] + guide.places[:-1]) / 2, between_m)
    wavenumber = course[:, cells]
    expected = np.cumsum(wavenumber * np.diff(offsets_m, prepend=0), axis=1)
    flat = side.values * reciprocal(_nearby(np.abs(side.values))) * phasor(expected % (2 * np.pi))
    nearness = 2 * np.pi * NEAR_FIELD_WAVELENGTHS / expected
    # The phase runs far ahead of the mode's beside the source. Gate and filter would smear that over the next traces.
    clear = nearness <= 1
    flat = gated(flat, side.frequency_hz, clear)
    low, high = ((edge[:, cells] - 1) * wavenumber for edge in (guide.low, guide.high))
    passed = _band_passed(flat, clear, offsets_m, low.mean(axis=1), high.mean(axis=1))
    # A trace's own power would favour the crests of a beat, where the wavenumber leans towards the other wave's.
    power, rejected = _nearby(np.abs(passed) ** 2), _nearby(np.abs(flat - passed) ** 2)
    variance = (np.nan_to_num(side.noise) + LEAKED_SHARE * rejected) / (2 * power + 1e-9) + LEAST_PHASE_ERROR**2
    variance += (NEAR_FIELD_ERROR * nearness) ** 2
    usable = np.isfinite(guide.wavenumber[:, cells]) & clear
    usable &= power > LEAST_PASSED * (power + rejected)
    lag = expected - np.unwrap(np.angle(passed), axis=1)
    return Phases(along_m, offsets_m, lag.astype(np.float32), np.where(usable, variance, np.inf).astype(np.float32))


def _nearby(values: Array) -> Array:
    mean: Array = ndimage.uniform_filter1d(values, NEARBY_TRACES, axis=1)
    return mean


def _band_passed(flat: Array, clear: Array, offsets_m: Array, low: Array, high: Array) -> Array:
    """The `clear` traces with only the wavenumbers from `low` to `high` (one each per frequency), for any spacing."""
    spacing_m = float(np.median(np.diff(offsets_m)))
    count = 2 * min(int(np.ptp(offsets_m) / spacing_m) + 1, 4 * len(offsets_m))
    wavenumbers = 2 * np.pi * np.fft.fftfreq(count, spacing_m)
    steer = phasor(np.outer(offsets_m - offsets_m[0], wavenumbers))
    # Half is passed at each edge. No band can be narrower than the spread resolves.
    edge = np.maximum(np.where(wavenumbers < 0, -low[:, None], high[:, None]), 2 * wavenumbers[1])
    band = (0.5 ** ((wavenumbers / edge) ** 4)).astype(np.float32)
    # Dividing by what becomes of the guide's own wave undoes the filter's harm at the ends and at missing traces.
    passed, own = (((values @ steer) * band) @ steer.conj().T for values in (flat, clear.astype(flat.dtype)))
    evened: Array = passed * own.conj() * reciprocal(np.abs(own) ** 2) * clear
    return evened
