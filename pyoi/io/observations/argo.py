"""Argo's profiles, from its NetCDF files or from the flat tables of ERDDAP and argopy.

The data mode says whether the raw or the adjusted value holds, each with a flag of its own.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats
from pyoi.data.table.column_types import Origin, as_numbers, coded_text, identifier
from pyoi.data.table.headers import FLAG, INSTRUMENT_ERROR, Options
from pyoi.data.table.raw_table import Reasons, first_reason
from pyoi.io.observations.archives.layout import Sheet
from pyoi.io.observations.archives.reading import table_of_sheet

PROFILE = "PROFILE_NUMBER"  # tells apart the profiles of one cycle

_HEADER = re.compile(r"(\w+)(?: \((.*)\))?")
_CORE = {
    "PRES": ("sea_water_pressure", "dbar"),
    "TEMP": ("sea_water_temperature", "degree_Celsius"),
    "PSAL": ("sea_water_salinity", "psu"),
}
_PLACE = {"LATITUDE": "lat", "LONGITUDE": "lon", "JULD": "time", "TIME": "time"}
_ROW_FLAGS = ("POSITION_QC", "JULD_QC", "TIME_QC")
_BAD = {"3": "probably_bad", "4": "bad"}  # Argo's reference table 2
_FILL = 99999


def _split(headers: Iterable[Any]) -> dict[str, re.Match[str]]:
    found = filter(None, (_HEADER.fullmatch(str(header)) for header in headers))
    return {match[1].upper(): match for match in found}


def recognises(headers: Iterable[Any]) -> bool:
    names = _split(headers).keys()
    placed = names >= {"PLATFORM_NUMBER", "LATITUDE", "LONGITUDE"}
    marked = not names.isdisjoint(("CYCLE_NUMBER", "DATA_MODE", "PRES_QC", "PRES_ADJUSTED"))
    return placed and marked and not names.isdisjoint(("PRES", "PRES_ADJUSTED"))


def text_columns(headers: Iterable[Any]) -> list[str]:
    coded = r".*(_QC|DATA_MODE)|DIRECTION|PLATFORM_NUMBER"
    return [match[0] for name, match in _split(headers).items() if re.fullmatch(coded, name)]


@dataclass(frozen=True)
class _Columns:
    """A table's columns by Argo's names. One that is absent is blank."""

    frame: pd.DataFrame
    origin: Origin
    headers: dict[str, str]

    def numbers(self, name: str) -> Floats:
        if name not in self.headers:
            return np.full(len(self.frame), np.nan)
        values = as_numbers(self.frame[self.headers[name]], self.origin)
        return np.where(values == _FILL, np.nan, values)

    def text(self, name: str, meanings: Mapping[str, str] | None = None) -> Reasons:
        if name not in self.headers:
            return np.full(len(self.frame), "", object)
        codes, found = coded_text(self.frame[self.headers[name]], _plain)
        words = [word if meanings is None else meanings.get(word, "") for word in found]
        return np.array(words, object)[codes]

    def flagged(self, name: str) -> Reasons:
        return self.text(name, {code: f"flagged {word} by {name}" for code, word in _BAD.items()})


def _plain(cell: str) -> str:
    """Tables saved from Python may spell a character as b'1'."""
    return identifier(re.sub(r"^b'(.*)'$", r"\1", cell.strip()))


def table_of(
    frame: pd.DataFrame, origin: Origin, options: Options, units: Mapping[str, str]
) -> pd.DataFrame:
    """The standard table of rows that each hold one level of a profile."""
    found = _split(frame.columns)
    columns = _Columns(frame, origin, {name: match[0] for name, match in found.items()})
    stated = {name: match[2] or units.get(match[0], "") for name, match in found.items()}
    sheet = Sheet(pd.DataFrame({"profile": _stations(columns), "platform": "argo"}), origin)
    sheet.names["profile"] = "station"
    for name, meant in _PLACE.items():
        if name in found and not sheet.header_of(meant):
            _add(sheet, found[name][0], frame[found[name][0]].array, meant, stated[name])
    shared = [columns.flagged(name) for name in _ROW_FLAGS]
    occupied, parameters = np.zeros(len(frame), bool), _parameters(found)
    for name in parameters:
        own = name if name in found else f"{name}_ADJUSTED"
        header, (meant, usual) = found[own][0], _CORE.get(name, (name, "1"))
        values, adjusted, reasons = _best(columns, name)
        _add(sheet, header, values, meant, stated[own] or usual)
        if name == "PRES":
            shared.append(reasons)
            continue
        occupied |= np.isfinite(values)
        _add(sheet, f"{header}_{FLAG}", first_reason([reasons, *shared]), f"{header}_{FLAG}")
        if np.isfinite(errors := _errors(columns, name, adjusted)).any():
            _add(sheet, f"{name}_ERROR", errors, f"{header}_{INSTRUMENT_ERROR}")
        if count := int(adjusted.sum()):
            sheet.notes.append(f"{name}: adjusted values, by the data mode: {count}")
    if len(parameters) < 2:
        raise origin.error("the Argo profiles have only pressures; give a file with TEMP or PSAL")
    sheet.drop(pd.Series(~occupied), "padding")
    del sheet.skipped["padding"]
    return table_of_sheet(sheet, options, "Argo")


def _add(sheet: Sheet, header: str, cells: Any, name: str, unit: str = "") -> None:
    sheet.frame[header], sheet.names[header] = cells, name
    if unit:
        sheet.units[header] = unit


def _parameters(names: Mapping[str, Any]) -> list[str]:
    """Pressure first. A sensor's raw counts, which have no adjusted form, are left out."""
    mark = "_ADJUSTED" if any(name.endswith("_ADJUSTED") for name in names) else "_QC"
    others = [name for name in names if name + mark in names and name not in _PLACE]
    core = [name for name in _CORE if name in names or f"{name}_ADJUSTED" in names]
    return list(dict.fromkeys(core + others))


