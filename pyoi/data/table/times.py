"""A column of times as people write them, in UTC, or an error where the spelling is ambiguous."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from pyoi.base import InputError
from pyoi.data.table.column_types import (
    MISSING,
    Origin,
    as_numbers,
    as_text,
    coded_text,
    identifier,
)
from pyoi.data.table.elapsed_times import SINCE, counted_times

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:size]: n for n, name in enumerate(_MONTHS.split(), 1) for size in (3, 4, 9)}
_BLANK = {*MISSING, "-", "--", "M", "-9999", "-999"}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d+)?)?)?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_OFFSET = r"(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?"
_CLOCK = (
    r"(?P<h>\d\d?)(?:(?:[:h]|\.(?=\d\d\.)|)(?P<m>\d\d)(?:[:.]?(?P<s>\d\d(?:\.\d+)?))?)?\s*"
    rf"(?P<half>[ap])?(?(half)\.?m\.?)\s*(?P<utc>z|utc|gmt)?\s*(?:{_OFFSET})?"
)
_DATES = (
    r"(?P<a>(?:18|19|20|21)\d\d)(?P<b>\d\d)(?P<c>\d\d)(?=(?:\d\d){0,3}(?!\d))",
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)(?!\d)",
    r"(?P<a>\d{4}|\d\d?)(?:st|nd|rd|th)?[-/. ]*(?P<b>[a-z]{3,9})[-/., ]*(?P<c>\d{4}|\d\d?)(?!\d)",
    r"(?P<b>[a-z]{3,9})[-/. ]*(?P<a>\d\d?)(?:st|nd|rd|th)?[-/, ]+(?P<c>\d{4})(?!\d)",
)
_FORMS = [re.compile(rf"{date}(?:(?:[\s,t_:/-]*|\sat\s){_CLOCK})?") for date in _DATES]
_FORMS += [re.compile(rf"{_CLOCK}[\s,]+{date}") for date in _DATES[1:]]
_UNREADABLE = "unreadable time"
_NAT = np.datetime64("NaT", "ns")


class _Spelled(NamedTuple):
    """A time by each order of day, month and year in which it can be read."""

    readings: dict[str, datetime]
    zoned: bool


def as_times(cells: pd.Series, origin: Origin, order: str = "", unit: str = "") -> np.ndarray:
    """Times in UTC without a zone.

    `unit` is what the header adds: a zone, a pattern such as dd/mm/yyyy, or "hours since" a time,
    which a CF calendar may follow. A cell that cannot be read sets its row aside.
    """
    if SINCE.search(unit) and cells.dtype.kind != "M":
        return _elapsed(cells, origin, unit)
    order, zone = order or _order_in(unit), _zone_in(unit, cells, origin)
    if cells.dtype.kind == "M":
        if cells.dt.tz is not None:
            return cells.dt.tz_convert(None).to_numpy(dtype="datetime64[ns]", copy=True)
        return _in_utc(cells.to_numpy(dtype="datetime64[ns]", copy=True), zone, cells, origin)
    codes, words = coded_text(cells, identifier)
    used = np.bincount(codes, minlength=len(words)) > 0  # a category may have lost its rows
    texts = words.where(used, "").tolist()
    choices, zoned = _choices(texts, order)
    given = np.array([text not in _BLANK for text in texts])
    failures = [np.isnat(times) & given for times in choices]
    fewest = min(failures, key=np.count_nonzero)
    if fewest.any():
        problem = "is not a time; write it as 1991-08-19T12:00"
        if re.fullmatch(r"\d{5}(\.\d+)?|\d{9,10}", word := texts[fewest.argmax()]):
            counted = "seconds since 1970-01-01" if float(word) > 1e5 else "days since 1899-12-30"
            problem += f", or say what it counts, as in units={{{cells.name!r}: {counted!r}}}"
        origin.set_aside(fewest[codes], cells, problem, _UNREADABLE)
    times, *others = (
        t for t, bad in zip(choices, failures, strict=True) if bad.sum() == fewest.sum()
    )
    for other in others:
        if (differs := (other != times) & ~(np.isnat(other) & np.isnat(times))).any():
            cure = "say which with --date-order dmy, mdy or ymd (date_order in Python)"
            origin.refuse(differs[codes], cells, f"may have the day or the month first; {cure}")
    if zone is None:
        return times[codes]
    local = np.where(zoned, _NAT, times)[codes]
    return np.where(zoned[codes], times[codes], _in_utc(local, zone, cells, origin))


def _choices(texts: list[str], order: str) -> tuple[list[np.ndarray], np.ndarray]:
    """The times by each order that the column may be in, and which of them named a zone."""
    plain = [text if _ISO.fullmatch(text) else None for text in texts]
    parsed = pd.to_datetime(pd.Series(plain, dtype=object), format="ISO8601", errors="coerce")
    iso = parsed.where(parsed.dt.year.between(1678, 2261)).to_numpy(dtype="datetime64[ns]")
    spelled = {at: _spelled(texts[at], order) for at, text in enumerate(plain) if text is None}
    zoned, choices = np.zeros(len(texts), bool), []
    zoned[list(spelled)] = [one.zoned for one in spelled.values()]
    for each in [order] if order else ORDERS:
        choices.append(iso.copy())
        readings = [one.readings.get(each) for one in spelled.values()]
        choices[-1][list(spelled)] = pd.DatetimeIndex(readings).to_numpy(dtype="datetime64[ns]")
    return choices, zoned


def _spelled(text: str, order: str) -> _Spelled:
    text = _WEEKDAY.sub("", " ".join(text.lower().split()))
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if not match or (clock := _clock(match)) is None:
        return _Spelled({}, False)
    a, b, c = match["a"], match["b"], match["c"]
    if len(a) == 4:
        days = dict.fromkeys(ORDERS, _day(a, b, c))
    elif b.isalpha() or (match["mark"] == "." and not order):
        days = dict.fromkeys(ORDERS, _day(c, b, a))
    else:
        days = {"dmy": _day(c, b, a), "mdy": _day(c, a, b), "ymd": _day(a, b, c)}
    readings = {each: day + clock for each, day in days.items() if day}
    return _Spelled(readings, bool(match["utc"] or match["sign"]))


def _day(year: str, month: str, day: str) -> datetime | None:
    full = int(year) + {2: 2000 if int(year) < 50 else 1900}.get(len(year), 0)
    try:
        found = datetime(full, _MONTH.get(month, 0) if month.isalpha() else int(month), int(day))
    except ValueError:
        return None
    return found if 1678 < full < 2261 else None  # the range of datetime64[ns]


def _clock(match: re.Match[str]) -> timedelta | None:
    hour, minute, second = (float(match[name] or 0) for name in "hms")
    if hour > (12 if match["half"] else 24) or minute >= 60 or second >= 61:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second) - _offset(match)


def _offset(match: re.Match[str]) -> timedelta:
    size = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return -size if match["sign"] == "-" else size


def _order_in(unit: str) -> str:
    found = re.match(r"\W*([dmy])\1*\W?([dmy])\2*\W?([dmy])", unit.lower())
    order = "".join(found.groups()) if found else ""
    return order if order in ORDERS else ""


def _zone_in(unit: str, cells: pd.Series, origin: Origin) -> Any:
    """None is UTC."""
    rest = re.sub(r"\b(iso ?8601|iso|hours?|hr|utc|gmt|[ymdhstz]+)\b|[/.,]", "", unit.lower())
    if not rest.strip(" -:"):
        return None
    if (found := re.fullmatch(_OFFSET, rest.replace(" ", ""))) and int(found["hours"]) < 15:
        return timezone(_offset(found))
    try:
        if "/" in unit:
            return ZoneInfo(unit)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        pass
    raise origin.error(
        f"column {cells.name!r} is in {unit!r}, which is no definite time zone; give one as its "
        f"unit, such as units={{{cells.name!r}: 'UTC+1'}} or 'Europe/Oslo'"
    )


def _in_utc(times: np.ndarray, zone: Any, cells: pd.Series, origin: Origin) -> np.ndarray:
    if zone is None:
        return times
    local = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    problem = f"falls in a change of the clocks in {zone}; give its offset, as in 02:30+01:00"
    unclear = local.isna() & ~np.isnat(times)
    origin.set_aside(unclear, cells, problem, "time in a change of the clocks")
    return local.tz_convert(None).to_numpy(dtype="datetime64[ns]")


def _elapsed(cells: pd.Series, origin: Origin, unit: str) -> np.ndarray:
    def other_spelling(text: str) -> datetime | None:
        readings = set(_spelled(text, "").readings.values())
        return readings.pop() if len(readings) == 1 else None

    numbers = as_numbers(cells, origin)
    try:
        times = counted_times(numbers, unit, other_spelling)
    except InputError as error:
        raise origin.error(f"column {cells.name!r}: {error}") from None
    problem = f"{unit} is no real date between 1678 and 2261; check the unit"
    origin.set_aside(np.isnat(times) & ~np.isnan(numbers), cells, problem, _UNREADABLE)
    return times


def joined_times(dates: pd.Series, clocks: pd.Series) -> pd.Series:
    """Join a column of dates and one of times of day: 12, 1200 or 12:00."""

    def join(day: str, clock: str) -> str:
        if re.match(r"\d{8}|\d+[-/.]\d+[-/.]\d{4}|\d{4}[-/]", clock):  # a whole time already
            return clock
        day = re.sub(r"[T ]00:00(:00)?$", "", day)
        digits = clock.zfill(len(clock) + len(clock) % 2) if clock.isdigit() else clock
        if day in _BLANK and clock in _BLANK:
            return ""
        return f"{day} {digits}" if day not in _BLANK and clock not in _BLANK else f"{day} {clock}?"

    return clocks if clocks.dtype.kind == "M" else combined(join, dates, clocks)


def combined(join: Callable[..., str], *columns: pd.Series) -> pd.Series:
    """One text from the cells of each row. `join` runs once for each distinct row."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        own, found = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(found) + own)[0]
    examples = np.zeros(codes.max(initial=-1) + 1, np.intp)
    examples[codes] = np.arange(len(codes))
    words = [as_text(column.iloc[examples], identifier).tolist() for column in columns]
    texts = pd.Categorical([join(*row) for row in zip(*words, strict=True)])
    return pd.Series(texts.take(codes), name=columns[-1].name)
