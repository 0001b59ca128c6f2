"""The kernel of the neighbourhood algorithm: random walks inside Voronoi cells, within conditions."""

import numpy as np

from ..arrays import Array
from ..kernels import kernel, vector_kernel

# Models are swept in blocks of this many, and their array is padded to a multiple of it.
BLOCK = 128
# Stands for the gap to a model that is not there, or to the cell's own.
_FAR = np.float32(1e30)


@vector_kernel
def _add_squares(gaps: Array, values: Array, centre: float, weight: np.float32) -> None:
    for j in range(len(gaps)):
        gaps[j] += weight * (values[j] - centre) * (values[j] - centre)


@vector_kernel
def _walls(
    gaps: Array, moved: Array, moved_centre: float, move: np.float32, values: Array, centre: float, reach: Array
) -> None:
    """Bring the gaps up to date for a `move` along the last axis, and find the cell's walls along this one.

    A gap is by how much the walker is nearer the cell's model than another, in squared distance. Moving by t takes
    2 t weight (value - centre) from it, so the walls are at the greatest and least (value - centre) / gap.
    """
    for first in range(0, len(gaps), BLOCK):
        some_gaps, some_moved, some_values = gaps[first:], moved[first:], values[first:]
        for j in range(BLOCK):
            gap = max(some_gaps[j] - move * (some_moved[j] - moved_centre), np.float32(1e-20))
            some_gaps[j] = gap
            ratio = (some_values[j] - centre) / gap
            reach[j], reach[BLOCK + j] = max(reach[j], ratio), min(reach[BLOCK + j], ratio)


@kernel
def walk(
    points: Array, count: int, cells: Array, weights: Array, box: Array, conditions: Array, uniform: Array, found: Array
) -> None:
    """For each of `cells`, one sweep of a Gibbs sampler over the axes, into its row of `found`.

    `points` (axes, padded) holds the `count` models so far, in single precision. A cell named twice running is walked
    on from where it was left. `box` (2, axes) bounds each axis; x[a] - x[b] may not exceed `conditions[a, b]`.
    With `count` 0 there are no cells, and each row of `found` walks on from itself.
    """
    axes, padded = len(points), (count + BLOCK - 1) // BLOCK * BLOCK
    gaps, reach, here = np.empty(padded, np.float32), np.empty(2 * BLOCK, np.float32), np.empty(axes)
    last, move = 0, np.float32(0.0)
    for sample in range(len(cells)):
        cell = cells[sample]
        if not count or not sample or cell != cells[sample - 1]:
            for j in range(padded):
                gaps[j] = 0.0 if j < count and j != cell else _FAR
            for axis in range(axes):
                here[axis] = points[axis, cell] if count else found[sample, axis]
                _add_squares(gaps, points[axis], points[axis, cell], np.float32(weights[axis]))
            move = np.float32(0.0)
        for axis in range(axes):
            low, high = box[0, axis], box[1, axis]
            if low < high:
                for other in range(axes):
                    low = max(low, here[other] - conditions[other, axis])
                    high = min(high, here[other] + conditions[axis, other])
                for j in range(BLOCK):
                    reach[j], reach[BLOCK + j] = 1e-30, -1e-30
                _walls(gaps, points[last], points[last, cell], move, points[axis], points[axis, cell], reach)
                ahead, behind = reach[0], reach[BLOCK]
                for j in range(BLOCK):
                    ahead, behind = max(ahead, reach[j]), min(behind, reach[BLOCK + j])
                low = max(low, here[axis] + 0.5 / (weights[axis] * behind))
                high = min(high, here[axis] + 0.5 / (weights[axis] * ahead))
                target = low + uniform[sample, axis] * (high - low) if low < high else here[axis]
                last, move = axis, np.float32(2 * weights[axis] * (target - here[axis]))
                here[axis] = target
            found[sample, axis] = here[axis]
