"""Interpolation in fields on depths or altitudes, which have gaps on land and under the ground."""

from collections.abc import Callable

import numpy as np

from pyoi.base import Floats
from pyoi.data.cf.vertical import SEA_SURFACE_M
from pyoi.data.grids.base import Indices, Stencil

_SAME_M = 0.01


def in_columns(
    take: Callable[[Indices], Floats],
    stencil: Stencil,
    level: Floats,
    levels: Floats,
    floor: Floats | None = None,
) -> Floats:
    """Linear in each column around a place, and then between those that have a value.

    `levels` are metres, as [level] or as [level][point of the grid]. `take` gives the values at
    indices into such an array, flattened. The lowest level serves down to the `floor`. The result
    is NaN where more than half the weight is on columns that have nothing there.
    """
    size, total, share = int(np.prod(stencil.grid_shape)), *np.zeros((2, len(level)))
    middle = levels if levels.ndim == 1 else np.nanmedian(levels[:, :: size // 500 + 1], axis=1)
    order = np.argsort(middle)
    for point, weight in zip(stencil.index.T, stencil.weight.T, strict=True):
        column = levels[order, None] if levels.ndim == 1 else levels[order[:, None], point]
        column = np.broadcast_to(column, (len(order), len(level)))
        above = np.clip((column <= level + _SAME_M).sum(axis=0) - 1, 0, len(order) - 1)
        below, rows = np.minimum(above + 1, len(order) - 1), np.arange(len(level))
        start, end = column[above, rows], column[below, rows]
        between = (end > start) & (level > start + _SAME_M)
        fraction = np.divide(level - start, end - start, np.zeros(len(level)), where=between)
        first, second = (take(order[own] * size + point) for own in (above, below))
        value = np.where(between, first + fraction * (second - first), first)
        top = np.where((np.abs(column[0]) <= SEA_SURFACE_M) | (floor is not None), 0, column[0])
        bottom = column[-1] if floor is None else floor[point]
        inside = (level >= np.minimum(top, column[0]) - _SAME_M) & (level <= bottom + _SAME_M)
        known = inside & np.isfinite(value)
        total += np.where(known, weight * value, 0)
        share += known * weight
    return np.divide(total, share, np.full(len(level), np.nan), where=share >= 0.5)
