"""Argo's NetCDF files, flattened to a row for each level of each profile."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.io.observations import argo
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import Array, decoded

_UNREAD = re.compile(r"(?i)(HISTORY|SCIENTIFIC|PROFILE)_.*|PARAMETER")


def read_profiles(source: Source, file: Any, options: Options) -> pd.DataFrame:
    if "N_MEASUREMENT" in file.dimensions:
        raise source.error("it is an Argo trajectory file; give the float's profiles, *_prof.nc")
    wanted = {name: v for name, v in file.variables.items() if not _UNREAD.fullmatch(name)}
    # The flags judge the values. The limits would blank a pressure of -0.1 dbar, which is good.
    arrays = decoded(source, wanted, limits=False)
    arrays |= _modes(arrays)
    sizes = next(a for n, a in arrays.items() if n.upper() in ("PRES", "PRES_ADJUSTED")).sizes
    if "N_PROF" in sizes and len(sizes) == 2:
        arrays[argo.PROFILE] = Array(("N_PROF",), np.arange(sizes["N_PROF"]))
    arrays = {name: a for name, a in arrays.items() if set(a.dims) <= set(sizes)}
    source.require_room(len(arrays) * math.prod(sizes.values()))
    frame = pd.DataFrame({name: _flat(array, sizes) for name, array in arrays.items()})
    units = {name: array.text("units") for name, array in arrays.items()}
    return argo.table_of(frame, Origin(source.name, lambda row: f"point {row}"), options, units)


def _flat(array: Array, sizes: dict[str, int]) -> Any:
    if array.numeric:
        return array.spread(sizes).ravel()
    codes, words = pd.factorize(array.values.ravel())
    spread = Array(array.dims, codes.reshape(array.values.shape)).spread(sizes)
    return pd.Categorical.from_codes(spread.ravel(), pd.Index(words))


def _modes(arrays: dict[str, Array]) -> dict[str, Array]:
    """In biogeochemical files, each parameter of each profile has a mode of its own."""
    names, modes = arrays.get("STATION_PARAMETERS"), arrays.get("PARAMETER_DATA_MODE")
    if not names or not modes or names.dims != modes.dims or "N_PARAM" not in names.dims:
        return {}
    axis, dims = names.dims.index("N_PARAM"), tuple(d for d in names.dims if d != "N_PARAM")
    return {
        f"{name}_DATA_MODE": Array(
            dims, np.array(np.where(names.values == name, modes.values, "").max(axis), object)
        )
        for name in set(names.values.ravel()) - {""}
    }
