"""Takes a field from one set of places to another."""

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import InputError
from pyoi.compat.gridpp.arrays import Singles, singles
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.places import Places, check_kind
from pyoi.compat.gridpp.points import Points

Nearest, Bilinear = 0, 1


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


def simple_gradient(
    igrid: Grid,
    ogrid: Grid | Points,
    ivalues: ArrayLike,
    elev_gradient: float,
    downscaler: int = Nearest,
) -> Singles:
    """Interpolate a field, and correct it for the difference in elevation.

    Parameters
    ----------
    igrid : Grid
        Where the values are.
    ogrid : Grid or Points
        Where they are wanted. The result is NaN where either lacks an elevation.
    ivalues : array of shape (rows, columns) or (times, rows, columns)
        The values on `igrid`.
    elev_gradient : float
        The field's change for each metre upwards.
    downscaler : Nearest or Bilinear
        How the values and the grid's elevations are interpolated.

    Returns
    -------
    float32 array
        Of the shape of `ogrid`, after the axis of times if there is one.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> grid = gridpp.Grid([[60, 60], [61, 61]], [[10, 11], [10, 11]], [[0, 0], [200, 200]])
    >>> summit = gridpp.Points([60.9], [10.1], [1200])
    >>> gridpp.simple_gradient(grid, summit, [[12, 12], [10, 10]], -0.0065)
    array([3.5], dtype=float32)
    """
    check_kind(igrid, "igrid", Grid)
    if downscaler not in (Nearest, Bilinear):
        raise InputError(f"downscaler is {downscaler!r}; give Nearest or Bilinear")
    gradient = singles(elev_gradient, "elev_gradient")
    if gradient.ndim:
        raise InputError(f"elev_gradient has shape {gradient.shape}; give one number")
    fields, shape = _fields(igrid, ogrid, ivalues)
    if not fields.size:
        return np.full(shape, np.nan, np.float32)
    # The elevations go as one more time, so that the places are searched for only once.
    stack = np.concatenate([fields.reshape(-1, *igrid.shape), igrid.elevations[None]])
    moved = (bilinear if downscaler == Bilinear else nearest)(igrid, ogrid, stack)
    with np.errstate(invalid="ignore", over="ignore"):
        return (moved[:-1] + (ogrid.elevations - moved[-1]) * gradient).reshape(shape)


def _fields(source: Places, to: Places, values: ArrayLike) -> tuple[Singles, tuple[int, ...]]:
    """The values as a flat row for each time, and the shape of the result."""
    check_kind(to, "ogrid", Grid, Points)
    array = singles(values, "ivalues")
    times = array.shape[: -source.ndim]
    if array.shape[len(times) :] != source.shape and (array.size or source.latitudes.size):
        raise InputError(f"ivalues has shape {array.shape}; give {source.shape}, or times by that")
    return array.reshape(int(np.prod(times)), source.latitudes.size), times + to.shape
