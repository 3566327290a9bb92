"""NOAA's GHCN-daily, in its three forms: CSV by station, CSV by year, and .dly."""

import io
import re
from collections import Counter

import numpy as np
import pandas as pd

from pyoi.data.table.column_types import Origin
from pyoi.io.observations.archives.isd import NCEI_SITE
from pyoi.io.observations.archives.layout import Delimited, Field, Flag, Head, Headless, Sheet
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8
from pyoi.io.observations.decoded_reports import times_of
from pyoi.io.observations.fixed_width import Lines

_NAME = "GHCN-daily"
_MISSING = -9999


def _element(code: str, name: str, unit: str, divisor: int = 10) -> Field:
    """Any letter as the second attribute names a check that the value failed."""
    flag = Flag(f"{code}_ATTRIBUTES", "[A-Z]", 1)
    return Field(code, name, unit, divisor=divisor, missing=(_MISSING,), flags=(flag,))


_ELEMENTS = (
    _element("TMAX", "temperature_2m_max", "degC"),
    _element("TMIN", "temperature_2m_min", "degC"),
    _element("TAVG", "temperature_2m_mean", "degC"),
    _element("ADPT", "dewpoint_2m_mean", "degC"),
    _element("ASLP", "sea_level_pressure_mean", "hPa"),
    _element("ASTP", "surface_pressure_mean", "hPa"),
    _element("AWND", "wind_speed_mean", "m s-1"),
    _element("PRCP", "precipitation", "mm"),
    _element("SNOW", "snowfall", "mm", 1),
    _element("SNWD", "snow_depth", "mm", 1),
)
_CODES = pd.Index([element.header for element in _ELEMENTS])


def _recognises(head: Head) -> bool:
    """Orders from Climate Data Online have these headers too, but in other units and order."""
    return (
        list(head.cells)[:2] == ["STATION", "DATE"]
        and any(f"{code}_ATTRIBUTES" in head.cells for code in _CODES)
        and head.all_match("DATE", r"\d{4}-\d\d-\d\d|[\d/.]{8,10}")
        and all(head.all_match(code, r"[^.]*") for code in _CODES)
    )


def _sheet(rows: pd.DataFrame, name: str, lines: np.ndarray) -> Sheet:
    """From a datum a row, with the columns station, time, element, value and flag."""
    elements = pd.Categorical(rows["element"])
    which = np.append(_CODES.get_indexer(elements.categories), -1)[elements.codes]
    given = (rows["value"] != _MISSING).to_numpy()
    kept = given & (which >= 0)
    skipped = Counter({"elements that are not read": int((given & ~kept).sum())})
    rows, which, lines = rows[kept].reset_index(drop=True), which[kept], lines[kept]
    frame = rows[["station", "time"]].assign(
        variable=pd.Index([element.name for element in _ELEMENTS]).take(which),
        units=pd.Index([element.unit for element in _ELEMENTS]).take(which),
        value=rows["value"] / np.array([element.divisor for element in _ELEMENTS])[which],
    )
    codes, flags = pd.factorize(rows["flag"])
    reasons = [f"flagged {flag} by {_NAME}" if flag.strip() else "" for flag in (*flags, "")]
    if any(reasons):
        frame["flag_reason"] = pd.Index(reasons).take(codes)
    origin = Origin(name, lambda at: f"line {lines[at] + 1}")
    return Sheet(frame, origin, {header: header for header in frame}, skipped=skipped)


def _parse_by_year(source: Source) -> Sheet:
    content = as_utf8(source, "")[0]
    titles = int(not content.split(b",", 2)[1].strip(b'"').isdigit())
    kinds = {0: "category", 1: "category", 2: "category", 5: "category"}
    try:
        rows = pd.read_csv(
            io.BytesIO(content), header=None, skiprows=titles, usecols=[0, 1, 2, 3, 5], dtype=kinds
        )
    except ValueError as error:
        raise source.damaged("GHCN-daily file", error) from None
    rows.columns = pd.Index(["station", "time", "element", "value", "flag"])
    lines = np.arange(len(rows)) + titles
    rows["value"] = pd.to_numeric(rows["value"], errors="coerce")
    unreadable = rows["value"].isna().to_numpy()
    sheet = _sheet(rows[~unreadable], source.name, lines[~unreadable])
    sheet.skipped["rows whose value is not a number"] = int(unreadable.sum())
    return sheet


def _parse_dly(source: Source) -> Sheet:
    """A line has one element's month: 31 values of five columns, each with three flags."""
    file = Lines(source, "GHCN-daily file")
    lines = np.flatnonzero(file.lengths > 0)
    days = {str(day): (14 + 8 * day, 18 + 8 * day) for day in range(1, 32)}
    numbers = file.fields(lines, {"year": (12, 15), "month": (16, 17), **days})
    year, month = (numbers[name].repeat(31) for name in ("year", "month"))
    day = np.tile(np.arange(1.0, 32), len(lines))
    flags = np.column_stack([file.characters(lines, last + 2) for _, last in days.values()])
    letters = pd.Index([chr(code) for code in range(256)])
    rows = {
        "station": pd.Categorical(file.texts(lines, 1, 11)).repeat(31),
        "time": times_of(year, month, day, np.zeros(len(day))),
        "element": pd.Categorical(file.texts(lines, 18, 21)).repeat(31),
        "value": np.column_stack([numbers[name] for name in days]).ravel(),
        "flag": pd.Categorical.from_codes(flags.ravel().astype(np.intp), letters),
    }
    return _sheet(pd.DataFrame(rows), source.name, lines.repeat(31))


BY_STATION = Delimited(_NAME, _recognises, (*NCEI_SITE, *_ELEMENTS))
BY_YEAR = Headless(
    _NAME,
    re.compile(
        rb'([^\n]{0,120}\n)?"?[A-Z]{2}[\w-]{9}"?,"?\d{8}"?,"?\w{4}"?,"?-?\d+"?(,[^,\n]*){3}'
    ),
    _parse_by_year,
)
DLY = Headless(_NAME, re.compile(rb"\s*[A-Z]{2}[\w-]{9}\d{6}\w{4}([ \d-]{4}\d...){3}"), _parse_dly)
