"""Kirchhoff prestack depth migration, with travel times from rays traced through the velocity field."""

import numpy as np
from scipy import fft

from ..arrays import Array
from ..kernels import vector_kernel
from .midpoints import Midpoints
from .traces import CHUNK_TRACES, FINE, Traces, padded_size, ratio

RAY_COUNT = 81
FANS_AT_ONCE = 32
# Rays count fully up to the first angle from the vertical and not at all beyond the second, where they
# are stretched and aliased. The fan that leaves the surface is as wide as that.
FULL_DEGREES, LAST_DEGREES = 25.0, 55.0
MAX_APERTURE_COLUMNS = 128
BLOCK_COLUMNS = 32


def migrate(traces: Traces, velocity: Array, depths_m: Array, midpoints: Midpoints) -> Array:
    """(depths, midpoints): each trace, after a half derivative, spread along its surfaces of equal travel time.

    `velocity` is a smooth interval velocity (depths, midpoints). Sources and geophones stand at depth 0.
    """
    image, weight = np.zeros((2, midpoints.count, len(depths_m)), np.float32)
    reach_m = min(depths_m[-1] * np.tan(np.radians(LAST_DEGREES)), MAX_APERTURE_COLUMNS * midpoints.step_m / 2)
    tables = _Tables(velocity, depths_m, midpoints, reach_m)
    # Block by block along the line, so that only the tables of one block are held.
    block = np.where(traces.offset_m < 2 * reach_m, midpoints.bins(traces.midpoint_m) // BLOCK_COLUMNS, -1)
    for number in np.unique(block[block >= 0]):
        rows = np.flatnonzero(block == number)
        places_m, place = np.unique(np.round([traces.source_m[rows], traces.receiver_m[rows]], 3), return_inverse=True)
        first, time, taper = tables.at(places_m)
        time *= FINE / traces.dt_s
        pairs = np.ascontiguousarray(place.reshape(2, -1).T)
        for start in range(0, len(rows), CHUNK_TRACES):
            part = slice(start, start + CHUNK_TRACES)
            _spread(_half_derivative(traces.samples[rows[part]]), pairs[part], first, time, taper, image, weight)
    # As in the stack, the square root keeps noise level. The floor stops poorly lit corners from being raised.
    return np.ascontiguousarray(ratio(image, np.sqrt(weight + 0.25 * weight.max(axis=0))).T)


def trace_rays(start_m: Array, velocity: Array, depths_m: Array, midpoints: Midpoints) -> tuple[Array, Array, Array]:
    """Position, time and sine of the angle of a fan of downgoing rays from each start, each (starts, depths, rays).

    With slowness s, horizontal slowness p and q = sqrt(s² - p²): dx/dz = p / q, dt/dz = s² / q, dp/dz = s s_x / q.
    """
    along_m, step_m = midpoints.along_m, depths_m[1]
    slowness = (1 / velocity[1:] + 1 / velocity[:-1]) / 2
    slope = np.gradient(slowness, midpoints.step_m, axis=1) if midpoints.count > 1 else np.zeros_like(slowness)
    x, t, sine = np.zeros((3, len(depths_m), len(start_m), RAY_COUNT))
    x[0] = start_m[:, None]
    sine[0] = np.sin(np.radians(np.linspace(-LAST_DEGREES, LAST_DEGREES, RAY_COUNT)))
    p = sine[0] * np.interp(x[0], along_m, slowness[0])
    for row in range(len(depths_m) - 1):
        s = np.interp(x[row], along_m, slowness[row])
        # A ray about to turn is held at a steep angle, where it has no weight.
        sine[row + 1] = np.clip(p / s, -0.98, 0.98)
        path_m = step_m / np.sqrt(1 - sine[row + 1] ** 2)
        x[row + 1] = x[row] + path_m * sine[row + 1]
        t[row + 1] = t[row] + path_m * s
        p = p + path_m * np.interp(x[row], along_m, slope[row], left=0, right=0)
    return x.swapaxes(0, 1), t.swapaxes(0, 1), sine.swapaxes(0, 1)


class _Tables:
    """Travel times and weights from surface positions to the image columns near each. Keeps the last ones asked for."""

    def __init__(self, velocity: Array, depths_m: Array, midpoints: Midpoints, reach_m: float) -> None:
        self._model = velocity, depths_m, midpoints
        self._width = min(2 * int(reach_m / midpoints.step_m) + 1, midpoints.count)
        self._known: dict[float, tuple[int, Array, Array]] = {}

    def at(self, places_m: Array) -> tuple[Array, Array, Array]:
        """The first column of each place's window, and times and weights (places, columns, depths)."""
        known = {place: self._known[place] for place in places_m if place in self._known}
        new_m = np.array([place for place in places_m if place not in known])
        for some_m in np.array_split(new_m, len(new_m) // FANS_AT_ONCE + 1):
            for place, *fan in zip(some_m, *trace_rays(some_m, *self._model), strict=True):
                known[place] = self._gridded(place, *fan)
        self._known = known
        first, time_s, taper = zip(*(known[place] for place in places_m), strict=True)
        return np.array(first), np.array(time_s), np.array(taper)

    def _gridded(self, place_m: float, x: Array, t: Array, sine: Array) -> tuple[int, Array, Array]:
        midpoints = self._model[2]
        first = int(np.clip(midpoints.bins(np.array(place_m)) - self._width // 2, 0, midpoints.count - self._width))
        columns_m = midpoints.along_m[first : first + self._width]
        closing = np.interp(np.degrees(np.arcsin(np.abs(sine))), (FULL_DEGREES, LAST_DEGREES), (1, 0))
        # Where rays cross, the one that got farther is kept. Squared time interpolates best.
        rows = zip(np.maximum.accumulate(x, axis=1), t**2 + 1j * np.sin(np.pi / 2 * closing) ** 2, strict=True)
        both = np.array([np.interp(columns_m, ray_m, values, left=0, right=0) for ray_m, values in rows]).T
        return first, np.sqrt(both.real).astype(np.float32, order="C"), both.imag.astype(np.float32, order="C")


def _half_derivative(samples: Array) -> Array:
    """Refined traces times sqrt(-i omega), which undoes what summing along a curve does to a wavelet."""
    count = samples.shape[1]
    size = padded_size(count)
    spectra = fft.rfft(samples, size) * np.sqrt(-2j * np.pi * fft.rfftfreq(size)).astype(np.complex64)
    return np.ascontiguousarray(fft.irfft(spectra, FINE * size)[:, : FINE * (count - 1)] * FINE, np.float32)


@vector_kernel
def _spread(fine: Array, pairs: Array, first: Array, time: Array, taper: Array, image: Array, weight: Array) -> None:
    width, depths = time.shape[1], time.shape[2]
    for trace in range(len(fine)):
        source, receiver = pairs[trace, 0], pairs[trace, 1]
        for column in range(max(first[source], first[receiver]), min(first[source], first[receiver]) + width):
            down, up = column - first[source], column - first[receiver]
            for row in range(depths):
                share = taper[source, down, row] * taper[receiver, up, row]
                sample = int(time[source, down, row] + time[receiver, up, row] + 0.5)
                if share > 0 and sample < fine.shape[1]:
                    image[column, row] += share * fine[trace, sample]
                    weight[column, row] += share
