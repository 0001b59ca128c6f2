"""The waves in a window at each frequency: the peaks of its image that are neither noise nor side lobes.

The highest peak of the image is one wave. It is then taken out of the traces, and the highest peak of what is left
is the next. That leaves no side lobe to be mistaken for a mode, and none of the mirror images that the phase-shift
method makes of a weak mode on the far side of a strong one.
"""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from scipy import ndimage, special

from ..arrays import Array
from ..pauses import pause_point
from .images import Transform, Views, beam_power, steering, weighted
from .spectra import reciprocal

MOST_WAVES = 4
# The chance that noise alone passes for a wave at one frequency. Ridges need several in a row.
FALSE_ALARM = 0.05
# Hum and poor coupling are the same for every source and never stack out, so a peak must be this far above the mean.
LEAST_CONTRAST = 2.5
# A wave with less of the power than this may be an artefact of uneven coupling or of misplaced geophones.
WEAKEST_SHARE = 0.03
# Waves closer than this many resolution cells cannot be told apart.
CLOSEST_CELLS = 1.1
BLUNTEST_CELLS = 3.0
# Uneven ground leaves a wave with weak satellites: within this many cells, under this share of its strength.
SATELLITE_CELLS, SATELLITE_SHARE = 2.2, 0.2
# Where a wave with this share of the strongest one's strength is confined, the window spans two kinds of ground.
RIVAL_SHARE = 0.25
# A wave that fills three quarters of a window leans by 0.43, and half of it by 0.87. Where all the sources lie to one
# side, attenuation makes any wave lean, and twice as much is allowed.
MOST_LEAN = 0.45
# Traces are balanced over this many steps of frequency, which is more than one beat between two modes.
BALANCE_STEPS = 13
# A source is in the near field when its mean offset is under this many wavelengths.
NEAR_FIELD_WAVELENGTHS = 1.0


@dataclass(frozen=True, eq=False)
class Peaks:
    """A row for each wave found at each frequency.

    step            index of its frequency
    wavenumber      in rad/m
    cell            the resolution in rad/m: 2 pi / aperture, or more for a wave that dies out within the window
    strength        its share of the traces' power
    dominant        whether it is the highest peak of the image
    confined        whether it, or a wave of like strength, keeps to one side of the window: the ground changes there
    blow_sigma      the error of the wavenumber that blow-to-blow scatter causes; NaN without repeat blows
    source_sigma    the error of the wavenumber that disagreement between sources and between traces shows
    """

    step: Array
    wavenumber: Array
    cell: Array
    strength: Array
    dominant: Array
    confined: Array
    blow_sigma: Array
    source_sigma: Array

    def select(self, rows: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))


def image_and_peaks(views: Views, transform: Transform) -> tuple[Array, Peaks]:
    """The stacked power, (frequencies, `views.wavenumbers`), and the waves in it, sorted by frequency."""
    wavenumbers = views.wavenumbers
    steer = steering(views.offsets_m, wavenumbers, transform)
    each = beam_power(weighted(views.values, views.offsets_m, transform), steer)
    image = stacked = np.tensordot(views.shares, each, 1)
    left, shapes = _balanced(views), _envelope_shapes(views)
    steps = np.arange(len(views.frequency_hz))
    free = np.ones(image.shape, bool)
    found: list[Peaks] = []
    for rank in range(MOST_WAVES):
        pause_point()
        if rank:
            each = beam_power(left, steer) / views.counts[:, None, None].astype(np.float32)
            stacked = np.tensordot(views.shares, each, 1)
        index = np.where(free[steps], stacked, -1).argmax(axis=1)
        aligned = left * (turn := steer[:, :, index].transpose(0, 2, 1))
        strength, significant = _strength(views, aligned, rank * shapes.shape[2])
        wavenumber, source_sigma, weights = _summit(views, each, index)
        blow_sigma = _blow_sigma(views, steps, weights, strength)
        cell = _cell(views, stacked, index)
        envelopes = aligned @ shapes
        dominant, confined = np.full(len(steps), rank == 0), _is_confined(views, envelopes)
        peaks = Peaks(steps, wavenumber, cell, strength, dominant, confined, blow_sigma, source_sigma)
        real = significant & _is_summit(stacked, index) & np.isfinite(wavenumber)
        found.append(peaks.select(real))
        free[steps] &= np.abs(wavenumbers - wavenumbers[index, None]) > CLOSEST_CELLS * 2 * np.pi / views.aperture_m
        left = ((aligned - envelopes @ shapes.transpose(0, 2, 1)) * turn.conj())[:, significant]
        steps = steps[significant]
        if not len(steps) or views.counts.max() < (rank + 1) * shapes.shape[2] + 4:
            break
    peaks = _without_artefacts(Peaks.joined(found), views)
    return image, peaks.select(np.argsort(peaks.step, kind="stable"))


def _balanced(views: Views) -> Array:
    """Traces of like amplitude that still add up as their modes do, with a total power of one at each frequency."""
    values = views.values * reciprocal(np.abs(views.values).max(axis=1, keepdims=True))
    values *= reciprocal(np.abs(values).mean(axis=2, keepdims=True))
    values *= reciprocal(ndimage.uniform_filter1d(np.abs(values), BALANCE_STEPS, axis=1) + np.float32(1e-6))
    balanced: Array = values * reciprocal(np.linalg.norm(values, axis=2, keepdims=True))
    return balanced


def _envelope_shapes(views: Views) -> Array:
    """(views, traces, 2), orthonormal: a wave may fade across the window, and its wavenumber be slightly off."""
    shapes = np.stack([views.live, views.centred_m], axis=2)
    scaled: Array = (shapes * reciprocal(np.linalg.norm(shapes, axis=1, keepdims=True))).astype(np.complex64)
    return scaled


