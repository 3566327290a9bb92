"""A Gaussian smoother for places in any arrangement."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from pyoi.base import Floats

_REACH = 3.5  # in widths, where the Gaussian is 0.002
_NEAREST = 9
_CHUNK = 8192


def smooth(points: Floats, area: Floats, values: Floats, width: float) -> Floats:
    """Local means of `values` (n, fields) at `points` (n, 3), weighted by exp(-r² / 2 width²).

    Points are pooled in cubes of half a width, so a fine grid costs little more than a coarse
    one. No weight is negative. Missing values are skipped, and filled if others are near.
    """
    side = width / 2
    cube = _cubes(points, side)
    pool = sparse.csr_array((area, (cube, np.arange(len(cube)))))
    tree = KDTree(pool @ points / (pool @ np.ones((len(cube), 1))))
    known = np.isfinite(values)
    sums = np.hstack([pool @ np.where(known, values, 0.0), pool @ known.astype(np.float64)])
    total, weight = np.hsplit(_spread(tree, points, 2 * side) @ _blurred(tree, sums, width), 2)
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)


def _cubes(points: Floats, side: float) -> np.ndarray:
    """The number of each point's cube."""
    corners = np.rint(points / side)
    order = np.lexsort(corners.T)
    cube = np.zeros(len(points), np.intp)
    cube[order[1:]] = np.cumsum(np.diff(corners[order], axis=0).any(axis=1))
    return cube


def _blurred(tree: KDTree, sums: Floats, width: float) -> Floats:
    result = np.empty_like(sums)
    for start in range(0, tree.n, _CHUNK):
        part = KDTree(tree.data[start : start + _CHUNK])
        pairs = part.sparse_distance_matrix(tree, _REACH * width, output_type="ndarray")
        weight = np.exp(-0.5 * (pairs["v"] / width) ** 2)
        kernel = sparse.coo_array((weight, (pairs["i"], pairs["j"])), shape=(part.n, tree.n))
        result[start : start + _CHUNK] = kernel @ sums
    return result


def _spread(tree: KDTree, points: Floats, reach: float) -> sparse.csr_array:
    """From cubes back to points. A weight falls to zero before its cube drops out of use."""
    distance, index = tree.query(points, _NEAREST, distance_upper_bound=reach)
    limit = np.minimum(distance[:, -1:], reach) * (1 + 1e-6)
    weight = np.maximum(1 - (distance / limit) ** 2, 0) ** 2
    starts = np.arange(len(points) + 1) * _NEAREST
    entries = weight.ravel(), np.minimum(index, tree.n - 1).ravel(), starts
    return sparse.csr_array(entries, shape=(len(points), tree.n))
