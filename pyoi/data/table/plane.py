"""Positions given as x and y: on a plane, or in a coordinate reference system."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.data.table.declarations import measures
from pyoi.data.table.headers import Column
from pyoi.data.table.raw_table import RawTable

if TYPE_CHECKING:
    import pyproj

#: A coordinate reference system, as pyproj takes it: "EPSG:25833", 25833, WKT or a PROJ string.
CrsLike: TypeAlias = "str | int | pyproj.CRS"

_LARGEST_KM = 20_000
_MARGIN_DEGREES = 10  # a projection is often used somewhat beyond its stated area


def crs_text(crs: Any) -> str:
    """Anything that pyproj takes for a CRS, as text that it reads back. None gives ""."""
    if crs is None:
        return ""
    if isinstance(crs, str):
        _parsed(crs)
        return crs
    return str(_crs(crs).to_string())


def _crs(given: Any) -> Any:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(given)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"crs: {str(given)[:60]!r} is no map projection that pyproj knows; give one such as "
            "'EPSG:25833'"
        )
    return crs


@lru_cache(maxsize=16)
def _parsed(text: str) -> Any:
    return _crs(text)


@lru_cache(maxsize=16)
def _transformer(text: str) -> Any:
    import pyproj

    try:
        return pyproj.Transformer.from_crs(_parsed(text), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"crs: {text[:60]!r} is not tied to the earth; give another") from None


def is_projected(crs: str) -> bool:
    return bool(_parsed(crs).is_projected)


def positions(raw: RawTable, table: dict[str, Any]) -> dict[str, Floats]:
    """What x and y add to a `table` that may have `lat` and `lon` already."""
    crs, placed = raw.options.crs, "lat" in table
    if (placed and not crs) or not (x := raw.find("x")) or not (y := raw.find("y")):
        return {}
    if crs and not is_projected(crs):
        if placed:
            return {}
        return _on_earth(raw, x, y, raw.numbers(x, "degree"), raw.numbers(y, "degree"))
    if placed and not all(raw.frame[c.header].dtype.kind in "iuf" for c in (x, y)):
        return {}
    found = {"x": _kilometres(raw, x, y), "y": _kilometres(raw, y, x)}
    if not crs:
        return found
    lost = np.isnan(table["lat"] + table["lon"]) if placed else np.True_
    if not (lost & np.isfinite(found["x"] + found["y"])).any() and placed:
        return found
    size = _unit_km(crs)
    derived = _on_earth(raw, x, y, found["x"] / size, found["y"] / size)
    return found | {key: np.where(lost, own, table.get(key, own)) for key, own in derived.items()}


def _unit_km(crs: str) -> float:
    return float(_parsed(crs).axis_info[0].unit_conversion_factor) / 1000


def _kilometres(raw: RawTable, column: Column, other: Column) -> Floats:
    """One axis's unit serves the other, if that has none."""
    unit = column.unit or other.unit or "km" * ("x" in raw.settled)
    if unit and measures(unit, "degree") and not measures(unit, "km"):
        cure = {c.header: {"x": "lon", "y": "lat"}[c.name] for c in (column, other)}
        raise raw.origin.error(f"column {column.header!r} is in degrees; use columns={cure}")
    values = raw.numbers(column, "km", unit)
    if unit:
        return values
    if raw.options.crs:
        return values * _unit_km(raw.options.crs)
    if (largest := np.abs(values[np.isfinite(values)]).max(initial=0)) > _LARGEST_KM:
        raise raw.origin.error(
            f"column {column.header!r} has no unit, and {largest:,.0f} is too large for km; give "
            "the unit with --unit x=m, or the projection with --crs (units and crs in Python)"
        )
    raw.assumed[column.header] = "km"
    return values


def _on_earth(
    raw: RawTable, x: Column, y: Column, east: Floats, north: Floats
) -> dict[str, Floats]:
    """Latitude and longitude of places in the CRS's own unit."""
    crs = raw.options.crs
    lon, lat = map(np.array, _transformer(crs).transform(east, north))
    known = np.isfinite(east) & np.isfinite(north)
    off = known & ~((abs(lat) <= 90) & (abs(lon) <= 720))
    problem = f"is not on the earth in {crs[:60]}; check the CRS and the unit"
    raw.origin.set_aside(off, raw.frame[x.header], problem, "impossible position")
    lat[off | ~known] = lon[off | ~known] = np.nan
    if (known := known & ~off).any() and is_projected(crs):
        _check_area(raw, x, y, float(np.median(east[known])), float(np.median(north[known])))
    return {"lat": lat, "lon": lon}


def _check_area(raw: RawTable, x: Column, y: Column, east: float, north: float) -> None:
    """Kilometres taken for metres, or swapped axes, put the data far from the CRS's own region."""
    crs = raw.options.crs
    if _in_area(crs, east, north):
        return
    factor = 1 / _unit_km(crs)
    unstated = not (x.unit or y.unit or "x" in raw.settled)
    if unstated and _in_area(crs, east * factor, north * factor):
        raise raw.origin.error(
            f"{x.header!r} and {y.header!r} lie outside the area of {crs[:60]} in its own unit, "
            f"but inside it in km; say which, as in units={{{x.header!r}: 'km'}}"
        )
    raw.notes.append(
        f"{x.header!r} and {y.header!r} lie far outside the area for which {crs[:60]} is meant; "
        "check the CRS, the unit, and that they are not swapped"
    )


def _in_area(crs: str, east: float, north: float) -> bool:
    if (area := _parsed(crs).area_of_use) is None:
        return True
    lon, lat = _transformer(crs).transform(east, north)
    width = (area.east - area.west) % 360 or 360
    along = (lon - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
    return bool(along and area.south - _MARGIN_DEGREES <= lat <= area.north + _MARGIN_DEGREES)


def projected(crs: str, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """y and x, in km."""
    east, north = _transformer(crs).transform(np.ravel(lon), np.ravel(lat), direction="INVERSE")
    return np.asarray(north) * _unit_km(crs), np.asarray(east) * _unit_km(crs)
