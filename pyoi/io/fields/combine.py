"""Join the datasets of several files, which may be split by field, level, time or member."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import masks, times
from pyoi.data.cf.forecast_selection import axes_of, forecasts

Piece = tuple[str, xr.DataArray]  # the file's name, and a field in it


def combined(parts: list[tuple[str, xr.Dataset]]) -> xr.Dataset:
    """Fields on other levels or grids keep their own axes, under new names. Nothing is padded."""
    parts = [(file, _valid(ds)) for file, ds in parts]
    if len(parts) == 1:
        return parts[0][1]
    if len({time for _, ds in parts for time in _times(ds)}) == 1:
        first = next(ds for _, ds in parts if _times(ds))
        parts = [(file, ds if ds is first else _like(timeless(ds), first)) for file, ds in parts]
    pieces: dict[tuple[str, bool], list[Piece]] = defaultdict(list)
    for file, ds in parts:
        for name, array in ds.data_vars.items():
            if position := cf.horizontal(array):
                level = cf.vertical(array, [str(d) for n in position for d in array[n].dims])
                pieces[str(name), level is not None].append((file, array))
    result = xr.Dataset()
    for (name, aloft), found in pieces.items():
        array = _joined(found)
        if aloft and not array[level := cf.vertical(array, _flat_dims(array))].ndim:
            array = array.expand_dims(level)  # as a scalar it would label every other field too
        name += "_surface" * (not aloft and (name, True) in pieces)
        result = _with(result, name, array)
    return result


def _valid(ds: xr.Dataset) -> xr.Dataset:
    """With NaN for what is invalid by each file's own range and packing."""
    changed = {}
    for name, array in ds.data_vars.items():
        if (valid := masks.without_invalid(array)) is not array and cf.horizontal(array):
            changed[name] = valid.variable
    return ds.assign(changed) if changed else ds


def _flat_dims(array: xr.DataArray) -> list[str]:
    return [str(dim) for name in cf.horizontal(array) or () for dim in array[name].dims]


def _times(ds: xr.Dataset) -> set[Any]:
    table = forecasts(ds)
    return set(map(times.label, table["time"].dropna())) if "time" in table else set()


def timeless(ds: xr.Dataset) -> xr.Dataset:
    """At its first time, and without the coordinates that say which that is."""
    dims = {dim for axes in axes_of(ds) if "time" in axes for dim in axes["time"].dims}
    ds = ds.isel(dict.fromkeys(dims, 0))
    return ds.drop_vars([name for name, coord in ds.coords.items() if _is_time(coord)])


def _is_time(coord: xr.DataArray) -> bool:
    dated = coord.dtype.kind in "Mm" or "calendar" in coord.encoding
    return dated or coord.name == "step" or cf.text(coord, "standard_name") == "forecast_period"


def _like(ds: xr.Dataset, other: xr.Dataset) -> xr.Dataset:
    """With the other's one time, in the other's words."""
    times = {name: coord.variable for name, coord in other.coords.items() if _is_time(coord)}
    dims = {dim: 1 for coord in times.values() for dim in coord.dims}
    return ds.expand_dims(dims).assign_coords(times)


def _joined(pieces: list[Piece]) -> xr.DataArray:
    """One field from the files that each hold some of it."""
    files, arrays = cf.listed([file for file, _ in pieces], 4), [array for _, array in pieces]
    first = arrays[0]
    if len({cf.text(array, "units") for array in arrays}) > 1:
        raise InputError(f"{files}: {first.name} comes in different units; convert them to one")
    if all(first.equals(array) for array in arrays[1:]):
        return first
    for name in cf.horizontal(first) or ():
        if not all(
            name in a.coords and a[name].variable.equals(first[name].variable) for a in arrays
        ):
            raise InputError(f"{files}: {first.name} comes on different grids; give one of them")
    try:
        split = [name for name in first.coords if _varies(arrays, name) and not first[name].ndim]
        split = [name for name in split if name != "valid_time" or not {"time", "step"} & {*split}]
        whole = xr.combine_by_coords(
            [_spread(array, split) for array in arrays],
            coords="minimal",
            data_vars="all",
            compat="equals",
            join="exact",
            combine_attrs="override",
        )
        array = whole[first.name]
        repeats = not all(index.is_unique for index in array.indexes.values())
        if repeats or array.size != sum(piece.size for piece in arrays):
            raise ValueError("the files overlap")
    except (ValueError, KeyError):
        raise InputError(
            f"{files}: they each hold {first.name}, and do not fit together by time, level or "
            "member; choose a time, or give only one of them"
        ) from None
    return array


def _varies(arrays: list[xr.DataArray], name: Any) -> bool:
    return not all(arrays[0][name].variable.equals(array[name].variable) for array in arrays)


def _spread(array: xr.DataArray, names: list[Any]) -> xr.Dataset:
    """With scalar coordinates as dimensions, and the valid time along those that it follows."""
    ds = array.expand_dims(names).to_dataset()
    dims = [name for name in names if name in ("time", "step")]
    if dims and "valid_time" in ds.coords:
        ds = ds.assign_coords(valid_time=ds["valid_time"].expand_dims(dims).variable)
    return ds


def _with(ds: xr.Dataset, name: str, array: xr.DataArray) -> xr.Dataset:
    if (ours := _times(ds)) and (theirs := _times(array.to_dataset())) and ours != theirs:
        raise InputError(
            f"{name} is not at the same times as {cf.listed(ds.data_vars, 4)}; "
            "choose one with time= or --time"
        )
    for number in range(len(ds.variables) + 1):
        renamed = _renamed(array, _clashes(ds, array), number) if number else array
        if not _clashes(ds, renamed):
            break
    return ds.assign_coords({n: c.variable for n, c in renamed.coords.items()}).assign(
        {name: renamed.variable}
    )


def _clashes(ds: xr.Dataset, array: xr.DataArray) -> set[Any]:
    """The array's coordinates and dimensions whose names mean something else in the dataset."""
    names = {dim for dim, size in array.sizes.items() if ds.sizes.get(dim, size) != size}
    for name, coord in array.coords.items():
        if name in ds.variables and not _same(coord, ds[name]):
            names |= {name, *coord.dims}
    if names & set(flat := _flat_dims(array)):
        names |= set(flat)
    return names | {name for name, coord in array.coords.items() if names & set(coord.dims)}


def _same(one: xr.DataArray, other: xr.DataArray) -> bool:
    if (one.dims, one.shape) != (other.dims, other.shape):
        return False
    if one.dtype.kind in "fiu" and other.dtype.kind in "fiu":
        labels = [coord.attrs.get("grid_mapping_name") for coord in (one, other)]
        close = np.allclose(one.values, other.values, rtol=1e-7, atol=0, equal_nan=True)
        return close and labels[0] == labels[1]
    return one.variable.equals(other.variable)


def _renamed(array: xr.DataArray, names: set[Any], number: int) -> xr.DataArray:
    new = {name: f"{name}_{number}" for name in names}
    level = cf.vertical(array, _flat_dims(array))
    array = array.rename(new)
    if level in new:  # it may have been known by its name alone
        array[new[level]].attrs = cf.PRESSURE | array[new[level]].attrs
    if (mapping := array.attrs.get("grid_mapping")) in new:
        array = array.assign_attrs(grid_mapping=new[mapping])
    return array
