"""Surface waves predicted by interferometry, and taken out by least-squares matching filters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..arrays import Array
from .filters import Filters
from .interferometry import Correlations, stations_of
from .mutes import Cone
from .recipe import Recipe
from .traces import Traces, ratio

# The cone follows the surface waves down to a fifth of their amplitude; their weaker head and tail lie this much wider.
CONE_WIDENING = 1.5
# Damping of a matching filter, as a share of the prediction's energy in the strongest window of the same traces.
# It stops a filter from raising a faint prediction until it fits the reflections.
DAMPING = 1e-3
# Amplitude spectra are smoothed over this many times the middle frequency: enough to hide a reflection's ripple.
SPECTRAL_SMOOTHING = 1.0


@dataclass(frozen=True)
class Matching:
    """The length of a matching filter, and the window in which one filter is fitted."""

    points: int = 21
    samples: int = 100
    traces: int = 5


def without_surface_waves(
    shots: Sequence[Traces], recipe: Recipe, matching: Matching, enhance: Filters | None = None
) -> Iterator[Traces]:
    """Each shot less its surface waves. `enhance` filters the records from which they are predicted."""
    for shot, prediction in zip(shots, predict_surface_waves(shots, recipe, enhance), strict=True):
        removed = np.zeros_like(shot.samples)
        for rows in _sides(shot):
            # Balanced traces have an equal say in a filter.
            scale = np.sqrt(np.mean(np.square(shot.samples[rows], dtype=float), axis=1, keepdims=True))
            observed, predicted = ratio(shot.samples[rows], scale), ratio(prediction[rows], scale)
            removed[rows] = scale * apply_filters(predicted, fit_filters(observed, predicted, matching), matching)
        yield shot.holding(shot.samples - removed)


def predict_surface_waves(shots: Sequence[Traces], recipe: Recipe, enhance: Filters | None = None) -> Iterator[Array]:
    """For each shot, the virtual gather of its nearest geophone, given that shot's own wavelet and amplitudes."""
    cone = recipe.surface_waves
    wide = Cone(cone.slow / CONE_WIDENING, cone.fast * CONE_WIDENING, 2 * cone.margin_s)
    stations_m = stations_of(np.concatenate([shot.receiver_m for shot in shots]), recipe.spacing_m)
    nearest_m = np.array([shot.receiver_m[rows[0]] for shot in shots for rows in _sides(shot)])
    virtual = np.unique(np.abs(stations_m - nearest_m[:, None]).argmin(axis=1))
    correlations = Correlations(stations_m, virtual, recipe.sampling, passing=True)
    smoothing = max(round(SPECTRAL_SMOOTHING / recipe.sampling.period_s * correlations.size * recipe.sampling.dt_s), 1)

    def windowed(traces: Traces) -> Traces:
        return traces.holding(traces.samples * wide.inside(traces, recipe.mutes.taper_s))

    for shot in shots:
        spectra = fft.rfft(windowed(shot).samples, correlations.size)
        flat = fft.irfft(ratio(spectra, _level(spectra, smoothing)), correlations.size)[:, : recipe.sampling.count]
        correlations.add(shot.holding((enhance or Filters()).apply(flat, shot.dt_s)))
    for shot in shots:
        prediction = np.zeros_like(shot.samples)
        for rows in _sides(shot):
            side = windowed(shot.select(rows))
            stations = correlations.station_of(side.receiver_m)
            virtual_spectra = correlations.spectra(stations[0], stations)
            shaped = _with_wavelet_of(side.samples, virtual_spectra, correlations.size, smoothing)
            prediction[rows] = windowed(side.holding(shaped)).samples
        yield prediction


def fit_filters(observed: Array, predicted: Array, matching: Matching) -> Array:
    """(traces, windows, points): for each window, the filter f that minimises |observed - f * predicted|².

    Windows overlap by half and are tapered. Each trace's filter is fitted to the traces around it as well.
    """
    delayed = _delayed_copies(predicted, matching.points)
    windows = list(_windows(observed.shape[1], matching.samples))
    normal = np.empty((len(observed), len(windows), matching.points, matching.points))
    right = np.empty(normal.shape[:3])
    for index, (span, taper) in enumerate(windows):
        weighted = (delayed[:, span] * taper[:, None]).swapaxes(1, 2)
        normal[:, index] = weighted @ np.ascontiguousarray(delayed[:, span])
        right[:, index] = (weighted @ observed[:, span, None])[..., 0]
    normal, right = (uniform_filter1d(sums, matching.traces, axis=0, mode="reflect") for sums in (normal, right))
    strongest = np.einsum("twpp->tw", normal).max(axis=1) / matching.points
    normal += (DAMPING * np.maximum(strongest, 0) + 1e-9)[:, None, None, None] * np.eye(matching.points)
    filters: Array = np.linalg.solve(normal, right[..., None])[..., 0]
    return filters


def apply_filters(predicted: Array, filters: Array, matching: Matching) -> Array:
    """The prediction through each window's filter, blended with the windows' tapers."""
    delayed = _delayed_copies(predicted, matching.points)
    matched = np.zeros(predicted.shape)
    for index, (span, taper) in enumerate(_windows(predicted.shape[1], matching.samples)):
        matched[:, span] += taper * np.einsum("tsp,tp->ts", delayed[:, span], filters[:, index])
    return matched


def _sides(shot: Traces) -> list[Array]:
    """The rows on each side of the source, nearest first."""
    order = np.argsort(shot.offset_m, kind="stable")
    ahead = (shot.receiver_m >= shot.source_m)[order]
    return [rows for rows in (order[ahead], order[~ahead]) if len(rows)]


def _with_wavelet_of(observed: Array, virtual_spectra: Array, size: int, smoothing: int) -> Array:
    """Virtual traces with the smooth amplitude spectra of the observed ones, through one filter that fits them all.

    That filter also carries the wave from the real source to the virtual one, which a source off the end needs.
    """
    theirs = fft.rfft(observed, size)
    level = _level(theirs, smoothing)
    ours = ratio(virtual_spectra, _level(virtual_spectra, smoothing))
    power = np.sum(np.abs(ours) ** 2, axis=0)
    wavelet = ratio(np.sum(ratio(theirs, level) * ours.conj(), axis=0), power + 1e-3 * power.max())
    shaped: Array = fft.irfft(ours * wavelet * level, size)[:, : observed.shape[1]]
    return shaped


def _level(spectra: Array, smoothing: int) -> Array:
    """Each trace's smoothed amplitude spectrum, with a water level."""
    power = uniform_filter1d(uniform_filter1d(np.abs(spectra).astype(float) ** 2, smoothing), smoothing)
    level: Array = np.sqrt(np.maximum(power, 0) + 1e-3 * power.max(axis=1, keepdims=True))
    return level


def _delayed_copies(samples: Array, points: int) -> Array:
    """(traces, time, points), centred on no delay."""
    padded = np.pad(samples.astype(float), ((0, 0), (points // 2, (points - 1) // 2)))
    copies: Array = sliding_window_view(padded, points, axis=1)
    return copies


def _windows(count: int, length: int) -> Iterator[tuple[slice, Array]]:
    """Half-overlapping Hann windows, which sum to one."""
    half = max(length // 2, 1)
    for centre in range(0, count + half - 1, half):
        index = np.arange(max(centre - half + 1, 0), min(centre + half, count))
        yield slice(index[0], index[-1] + 1), np.cos(np.pi / 2 * (index - centre) / half) ** 2
