"""Unpack a dataset and decode its times, each variable for itself."""

import re
import warnings

import xarray as xr

from pyoi.data.cf.times import decoded_time

_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "coordinates"}
_TIME_UNITS = re.compile(r"\s*\w+\s+since\s|day as %Y%m%d", re.IGNORECASE)
_TIME_NAMES = ("time", "valid_time", "date", "datetime")


def decoded(ds: xr.Dataset, stored: bool = False) -> xr.Dataset:
    """What is decoded already is left alone. `stored` says that nothing is."""
    if stored or any(_PACKING & set(variable.attrs) for variable in ds.variables.values()):
        with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
            ds = xr.decode_cf(_copy(ds), decode_times=False, decode_timedelta=False)
    dates = {}
    for name, variable in _coded_times(ds).items():
        if (found := decoded_time(variable)) is not None:
            dates[name] = found
    if not dates:
        return ds
    coords = {name: dates.pop(name) for name in ds.coords if name in dates}
    return ds.assign_coords(coords).assign(dates)


def _copy(ds: xr.Dataset) -> xr.Dataset:
    """xarray refuses to decode a variable that has a key both as attribute and as encoding."""
    ds = ds.copy()
    for variable in ds.variables.values():
        twice = _PACKING & set(variable.attrs)
        variable.encoding = {k: v for k, v in variable.encoding.items() if k not in twice}
    return ds


def _coded_times(ds: xr.Dataset) -> dict[str, xr.Variable]:
    found = {}
    for name, variable in ds.variables.items():
        units, kind = str(variable.attrs.get("units", "")), variable.dtype.kind
        named = str(name).lower() in _TIME_NAMES or variable.attrs.get("standard_name") == "time"
        coded = _TIME_UNITS.match(units) if kind in "fiu" else named and kind in "SUO"
        if not coded or variable.ndim > (2 if name in ds.coords else 1):  # not a field of dates
            continue
        found[str(name)] = variable
        bounds = ds.variables.get(variable.attrs.get("bounds"))
        if bounds is not None and bounds.dtype.kind in "fiu":
            shared = {k: variable.attrs[k] for k in ("units", "calendar") if k in variable.attrs}
            found[variable.attrs["bounds"]] = xr.Variable(
                bounds.dims, bounds.values, shared | bounds.attrs
            )
    return found
