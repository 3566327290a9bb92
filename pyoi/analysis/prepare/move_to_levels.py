"""Moving data to the analysis's levels by their departures (Lorenc 1981, section 2b).

The kernels take any pressure, so a datum need move only if it lies beyond the outermost level.
"""

from dataclasses import replace

import numpy as np

from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Floats
from pyoi.data.background import Field

# Height's second derivative in ln p, in m, under a lapse rate of 6.5 K/km.
_CURVATURE = 1500.0


def nearest_level(pressure: Floats, levels: Floats) -> Floats:
    levels = np.sort(levels)
    return levels[
        np.searchsorted(np.sqrt(levels[1:] * levels[:-1]), pressure).clip(max=len(levels) - 1)
    ]


def extrapolated(field: Field, lat: Floats, lon: Floats, pressure: Floats, reach: float) -> Floats:
    """The field up to `reach` in ln p beyond its levels, and NaN farther out."""
    assert field.pressure is not None
    levels = np.sort(field.pressure)
    if len(levels) < 2:
        return np.full(len(lat), np.nan)
    below = pressure > levels[-1]
    edge, inner = np.where(below, levels[-1], levels[0]), np.where(below, levels[-2], levels[1])
    values, step = field.at(lat, lon, edge), np.log(pressure / edge)
    if field.variable in ("height", "temperature"):
        values = values + (values - field.at(lat, lon, inner)) * step / np.log(edge / inner)
    return np.where(np.abs(step) <= reach, values, np.nan)


def height_interpolation_error(pressure: Floats, levels: Floats) -> Floats:
    """How far a height that is linear in ln p strays from the atmosphere's, between the levels."""
    if len(levels) < 2:
        return np.zeros(len(pressure))
    grid, at = np.log(np.sort(levels)), np.log(pressure)
    above = np.clip(np.searchsorted(grid, at), 1, len(grid) - 1)
    return 0.5 * _CURVATURE * np.abs((at - grid[above - 1]) * (at - grid[above]))


def move(data: ObservationSet, levels: Floats, everything: bool) -> ObservationSet:
    """To the nearest level: all data, or only those beyond the levels. Departures go along."""
    top, bottom = (nearest_level(end, levels) for end in (data.pressure, data.pressure_bottom))
    layer = ~np.isnan(data.pressure_bottom)
    beyond = (data.pressure > levels.max()) | (data.pressure < levels.min())
    changed = (top != data.pressure) | (layer & (bottom != data.pressure_bottom))
    moved = data.active & changed & (beyond | everything) & (~layer | (bottom > top))
    if not moved.any():
        return data
    # A layer keeps the departure of its mean temperature.
    stretch = np.log(bottom / top) / np.log(data.pressure_bottom / data.pressure)
    stretch = np.where(moved & layer, stretch, 1)
    data = replace(data, departure=data.departure * stretch, error=data.error * stretch)
    return data.put(
        moved,
        level=top[moved],
        pressure_bottom=np.where(layer, bottom, np.nan)[moved],
        treatment=[f"moved to {level:g} hPa" for level in top[moved]],
    )
