"""Find a dataset's coordinates: by CF attribute first, then by their usual names."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.base import Floats, InputError, within
from pyoi.data.units import conversion

LATITUDE = {"standard_name": "latitude", "units": "degrees_north"}
LONGITUDE = {"standard_name": "longitude", "units": "degrees_east"}
PRESSURE = {"standard_name": "air_pressure", "units": "hPa", "positive": "down"}

_HORIZONTAL = {
    "latitude": (r"degrees?[ _]?n(orth)?", r"(nav_|x|grid_|g\d_)?lat(itude)?s?(_\d+)?"),
    "longitude": (r"degrees?[ _]?e(ast)?", r"(nav_|x|grid_|g\d_)?lon(g|gitude)?s?(_\d+)?"),
}
_PRESSURE_NAMES = r"p|pres|plev(el)?s?\d*|pressure(_levels?)?|isobaric\w*"
_LEVEL_NAMES = r"lev(el)?s?\d*"
_RUN_NAMES = r"reftime\d*|(forecast_)?ref(erence)?_time|init(ial)?_time\d*"
SAME_TIME = np.timedelta64(30, "s")  # times stored as fractions of a day are not exact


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
    names = {"valid_time"} | {str(v.attrs.get("grid_mapping")) for v in ds.data_vars.values()}
    for axis in _HORIZONTAL:
        if not _matches(ds.coords, axis):
            names.update(_matches(ds.data_vars, axis))
    return ds.set_coords([name for name in ds.data_vars if name in names])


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
        if coord.ndim <= 1 and not set(coord.dims) & set(horizontal_dims) and _is_pressure(coord)
    ]
    found = [c for c in found if c.name in array.dims] or [c for c in found if c.ndim] or found
    if len(found) > 1 and len({tuple(levels(coord)) for coord in found}) > 1:
        raise InputError(
            f"{array.name}: {listed(c.name for c in found)} could each be its pressure; "
            "keep only one"
        )
    return str(found[0].name) if found else None


def _is_pressure(coord: xr.DataArray) -> bool:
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


def parse_time(time: Any, what: str = "time") -> np.datetime64:
    """A time in UTC, from an ISO string, YYYYMMDDHH, a datetime or a datetime64."""
    try:
        moment = time
        if isinstance(time, str):
            compact = re.fullmatch(r"(\d{8})(\d\d|\d{4})", time.strip())
            moment = datetime.fromisoformat("T".join(compact.groups()) if compact else time.strip())
        if isinstance(moment, datetime) and moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        if not isinstance(moment, int | float) and not pd.isna(moment):
            return np.datetime64(moment).astype("datetime64[s]")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what}: cannot read {time!r}; write it like 1991-08-19T12")


def all_times(ds: xr.Dataset) -> np.ndarray:
    """The times at which the fields are valid, in order."""
    axes = [axis.values.ravel() for axis in valid_times(ds)]
    times = np.unique(np.concatenate(axes or [np.empty(0, "datetime64[s]")]))
    return times[~np.isnat(times)]


def select_time(ds: xr.Dataset, time: Any = None) -> tuple[xr.Dataset, np.datetime64 | None]:
    """The dataset at one valid time, and that time. A dimension of length 1 is kept."""
    axes = valid_times(ds)
    wanted = None if time is None else parse_time(time)
    if not axes:
        return ds, wanted
    choices = all_times(ds)
    shown = listed(np.datetime_as_string(choices, unit="m"))
    if wanted is None and choices.size > 1:
        raise InputError(
            f"the background has {choices.size} times ({shown}); choose one with time= or --time"
        )
    matches = choices if wanted is None else choices[np.abs(choices - wanted) <= SAME_TIME]
    if not matches.size:
        raise InputError(f"the background has no time {wanted}; choose one of: {shown}")
    chosen = matches[0] if wanted is None else matches[np.abs(matches - wanted).argmin()]
    for axis in axes:
        ds = _at_time(ds, axis, chosen)
    return ds, (chosen + np.timedelta64(500, "ms")).astype("datetime64[s]")


def _at_time(ds: xr.Dataset, axis: xr.DataArray, time: np.datetime64) -> xr.Dataset:
    hits = np.argwhere(axis.values == time)
    if not len(hits):  # fields on a second time axis that lacks this time
        return ds.drop_dims(axis.dims, errors="ignore")
    if len(hits) > 1:
        dim = axis.dims[int(np.ptp(hits, axis=0).argmax())]
        runs = ds[dim].values[hits[:, axis.dims.index(dim)]]
        raise InputError(
            f"the background has {len(hits)} forecasts for {time.astype('datetime64[m]')}, "
            f"at {dim} = {listed(runs)}; select one, as with read_background's run="
        )
    where = zip(axis.dims, hits[0], strict=True)
    return ds.isel({dim: i for dim, i in where if ds.sizes.get(dim, 1) > 1})


def valid_times(ds: xr.Dataset) -> list[xr.DataArray]:
    """The times that the fields are valid at, as opposed to the start of their forecast."""
    dates = _dated(ds)
    if "valid_time" in dates:
        return [dates["valid_time"]]
    marked = [dates[k] for k in dates if text(ds[k], "standard_name") == "time"]
    runs = [name for name in dates if _is_run(ds[name])]
    others = [dates[name] for name in dates if name not in runs]
    step = forecast_step(ds)
    if marked or step is None or (runs and others):
        return marked or others or list(dates.values())
    return [start + step for start in dates.values()]


def run_times(ds: xr.Dataset) -> list[xr.DataArray]:
    """The starts of the forecasts, where a coordinate is marked as that."""
    return [dates for name, dates in _dated(ds).items() if _is_run(ds[name])]


def time_role(ds: xr.Dataset, name: str) -> str | None:
    """The CF standard name that says what `valid_times` takes a coordinate to be."""
    if name == "step" and forecast_step(ds) is not None:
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
    return {name: values for name, values in found.items() if values is not None}


def _dates(coord: xr.DataArray) -> xr.DataArray | None:
    values = coord.values if coord.dtype.kind in "MO" and coord.size else np.empty(0)
    if values.dtype.kind == "O" and hasattr(values.flat[0], "isoformat"):
        values = np.vectorize(_calendar_date, otypes=["datetime64[ms]"])(values)
    if values.dtype.kind != "M" or np.isnat(values).all():
        return None
    return xr.DataArray(values.astype("datetime64[ms]"), dims=coord.dims)


def _calendar_date(date: Any) -> np.datetime64:
    try:
        return parse_time(date.isoformat())
    except InputError:  # 30 February, in a model's 360-day calendar
        return np.datetime64("NaT", "s")


def forecast_step(ds: xr.Dataset) -> xr.DataArray | None:
    for name, coord in ds.coords.items():
        if name != "step" and text(coord, "standard_name") != "forecast_period":
            continue
        if coord.dtype.kind == "m":
            return xr.DataArray(coord.values, dims=coord.dims)
        unit = text(coord, "units").rstrip("s")
        if seconds := {"second": 1, "minute": 60, "hour": 3600, "day": 86400}.get(unit):
            steps = np.rint(coord.values * float(seconds)).astype("timedelta64[s]")
            return xr.DataArray(steps, dims=coord.dims)
    return None
