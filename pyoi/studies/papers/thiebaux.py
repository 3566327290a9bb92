"""Thiébaux (1985): the correlations of height and wind that her product implies."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyoi.base import Floats
from pyoi.constants import RADIUS_KM
from pyoi.covariance.background_errors import HeightWindErrors
from pyoi.covariance.horizontal.anisotropic import LatLonProduct
from pyoi.covariance.horizontal.autoregressive import SOAR
from pyoi.studies.fitting import average_correlations
from pyoi.studies.papers.figure_data import Contours, Panel, Paper, Points, Value

_ZONAL, _MERIDIONAL = (
    SOAR(RADIUS_KM / c, 2 * np.pi * RADIUS_KM / a) for a, c in ((7.76, 1.51), (6.69, 6.12))
)
_ERRORS = HeightWindErrors(
    LatLonProduct(_ZONAL, _MERIDIONAL), 1, 1, coupling=1, divergent_fraction=0
)
_CENTRE = 40.0
_LAT, _LON = np.arange(10.0, 70.1, 0.5)[:, None], np.arange(-50.0, 50.1, 0.5)
_PAIRS = {"1": ("height", "height"), "2": ("u", "u"), "3": ("u", "v"), "4": ("height", "u")}


def paper() -> Paper:
    figures: dict[str, Sequence[Panel]] = {}
    values = []
    for number, (first, second) in _PAIRS.items():
        field = _correlation(first, second)
        levels = np.delete(np.arange(-9, 10), 9) / 10
        title = f"{first} at 40°N with {second} elsewhere"
        contours = Contours(*_conic(), field, levels)
        figures[number] = [
            Panel(title, "km, conic projection", "km", contours=contours, is_map=True)
        ]
        quantity = f"Figure {number}, least and greatest correlation of {first} with {second}"
        values.append(Value(quantity, "", [field.min(), field.max()], 2))
    figures["5"] = [_averaged()]
    return Paper("Thiébaux (1985)", figures, values)


def _correlation(first: str, second: str) -> Floats:
    def std(lat: Any, variable: str) -> Floats:
        sites = {"lat": np.ravel(lat), "lon": 0, "variable": variable}
        return np.sqrt(np.diag(_ERRORS.covariance(sites))).reshape(np.shape(lat))

    centre = {"lat": _CENTRE, "lon": 0, "variable": first}
    covariance = _ERRORS.covariance({"lat": _LAT, "lon": _LON, "variable": second}, centre)
    return covariance / (std(_LAT, second) * std(_CENTRE, first))


def _conic() -> tuple[Floats, Floats]:
    """Equidistant along meridians, and tangent at the centre's latitude."""
    tangent = np.radians(_CENTRE)
    apex, angle = RADIUS_KM / np.tan(tangent), np.radians(_LON) * np.sin(tangent)
    radius = apex - RADIUS_KM * np.radians(_LAT - _CENTRE)
    return radius * np.sin(angle), apex - radius * np.cos(angle)


def _averaged() -> Panel:
    east, north = np.random.default_rng(0).random((2, 50))
    stations = {"lat": 25 + 35 * north, "lon": -125 + 55 * east}
    lines: dict[str, Points] = {}
    for variable in ("height", "u", "v"):
        sites = stations | {"variable": variable}
        bins = average_correlations(_ERRORS, sites, width_km=65, range_km=50 * 65)
        bins = bins[bins["count"] > 0]
        lines[variable] = np.append(0, bins["distance_km"]), np.append(1, bins["correlation"])
    return Panel("Averaged over pairs of 50 simulated stations", "km", "correlation", lines)
