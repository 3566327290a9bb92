"""Errors on a fine grid, interpolated from every few rows and columns (Lorenc 1981, section 2a).

An error costs a triangular solve, but varies only over a good part of the correlation length.
The interpolation is tested against points that are computed in full, and refined until it passes.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyoi._base import Floats, Integers
from pyoi.covariance.encoding import places
from pyoi.data.sites import Sites
from pyoi.interpolation.pieces import Layout
from pyoi.interpolation.system import System

#: The RMS relative error that is allowed at the points tested.
TOLERANCE = 0.005
_STEP = 1 / 3  # of the correlation length, to begin with
_WORTH_IT = 5e9  # operations in full, below which nothing is saved that anyone would notice
_TESTED = 400  # places
_FEWEST = 4  # of the places for each one computed


def coarse_errors(
    system: System, targets: Sites, errors: Callable[[Sites], Floats]
) -> Floats | None:
    """The errors in the targets' shape, or None if they must be computed in full."""
    layout = Layout(system.encoding.conform(targets))
    if not _suits(system, layout):
        return None
    whole = layout.sites((slice(None),) * 3)
    spacing = _spacings(whole)
    variance = np.broadcast_to(system.encoding.errors._terms(whole).std, whole.shape) ** 2
    if not (np.isfinite(spacing).all() and (variance > 0).all()):
        return None
    length = system.encoding.errors.correlation._size * system.problem.data["length"].min()
    step = _STEP * length
    rows, columns = np.random.default_rng(0).integers(whole.shape[1:], size=(_TESTED, 2)).T
    tested = None
    while (strides := _strides(step, spacing, whole.shape)).prod() >= _FEWEST:
        down, across = map(_nodes, whole.shape[1:], strides)
        at_nodes = errors(_at(whole, down[:, None], across)) ** 2
        share = _cubic(_cubic(at_nodes / variance[:, down[:, None], across], across, 2), down, 1)
        found = np.sqrt(np.clip(share, 0, 1, out=share) * variance, out=share)
        tested = errors(_at(whole, rows[None], columns))[:, 0] if tested is None else tested
        if np.mean((found[:, rows, columns] / np.maximum(tested, 1e-100) - 1) ** 2) < TOLERANCE**2:
            return layout.restore(found)
        step /= 1.6
    return None


def _suits(system: System, layout: Layout) -> bool:
    """A grid, on which nothing but the position changes from place to place."""
    others = set(layout.columns) - set(layout.targets.position)
    work = layout.targets.size * float(system.orders.max()) ** 2
    return min(layout.shape[1:]) >= 8 and work > _WORTH_IT and layout.by_column(*others)


def _spacings(grid: Sites) -> Floats:
    """The greatest distance between neighbours down the grid, and across it."""
    at = places(replace(grid, shape=(1, *grid.shape[1:])))
    position = [at[name].reshape(grid.shape[1:]) for name in "xyz" if name in at]
    squares = (sum(np.diff(x, axis=axis) ** 2 for x in position) for axis in (0, 1))
    return np.sqrt([np.max(square) for square in squares])


def _strides(step: float, spacing: Floats, shape: tuple[int, ...]) -> Integers:
    most = (np.array(shape[1:]) - 1) // 3  # a cubic needs four nodes
    return np.asarray(np.clip(step // np.maximum(spacing, 1e-9), 1, most).astype(np.intp))


def _nodes(count: int, stride: int) -> Integers:
    """From the first to the last, and about evenly."""
    return np.linspace(0, count - 1, -((1 - count) // stride) + 1).round().astype(np.intp)


def _at(grid: Sites, rows: Integers, columns: Integers) -> Sites:
    def pick(column: Floats) -> Floats:
        _, height, width = column.shape
        zero = np.zeros((1, 1), np.intp)
        return column[:, rows if height > 1 else zero, columns if width > 1 else zero]

    shape = (grid.shape[0], *np.broadcast_shapes(rows.shape, columns.shape))
    return replace(grid, shape=shape, columns={n: pick(c) for n, c in grid.columns.items()})


def _cubic(values: Floats, nodes: Integers, axis: int) -> Floats:
    """At every index along an axis, by Lagrange's formula on the four nearest nodes."""
    index = np.arange(nodes[-1] + 1)
    if len(nodes) == len(index):
        return values
    first = np.clip(np.searchsorted(nodes, index, side="right") - 2, 0, len(nodes) - 4)
    out = np.zeros((*values.shape[:axis], len(index), *values.shape[axis + 1 :]))
    for k in range(4):
        others = nodes[first[:, None] + np.delete(np.arange(4), k)]
        weight = np.prod((index[:, None] - others) / (nodes[first + k, None] - others), axis=1)
        term = values.take(first + k, axis)
        term *= weight.reshape(-1, *[1] * (2 - axis))
        out += term
    return out
