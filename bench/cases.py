"""Simulated cases of one variable: Gaussian correlation, uniformly random stations."""

from dataclasses import dataclass

import numpy as np

import pyoi

ERROR_RATIO = 0.1  # of the variances, observation over background


@dataclass(frozen=True)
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


def unit_vectors(lat, lon):
    lat, lon = np.radians(np.broadcast_arrays(lat, lon))
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _departures(rng, lat, lon, length_km, waves=1000):
    """A random field with the Gaussian correlation, as a sum of plane waves, plus noise."""
    phase = 6371 * unit_vectors(lat, lon) @ rng.normal(0, 1 / length_km, (3, waves))
    field = np.cos(phase + rng.uniform(0, 2 * np.pi, waves)).sum(axis=1) * np.sqrt(2 / waves)
    return field + rng.normal(0, ERROR_RATIO**0.5, len(lat))


def make(name, seed=0):
    rng = np.random.default_rng(seed)
    if name == "global":
        grid = np.linspace(-90, 90, 181), np.arange(360.0)
        lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, 5000))), rng.uniform(0, 360, 5000)
        return Case(*grid, lat, lon, _departures(rng, lat, lon, 500), 500, 50)
    side, count, length, neighbours = {
        "regional": (1000, 10_000, 30, 50),
        "small": (200, 1000, 50, 20),
    }[name]
    grid = np.linspace(55, 64, side), np.linspace(0, 18, side)
    lat, lon = rng.uniform(55, 64, count), rng.uniform(0, 18, count)
    return Case(*grid, lat, lon, _departures(rng, lat, lon, length), length, neighbours)
