"""Places in rows and columns."""

import numpy as np

from pyoi.compat.gridpp.cells import Cells, find_cells
from pyoi.compat.gridpp.coordinates import Geodetic
from pyoi.compat.gridpp.places import Indices, Places
from pyoi.compat.gridpp.point import Point
from pyoi.compat.gridpp.points import Points


class Grid(Places):
    """A grid in any projection.

    Parameters
    ----------
    lats, lons : arrays of shape (rows, columns)
        In degrees, or y and x in metres.
    elevs, lafs : arrays of shape (rows, columns), optional
        Elevation and land area fraction. NaN means unknown.
    type : Geodetic or Cartesian
        Whether the places lie on the sphere or on a plane.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> grid = gridpp.Grid([[60, 60], [61, 61]], [[10, 11], [10, 11]])
    >>> grid.get_nearest_neighbour(60.9, 10.1).tolist()
    [1, 0]
    """

    ndim = 2

    def _unravel(self, index: Indices) -> Indices:
        if not len(index):
            return np.zeros((0, 0), np.int32)  # gridpp's shape for an empty list of pairs
        return np.stack(np.divmod(index, self.shape[1]), axis=-1)

    def cell_finder(self, others: Places) -> Cells:
        """For each of the other places, the cell that holds it and its bilinear weights."""
        node = self.nearest_indices(others)
        to = others.latitudes.ravel(), others.longitudes.ravel()
        return find_cells(
            self.latitudes, self.longitudes, *to, node, self.coordinate_type == Geodetic
        )

    def size(self) -> Indices:
        """The numbers of rows and of columns."""
        return np.array(self.shape if self.latitudes.size else (0, 0), np.int32)

    def get_point(self, y_index: int, x_index: int) -> Point:
        """The point in a row and a column.

        Parameters
        ----------
        y_index, x_index : int
            The row and the column, counted from 0.

        Returns
        -------
        Point
        """
        return self._point(y_index, x_index)

    def get_nearest_neighbour(self, lat: float, lon: float, include_match: bool = True) -> Indices:
        """The row and the column of the nearest point.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        int32 array of shape (2,)
        """
        return self.get_closest_neighbours(lat, lon, 1, include_match).ravel()

    def get_box(self, lat: float, lon: float) -> list[int]:
        """Find the cell of the grid that holds a place.

        Parameters
        ----------
        lat, lon : float
            The place.

        Returns
        -------
        list
            Whether there is such a cell, and then the row and column of each of two opposite
            corners. They are -1 if there is none.
        """
        cells = self.cell_finder(Points([lat], [lon], type=self.coordinate_type))
        if not cells.inside[0]:
            return [False, -1, -1, -1, -1]
        return [True, *self._unravel(cells.corners[[0, 3], 0].astype(np.int32)).ravel().tolist()]

    def to_points(self) -> Points:
        """The grid's points, row after row."""
        lats, lons, elevs, lafs = (values.ravel() for values in self.attributes())
        return Points(lats, lons, elevs, lafs, self.coordinate_type)
