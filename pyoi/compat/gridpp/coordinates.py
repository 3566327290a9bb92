"""Latitudes and longitudes, or y and x, and the positions in space that they stand for."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import dense
from pyoi.base import InputError
from pyoi.compat.gridpp.arrays import Singles, singles

Geodetic, Cartesian = 0, 1

RADIUS = 6_378_137.0  # gridpp's, in metres
POLE = 90.001  # gridpp forgives this much rounding
BLOCK = 1 << 14  # places whose positions in double precision fit the cache


def convert_coordinates(lats: ArrayLike, lons: ArrayLike, type: int) -> list[Any]:
    """The positions in space from which distances are measured.

    Parameters
    ----------
    lats, lons : float, or arrays of shape (n,)
        In degrees, or y and x in metres.
    type : Geodetic or Cartesian
        Whether the places lie on the sphere or on a plane.

    Returns
    -------
    list
        True, as in gridpp, and then x, y and z in metres: numbers, or float32 arrays.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> gridpp.convert_coordinates(0, 0, gridpp.Geodetic)
    [True, 6378137.0, 0.0, 0.0]
    """
    latitudes = singles(lats, "lats")
    if latitudes.ndim > 1:
        raise InputError(f"lats has shape {latitudes.shape}; give a number, or one dimension")
    longitudes = singles(lons, "lons", latitudes.shape)
    xyz = positions(latitudes, longitudes, check_coordinates(latitudes, longitudes, type))
    if type == Cartesian:
        xyz = xyz[[1, 0, 2]]
    return [True, *(xyz if latitudes.ndim else xyz[:, 0].tolist())]


def check_coordinates(lats: Singles, lons: Singles, type: int) -> int:
    """Returns the type."""
    if type not in (Geodetic, Cartesian):
        raise InputError(f"type is {type!r}; give Geodetic or Cartesian")
    _check_range(lats, "lats", POLE if type == Geodetic else np.inf)
    _check_range(lons, "lons", np.inf)
    return int(type)


def positions(lats: Singles, lons: Singles, type: int) -> Singles:
    """In metres, of shape (3, n). On a plane they are `lats`, `lons` and 0, as in gridpp's `Point`.

    They are rounded as gridpp's, by up to 0.25 m. That rounding shows in results at 1e-4.
    """
    lats, lons = lats.ravel(), lons.ravel()
    xyz = np.zeros((3, lats.size), np.float32)
    if type == Cartesian:
        xyz[:2] = lats, lons
        return xyz
    for first in range(0, lats.size, BLOCK):
        part = slice(first, first + BLOCK)
        xyz[:, part] = dense.locate(lats[part].astype(float), lons[part].astype(float), RADIUS)[:3]
    return xyz


def _check_range(values: Singles, name: str, limit: float) -> None:
    if values.size and not -limit < values.min() <= values.max() < limit:
        wrong = values[~(np.abs(values) < limit)][0]
        cure = "degrees from -90 to 90, or type=Cartesian" if limit == POLE else "finite numbers"
        raise InputError(f"{name} holds {wrong:g}; give {cure}")
