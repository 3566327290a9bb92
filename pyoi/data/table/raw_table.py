"""A table as the user has it, read column by column in pyoi's names and units."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyoi.base import Flags, Floats, InputError, Integers
from pyoi.data.evidence import Claim
from pyoi.data.table import missing_values, plausibility
from pyoi.data.table.column_types import (
    Origin,
    as_numbers,
    as_text,
    distinct,
    identifier,
    printable,
)
from pyoi.data.table.declarations import IGNORE, contradicts, measures
from pyoi.data.table.headers import FLAG, REASONS, Column, Options, has_plane, parse_header
from pyoi.data.table.times import as_times, combined, joined_times
from pyoi.data.units import convert
from pyoi.data.variables import UNITS, VARIABLES, kind_of

Reasons = NDArray[np.object_]  # text, and "" where all is well

_SAMPLE = 20_000
_DESCRIBING_UNITS = {
    "lat": "degree",
    "lon": "degree",
    "pressure": "hPa",
    "pressure_bottom": "hPa",
    "elevation": "m",
    "land_fraction": "1",
}


class RawTable:
    """Hands out the columns of one table, and remembers which nobody asked for.

    In a table `from_file`, codes such as -9999 are missing values, and a few bad cells are blanked
    and recorded in `origin.faults`.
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
        self.levels: list[Column] = []  # those other than air pressure, once they are known
        self.settled: Collection[str] = ()  # of x, y, depth and altitude, those in standard form
        self.unplaced = False  # lat and lon are stand-ins, until the stations are looked up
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

    def take_for(self, column: Column, claim: Claim, *, observed: bool = False) -> None:
        """Give a column another meaning, and with it its error, background and flags."""
        alone = sum(c.name == column.name and c.part == "value" for c in self.columns) == 1
        for at, other in enumerate(self.columns):
            follows = other.part != "value" and (alone or other.owner == column.header)
            if other is column or (other.name == column.name and follows):
                unit = self.options.unit_for(other.header, claim.name, other.part) or other.unit
                self.columns[at] = replace(other.taken_for(claim), unit=unit, observed=observed)

    def peek(self, column: Column, target: str, *, sample: bool = False) -> Floats:
        """A column's numbers as evidence. What cannot be read or looks like a code is NaN."""
        step = len(self.frame) // _SAMPLE + 1 if sample else 1
        cells = pd.to_numeric(self.frame[column.header].iloc[::step], errors="coerce")
        values = cells.to_numpy(np.float64, na_value=np.nan, copy=True)
        codes = missing_values.candidates(values)
        values[codes[(values[codes] < 0) | (values[codes] > 9000)]] = np.nan
        if self.options.missing:
            values[np.isin(values, self._listed())] = np.nan
        if column.unit and target and measures(column.unit, target):
            return convert(values, column.unit, target)
        return values

    def _listed(self) -> pd.Series:
        return pd.to_numeric(pd.Series(self.options.missing), errors="coerce")

    def cells(self, column: Column) -> pd.Series:
        self.read.add(column.header)
        return self.frame[column.header]

    def numbers(self, column: Column, target: str, unit: str = "") -> Floats:
        """The column in the target unit. It is in `unit` if it names none of its own."""
        cells = self.cells(column)
        values = as_numbers(cells, self.origin)
        if self.options.missing:
            values[np.isin(values, self._listed())] = np.nan
        if self.from_file and (column.name != "value" or column.part == "error"):
            name = "error" if column.part == "error" else column.name
            plain = not (source := column.unit or unit) or source == target
            if not (plain and missing_values.all_possible(name, values)):
                rows = missing_values.candidates(values)
                self.blank_codes(values, rows, column, name, unit, target)
                self.doubt_codes(column, missing_values.doubtful(name, values, rows))
        if column.part == "error" and (values < 0).any():
            negative = np.isfinite(values) & (values < 0)
            problem = "is negative; an error is a standard deviation"
            self.origin.set_aside(negative, cells, problem, "negative error")
            values[negative] = np.nan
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

    def doubt_codes(self, column: Column, rows: Integers) -> None:
        if rows.size:
            doubted = np.zeros(len(self.frame), bool)
            doubted[rows] = True
            self.origin.record(doubted, self.frame[column.header], "likely missing-value code")

    def converted(self, values: Floats, column: Column, source: str, target: str) -> Floats:
        if not source or not target or source == target:
            return values
        try:
            return convert(values, source, target, difference=column.part.endswith("error"))
        except InputError as error:
            problem = f"{self.origin.name}, column {column.header!r}: {error}"
            if column.name != "value" and not column.chosen:
                problem += (
                    f", or if the column is not {column.name}, which it was taken for "
                    f"{column.why}, say what it is with columns={{{column.header!r}: NAME}}"
                )
            raise InputError(problem) from None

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
                if has_plane(self.columns) and not (self.find("lat") or self.find("lon")):
                    continue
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
        def set_aside(bad: Flags, problem: str, reason: str) -> None:
            if bad.any() and (bad := bad & np.isfinite(values)).any():
                self.origin.set_aside(bad, self.frame[column.header], problem, reason)
                values[bad] = np.nan

        if column.name == "lat" and (bad := (abs(values) > 90) & np.isfinite(values)).any():
            self._refuse_swap(column, values, bad)
            set_aside(bad, "is not a latitude; give degrees, from -90 to 90", "impossible latitude")
        elif column.name == "lon":
            problem = "is not a longitude; give degrees east, or leave it empty"
            set_aside((values > 720) | (values < -720), problem, "impossible longitude")
        elif column.name.startswith("pressure"):
            problem = "is not a pressure; give hPa, or leave it empty"
            high = (values > plausibility.MAX_HPA) & np.isfinite(values)
            if high.any() and not column.unit and values[high].max() <= 100 * plausibility.MAX_HPA:
                cure = f"divide by 100, or read it with units={{{column.header!r}: 'Pa'}}"
                set_aside(
                    high, f"is too high for hPa; if it is in Pa, {cure}", "impossible pressure"
                )
            set_aside(
                (values > plausibility.MAX_HPA) | (values <= 0), problem, "impossible pressure"
            )

    def _refuse_swap(self, column: Column, lat: Floats, bad: Flags) -> None:
        other = self.find("lon")
        if other and plausibility.swapped(lat, self.peek(other, "degree"), bad):
            cure = f"if so, use columns={{{column.header!r}: 'lon', {other.header!r}: 'lat'}}"
            problem = f"is not a latitude, -90 to 90; are lat and lon swapped? {cure}"
            self.origin.refuse(bad, self.frame[column.header], problem)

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

    def require_plausible(
        self, key: str, name: str, unit: str, values: Floats, pressure: Floats
    ) -> None:
        """Stop if most `values` cannot be `name`. They are in `unit`, or else in pyoi's."""
        kind = kind_of(name)
        finite = thinned(np.flatnonzero(np.isfinite(values)))
        if not finite.size or not kind or (not unit and name not in UNITS):
            return
        own = VARIABLES[kind].unit
        if not unit:
            self.assumed[key] = own
        if not plausibility.is_checked(kind) or (unit and not self.from_file):
            return
        if contradicts(unit, own):
            raise self.origin.error(
                f"{key!r} is named like {kind}, but {unit!r} is no unit of that; correct the "
                f"unit, or say what it is with columns={{{key!r}: NAME}}"
            )
        if unit and not measures(unit, own):
            return
        values, pressure = values[finite], pressure[finite]
        if plausibility.fits(kind, convert(values, unit or own, own), pressure):
            return
        likely = plausibility.likely_unit(kind, values, pressure)
        # Departures from a background are no whole values.
        departures = not self.from_file or any(c.part == "background" for c in self.columns)
        if departures and (unit or (not likely and abs(np.median(values)) < 150)):
            return
        cure = f"if it is something else, say what with columns={{{key!r}: NAME}}"
        if likely:
            cure = (
                "name the unit in the header or with the units option, "
                f"such as units={{{key!r}: {likely!r}}}"
            )
        stated = f"is said to be in {unit!r}, but" if unit else "has no unit, and"
        raise self.origin.error(
            f"{key!r} {stated} values near {np.median(values):g} cannot be {name} in "
            f"{printable(unit or own)}; {cure}"
        )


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
    return rows[:: len(rows) // _SAMPLE + 1]


def _date(year: str, month: str, day: str) -> str:
    return f"{year:0>4}-{month}-{day}" if year and month and day else ""


def _clock(hour: str, minute: str) -> str:
    return hour and f"{hour}:{minute:0>2}"
