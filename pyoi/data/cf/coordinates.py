"""Find a dataset's coordinates: by CF attribute first, then by their usual names."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError, within
from pyoi.data.cf import times
from pyoi.data.cf.times import SAME_TIME as SAME_TIME
from pyoi.data.cf.times import parse_time as parse_time
from pyoi.data.units import conversion

LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
PRESSURE = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}
#: The attribute that marks a coordinate as the "x" or "y" of a plane. They then stand in for
#: longitude and latitude.
PLANE_AXIS = "pyoi_plane"

_HORIZONTAL = {
    "latitude": (r"degrees?[ _]?n(orth)?", r"(nav_|x|grid_|g\d_)?lat(itude)?s?(_\d+)?"),
    "longitude": (r"degrees?[ _]?e(ast)?", r"(nav_|x|grid_|g\d_)?lon(g|gitude)?s?(_\d+)?"),
}
_PRESSURE_NAMES = r"p|pres|plev(el)?s?\d*|pressure(_levels?)?|isobaric\w*"
_LEVEL_NAMES = r"lev(el)?s?\d*"
_RUN_NAMES = r"reftime\d*|(forecast_)?ref(erence)?_time|init(ial)?_time\d*"
_STEP_NAMES = r"step|lead(_?time)?|forecast_(period|hour)|prediction_timedelta"
_TIME_NAMES = r"(valid_|ocean_)?time(_counter|\d*)"
_TIME_ROLES = ("time", "forecast_reference_time", "forecast_period")
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "h": 3600, "hr": 3600, "day": 86400}
_BACKWARDS = {
    r"degrees?[ _]?w(est)?": "degrees_east",
    r"degrees?([ _]s|[ _]?south)": "degrees_north",
}


def text(array: xr.DataArray | xr.Variable, attribute: str) -> str:
    """An attribute in lower case, or "" if there is none."""
    value = str(array.attrs.get(attribute, "")).strip().lower()
    return "" if value == "unknown" else value  # cfgrib's way to say that there is none


def listed(items: Iterable[Any], most: int = 12) -> str:
    """Items for a one-line message, with the middle of a long list left out."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 2], "...", words[-1]]
    return ", ".join(words) or "none"


def with_coordinates(ds: xr.Dataset) -> xr.Dataset:
    """Mark as coordinates the positions, times and map projections that were stored as data."""
    ds = _east_and_north(ds)
    names = {"valid_time", *_times_among_data(ds)}
    names |= {str(v.attrs.get("grid_mapping")) for v in ds.data_vars.values()}
    for axis in _HORIZONTAL:
        if not _matches(ds.coords, axis):
            names.update(_matches(ds.data_vars, axis))
    return ds.set_coords([name for name in ds.data_vars if name in names])


def _east_and_north(ds: xr.Dataset) -> xr.Dataset:
    for name, variable in ds.variables.items():
        for pattern, units in _BACKWARDS.items():
            if re.fullmatch(pattern, text(variable, "units")):
                kept = {k: v for k, v in variable.attrs.items() if k.endswith(("_name", "axis"))}
                turned = {name: (variable.dims, 0.0 - variable.values, kept | {"units": units})}
                ds = ds.assign_coords(turned) if name in ds.coords else ds.assign(turned)
    return ds


def _times_among_data(ds: xr.Dataset) -> list[Any]:
    """Those that say when the fields are valid, where no coordinate does."""
    if any(times.is_dated(c) and not _is_run(c) for c in ds.coords.values()):
        return []
    small = {name: array for name, array in ds.data_vars.items() if array.ndim <= 1}
    marked = [
        name
        for name, array in small.items()
        if text(array, "standard_name") in _TIME_ROLES
        or re.fullmatch(f"{_TIME_NAMES}|{_RUN_NAMES}", str(name).lower())
    ]
    dated = [name for name, array in small.items() if times.is_dated(array)]
    if set(marked) & set(dated):
        return marked
    return marked + ([name for name in dated if small[name].ndim] or dated)[:1]


def position(obj: xr.Dataset | xr.DataArray, axis: str) -> str | None:
    """The name of the coordinate that holds "latitude" or "longitude"."""
    names = _matches(obj.coords, axis)
    if len(names) > 1:
        raise InputError(f"grid: {listed(names)} could each be the {axis}; keep only one")
    return names[0] if names else None


