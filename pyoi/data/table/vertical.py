"""Whether a table's rows are at the surface, or on levels of pressure, depth or altitude.

A short name such as `z` or `pres` is weak evidence, so the other columns and the values decide.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats, InputError
from pyoi.data.atmosphere import standard_pressure
from pyoi.data.evidence import Basis, Claim
from pyoi.data.table.column_types import distinct
from pyoi.data.table.declarations import IGNORE, MAST_M, is_vertical
from pyoi.data.table.headers import Column
from pyoi.data.table.levels import SKIN_M, points_up
from pyoi.data.table.plausibility import MAX_HPA
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.wide import is_of_air, value_columns
from pyoi.data.variables import PLAIN_TEMPERATURES, in_sea_water, is_at_surface, kind_of

_PLAIN_PRESSURES = ("p", "pres", "press", "prs", "pressure", "airpressure")
_PLAIN_HEIGHTS = ("z", "height", "hgt", "hght")
_ALTITUDES = (*_PLAIN_HEIGHTS, "alt", "altitude")
_ALOFT = ("thickness", "layer_temperature", "pressure_bottom")

_HIGHEST_STATION_M, _HIGHEST_NETWORK_M = 6500, 4800
_LOWEST_STATION_HPA = 500
_WEATHER_HPA = 70  # how far weather moves the pressure at a station
_RELOCATION_M = 30


def settle_levels(raw: RawTable, wide: bool) -> None:
    """Give the columns their final meanings and find `raw.levels`, or refuse the vertical axis.

    In a table made in memory, other axes than pressure, depth and altitude are the caller's own.
    """
    if wide or raw.from_file:
        _sea_pressure(raw)
    if not _has_pressure(raw):
        _heights_in_water(raw)
    if wide:
        _sea_temperature(raw)
        _station_pressure(raw)
    if raw.from_file and not _has_pressure(raw):
        _station_height(raw, wide)
        for column in _named(raw, "height_above_ground", "model_level"):
            if _leaves_the_surface(raw, column, wide):
                raise unusable_axis(raw, column)
    _find_altitude(raw)
    _find_depth(raw, wide)
    if wide and any(column.name != "altitude" for column in raw.levels):
        _name_sea_water(raw)


def settle_targets(raw: RawTable) -> None:
    """Targets have no values, so a pressure is a level and a `z` is no geopotential height."""
    axes = raw.options.vertical_axes
    _sea_pressure(raw)
    if not _has_pressure(raw):
        _heights_in_water(raw)
        if raw.from_file or axes:
            _station_height(raw, wide=False)
    _find_altitude(raw)
    _find_depth(raw, wide=False)


def unusable_axis(raw: RawTable, column: Column) -> InputError:
    """The one refusal of a vertical axis that pyoi lacks."""
    return raw.origin.error(
        f"column {column.header!r} places the data by {column.name.replace('_', ' ')}, and the "
        "vertical axes that pyoi can analyse are pressure, depth and altitude; to analyse one "
        f"level as a surface, keep only its rows and use columns={{{column.header!r}: {IGNORE!r}}}"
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
    return is_at_surface(column.name)


def _mostly(flags: Flags) -> bool:
    return bool(flags.size and flags.mean() >= 0.5)


def _spread(raw: RawTable, values: Floats, *, at_one_time: bool = False) -> Floats:
    """For each known value, the range of those at its station, or else at its place."""
    keys = _named(raw, "station", "wmo_id", "station_name")[:1]
    keys = keys or _named(raw, "lat", "lon") or _named(raw, "x", "y")
    if at_one_time:
        keys = keys + _named(raw, "time", "date", "year", "month", "day", "hour", "minute")
    known = np.isfinite(values)
    if not keys or not known.any() or np.ptp(values[known]) == 0:
        return np.zeros(known.sum())
    labels = [pd.factorize(raw.frame[key.header])[0][known] for key in keys]
    groups = pd.Series(values[known]).groupby(labels, sort=False)
    return (groups.transform("max") - groups.transform("min")).to_numpy()


def _known(raw: RawTable, column: Column, unit: str = "m") -> Floats:
    values = raw.peek(column, unit)
    return values[np.isfinite(values)]


def _leaves_the_surface(raw: RawTable, column: Column, wide: bool) -> bool:
    measured = value_columns(raw) if wide else []
    if not (known := _known(raw, column)).size or (measured and all(map(_at_surface, measured))):
        return False
    if column.name == "model_level":
        return bool(np.ptp(known) > 0) and not _named(raw, "depth", "sea_water_pressure")
    return _mostly(abs(known) > MAST_M[1]) or _mostly(_spread(raw, raw.peek(column, "m")) > 1)


def _may_be_altitude(raw: RawTable, column: Column) -> bool:
    if column.chosen:
        return raw.options.name_for(column.header).lower().startswith("alt")
    declared = raw.options.declared.get(column.header)
    named = declared is not None and declared.standard_name == "altitude"
    return named or _is_axis(raw, column) or column.stem in _ALTITUDES


def _is_altitude(raw: RawTable, column: Column) -> bool:
    """An altitude is a level if it varies within a station, or is where no station can be."""
    if column.header == "altitude" and "altitude" in raw.settled:
        return True
    if "altitude" in raw.options.vertical_axes:
        return True
    if (known := _known(raw, column)).size and (known > _HIGHEST_STATION_M).mean() > 0.25:
        return True
    least = 1 if _is_axis(raw, column) else _RELOCATION_M
    return _mostly(_spread(raw, raw.peek(column, "m")) > least)


def _beside_pressure(raw: RawTable, column: Column) -> Flags:
    """For each row that has this level, whether it has a pressure too."""
    known = np.isfinite(raw.peek(column, ""))
    pressures = [raw.peek(c, "hPa")[known] > 0 for c in _named(raw, "pressure")]
    return np.logical_or.reduce([np.zeros(known.sum(), bool), *pressures])


def _find_altitude(raw: RawTable) -> None:
    for column in _named(raw, "elevation"):
        if not _may_be_altitude(raw, column) or _beside_pressure(raw, column).any():
            continue
        if not _is_altitude(raw, column):
            continue
        plain = any(_is_guess(c, PLAIN_TEMPERATURES) for c in _named(raw, "temperature"))
        if plain and _is_guess(column, ("z",)) and not _is_axis(raw, column):
            raise raw.origin.error(
                f"column {column.header!r} may be a depth or an altitude; say which with "
                f"columns={{{column.header!r}: 'depth'}} or 'altitude'"
            )
        raw.take_for(column, Claim("altitude", column.basis, f"{column.why}, as a level"))
        raw.levels += _named(raw, "altitude")
        return


def _find_depth(raw: RawTable, wide: bool) -> None:
    depth, pressure = raw.find("depth"), raw.find("sea_water_pressure")
    if depth and wide and not value_columns(raw) and not _is_axis(raw, depth):
        if not _has_pressure(raw):
            why = "as the only column of values"
            raw.take_for(depth, Claim("depth", depth.basis, why), observed=True)
        return
    if depth and pressure and not _agree(raw.peek(depth, "m"), raw.peek(pressure, "dbar")):
        # Such as the depth of the bottom.
        stated = depth.chosen or _is_axis(raw, depth) or "depth" in raw.settled
        depth, pressure = (depth, None) if stated else (None, pressure)
    for column in filter(None, (depth, pressure)):
        if not _beside_pressure(raw, column).all() and _is_depth(raw, column, wide):
            raw.levels.append(column)


def _agree(metres: Floats, dbar: Floats) -> bool:
    gaps = abs(abs(metres) - dbar) - 0.05 * dbar
    return not _mostly(gaps[np.isfinite(gaps)] > 2)


def _is_depth(raw: RawTable, column: Column, wide: bool) -> bool:
    """Not the depth of the bottom beside surface data, nor that of a buoy's hull."""
    if not wide:
        names = _variables(raw)
        return not (names and all(map(is_at_surface, names)))
    measured, values = value_columns(raw), raw.peek(column, "m")
    if all(map(_at_surface, measured)):
        return False
    profiled = _mostly(_spread(raw, values) > 0)
    if not (column.chosen or profiled or (values > SKIN_M).any() or points_up(raw, column)):
        return False
    doubted = [c for c in _named(raw, "wind_speed") if _is_guess(c, ("speed", "spd"))]
    if doubted or (all(map(is_of_air, measured)) and _mostly(_spread(raw, values) > SKIN_M)):
        header = (doubted or measured)[0].header
        raise raw.origin.error(
            f"column {header!r} is taken to be of the air, but {column.header!r} places it under "
            f"water; say what it is with columns={{{header!r}: NAME}}, or use "
            f"columns={{{column.header!r}: {IGNORE!r}}}"
        )
    return not all(map(is_of_air, measured))


