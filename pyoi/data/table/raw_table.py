"""A table as the user has it, read column by column in pyoi's names and units."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyoi.base import Floats, InputError, Integers
from pyoi.data.table import missing_values
from pyoi.data.table.column_types import Origin, as_numbers, as_text, distinct, identifier
from pyoi.data.table.declarations import IGNORE
from pyoi.data.table.headers import FLAG, REASONS, Column, Options, parse_header
from pyoi.data.table.times import as_times, combined, joined_times
from pyoi.data.units import convert
from pyoi.data.variables import UNITS

Reasons = NDArray[np.object_]  # text, and "" where all is well

_DESCRIBING_UNITS = {
    "lat": "degree",
    "lon": "degree",
    "pressure": "hPa",
    "pressure_bottom": "hPa",
    "elevation": "m",
    "land_fraction": "1",
}
_MAX_HPA = 1200  # the record at sea level is 1084
_SCALE_HEIGHT_M = 7500


class RawTable:
    """Hands out the columns of one table, and remembers which nobody asked for.

    In a table `from_file`, codes such as -9999 are missing values.
    """

    def __init__(
        self, frame: pd.DataFrame, origin: Origin, options: Options, *, from_file: bool = False
    ) -> None:
        self.from_file, self.skipped = from_file, Counter[str]()
        self.pressure: Floats | None = None  # once `describing` has read it
        self.frame, self.options = frame.copy(deep=False), options
        self.origin = replace(origin, faults=list(origin.faults or [])) if from_file else origin
        self.frame.attrs = {}  # or pandas would copy them deeply with each column
        named = parse_header([key for key in frame.columns if isinstance(key, str)], options)
        self.columns = [column for column in named if column.name != IGNORE]
        self.ignored = {column.header for column in named if column.name == IGNORE}
        self.read: set[str] = set()
        self.notes: list[str] = []
        self.assumed: dict[str, str] = {}  # the unit taken for each column that names none

    def find(self, name: str, part: str = "value") -> Column | None:
        """The column of that meaning. The best evidence wins, then pyoi's own spelling."""
        found = [c for c in self.columns if (c.name, c.part) == (name, part)]
        own = part if name == "value" else name
        found = [c for c in found if c.basis == max(c.basis for c in found)]
        found = [c for c in found if c.header.lower() == own] or found
        if len(found) > 1:
            first, second = found[0].header, found[1].header
            raise self.origin.error(
                f"columns {first!r} and {second!r} both give {own}; "
                f"drop one, or use columns={{{second!r}: {IGNORE!r}}}"
            )
        return found[0] if found else None

    def cells(self, column: Column) -> pd.Series:
        self.read.add(column.header)
        return self.frame[column.header]

    def numbers(self, column: Column, target: str, unit: str = "") -> Floats:
        """The column in the target unit. It is in `unit` if it names none of its own."""
        cells = self.cells(column)
        values = as_numbers(cells, self.origin)
        if self.options.missing:
            listed = pd.to_numeric(pd.Series(self.options.missing), errors="coerce")
            values[np.isin(values, listed)] = np.nan
        if self.from_file and (column.name != "value" or column.part == "error"):
            name = "error" if column.part == "error" else column.name
            plain = not (source := column.unit or unit) or source == target
            if not (plain and missing_values.all_possible(name, values)):
                self.blank_codes(
                    values, missing_values.candidates(values), column, name, unit, target
                )
        if column.part == "error" and (values < 0).any():
            negative = np.isfinite(values) & (values < 0)
            self.origin.refuse(negative, cells, "is negative; an error is a standard deviation")
        return self.converted(values, column, column.unit or unit, target)

    def blank_codes(
        self, values: Floats, rows: Integers, column: Column, name: str, unit: str, target: str
    ) -> None:
        """Of the `rows` that look like missing values, make NaN those that `name` cannot be."""
        if rows.size:
            meant = self.converted(values[rows], column, column.unit or unit, target)
            pressure = None if self.pressure is None else self.pressure[rows]
            rows = rows[missing_values.impossible(name, values[rows], meant, pressure)]
            for code, count in zip(*np.unique(values[rows], return_counts=True), strict=True):
                self.skipped[f"the missing-value code {code:g}"] += int(count)
            values[rows] = np.nan

    def converted(self, values: Floats, column: Column, source: str, target: str) -> Floats:
        if not source or not target or source == target:
            return values
        try:
            return convert(values, source, target, difference=column.part == "error")
        except InputError as error:
            raise InputError(f"{self.origin.name}, column {column.header!r}: {error}") from None

    def unread(self) -> list[Any]:
        return [key for key in self.frame.columns if key not in self.read | self.ignored]

    def all_notes(self) -> list[str]:
        taken = ", ".join(f"{key!r} in {unit}" for key, unit in self.assumed.items())
        faults = {
            f"set aside for {fault.reason}: {fault.rows.sum()}, the first at {fault.example}": None
            for fault in self.origin.faults or []
        }
        return [*[f"no unit given, so took {taken}"] * bool(taken), *self.notes, *faults]

    def describing(self) -> dict[str, Any]:
        """The columns that say where, when and by whom each row was observed."""
        table: dict[str, Any] = {}
        for name, unit in _DESCRIBING_UNITS.items():
            if column := self.find(name):
                table[name] = self.numbers(column, unit)
                self._check_range(column, table[name])
                if not column.unit and unit in ("m", "hPa") and np.isfinite(table[name]).any():
                    self.assumed[column.header] = unit
            elif name in ("lat", "lon"):
                raise self.origin.error(
                    f"no column {name!r} among {self.listing()}; "
                    f"rename one, or use columns={{'HEADER': {name!r}}}"
                )
            elif name.startswith("pressure"):
                table[name] = np.full(len(self.frame), np.nan)
        self.pressure = table["pressure"]
        table |= self._labels() | self._time()
        for name in REASONS:
            if column := self.find(name):
                table[name] = as_text(self.cells(column))
        return table

    def flags(self, names: Collection[str]) -> Reasons | None:
        """Why the file's own flags condemn each row's value of these variables."""
        columns = [c for c in self.columns if c.part == FLAG and c.name in names]
        return first_reason(as_text(self.cells(c)).to_numpy(object) for c in columns)

    def faults(self, headers: Collection[str]) -> Reasons | None:
        """What is wrong in each row with the cells of these columns that have been read."""
        found = (fault for fault in self.origin.faults or [] if fault.header in headers)
        return first_reason(np.array(["", f.reason], object)[f.rows.astype(np.intp)] for f in found)

    def listing(self) -> str:
        return ", ".join(repr(str(key)[:30]) for key in self.frame.columns[:20]) or "none"

    def _check_range(self, column: Column, values: Floats) -> None:
        def refuse(bad: np.ndarray, problem: str) -> None:
            if bad.any():
                self.origin.refuse(bad & np.isfinite(values), self.frame[column.header], problem)

        if column.name == "lat":
            refuse(
                (values > 90) | (values < -90),
                "is not a latitude, -90 to 90; are lat and lon swapped?",
            )
        elif column.name == "lon":
            refuse(
                (values > 720) | (values < -720),
                "is not a longitude; give degrees east, or leave it empty",
            )
        elif column.name.startswith("pressure"):
            cure = f"divide by 100, or read it with units={{{column.header!r}: 'Pa'}}"
            refuse(values > _MAX_HPA, f"is too high for hPa; if it is in Pa, {cure}")
            refuse(values <= 0, "is not a pressure; give hPa, or leave it empty")

    def _labels(self) -> dict[str, Any]:
        labels = {
            name: as_text(self.cells(column), identifier)
            for name in ("station", "wmo_id", "platform")
            if (column := self.find(name))
        }
        if "station" in labels and "wmo_id" in labels:
            station = labels["station"]
            if "" in distinct(station):
                labels["station"] = station.where(station != "", labels["wmo_id"])
        elif "wmo_id" in labels:
            labels["station"] = labels["wmo_id"]
        elif "station" not in labels and (column := self.find("station_name")):
            labels["station"] = as_text(self.cells(column))
        return labels

    def _time(self) -> dict[str, Any]:
        date, time = self.find("date"), self.find("time")
        parts = [] if date else [c for n in ("year", "month", "day") if (c := self.find(n))]
        if date:
            days = self.cells(date)
        elif len(parts) == 3 and not (time and self.frame[time.header].dtype.kind == "M"):
            days = combined(_date, *map(self.cells, parts))
        elif time:
            days, date, time = self.cells(time), time, None
        else:
            return {}
        clock = time or (self.find("hour") if not date or date.name == "date" else None)
        if clock and not time and (minute := self.find("minute")):
            days = joined_times(days, combined(_clock, self.cells(clock), self.cells(minute)))
        elif clock:
            days = joined_times(days, self.cells(clock))
        unit = " ".join(dict.fromkeys(c.unit for c in (date, clock) if c and c.unit))
        return {"time": as_times(days, self.origin, self.options.date_order, unit)}

    def require_canonical(self, key: str, name: str, values: Floats, pressure: Floats) -> None:
        """Stop if values that came without a unit cannot be in pyoi's unit.

        Medians decide, since a gross error is for the analysis to reject.
        """
        finite = thinned(np.flatnonzero(np.isfinite(values)))
        if finite.size and (likely := _likely_unit(name, values[finite], pressure[finite])):
            raise self.origin.error(
                f"{key!r} has no unit, and values near {np.median(values[finite]):g} cannot be "
                f"{name} in {UNITS[name]}; name the unit in the header or with the units "
                f"option, such as units={{{key!r}: {likely!r}}}"
            )
        if finite.size and name in UNITS:
            self.assumed[key] = UNITS[name]