def horizontal(obj: xr.Dataset | xr.DataArray) -> tuple[str, str] | None:
    """The names of latitude and longitude, if there are both."""
    lat, lon = position(obj, "latitude"), position(obj, "longitude")
    return (lat, lon) if lat and lon else None


def _matches(arrays: Any, axis: str) -> list[str]:
    units, usual = _HORIZONTAL[axis]
    letter = "y" if axis == "latitude" else "x"
    if marked := [n for n, a in arrays.items() if a.attrs.get(PLANE_AXIS) == letter and a.ndim]:
        return marked
    bounds = {a.attrs.get("bounds", a.encoding.get("bounds")) for a in arrays.values()}
    by_attribute, by_name = [], []
    for name, array in arrays.items():
        standard = text(array, "standard_name")
        if not array.ndim or name in bounds or standard not in ("", axis):
            continue
        if standard or re.fullmatch(units, text(array, "units")):
            by_attribute.append(name)
        elif re.fullmatch(usual, str(name).lower()):
            by_name.append(name)
    return by_attribute or by_name


def vertical(array: xr.DataArray, horizontal_dims: Iterable[str] = ()) -> str | None:
    """The name of the pressure coordinate: one along a dimension, or else a scalar one."""
    found = [
        coord
        for coord in array.coords.values()
        if coord.ndim <= 1 and not set(coord.dims) & set(horizontal_dims) and is_pressure(coord)
    ]
    found = [c for c in found if c.name in array.dims] or [c for c in found if c.ndim] or found
    if len(found) > 1 and len({tuple(levels(coord)) for coord in found}) > 1:
        raise InputError(
            f"{array.name}: {listed(c.name for c in found)} could each be its pressure; "
            "keep only one"
        )
    return str(found[0].name) if found else None


def is_pressure(coord: xr.DataArray) -> bool:
    standard, name = text(coord, "standard_name"), str(coord.name).lower()
    # Hybrid levels are often labelled in hPa, but are not surfaces of constant pressure.
    model_levels = "formula_terms" in coord.attrs or re.search(
        "hybrid|sigma|model.level", standard + text(coord, "long_name")
    )
    if model_levels or coord.dtype.kind not in "fiu" or not coord.size:
        return False
    if standard == "air_pressure" or re.fullmatch(_PRESSURE_NAMES, name):
        return True
    if text(coord, "units"):
        return (coord.ndim == 1 or bool(re.fullmatch(_LEVEL_NAMES, name))) and _in_pressure(coord)
    values = np.atleast_1d(coord.values).astype(np.float64)
    numbered = values.max() < 140 or (np.abs(np.diff(values)) == 1).any()
    return bool(re.fullmatch(_LEVEL_NAMES, name)) and not numbered


def _in_pressure(coord: xr.DataArray) -> bool:
    try:
        conversion(str(coord.attrs["units"]), "hPa")
    except InputError:
        return False
    return True


def levels(coord: xr.DataArray) -> Floats:
    """The values of a pressure coordinate in hPa, as a one-dimensional array."""
    units = str(coord.attrs["units"]) if text(coord, "units") else "hPa"
    with within(coord.name):
        scale, _ = conversion(units, "hPa")
    stored = np.atleast_1d(coord.values)
    # Going by the decimal digits makes a float32 level of 0.7, or 70 Pa, exactly 0.7.
    hpa = np.array([float(f"{float(str(value)) * scale:.12g}") for value in stored])
    if not ((hpa > 0) & (hpa <= 1200)).all():
        raise InputError(
            f"{coord.name}: the levels {listed(stored)} are not pressures in {units}; "
            "set the coordinate's units attribute"
        )
    if np.unique(hpa).size < hpa.size:
        raise InputError(f"{coord.name}: the levels {listed(stored)} repeat; keep one of each")
    return hpa


def all_times(ds: xr.Dataset) -> np.ndarray:
    """The times at which the fields are valid, in order, in either form of `times.moments`."""
    axes = [axis.values.ravel() for axis in valid_times(ds)]
    if any(axis.dtype.kind == "O" for axis in axes):
        return np.array(sorted({times.label(time) for axis in axes for time in axis}), object)
    found = np.unique(np.concatenate(axes or [np.empty(0, "datetime64[s]")]))
    return found[~np.isnat(found)]


