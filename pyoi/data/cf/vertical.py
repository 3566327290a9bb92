"""Where a field lies in the vertical, if not on pressure levels."""

import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.layouts.ocean_levels import is_terrain_following
from pyoi.data.levels import ALTITUDE, DEPTH, VerticalCoordinate
from pyoi.data.units import conversion

_HEIGHT = r"height(_above_ground(_layer)?)?_?\d*(_?[\d.]+m)?|heightaboveground\d*|lv_htgl\d*"
_DEPTH = r"depth\w*|zlev|z_t|st_ocean|\w*soil\w*"
_ALTITUDE = r"altitude\w*|height_above_msl\d*"
_MODEL = r"s_rho|s_w|hybrid\w*|sigma\w*|bottom_top\w*|model_level\w*|ml|nav_lev"
#: The top layer of an ocean model lies above this.
SEA_SURFACE_M = 10.0
_SCREEN_M = (1.2, 2.0)  # the WMO's range for a thermometer


class Level(NamedTuple):
    """`kind` is "height" above the ground, "altitude", "depth" or "model level"."""

    name: str
    kind: str
    values: Floats  # in metres, but for model levels

    def __str__(self) -> str:
        unit = "" if self.kind == "model level" else " m"
        return f"{self.kind} {cf.listed((f'{v:g}' for v in self.values), 4)}{unit} ({self.name})"

    @property
    def below_surface(self) -> bool:
        return self.kind == "depth" and np.abs(self.values).min() > SEA_SURFACE_M

    @property
    def coordinate(self) -> VerticalCoordinate | None:
        """That in which it can be analysed. Heights that are all below zero are in the sea."""
        if self.kind == "model level" or "soil" in self.name.lower():
            return None
        if self.kind == "depth" or (self.values.max() <= 0 and self.values.min() < 0):
            return DEPTH
        return ALTITUDE if self.kind == "altitude" else None

    def index_of(self, metres: float) -> int | None:
        """Where the standard height of a thermometer or an anemometer is."""
        low, high = _SCREEN_M if metres == 2 else (metres, metres)
        fits = (self.values > low - 0.01) & (self.values < high + 0.01) & (self.kind == "height")
        return int(np.where(fits, self.values, -1).argmax()) if fits.any() else None


def levels_of(array: xr.DataArray) -> list[Level]:
    """The array's vertical axis; or else its scalar levels, which a Dataset gives to all fields."""
    found = [
        Level(str(name), kind, _metres(coord, kind))
        for name, coord in array.coords.variables.items()
        if coord.ndim <= 1 and coord.dtype.kind in "fiu" and (kind := _kind(str(name), coord))
        if not coord.ndim or (coord.dims[0] not in _horizontal_dims(array) and coord.size)
    ]
    along = [level for level in found if array.coords.variables[level.name].ndim]
    if along or not (listed := array.encoding.get("coordinates")):
        return along or found
    return [level for level in found if level.name in listed.split()] or [
        level for level in found if level.kind == "height"
    ]


def _horizontal_dims(array: xr.DataArray) -> set[object]:
    return {dim for name in cf.horizontal(array) or () for dim in array[name].dims}


def _kind(name: str, coord: xr.Variable) -> str | None:
    standard, name = cf.text(coord, "standard_name"), name.lower()
    if standard in ("height", "depth", "altitude"):
        return standard
    model = re.search("hybrid|sigma|model.level|ocean_s", standard + cf.text(coord, "long_name"))
    if (
        model
        or is_terrain_following(name, coord)
        or "formula_terms" in coord.attrs
        or re.fullmatch(_MODEL, name)
    ):
        return "model level"
    for kind, pattern in (("altitude", _ALTITUDE), ("height", _HEIGHT), ("depth", _DEPTH)):
        if re.fullmatch(pattern, name):
            return kind
    if cf.text(coord, "units") in ("m", "meter", "meters", "metre", "metres", "cm"):
        return {"down": "depth", "up": "height"}.get(cf.text(coord, "positive"))
    return None


def _metres(coord: xr.Variable, kind: str) -> Floats:
    values = np.atleast_1d(coord.values).astype(float)
    try:
        units = str(coord.attrs.get("units", "m"))
        return values if kind == "model level" else values * conversion(units, "m")[0]
    except InputError:
        return values


def at_height(array: xr.DataArray, metres: float) -> xr.DataArray:
    """From an axis of several heights above the ground, the one that is asked for."""
    for level in levels_of(array):
        if level.values.size > 1 and (index := level.index_of(metres)) is not None:
            # Under a new name, since wind and temperature may come from one axis.
            name, height = f"height_{metres:g}m", float(level.values[index])
            array = array.isel({array[level.name].dims[0]: index}, drop=True)
            attrs = {"standard_name": "height", "units": "m", "positive": "up"}
            return array.assign_coords({name: ((), height, attrs)})
    return array


def in_metres(array: xr.DataArray) -> tuple[Level, VerticalCoordinate] | None:
    """The array's depths or altitudes, or its terrain-following levels in the sea."""
    for level in levels_of(array):
        if is_terrain_following(level.name, array[level.name].variable):
            return level, DEPTH
        if own := level.coordinate:
            return level._replace(values=np.abs(level.values)) if own == DEPTH else level, own
    return None
