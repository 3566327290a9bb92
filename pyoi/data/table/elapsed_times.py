"""Times that are counted from a reference, as in "hours since 1800-01-01" (CF 4.4)."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.data.units import conversion

SINCE = re.compile(r"\s(?:since|after|from|ref)\s", re.IGNORECASE)

_STEPS = {
    1e-9: "ns nanosecond",
    1e-6: "us microsecond",
    1e-3: "ms msec millisec millisecond",
    1: "s sec second",
    60: "min minute",
    3600: "h hr hour",
    86400: "d day",
}
_SECONDS = {word: seconds for seconds, words in _STEPS.items() for word in words.split()}
_MONTHS = {"month": 1, "year": 12, "yr": 12}
_REAL = ("standard", "gregorian", "proleptic_gregorian", "julian")
_OF_MODELS = ("noleap", "365_day", "all_leap", "366_day", "360_day")
_CALENDAR = re.compile(rf"[\s,;]+(?:calendar\W+)?({'|'.join(_REAL + _OF_MODELS)})\W*$")
_REFERENCE = re.compile(
    r"(-?\d{1,4})-(\d\d?)(?:-(\d\d?))?(?:[t\s_]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:([-+\s])(\d\d?):?(\d\d)?)?\s*(?:utc)?"
)
_FIRST, _LAST = (np.datetime64(year, "ms").astype(float) for year in ("1678", "2262"))
_DAY_MS = 86_400_000
_UNIX_DAY = 2440588  # the Julian day number of 1970-01-01

Speller = Callable[[str], datetime | None]


def counted_times(numbers: Floats, unit: str, other_spelling: Speller) -> np.ndarray:
    """Times in UTC, and NaT where there is no real date that datetime64[ns] can hold.

    A date of the Julian calendar becomes the same day in ours. A model's date keeps its name.
    """
    step, start = SINCE.split(unit.lower(), maxsplit=1)
    named = _CALENDAR.search(start)
    calendar = named[1] if named else "standard"
    reference, clock_ms = _reference(_CALENDAR.sub("", start), calendar, other_spelling)
    if months := _MONTHS.get(step.strip().removesuffix("s")):
        elapsed = _months_ms(numbers * months, reference, unit)
    else:
        elapsed = numbers * (1000 * _seconds(step.strip()))
    elapsed = np.round(elapsed + clock_ms)
    if calendar in _REAL:
        unix = elapsed + (reference.toordinal() - _UNIX_DAY) * float(_DAY_MS)
    else:
        unix = _by_name(elapsed, reference)
    unix = np.where((unix >= _FIRST) & (unix < _LAST), unix, np.nan)
    return unix.astype("datetime64[ms]").astype("datetime64[ns]")


def _seconds(step: str) -> float:
    return _SECONDS.get(step) or _SECONDS.get(step.removesuffix("s")) or conversion(step, "s")[0]


def _reference(text: str, calendar: str, other_spelling: Speller) -> tuple[Any, float]:
    """The day from which times are counted, and the milliseconds from its start in UTC."""
    import cftime

    text = text.strip("() ")
    if other := None if _REFERENCE.fullmatch(text) else other_spelling(text):
        text = other.isoformat(" ")
    if found := _REFERENCE.fullmatch("1970-01-01" if text == "epoch" else text):
        year, month, day = (int(part or 1) for part in found.group(1, 2, 3))
        hour, minute, second, *zone = (float(part or 0) for part in found.group(4, 5, 6, 8, 9))
        ahead = (60 * zone[0] + zone[1]) * (-1 if found[7] == "-" else 1)
        try:
            date = cftime.datetime(year, month, day, calendar=calendar)
            return date, 1000 * (3600 * hour + 60 * (minute - ahead) + second)
        except ValueError:
            pass
    raise InputError(
        f"cannot count times from {text!r}; give a unit such as 'hours since 1991-08-19 12:00'"
    )


def _months_ms(months: Floats, reference: Any, unit: str) -> Floats:
    """UDUNITS' month of 30.44 days is never what a file means, so only whole ones are taken."""
    if reference.calendar == "360_day":
        return months * 30 * _DAY_MS
    found, places = np.unique(months, return_inverse=True)
    if (found[np.isfinite(found)] % 1).any() or reference.day > 28:
        raise InputError(f"{unit!r} is unclear, since months differ in length; count in days")
    days = np.full(len(found), np.nan)
    for at in np.flatnonzero(abs(found) < 40_000):
        year, month = divmod(12 * reference.year + reference.month - 1 + int(found[at]), 12)
        if year > 0:
            days[at] = (reference.replace(year=year, month=month + 1) - reference).days
    return days[places] * _DAY_MS


def _by_name(elapsed: Floats, reference: Any) -> Floats:
    """Milliseconds since 1970 to the real date of the same name. 30 February has none."""
    elapsed = np.where(abs(elapsed) < 4e6 * _DAY_MS, elapsed, np.nan)
    days, places = np.unique(elapsed // _DAY_MS, return_inverse=True)
    starts = np.full(len(days), np.nan)
    for at in np.flatnonzero(np.isfinite(days)):
        date = reference + timedelta(days=days[at])
        try:
            starts[at] = (datetime(date.year, date.month, date.day) - datetime(1970, 1, 1)).days
        except ValueError:
            continue
    return starts[places] * _DAY_MS + elapsed % _DAY_MS
