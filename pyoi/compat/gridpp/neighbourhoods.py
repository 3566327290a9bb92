"""Statistics over a square of grid points around each."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.compat.gridpp.arrays import Singles, finite_or_nan, singles

Mean, Min, Max, Sum, Count = 0, 10, 30, 70, 80


def neighbourhood(input: ArrayLike, halfwidth: int, statistic: int) -> Singles:
    """A statistic of the values in a square around each grid point. Missing ones are left out.

    Parameters
    ----------
    input : array of shape (rows, columns) or (rows, columns, members)
        With members, the statistic is taken over them first, and then over the square.
    halfwidth : int
        How many grid points the square reaches to each side. The grid's edges cut it off.
    statistic : Mean, Sum, Min, Max or Count
        Where the square holds no value, the count is 0 and the others are NaN.

    Returns
    -------
    float32 array of shape (rows, columns)

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> gridpp.neighbourhood([[1, 2, 6, float("nan")]], 1, gridpp.Mean)
    array([[1.5, 3. , 4. , 6. ]], dtype=float32)
    """
    if not hasattr(halfwidth, "__index__") or halfwidth < 0:
        raise InputError(f"halfwidth is {halfwidth!r}; give a whole number from 0")
    if statistic not in (Mean, Sum, Min, Max, Count):
        raise InputError(
            f"statistic is {statistic!r}; give Mean, Sum, Min, Max or Count, "
            "or use gridpp itself for the others"
        )
    values, reach = finite_or_nan(singles(input, "input")), operator.index(halfwidth)
    if 0 in values.shape[:2]:
        return np.zeros((0, 0), np.float32)
    if values.ndim not in (2, 3):
        raise InputError(
            f"input has shape {values.shape}; give (rows, columns) or (rows, columns, members)"
        )
    with np.errstate(invalid="ignore", over="ignore"):
        field = _over_members(values, statistic) if values.ndim == 3 else values
        return np.ascontiguousarray(_over_squares(field, reach, statistic), np.float32)


def _over_members(values: Singles, statistic: int) -> Singles:
    if statistic in (Min, Max):
        return (np.fmin if statistic == Min else np.fmax).reduce(values, axis=2, initial=np.nan)
    known = ~np.isnan(values)
    count = known.sum(axis=2)
    total = values.sum(axis=2, dtype=float, where=known)
    return _from_totals(total, count, statistic).astype(np.float32)


def _over_squares(field: Singles, reach: int, statistic: int) -> Floats:
    if statistic in (Min, Max):
        return _squares(field, reach, np.fmin if statistic == Min else np.fmax, np.nan)
    known = ~np.isnan(field)
    count = _squares(known.astype(np.int32), reach, np.add, 0)
    if statistic == Count:
        return count
    total = _squares(np.where(known, field, 0).astype(float), reach, np.add, 0)
    return _from_totals(total, count, statistic)


def _from_totals(total: Floats, count: Floats, statistic: int) -> Floats:
    if statistic == Count:
        return count
    return total / count if statistic == Mean else np.where(count > 0, total, np.nan)


def _squares(field: ArrayLike, reach: int, combine: np.ufunc, neutral: float) -> Floats:
    return _windows(
        _windows(np.asarray(field), reach, combine, neutral).T, reach, combine, neutral
    ).T


def _windows(values: Floats, reach: int, combine: np.ufunc, neutral: float) -> Floats:
    """Along the first axis, from runs whose lengths are the powers of 2 in the window's width.

    Unlike a running total this subtracts nothing, so a huge value spoils no window but its own.
    """
    n = len(values)
    reach = min(reach, n - 1)
    width = 2 * reach + 1
    runs = np.pad(values, [(reach, reach), (0, 0)], constant_values=neutral)
    result, covered, length = runs[:n], 1, 1
    while covered < width:
        runs = combine(runs[:-length], runs[length:])
        length *= 2
        if width & length:
            result = combine(result, runs[covered : covered + n])
            covered += length
    return result
