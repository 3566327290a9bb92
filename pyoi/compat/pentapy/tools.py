"""Conversions between a square matrix and its bands.

The bands are rows of an array, the uppermost first. Band ``up - k`` holds ``A[i, i + k]``: at
``i + k`` if they are stored by columns, as for `scipy.linalg.solve_banded`, or at ``i`` by rows.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pyoi.base import InputError, Integers

__all__ = ["create_banded", "create_full", "diag_indices", "shift_banded"]


def diag_indices(n: int, offset: int = 0) -> tuple[Integers, Integers]:
    """The indices of one diagonal of a square matrix.

    Parameters
    ----------
    n : int
        The order of the matrix.
    offset : int
        How far above the main diagonal it lies, or below if negative.

    Returns
    -------
    rows, columns : arrays of int

    Examples
    --------
    >>> import pyoi.compat.pentapy as pentapy
    >>> pentapy.diag_indices(3, -1)
    (array([1, 2]), array([0, 1]))
    """
    along = np.arange(n - abs(offset))
    return along + max(-offset, 0), along + max(offset, 0)


def create_banded(
    mat: ArrayLike, up: int = 2, low: int = 2, col_wise: bool = True, dtype: DTypeLike | None = None
) -> NDArray[Any]:
    """The bands of a square matrix.

    Parameters
    ----------
    mat : array of shape (n, n)
        Whatever lies outside the bands is ignored.
    up, low : int
        The numbers of bands above and below the main diagonal.
    col_wise : bool
        Whether to store them by columns, or else by rows.
    dtype : data type, optional
        Of the result. By default float64, or complex if `mat` is.

    Returns
    -------
    array of shape (up + low + 1, n)
        With zeros in the corners that lie outside the matrix.

    Examples
    --------
    >>> import pyoi.compat.pentapy as pentapy
    >>> pentapy.create_banded([[1, 2], [3, 4]], up=1, low=1, dtype=int).tolist()
    [[0, 2], [1, 4], [3, 0]]
    """
    matrix, offsets = np.asanyarray(mat), _offsets(up, low)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"mat has shape {matrix.shape}; give a square matrix")
    if dtype is None:
        dtype = complex if np.iscomplexobj(matrix) else float
    bands = np.zeros((len(offsets), len(matrix)), dtype)
    for band, k in zip(bands, offsets, strict=True):
        band[_inside(len(band), k, col_wise)] = matrix.diagonal(k)
    return bands


def create_full(mat: ArrayLike, up: int = 2, low: int = 2, col_wise: bool = True) -> NDArray[Any]:
    """The square matrix that has these bands.

    Parameters
    ----------
    mat : array of shape (up + low + 1, n)
        The bands. The corners that lie outside the matrix are ignored.
    up, low : int
        The numbers of bands above and below the main diagonal.
    col_wise : bool
        Whether they are stored by columns, or else by rows.

    Returns
    -------
    array of shape (n, n)
        Of the type of `mat`.

    Examples
    --------
    >>> import pyoi.compat.pentapy as pentapy
    >>> pentapy.create_full([[0, 2], [1, 4], [3, 0]], up=1, low=1).tolist()
    [[1, 2], [3, 4]]
    """
    bands = np.asarray(mat)
    offsets = _offsets_of(bands, up, low)
    n = bands.shape[1]
    matrix = np.zeros((n, n), bands.dtype)
    for band, k in zip(bands, offsets, strict=True):
        matrix[diag_indices(n, k)] = band[_inside(n, k, col_wise)]
    return matrix


def shift_banded(
    mat: ArrayLike, up: int = 2, low: int = 2, col_to_row: bool = True, copy: bool = True
) -> NDArray[Any]:
    """Change bands from storage by columns to storage by rows, or back.

    Parameters
    ----------
    mat : array of shape (up + low + 1, n)
        The bands.
    up, low : int
        The numbers of bands above and below the main diagonal.
    col_to_row : bool
        Whether `mat` is stored by columns, or else by rows.
    copy : bool
        If false, `mat` itself is changed and returned.

    Returns
    -------
    array of the shape and type of `mat`
        With zeros in the corners that lie outside the matrix.

    Examples
    --------
    >>> import pyoi.compat.pentapy as pentapy
    >>> pentapy.shift_banded([[0, 2], [1, 4], [3, 0]], up=1, low=1).tolist()
    [[2, 0], [1, 4], [0, 3]]
    """
    if not copy and not isinstance(mat, np.ndarray):
        raise TypeError(f"mat is a {type(mat).__name__}; give a NumPy array, or copy=True")
    bands = np.array(mat) if copy else np.asanyarray(mat)
    for row, k in enumerate(_offsets_of(bands, up, low)):
        n = bands.shape[1]
        diagonal = bands[row, _inside(n, k, col_to_row)].copy()
        bands[row] = 0
        bands[row, _inside(n, k, not col_to_row)] = diagonal
    return bands


def _inside(n: int, k: int, by_columns: bool) -> slice:
    """The part of diagonal k's band that lies inside the matrix."""
    return slice(abs(k), None) if (k > 0) == bool(by_columns) else slice(max(n - abs(k), 0))


def _offsets(up: int, low: int) -> range:
    for name, count in ("up", up), ("low", low):
        if not hasattr(count, "__index__") or count < 0:
            raise InputError(f"{name} is {count!r}; give a whole number from 0")
    return range(up, -low - 1, -1)


def _offsets_of(bands: NDArray[Any], up: int, low: int) -> range:
    offsets = _offsets(up, low)
    if bands.ndim != 2 or len(bands) != len(offsets):
        raise InputError(
            f"mat has shape {bands.shape}; give ({len(offsets)}, n) for up={up} and low={low}"
        )
    return offsets
