"""Simulated cases of one variable: Gaussian correlation, uniformly random stations."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.linalg
from scipy.spatial.distance import cdist

import pyoi

ERROR_RATIO = 0.1  # of the variances, observation over background
RADIUS_KM = 6371.0
_SAMPLE = 2000


@dataclass(frozen=True, eq=False)
class Case:
    grid_lat: np.ndarray
    grid_lon: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    departures: np.ndarray
    length_km: float
    neighbours: int  # for the peers, which solve once a grid point

    @property
    def sites(self):
        return {"lat": self.lat, "lon": self.lon, "error": ERROR_RATIO**0.5}

    @property
    def errors(self):
        return pyoi.ScalarErrors(pyoi.Gaussian(self.length_km), std=1.0)

    def targets(self, step=1):
        return {"lat": self.grid_lat[::step, None], "lon": self.grid_lon[::step]}

    def mesh(self, step=1):
        """The latitude and the longitude of every point."""
        return tuple(map(np.ascontiguousarray, np.broadcast_arrays(*self.targets(step).values())))

    def correlations(self, lat, lon):
        """With the data, by dense code that shares nothing with pyoi's."""
        squares = cdist(unit_vectors(lat, lon), unit_vectors(self.lat, self.lon), "sqeuclidean")
        squares *= -0.5 * (RADIUS_KM / self.length_km) ** 2
        np.maximum(squares, -50, out=squares)  # smaller tails breed slow subnormal numbers
        return np.exp(squares, out=squares)


def unit_vectors(lat, lon):
    lat, lon = np.radians(np.broadcast_arrays(lat, lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _departures(rng, lat, lon, length_km, waves=1000):
    """A random field with the Gaussian correlation, as a sum of plane waves, plus noise."""
    phase = RADIUS_KM * unit_vectors(lat, lon) @ rng.normal(0, 1 / length_km, (3, waves))
    field = np.cos(phase + rng.uniform(0, 2 * np.pi, waves)).sum(axis=1) * np.sqrt(2 / waves)
    return field + rng.normal(0, ERROR_RATIO**0.5, len(lat))


@cache
def make(name, seed=0, shrunk=False):
    """`shrunk` gives a tenth of the data, at the same number within a correlation length."""
    rng = np.random.default_rng(seed)
    side, count, length, neighbours = {
        "regional": (1000, 10_000, 30, 50),
        "small": (200, 1000, 50, 20),
        "global": (None, 5000, 500, 50),
    }[name]
    if shrunk:
        side, count, length = side and side // 5, count // 10, length * 10**0.5
    if name == "global":
        degrees = 5.0 if shrunk else 1.0
        grid = np.arange(-90, 91, degrees), np.arange(0, 360, degrees)
        lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(0, 360, count)
    else:
        grid = np.linspace(55, 64, side), np.linspace(0, 18, side)
        lat, lon = rng.uniform(55, 64, count), rng.uniform(0, 18, count)
    return Case(*grid, lat, lon, _departures(rng, lat, lon, length), length, neighbours)


class Exact:
    """The solution from all the data at once, at a sample of the points of a thinned grid."""

    def __init__(self, case, step):
        matrix = case.correlations(case.lat, case.lon)
        matrix[np.diag_indices_from(matrix)] += ERROR_RATIO
        lower = scipy.linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
        lat, lon = (axis.ravel() for axis in case.mesh(step))
        self._sample = np.random.default_rng(0).permutation(lat.size)[:_SAMPLE]
        sides = np.c_[case.departures, case.correlations(lat[self._sample], lon[self._sample]).T]
        whitened = scipy.linalg.solve_triangular(lower, sides, lower=True, check_finite=False)
        self._increment = whitened[:, 0] @ whitened[:, 1:]
        self._error = np.sqrt(1 - (whitened[:, 1:] ** 2).sum(axis=0))

    def misfit(self, increment):
        """The RMS difference from the exact increments, over their RMS."""
        difference = increment.ravel()[self._sample] - self._increment
        return float(np.linalg.norm(difference) / np.linalg.norm(self._increment))

    def error_misfit(self, error):
        """The same for the estimated error, and its worst share at any one point."""
        difference = error.ravel()[self._sample] - self._error
        rms = np.linalg.norm(difference) / np.linalg.norm(self._error)
        return float(rms), float(np.abs(difference / self._error).max())


exact = cache(Exact)
