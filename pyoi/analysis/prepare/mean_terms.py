"""What the mean of a field plainly follows, where there is no background to say."""

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.prepare.covariates import ELEVATION
from pyoi.analysis.prepare.trend import Term, Trend
from pyoi.base import Floats
from pyoi.data.atmosphere import standard_pressure

_DATA_A_TERM = 12
_DEGREES_A_TERM = 12  # of latitude
# A curve in latitude must explain this share of the variance, and each of its degrees this share.
_PLAIN, _WORTH_A_DEGREE = 0.2, 0.02
# Between neighbours, elevation must explain this share of the variance, by so many standard errors.
_BY_ELEVATION, _SIGNIFICANT = 0.1, 4.0
_LEAST_RELIEF_M = 50
_MOST_JUDGED = 5000


def elevation_term(variable: str, data: ObservationSet, values: Floats) -> Term | None:
    """Differences between neighbours tell it from a slope of the field that the ground follows."""
    elevation = data.elevation
    if variable == "surface_pressure" and np.ptp(elevation) > 1 and len(data) > 2:
        return Term.over(ELEVATION, elevation, curve=standard_pressure)
    if len(data) < _DATA_A_TERM or np.ptp(elevation) < _LEAST_RELIEF_M:
        return None
    places, first, own = np.unique(data.places(), axis=0, return_index=True, return_inverse=True)
    means = np.bincount(own.ravel(), values) / np.bincount(own.ravel())
    if len(places) < _DATA_A_TERM:
        return None
    rows = np.arange(0, len(places), len(places) // _MOST_JUDGED + 1)
    others = KDTree(places).query(places[rows], [2, 3, 4])[1]
    rise, change = (_held(v[rows] - v[others].mean(axis=1)) for v in (elevation[first], means))
    share = (rise @ change) ** 2 / ((rise @ rise) * (change @ change) or np.inf)
    plain = share > _BY_ELEVATION and share * len(rows) > _SIGNIFICANT**2 * (1 - share)
    return Term.over(ELEVATION, elevation) if plain else None


def latitude_term(lat: Floats, values: Floats) -> Term | None:
    rows = np.lexsort([values, lat])[:: len(lat) // _MOST_JUDGED + 1]
    most = min(
        len(np.unique(lat[rows])) // _DATA_A_TERM, int(np.ceil(np.ptp(lat) / _DEGREES_A_TERM))
    )
    if not most:
        return None
    whole, held = Term.over("lat", lat, most), _held(values[rows] - np.median(values))
    basis = Trend((whole,), np.empty(0), True).matrix([lat[rows]], len(rows))
    explained = np.einsum("np,n->p", np.linalg.qr(basis)[0], held) ** 2
    left = np.maximum(held @ held - np.cumsum(explained), 1e-300)
    degree = int(np.argmin(np.log(left) + _WORTH_A_DEGREE * np.arange(most + 1)))
    return Term.over("lat", lat, degree) if left[degree] < (1 - _PLAIN) * left[0] else None


def _held(values: Floats) -> Floats:
    """With gross errors held near the largest of the rest."""
    limit = 2 * np.percentile(np.abs(values), 90)
    return np.clip(values, -limit, limit)
