"""What a column's header means: a name, the part that the column plays, and a unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.data.evidence import Declared
from pyoi.data.units import is_common_unit
from pyoi.data.variables import SYNONYMS, implied_unit, name_key

IGNORE = "ignore"

# Columns that describe a row, whichever variable it holds.
_DESCRIBING = {
    "lat": "latitude slat station_latitude",
    "lon": "longitude long lng slon station_longitude",
    "pressure": "p pres press prs plev level lev pressure_level air_pressure isobaricInhPa "
    "pressure_top",
    "pressure_bottom": "p_bottom p_bot bottom_pressure",
    "elevation": "elev altitude alt station_elevation station_height height_of_station selv "
    "station_altitude surface_altitude",
    "land_fraction": "lsm laf land_area_fraction",
    "station": "station_id stn stn_id stid sid id site site_id icao call_sign station_code",
    "station_name": "name site_name",
    "wmo_id": "wmo wmo_station_id wmo_number wmo_index stnm station_number",
    "platform": "obs_type report_type",
    "time": "datetime timestamp valid valid_time obs_time data_datetime time_utc datetime_utc "
    "date/time observation_time utc valid_utc",
    "date": "obs_date data_date date_utc",
    "year": "yr yyyy",
    "month": "mo",
    "day": "dy",
    "hour": "hour_utc hr hh",
    "minute": "",
    "variable": "var parameter param",
    "units": "unit",
}
_MEASURED = {
    "value": "val obs observed observation obs_value",
    "wind": "uv",
    "wind_speed": "speed wspd spd ws ff sped sknt wind_spd wind_speed_10m wind_speed_at_10m",
    "wind_direction": "direction dir wdir wd dd drct wind_dir wind_from_direction "
    "wind_direction_10m wind_direction_at_10m",
}
_PARTS = {
    "value": "obs observed",
    "background": "bg fg first_guess",
    "error": "err obs_error obs_err observation_error sigma uncertainty",
}


def _by_key(names: Mapping[str, str]) -> dict[str, str]:
    return {name_key(w): name for name, words in names.items() for w in (name, *words.split())}


DESCRIBING = tuple(_DESCRIBING)
TEXT = ("station", "station_name", "wmo_id", "platform", "variable", "units")
TIMES = ("time", "date", "year", "month", "day", "hour", "minute")
_NAMES = SYNONYMS | _by_key(_DESCRIBING) | _by_key(_MEASURED)
_PART_OF = _by_key(_PARTS)
_BRACKETS = re.compile(r"(.+?)[\s_]*[(\[]\s*(.*?)\s*[)\]]")
_JOINED = re.compile(r"(.+?)(?:[/,]|(?=°))(.+)")  # T/K, temp°C
_SEPARATOR = re.compile(r"[\s_]+")


@dataclass(frozen=True)
class Column:
    """A header, understood. A bare `error` or `background` has the name "value"."""

    header: str
    name: str
    part: str = "value"
    unit: str = ""
    known: bool = True  # the name is one of pyoi's, or the user chose it
    chosen: bool = False  # by the `columns` option


@dataclass(frozen=True)
class Options:
    """The arguments of `read_observations`. `matched` has the keys that some table has used."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    matched: set[tuple[str, str]] = field(default_factory=set)
    levels: Callable[[], Floats | None] = lambda: None
    period: tuple[np.datetime64, np.datetime64] | None = None
    encoding: str = ""
    decimal: str = ""
    date_order: str = ""
    missing: tuple[str, ...] = ()
    # What one file says of its own columns, outside their headers.
    stated_names: Mapping[str, str] = field(default_factory=dict)
    stated_units: Mapping[str, str] = field(default_factory=dict)
    declared: Mapping[str, Declared] = field(default_factory=dict)

    def name_for(self, header: str) -> str:
        keys = [key for key in self.columns if key.strip().lower() == header.strip().lower()]
        keys = [header] if header in keys else keys
        self.matched.update(("columns", key) for key in keys)
        return (self.columns[keys[0]] or IGNORE) if keys else ""

    def unit_for(self, header: str, name: str, part: str = "value") -> str:
        """The unit given for a header or, failing that, for its name under any synonym."""
        keys = [key for key in self.units if name_key(key) == name_key(header)]
        for key in self.units:
            meant = _parse(key)
            if (meant.name, meant.part) == (name, part) and not meant.unit:
                keys.append(key)
        self.matched.update(("units", key) for key in keys)
        return self.units[keys[0]] if keys else ""

    def require_all_matched(self) -> None:
        for option, keys in (("columns", self.columns), ("units", self.units)):
            for key in keys:
                if (option, key) not in self.matched:
                    raise InputError(
                        f"{option}: the observations have no column {key!r}; check its spelling"
                    )


def parse_header(headers: Iterable[str], options: Options) -> list[Column]:
    """The meaning of each header, with the user's options applied."""
    return [_understand(header, options) for header in headers]


def _understand(header: str, options: Options) -> Column:
    column = _parse(header)
    if stated := options.stated_names.get(header):
        column = replace(_parse(stated), header=header)
    if (stated := options.stated_units.get(header)) and column.name not in TEXT:
        column = replace(column, unit=stated)
    if name := options.name_for(header):
        meant = _parse(name)
        unit = meant.unit or column.unit
        column = replace(meant, header=header, unit=unit, known=True, chosen=True)
    unit = options.unit_for(header, column.name, column.part)
    if not unit and column.name in ("u", "v", "u_10m", "v_10m", "wind_speed"):
        unit = options.unit_for("wind", "wind")
    return replace(column, unit=unit or column.unit)


@lru_cache(maxsize=1024)
def _parse(header: str) -> Column:
    stem, unit = _split_unit(unicodedata.normalize("NFKC", header.replace("º", "°")).strip())
    stem, part = _split_part(stem)
    if not unit:
        stem, unit = _split_unit(stem)  # height_m_bg
    name = _NAMES.get(name_key(stem))
    return Column(header, name or stem, part, unit or implied_unit(stem), known=name is not None)


def _cuts(text: str) -> list[tuple[str, str]]:
    """Each way to cut `text` in two at a separator, the longest tail first."""
    cuts = ((text[: gap.start()], text[gap.end() :]) for gap in _SEPARATOR.finditer(text))
    return [(head, tail) for head, tail in cuts if head and tail]


def _split_unit(text: str) -> tuple[str, str]:
    if name_key(text) in _NAMES:
        return text, ""
    if bracketed := _BRACKETS.fullmatch(text):
        return bracketed[1], bracketed[2]
    for head, tail in _cuts(text):
        if is_common_unit(tail) and not tail.isdigit():
            return re.sub(r"(\s+in|\s*[,/])$", "", head), tail
    if (joined := _JOINED.fullmatch(text)) and is_common_unit(joined[2]):
        return joined[1], joined[2]
    return text, ""


def _split_part(text: str) -> tuple[str, str]:
    if name_key(text) in _NAMES:
        return text, "value"
    if part := _PART_OF.get(name_key(text)):
        return "value", part
    for head, tail in _cuts(text):
        if part := _PART_OF.get(name_key(tail)):
            return head, part
    for head, tail in _cuts(text):
        if part := _PART_OF.get(name_key(head)):
            if name_key(tail) in _NAMES:
                return tail, part
            if part == "background" and not tail.lower().startswith(("dep", "std", "inn")):
                return "value", part  # bg_nearest, but not ECMWF's fg_depar
    return text, "value"
