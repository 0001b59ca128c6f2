"""Sorts curves into zones of like ground, by hierarchical clustering."""

import numpy as np

from ..arrays import Array
from .curves import CurveSet

# Zones are kept apart where their curves differ, on average, by more than this share.
ZONE_DIFFERENCE = 0.1
MOST_ZONES = 6
# A zone has at least this share of the curves; the curves of a smaller one join their nearest.
SMALLEST_ZONE = 0.05
# The tree is grown from at most this many curves, since its cost is their square.
MOST_LEAVES = 1500


def zones_of(curves: CurveSet, count: int | None = None) -> Array:
    """(curves,): each one's zone, from 0, the largest first. `count` asks for that many; else the curves decide."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    if len(curves) < 2:
        return np.zeros(len(curves), int)
    leaves = curves[:: -(-len(curves) // MOST_LEAVES)]
    tree = linkage(squareform(_differences(leaves, leaves), checks=False), "average")
    labels = fcluster(tree, count, "maxclust") if count else fcluster(tree, ZONE_DIFFERENCE, "distance")
    sizes = np.bincount(labels)
    largest = np.argsort(-sizes, kind="stable")[: count or MOST_ZONES]
    kept = largest[sizes[largest] >= (1 if count else min(sizes.max(), max(2, SMALLEST_ZONE * len(leaves))))]
    differences = _differences(curves, leaves)
    nearest = np.argmin([differences[:, labels == label].mean(axis=1) for label in kept], axis=0)
    return np.unique(nearest, return_inverse=True)[1]


def _differences(first: CurveSet, second: CurveSet) -> Array:
    """Weighted root mean square difference of ln velocity at the frequencies that two curves share."""
    (a, a_weight), (b, b_weight) = (
        (np.nan_to_num(np.log(curves.velocity)), 1 / np.maximum(curves.error, 0.02)) for curves in (first, second)
    )
    squares = (a_weight * a**2) @ b_weight.T + a_weight @ (b_weight * b**2).T - 2 * (a_weight * a) @ (b_weight * b).T
    weight = a_weight @ b_weight.T
    return np.where(weight > 0, np.sqrt(np.maximum(squares, 0) / np.maximum(weight, 1e-9)), 1.0)
