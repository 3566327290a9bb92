"""Tell a NetCDF file of observations from one of fields on a grid."""

from contextlib import ExitStack

import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.factory import grid_of
from pyoi.data.grids.points import PointGrid
from pyoi.data.layouts import grid_mapping, wrf
from pyoi.io.fields import netcdf
from pyoi.io.fields.read import Name, unpacked

_SAMPLINGS = ("point", "timeseries", "trajectory", "profile", "station")  # CF's chapter 9


def holds_points(name: Name) -> bool:
    """A file that cannot be opened as fields is left to the reader of observations."""
    with ExitStack() as stack:
        _, file = next(unpacked(name, stack))
        try:
            return _are_points(stack.enter_context(netcdf.open_netcdf(file)))
        except InputError:
            return True


def _are_points(ds: xr.Dataset) -> bool:
    if "pyoi_settings" in ds.attrs or wrf.is_wrf(ds):
        return False
    if str(ds.attrs.get("featureType", "")).strip().lower().startswith(_SAMPLINGS):
        return True
    ds = cf.with_coordinates(ds)
    placed = [array for array in ds.data_vars.values() if cf.horizontal(array)]
    if not placed and (grid_mapping.has_axes(ds) or not cf.horizontal(ds)):
        return not grid_mapping.has_axes(ds)
    return all(map(_is_list, placed)) if placed else _is_list(ds)


def _is_list(array: xr.DataArray | xr.Dataset) -> bool:
    sizes = {d: n for name in cf.horizontal(array) or () for d, n in array[name].sizes.items()}
    if sum(n > 1 for n in sizes.values()) != 1:
        return max(sizes.values()) <= 1  # a mooring has one latitude and one longitude
    try:
        return isinstance(grid_of(array), PointGrid)
    except InputError:  # some reports lack a position
        return True