def _variables(raw: RawTable) -> set[str]:
    """Those that a long table names, or else the names of the columns."""
    if column := raw.find("variable"):
        return set(map(str, distinct(raw.frame[column.header].dropna())))
    return set() if raw.find("value") else {c.name for c in raw.columns if c.part == "value"}


def _in_water(raw: RawTable) -> bool:
    """Whether there is sea water, and nothing that only the air has."""
    if raw.options.vertical_axes == ("depth",):
        return True
    names = _variables(raw)
    air = {"dewpoint", "wind_speed", "thickness", "layer_temperature"} & set(map(kind_of, names))
    return any(map(in_sea_water, names)) and not air and "wind_speed" not in names


def _sea_pressure(raw: RawTable) -> None:
    """Beside sea water or a depth that matches it, a pressure with no unit may be in dbar."""
    for column in _named(raw, "pressure"):
        if column.unit or not _is_guess(column, _PLAIN_PRESSURES[:-1]):
            continue
        if depths := _named(raw, "depth"):
            metres, dbar = raw.peek(depths[0], "m"), raw.peek(column, "")
            if np.isfinite(metres + dbar).any() and _agree(metres, dbar):
                _take_for_sea_pressure(raw, column)
                continue
        names = _variables(raw) if raw.find("variable") else set()
        of_air = any(kind_of(name) in ("height", "u", "v") for name in names)
        if _in_water(raw) and not of_air and not (depths and names):
            known = _known(raw, column, "")
            if ((known < _LOWEST_STATION_HPA) | ((known > MAX_HPA) & (known < 12_000))).any():
                _take_for_sea_pressure(raw, column)


