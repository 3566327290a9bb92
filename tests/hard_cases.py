"""Simulated networks on which a solver's accuracy is judged. Each has sites, errors and targets."""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.linalg

import pyoi

LEVELS = np.array([1000, 850, 700, 500, 400, 300, 250, 200, 150, 100.0])


class Case(NamedTuple):
    sites: dict
    errors: object
    targets: dict
    rules: tuple = ()

    def interpolator(self, method="auto", **options):
        return pyoi.Interpolator(
            self.sites, self.errors, method, observation_errors=self.rules, **options
        )


def _region(rng, count, south=45, north=60, west=0, east=25):
    return {"lat": rng.uniform(south, north, count), "lon": rng.uniform(west, east, count)}


def _globe(rng, count):
    return {
        "lat": np.degrees(np.arcsin(rng.uniform(-1, 1, count))),
        "lon": rng.uniform(0, 360, count),
    }


def _scalar(rng, places, correlation, error=0.3, **options):
    targets = _region(rng, 1500, 44, 61, -2, 27)
    return Case(places | {"error": error}, pyoi.ScalarErrors(correlation, **options), targets)


def _columns(rng, count, drift=0.0):
    stations = count // 30
    at = {name: v.repeat(30) for name, v in _region(rng, stations, 25, 75, -40, 70).items()}
    pressure = np.tile(LEVELS.repeat(3), stations)
    for name in at:
        at[name] += drift * np.log(1000 / pressure) * rng.normal(size=stations).repeat(30)
    variable = np.tile(["height", "u", "v"], 10 * stations)
    error = np.where(variable == "height", 9.0, 2.0)
    station = np.arange(stations).repeat(30).astype(str)
    return at | {"pressure": pressure, "variable": variable, "error": error, "station": station}


def _aloft(rng, count=1500):
    pressure, variable = rng.choice(LEVELS, count), rng.choice(["height", "u", "v"], count)
    return _region(rng, count, 25, 75, -40, 70) | {"pressure": pressure, "variable": variable}


def soundings(rng, count):
    return Case(_columns(rng, count), pyoi.HeightWindErrors(pyoi.SOAR(450), 18, 3), _aloft(rng))


def drifting(rng, count):
    errors = pyoi.HeightWindErrors(pyoi.Gaussian(500), 18, 3, unbalanced_vertical=0.2)
    return Case(_columns(rng, count, drift=0.5), errors, _aloft(rng))


def correlated_soundings(rng, count):
    rule = pyoi.ObservationErrors(variable="height", vertical=0.8, correlated_fraction=0.7)
    return soundings(rng, count)._replace(rules=(rule,))


def layers(rng, count):
    sites = _aloft(rng, count) | {"error": 2.0}
    deep = (sites["variable"] == "height") & (sites["pressure"] < 1000)
    sites["variable"] = np.where(deep, "thickness", sites["variable"])
    sites["pressure_bottom"] = np.where(deep, np.minimum(1.5 * sites["pressure"], 1000), np.nan)
    sites["error"] = np.where(np.isin(sites["variable"], ["u", "v"]), 2.0, 10.0)
    return Case(sites, pyoi.HeightWindErrors(pyoi.TOAR(250), 18, 3), _aloft(rng))


def global_winds(rng, count):
    def winds(count):
        return _globe(rng, count) | {"variable": rng.choice(["height", "u", "v"], count)}

    sites = winds(count)
    sites["error"] = np.where(sites["variable"] == "height", 5.0, 1.0)
    return Case(sites, pyoi.HeightWindErrors(pyoi.SOAR(1500), 30, 2), winds(1500))


def uniform(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.Gaussian(60))


def rough(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.Matern(100, 0.5), 0.1)


def tracks(rng, count):
    along, track = rng.uniform(0, 1, count), rng.integers(4, size=count)
    places = {"lat": 10 + 60 * along, "lon": 14 * track + 12 * along * (-1) ** track}
    case = _scalar(rng, places, pyoi.Gaussian(700))
    return case._replace(targets=_region(rng, 1500, 10, 70, -10, 55))


def few_places(rng, count):
    place = rng.integers(20, size=count)
    return _scalar(rng, {n: v[place] for n, v in _region(rng, 20).items()}, pyoi.SOAR(200), 1.0)


def uneven_lattice(rng, count):
    places = {name: v[rng.integers(20, size=count)] for name, v in _region(rng, 20).items()}
    return _scalar(rng, places, pyoi.SOAR(200), 1.0)


def long_gaussian(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.Gaussian(600))


def long_soar(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.SOAR(2000))


def precise(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.Gaussian(100), 0.02)


def cities(rng, count):
    centres, town = _region(rng, 30), rng.integers(30, size=count)
    spread = np.where(rng.uniform(size=count) < 0.1, 3, rng.uniform(0.02, 0.3, 30)[town])
    places = {name: v[town] + spread * rng.normal(size=count) for name, v in centres.items()}
    return _scalar(rng, places, pyoi.SOAR(80), rng.uniform(0.2, 1, count))


def two_scales(rng, count):
    correlation = pyoi.Sum([pyoi.Gaussian(25), pyoi.SOAR(500)], [1, 2], constant=0.1)
    return _scalar(rng, _region(rng, count), correlation)