def first_reason(columns: Iterable[Reasons | pd.Index | None]) -> Reasons | None:
    """Row by row, the first that is not blank. None stands for a column of blanks."""
    merged = None
    for column in columns:
        if column is not None:
            own = np.asarray(column, object)
            merged = own if merged is None else np.where(merged == "", own, merged)
    return merged


def thinned(rows: Integers) -> Integers:
    """Enough of the rows for a median."""
    return rows[:: len(rows) // 20_000 + 1]


def _likely_unit(name: str, values: Floats, pressure: Floats) -> str:
    """A unit that fits the values if the canonical one cannot, or else ""."""
    if UNITS.get(name) == "K" and np.median(values) < 150:
        return "degC"
    if UNITS.get(name) == "hPa" and np.median(values) > _MAX_HPA:
        return "Pa"
    if name == "sea_level_pressure" and 25 < np.median(values) < 120:
        return "inHg" if np.median(values) < 35 else "kPa"
    aloft = (pressure > 0) & (pressure <= 850)
    if name == "height" and aloft.any():
        ratio = np.median(values[aloft] / (_SCALE_HEIGHT_M * np.log(1013 / pressure[aloft])))
        return "m2 s-2" if ratio > 5 else "dam" if 0.07 < ratio < 0.13 else ""
    return ""


def _date(year: str, month: str, day: str) -> str:
    return f"{year:0>4}-{month}-{day}" if year and month and day else ""


def _clock(hour: str, minute: str) -> str:
    return hour and f"{hour}:{minute:0>2}"
