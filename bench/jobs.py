"""Whole analyses to time, each as the arguments of `pyoi.analyze`."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from alone import call
from cases import RADIUS_KM, unit_vectors

import pyoi
from pyoi.studies.simulation import simulate

_DRIFT = 0.3  # degrees for each e-fold of pressure, either way: about 100 km by 100 hPa


def real_data():
    if not (folder := os.environ.get("PYOI_TEST_DATA")):
        pytest.skip("PYOI_TEST_DATA does not name the folder of real data")
    return Path(folder)


@cache
def demo(smoke, times=1):
    case = simulate(scale=0.08 * times, degrees=10) if smoke else simulate(scale=times)
    sizes = case.height_std, case.wind_std, case.vertical_scale
    balance = case.coupling, case.divergent_fraction
    errors = call("HeightWindErrors", call("Gaussian", case.length_km), *sizes, *balance)
    return {"observations": case.observations, "background": case.background, "errors": errors}


def _on_two_degrees(table, smoke):
    if smoke:
        table = table[table["station"].isin(table["station"].unique()[:30])]
    return {"observations": table, "grid": 10 if smoke else 2}


def gdas(smoke):
    path, units = real_data() / "gdas-2020/radiosondes_omb.csv", {"t_obs": "degC", "t_bg": "degC"}
    table = pyoi.read_observations(path, units=units)
    return _on_two_degrees(table[table["variable"].isin(["height", "u", "v"])], smoke)


@cache
def soundings(smoke):
    return _on_two_degrees(pyoi.read_observations(real_data() / "formats" / "temp.bufr"), smoke)


def drifting(smoke):
    """The same soundings, each carried in a random direction as it rises."""
    table = soundings(smoke)["observations"]
    station = table.groupby(["lat", "lon"], dropna=False).ngroup().to_numpy()
    north, east = np.random.default_rng(0).normal(0, _DRIFT, (2, station.max() + 1))[:, station]
    risen = np.log(1000 / table["pressure"]).fillna(0)
    lat, lon = (table["lat"] + north * risen).clip(-90, 90), table["lon"] + east * risen
    return soundings(smoke) | {"observations": table.assign(lat=lat, lon=(lon + 180) % 360 - 180)}


def bob():
    folder = real_data() / "bob-1991"
    return {
        "observations": pyoi.read_observations(folder / "radiosondes.csv"),
        "background": call("read_background", str(folder / "forecast_latlon.nc"), "1991-08-19T12"),
    }


def _waves(rng, at, numbers):
    """A random field of unit variance, plus an observation error of 0.5."""
    value = rng.normal(0, 0.5, len(at))
    for wave in numbers:
        value += np.cos(at @ wave + rng.uniform(0, 2 * np.pi)) * np.sqrt(2 / len(numbers))
    return value


def global_scalar(count, degrees):
    """Spread evenly over the globe, with about six within a correlation length of each."""
    rng = np.random.default_rng(0)
    lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(0, 360, count)
    length = float(RADIUS_KM * np.sqrt(24 / count))
    value = _waves(rng, RADIUS_KM * unit_vectors(lat, lon), rng.normal(0, 1 / length, (32, 3)))
    table = pd.DataFrame({"lat": lat, "lon": lon, "value": value, "error": 0.5})
    errors = call("ScalarErrors", call("Gaussian", length), 1.0)
    return {"observations": table, "errors": errors, "grid": degrees}


def dense_scalar(count, degrees):
    """In a square of 1,000 km, under an exponential correlation of 50 km. None is merged."""
    rng, length = np.random.default_rng(0), 50.0
    numbers = rng.normal(0, 1 / length, (256, 3)) / np.abs(rng.normal(size=(256, 1)))  # Cauchy's
    lat, lon = rng.uniform(-4.5, 4.5, (2, count))
    value = _waves(rng, RADIUS_KM * unit_vectors(lat, lon), numbers)
    table = pd.DataFrame({"lat": lat, "lon": lon, "value": value, "error": 0.5, "background": 0.0})
    errors = call("ScalarErrors", call("Matern", length, 0.5), 1.0)
    config = {"prepare": {"merge": False}}
    return {"observations": table, "errors": errors, "grid": degrees, "config": config}
