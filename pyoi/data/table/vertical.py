"""Whether a table's rows are at the surface, on pressure levels, or on an axis that pyoi lacks.

A short name such as `z` or `pres` is weak evidence, so the other columns and the values decide.
"""

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats, InputError
from pyoi.data.atmosphere import standard_pressure
from pyoi.data.evidence import Basis, Claim
from pyoi.data.table.declarations import IGNORE, MAST_M, is_vertical
from pyoi.data.table.headers import LEVELS, Column
from pyoi.data.table.plausibility import MAX_HPA
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.wide import value_columns
from pyoi.data.variables import VARIABLES, kind_of

_PLAIN_PRESSURES = ("p", "pres", "press", "prs", "pressure", "airpressure")
_PLAIN_HEIGHTS = ("z", "height", "hgt", "hght")
_ALTITUDES = (*_PLAIN_HEIGHTS, "alt", "altitude")
_PLAIN_TEMPERATURES = ("t", "temp", "tmp", "temperature")
_ALOFT = ("thickness", "layer_temperature", "pressure_bottom")

_SKIN_M = 1  # a sensor no deeper than this measures the sea's surface
_HIGHEST_STATION_M, _HIGHEST_NETWORK_M = 6500, 4800
_LOWEST_STATION_HPA = 500
_WEATHER_HPA = 70  # how far weather moves the pressure at a station
_RELOCATION_M = 30


def settle_levels(raw: RawTable) -> None:
    """Give the columns of a file their final meanings, or refuse its vertical axis."""
    wide = not raw.find("value")
    if wide:
        settle_measurements(raw)
    if _has_pressure(raw):
        return
    _station_height(raw, wide)
    for column in [c for c in raw.columns if c.part == "value"]:
        if column.name == "depth" and wide and not value_columns(raw) and not _is_axis(raw, column):
            why = "as the only column of values"
            raw.take_for(column, Claim("depth", column.basis, why), observed=True)
        elif _leaves_the_surface(raw, column):
            raise unusable_axis(raw, column)


def settle_measurements(raw: RawTable) -> None:
    """In a wide table, `temp` may be the sea's, and `pres` a barometer's reading."""
    _sea_temperature(raw)
    _station_pressure(raw)


def refuse_profiles_by_depth(raw: RawTable) -> None:
    """In a table made in memory, extra columns are the caller's own, unless they hold a profile."""
    for column in _named(raw, "depth"):
        if not _has_pressure(raw) and _mostly(_spread(raw, raw.peek(column, "m")) > _SKIN_M):
            raise unusable_axis(raw, column)


def unusable_axis(raw: RawTable, column: Column) -> InputError:
    """The one refusal of a vertical axis other than air pressure."""
    axis = {"elevation": "altitude"}.get(column.name, column.name).replace("_", " ")
    return raw.origin.error(
        f"column {column.header!r} places the data by {axis}, and the only vertical axis that pyoi "
        "can analyse is air pressure; to analyse one level as a surface, keep only its rows and "
        f"use columns={{{column.header!r}: {IGNORE!r}}}"
    )


def _named(raw: RawTable, *names: str) -> list[Column]:
    return [c for c in raw.columns if c.name in names and c.part == "value"]


def _has_pressure(raw: RawTable) -> bool:
    looks = (raw.peek(c, "hPa", sample=s) for s in (True, False) for c in _named(raw, "pressure"))
    return any((pressure > 0).any() for pressure in looks)


def _is_axis(raw: RawTable, column: Column) -> bool:
    declared = raw.options.declared.get(column.header)
    return declared is not None and is_vertical(declared)


def _is_guess(column: Column, stems: tuple[str, ...]) -> bool:
    return column.basis == Basis.SHORT_NAME and column.stem in stems


def _at_surface(column: Column) -> bool:
    return bool(kind := kind_of(column.name)) and VARIABLES[kind].surface


def _mostly(flags: Flags) -> bool:
    return bool(flags.size and flags.mean() >= 0.5)


def _spread(raw: RawTable, values: Floats, *, at_one_time: bool = False) -> Floats:
    """For each known value, the range of those at its station, or else at its place."""
    keys = _named(raw, "station", "wmo_id", "station_name")[:1] or _named(raw, "lat", "lon")
    if at_one_time:
        keys = keys + _named(raw, "time", "date", "year", "month", "day", "hour", "minute")
    known = np.isfinite(values)
    if not keys or not known.any() or np.ptp(values[known]) == 0:
        return np.zeros(known.sum())
    labels = [pd.factorize(raw.frame[key.header])[0][known] for key in keys]
    groups = pd.Series(values[known]).groupby(labels, sort=False)
    return (groups.transform("max") - groups.transform("min")).to_numpy()


def _leaves_the_surface(raw: RawTable, column: Column) -> bool:
    if column.name == "elevation":
        return _is_altitude(raw, column)
    if column.name not in LEVELS[1:]:
        return False
    values = raw.peek(column, "m" if column.name in ("depth", "height_above_ground") else "")
    known = values[np.isfinite(values)]
    measured = [] if raw.find("value") else value_columns(raw)
    if not known.size or (measured and all(map(_at_surface, measured))):
        return False  # such as the depth of the bottom, beside a temperature of the surface
    if column.name == "model_level":
        return bool(np.ptp(known) > 0)
    if column.name == "height_above_ground":
        return _mostly(abs(known) > MAST_M[1]) or _mostly(_spread(raw, values) > 1)
    return bool((known > _SKIN_M).any()) or _mostly(_spread(raw, values) > _SKIN_M)


