"""The linear problem at all frequencies at once: one matrix of paths, and a column of weights for each frequency.

Times are divided by the site's mean slowness, so data are in metres and all frequencies share one scale:

    time / mean slowness - length = sum(length in cell x anomaly) + length x level + delay + source + receiver
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from ..arrays import Array
from ..geometry import SAME_PLACE_M
from ..pauses import pause_point
from .grid import Grid, Paths
from .kernels import mirror, normal_matrix, normal_product

# Beyond this many source points, or geophones, neighbours share a static.
MOST_SOURCE_STATICS, MOST_RECEIVER_STATICS = 640, 256
# Dense matrices are built from a sample of the paths when all would take more multiplications than this.
MOST_PRODUCTS = 1e8
# The site's mean slowness is known beforehand to this share.
LEVEL_SIGMA = 0.5


@dataclass(frozen=True, eq=False)
class Prior:
    """What is believed before the data.

    stiffness    1 / variance of the step in relative slowness from a cell to the next
    reach_m      the distance over which anomalies fade to the site's mean; this is the damping
    edges        a factor on the stiffness in each cell of the grid, below 1 where the ground changes sharply
    """

    stiffness: float
    reach_m: float
    delay_m: float
    source_m: float
    receiver_m: float
    edges: Array | None = None


class System:
    """The unknowns, in order: crossed cells, level, delay, source statics, receiver statics."""

    def __init__(self, grid: Grid, paths: Paths, wavelength_m: float = 0.0) -> None:
        self.grid, self.paths, self.wavelength_m = grid, paths, wavelength_m
        lengths = grid.path_lengths(paths, wavelength_m)
        crossed = np.zeros(grid.size, bool)
        crossed[lengths.indices] = True
        self.cells = np.flatnonzero(crossed)
        self.edges = grid.edges(self.cells)
        self.source_places, self.source_of = _places(paths.sources, MOST_SOURCE_STATICS)
        self.receiver_places, self.receiver_of = _places(paths.receivers, MOST_RECEIVER_STATICS)
        self.level, self.delay = len(self.cells), len(self.cells) + 1
        self.anomalies = slice(0, self.level)
        self.sources = slice(self.delay + 1, self.delay + 1 + len(self.source_places))
        self.size = self.sources.stop + len(self.receiver_places)
        self.receivers = slice(self.sources.stop, self.size)
        self._column_of_cell = (np.cumsum(crossed) - 1).astype(np.int32)
        self.matrix = self._with_statics(lengths)
        # Unsigned, so that the kernels need not test for negative indices.
        self._rows = self.matrix.indptr.view(np.uint32), self.matrix.indices.view(np.uint32), self.matrix.data

    def _with_statics(self, lengths: sparse.csr_array) -> sparse.csr_array:
        count = lengths.shape[0]
        starts = lengths.indptr + 4 * np.arange(count + 1, dtype=np.int32)
        extra = starts[1:, None] - np.arange(4, 0, -1)
        is_cell = np.ones(starts[-1], bool)
        is_cell[extra] = False
        columns, values = np.empty(starts[-1], np.int32), np.ones(starts[-1], np.float32)
        columns[is_cell], values[is_cell] = self._column_of_cell[lengths.indices], lengths.data
        columns[extra[:, :2]] = self.level, self.delay
        columns[extra[:, 2]] = self.sources.start + self.source_of
        columns[extra[:, 3]] = self.receivers.start + self.receiver_of
        values[extra[:, 0]] = self.paths.lengths_m
        return sparse.csr_array((values, columns, starts), shape=(count, self.size))

    def statics_of(self, paths: Paths) -> tuple[Array, Array]:
        """The unknowns of the source point and the geophone nearest to the ends of any paths."""
        sources, receivers = (
            _nearest(self.source_places, paths.sources),
            _nearest(self.receiver_places, paths.receivers),
        )
        return self.sources.start + sources, self.receivers.start + receivers

    def roughness(self, prior: Prior) -> sparse.coo_array:
        """The part of the prior's precision that the stiffness multiplies."""
        return self._ties(prior, 1.0, np.zeros(self.size))

    def precision(self, prior: Prior) -> sparse.coo_array:
        """The inverse of the prior's covariance."""
        diagonal = np.zeros(self.size)
        diagonal[self.level], diagonal[self.delay] = LEVEL_SIGMA**-2, prior.delay_m**-2
        diagonal[self.sources], diagonal[self.receivers] = prior.source_m**-2, prior.receiver_m**-2
        return self._ties(prior, prior.stiffness, diagonal)

    def _ties(self, prior: Prior, stiffness: float, diagonal: Array) -> sparse.coo_array:
        """Smoothing and damping of the cells, added to a diagonal. No entry is repeated."""
        first, second = self.edges
        factor = np.ones(len(self.cells)) if prior.edges is None else prior.edges[self.cells]
        ties = 0.5 * stiffness * (factor[first] + factor[second])
        np.add.at(diagonal, np.r_[first, second], np.r_[ties, ties])
        diagonal[self.anomalies] += stiffness * (self.grid.cell_m / prior.reach_m) ** 2
        own = np.arange(self.size)
        entries = np.r_[-ties, -ties, diagonal], (np.r_[first, second, own], np.r_[second, first, own])
        return sparse.coo_array(entries, shape=(self.size, self.size))

    def covariance(self, weights: Array, precision: sparse.coo_array) -> Array:
        """The posterior covariance for one weight per path."""
        pause_point()
        matrix = self.matrix
        share = MOST_PRODUCTS / max(0.5 * np.sum(np.diff(matrix.indptr)[weights > 0].astype(float) ** 2), 1)
        if share < 1:
            # Multiples of the golden ratio spread the sample evenly over sources and receivers alike.
            weights = np.where(np.arange(len(weights)) * 0.6180339887 % 1 < share, weights / share, 0)
        normal = np.zeros((self.size, self.size))
        normal_matrix(*self._rows, np.ascontiguousarray(weights, float), normal)
        mirror(normal, 2.0)
        normal[precision.row, precision.col] += precision.data
        return _inverse(normal)

    def solve(
        self,
        data: Array,
        weights: Array,
        precision: sparse.coo_array,
        start: Array,
        preconditioner: Array,
        tolerance: float,
        most_steps: int,
    ) -> Array:
        """Damped, smoothed, weighted least squares by conjugate gradients from `start`, all frequencies in step.

        `preconditioner` is a covariance of a similar system. The steps end when it puts every anomaly within
        `tolerance` of the solution.
        """
        weights = np.ascontiguousarray(weights, np.float32)
        prior = sparse.csr_array(precision, dtype=np.float32)
        x = start.astype(np.float32)
        residual = self.matrix.T @ (weights * (data - self.matrix @ x)) - prior @ x
        direction, previous = np.zeros_like(x), np.ones(x.shape[1], np.float32)
        for _ in range(most_steps):
            pause_point()
            correction = np.ascontiguousarray((residual.T @ preconditioner).T)  # symmetric, and faster this way round
            if np.abs(correction[: self.delay]).max() < tolerance:
                break
            progress = np.einsum("ij,ij->j", residual, correction)
            direction = correction + _ratio(progress, previous) * direction
            pushed = prior @ direction
            scratch = np.empty(x.shape[1], np.float32)
            normal_product(*self._rows, weights, direction, scratch, pushed)
            step = _ratio(progress, np.einsum("ij,ij->j", direction, pushed))
            x += step * direction
            residual -= step * pushed
            previous = progress
        return x

    def counterparts(self, other: "System") -> Array:
        """For each unknown, its position in another system; -1 where that has none."""
        centres = self.grid.centres[self.cells]
        nearest = other.grid.cell_at(centres)
        inside = np.abs(other.grid.centres[nearest] - centres).max(axis=1) <= 0.5 * other.grid.cell_m
        positions: Array = np.r_[
            np.where(inside, _positions(nearest, other.cells, 0), -1),
            other.level,
            other.delay,
            _positions(self.source_places, other.source_places, other.sources.start),
            _positions(self.receiver_places, other.receiver_places, other.receivers.start),
        ].astype(int)
        return positions


def _places(points: Array, most: int) -> tuple[Array, Array]:
    """The distinct places as sorted complex numbers, and each point's place."""
    exact, of_point = np.unique(np.round(points / SAME_PLACE_M) @ np.array([1, 1j]), return_inverse=True)
    places, of_exact, size = exact, np.arange(len(exact)), 32
    while len(places) > most:
        size = round(1.5 * size)
        places, of_exact = np.unique(np.round(exact / size) * size, return_inverse=True)
    return places * SAME_PLACE_M, of_exact[of_point]


def _nearest(places: Array, points: Array) -> Array:
    nearest: Array = np.abs((points @ np.array([1, 1j]))[:, None] - places).argmin(axis=1)
    return nearest


def _positions(wanted: Array, ordered: Array, offset: int) -> Array:
    found = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[found] == wanted, found + offset, -1)


def _ratio(top: Array, bottom: Array) -> Array:
    ratio: Array = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 1e-30)
    return ratio


def _inverse(symmetric: Array) -> Array:
    factor, failed = lapack.dpotrf(symmetric.T, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("The normal equations are not positive definite.")
    inverse: Array = lapack.dpotri(factor, overwrite_c=True)[0].T
    mirror(inverse, 1.0)
    return inverse
