"""Grids that have only x and y: taken as a plane, or placed on the earth by a CRS."""

from typing import Any

import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.layouts import grid_mapping


def is_plane(obj: xr.Dataset | xr.DataArray) -> bool:
    return any(cf.PLANE_AXIS in coord.attrs for coord in obj.coords.variables.values())


def unless_placed(ds: xr.Dataset) -> xr.Dataset:
    """As a plane, if it has x and y and nothing that says where on the earth those are."""
    if not grid_mapping.has_axes(ds):
        return ds
    placed = any(map(cf.horizontal, ds.data_vars.values() or [ds]))
    return ds if placed else as_plane(ds, "")


def as_plane(ds: xr.Dataset, what: str) -> xr.Dataset:
    """With x and y as its positions, whatever others it has."""
    if is_plane(ds):
        return ds
    if not grid_mapping.has_axes(ds):
        raise InputError(
            f"the observations have only x and y, and {what} has no such axes; say where they "
            "are on the earth with --crs (crs in read_observations)"
        )
    ds = ds.copy()
    for letter in "xy":
        ds.variables[grid_mapping.axis_of(ds, letter)].attrs[cf.PLANE_AXIS] = letter
    return ds


def on_earth(ds: xr.Dataset, crs: str, what: str) -> xr.Dataset:
    """With latitudes and longitudes, for which a plane needs a `crs`."""
    if not is_plane(ds):
        return ds
    ds = ds.copy()
    for variable in ds.coords.variables.values():
        variable.attrs.pop(cf.PLANE_AXIS, None)
    if any(map(cf.horizontal, ds.data_vars.values() or [ds])):
        return ds
    if not crs:
        raise InputError(
            f"{what} has x and y, but no latitude and longitude and no grid mapping; say what "
            "they mean with --crs (crs in read_observations)"
        )
    return grid_mapping.with_positions(ds.assign_coords(crs=((), 0, _as_attributes(crs))))


def like_the_observations(ds: xr.Dataset, plane: bool, crs: str, what: str) -> xr.Dataset:
    return as_plane(ds, what) if plane else on_earth(ds, crs, what)


def _as_attributes(crs: str) -> dict[str, Any]:
    import pyproj

    return pyproj.CRS(crs).to_cf()
