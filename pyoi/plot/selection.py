"""Choosing one variable at one level from an analysis, whatever the file's names and order."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.background import SPREADS, Background, Field
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.names import KINDS
from pyoi.data.grids.latlon import ReducedGrid
from pyoi.data.levels import PRESSURE, VerticalCoordinate
from pyoi.data.members import Members
from pyoi.data.units import convert
from pyoi.data.variables import UNITS, VARIABLES, canonical_name

_INCREMENT = "_increment"
_USUAL_HPA = 500.0
# Charts give these in m and hPa, though files often hold them in m²/s² and Pa.
_IN_CHART_UNITS = ("height", "thickness", "sea_level_pressure", "surface_pressure")
_SPELLINGS = {
    "m s-1": "m/s",
    "m s**-1": "m/s",
    "degC": "°C",
    "degree_Celsius": "°C",
    "Celsius": "°C",
    "1": "",
}
_TITLES = {
    "u": "eastward wind",
    "v": "northward wind",
    "u_10m": "10 m eastward wind",
    "v_10m": "10 m northward wind",
    "temperature_2m": "2 m temperature",
    "dewpoint_2m": "2 m dewpoint",
    "sea_level_pressure": "sea-level pressure",
}


@dataclass(frozen=True, eq=False)
class Slice:
    """What one map shows. Arrays have the grid's shape, and winds a leading axis for u and v."""

    title: str
    variable: str
    level: float | None
    vertical: VerticalCoordinate
    plane: bool
    lat: Floats
    lon: Floats
    units: str
    analysis: Floats | None
    increment: Floats
    error: Floats | None
    spread_before: Floats | None  # of an ensemble
    spread_after: Floats | None
    wind_units: str
    wind: Floats | None
    wind_increment: Floats | None

    def mapped(self, function: Callable[[Floats], Floats]) -> "Slice":
        """With a function of each field that it has."""
        fields = {
            n: getattr(self, n)
            for n in (
                "analysis",
                "increment",
                "error",
                "spread_before",
                "spread_after",
                "wind",
                "wind_increment",
            )
        }
        changed: dict[str, Any] = {n: function(f) for n, f in fields.items() if f is not None}
        return replace(self, **changed)


def select(
    fields: xr.Dataset, variable: str | None, pressure: float | None, metres: float | None = None
) -> Slice:
    """A variable or a field's name, at the level nearest `pressure`, with the winds there."""
    if pressure is not None and not (isinstance(pressure, Real) and 0 < pressure <= 1200):
        raise InputError(f"pressure is {pressure!r}; give a level in hPa, such as 500")
    source, name, variable = chosen(fields, variable)
    analysed, increment = _analysed(source), field_in(source, name + _INCREMENT, variable)
    if increment.levels is not None and (metres if increment.vertical.logarithmic else pressure):
        right = "pressure=, in hPa" if increment.vertical.logarithmic else "level=, in metres"
        raise InputError(f"{name} is analysed by {increment.vertical.name}; give {right}")
    level, units = (
        _nearest_level(increment, metres if pressure is None else pressure),
        chart_units(increment, variable),
    )
    analysis, change, error, before, after = (
        _values(source, name + suffix, variable, level, units)
        for suffix in ("", _INCREMENT, "_error", *SPREADS.values())
    )
    assert change is not None
    wind_units, wind, wind_increment = _winds(source, analysed, increment, level)
    shown = Slice(
        title=title_of(variable, source.time, level, increment.vertical),
        variable=variable,
        level=level,
        vertical=increment.vertical,
        plane=increment.grid.plane,
        lat=increment.grid.lat,
        lon=increment.grid.lon,
        units=spelt(units),
        analysis=analysis,
        increment=change,
        error=error,
        spread_before=before,
        spread_after=after,
        wind_units=spelt(wind_units),
        wind=wind,
        wind_increment=wind_increment,
    )
    return (
        _on_full_rows(shown, increment.grid) if isinstance(increment.grid, ReducedGrid) else shown
    )


def chosen(fields: xr.Dataset, variable: str | None) -> tuple[Background, str, str]:
    """The fields, the name of the one that is asked for, and its variable."""
    source = _source(fields)
    analysed = _analysed(source)
    name = _choose(analysed, variable)
    return source, name, analysed[name]


def _source(fields: xr.Dataset) -> Background:
    """An ensemble is shown by its mean."""
    is_ensemble = any(str(name).endswith(SPREADS["background"]) for name in fields.data_vars)
    return Background.from_dataset(Members.of(fields).mean if is_ensemble else fields)


def chart_units(field: Field, variable: str) -> str:
    return UNITS[variable] if variable in _IN_CHART_UNITS else _units(field)


def spelt(units: str) -> str:
    return _SPELLINGS.get(units, units)


def _on_full_rows(shown: Slice, grid: ReducedGrid) -> Slice:
    """A reduced grid cannot be contoured until every row has the longitudes of the fullest."""
    rows, counts = np.unique(grid.lat, return_counts=True)
    lat, lon = np.meshgrid(rows, grid.lon[grid.lat == rows[counts.argmax()]], indexing="ij")
    stencil = grid.locate(lat, lon)
    filled = shown.mapped(
        lambda values: stencil.apply(values).reshape(*values.shape[:-1], *lat.shape)
    )
    return replace(filled, lat=lat, lon=lon)


