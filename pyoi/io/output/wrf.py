"""Write a WRF file again with some new values, in the form in which WRF reads it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from pyoi.base import InputError
from pyoi.data.layouts.wrf import TIME
from pyoi.io.atomic import replacing


def write_like(
    original: Path, index: int, new: Mapping[str, xr.Variable], path: str | os.PathLike[str]
) -> None:
    """One time of `original`, with its format, dimensions, types and attributes."""
    with replacing(Path(path)) as temporary, netCDF4.Dataset(original) as source:
        try:
            with netCDF4.Dataset(temporary, "w", format=source.data_model) as target:
                _define(source, target)
                for name, variable in source.variables.items():
                    variable.set_auto_chartostring(False)
                    variable.set_auto_maskandscale(False)
                    target[name].set_auto_maskandscale(name in new)
                    one = [
                        slice(index, index + 1) if d == TIME else slice(None)
                        for d in variable.dimensions
                    ]
                    target[name][...] = new[name].values if name in new else variable[tuple(one)]
        except RuntimeError as error:  # how the NetCDF library reports a full disk
            raise InputError(f"{path}: cannot write it ({error}); check the free space") from error


def _define(source: Any, target: Any) -> None:
    target.setncatts(vars(source))
    for name, dim in source.dimensions.items():
        target.createDimension(name, None if dim.isunlimited() else 1 if name == TIME else len(dim))
    for name, variable in source.variables.items():
        attrs, filters = dict(vars(variable)), variable.filters() or {}
        packing = {key: filters[key] for key in ("zlib", "complevel", "shuffle") if key in filters}
        fill = attrs.pop("_FillValue", None)
        copy = target.createVariable(
            name, variable.dtype, variable.dimensions, fill_value=fill, **packing
        )
        copy.setncatts(attrs)
