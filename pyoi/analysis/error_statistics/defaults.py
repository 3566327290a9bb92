"""The statistics from which pyoi starts: round figures for a forecast of 6 to 12 hours."""

from dataclasses import dataclass

import numpy as np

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

#: A sounding's heights are summed from its temperatures, so that their errors build up together.
SOUNDING = {"vertical": 0.8, "correlated_fraction": 0.7}
#: The error in a layer's mean temperature from a satellite, in K.
LAYER_ERROR = 2.0
#: The SOAR's length where the background is a climate. Lorenc used a Gaussian of 1000 km there.
CLIMATE_LENGTH_KM = 800.0


@dataclass(frozen=True, eq=False)
class DefaultErrors:
    """Errors are numbers, or arrays over LEVELS."""

    background: float | np.ndarray
    observation: float | np.ndarray
    length_km: float  # of a SOAR
    vertical: float = 0.4
    elevation_scale_m: float | None = None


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
