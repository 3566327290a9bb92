"""Points and grids, on the sphere or on a plane."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyoi._core import dense
from pyoi.base import InputError, Integers
from pyoi.compat.gridpp.arrays import Singles, singles
from pyoi.compat.gridpp.cells import Cells, find_cells
from pyoi.compat.gridpp.threads import get_omp_threads

if TYPE_CHECKING:
    from scipy.spatial import KDTree

Geodetic, Cartesian = 0, 1

RADIUS = 6_378_137.0  # gridpp's, in metres
POLE = 90.001  # gridpp forgives this much rounding
BLOCK = 1 << 14  # places whose positions in double precision fit the cache

Indices = NDArray[np.int32]


class Places:
    """What `Points` and `Grid` share. They keep their own copies of the arrays."""

    ndim: int

    def __init__(
        self,
        lats: ArrayLike = (),
        lons: ArrayLike = (),
        elevs: ArrayLike = (),
        lafs: ArrayLike = (),
        type: int = Geodetic,
    ) -> None:
        if type not in (Geodetic, Cartesian):
            raise InputError(f"type is {type!r}; give Geodetic or Cartesian")
        self.coordinate_type, self.latitudes = int(type), singles(lats, "lats")
        if not self.latitudes.size:
            self.latitudes = self.latitudes.reshape((0,) * self.ndim)
        if self.latitudes.ndim != self.ndim:
            raise InputError(
                f"lats has shape {self.latitudes.shape}; give one dimension for Points, "
                "or two for a Grid (see numpy.meshgrid)"
            )
        self.shape = self.latitudes.shape
        self.longitudes = singles(lons, "lons", self.shape)
        self.elevations, self.land_fractions = (
            self._optional(elevs, "elevs"),
            self._optional(lafs, "lafs"),
        )
        _check_range(self.latitudes, "lats", POLE if type == Geodetic else np.inf)
        _check_range(self.longitudes, "lons", np.inf)

    def _optional(self, values: ArrayLike, name: str) -> Singles:
        if np.size(values):
            return singles(values, name, self.shape)
        return np.broadcast_to(np.float32(np.nan), self.shape)

    @cached_property
    def xyz(self) -> Singles:
        """Positions in metres, of shape (3, n). They are rounded as gridpp's, by up to 0.25 m.

        That rounding shows in results at 1e-4.
        """
        lats, lons = self.latitudes.ravel(), self.longitudes.ravel()
        xyz = np.zeros((3, lats.size), np.float32)
        if self.coordinate_type == Cartesian:
            xyz[:2] = lats, lons
            return xyz
        for first in range(0, lats.size, BLOCK):
            part = slice(first, first + BLOCK)
            position = dense.locate(lats[part].astype(float), lons[part].astype(float), RADIUS)
            xyz[:, part] = position[:3]
        return xyz

    @cached_property
    def _tree(self) -> "KDTree":
        from scipy.spatial import KDTree

        return KDTree(self.xyz.T, balanced_tree=False)

    def nearest_indices(self, others: "Places") -> Integers:
        """For each of the others, a flat index into these places."""
        check_same_type(self, others)
        if others is self:
            return np.arange(self.latitudes.size)
        workers = get_omp_threads() if others.latitudes.size > BLOCK else 1
        return self._tree.query(others.xyz.T, workers=workers)[1]

    def _around(self, lat: float, lon: float, found: Any, match: bool) -> tuple[Indices, Singles]:
        """Those that `found` gives for the position, and their distances."""
        centre = Points([lat], [lon], type=self.coordinate_type).xyz.astype(float)
        index = np.array(found(centre[:, 0]) if self.latitudes.size else [], np.int32, ndmin=1)
        distance = np.linalg.norm(self.xyz[:, index] - centre, axis=0).astype(np.float32)
        keep = (distance > 0) | bool(match)
        return index[keep], distance[keep]

    def _unravel(self, index: Indices) -> Indices:
        return index

    def _point(self, *index: int) -> "Point":
        if not all(0 <= i < n for i, n in zip(index, self.shape, strict=True)):
            raise InputError(f"index {index} lies outside the shape {self.shape}")
        lat, lon, elev, laf = (float(values[index]) for values in self.attributes())
        return Point(lat, lon, elev, laf, self.coordinate_type)

    def attributes(self) -> tuple[Singles, Singles, Singles, Singles]:
        """The latitudes, longitudes, elevations and land fractions, not copied."""
        return self.latitudes, self.longitudes, self.elevations, self.land_fractions

    def get_lats(self) -> Singles:
        """Latitudes in degrees, or y in metres."""
        return self.latitudes.copy()

    def get_lons(self) -> Singles:
        """Longitudes in degrees, or x in metres."""
        return self.longitudes.copy()

    def get_elevs(self) -> Singles:
        """Elevations, NaN where none was given."""
        return self.elevations.copy()

    def get_lafs(self) -> Singles:
        """Land area fractions, NaN where none was given."""
        return self.land_fractions.copy()

    def get_coordinate_type(self) -> int:
        """`Geodetic` or `Cartesian`."""
        return self.coordinate_type

    def get_neighbours_with_distance(
        self, lat: float, lon: float, radius: float, include_match: bool = True
    ) -> list[NDArray[Any]]:
        """The indices of the places nearer than `radius` metres, and their distances.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        radius : float
            In metres.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        indices : int32 array
            Of shape (k,) for `Points`. For a `Grid` it is (k, 2), with the row and the column.
        distances : float32 array
            In metres.
        """

        def within(centre: Any) -> Any:
            return self._tree.query_ball_point(centre, max(radius, 0), return_sorted=True)

        index, distance = self._around(lat, lon, within, include_match)
        return [self._unravel(index[distance < radius]), distance[distance < radius]]

    def get_neighbours(
        self, lat: float, lon: float, radius: float, include_match: bool = True
    ) -> Indices:
        """The indices of the places nearer than `radius` metres.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        radius : float
            In metres.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        indices : int32 array
            Of shape (k,) for `Points`. For a `Grid` it is (k, 2), with the row and the column.
        """
        return self.get_neighbours_with_distance(lat, lon, radius, include_match)[0]

    def get_num_neighbours(
        self, lat: float, lon: float, radius: float, include_match: bool = True
    ) -> int:
        """How many places are nearer than `radius` metres.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        radius : float
            In metres.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        int
        """
        return len(self.get_neighbours(lat, lon, radius, include_match))

    def get_closest_neighbours(
        self, lat: float, lon: float, num: int, include_match: bool = True
    ) -> Indices:
        """The indices of the `num` nearest places, the nearest first.

        Parameters
        ----------
        lat, lon : float
            The place to search from.
        num : int
            How many are wanted.
        include_match : bool
            Whether a point at exactly that place counts.

        Returns
        -------
        indices : int32 array
            Of shape (k,) for `Points`. For a `Grid` it is (k, 2), with the row and the column.
        """

        def closest(centre: Any) -> Any:
            matches = self._tree.query_ball_point(centre, 0, return_length=True)
            count = min(num + matches, self.latitudes.size)
            return self._tree.query(centre, count)[1] if num > 0 else []

        return self._unravel(self._around(lat, lon, closest, include_match)[0][:num])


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

    def get_point(self, index: int) -> "Point":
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
        return np.stack(np.divmod(index, max(self.shape[1], 1)), axis=-1)

    def cell_finder(self, others: Places) -> Cells:
        """For each of the other places, the cell that holds it and its bilinear weights."""
        node = self.nearest_indices(others)
        to = others.latitudes.ravel(), others.longitudes.ravel()
        return find_cells(
            self.latitudes, self.longitudes, *to, node, self.coordinate_type == Geodetic
        )

    def size(self) -> Indices:
        """The numbers of rows and of columns."""
        return np.array(self.shape, np.int32)

    def get_point(self, y_index: int, x_index: int) -> "Point":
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


class Point:
    """One place, for a structure function's `corr`.

    Parameters
    ----------
    lat, lon : float
        In degrees, or y and x in metres.
    elev, laf : float, optional
        Elevation and land area fraction. NaN means unknown.
    type : Geodetic or Cartesian
        Whether the place lies on the sphere or on a plane.
    x, y, z : float, optional
        Its position in space, in metres. It follows from `lat` and `lon` unless all three are
        given.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> point = gridpp.Point(60, 10, elev=200)
    >>> point.lat, point.elev
    (60.0, 200.0)
    """

    def __init__(
        self,
        lat: float,
        lon: float,
        elev: float = np.nan,
        laf: float = np.nan,
        type: int = Geodetic,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
    ) -> None:
        place = Points([lat], [lon], [elev], [laf], type)
        self.lat, self.lon, self.elev, self.laf = (values.item() for values in place.attributes())
        self.type = place.coordinate_type
        xyz = place.xyz[:, 0] if None in (x, y, z) else singles([x, y, z], "x, y and z")
        self.x, self.y, self.z = xyz.tolist()


def _check_range(values: Singles, name: str, limit: float) -> None:
    if values.size and not -limit < values.min() <= values.max() < limit:
        wrong = values[~(np.abs(values) < limit)][0]
        cure = "degrees from -90 to 90, or type=Cartesian" if limit == POLE else "finite numbers"
        raise InputError(f"{name} holds {wrong:g}; give {cure}")


def check_kind(value: object, name: str, *kinds: type) -> None:
    if not isinstance(value, kinds):
        found, wanted = type(value), " or ".join(kind.__name__ for kind in kinds)
        raise TypeError(
            f"{name} is a {found.__module__}.{found.__name__}; "
            f"give a {wanted} of pyoi.compat.gridpp"
        )


def check_same_type(places: Places, others: Places) -> None:
    if places.coordinate_type != others.coordinate_type:
        raise InputError("some places are Geodetic and some Cartesian; give all the same type")