def _is_altitude(raw: RawTable, column: Column) -> bool:
    """An altitude is a level if it varies within a station, or is where no station can be."""
    axis = _is_axis(raw, column)
    declared = raw.options.declared.get(column.header)
    named = declared is not None and declared.standard_name == "altitude"
    if column.chosen or not (axis or named or column.stem in _ALTITUDES):
        return False
    values = raw.peek(column, "m")
    known = values[np.isfinite(values)]
    if known.size and (known > _HIGHEST_STATION_M).mean() > 0.25:
        return True
    return _mostly(_spread(raw, values) > (1 if axis else _RELOCATION_M))


def _sea_temperature(raw: RawTable) -> None:
    """A plain `temp` beside a salinity or a depth is the water's."""
    plain = [c for c in _named(raw, "temperature") if _is_guess(c, _PLAIN_TEMPERATURES)]
    kinds = {kind_of(c.name) or c.name: c for c in raw.columns if c.part == "value"}
    sea = [kinds[k] for k in ("sea_water_salinity", "sea_water_pressure", "depth") if k in kinds]
    if not plain or not sea or {"sea_water_temperature", "sea_surface_temperature"} & set(kinds):
        return
    air = [c for c in raw.columns if c.name in ("dewpoint", "wind_speed", "u_10m", "pressure")]
    if air and len(_named(raw, "temperature")) == 1:
        header = plain[0].header
        raise raw.origin.error(
            f"column {header!r} may be of the sea, like {sea[0].header!r}, or of the air, like "
            f"{air[0].header!r}; say which with columns={{{header!r}: 'sea_water_temperature'}} "
            "or 'temperature'"
        )
    why = f"by its name, beside {sea[0].header!r}"
    raw.take_for(plain[0], Claim("sea_water_temperature", Basis.SHORT_NAME, why))


def _station_pressure(raw: RawTable) -> None:
    """A barometer's reading beside other surface data is an observation, and not their level."""
    for column in _named(raw, "pressure"):
        plain = column.basis == Basis.METADATA or _is_guess(column, _PLAIN_PRESSURES)
        if not plain or _is_axis(raw, column) or column.stem in ("alt", "vertcoord"):
            continue
        if _like_levels(raw.peek(column, "hPa", sample=True)):
            continue
        if name := _barometer(raw, raw.peek(column, "hPa")):
            if _named(raw, name):
                name = "air_pressure"
            why = f"{column.why}, with one reading at each station and time"
            raw.take_for(column, Claim(name, column.basis, why))


def _like_levels(pressure: Floats) -> bool:
    """Levels are mostly round numbers, or reach above any station."""
    known = pressure[(pressure > 0) & (pressure <= MAX_HPA)]
    if not known.size:
        return False
    return bool((known % 25 == 0).mean() > 0.6 or (known < _LOWEST_STATION_HPA).mean() > 0.1)


def _barometer(raw: RawTable, pressure: Floats) -> str:
    """The variable that the pressures are, or "" if they are levels."""
    known = pressure[(pressure > 0) & (pressure <= MAX_HPA)]
    if not known.size or _named(raw, *_ALOFT):
        return ""
    heights = [c for c in raw.columns if c.name == "height"]
    if any(c.part != "value" or not _is_guess(c, _PLAIN_HEIGHTS) for c in heights):
        return ""
    timed = bool(_named(raw, "time", "date", "day"))
    if _mostly(_spread(raw, pressure, at_one_time=True) > (5 if timed else _WEATHER_HPA)):
        return ""
    if _mostly(_spread(raw, pressure) > 2 * _WEATHER_HPA):  # a balloon, with a time at each level
        return ""
    for ground in _named(raw, "elevation") or heights:
        elevation = raw.peek(ground, "m")
        if ground.stem in _ALTITUDES and _mostly(_spread(raw, elevation) > _RELOCATION_M):
            return ""
        excess = pressure - standard_pressure(elevation)
        high = np.isfinite(excess) & (elevation > 500)
        if _mostly((excess[high] > 45) & (abs(pressure[high] - 1013) < _WEATHER_HPA)):
            return "sea_level_pressure"
        if (placed := np.isfinite(excess)).any():
            return "surface_pressure" * _mostly(abs(excess[placed]) < _WEATHER_HPA)
    # With no elevation, pressures well above sea level need a sign that these are stations.
    stations = any(map(_at_surface, raw.columns)) or not value_columns(raw)
    stations |= bool(_named(raw, "station", "wmo_id", "station_name")) and known.min() > 700
    return "surface_pressure" * bool(stations or np.median(known) > 1013 - _WEATHER_HPA)


def _station_height(raw: RawTable, wide: bool) -> None:
    """With no level, a `z` beside other values is where they were measured."""
    heights = [c for c in raw.columns if c.name == "height"]
    if len(heights) != 1 or not _is_guess(column := heights[0], _PLAIN_HEIGHTS):
        return
    unread = [c for c in raw.columns if not c.known and raw.frame[c.header].dtype.kind in "iuf"]
    if wide and len(value_columns(raw)) == 1 and not unread:
        return
    metres = raw.peek(column, "m")
    known = metres[np.isfinite(metres)]
    if (
        known.size
        and np.median(known) > _HIGHEST_NETWORK_M
        and not _mostly(_spread(raw, metres) > _RELOCATION_M)
    ):
        if wide and len(value_columns(raw)) > 1:
            raise raw.origin.error(
                f"column {column.header!r} is too high for the ground, but no row has a level; add "
                f"their pressure, or use columns={{{column.header!r}: 'elevation'}} or 'height'"
            )
        return
    name = "height_above_ground" if _named(raw, "elevation") else "elevation"
    if name == "elevation" or not _mostly(abs(known) > MAST_M[1]):
        raw.take_for(column, Claim(name, Basis.SHORT_NAME, "by its name, since no row has a level"))