def select_time(ds: xr.Dataset, time: Any = None) -> tuple[xr.Dataset, np.datetime64 | None]:
    """The dataset at one valid time, and that time. A dimension of length 1 is kept."""
    axes = valid_times(ds)
    if not axes:
        if time is not None and (problem := unread_time(ds)):
            raise InputError(f"{problem}, so the time asked for cannot be checked; correct it")
        return ds, None if time is None else parse_time(time)
    choices = all_times(ds)
    shown = listed(map(times.label, choices))
    if time is None and choices.size > 1:
        raise InputError(
            f"the background has {choices.size} times ({shown}); choose one with time= or --time"
        )
    if time is not None:
        wanted = times.parse_model_time(time)
        choices = choices[times.at_time(choices, wanted)]
        if not choices.size:
            raise InputError(f"the background has no time {wanted}; choose one of: {shown}")
        if choices.dtype.kind == "M":
            choices = choices[np.argsort(np.abs(choices - wanted))]
    for axis in axes:
        ds = _at_time(ds, axis, choices[0])
    if not isinstance(choices[0], str):
        return ds, (choices[0] + np.timedelta64(500, "ms")).astype("datetime64[s]")
    return ds, None if choices[0].startswith("0000") else times.real_time(choices[0])


def _at_time(ds: xr.Dataset, axis: xr.DataArray, time: np.datetime64 | str) -> xr.Dataset:
    if isinstance(time, str) and axis.dtype.kind == "M":
        hits = np.argwhere(times.at_time(axis.values, times.parse_model_time(time)))
    else:
        hits = np.argwhere(axis.values == time)
    if not len(hits):  # fields on a second time axis that lacks this time
        return ds.drop_dims(axis.dims, errors="ignore")
    if len(hits) > 1:
        dim = axis.dims[int(np.ptp(hits, axis=0).argmax())]
        runs = ds[dim].values[hits[:, axis.dims.index(dim)]]
        raise InputError(
            f"the background has {len(hits)} forecasts for {times.label(time)}, "
            f"at {dim} = {listed(runs)}; select one, as with read_background's run="
        )
    where = zip(axis.dims, hits[0], strict=True)
    return ds.isel({dim: i for dim, i in where if ds.sizes.get(dim, 1) > 1})


def unread_time(ds: xr.Dataset) -> str | None:
    """In words, a time that the fields have and that gives no date."""
    if valid_times(ds):
        return None
    dims = _dims_of_fields(ds)
    for name, coord in ds.coords.items():
        units = text(coord, "units")
        marked = text(coord, "standard_name") == "time" or text(coord, "axis") == "t"
        named = re.fullmatch(_TIME_NAMES, str(name).lower())
        if not (marked or named or " since " in units) or not set(coord.dims) <= dims:
            continue
        values = coord.values.ravel()
        counted = values.dtype.kind in "fiu" and values.size and values[0] in (0, 1)
        if units or not counted:  # a bare count of records is no time
            stated = [f"{k} {coord.attrs[k]!r}" for k in ("units", "calendar") if k in coord.attrs]
            about = ", ".join([listed(values, 3), *(stated or ["no units"])])
            return f"the background's time {name} ({about}) cannot be read as a date"
    return None


def valid_times(ds: xr.Dataset) -> list[xr.DataArray]:
    """The times that the fields are valid at, as opposed to the start of their forecast."""
    dates = _dated(ds)
    if "valid_time" in dates:
        return [dates["valid_time"]]
    marked = [name for name in dates if text(ds[name], "standard_name") == "time"]
    runs = [name for name in dates if _is_run(ds[name])]
    others = [name for name in dates if name not in runs]
    step = forecast_step(ds) if dates else None
    if marked or step is None or (runs and others):
        if runs and not others and any(_is_unread_axis(coord) for coord in ds.coords.values()):
            return []  # the start of the run must not stand in for it
        return [dates[name] for name in _one_an_axis(ds, marked or others or runs)]
    return [_later(ds[name], start, step) for name, start in dates.items()]


