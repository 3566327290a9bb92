"""The error of a forecast with no skill: round figures for the atmosphere's variability."""

import numpy as np

from pyoi.base import Floats

# hPa; then height (m), a wind component (m/s) and temperature (K), in the tropics and beyond.
_ALOFT = np.array([
    (1000, 20, 75, 3.0, 6.0, 2.0, 5.0),
    (850, 20, 75, 4.0, 7.5, 2.0, 5.0),
    (700, 20, 85, 4.0, 8.5, 1.7, 4.7),
    (500, 25, 115, 5.0, 11.0, 1.7, 4.5),
    (300, 35, 155, 7.0, 15.5, 1.8, 3.5),
    (200, 45, 150, 9.0, 13.0, 2.0, 5.5),
    (100, 50, 135, 7.5, 8.0, 2.7, 4.5),
    (50, 60, 160, 7.0, 7.5, 3.0, 5.0),
    (10, 100, 300, 12.0, 14.0, 4.0, 7.5),
])[::-1]  # fmt: skip
_COLUMNS = {"height": 1, "u": 3, "v": 3, "temperature": 5}
_ONE_LEVEL = {
    "dewpoint": (7.0, 8.0),
    "sea_level_pressure": (2.5, 9.5),
    "surface_pressure": (2.5, 9.5),
    "temperature_2m": (3.0, 6.0),
    "dewpoint_2m": (3.5, 6.0),
    "u_10m": (3.0, 5.0),
    "v_10m": (3.0, 5.0),
}
_TROPICS, _STORM_TRACK = 15, 50


def saturation_error(variable: str, lat: Floats, pressure: Floats) -> Floats | None:
    """In pyoi's units, or None for an unknown variable. A missing level counts as 500 hPa."""
    low: float | Floats
    high: float | Floats
    if variable in _ONE_LEVEL:
        low, high = _ONE_LEVEL[variable]
    elif column := _COLUMNS.get(variable):
        level, levels = np.log(np.nan_to_num(pressure, nan=500)), np.log(_ALOFT[:, 0])
        low, high = (np.interp(level, levels, _ALOFT[:, column + i]) for i in (0, 1))
    else:
        return None
    poleward = np.clip((np.abs(lat) - _TROPICS) / (_STORM_TRACK - _TROPICS), 0, 1)
    return np.asarray(low + (high - low) * np.sin(np.pi / 2 * poleward) ** 2)
