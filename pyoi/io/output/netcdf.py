"""Write an analysis as CF NetCDF."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.constants import VERSION
from pyoi.data.cf import coordinates as cf
from pyoi.io.atomic import replacing
from pyoi.io.fields.netcdf import FORMAT_VERSION

# Spellings that UDUNITS, and so CF, refuses or takes for something else
_UDUNITS = {"gpm": "m", "gpdam": "dam", "mb": "hPa", "(0 - 1)": "1", "deg c": "degC", "deg k": "K"}


def as_written(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with the attributes and encodings of CF-1.8."""
    output = dataset.copy()
    output.encoding = {}
    output.attrs = _storable({"history": f"written by pyoi {VERSION}"} | output.attrs)
    output.attrs |= {"Conventions": "CF-1.8", "pyoi_format_version": np.int32(FORMAT_VERSION)}
    for name, variable in output.variables.items():
        _prepare(variable, name in output.coords, set(output.variables))
    _label_coordinates(output)
    return output


def write_analysis(dataset: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write CF-1.8 NetCDF, whole or not at all. The dataset is left unchanged."""
    output = as_written(dataset)
    with replacing(Path(path)) as temporary:
        try:
            output.to_netcdf(temporary, engine="netcdf4")
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise InputError(f"{path}: cannot write it ({error}); check the free space") from error


def _prepare(variable: xr.Variable, is_coordinate: bool, present: set[Any]) -> None:
    """Forget how the input was stored: its packing may not hold the new values."""
    old, encoding = variable.encoding, dict[str, Any]()
    for link in ("grid_mapping", "bounds"):
        target = variable.attrs.pop(link, old.get(link))
        if target in present:
            encoding[link] = target
    if is_coordinate:
        encoding["_FillValue"] = None
        for key in ("_FillValue", "missing_value"):
            variable.attrs.pop(key, None)
    # CF-1.8 has no 64-bit integers, which are xarray's choice for times.
    if variable.dtype.kind in "Mm" or "calendar" in old:
        encoding |= {key: old[key] for key in ("units", "calendar") if key in old}
        encoding["dtype"] = "float64"
    elif variable.dtype == np.int64 and (np.abs(variable.values) < 2**31).all():
        encoding["dtype"] = "int32"
    if variable.attrs.get("standard_name") == "unknown":  # cfgrib's way to say that there is none
        del variable.attrs["standard_name"]
    if units := _UDUNITS.get(str(variable.attrs.get("units")).lower()):
        variable.attrs["units"] = units
    if encoding.get("calendar") == "gregorian":
        encoding["calendar"] = "standard"
    variable.attrs, variable.encoding = _storable(variable.attrs), encoding


def _storable(attrs: dict[Any, Any]) -> dict[Any, Any]:
    """NetCDF holds only text and vectors of numbers, so any other attribute becomes text."""

    def fits(value: Any) -> bool:
        try:
            array = np.asarray(value)
        except ValueError:  # a ragged list
            return False
        return array.ndim <= 1 and array.dtype.kind in "fiuSU"

    return {key: value if fits(value) else str(value) for key, value in attrs.items()}


def _label_coordinates(dataset: xr.Dataset) -> None:
    """Give CF attributes to the coordinates that pyoi knew only by their names."""
    for array in dataset.data_vars.values():
        if names := cf.horizontal(array):
            level = cf.vertical(array, [str(dim) for name in names for dim in array[name].dims])
            labels = {names[0]: cf.LATITUDE, names[1]: cf.LONGITUDE}
            labels = {} if cf.PLANE_AXIS in array[names[0]].attrs else labels
            for name, attrs in (labels | ({level: cf.PRESSURE} if level else {})).items():
                variable = dataset.variables[name]
                variable.attrs = attrs | variable.attrs
                if name != level and cf.text(array[name], "units").startswith("deg"):
                    variable.attrs["units"] = attrs["units"]
    bounds = {variable.encoding.get("bounds") for variable in dataset.variables.values()}
    for key, coord in dataset.coords.items():
        if key in bounds or "standard_name" in coord.attrs:
            continue
        if role := cf.time_role(dataset, str(key)):
            dataset.variables[key].attrs["standard_name"] = role
        elif "grid_mapping_name" not in coord.attrs:
            dataset.variables[key].attrs.setdefault("long_name", str(key).replace("_", " "))
