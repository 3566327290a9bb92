"""Transforms, and rain: unbiased, never negative, and dry where all agree that it is."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats
from simulated_fields import rms, waves

import pyoi
from pyoi.analysis.prepare.transforms import Transform
from pyoi.cli import main


@pytest.mark.parametrize("setting", ["sqrt", "log", 0.0, 0.3, 1.0])
def test_the_way_back_gives_the_mean_and_the_spread(setting):
    transform, values = Transform(setting), np.array([0.3, 2.0, 40.0])
    z = transform.forward(values)
    assert_allclose(transform.inverse(z), values)
    if not isinstance(setting, str):
        assert_allclose(z, stats.boxcox(values, setting))
    draws = transform.inverse(z[:, None] + 0.5 * stats.norm.ppf(np.arange(0.5, 1e5) / 1e5))
    assert_allclose(transform.mean(z, 0.5), draws.mean(axis=1), 0.02)
    assert_allclose(transform.std(z, 0.5), draws.std(axis=1), 0.02)


def test_a_lognormal_field_is_predicted_without_bias():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1000, (2, 5000))
    table = pd.DataFrame({"x": x, "y": y, "value": np.exp(0.8 * waves(rng, [15, 15], 1.5)(x, y))})
    found = pyoi.predict(
        table[:1500], table[1500:], config={"errors": {"value": {"transform": "log"}}}
    )
    assert found["analysis"].mean() == pytest.approx(found["value"].mean(), 0.05)
    assert 0.92 < found["value"].between(found["lower"], found["upper"]).mean() < 0.98
    assert (found["lower"] > 0).all()


@pytest.mark.parametrize(
    ("transform", "value", "says"), [("log", 0, "are 0"), ("sqrt", -1, "negative")]
)
def test_values_that_have_no_transform(transform, value, says):
    data = {"lat": [0, 1], "lon": 0, "value": [value, 2]}
    with pytest.raises(pyoi.InputError, match=says):
        pyoi.analyze(data, config={"errors": {"value": {"transform": transform}}})


def test_a_stated_error_stays_in_the_variables_own_unit():
    data = {"lat": [0], "lon": 0, "value": 121.0, "background": 100.0, "error": 2.2}
    errors, config = (
        pyoi.ScalarErrors(pyoi.SOAR(50), 0.1),
        {"errors": {"value": {"transform": "sqrt"}}},
    )
    config["check"] = {"enabled": False}
    feedback = pyoi.analyze(data, errors=errors, config=config).feedback
    assert feedback["error"][0] == 2.2
    assert feedback["analysis"][0] == pytest.approx(10.5**2, abs=0.03)  # 2.2 is 0.1 in the root


@pytest.fixture(scope="module")
def storm():
    """Showers over the west, of which the radar sees 60%. The east is dry."""
    rng = np.random.default_rng(1)
    cells, flaw = waves(rng, [0.25, 0.35], 2.5), waves(rng, [0.5, 0.5])

    def rain(lat, lon):
        return 3 * np.maximum(cells(lat, lon) + 0.3 - 2 * np.maximum(lon - 9, 0), 0) ** 2

    lat, lon = np.arange(48, 52.01, 0.05), np.arange(6, 14.01, 0.05)
    truth = xr.DataArray(rain(lat[:, None], lon), {"lat": lat, "lon": lon}, attrs={"units": "mm"})
    radar = (0.6 * truth * np.exp(0.2 * flaw(lat[:, None], lon))).assign_attrs(units="mm")
    lat, lon = rng.uniform(48, 52, 500), rng.uniform(6, 14, 500)
    gauges = pd.DataFrame({"lat": lat, "lon": lon, "precipitation_mm": rain(lat, lon).round(1)})
    return gauges, radar.to_dataset(name="precipitation"), truth


def test_gauges_are_merged_with_radar_by_one_command(storm, tmp_path, monkeypatch):
    gauges, radar, truth = storm
    monkeypatch.chdir(tmp_path)
    planted = pd.DataFrame({"lat": [50], "lon": 13, "precipitation_mm": 50})
    pd.concat([gauges, planted]).to_csv("gauges.csv", index=False)
    radar.to_netcdf("radar.nc")
    words = "analyze gauges.csv -b radar.nc -o rain.nc --feedback rain.csv --plot rain.png -q"
    assert main(words.split()) == 0
    merged, feedback = xr.load_dataset("rain.nc")["precipitation"], pyoi.read_feedback("rain.csv")
    assert merged.min() == 0
    assert (merged.sel(lon=slice(12, None)) == 0).all()
    assert float(merged.mean()) == pytest.approx(float(truth.mean()), 0.06)
    assert rms(merged - truth) < 0.4 * rms(radar["precipitation"] - truth)
    rejected = feedback["value"][feedback["status"] == "rejected"]
    assert rejected.iloc[-1] == 50
    assert rejected.iloc[:-1].sum() < 0.05 * gauges["precipitation_mm"].sum()
    assert main(["analyze", "--config", "rain.nc", "-o", "again.nc", "-q"]) == 0
    assert_allclose(xr.load_dataset("again.nc")["precipitation"], merged)


def test_a_band_of_rain_is_kept():
    lat, lon = (
        axis.ravel() for axis in np.meshgrid(59 + 0.2 * np.arange(10), 6 + 0.4 * np.arange(12))
    )
    wet = (lat < 59.7) & (lon < 7)
    value = wet * np.random.default_rng(0).uniform(3, 6, 120).round(1)
    result = pyoi.analyze({"lat": lat, "lon": lon, "variable": "precipitation", "value": value})
    assert not (result.feedback["status"] == "rejected").any()
    assert result.fields["precipitation"].min() == 0
    assert 3 < result.fields["precipitation"].max() < 7


def test_a_dry_day():
    data = {"lat": np.arange(20.0), "lon": 0, "variable": "precipitation", "value": 0.0}
    assert (pyoi.analyze(data, grid=1).fields["precipitation"] == 0).all()


def test_errors_given_in_millimetres_mean_no_transform():
    data = {
        "lat": [0],
        "lon": 0,
        "variable": "precipitation",
        "value": 6.0,
        "background": 4.0,
        "error": 1,
    }
    feedback = pyoi.analyze(data, errors=pyoi.ScalarErrors(pyoi.SOAR(50), 1.0)).feedback
    assert feedback["analysis"][0] == pytest.approx(5)


def test_real_rain_is_kept(real_data):
    gauges = pyoi.read_observations(real_data / "skill/radar_rain.csv.gz")
    dry = gauges.index[gauges["station"] == "A051"]
    gauges.loc[dry, "value"] = 50
    feedback = pyoi.analyze(gauges, grid=0.5).feedback
    assert (feedback["status"][dry] == "rejected").all()
    feedback = feedback.drop(dry)
    assert (
        feedback["value"][feedback["status"] == "rejected"].sum() < 0.05 * feedback["value"].sum()
    )
    assert feedback["analysis"].min() == 0
