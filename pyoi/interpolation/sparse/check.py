"""The leave-one-out check with a sparse factor.

With P near M⁻¹, a datum less its analysis from the others is (P d) / P's diagonal, and has the
variance 1 / that diagonal. This clears nearly all the data. Those near or beyond the tolerance, and
the suspects, are then judged worst first, each in a volume of the data around it.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core import threads, trees
from pyoi.base import Flags, Floats, Integers
from pyoi.interpolation.solvers.base import Comparison, Solver
from pyoi.interpolation.solvers.volumes import VolumeSolver
from pyoi.interpolation.sparse.factor import Factor
from pyoi.interpolation.volumes.packing import packed

_DOUBTFUL = 0.8  # of the tolerance; the factor's scores are within a few tenths of the exact ones
_NEIGHBOURS = 224  # in a volume
_TOGETHER, _CLOSE = 24, 1.5  # so many data, within so many lengths, may share a volume


def check(
    solver: Solver,
    factor_without: Callable[[Flags], Factor],
    departures: Floats,
    role: Integers,
    limits: tuple[float, float],
    judged: Flags,
) -> Comparison:
    count, role = len(role), role.copy()
    found = Comparison(np.zeros(count, bool), *np.full((2, count), np.nan))
    doubtful = judged & (role != kernel.ORDINARY) & (role != kernel.TRUSTED)
    screened = judged & ~doubtful
    while True:
        if screened.any():
            aside = (role == kernel.SUSPECT) | (role == kernel.EXCLUDED)
            _screen(factor_without(aside), np.where(aside, 0, departures), screened, found)
            score = np.abs(found.residual) / np.sqrt(found.variance + limits[1])
            doubtful |= screened & (role == kernel.ORDINARY) & (score > _DOUBTFUL * limits[0])
        if not doubtful.any():
            return found
        closer = _in_volumes(solver, departures, role, limits, np.flatnonzero(doubtful))
        for whole, part in zip(found, closer, strict=True):
            whole[doubtful] = part[doubtful]
        if not (failed := closer.rejected & (role == kernel.ORDINARY)).any():
            return found
        # The others were screened with those data, which may have hidden or caused a failure.
        role[failed] = kernel.EXCLUDED
        screened &= ~doubtful
        doubtful = np.zeros(count, bool)


def _screen(factor: Factor, departures: Floats, rows: Flags, found: Comparison) -> None:
    size = np.abs(departures).max() or 1.0
    found.variance[rows] = 1 / np.maximum(factor.diagonal()[rows], 1e-300)
    found.residual[rows] = (
        factor.apply(departures[None] / size)[0, rows] * found.variance[rows] * size
    )


def _in_volumes(
    solver: Solver, departures: Floats, role: Integers, limits: tuple[float, float], rows: Integers
) -> Comparison:
    coordinates = solver.equations.coordinates()
    rows, start = _close_together(coordinates[rows], rows)
    helping = np.flatnonzero((role == kernel.ORDINARY) | (role == kernel.TRUSTED))
    tree = trees.grow(coordinates[helping], 8, numbers=helping)
    points, count = coordinates[rows], len(start) - 1

    def choose(span: tuple[int, int]) -> Integers:
        everything = np.full(span[1] - span[0], len(coordinates))
        return tree.neighbours(start[span[0] :], points, everything, _NEIGHBOURS)

    chunks = threads.even_chunks(count, 1e6)
    chosen = np.concatenate(threads.run(choose, chunks, solver.workers.count))
    # Each member is coded with its volume, so that sorting the codes lists the volumes in turn.
    own = np.repeat(np.arange(count), np.diff(start)) * len(role) + rows
    codes = np.union1d((np.arange(count)[:, None] * len(role) + chosen)[chosen >= 0], own)
    volume, member = np.divmod(codes, len(role))
    home = np.full(len(role), -1)
    home[rows] = np.searchsorted(codes, own)
    unused = np.zeros((count, 3)), np.zeros(count), np.zeros((count, 4))  # nothing is blended
    volumes = packed(*unused, np.bincount(volume), member.astype(np.int32))
    closer = replace(
        VolumeSolver.of(solver.equations, solver.workers, volumes), record=solver.record
    )
    return closer.check_at_homes(np.nan_to_num(departures), role, limits, home)


def _close_together(coordinates: Floats, rows: Integers) -> tuple[Integers, Integers]:
    """The rows in small compact groups, and where each group starts and the last ends."""
    tree = trees.grow(coordinates, 1, numbers=rows)
    low, high = np.split(tree.boxes, 2, axis=1)
    first, last, child = tree.nodes.T
    whole = (last - first <= _TOGETHER) & (np.linalg.norm(high - low, axis=1) <= _CLOSE)
    cuts = first[child[~whole] + 1]
    return tree.numbers, np.sort(np.append(cuts, [0, len(rows)])).astype(np.int64)
