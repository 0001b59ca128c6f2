"""Cells, and the length of each path in each of them. Positions are in a layout's local frame."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from ..arrays import Array
from .kernels import trace_paths

# Uncertainty needs a dense inverse over the cells that rays cross; this many take a tenth of a second.
MOST_CELLS, MOST_CELLS_ON_A_LINE = 1700, 750
# The same limit where the user has asked for a cell size.
MOST_CELLS_ON_REQUEST = 2700
# The rectangle round a survey may be mostly empty, as round a crooked line, up to this many cells.
MOST_IN_RECTANGLE = 100_000
# A group time feels the ground this far to each side, as a standard deviation at mid-path, in units of
# sqrt(wavelength x length) / 2, the first Fresnel zone's half-width.
KERNEL_WIDTH = 0.25


def _strands() -> Array:
    """A straight ray and two bowed ones, placed and weighted to sample a Gaussian cross-section (Gauss-Hermite)."""
    along = np.array([0, 0.15, 0.5, 0.85, 1])
    bow = np.sqrt(3 * 4 * along * (1 - along))
    bowed = [np.c_[np.diff(along) / 6, along[:-1], side * bow[:-1], along[1:], side * bow[1:]] for side in (1, -1)]
    return np.vstack([[2 / 3, 0, 0, 1, 0], *bowed])


STRANDS = _strands()


@dataclass(frozen=True)
class Paths:
    """Sources and receivers, (paths, 2) each."""

    sources: Array
    receivers: Array

    @cached_property
    def lengths_m(self) -> Array:
        lengths: Array = np.hypot(*(self.receivers - self.sources).T)
        return lengths

    def every(self, step: int) -> "Paths":
        return Paths(self.sources[::step], self.receivers[::step])


@dataclass(frozen=True)
class Grid:
    """Square cells centred on whole multiples of `cell_m`, from (`first_column`, `first_row`). A line has one row."""

    cell_m: float
    first_column: int
    first_row: int
    columns: int
    rows: int

    @classmethod
    def around(cls, points: Array, cell_m: float, is_line: bool) -> Self:
        low, high = (np.floor(bound / cell_m + 0.5).astype(int) for bound in (points.min(axis=0), points.max(axis=0)))
        columns, rows = (high - low + 1).tolist()
        return cls(cell_m, int(low[0]), 0 if is_line else int(low[1]), columns, 1 if is_line else rows)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def size(self) -> int:
        return self.rows * self.columns

    @property
    def centres(self) -> Array:
        """(cells, 2), row by row."""
        rows, columns = np.divmod(np.arange(self.size), self.columns)
        centres: Array = np.c_[columns + self.first_column, rows + self.first_row] * self.cell_m
        return centres

    def in_cells(self, points: Array) -> Array:
        """Positions in cells from the grid's corner."""
        scaled: Array = points / self.cell_m + 0.5 - np.array([self.first_column, self.first_row])
        if self.rows == 1:
            scaled[:, 1] = 0.5
        return scaled

    def cell_at(self, points: Array) -> Array:
        """The nearest cell to each point."""
        column, row = np.clip(self.in_cells(points).astype(int), 0, [self.columns - 1, self.rows - 1]).T
        cells: Array = row * self.columns + column
        return cells

    def path_lengths(self, paths: Paths, wavelength_m: float = 0.0) -> sparse.csr_array:
        """(paths, cells) in metres: thin straight rays or, given a wavelength, kernels of finite width."""
        ends = np.hstack([self.in_cells(paths.sources), self.in_cells(paths.receivers)])
        bulges = KERNEL_WIDTH * np.sqrt(wavelength_m * paths.lengths_m) / 2 / self.cell_m
        # A kernel that stays within the ray's own cells is a ray.
        bulges[(bulges < 0.3) | (self.rows == 1)] = 0
        crossed = np.abs(ends[:, 2:] - ends[:, :2]).sum(axis=1) + 3
        room = int(np.where(bulges > 0, 3 * crossed + 20 * bulges + 24, crossed).sum()) + 1
        starts, columns, values = (
            np.zeros(len(ends) + 1, np.int32),
            np.empty(room, np.int32),
            np.empty(room, np.float32),
        )
        trace_paths(ends, paths.lengths_m, bulges, STRANDS, self.shape, np.zeros(self.size), starts, columns, values)
        return sparse.csr_array((values[: starts[-1]], columns[: starts[-1]], starts), shape=(len(ends), self.size))

    def edges(self, cells: Array) -> Array:
        """(2, edges): the pairs among these cells that share a side, as positions in `cells`."""
        index = np.full(self.shape, -1)
        index.flat[cells] = np.arange(len(cells))
        pairs = np.hstack([[index[:, :-1].ravel(), index[:, 1:].ravel()], [index[:-1].ravel(), index[1:].ravel()]])
        return pairs[:, (pairs >= 0).all(axis=0)]


def round_size(metres: float) -> float:
    """The nearest of 1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6 and 8 times a power of ten."""
    sizes = 10.0 ** np.floor(np.log10(metres)) * np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
    return float(f"{sizes[np.abs(np.log(sizes / metres)).argmin()]:.3g}")


def fitting_grid(paths: Paths, cell_m: float, is_line: bool, most_cells: int = MOST_CELLS) -> Grid:
    """A grid of `cell_m`, or of the next round size at which the paths cross no more than about `most_cells`."""
    ends = np.vstack([paths.sources, paths.receivers])
    corners = np.array([ends.min(axis=0), ends.max(axis=0)])
    sample = paths.every(len(paths.sources) // 5000 + 1)
    while True:
        grid = Grid.around(corners, cell_m, is_line)
        if grid.size <= most_cells:
            return grid
        if grid.size <= MOST_IN_RECTANGLE and len(np.unique(grid.path_lengths(sample).indices)) <= 0.8 * most_cells:
            return grid
        cell_m = round_size(1.25 * cell_m)
