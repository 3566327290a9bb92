"""Matrices that outgrow the cache, which BLAS factors faster than the kernels do."""

import numpy as np

from pyoi.base import Floats

#: The order from which this is used.
LARGE = 4000
_BLOCK = 384


def factor_in_place(matrix: Floats, least_pivot: float = 0.0) -> bool:
    """Overwrite the lower triangle with its Cholesky factor; False if it has none.

    It goes by blocks of columns, so that it needs no second matrix and Ctrl-C is noticed.
    """
    from scipy.linalg import solve_triangular  # loading it would double the time to import pyoi

    for first in range(0, len(matrix), _BLOCK):
        block, rest = slice(first, first + _BLOCK), slice(first + _BLOCK, None)
        with np.errstate(invalid="ignore", over="ignore"):  # the pivots will tell
            matrix[first:, block] -= matrix[first:, :first] @ matrix[block, :first].T
        try:
            lower = matrix[block, block] = np.linalg.cholesky(matrix[block, block])
        except np.linalg.LinAlgError:
            return False
        if not (np.isfinite(lower).all() and np.diagonal(lower).min() ** 2 > least_pivot):
            return False
        if first + _BLOCK < len(matrix):
            below = solve_triangular(lower, matrix[rest, block].T, lower=True, check_finite=False)
            matrix[rest, block] = below.T
    return True
