"""Which variables place a datum in space and time (CF 4, 5 and 9.5)."""

import re
from dataclasses import replace

import numpy as np

from pyoi.base import InputError
from pyoi.data.units import conversion
from pyoi.io.observations.netcdf.arrays import Array

_VERTICAL = ("air_pressure", "altitude", "height", "depth", "sea_water_pressure")
_BY_UNIT = {"lat": re.compile(r"degrees?_?n(orth)?"), "lon": re.compile(r"degrees?_?e(ast)?")}


def declared_axis(array: Array) -> str:
    """lat, lon or time, where the attributes say so. Wind directions have such units too."""
    name, unit = array.text("standard_name"), array.text("units").lower()
    if name in ("latitude", "longitude"):
        return name[:3]
    if name == "time" or (not name and (array.text("axis") == "T" or " since " in unit)):
        return "time"
    if name or re.search("dir|heading|course", array.text("long_name").lower()):
        return ""
    return next((axis for axis, units in _BY_UNIT.items() if units.fullmatch(unit)), "")


def named_by(array: Array) -> set[str]:
    return {*array.text("coordinates").replace(",", " ").split(), *array.dims}


def vertical_axes(arrays: dict[str, Array]) -> list[str]:
    named = set().union(*map(named_by, arrays.values()))
    return [
        name
        for name, a in arrays.items()
        if a.numeric
        and (
            a.text("axis").upper() == "Z"
            or a.text("_CoordinateAxisType") in ("Height", "Pressure")
            or (name in named and a.text("standard_name") in _VERTICAL)
            or (a.text("positive") and (name in named or _may_be_vertical(a)))
        )
    ]


def _may_be_vertical(array: Array) -> bool:
    """Fluxes and vertical velocities also say which way is positive."""
    name = array.text("standard_name")
    return name in _VERTICAL or (not name and bool(_scale(array, "m") or _scale(array, "Pa")))


def _scale(array: Array, unit: str) -> float | None:
    try:
        return conversion(array.text("units"), unit)[0]
    except InputError:
        return None


def sensor_height(array: Array) -> float | None:
    """The one height above the ground, in m, that a coordinate gives to all its data."""
    if array.text("standard_name") != "height" or not (scale := _scale(array, "m")):
        return None
    heights = array.values[np.isfinite(array.values)]
    return float(heights[0]) * scale if heights.size and np.ptp(heights) == 0 else None


def best(names: list[str], arrays: dict[str, Array], data: Array) -> str:
    """Of rivals for one axis, the datum's own, then the precise before the nominal (CF H.2.3)."""

    def rank(name: str) -> tuple[bool, bool, bool, bool, bool]:
        array = arrays[name]
        stated = bool(array.text("standard_name"))
        precise = stated and bool(array.dims) and not array.attrs.get("pyoi_repeated")
        plain = name.lower() in ("time", "lat", "lon", "latitude", "longitude")
        own = name in named_by(data)
        return (
            own,
            precise and own and array.dims == data.dims,
            "axis" in array.attrs,
            stated,
            plain,
        )

    return max(names, key=rank)


def along_track(arrays: dict[str, Array]) -> dict[str, Array]:
    """OceanSITES gives TIME, LATITUDE, LONGITUDE and POSITION a dimension each, of one length."""
    size = next((a.sizes["TIME"] for a in arrays.values() if "TIME" in a.dims), None)
    if any(len({"TIME", "LATITUDE", "LONGITUDE"} & set(a.dims)) > 1 for a in arrays.values()):
        return arrays
    apart = [{dim: size} for dim in ("LATITUDE", "LONGITUDE", "POSITION")]
    return {n: replace(a, dims=("TIME",)) if a.sizes in apart else a for n, a in arrays.items()}