def _take_for_sea_pressure(raw: RawTable, column: Column) -> None:
    why = "by its name, beside sea water"
    raw.take_for(column, Claim("sea_water_pressure", Basis.SHORT_NAME, why))


def _heights_in_water(raw: RawTable) -> None:
    """Heights below the sea are depths, and so is a `z` that varies in sea water."""
    if _named(raw, "depth", "sea_water_pressure"):
        return
    for column in _named(raw, "elevation", "height", "height_above_ground"):
        if column.name == "height" and not _is_guess(column, _PLAIN_HEIGHTS):
            continue
        if not _may_be_altitude(raw, column) or "altitude" in raw.settled:
            continue
        if points_up(raw, column):
            sunk = _in_water(raw) or _is_altitude(raw, column)
        else:
            sunk = _is_guess(column, ("z",)) and not _is_axis(raw, column) and _in_water(raw)
            sunk = sunk and (
                raw.options.targets or _mostly(_spread(raw, raw.peek(column, "m")) > 1)
            )
        if sunk and (raw.find("value") or raw.options.targets or value_columns(raw) != [column]):
            raw.take_for(column, Claim("depth", column.basis, f"{column.why}, below the sea"))
            return


def _name_sea_water(raw: RawTable) -> None:
    """In profiles, `psal`, `wtmp` and the like take pyoi's names."""
    for column in [c for c in raw.columns if c.part == "value" and not c.chosen]:
        stem = column.name.lower().removesuffix("_psu")
        kind = kind_of(stem)
        if in_sea_water(kind) and not _named(raw, kind):
            raw.take_for(column, Claim(kind, column.basis, column.why))
            if stem != column.name.lower():
                raw.columns = [replace(c, unit="psu") if c.name == kind else c for c in raw.columns]


def _sea_temperature(raw: RawTable) -> None:
    """A plain `temp` beside a salinity or a depth is the water's."""
    plain = [c for c in _named(raw, "temperature") if _is_guess(c, PLAIN_TEMPERATURES)]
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