def terrain(rng, count):
    def with_terrain(at):
        hills = (
            600 * (1 + np.sin(at["lat"]) * np.cos(at["lon"])) * rng.uniform(0, 2, len(at["lat"]))
        )
        return at | {"elevation": hills, "land_fraction": (np.sin(at["lon"] / 2) > -0.5) * 1.0}

    places = with_terrain(_region(rng, count))
    case = _scalar(rng, places, pyoi.SOAR(120), 0.6, elevation_scale_m=500, land_scale=1)
    return case._replace(targets=with_terrain(case.targets))


def varying_length(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.SOAR(lambda lat, lon, p: 40 + 3 * np.abs(lon)))


def elliptical(rng, count):
    return _scalar(rng, _region(rng, count), pyoi.Elliptical(pyoi.Gaussian(50), 3, 60))


def correlated_swath(rng, count):
    rule = pyoi.ObservationErrors(horizontal_km=40, correlated_fraction=0.6)
    return _scalar(rng, _region(rng, count), pyoi.SOAR(150), 0.5)._replace(rules=(rule,))


def plane(rng, count):
    def places(count):
        return {"x": rng.uniform(5000, 5300, count), "y": rng.uniform(-100, 0, count)}

    return Case(places(count) | {"error": 0.2}, pyoi.ScalarErrors(pyoi.SOAR(15), 2), places(1500))


def swaths_in_time(rng, count):
    time = np.sort(rng.uniform(0, 240, count))
    places = {"lat": 45 + 15 * (time / 3 % 1), "lon": (time // 3 * 9.5 + 4 * (time / 3 % 1)) % 25}
    case = _scalar(rng, places | {"time": time}, pyoi.SOAR(100), time_scale_hours=48)
    return case._replace(targets=case.targets | {"time": rng.uniform(0, 240, 1500)})


def soundings_in_time(rng, count):
    sites = _columns(rng, count) | {"time": rng.uniform(-12, 12, count // 30).repeat(30)}
    errors = pyoi.HeightWindErrors(pyoi.SOAR(450), 18, 3, time_scale_hours=18)
    return Case(sites, errors, _aloft(rng) | {"time": 0.0})


def floats(rng, count):
    at = _region(rng, count // 30) | {"time": rng.uniform(0, 1000, count // 30)}
    sites = {name: v.repeat(30) for name, v in at.items()}
    sites["depth"] = np.tile(np.geomspace(5, 2000, 30), count // 30) * rng.uniform(0.9, 1.1, count)
    case = _scalar(rng, sites, pyoi.SOAR(200), std={0: 1.5, 2000: 0.5}, time_scale_hours=500)
    depth = np.exp(rng.uniform(0, 7.7, 1500))
    return case._replace(targets=case.targets | {"depth": depth, "time": 600.0})


CASES = {
    make.__name__: make
    for make in (
        *(soundings, uniform, tracks, few_places, long_gaussian, long_soar, drifting, layers),
        *(correlated_soundings, global_winds, rough, precise, cities, two_scales, terrain),
        *(varying_length, elliptical, correlated_swath, plane, uneven_lattice),
        *(swaths_in_time, soundings_in_time, floats),
    )
}


class Solved(NamedTuple):
    case: Case
    departures: np.ndarray
    increments: np.ndarray
    errors: np.ndarray
    spread: np.ndarray  # the background's error at the targets


def observation_covariance(case):
    """R, for the two kinds of rule that the cases have."""
    sites = case.sites
    count = len(next(iter(sites.values())))
    error, correlation = np.broadcast_to(sites["error"], count), np.eye(count)
    for rule in case.rules:
        if rule.horizontal_km:
            shared = pyoi.ScalarErrors(pyoi.Gaussian(rule.horizontal_km)).covariance(sites)
        else:
            own, level = sites["variable"] == rule.variable, np.log(sites["pressure"])
            shared = 1 / (1 + ((level[:, None] - level) / rule.vertical) ** 2)
            shared *= np.outer(own, own) & (sites["station"][:, None] == sites["station"])
        correlation = np.maximum(correlation, rule.correlated_fraction * shared)
    return correlation * np.outer(error, error)


@cache
def solved(name, count, seed=0, targets=1500):
    """By LAPACK, for departures that are drawn from the case's own statistics."""
    rng = np.random.default_rng(seed)
    case = CASES[name](rng, count)
    case = case._replace(
        targets={key: own[:targets] if np.ndim(own) else own for key, own in case.targets.items()}
    )
    matrix = case.errors.covariance(case.sites) + observation_covariance(case)
    matrix[np.abs(matrix) < 1e-30] = 0  # such tails breed slow subnormal numbers
    lower = scipy.linalg.cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    white = rng.normal(size=len(lower))
    between = case.errors.covariance(case.targets, case.sites).T
    between = scipy.linalg.solve_triangular(lower, between, lower=True, check_finite=False)
    variance = np.diagonal(case.errors.covariance(case.targets))
    errors = np.sqrt(variance - (between**2).sum(axis=0))
    return Solved(case, lower @ white, white @ between, errors, np.sqrt(variance))


def misfit(found, exact, unit=1.0):
    """The RMS difference over the RMS."""
    return float(np.linalg.norm((found - exact) / unit) / np.linalg.norm(exact / unit))
