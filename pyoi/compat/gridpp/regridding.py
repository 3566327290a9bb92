"""Takes a field from one set of places to another."""

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import InputError
from pyoi.compat.gridpp.arrays import Singles, singles
from pyoi.compat.gridpp.places import Grid, Places, Points, check_kind


def nearest(igrid: Grid | Points, ogrid: Grid | Points, ivalues: ArrayLike) -> Singles:
    """The value of the nearest place.

    Parameters
    ----------
    igrid, ogrid : Grid or Points
        Where the values are, and where they are wanted.
    ivalues : array
        Of the shape of `igrid`, or with an axis of times before that.

    Returns
    -------
    float32 array
        Of the shape of `ogrid`, after the axis of times if there is one.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> grid = gridpp.Grid([[60, 60], [61, 61]], [[10, 11], [10, 11]])
    >>> gridpp.nearest(grid, gridpp.Points([60.9], [10.1]), [[1, 2], [3, 4]])
    array([3.], dtype=float32)
    """
    check_kind(igrid, "igrid", Grid, Points)
    fields, shape = _fields(igrid, ogrid, ivalues)
    if not fields.size:
        return np.full(shape, np.nan, np.float32)
    return fields[:, igrid.nearest_indices(ogrid)].reshape(shape)


def bilinear(igrid: Grid, ogrid: Grid | Points, ivalues: ArrayLike) -> Singles:
    """Bilinear interpolation, or the nearest value outside the grid or beside a missing one.

    Parameters
    ----------
    igrid : Grid
        Where the values are.
    ogrid : Grid or Points
        Where they are wanted.
    ivalues : array of shape (rows, columns) or (times, rows, columns)
        The values on `igrid`.

    Returns
    -------
    float32 array
        Of the shape of `ogrid`, after the axis of times if there is one.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> grid = gridpp.Grid([[60, 60], [61, 61]], [[10, 11], [10, 11]])
    >>> gridpp.bilinear(grid, gridpp.Points([60.5, 70], [10.5, 11]), [[1, 2], [3, 4]])
    array([2.5, 4. ], dtype=float32)
    """
    check_kind(igrid, "igrid", Grid)
    fields, shape = _fields(igrid, ogrid, ivalues)
    if not fields.size:
        return np.full(shape, np.nan, np.float32)
    cells = igrid.cell_finder(ogrid)
    result = fields[:, cells.nearest]
    for field, out in zip(fields, result, strict=True):
        blend = np.einsum("kn,kn->n", field[cells.corners], cells.weights)
        np.copyto(out, blend, where=cells.inside & np.isfinite(blend))
    return result.reshape(shape)


def _fields(source: Places, to: Places, values: ArrayLike) -> tuple[Singles, tuple[int, ...]]:
    """The values as a flat row for each time, and the shape of the result."""
    check_kind(to, "ogrid", Grid, Points)
    array = singles(values, "ivalues")
    times = array.shape[: -source.ndim]
    if array.shape[len(times) :] != source.shape and (array.size or source.latitudes.size):
        raise InputError(f"ivalues has shape {array.shape}; give {source.shape}, or times by that")
    return array.reshape(int(np.prod(times)), source.latitudes.size), times + to.shape