def _is_unread_axis(coord: xr.DataArray) -> bool:
    marked = text(coord, "standard_name") == "time" or coord.name == "time"
    return marked and bool(text(coord, "units")) and not times.is_dated(coord)


def _one_an_axis(ds: xr.Dataset, names: list[str]) -> list[str]:
    """Beside its own time, an axis may carry others, such as the end of a mean's period."""
    own = {ds[n].dims for n in names if n in ds.dims or text(ds[n], "axis") == "t"}
    return [n for n in names if n in ds.dims or text(ds[n], "axis") == "t" or ds[n].dims not in own]


def _later(coord: xr.DataArray, start: xr.DataArray, step: xr.DataArray) -> xr.DataArray:
    """In a model's calendar, the sum must be taken before the dates are translated."""
    if coord.dtype.kind == "M":
        return start + step
    first, length = xr.broadcast(xr.DataArray(coord.values, dims=coord.dims), step)
    ends = np.asarray(first.values + length.values.astype("timedelta64[us]").astype(object))
    return xr.DataArray(times.moments(ends), dims=first.dims)


def run_times(ds: xr.Dataset) -> list[xr.DataArray]:
    """The starts of the forecasts, where a coordinate is marked as that."""
    return [dates for name, dates in _dated(ds).items() if _is_run(ds[name])]


def time_role(ds: xr.Dataset, name: str) -> str | None:
    """The CF standard name that says what `valid_times` takes a coordinate to be."""
    if _is_step(ds[name]) and forecast_step(ds) is not None:
        return "forecast_period"
    if (dates := _dated(ds).get(name)) is None:
        return "time" if " since " in text(ds[name], "units") and name == "time" else None
    if _is_run(ds[name]):
        return "forecast_reference_time"
    if any(dates.equals(valid) for valid in valid_times(ds)):
        return "time"
    return "forecast_reference_time" if name == "time" else None


def _is_run(coord: xr.DataArray) -> bool:
    marked = text(coord, "standard_name") == "forecast_reference_time"
    return marked or bool(re.fullmatch(_RUN_NAMES, str(coord.name)))


def _dated(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    bounds = {c.attrs.get("bounds", c.encoding.get("bounds")) for c in ds.coords.values()}
    found = {str(k): _dates(c) for k, c in ds.coords.items() if k not in bounds}
    dated = {name: values for name, values in found.items() if values is not None}
    if len(dated) < 2:
        return dated
    dims = _dims_of_fields(ds)
    used = {name: values for name, values in dated.items() if set(values.dims) <= dims}
    return used if any(not _is_run(ds[name]) for name in used) else dated


def _dims_of_fields(ds: xr.Dataset) -> set[Any]:
    fields = [ds.variables[name] for name in ds.data_vars]
    return {dim for variable in fields if variable.ndim > 1 for dim in variable.dims}


def _dates(coord: xr.DataArray) -> xr.DataArray | None:
    if not coord.size or not times.is_dated(coord):
        return None
    values = times.moments(coord.values)
    if values.dtype.kind == "M" and np.isnat(values).all():
        return None
    return xr.DataArray(values, dims=coord.dims)


def _is_step(coord: xr.DataArray) -> bool:
    if text(coord, "standard_name") == "forecast_period":
        return True
    timed = coord.dtype.kind == "m" or (text(coord, "units") and coord.dtype.kind in "fiu")
    return bool(timed and re.fullmatch(_STEP_NAMES, str(coord.name).lower()))


def forecast_step(ds: xr.Dataset) -> xr.DataArray | None:
    for name, coord in ds.coords.items():
        if not _is_step(coord):
            continue
        if coord.dtype.kind == "m":
            return xr.DataArray(coord.values, dims=coord.dims)
        units = text(coord, "units")
        try:
            seconds = _SECONDS.get(units.rstrip("s")) or conversion(units.rstrip("."), "s")[0]
        except InputError:
            if any(text(c, "standard_name") == "time" for c in ds.coords.values()):
                continue  # the valid time is stated, so the period is not needed
            raise InputError(
                f"the forecast period {name} has the units {units!r}, so the valid time is not "
                "known; give it a unit of time, such as hours"
            ) from None
        steps = np.rint(coord.values * float(seconds)).astype("timedelta64[s]")
        return xr.DataArray(steps, dims=coord.dims)
    return None
