"""The 1976 standard atmosphere up to 71 km, and the standard pressure levels."""

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats

#: Metres of thickness for each kelvin and unit of ln p: the gas constant over gravity.
METRES_A_KELVIN = 287.053 / 9.80665

STANDARD_LEVELS = np.array(
    [1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100, 70, 50, 30, 20, 10], np.float64
)

_HEIGHTS = np.arange(-2000.0, 71_001, 20)
_TEMPERATURES = np.interp(
    _HEIGHTS / 1000,
    [-2, 11, 20, 32, 47, 51, 71],
    [301.15, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65],
)
_STEPS = np.diff(_HEIGHTS) / (METRES_A_KELVIN * (_TEMPERATURES[1:] + _TEMPERATURES[:-1]) / 2)
_DEPTHS = np.append(0, np.cumsum(_STEPS))  # ln(1013.25 / p)
_DEPTHS -= np.interp(0, _HEIGHTS, _DEPTHS)


def standard_height(pressure: ArrayLike) -> Floats:
    return np.interp(np.log(1013.25) - np.log(pressure), _DEPTHS, _HEIGHTS)


def standard_temperature(pressure: ArrayLike) -> Floats:
    return np.interp(np.log(1013.25) - np.log(pressure), _DEPTHS, _TEMPERATURES)


def standard_pressure(height: Floats) -> Floats:
    return 1013.25 * np.exp(-np.interp(height, _HEIGHTS, _DEPTHS))
