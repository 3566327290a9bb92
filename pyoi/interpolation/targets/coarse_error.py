"""Errors on a fine grid, interpolated from every few rows and columns (Lorenc 1981, section 2a).

An error costs a triangular solve, but varies only over a good part of the correlation length.
The interpolation is tested against points that are computed in full, and refined until it passes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import places
from pyoi.covariance.kernel_model import KernelModel
from pyoi.data.sites import Sites
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.solvers.base import Evaluator
from pyoi.interpolation.targets.tiling import TargetTiling, piece_of

_STEP = 1 / 3  # of the correlation length, to begin with
_WORTH_IT = 5e9  # operations in full, below which nothing is saved that anyone would notice
_TESTED = 400  # places
_CHUNK = 2**17  # places
_FEWEST = 4  # of the places for each one computed


@dataclass(frozen=True, eq=False)
class CoarseErrorGrid:
    """The share of the variance that is left at the nodes, from which some rows are made."""

    share: Floats  # (variables and levels, down, across)
    down: Integers
    across: Integers
    errors: KernelModel
    grid: Sites  # the rows that are wanted, in the three axes of a TargetTiling
    rows: Integers

    def of_rows(self, rows: Integers) -> "CoarseErrorGrid":
        """With only the nodes that they need."""
        first = _first(self.down, self.rows[rows])
        kept = slice(first.min(), first.max() + 4)
        grid = piece_of(self.grid, (slice(None), rows, slice(None)))
        share, down = self.share[:, kept], self.down[kept]
        return replace(self, share=share, down=down, grid=grid, rows=self.rows[rows])

    def values(self) -> Floats:
        share = _cubic(self.share, self.down, 1, self.rows)
        share = _cubic(share, self.across, 2, np.arange(self.grid.shape[2]))
        np.sqrt(np.clip(share, 0, 1, out=share), out=share)
        return np.multiply(share, self.errors.site_terms(self.grid).std, out=share)


def coarse_errors(
    equations: Equations, reductions: Evaluator, targets: Sites, errors: Callable[[Sites], Floats]
) -> CoarseErrorGrid | None:
    """None if the errors must be computed in full."""
    layout = TargetTiling(equations.encoding.conform(targets))
    if not _suits(reductions, layout):
        return None
    whole = layout.sites((slice(None),) * 3)
    spacing = _spacings(whole)
    model = equations.encoding.errors
    if not np.isfinite(spacing).all():
        return None
    if not all((model.site_terms(chunk).std > 0).all() for chunk in _chunks(whole)):
        return None
    length = model.correlation.scale * equations.data["length"].min()
    step = _STEP * length
    rows, columns = np.random.default_rng(0).integers(whole.shape[1:], size=(_TESTED, 2)).T
    tested = None
    while (strides := _strides(step, spacing, whole.shape)).prod() >= _FEWEST:
        down, across = map(_nodes, whole.shape[1:], strides)
        nodes = _at(whole, down[:, None], across)
        share = (errors(nodes) / model.site_terms(nodes).std) ** 2
        sample = _at(whole, rows[None], columns)
        tested = errors(sample) if tested is None else tested
        found = np.clip(_at_places(share, down, across, rows, columns), 0, 1)[:, None] ** 0.5
        found = found * model.site_terms(sample).std
        if np.mean((found / np.maximum(tested, 1e-100) - 1) ** 2) < reductions.slack**2:
            return CoarseErrorGrid(share, down, across, model, whole, np.arange(whole.shape[1]))
        step /= 1.6
    return None


def _suits(reductions: Evaluator, layout: TargetTiling) -> bool:
    """A grid, on which nothing but the position changes from place to place."""
    others = set(layout.columns) - set(layout.targets.position)
    work = layout.targets.size * reductions.cost
    return min(layout.shape[1:]) >= 8 and work > _WORTH_IT and layout.by_column(*others)


def _chunks(grid: Sites) -> Iterator[Sites]:
    """Runs of rows that overlap by one, so that a large grid is never spelled out whole."""
    _, height, width = grid.shape
    step = max(_CHUNK // width, 1)
    for first in range(0, height - 1, step):
        yield piece_of(grid, (slice(None), slice(first, first + step + 1), slice(None)))


def _spacings(grid: Sites) -> Floats:
    """The greatest distance between neighbours down the grid, and across it."""
    most = []
    for chunk in _chunks(grid):
        at = places(replace(chunk, shape=(1, *chunk.shape[1:])))
        position = [at[name].reshape(chunk.shape[1:]) for name in "xyz" if name in at]
        most.append([np.max(sum(np.diff(x, axis=axis) ** 2 for x in position)) for axis in (0, 1)])
    return np.asarray(np.sqrt(np.max(most, axis=0)))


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


def _first(nodes: Integers, index: Integers) -> Integers:
    return np.clip(np.searchsorted(nodes, index, side="right") - 2, 0, len(nodes) - 4)


def _lagrange(nodes: Integers, index: Integers) -> Iterator[tuple[Integers, Floats]]:
    """Each of the four nearest nodes, and its weight."""
    first = _first(nodes, index)
    for k in range(4):
        others = nodes[first[:, None] + np.delete(np.arange(4), k)]
        yield first + k, np.prod((index[:, None] - others) / (nodes[first + k, None] - others), 1)


def _at_places(
    values: Floats, down: Integers, across: Integers, rows: Integers, columns: Integers
) -> Floats:
    pairs = product(_lagrange(down, rows), _lagrange(across, columns))
    return np.asarray(sum(values[:, i, j] * (a * b) for (i, a), (j, b) in pairs))


def _cubic(values: Floats, nodes: Integers, axis: int, index: Integers) -> Floats:
    """At some indices along an axis."""
    out = np.zeros((*values.shape[:axis], len(index), *values.shape[axis + 1 :]))
    for node, weight in _lagrange(nodes, index):
        term = values.take(node, axis)
        term *= weight.reshape(-1, *[1] * (2 - axis))
        out += term
    return out
