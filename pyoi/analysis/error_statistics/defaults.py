"""The statistics from which pyoi starts: round figures for a forecast of 6 to 12 hours."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats
from pyoi.data.atmosphere import standard_height
from pyoi.data.levels import ALTITUDE, DEPTH, VerticalCoordinate

# hPa; the background's and a radiosonde's errors in height (m), wind (m/s) and temperature (K).
_BY_LEVEL = np.array([
    (1000, 13, 7, 2.2, 2.0, 1.3, 1.2),
    (850, 12, 7, 2.2, 2.0, 1.1, 1.0),
    (700, 12, 7, 2.2, 2.1, 0.9, 0.8),
    (500, 14, 9, 2.4, 2.3, 0.8, 0.8),
    (400, 17, 11, 2.8, 2.6, 0.8, 0.8),
    (300, 20, 13, 3.2, 3.0, 0.9, 0.9),
    (250, 21, 14, 3.3, 3.1, 1.0, 1.0),
    (200, 22, 15, 3.2, 3.0, 1.2, 1.1),
    (150, 23, 17, 2.9, 2.7, 1.2, 1.1),
    (100, 25, 20, 2.5, 2.5, 1.3, 1.3),
    (50, 29, 24, 2.3, 2.5, 1.4, 1.4),
    (30, 33, 28, 2.4, 2.6, 1.5, 1.5),
    (10, 45, 38, 3.0, 3.0, 1.9, 1.9),
])  # fmt: skip
LEVELS = _BY_LEVEL[:, 0]

# m; the errors of a climatology or an ocean model in temperature (K) and salinity.
_BY_DEPTH = np.array([
    (0, 0.9, 0.25), (25, 1.0, 0.2), (50, 1.1, 0.18), (100, 1.1, 0.15), (200, 0.9, 0.12),
    (350, 0.7, 0.09), (500, 0.55, 0.07), (750, 0.4, 0.05), (1000, 0.28, 0.04), (1500, 0.14, 0.025),
    (2000, 0.08, 0.015), (3000, 0.05, 0.01), (4000, 0.04, 0.007), (6000, 0.03, 0.005),
])  # fmt: skip


def levels_in(vertical: VerticalCoordinate | None) -> Floats:
    """Those at which the built-in errors are given."""
    if vertical == ALTITUDE:
        return np.round(standard_height(LEVELS), -2)
    return _BY_DEPTH[:, 0] if vertical == DEPTH else LEVELS


#: A sounding's heights are summed from its temperatures, so that their errors build up together.
SOUNDING = {"vertical": 0.8, "correlated_fraction": 0.7}
#: The error in a layer's mean temperature from a satellite, in K.
LAYER_ERROR = 2.0
#: The SOAR's length where the background is a climate. Lorenc used a Gaussian of 1000 km there.
CLIMATE_LENGTH_KM = 800.0


@dataclass(frozen=True, eq=False)
class DefaultErrors:
    """Errors are numbers, or arrays over the built-in levels."""

    background: float | np.ndarray
    observation: float | np.ndarray
    length_km: float  # of a SOAR
    vertical: float = 0.4
    elevation_scale_m: float | None = None
    time_scale_hours: float = 24.0  # where an estimate of it starts


_WIND = DefaultErrors(_BY_LEVEL[:, 3], _BY_LEVEL[:, 4], 300)
DEFAULT_ERRORS = {
    "height": DefaultErrors(_BY_LEVEL[:, 1], _BY_LEVEL[:, 2], 550, 0.35),
    "u": _WIND,
    "v": _WIND,
    "temperature": DefaultErrors(_BY_LEVEL[:, 5], _BY_LEVEL[:, 6], 250, 0.2),
    "dewpoint": DefaultErrors(3.0, 3.0, 150, 0.15),
    "sea_level_pressure": DefaultErrors(1.5, 0.7, 250),
    "surface_pressure": DefaultErrors(1.5, 0.9, 250),
    "temperature_2m": DefaultErrors(1.8, 1.2, 120, elevation_scale_m=500),
    "dewpoint_2m": DefaultErrors(2.0, 1.4, 120, elevation_scale_m=500),
    "u_10m": DefaultErrors(1.5, 1.8, 120),
    "v_10m": DefaultErrors(1.5, 1.8, 120),
}

#: Where an estimate for the sea starts. The observations' errors are mostly eddies and internal
#: waves, which the analysis does not resolve.
SEA_ERRORS = {
    name: DefaultErrors(_BY_DEPTH[:, i], 0.4 * _BY_DEPTH[:, i], 150, time_scale_hours=720)
    for i, name in enumerate(("sea_water_temperature", "sea_water_salinity"), 1)
}
