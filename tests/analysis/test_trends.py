"""Covariates, the mean where there is no background, and station pressure."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from simulated_fields import kriged, rms, waves

import pyoi
from pyoi.data.atmosphere import standard_pressure

ERRORS = pyoi.ScalarErrors(pyoi.SOAR(60), 1.0)
PLAIN = {"check": {"enabled": False}, "prepare": {"merge": False}}


def hills(lat, lon):
    return 900 + 800 * np.sin(7 * lat) * np.cos(5 * lon)


def stations(count, seed=0):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(45, 49, count), rng.uniform(5, 11, count)
    table = pd.DataFrame(
        {"lat": lat, "lon": lon, "elevation": hills(lat, lon), "soil": rng.normal(size=count)}
    )
    value = 20 - 0.0065 * table["elevation"] + waves(np.random.default_rng(9), [1, 1.4])(lat, lon)
    return table.assign(variable="q", value=value + rng.normal(0, 0.3, count), error=0.3)


def terrain():
    lat, lon = np.arange(45, 49.1, 0.25), np.arange(5, 11.1, 0.25)
    values = (("lat", "lon"), hills(lat[:, None], lon), {"units": "m"})
    return xr.Dataset({"elevation": values}, {"lat": lat, "lon": lon})


@pytest.mark.parametrize("background", [None, 12.0])
@pytest.mark.parametrize(
    ("method", "tolerance"), [("exact", 1e-8), ("sparse", 0.03), ("volumes", 0.03)]
)
def test_covariates_give_universal_kriging(method, tolerance, background):
    data, targets = stations(120), stations(30, 1).assign(elevation=np.linspace(0, 6000, 30))
    if background:
        data, targets = (table.assign(background=background) for table in (data, targets))
    config = PLAIN | {"errors": {"q": {"covariates": ["elevation", "soil"]}}}
    found = pyoi.predict(data, targets, errors=ERRORS, config=config, method=method)
    bases = (np.c_[np.ones(len(t)), t["elevation"], t["soil"]] for t in (data, targets))
    analysis, error = kriged(ERRORS, data, targets, data["value"], 0.3, *bases)
    assert_allclose(found["analysis"], analysis, atol=tolerance)
    assert_allclose(found["analysis_error"], error, tolerance)


@pytest.mark.parametrize("config", [{}, {"errors": {"q": {"covariates": ["elevation"]}}}])
def test_on_a_grid_the_trend_follows_its_terrain(config):
    data, grid = stations(150), terrain()
    result = pyoi.analyze(data, grid=grid, config=config | {"output": {"coarse_errors": False}})
    points = grid.to_dataframe().reset_index()
    wanted = pyoi.predict(data, points, config=config)
    assert_allclose(result.fields["q"].values.ravel(), wanted["analysis"], atol=1e-8)
    assert_allclose(result.fields["q_error"].values.ravel(), wanted["analysis_error"], atol=1e-8)
    assert np.polyfit(points["elevation"], wanted["analysis"], 1)[0] == pytest.approx(-0.0065, 0.05)


def test_a_grid_without_the_covariate():
    data = stations(150)
    result = pyoi.analyze(data, grid=0.5)
    assert any("elevation served the checks" in note for note in result.notes)
    assert np.isfinite(result.fields["q"]).all()
    with pytest.raises(pyoi.InputError, match="soil is not known on the grid"):
        pyoi.analyze(data, grid=0.5, config={"errors": {"q": {"covariates": ["soil"]}}})


@pytest.mark.parametrize(
    ("name", "says"), [("slope", "neither a column"), ("error", "does not vary")]
)
def test_covariates_that_cannot_serve(name, says):
    with pytest.raises(pyoi.InputError, match=says):
        pyoi.cross_validate(stations(30), config={"errors": {"q": {"covariates": [name]}}})


def test_the_mean_ignores_an_elevation_that_does_not_matter():
    data = stations(150)
    data["value"] += 0.0065 * data["elevation"]
    assert not any("follows elevation" in note for note in pyoi.cross_validate(data).attrs["notes"])


def test_the_mean_follows_latitude():
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(-70, 70, 400), rng.uniform(0, 100, 400)
    data = {
        "lat": lat,
        "lon": lon,
        "value": 28 * np.cos(np.radians(lat)) ** 2 + rng.normal(0, 0.5, 400),
    }
    far = pyoi.predict(data, {"lat": [0, 60], "lon": 230})
    assert_allclose(far["analysis"], [28, 7], atol=0.4)


def barometers():
    data = stations(30).drop(columns=["error", "soil"]).assign(variable="surface_pressure")
    return data.assign(value=standard_pressure(data["elevation"].to_numpy()).round(1) + 4)


def test_station_pressure_follows_elevation():
    found = pyoi.cross_validate(barometers())
    assert not (found["status"] == "rejected").any()
    assert rms(found["value"] - found["predicted"]) < 0.1
    wrong = barometers()
    wrong.loc[3, "value"] += 12
    assert pyoi.analyze(wrong).feedback.query("status == 'rejected'").index.tolist() == [3]


def test_station_pressure_is_compared_at_the_stations_height():
    flat = xr.ones_like(terrain()["elevation"])
    model = xr.Dataset(
        {"orog": 900 * flat, "sp": (flat * standard_pressure(900.0)).assign_attrs(units="hPa")}
    )
    feedback = pyoi.analyze(barometers(), model).feedback
    assert_allclose(feedback["value"] - feedback["background"], 4, atol=0.1)


def test_the_pressures_of_a_real_network_are_kept(real_data):
    table = pyoi.read_observations(real_data / "archives/dwd_synop.bufr")
    feedback = pyoi.analyze(table[table["variable"] == "surface_pressure"]).feedback
    # The one that goes is 2 hPa from its neighbours, where the others are within a few tenths.
    assert feedback["station"][feedback["status"] == "rejected"].tolist() == ["10853"]
