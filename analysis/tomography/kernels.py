"""Compiled loops over rays. A sparse matrix is passed as its rows: `starts`, `columns`, `values`."""

import math

from ..arrays import Array
from ..kernels import kernel, vector_kernel


@kernel
def trace_paths(
    ends: Array,
    lengths: Array,
    bulges: Array,
    strands: Array,
    shape: tuple[int, int],
    tally: Array,
    starts: Array,
    columns: Array,
    values: Array,
) -> None:
    """The exact length of each path in each cell of a grid whose cell (row, column) spans one unit from (column, row).

    `ends` is (paths, 4). A path is a bundle of straight pieces; a row of `strands` gives one piece's share of the
    length, then its two ends as (along, aside): a share of the path, and of its bulge. A path with no bulge is one
    piece. `tally` is zeroed scratch of one value per cell.
    """
    filled = 0
    for path in range(len(ends)):
        x, y = ends[path, 0], ends[path, 1]
        run, rise = ends[path, 2] - x, ends[path, 3] - y
        aside = bulges[path] / max(math.hypot(run, rise), 1e-9)
        for piece in range(len(strands) if aside > 0 else 1):
            share, u0, v0, u1, v1 = 1.0, 0.0, 0.0, 1.0, 0.0
            if aside > 0:
                share, u0, u1 = strands[piece, 0], strands[piece, 1], strands[piece, 3]
                v0, v1 = strands[piece, 2] * aside, strands[piece, 4] * aside
            x0, y0 = x + u0 * run - v0 * rise, y + u0 * rise + v0 * run
            dx, dy = (u1 - u0) * run - (v1 - v0) * rise, (u1 - u0) * rise + (v1 - v0) * run
            column, row = math.floor(x0), math.floor(y0)
            done = 0.0
            while done < 1:
                leaves_x = (column + (dx > 0) - x0) / dx if dx != 0 else math.inf
                leaves_y = (row + (dy > 0) - y0) / dy if dy != 0 else math.inf
                leaves = min(leaves_x, leaves_y, 1.0)
                length = (leaves - done) * share * lengths[path]
                if length > 1e-9:
                    cell = min(max(row, 0), shape[0] - 1) * shape[1] + min(max(column, 0), shape[1] - 1)
                    if tally[cell] == 0:
                        columns[filled] = cell
                        filled += 1
                    tally[cell] += length
                done = leaves
                if leaves_x <= leaves_y:
                    column += 1 if dx > 0 else -1
                else:
                    row += 1 if dy > 0 else -1
        for entry in range(starts[path], filled):
            values[entry] = tally[columns[entry]]
            tally[columns[entry]] = 0
        starts[path + 1] = filled


@vector_kernel
def normal_product(
    starts: Array, columns: Array, values: Array, weights: Array, x: Array, along: Array, out: Array
) -> None:
    """Add A' diag(weights[:, k]) A x[:, k] to out[:, k], for every k in one pass over A. `along` is scratch."""
    width = x.shape[1]
    for row in range(len(starts) - 1):
        for k in range(width):
            along[k] = 0
        for entry in range(starts[row], starts[row + 1]):
            value, column = values[entry], columns[entry]
            for k in range(width):
                along[k] += value * x[column, k]
        for k in range(width):
            along[k] *= weights[row, k]
        for entry in range(starts[row], starts[row + 1]):
            value, column = values[entry], columns[entry]
            for k in range(width):
                out[column, k] += value * along[k]


@vector_kernel
def normal_matrix(starts: Array, columns: Array, values: Array, weights: Array, out: Array) -> None:
    """Add half of A' diag(weights) A to `out`, which `mirror` makes whole."""
    for row in range(len(starts) - 1):
        if weights[row] > 0:
            for entry in range(starts[row], starts[row + 1]):
                weighted, line = weights[row] * values[entry], out[columns[entry]]
                for other in range(starts[row], entry):
                    line[columns[other]] += weighted * values[other]
                line[columns[entry]] += 0.5 * weighted * values[entry]


@kernel
def mirror(square: Array, diagonal_factor: float) -> None:
    """Add its transpose to a matrix in place, tile by tile to stay in the cache, and scale its diagonal."""
    size, tile = len(square), 32
    for top in range(0, size, tile):
        for left in range(0, top + 1, tile):
            for row in range(top, min(top + tile, size)):
                for column in range(left, min(left + tile, row)):
                    square[row, column] = square[column, row] = square[row, column] + square[column, row]
    for row in range(size):
        square[row, row] *= diagonal_factor
