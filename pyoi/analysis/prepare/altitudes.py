"""Altitudes as pressures, where the background's heights say how the two are related."""

import numpy as np

from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.run_log import RunLog
from pyoi.base import Floats
from pyoi.constants import RADIUS_KM
from pyoi.data.background import Background, Field
from pyoi.data.levels import ALTITUDE, COORDINATES, PRESSURE

_PRESSURE, _ALTITUDE = (list(COORDINATES).index(own.name) for own in (PRESSURE, ALTITUDE))


def as_pressures(
    data: ObservationSet, background: Background | None, log: RunLog
) -> ObservationSet:
    """For the variables that the background has on pressure levels alone."""
    by_altitude = data.level_kind == _ALTITUDE
    if not (background and by_altitude.any()) or not (heights := background.usable("height", True)):
        return data
    for name in data.take(by_altitude).names():
        if background.usable(name, True) and not background.in_metres(name, ALTITUDE):
            rows = by_altitude & data.are(name)
            pressure = pressure_at(heights, data.north[rows], data.east[rows], data.level[rows])
            data = data.put(rows, level=pressure, level_kind=np.where(pressure > 0, _PRESSURE, -1))
            data = data.mark(
                rows & np.isnan(data.level), UNUSED, "outside the background's heights"
            )
            log.note(f"{name}: altitudes were converted to pressures by the background's heights")
    return data


def pressure_at(heights: Field, lat: Floats, lon: Floats, altitude: Floats) -> Floats:
    """Height is taken as linear in ln p, also for half a layer beyond the outermost levels."""
    assert heights.pressure is not None
    levels = np.sort(heights.pressure)[::-1]
    if len(levels) < 2:
        return np.full(len(lat), np.nan)
    columns = heights.at(lat[:, None], lon[:, None], levels)
    geopotential = altitude / (1 + altitude / (1000 * RADIUS_KM))
    layer = np.clip((columns <= geopotential[:, None]).sum(axis=1) - 1, 0, len(levels) - 2)
    bottom, top = (columns[np.arange(len(lat)), layer + i] for i in (0, 1))
    share = (geopotential - bottom) / (top - bottom)
    share[np.abs(share - 0.5) > 1] = np.nan
    return np.asarray(levels[layer] * (levels[layer + 1] / levels[layer]) ** share)
