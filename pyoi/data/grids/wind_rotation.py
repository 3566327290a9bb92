"""Turn winds that blow along a projected or rotated grid's axes to east and north."""

import re
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.grids.base import unit_vectors
from pyoi.data.grids.curvilinear import CurvilinearGrid
from pyoi.data.grids.factory import grid_of
from pyoi.data.units import conversion

_AXES = (
    r"projection_x_coordinate|grid_longitude|x(_?\d)?|rlon|west_east",
    r"projection_y_coordinate|grid_latitude|y(_?\d)?|rlat|south_north",
)
_PARTNERS = {"u": "v", "U": "V", "x": "y", "X": "Y", "eastward": "northward"}
_MARKS = ("uvRelativeToGrid", "MemoryOrder", "description", "comment")


def earth_relative(ds: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """The dataset with its pairs of winds turned, and a note on them.

    A wind stays as it is, and marked, if its partner is absent or on other points, or if nothing
    says which way the grid's axes run.
    """
    angles: dict[object, xr.Variable | None] = {}
    turned: dict[str, xr.Variable] = {}
    for u, v in _pairs(ds):
        if (position := cf.horizontal(u)) not in angles:
            angles[position] = _direction_of_x(u)
        if (direction := angles[position]) is not None:
            wind = (u.variable + 1j * v.variable) * direction
            for array, part, way in ((u, wind.real, "eastward"), (v, wind.imag, "northward")):
                turned[str(array.name)] = _relabelled(array, part, way)
    note = f"winds turned from the grid's axes to east and north: {cf.listed(turned)}"
    return (ds.assign(turned), [note]) if turned else (ds, [])


def unlabelled_winds(ds: xr.Dataset) -> list[str]:
    """A note, since converters from GRIB may drop the flag that says how winds are resolved."""
    names = [
        name
        for name, array in ds.data_vars.items()
        if any(cf_names.is_named(array, wind) for wind in cf_names.WINDS)
        and not (cf.text(array, "standard_name") or cf_names.grid_relative(array))
        and cf.horizontal(array)
        and isinstance(grid_of(array), CurvilinearGrid)
    ]
    note = (
        f"took {cf.listed(names)} to blow east and north; if they follow the grid's axes, give "
        "them the standard names x_wind and y_wind"
    )
    return [note] if names else []


def _pairs(ds: xr.Dataset) -> Iterator[tuple[xr.DataArray, xr.DataArray]]:
    winds = {str(name): array for name, array in ds.data_vars.items() if _along_grid(array)}
    for name, u in winds.items():
        for old, new in _PARTNERS.items():
            v = winds.get(name.replace(old, new, 1)) if old in name else None
            if v is not None and v.dims == u.dims and cf.text(v, "units") == cf.text(u, "units"):
                yield u, v
                break


def _along_grid(array: xr.DataArray) -> bool:
    if not (cf_names.grid_relative(array) and cf.horizontal(array)):
        return False
    try:
        conversion(str(array.attrs.get("units", "m s-1")), "m s-1")
    except InputError:
        return False
    return True


def _direction_of_x(array: xr.DataArray) -> xr.Variable | None:
    """As east + i north, of length 1. It comes from the positions, and so suits any projection."""
    grid = grid_of(array)
    if not isinstance(grid, CurvilinearGrid):
        return None
    points, lat, lon = unit_vectors(grid.lat, grid.lon), np.radians(grid.lat), np.radians(grid.lon)
    directions = []
    for pattern in _AXES:
        dims = [dim for dim in grid.dims if _is_axis(array, dim, pattern)]
        if len(dims) != 1:
            return None
        axis = grid.dims.index(dims[0])
        step = np.gradient(points, axis=axis, edge_order=2 if grid.shape[axis] > 2 else 1)
        marks = array[dims[0]].values.astype(float)
        directions.append(_east_and_north(step, lat, lon) * np.sign(np.median(np.diff(marks))))
    x, y = directions
    if not ((x.conj() * y).imag > 0).all():  # a mirror image: one axis runs backwards, unmarked
        return None
    mean = x - 1j * y  # the axes of an equal-area map are not quite at right angles
    return xr.Variable(grid.dims, mean / np.abs(mean))


def _is_axis(array: xr.DataArray, dim: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, cf.text(array[dim], "standard_name") or dim.lower()))


def _east_and_north(step: Floats, lat: Floats, lon: Floats) -> np.ndarray:
    x, y, z = np.moveaxis(step, -1, 0)
    east = y * np.cos(lon) - x * np.sin(lon)
    north = z * np.cos(lat) - (x * np.cos(lon) + y * np.sin(lon)) * np.sin(lat)
    return (east + 1j * north) / np.maximum(np.hypot(east, north), 1e-300)


def _relabelled(array: xr.DataArray, values: xr.Variable, way: str) -> xr.Variable:
    attrs = {key: value for key, value in array.attrs.items() if key not in _MARKS}
    if "GRIB_uvRelativeToGrid" in array.attrs:
        attrs["GRIB_uvRelativeToGrid"] = 0
    if cf.text(array, "standard_name").endswith("wind"):
        attrs["standard_name"] = f"{way}_wind"
    if re.search(r"grid|\b[xy]\b", cf.text(array, "long_name")):
        attrs["long_name"] = f"{way} component of {array.name}"
    dtype = np.result_type(array.dtype, np.float32)
    encoding = {key: array.encoding[key] for key in ("grid_mapping",) if key in array.encoding}
    return xr.Variable(
        array.dims, values.transpose(*array.dims).data.astype(dtype), attrs, encoding
    )
