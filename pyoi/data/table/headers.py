"""What a column's header means: a name, the part that the column plays, and a unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.data.evidence import Basis, Claim, Declared, decide
from pyoi.data.table import declarations
from pyoi.data.table.column_types import printable
from pyoi.data.table.declarations import IGNORE
from pyoi.data.units import is_common_unit
from pyoi.data.variables import AT_SURFACE, SYNONYMS, UNITS, implied_unit, kind_of, name_key

UNUSED, FLAG = REASONS = ("unused_reason", "flag_reason")
INSTRUMENT_ERROR = "instrument_error"
LEVELS = ("pressure", "depth", "sea_water_pressure", "height_above_ground", "model_level")

# Columns that describe a row, whichever variable it holds.
_DESCRIBING = {
    "lat": "latitude slat station_latitude",
    "lon": "longitude long lng slon station_longitude",
    "pressure": "p pres press prs plev level lev pressure_level air_pressure isobaricInhPa "
    "pressure_top",
    "pressure_bottom": "p_bottom p_bot bottom_pressure",
    "depth": "deph",
    "sea_water_pressure": "sea_pressure",
    "height_above_ground": "vertCoord",
    "model_level": "model_level_number",
    "elevation": "elev altitude alt station_elevation station_height height_of_station selv "
    "station_altitude surface_altitude",
    "land_fraction": "lsm laf land_area_fraction",
    "station": "station_id stn stn_id stid sid id site site_id icao call_sign station_code",
    "station_name": "name site_name",
    "wmo_id": "wmo wmo_station_id wmo_number wmo_index stnm station_number",
    "platform": "obs_type report_type",
    "time": "datetime timestamp valid valid_time obs_time data_datetime time_utc datetime_utc "
    "date/time observation_time utc valid_utc unix_time",
    "date": "obs_date data_date date_utc",
    "year": "yr yyyy",
    "month": "mo",
    "day": "dy",
    "hour": "hour_utc hr hh",
    "minute": "",
    "variable": "var parameter param variable_name var_name parameter_name",
    "units": "unit",
    UNUSED: "",
    FLAG: "",
}
_MEASURED = {
    "value": "val obs observed observation obs_value",
    "wind": "uv",
    "wind_speed": "speed wspd spd ws ff sped sknt wind_spd wind_speed_10m wind_speed_at_10m",
    "wind_direction": "direction dir wdir wd dd drct wind_dir wind_from_direction "
    "wind_direction_10m wind_direction_at_10m",
    "wind_to_direction": "",
}
_PARTS = {
    "value": "obs observed",
    "background": "bg fg first_guess",
    "error": "err obs_error obs_err observation_error sigma uncertainty",
}


def _by_key(names: Mapping[str, str]) -> dict[str, str]:
    return {name_key(w): name for name, words in names.items() for w in (name, *words.split())}


# These mean a position only as a pair.
_PLANE = _by_key(
    {
        "x": "easting projection_x_coordinate x_coord x_coordinate utm_x x_utm utm_e utm_easting",
        "y": "northing projection_y_coordinate y_coord y_coordinate utm_y y_utm utm_n utm_northing",
    }
)
DESCRIBING = (*_DESCRIBING, "altitude", "x", "y")
TEXT = ("station", "station_name", "wmo_id", "platform", "variable", "units", *REASONS)
TIMES = ("time", "date", "year", "month", "day", "hour", "minute")
_NAMES = SYNONYMS | _by_key(_DESCRIBING) | _by_key(_MEASURED)
_CONVERTED = {*UNITS, *_DESCRIBING, *_MEASURED}
_PART_OF = _by_key(_PARTS)
_BRACKETS = re.compile(r"(.+?)[\s_]*[(\[]\s*(.*?)\s*[)\]]")
_JOINED = re.compile(r"(.+?)(?:[/,]|(?=°))(.+)")  # T/K, temp°C
_THREDDS_UNIT = re.compile(r"""units?\s*=\s*["']*(.*?)["']*""")
_OWNED = re.compile(rf"(.+?)_({INSTRUMENT_ERROR}|error|background|{FLAG})")
_ONLY_STATISTIC = re.compile(r"(?i)(daily |monthly )?(max|min)(imum)?|(daily|monthly) mean")
_NOT_VALUES = ("status_flag", "number_of_observations", "detection_minimum")
_SEPARATOR = re.compile(r"[\s_]+")


@dataclass(frozen=True)
class Column:
    """A header, understood. A bare `error` or `background` has the name "value"."""

    header: str
    name: str
    part: str = "value"
    unit: str = ""
    known: bool = True  # the name is one of pyoi's, or the user chose it
    basis: Basis = Basis.SHORT_NAME
    why: str = "by its name"
    owner: str = ""  # the header or variable of which it was said to be a part
    observed: bool = False  # holds values, though its name is one that describes a row

    @property
    def chosen(self) -> bool:
        return self.basis == Basis.OPTION

    @property
    def stem(self) -> str:
        """The key of the header without its unit."""
        return name_key(_split_unit(self.header.strip())[0])

    def taken_for(self, claim: Claim) -> "Column":
        name = printable(claim.name)
        return replace(self, name=name, known=True, basis=claim.basis, why=claim.why)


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
    has_stations: bool = False  # the user gave a table of the stations' positions
    latitudes_of: Callable[[Any], Floats] | None = None  # stations, if that table has latitudes
    crs: str = ""
    targets: bool = False  # the rows are places, and their values are not read
    vertical_axes: tuple[str, ...] = ()  # for targets, those of the observations
    # What one file says of its own columns, outside their headers.
    stated_names: Mapping[str, str] = field(default_factory=dict)
    stated_units: Mapping[str, str] = field(default_factory=dict)
    declared: Mapping[str, Declared] = field(default_factory=dict)

    def name_for(self, header: str) -> str:
        keys = [key for key in self.columns if _bare(key) == _bare(header)]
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


def _bare(header: str) -> str:
    return header.strip().lstrip("#").lower()


def parse_header(headers: Iterable[str], options: Options) -> list[Column]:
    """The meaning of each header, by the options, the file's metadata, its layout, or its name."""
    headers = list(headers)
    dates = _date_parts(headers)
    columns = [_understand(header, options, dates.get(header, "")) for header in headers]
    if options.declared:
        columns = _told_apart(_by_sensor_height(columns, options))
    columns = _on_plane(columns, options)
    return [_with_given_unit(_with_owner(c, columns, options), options) for c in columns]


def _on_plane(columns: list[Column], options: Options) -> list[Column]:
    """Name the pair of columns that are x and y. Either alone is a variable like any other."""
    claims: dict[Column, Claim] = {}
    for c in columns:
        if c.part != "value" or c.name in _DESCRIBING or c.name == IGNORE:
            continue
        declared = options.declared.get(c.header)
        stated = declared and not c.chosen and (declared.standard_name or declared.axis)
        if stated and name_key(stated) in _PLANE:
            claims[c] = Claim(_PLANE[name_key(stated)], Basis.METADATA, "as the file's axis")
        elif name := _PLANE.get(name_key(c.name)):
            claims[c] = Claim(name, c.basis, c.why)
    if len({claim.name for claim in claims.values()}) == 2:
        return [c.taken_for(claims[c]) if c in claims else c for c in columns]
    return [replace(c, observed=True) if c in claims else c for c in columns]


def has_plane(columns: Iterable[Column]) -> bool:
    return {c.name for c in columns if c.part == "value" and not c.observed} >= {"x", "y"}


def _understand(header: str, options: Options, date_part: str) -> Column:
    column, declared = _parse(header), options.declared.get(header, Declared())
    if date_part:
        column = Column(header, date_part, why="by its name, beside the other parts of a date")
    if stated := options.stated_names.get(header):
        column = _named(column, Claim(stated, Basis.ARCHIVE, "by the layout of the file"))
    if (unit := declared.units or options.stated_units.get(header)) and column.name not in TEXT:
        column = replace(column, unit=unit)
    if name := options.name_for(header):
        return _named(column, Claim(name, Basis.OPTION, "by the columns option"))
    if column.name == IGNORE or column.part == FLAG:
        return column
    return _by_metadata(column, declared)


def _named(column: Column, claim: Claim) -> Column:
    """The column under a name that was given to it, which may hold a part and a unit."""
    meant = _parse(claim.name)
    owner = _OWNED.fullmatch(claim.name)
    if owner:
        meant = replace(_parse(owner[1]), part=owner[2], owner=owner[1], unit="")
    chosen = claim.basis == Basis.OPTION
    return replace(
        meant,
        header=column.header,
        unit=meant.unit or column.unit * chosen,
        known=meant.known or chosen,
        basis=claim.basis,
        why=claim.why,
    )


def _by_metadata(column: Column, declared: Declared) -> Column:
    standard, _, modifier = declared.standard_name.partition(" ")
    modifier = modifier.strip()
    if modifier in _NOT_VALUES or standard.endswith(("status_flag", "quality_flag")):
        return column.taken_for(Claim(IGNORE, Basis.METADATA, "by its standard name"))
    if modifier == "standard_error":
        column = replace(column, part="error")
    elif modifier:  # words, and not a standard name
        standard = "_".join(declared.standard_name.split())
    claims = [Claim(column.name, column.basis, column.why), *_claims(column, declared, standard)]
    cure = f"say which with columns={{{column.header!r}: NAME}}"
    if (best := decide(f"column {column.header!r}", claims, cure)) and best is not claims[0]:
        if declarations.narrows(best.name, column.name):
            best = replace(best, name=column.name, why=f"{best.why} and its name")
        column = column.taken_for(best)
    if claim := declarations.statistic(column.name, declared):
        column = column.taken_for(claim)
    return column


def _claims(column: Column, declared: Declared, standard: str) -> list[Claim]:
    """What the metadata say. An axis or a long name counts only if nothing plainer does."""
    name = declarations.known_standard_name(standard) or _NAMES.get(name_key(standard), "")
    measured = column.name not in DESCRIBING or column.name in ("pressure", "depth")
    if standard and not name and column.known and measured and column.name != "value":
        name = standard  # a quantity that pyoi does not know, under a short name that it does
    why = f"by its standard name {declared.standard_name!r}"
    claims = [Claim(name, Basis.METADATA, why)] * bool(name)
    by_unit = declarations.by_unit(column.name, column.known, column.unit)
    if by_unit and (not standard or name in ("lat", "lon", "pressure")):
        claims.append(by_unit)
    if claims:
        return claims
    axis = declarations.by_axis(declared, column.unit)
    if axis and (
        column.name == "height_above_ground" or (column.name in LEVELS and not column.unit)
    ):
        axis = replace(axis, name=column.name)
    claim = axis or declarations.by_long_name(column.name, declared.long_name)
    return [claim] if claim else []


def _by_sensor_height(columns: list[Column], options: Options) -> list[Column]:
    """Of the sensors of one variable, the nearest to the standard height may stand for it."""
    heights = {
        c: metres
        for c in columns
        if not c.chosen and declarations.usual_height(c.name)
        if (metres := options.declared.get(c.header, Declared()).height_m) is not None
    }

    def placed(column: Column) -> Column:
        if column not in heights or not (usual := declarations.usual_height(column.name)):
            return column
        metres, (standard, (low, high)) = heights[column], usual
        family = (column.name, AT_SURFACE.get(column.name))
        nearest = min(abs(m - standard) for c, m in heights.items() if c.name in family)
        if not low <= metres <= high or abs(metres - standard) > nearest:
            return column.taken_for(declarations.at_height(column.name, metres))
        return replace(column, why=f"{column.why}, with its sensor at {metres:g} m")

    return [placed(column) for column in columns]


def _told_apart(columns: list[Column]) -> list[Column]:
    """Rain over one hour and over six have one standard name, so each keeps its header."""
    names = Counter(c.name for c in columns if c.part == "value")
    shared = {name for name, count in names.items() if count > 1} - {IGNORE, *_CONVERTED}
    return [
        replace(c, name=own.name, why=f"by its name, since several columns are {c.name}")
        if c.name in shared
        and c.basis == Basis.METADATA
        and c.part == "value"
        and (own := _parse(c.header)).name not in _CONVERTED
        else c
        for c in columns
    ]


def _with_owner(column: Column, columns: list[Column], options: Options) -> Column:
    """An error, a background or a flag follows the column that it belongs to."""
    if column.part == "value" or column.name == IGNORE:
        return column
    values = [c for c in columns if c.part == "value"]
    owners = [c for c in values if c.header == column.owner]
    if not owners and not any(c.name == column.name for c in values):
        standard = options.declared.get(column.header, Declared()).standard_name.split()[:1]
        owners = [
            c
            for c in values
            if standard == [options.declared.get(c.header, Declared()).standard_name]
            or (not c.chosen and column.name == _parse(c.header).name)
        ]
    return replace(column, name=owners[0].name) if len(owners) == 1 else column


def _with_given_unit(column: Column, options: Options) -> Column:
    if not options.units:
        return column
    unit = options.unit_for(column.header, column.name, column.part)
    if not unit and column.name in ("u", "v", "u_10m", "v_10m", "wind_speed"):
        unit = options.unit_for("wind", "wind")
    return replace(column, unit=unit or column.unit)


def _date_parts(headers: list[str]) -> dict[str, str]:
    """Beside a year and a month, DD is the day and not a wind's direction, and mm the minute."""
    keys = [name_key(header.lstrip("#")) for header in headers]
    names = [_NAMES.get(key, key) for key in keys]
    if not {"year", "yy"} & set(names) or not {"month", "mm"} & set(names):
        return {}
    parts: dict[str, str] = {}
    for at, (header, key) in enumerate(zip(headers, keys, strict=True)):
        part = {"yy": "year", "yyyy": "year", "mm": "month", "dd": "day"}.get(key)
        if key in ("mm", "mn", "mi", "min") and at and names[at - 1] == "hour":
            part = "minute"
        if part and part not in parts.values() and (part == names[at] or part not in names):
            parts[header] = part
    return parts


@lru_cache(maxsize=1024)
def _parse(header: str) -> Column:
    stem, unit = _split_unit(unicodedata.normalize("NFKC", header.replace("º", "°")).strip())
    stem, part = _split_part(stem)
    if not unit:
        stem, unit = _split_unit(stem)  # height_m_bg
    name = _NAMES.get(name_key(stem))
    if name and not is_common_unit(unit) and _ONLY_STATISTIC.fullmatch(unit):  # temp (daily max)
        return Column(header, f"{name}_{declarations.statistic_in(unit)}", part)
    known = name is not None or bool(kind_of(stem))
    return Column(header, name or printable(stem), part, unit or implied_unit(stem), known)


def _cuts(text: str) -> list[tuple[str, str]]:
    """Each way to cut `text` in two at a separator, the longest tail first."""
    cuts = ((text[: gap.start()], text[gap.end() :]) for gap in _SEPARATOR.finditer(text))
    return [(head, tail) for head, tail in cuts if head and tail]


def _split_unit(text: str) -> tuple[str, str]:
    if name_key(text) in _NAMES:
        return text, ""
    if bracketed := _BRACKETS.fullmatch(text):
        if bracketed[2] == "db" and _NAMES.get(name_key(bracketed[1])) == "pressure":
            return bracketed[1], "dbar"
        thredds = _THREDDS_UNIT.fullmatch(bracketed[2])
        return bracketed[1], thredds[1] if thredds else bracketed[2]
    for head, tail in _cuts(text):
        if (is_common_unit(tail) and not tail.isdigit()) or tail.lower() in ("dbar", "decibar"):
            return re.sub(r"(\s+in|\s*[,/])$", "", head), tail
    if (joined := _JOINED.fullmatch(text)) and is_common_unit(joined[2]):
        return joined[1], joined[2]
    return text, ""


def _split_part(text: str) -> tuple[str, str]:
    if name_key(text) in _NAMES:
        return text, "value"
    if text.lower().endswith(f"_{FLAG}"):
        return text[: -len(FLAG) - 1], FLAG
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
