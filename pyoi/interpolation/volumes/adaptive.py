"""Volumes that follow the data: cells of a cubed sphere or a plane, split until their data do.

A cell takes the data nearest its centre. It is small enough once those reach well beyond its
corners, either by several correlation lengths or by a share of their own distance.
"""

import numpy as np

from pyoi._core import structs, threads
from pyoi._core.selection import Tree
from pyoi.base import Floats, Integers
from pyoi.constants import RADIUS_KM
from pyoi.interpolation.equations import Scales
from pyoi.interpolation.volumes.packing import listed, packed, trapezoids

_OVERLAP = 1.15  # a volume's weight falls to 0 at this many times the distance to its corners
_CORE = 0.45  # the corners may be at this share of the data's reach
_MARGIN = 3.5  # or all that a volume weighs may be this many lengths inside it
_SLACK = 1.2  # a cell this much too large is not worth splitting
_TALL = 0.9  # a cell is cut into slabs when its half depth is this many times its corners' distance
_NEAR = 3.0  # by default a cell takes the data within this many lengths,
_SIZES = (192, 504)  # but no fewer and no more than these

# The columns of an array of cells.
_FACE, _U, _V, _HALF, _LOW, _HIGH, _GUESS = range(7)
_AXES = np.array([np.roll(np.eye(3), i, axis=1) * sign for i in range(3) for sign in (1, -1)])


def adaptive_volumes(
    data: structs.Points, plane: bool, scales: Scales, size: int | None, workers: int | None
) -> structs.Volumes:
    tree, cells, leaves = Tree(data), _roots(data, plane, scales), []
    bottom, top = cells[0, _LOW], cells[0, _HIGH]
    while len(cells):
        centre, corner = _geometry(cells, plane)
        limit = _OVERLAP * corner + scales.cutoff
        queries = np.column_stack([centre, cells[:, [_LOW, _HIGH, _GUESS]], limit])
        count, member, reach = _nearest(tree, queries, scales, size, workers)
        inside = (reach - _MARGIN * scales.length) / (_OVERLAP * _SLACK)
        allowed = np.maximum(_CORE * reach, inside)
        excess = corner / np.maximum(allowed, 1e-3 * scales.length)  # data may share one place
        done = excess <= _SLACK
        slab = trapezoids(cells[done, _LOW], cells[done, _HIGH], bottom, top)
        members = listed(count[done], member[done])
        leaves.append((centre[done], _OVERLAP * corner[done], slab, count[done], members))
        cells[:, _GUESS] = np.maximum(1.1 * reach, 1e-3 * scales.length)
        cells = _split(cells[~done], corner[~done], excess[~done], scales.stretch)
    return packed(*map(np.concatenate, zip(*leaves, strict=True)))


def _nearest(
    tree: Tree, queries: Floats, scales: Scales, size: int | None, workers: int | None
) -> tuple[Integers, Integers, Floats]:
    fewest, most = (size, size) if size else _SIZES
    rule = (scales.stretch, fewest, most, _NEAR * scales.length)
    chunks = threads.even_chunks(len(queries), 2000 * most)
    found = threads.run(lambda span: tree.nearest(queries[slice(*span)], *rule), chunks, workers)
    count, member, reach = map(np.concatenate, zip(*found, strict=True))
    return count, member, reach


def _roots(data: structs.Points, plane: bool, scales: Scales) -> Floats:
    rest = [data["height"].min(), data["height"].max(), scales.length]
    if not plane:
        return np.array([[face, 0, 0, 1, *rest] for face in range(6)])
    x, y = data["x"], data["y"]
    half = max(np.ptp(x), np.ptp(y)) / 2 + 2 * scales.cutoff
    return np.array([[0, x.min() + np.ptp(x) / 2, y.min() + np.ptp(y) / 2, half, *rest]])


def _geometry(cells: Floats, plane: bool) -> tuple[Floats, Floats]:
    """Each cell's centre, and the distance to its farthest corner."""
    if plane:
        return np.column_stack([cells[:, [_U, _V]], 0 * cells[:, _U]]), 2**0.5 * cells[:, _HALF]
    steps = np.array([[0, 0], [-1, -1], [-1, 1], [1, -1], [1, 1]])
    sides = np.tan(np.pi / 4 * (cells[:, None, [_U, _V]] + cells[:, None, [_HALF]] * steps))
    local = np.concatenate([np.ones((len(cells), 5, 1)), sides], axis=2)
    local *= RADIUS_KM / np.linalg.norm(local, axis=2, keepdims=True)
    corner = np.linalg.norm(local[:, 1:] - local[:, :1], axis=2).max(axis=1)
    return (local[:, 0, :, None] * _AXES[cells[:, _FACE].astype(np.intp)]).sum(axis=1), corner


def _split(cells: Floats, corner: Floats, excess: Floats, stretch: float) -> Floats:
    depth = stretch * (cells[:, _HIGH] - cells[:, _LOW]) / 2
    tall = depth > _TALL * corner
    lower, upper = cells[tall], cells[tall]
    lower[:, _HIGH] = upper[:, _LOW] = (lower[:, _LOW] + lower[:, _HIGH]) / 2

    # The centre says little about the rest of a cell that is far too large: go by steps.
    ways = np.where(excess <= 6, np.ceil(excess), np.minimum(np.ceil(excess / 4), 4))
    ways = np.minimum(ways, np.maximum(2, np.ceil(_TALL * corner / np.maximum(depth, 1e-9))))
    ways = ways[~tall].astype(np.intp)
    parent = np.repeat(np.arange(len(ways)), ways**2)
    number = np.arange(len(parent)) - (np.cumsum(ways**2) - ways**2)[parent]
    parts, ways = cells[~tall][parent], ways[parent]
    parts[:, _HALF] /= ways
    parts[:, _U] += (2 * (number // ways) + 1 - ways) * parts[:, _HALF]
    parts[:, _V] += (2 * (number % ways) + 1 - ways) * parts[:, _HALF]
    return np.concatenate([lower, upper, parts])