def _strength(views: Views, aligned: Array, spent: int) -> tuple[Array, Array]:
    """A wave's share of the power, and whether that is more than noise would give the highest of its peaks."""
    power = np.abs(aligned.sum(axis=2)) ** 2 / views.counts[:, None]
    remaining = (np.abs(aligned) ** 2).sum(axis=2)
    strength = views.shares @ power
    # In noise, each view's share of what remains has a beta distribution; so, nearly, has their weighted mean.
    freedom = np.maximum(views.counts - spent, 2)
    mean = views.shares @ (1 / freedom)
    variance = views.shares**2 @ ((freedom - 1) / (freedom**2 * (freedom + 1)))
    size = mean * (1 - mean) / variance - 1
    tries = 2 * views.aperture_m / views.spacing_m
    threshold = special.betaincinv(mean * size, (1 - mean) * size, 1 - FALSE_ALARM / tries)
    threshold = max(threshold, LEAST_CONTRAST * mean)
    return strength, (views.shares @ (power * reciprocal(remaining)) > threshold) & (strength > WEAKEST_SHARE)


def _without_artefacts(peaks: Peaks, views: Views) -> Peaks:
    """Without the lesser peaks that uneven ground can explain."""
    wavenumber, strength = np.full((2, len(views.frequency_hz)), np.nan)
    strongest = peaks.select(peaks.dominant)
    wavenumber[strongest.step], strength[strongest.step] = strongest.wavenumber, strongest.strength
    share = peaks.strength / strength[peaks.step]
    near = np.abs(peaks.wavenumber - wavenumber[peaks.step]) < SATELLITE_CELLS * 2 * np.pi / views.aperture_m
    confined = peaks.confined | np.isin(peaks.step, peaks.step[peaks.confined & (share > RIVAL_SHARE)])
    return replace(peaks, confined=confined).select(peaks.dominant | ~(confined | near & (share < SATELLITE_SHARE)))


def _is_confined(views: Views, envelopes: Array) -> Array:
    level, tilt = np.moveaxis(envelopes, 2, 0)
    towards = (views.shares[:, None] * views.headings).T @ (tilt * level.conj()).real
    lean = np.linalg.norm(towards, axis=0) * reciprocal(views.shares @ np.abs(level) ** 2)
    confined: Array = lean > MOST_LEAN * (1 + np.linalg.norm(views.shares @ views.headings))
    return confined


def _around(index: Array, count: int) -> Array:
    around: Array = np.clip(index, 1, count - 2)[:, None] + np.arange(-1, 2)
    return around


def _is_summit(stacked: Array, index: Array) -> Array:
    before, at, after = np.take_along_axis(stacked, _around(index, stacked.shape[1]), axis=1).T
    summit: Array = (at >= before) & (at >= after)
    return summit


def _cell(views: Views, stacked: Array, index: Array) -> Array:
    """The resolution cell of the even spread whose peak would be as blunt."""
    before, at, after = np.take_along_axis(stacked, _around(index, stacked.shape[1]), axis=1).T
    aperture_m = np.sqrt(6 * np.maximum(2 * at - before - after, 0) * reciprocal(at)) / views.wavenumbers[1]
    cell: Array = 2 * np.pi / np.clip(aperture_m, views.aperture_m / BLUNTEST_CELLS, views.aperture_m)
    return cell


def _summit(views: Views, each: Array, index: Array) -> tuple[Array, Array, Array]:
    """The wavenumber of the peak without the sources in its near field, its error, and each view's share in it."""
    wavenumbers = views.wavenumbers
    around = _around(index, len(wavenumbers))
    before, at, after = np.moveaxis(np.take_along_axis(each, around[None], axis=2), 2, 0)
    wavelengths_away = np.outer(views.centres_m, wavenumbers[around[:, 1]]) / (2 * np.pi)
    weights = views.shares[:, None] * np.minimum(wavelengths_away / NEAR_FIELD_WAVELENGTHS, 1) ** 4
    slope, curvature = weights * (after - before) / 2, weights * (2 * at - before - after)
    scale = reciprocal(curvature.sum(axis=0))
    shift = slope.sum(axis=0) * scale
    parts = np.maximum(curvature, 0) * reciprocal(np.maximum(curvature, 0).sum(axis=0))
    disagreement = ((slope - shift * curvature) ** 2).sum(axis=0) * scale**2
    variance = disagreement / np.maximum(1 - (parts**2).sum(axis=0), 0.25)
    summit = np.where((scale > 0) & (np.abs(shift) < 3), around[:, 1] + shift, np.nan)
    return np.where(summit > 0, summit, np.nan) * wavenumbers[1], np.sqrt(variance) * wavenumbers[1], parts


def _blow_sigma(views: Views, steps: Array, parts: Array, strength: Array) -> Array:
    """Blow-to-blow scatter carried into the slope of phase against offset. It needs half the views repeated."""
    leverage = views.centred_m**2 * reciprocal((views.centred_m**2).sum(axis=1, keepdims=True)) ** 2
    noise = views.noise[:, steps]
    known = np.isfinite(noise) & views.live[:, None]
    typical = np.where(known, noise, 0).sum(axis=2) / np.maximum(known.sum(axis=2), 1)
    variance = (np.where(known, noise, typical[..., None]) * leverage[:, None]).sum(axis=2) / 2
    repeated = (parts * known.any(axis=2)).sum(axis=0)
    total = (parts**2 * variance).sum(axis=0) * reciprocal(repeated * strength)
    return np.where(repeated >= 0.5, np.sqrt(total), np.nan)
