"""Make the right kind of grid from whatever holds latitudes and longitudes."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.base import SAME_PLACE, Grid, Stencil, as_floats
from pyoi.data.grids.curvilinear import CurvilinearGrid
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid, even_rows
from pyoi.data.grids.placeholders import unplaced, with_stand_ins
from pyoi.data.grids.plane import axis_attrs, plane_grid
from pyoi.data.grids.points import PointGrid

__all__ = ["Grid", "Stencil", "grid_of", "regular_grid"]

MOST_POINTS = 200_000_000


def check_memory(size: float, what: str, cure: str) -> None:
    """Refuse, before any is taken, arrays of `size` bytes that the machine could not work on."""
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    if size > limit:
        raise InputError(
            f"{what} would take {size / 1e9:,.1f} GB, and the limit is half of this machine's "
            f"memory, {limit / 1e9:,.1f} GB; {cure}"
        )


def is_mapping(coord: xr.DataArray | xr.Variable) -> bool:
    return "grid_mapping_name" in coord.attrs or "crs_wkt" in coord.attrs


def check_points(obj: xr.Dataset | xr.DataArray, lat_name: str, lon_name: str) -> None:
    sizes = {**obj[lat_name].sizes, **obj[lon_name].sizes}
    if (count := math.prod(sorted(sizes.values())[-2:])) > MOST_POINTS:
        raise InputError(
            f"the grid has {count:,} points, and the limit is {MOST_POINTS:,}; cut out a region"
        )


def grid_of(obj: Any) -> Grid:
    """The grid of a Dataset or DataArray; a DataFrame or a dict of 1-D arrays lists points."""
    if isinstance(obj, Grid):
        return obj
    if isinstance(obj, xr.Dataset):
        obj = cf.with_coordinates(obj)
    elif isinstance(obj, pd.DataFrame | Mapping):
        obj = _from_table(obj)
    elif not isinstance(obj, xr.DataArray):
        raise InputError(
            f"grid: found a {type(obj).__name__}; "
            "give a Dataset, DataArray, DataFrame or dict with lat and lon"
        )
    names = cf.horizontal(obj)
    if names is None:
        raise InputError(
            f"grid: no latitude and longitude among the coordinates ({cf.listed(obj.coords)}); "
            "name them lat and lon, each along a dimension"
        )
    if cf.PLANE_AXIS in obj[names[0]].attrs:
        check_points(obj, *names)
        own = {str(n): c.variable for n, c in obj.coords.items() if c.dims or is_mapping(c)}
        return plane_grid(obj[names[0]], obj[names[1]], own)
    return _from_coordinates(obj, *names)


def regular_grid(
    degrees: float, lat: ArrayLike | None = None, lon: ArrayLike | None = None
) -> Grid:
    """A global grid, or one that covers the given places with a margin if they are regional.

    A spacing that does not divide 180° is reduced to the next one that does.
    """
    if not 0 < degrees <= 90:
        raise InputError(f"grid: a spacing of {degrees} degrees; give one above 0 and up to 90")
    n = int(np.ceil(180 / degrees - 1e-9))
    rows, columns = range(n + 1), range(2 * n)
    if lat is not None and lon is not None:
        lat, lon = np.broadcast_arrays(as_floats(lat), as_floats(lon))
        valid = (np.abs(lat) <= 90) & np.isfinite(lon)
        if valid.any():
            rows, columns = _cover(lat[valid], lon[valid], n)
    if len(rows) * len(columns) > MOST_POINTS:
        raise InputError(
            f"grid: a spacing of {degrees} degrees makes {len(rows) * len(columns):,} points, "
            f"and the limit is {MOST_POINTS:,}; give a wider spacing"
        )
    coords = {
        "lat": ("lat", (np.array(rows) * 180 - 90 * n) / n, cf.LATITUDE),
        "lon": ("lon", np.array(columns) * 180 / n, cf.LONGITUDE),
    }
    return grid_of(xr.Dataset(coords=coords))


def axes_in_km(km: float, y: Floats, x: Floats, margin: bool = True) -> xr.Dataset:
    """The axes of a plane that covers some places, at whole multiples of the spacing."""
    known = np.isfinite(y + x)
    y, x = (own[known] if known.any() else np.zeros(1) for own in (y, x))
    beyond = max(2 * km, 0.05 * max(np.ptp(y), np.ptp(x))) * margin
    outward = 1 if margin else -1
    first, last = (
        np.array([sign * np.ceil(sign * (end(own) + side * beyond) / km) for own in (y, x)])
        for end, side, sign in ((np.min, -1, -outward), (np.max, 1, outward))
    )
    if not 0 < (count := np.prod(np.maximum(last - first + 1, 0))) <= MOST_POINTS:
        raise InputError(
            f"grid: a spacing of {km:g} km makes {count:,.0f} points, and the limit is "
            f"{MOST_POINTS:,}; give another spacing"
        )
    coords = {
        letter: (letter, km * np.arange(low, high + 1), _plane_attrs(letter))
        for letter, low, high in zip("yx", first, last, strict=True)
    }
    return xr.Dataset(coords=coords)


def _plane_attrs(letter: str) -> dict[str, str]:
    return axis_attrs(letter) | {cf.PLANE_AXIS: letter}


def _cover(lat: Floats, lon: Floats, n: int) -> tuple[range, range]:
    """The rows and columns that cover the places, on a global grid of n steps pole to pole."""
    step, east = 180 / n, np.unique(lon % 360)
    gaps = np.diff(east, prepend=east[-1] - 360)
    west, width = (east[gaps.argmax()] + 180) % 360 - 180, 360 - gaps.max()
    if width > 240 and np.ptp(lat) > 90:
        return range(n + 1), range(2 * n)
    margin = max(2 * step, 0.05 * max(width, np.ptp(lat)))

    def steps(low: float, high: float) -> range:
        return range(int(np.floor((low - margin) / step)), int(np.ceil((high + margin) / step)) + 1)

    rows, columns = steps(lat.min() + 90, lat.max() + 90), steps(west, west + width)
    rows = range(max(rows.start, 0), min(rows.stop, n + 1))
    return rows, range(2 * n) if width > 240 or len(columns) >= 2 * n else columns


def _from_table(table: Any) -> xr.Dataset:
    keys = {str(key).lower(): key for key in table}
    found = [keys.get(a, keys.get(b)) for a, b in [("lat", "latitude"), ("lon", "longitude")]]
    if plane := None in found and {"x", "y"} <= keys.keys():
        found = [keys["y"], keys["x"]]
    if None in found:
        raise InputError(f"grid: the columns are {cf.listed(table)}; give lat and lon, or x and y")
    try:
        lat, lon = np.broadcast_arrays(*(np.atleast_1d(as_floats(table[key])) for key in found))
    except (TypeError, ValueError) as error:
        raise InputError(
            "grid: lat and lon are not numbers of one shape; give a pair for each point, "
            "or a Dataset for rows by columns"
        ) from error
    if lat.ndim > 2:
        raise InputError(f"grid: lat and lon have {lat.ndim} dimensions; give one or two")
    if plane:
        dims: tuple[str, ...] = ("point",) if lat.ndim == 1 else ("row", "column")
        axes = {"y": lat.copy(), "x": lon.copy()}
        return xr.Dataset(coords={n: (dims, own, _plane_attrs(n)) for n, own in axes.items()})
    dims = ("point",) if lat.ndim == 1 else ("y", "x")
    coords = {"lat": (dims, lat.copy(), cf.LATITUDE), "lon": (dims, lon.copy(), cf.LONGITUDE)}
    return xr.Dataset(coords=coords)


def _from_coordinates(obj: xr.Dataset | xr.DataArray, lat_name: str, lon_name: str) -> Grid:
    check_points(obj, lat_name, lon_name)
    north, east = _degrees(obj[lat_name]), _degrees(obj[lon_name])
    absent = None
    if north.ndim == 2 and north.dims == east.dims and min(north.shape) > 1:
        found = unplaced(north.values, east.values)
        if found.any() and not found.all():
            absent = found
            north.values, east.values = with_stand_ins(north.values, east.values, absent)
    _check_degrees(lat_name, north.values, 90 + SAME_PLACE)
    _check_degrees(lon_name, east.values, 720)
    sizes = {**north.sizes, **east.sizes}
    if len(sizes) > 2:
        raise InputError(
            f"grid: {lat_name} and {lon_name} vary along {cf.listed(sizes)}; "
            "select until two dimensions are left"
        )
    dims = tuple(map(str, sizes))
    lat, lon = (
        np.broadcast_to(v.set_dims(sizes).values, tuple(sizes.values())) for v in (north, east)
    )
    coords = {
        str(name): coord.variable
        for name, coord in obj.coords.items()
        if set(coord.dims) <= set(dims) and (coord.dims or is_mapping(coord))
    }
    coords |= {
        name: obj[name].variable.squeeze(set(obj[name].dims) - set(dims))
        for name in (lat_name, lon_name)
    }
    if len(dims) == 1:
        rows = even_rows(lat, lon)
        return (
            ReducedGrid(dims, lat, lon, coords, rows) if rows else PointGrid(dims, lat, lon, coords)
        )
    if absent is not None:
        return CurvilinearGrid(dims, lat, lon, coords, absent)
    if _in_rows(lat, lon):
        _refuse_rotated(obj, lat_name)
        return LatLonGrid(dims, lat, lon, coords)
    if _in_rows(lat.T, lon.T):
        return LatLonGrid(dims[::-1], lat.T, lon.T, coords)
    if north.ndim == east.ndim == 1:
        raise InputError(f"grid: {lat_name} repeats a latitude; drop the repeated rows")
    return (CurvilinearGrid if min(lat.shape) > 1 else PointGrid)(dims, lat, lon, coords)


def _refuse_rotated(obj: xr.Dataset | xr.DataArray, lat_name: str) -> None:
    """Some files call the axes of a rotated grid lat and lon, though they are not the earth's."""
    for name, coord in obj.coords.items():
        rotated = cf.text(coord, "grid_mapping_name") == "rotated_latitude_longitude"
        if rotated and obj[lat_name].ndim == 1:
            raise InputError(
                f"grid: {name} says that {lat_name} is on a rotated grid; "
                "add the true latitude and longitude as two-dimensional coordinates"
            )


def _in_rows(lat: Floats, lon: Floats) -> bool:
    distinct = np.unique(lat[:, 0]).size == len(lat)
    return bool(distinct and (lat == lat[:, :1]).all() and (lon == lon[:1]).all())


def _degrees(coord: xr.DataArray) -> xr.Variable:
    if coord.dtype.kind not in "fiu" or not coord.size:
        raise InputError(f"grid: {coord.name} holds no numbers; give positions in degrees")
    variable = coord.variable.to_base_variable()
    while variable.ndim > 2 and 1 in variable.shape:
        variable = variable.squeeze(variable.dims[variable.shape.index(1)])
    values = np.array(variable.values, dtype=np.float64)
    if cf.text(coord, "units").startswith("rad"):
        values = np.degrees(values)
    return xr.Variable(variable.dims, values)


def _check_degrees(name: str, values: Floats, limit: float) -> None:
    bad = values[~(np.abs(values) <= limit)]
    if bad.size:
        raise InputError(
            f"grid: {name} holds {bad[0]:g}; give degrees from -{limit:.0f} to {limit:.0f}"
        )
