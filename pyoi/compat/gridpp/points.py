"""Scattered places."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import InputError
from pyoi.compat.gridpp.places import Indices, Places
from pyoi.compat.gridpp.point import Point

if TYPE_CHECKING:
    from pyoi.compat.gridpp.grid import Grid


class Points(Places):
    """Scattered places.

    Parameters
    ----------
    lats, lons : arrays of shape (n,)
        In degrees, or y and x in metres.
    elevs, lafs : arrays of shape (n,), optional
        Elevation and land area fraction. NaN means unknown.
    type : Geodetic or Cartesian
        Whether the places lie on the sphere or on a plane.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> points = gridpp.Points([60, 61, 62], [10, 10, 10])
    >>> points.get_nearest_neighbour(60.9, 10)
    1
    """

    ndim = 1

    def size(self) -> int:
        """The number of points."""
        return self.latitudes.size

    def get_point(self, index: int) -> Point:
        """One of the points.

        Parameters
        ----------
        index : int
            Counted from 0.

        Returns
        -------
        Point
        """
        return self._point(index)

    def get_nearest_neighbour(self, lat: float, lon: float, include_match: bool = True) -> int:
        """The index of the nearest point, or -1 if there is none.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        int
        """
        return int(next(iter(self.get_closest_neighbours(lat, lon, 1, include_match)), -1))

    def subset(self, indices: ArrayLike) -> "Points":
        """The points of these indices, in that order.

        Parameters
        ----------
        indices : array of int
            Counted from 0.

        Returns
        -------
        Points
        """
        index = np.asarray(indices)
        if index.dtype == bool or np.any((index < 0) | (index >= self.size()) | (index % 1 != 0)):
            raise InputError(f"indices must be whole numbers from 0 to {self.size() - 1}")
        lats, lons, elevs, lafs = (values[index.astype(int)] for values in self.attributes())
        return Points(lats, lons, elevs, lafs, self.coordinate_type)

    def get_in_domain_indices(self, grid: "Grid") -> Indices:
        """The indices of the points that lie in a cell of the grid.

        Parameters
        ----------
        grid : Grid
            The domain.

        Returns
        -------
        int32 array
        """
        return np.flatnonzero(grid.cell_finder(self).inside).astype(np.int32)

    def get_in_domain(self, grid: "Grid") -> "Points":
        """The points that lie in a cell of the grid.

        Parameters
        ----------
        grid : Grid
            The domain.

        Returns
        -------
        Points
        """
        return self.subset(self.get_in_domain_indices(grid))
