"""Grids on a plane."""

from functools import cached_property

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from pyoi.base import Floats, InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.axes import Axis, bilinear
from pyoi.data.grids.base import SAME_PLACE, Grid, Weights
from pyoi.data.units import conversion

_LARGEST_KM = 20_000


class PlaneGrid(Grid):
    """Rows of y by columns of x. Bilinear."""

    plane = True

    @cached_property
    def _axes(self) -> list[Axis]:
        found = (np.unique(line, return_index=True) for line in (self.lat[:, 0], self.lon[0]))
        return [Axis(nodes, order, nodes[0], nodes[-1]) for nodes, order in found]

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        return bilinear(self._axes[0].bracket(lat), self._axes[1].bracket(lon), self.shape[1])

    def _clamped(self, lat: Floats, lon: Floats) -> Weights:
        index, weight, inside = self._weights(lat, lon)
        return index, weight, np.ones_like(inside)


class PlanePoints(Grid):
    """A list of places, which has values only at those."""

    plane = True

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        tree = KDTree(np.column_stack([self.lat.ravel(), self.lon.ravel()]))
        distance, index = tree.query(np.column_stack([lat, lon]))
        return index[:, None], np.ones((len(index), 1)), distance <= SAME_PLACE

    def _clamped(self, lat: Floats, lon: Floats) -> Weights:
        index, weight, inside = self._weights(lat, lon)
        return index, weight, np.ones_like(inside)


def plane_grid(y: xr.DataArray, x: xr.DataArray, coords: dict[str, xr.Variable]) -> Grid:
    sizes = {**y.sizes, **x.sizes}
    north, east = (
        np.broadcast_to(_kilometres(axis).set_dims(sizes).values, tuple(sizes.values()))
        for axis in (y, x)
    )
    dims = tuple(map(str, sizes))
    coords = {name: own for name, own in coords.items() if set(own.dims) <= set(dims)}
    return (PlanePoints if y.dims == x.dims else PlaneGrid)(dims, north, east, coords)


def axis_attrs(letter: str) -> dict[str, str]:
    return {"standard_name": f"projection_{letter}_coordinate", "units": "km"}


def _kilometres(axis: xr.DataArray) -> xr.Variable:
    values = np.asarray(axis.values, np.float64)
    if not np.isfinite(values).all():
        raise InputError(f"grid: {axis.name} has missing values; give every point a position")
    if cf.text(axis, "units"):
        with within(f"grid: {axis.name}"):
            values = values * conversion(str(axis.attrs["units"]), "km")[0]
    elif np.abs(values).max(initial=0) > _LARGEST_KM:
        raise InputError(
            f"grid: {axis.name} has no units, and is too large for km; set its units attribute"
        )
    return xr.Variable(axis.dims, values)
