"""Surface reports as data for the analysis of height and wind (Lorenc 1981, section 2b)."""

from dataclasses import replace

import numpy as np

from pyoi.analysis.observation_set import USED, ObservationSet
from pyoi.analysis.prepare.move_to_levels import nearest_level
from pyoi.analysis.variable_groups import CONVERTED, Group
from pyoi.base import Floats
from pyoi.data.atmosphere import METRES_A_KELVIN, standard_pressure
from pyoi.data.background import Background, Field
from pyoi.data.levels import PRESSURE

_SURFACE = ("surface_pressure", "orography", "land_fraction", "temperature_2m")
# Higher up, a pressure reduced to sea level owes too much to the air assumed below the station.
_HIGHEST_M = 500.0
_FARTHEST = 0.085  # in ln p from a level: half the way from 1000 to 850 hPa
# What a surface report fails to say of the level, in m and m/s; it adds to the report's own error.
_UNREPRESENTATIVE = {"height": 4.0, "u": 2.5, "v": 2.5}


def surface_fields(background: Background | None) -> dict[str, Field]:
    """Those that the background has, with its heights, which say where the ground is."""
    if background is None:
        return {}
    found = {name: background.usable(name, False) for name in _SURFACE}
    found["height"] = background.usable("height", True)
    return {name: field for name, field in found.items() if field}


def converted(
    data: ObservationSet, name: str, group: Group, surface: dict[str, Field]
) -> ObservationSet | None:
    """The departures of a surface variable that passed its checks, as departures at a level."""
    field = group.fields.get(CONVERTED.get(name, ""))
    if field is None or field.pressure is None:
        return None
    data = data.take(data.active & ~(np.isnat(data.time) & group.timed))
    ground = data.elevation
    if orography := surface.get("orography"):
        ground = np.where(np.isnan(ground), orography.at(data.north, data.east), ground)
    if field.variable == "height":
        pressure, factor = data.value, _metres_a_hectopascal(data, surface)
        usable = ~(ground > _HIGHEST_M)
    else:
        pressure, factor = _ground_pressure(data, ground, surface), np.ones(len(data))
        usable = np.ones(len(data), bool)
    level = nearest_level(pressure, field.pressure)
    usable &= (pressure < level * np.exp(_FARTHEST)) & (pressure > level * np.exp(-_FARTHEST))
    background = field.at(data.north, data.east, level)
    data = replace(
        data.named(field.variable).placed_by(vertical=PRESSURE, timed=group.timed),
        level=level,
        background=background,
        guess=background,
        departure=factor * (data.value - data.background),
        value=background + factor * (data.value - data.background),
        error=np.hypot(factor * data.error, _UNREPRESENTATIVE[field.variable]),
    )
    data = data.take(usable & np.isfinite(background))
    fresh = {"status": USED, "reason": "", "score": np.nan, "tested": False, "derived": True}
    return data.put(np.ones(len(data), bool), **fresh)


def _metres_a_hectopascal(data: ObservationSet, surface: dict[str, Field]) -> Floats:
    """The hydrostatic relation."""
    temperature = np.full(len(data), 288.0)
    if field := surface.get("temperature_2m"):
        found = field.at(data.north, data.east)
        temperature = np.where((found > 200) & (found < 335), found, temperature)
    return METRES_A_KELVIN * temperature / np.where(data.value > 0, data.value, np.nan)


def _ground_pressure(data: ObservationSet, ground: Floats, surface: dict[str, Field]) -> Floats:
    if field := surface.get("surface_pressure"):
        return field.at(data.north, data.east)
    return standard_pressure(np.nan_to_num(ground))
