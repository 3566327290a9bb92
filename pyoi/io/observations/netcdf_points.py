"""Observations from NetCDF: points, or CF's time series, profiles and trajectories."""

import math
import warnings
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from pyoi.base import InputError
from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import DESCRIBING, TEXT, Column, Options, parse_header
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import table_from_file
from pyoi.io.observations.compression import Source

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_ROLES = ("timeseries_id", "trajectory_id", "profile_id")
_BY_UNIT = {
    "degrees_north": "lat",
    "degree_north": "lat",
    "degrees_east": "lon",
    "degree_east": "lon",
}


def read_points(source: Source, options: Options) -> pd.DataFrame:
    dataset = _loaded(source)
    variables = _unpacked(source, dataset)
    options = replace(
        options,
        stated_names=_meanings(variables),
        stated_units={name: str(v.attrs.get("units", "")) for name, v in variables.items()},
    )
    columns = parse_header(variables, options)
    sizes = _sample_sizes(source, variables, columns, "featureType" in dataset.attrs)
    kept = {name: v for name, v in variables.items() if set(v.dims) <= set(sizes)}
    source.require_room(len(kept) * math.prod(sizes.values()))
    frame = pd.DataFrame({name: v.set_dims(sizes).values.ravel() for name, v in kept.items()})
    origin = Origin(source.name, lambda position: f"point {position}")
    raw = RawTable(frame, origin, options, from_file=True)
    if others := [repr(name) for name in variables if name not in kept]:
        raw.notes.append(f"variables on other dimensions, not read: {', '.join(others)}")
    return table_from_file(raw)


def _loaded(source: Source) -> xr.Dataset:
    try:
        with netCDF4.Dataset("observations", memory=source.content) as file:
            source.require_room(sum(math.prod(v.shape) for v in file.variables.values()))
            if file.groups and not file.variables:
                raise source.error("its variables are in groups; save them at the top level")
            with warnings.catch_warnings(action="ignore", category=xr.SerializationWarning):
                store = xr.backends.NetCDF4DataStore(file)
                return xr.open_dataset(store, decode_timedelta=False).load()
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        raise source.damaged("NetCDF file", error) from None


def _unpacked(source: Source, dataset: xr.Dataset) -> dict[str, xr.Variable]:
    """The variables, with those of a ragged array's stations repeated for each sample (CF 9.3)."""
    variables = {str(name): variable for name, variable in dataset.variables.items()}
    for _ in range(2):  # stations may have profiles, which have levels
        for name, link in list(variables.items()):
            if link.ndim != 1 or not {"sample_dimension", "instance_dimension"} & set(link.attrs):
                continue
            link = variables.pop(name)
            numbers = np.nan_to_num(link.values, nan=-1).astype(np.intp)
            if inner := link.attrs.get("sample_dimension"):
                outer, numbers = link.dims[0], numbers.clip(0)
                fits = numbers.sum() == dataset.sizes.get(inner)
                numbers = np.repeat(np.arange(len(numbers)), numbers) if fits else numbers
            else:
                inner, outer = link.dims[0], link.attrs["instance_dimension"]
                fits = ((numbers >= 0) & (numbers < dataset.sizes.get(outer, 0))).all()
            if not fits:
                raise source.damaged("NetCDF file", f"{name!r} does not fit its dimensions")
            rows = {outer: xr.Variable(inner, numbers)}
            variables = {n: v.isel(rows, missing_dims="ignore") for n, v in variables.items()}
    return variables


def _meanings(variables: dict[str, xr.Variable]) -> dict[str, str]:
    """What the attributes say that each variable is, where pyoi knows that."""
    meanings = {}
    for name, variable in variables.items():
        stated = _BY_UNIT.get(str(variable.attrs.get("units")), "")
        stated = str(variable.attrs.get("standard_name", stated))
        own, meant = parse_header([name, stated], Options())
        if stated == "height":  # to CF, above the ground
            meanings[name] = "height_above_ground"
        elif stated == "air_pressure" and own.known and own.name.endswith("_pressure"):
            continue
        elif meant.known and not (own.known and own.name.startswith(meant.name)):
            meanings[name] = stated if own.part == "value" else f"{stated}_{own.part}"
    for role in _ROLES:
        if named := [name for name, v in variables.items() if v.attrs.get("cf_role") == role]:
            return meanings | {named[0]: "station"}
    return meanings


def _sample_sizes(
    source: Source, variables: dict[str, xr.Variable], columns: list[Column], declared: bool
) -> dict[str, int]:
    """The dimensions of the observed values."""
    lat, lon = ([variables[c.header] for c in columns if c.name == n] for n in ("lat", "lon"))
    if not lat or not lon:
        raise source.error(
            "no variable is latitude or longitude; name them with the columns option"
        )
    labelled = declared or any(c.name in TEXT for c in columns)
    if lat[0].dims != lon[0].dims or (lat[0].ndim > 1 and not labelled):
        raise source.error("the file holds a grid, not points; give it as the background")
    placed = [c for c in columns if set(lat[0].dims) <= set(variables[c.header].dims)]
    measured = [c for c in placed if c.known and c.name not in DESCRIBING] or placed
    widest = max((variables[c.header] for c in measured), key=lambda variable: variable.ndim)
    return {str(name): size for name, size in widest.sizes.items()}