def _best(columns: _Columns, name: str) -> tuple[Floats, Flags, Reasons]:
    """The values, which of them are adjusted, and why any is condemned.

    In delayed mode a bad value has no adjusted form. The raw one then stays, with its reason.
    """
    raw, own_flags = columns.numbers(name), columns.flagged(f"{name}_QC")
    if f"{name}_ADJUSTED" not in columns.headers:
        return raw, np.zeros(len(raw), bool), own_flags
    better, flags = columns.numbers(f"{name}_ADJUSTED"), columns.flagged(f"{name}_ADJUSTED_QC")
    mode = columns.text(f"{name}_DATA_MODE")
    mode = np.where(mode == "", columns.text("DATA_MODE"), mode)
    there = np.isfinite(better)
    due = (mode == "A") | (mode == "D") | ((mode != "R") & (there | (flags != "")))
    due |= there & (name not in columns.headers)
    flags[~there & (flags == "")] = f"no {name}_ADJUSTED, which the data mode calls for"
    return np.where(due & there, better, raw), due & there, np.where(due, flags, own_flags)


def _errors(columns: _Columns, name: str, adjusted: Flags) -> Floats:
    if f"{name}_ADJUSTED" not in columns.headers:  # argopy has merged the two forms
        return columns.numbers(f"{name}_ERROR")
    return np.where(adjusted, columns.numbers(f"{name}_ADJUSTED_ERROR"), np.nan)


def _stations(columns: _Columns) -> pd.Index:
    """As Argo names its files: the float, the cycle, and D for a descent."""
    cycle = next((n for n in ("CYCLE_NUMBER", "TIME", "JULD") if n in columns.headers), "")
    keys = [columns.text(name) for name in ("PLATFORM_NUMBER", cycle, "DIRECTION", PROFILE)]
    codes, found = pd.MultiIndex.from_arrays(keys).factorize()
    names, seen = [], dict[str, int]()
    for number, turn, direction, _ in found:
        name = f"{number}_{turn:0>3}{'D' * (direction == 'D')}"
        seen[name] = seen.get(name, 0) + 1
        names.append(name if seen[name] == 1 else f"{name}_{seen[name]}")
    return pd.Index(names, dtype=str).take(codes)
