"""What points and grids share: their arrays, and the search for neighbours."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyoi.base import InputError, Integers
from pyoi.compat.gridpp.arrays import Singles, singles
from pyoi.compat.gridpp.coordinates import BLOCK, Geodetic, check_coordinates, positions
from pyoi.compat.gridpp.point import Point
from pyoi.compat.gridpp.threads import get_omp_threads

if TYPE_CHECKING:
    from scipy.spatial import KDTree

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
        self.latitudes = singles(lats, "lats")
        if not self.latitudes.size and self.latitudes.shape[self.ndim - 1 :] != (0,):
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
        self.coordinate_type = check_coordinates(self.latitudes, self.longitudes, type)

    def _optional(self, values: ArrayLike, name: str) -> Singles:
        if np.size(values):
            return singles(values, name, self.shape)
        return np.broadcast_to(np.float32(np.nan), self.shape)

    @cached_property
    def xyz(self) -> Singles:
        """Positions in metres, of shape (3, n)."""
        return positions(self.latitudes, self.longitudes, self.coordinate_type)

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
        place = singles([lat], "lat", (1,)), singles([lon], "lon", (1,))
        centre = positions(*place, check_coordinates(*place, self.coordinate_type)).astype(float)
        index = np.array(found(centre[:, 0]) if self.latitudes.size else [], np.int32, ndmin=1)
        distance = np.linalg.norm(self.xyz[:, index] - centre, axis=0).astype(np.float32)
        keep = (distance > 0) | bool(match)
        return index[keep], distance[keep]

    def _unravel(self, index: Indices) -> Indices:
        return index

    def _point(self, *index: int) -> Point:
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