def mapped_levels(
    fields: xr.Dataset, usual: Mapping[str, Sequence[float]]
) -> list[tuple[str, float | None, VerticalCoordinate]]:
    """Each analysed field at the levels nearest those `usual` for its variable; height first."""
    source = _source(fields)
    analysed = sorted(_analysed(source).items(), key=lambda item: item[1] != "height")
    found = []
    for name, variable in analysed:
        field = field_in(source, name + _INCREMENT, variable)
        wanted = usual.get(variable, [None]) if field.vertical.logarithmic else [None]
        found += [(name, _nearest_level(field, level), field.vertical) for level in wanted]
    return list(dict.fromkeys(found))


def valid_time(fields: xr.Dataset) -> str:
    time = cf.select_time(fields)[1]
    return "" if time is None else _in_words(time)


def _in_words(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, unit='m').replace('T', ' ')} UTC"


def _analysed(source: Background) -> dict[str, str]:
    """The name of each field that has an increment, and pyoi's name for its variable."""
    names = [name.removesuffix(_INCREMENT) for name in source.names if name.endswith(_INCREMENT)]
    if not names:
        raise InputError(
            f"the result has no increment to map (fields: {cf.listed(source.names)}); "
            "give what pyoi.analyze returned"
        )
    return {
        name: source.dataset[name + _INCREMENT].attrs.get("pyoi_variable") or canonical_name(name)
        for name in names
    }


def _choose(analysed: dict[str, str], variable: str | None) -> str:
    if variable in analysed:
        return str(variable)
    wanted = "height" if variable is None else canonical_name(str(variable))
    if names := [name for name, known in analysed.items() if known == wanted]:
        return names[0]
    if variable is None:
        return next(iter(analysed))
    raise InputError(
        f"variable: {variable!r} was not analysed; choose one of: {cf.listed(analysed.values())}"
    )


def field_in(source: Background, name: str, variable: str) -> Field:
    if not (variable in KINDS and KINDS[variable].surface):
        return source.named(name)
    # Selecting one level of a Dataset labels its surface fields with that level too. Looking under
    # a neutral name keeps `find` from taking "u" for a variable to search for.
    alone = Background(source.dataset[name].to_dataset(name=f"{name} field"), source.time)
    field = alone.find(alone.names[0], False) or alone.find(alone.names[0], True)
    assert field is not None
    return field


def _units(field: Field) -> str:
    return str(field.source.attrs["units"]) if cf.text(field.source, "units") else ""


def _nearest_level(field: Field, level: float | None) -> float | None:
    """Levels that follow the sea floor are interpolated to any depth."""
    if field.levels is None:
        return None
    if field.depths is not None:
        return level or 0.0
    if level is None:
        level = _USUAL_HPA if field.vertical == PRESSURE else field.levels.min()
    linear = field.vertical.linear
    return float(field.levels[np.abs(linear(field.levels) - linear(level)).argmin()])


def _values(
    source: Background, name: str, variable: str, level: float | None, units: str
) -> Floats | None:
    """A field on one level, or None if the result lacks the field or the level."""
    if name not in source.names:
        return None
    field = field_in(source, name, variable)
    levels, own = [None] if field.levels is None else field.levels.tolist(), _units(field)
    if field.depths is not None:
        values = field.at(field.grid.lat, field.grid.lon, level)
    elif level in levels:
        values = field.values[levels.index(level)]
    else:
        return None
    difference = name.endswith((_INCREMENT, "_error", SPREADS["analysis"]))
    return convert(values, own, units, difference=difference) if own and units else values


def _winds(
    source: Background, analysed: dict[str, str], beside: Field, level: float | None
) -> tuple[str, Floats | None, Floats | None]:
    """Units, analysis and increment of the wind, if it is on the same grid and level."""
    names = {variable: name for name, variable in analysed.items()}
    pair = ("u_10m", "v_10m") if level is None and "u_10m" in names else ("u", "v")
    if not all(variable in names for variable in pair):
        return "", None, None
    parts = [field_in(source, names[variable] + _INCREMENT, variable) for variable in pair]
    if any(part.grid.dims != beside.grid.dims for part in parts):
        return "", None, None
    units = _units(parts[0]) or UNITS["u"]

    def both(suffix: str) -> Floats | None:
        u, v = (_values(source, names[part] + suffix, part, level, units) for part in pair)
        return None if u is None or v is None else np.array([u, v])

    return units, both(""), both(_INCREMENT)


def title_of(
    variable: str,
    time: np.datetime64 | None,
    level: float | None = None,
    vertical: VerticalCoordinate = PRESSURE,
) -> str:
    known = variable in VARIABLES
    what = _TITLES.get(variable, variable.replace("_", " ") if known else variable)
    if level is not None and vertical == PRESSURE:
        what = f"{level:g} hPa {what}"
    elif known:
        what = what[0].upper() + what[1:]
    if level is not None and vertical != PRESSURE:
        what += f" at {level:g} m"
    return what if time is None else f"{what}, {_in_words(time)}"
