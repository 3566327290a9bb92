"""Dates in CF's calendars, and their place on the calendar that observations keep."""

import re
import warnings
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.base import InputError

SAME_TIME = np.timedelta64(30, "s")  # times stored as fractions of a day are not exact

_CALENDARS = {"360": "360_day", "365": "noleap", "no_leap": "noleap", "366": "all_leap"}
_END_OF_FEBRUARY = re.compile(r"(\d{4})-?02-?(29|30)(.*)")


def parse_time(time: Any, what: str = "time") -> np.datetime64:
    """A time in UTC, from an ISO string, YYYYMMDDHH, a datetime or a datetime64."""
    try:
        moment = _written(time) if hasattr(time, "calendar") else time
        if isinstance(moment, str):
            compact = re.fullmatch(r"(\d{8})(\d\d|\d{4})", moment := moment.strip())
            moment = datetime.fromisoformat("T".join(compact.groups()) if compact else moment)
        if isinstance(moment, datetime) and moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        if not isinstance(moment, int | float) and not pd.isna(moment):
            return np.datetime64(moment).astype("datetime64[s]")
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what}: cannot read {time!r}; write it like 1991-08-19T12")


def parse_model_time(time: Any) -> np.datetime64 | str:
    """As `parse_time`, but a day that only a model's February has is kept, as ISO text."""
    try:
        return parse_time(time)
    except InputError:
        written = _written(time) if hasattr(time, "calendar") else str(time).strip()
        if late := _END_OF_FEBRUARY.fullmatch(written):
            with suppress(InputError):
                clock = str(parse_time(f"{late[1]}0228{late[3].replace(':', '')}"))[10:16]
                return f"{late[1]}-02-{late[2]}{clock}"
        raise


def real_time(time: Any) -> np.datetime64:
    """The time itself, or for a day such as 30 February, that hour on February's last day."""
    moment = parse_model_time(time)
    if not isinstance(moment, str):
        return moment
    return np.datetime64(f"{moment[:4]}-03-01{moment[10:]}", "s") - np.timedelta64(1, "D")


def _written(date: Any) -> str:
    """A Julian date is a real day under another name. A model's date is taken at its word."""
    if getattr(date, "calendar", "") == "julian":
        date = date.change_calendar("proleptic_gregorian")
    return str(date.isoformat())


def is_dated(array: xr.DataArray | xr.Variable) -> bool:
    if array.dtype.kind == "O" and array.size and array.ndim <= 2:
        return hasattr(array.values.flat[0], "isoformat")
    return array.dtype.kind == "M"


def moments(dates: np.ndarray) -> np.ndarray:
    """As datetime64, or all as ISO text to the minute if one is a day that no real year has."""
    if dates.dtype.kind == "M":
        return dates.astype("datetime64[ms]")
    found = [_moment(date) for date in dates.flat]
    if any(isinstance(moment, str) for moment in found):
        return np.array([label(moment) for moment in found], object).reshape(dates.shape)
    return np.array(found, "datetime64[ms]").reshape(dates.shape)


def _moment(date: Any) -> np.datetime64 | str:
    try:
        return parse_model_time(date)
    except InputError:  # the year 0 of a climatology
        return np.datetime64("NaT", "s") if pd.isna(date) else _written(date)[:16]


def label(moment: Any) -> str:
    """ISO text, to the nearest minute."""
    if isinstance(moment, str):
        return moment
    return str(np.datetime_as_string(np.datetime64(moment, "s") + SAME_TIME, "m"))


def at_time(values: Any, wanted: Any) -> Any:
    """Which of the values, in either form that `moments` gives, are the wanted time."""
    if values.dtype.kind != "M":
        return values == label(wanted)
    if isinstance(wanted, str):
        return (values != values) & (values == values)
    return abs(values - wanted) <= SAME_TIME


def decoded_time(variable: xr.Variable) -> xr.Variable | None:
    """As dates, or None if the units or the calendar give none."""
    attrs = dict(variable.attrs)
    units = str(attrs.pop("units", "")).strip()
    calendar = str(attrs.pop("calendar", "standard")).strip().lower() or "standard"
    calendar = _CALENDARS.get(calendar, calendar)
    with suppress(ValueError, TypeError, OverflowError, KeyError):
        values = variable.values
        if values.dtype.kind in "SUO":
            dates = [parse_time(text.replace("_", "T")) for text in values.astype(str).flat]
            return xr.Variable(variable.dims, _nanoseconds(dates).reshape(values.shape), attrs)
        if units.startswith("day as %Y%m%d"):
            values, units = _from_absolute_days(values, calendar)
        elif stride := re.fullmatch(r"(month|year)s? since (.*)", units, re.IGNORECASE):
            months = values * (12.0 if stride[1].lower() == "year" else 1.0)
            values, units = _from_months(months, stride[2], calendar)
        stated = {"calendar": calendar} if "calendar" in variable.attrs else {}
        coded = xr.Variable(variable.dims, values, attrs | {"units": units} | stated)
        with warnings.catch_warnings(action="ignore"):  # on falling back to cftime
            found = xr.decode_cf(xr.Dataset({"": coded}), decode_timedelta=False)[""].variable
            return found if is_dated(found.load()) else None
    return None


def _nanoseconds(dates: list[np.datetime64]) -> np.ndarray:
    found = np.array(dates)
    if (found.astype("datetime64[ns]").astype(found.dtype) != found).any():
        raise OverflowError
    return found.astype("datetime64[ns]")


def _from_months(months: np.ndarray, epoch: str, calendar: str) -> tuple[np.ndarray, str]:
    """Those who write months mean the calendar's, and not UDUNITS's twelfth of a year."""
    import cftime

    units = f"days since {epoch}"
    start = cftime.num2date(0, units, calendar)

    def days(count: float) -> float:
        year, month = divmod(start.month - 1 + int(count), 12)
        first = start.replace(year=start.year + year, month=month + 1, day=1)
        return float(cftime.date2num(first, units, calendar)) + start.day - 1

    whole = np.floor(months)
    before, after = (np.vectorize(days, otypes=[float])(whole + step) for step in (0, 1))
    return before + (months - whole) * (after - before), units


def _from_absolute_days(values: np.ndarray, calendar: str) -> tuple[np.ndarray, str]:
    """CDO's absolute time axis, on which 20210701.5 is noon."""
    import cftime

    units = "days since 1970-01-01"

    def days(value: float) -> float:
        day = int(value)
        date = cftime.datetime(day // 10000, day // 100 % 100, day % 100, calendar=calendar)
        return float(cftime.date2num(date, units, calendar)) + value - day

    return np.vectorize(days, otypes=[float])(values), units
