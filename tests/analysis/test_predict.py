"""`predict` against dense kriging, in each coordinate, and its treatment of the targets' table."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from simulated_fields import kriged, rms, waves

import pyoi
from pyoi.cli import main

PLAIN = {"check": {"enabled": False}, "prepare": {"merge": False}}
START = np.datetime64("2020-01-01T00", "s")
ERRORS = pyoi.ScalarErrors(pyoi.SOAR(120), 2.0)


def places(rng, count, *names):
    ranges = {"lat": (45, 50), "lon": (0, 8), "x": (0, 600), "y": (5000, 5500)}
    ranges |= {"depth": (0, 900), "pressure": (200, 1000), "elevation": (0, 1500), "time": (0, 3e5)}
    table = pd.DataFrame({name: rng.uniform(*ranges[name], count) for name in names})
    if "time" in table:
        table["time"] = START + table["time"].to_numpy().astype("timedelta64[s]")
    return table.assign(background=rng.normal(10, 1, count))


def observed(rng, count, *names):
    table = places(rng, count, *names)
    return table.assign(variable="q", value=rng.normal(10, 2, count), error=0.7)


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (("lat", "lon"), {}),
        (("x", "y"), {}),
        (("lat", "lon", "pressure"), {}),
        (("lat", "lon", "depth"), {"vertical": {0: 50, 1000: 300}}),
        (("x", "y", "depth", "time"), {"time_scale_hours": 40}),
        (("lat", "lon", "elevation"), {"elevation_scale_m": 400}),
    ],
)
def test_against_dense_kriging(names, options):
    rng, errors = np.random.default_rng(0), pyoi.ScalarErrors(pyoi.SOAR(120), 2.0, **options)
    data, targets = observed(rng, 150, *names), places(rng, 40, *names).assign(error=0.4)
    found = pyoi.predict(data, targets, errors=errors, config=PLAIN)
    increment, error = kriged(errors, data, targets, data["value"] - data["background"], 0.7)
    assert_allclose(found["analysis"], targets["background"] + increment, atol=1e-8)
    assert_allclose(found["analysis_error"], error, atol=1e-8)
    assert_allclose(found["upper"] - found["analysis"], 1.96 * np.hypot(error, 0.4), 1e-4)
    assert_allclose(found["analysis"] - found["lower"], 1.96 * np.hypot(error, 0.4), 1e-4)


def test_rows_keep_their_order_their_index_and_their_columns():
    rng = np.random.default_rng(1)
    data, targets = observed(rng, 60, "lat", "lon"), places(rng, 5, "lat", "lon")
    targets = targets.assign(value=[1e9, np.nan, 3, 4, 5], name=list("edcba")).set_axis(
        [9, 9, 7, 3, 5]
    )
    targets.iloc[2, targets.columns.get_loc("background")] = np.nan
    found = pyoi.predict(data, targets, errors=ERRORS)
    pd.testing.assert_frame_equal(found[["value", "name"]], targets[["value", "name"]])
    assert found["analysis"].isna().tolist() == [False, False, True, False, False]
    without = pyoi.predict(data, targets.drop(columns="value"), errors=ERRORS)
    assert_allclose(found["analysis"], without["analysis"])
    half = (found["upper"] - found["analysis"]) / 1.96  # with the data's own error
    assert_allclose(half, np.hypot(found["analysis_error"], 0.7), 1e-4)
    assert len(pyoi.predict(data, targets[:0], errors=ERRORS)) == 0


def test_at_grid_points_it_is_the_analysis(forecast, observe):
    data = observe()
    fields = pyoi.analyze(data, forecast).fields.sel(level=500, lat=45, lon=0)
    targets = {"lat": 45, "lon": 0, "pressure": 500, "variable": ["height", "u", "temperature"]}
    found = pyoi.predict(data, targets, forecast)
    assert_allclose(found["analysis"], [fields[n] for n in "zut"], 1e-9)
    assert_allclose(found["analysis_error"], [fields[f"{n}_error"] for n in "zut"], 1e-6)
    outside = pyoi.predict(data, targets | {"lat": -10}, forecast)
    assert outside["analysis"].isna().all()
    assert any("outside the grid" in note for note in outside.attrs["notes"])


@pytest.mark.parametrize(
    ("targets", "says"),
    [
        ({"lat": [45], "lon": 0, "pressure": 500}, "there is no variable"),
        ({"lat": [45], "lon": 0, "pressure": 500, "variable": "ozone"}, "ozone is not among"),
        ({"lat": [45], "lon": 0, "variable": "height"}, "there is no pressure"),
        ({"x": [45], "y": 0, "pressure": 500, "variable": "height"}, "give lat and lon"),
    ],
)
def test_targets_that_cannot_serve(forecast, observe, targets, says):
    with pytest.raises(pyoi.InputError, match=says):
        pyoi.predict(observe(), targets, forecast)


def test_time_is_used_when_the_targets_have_one():
    rng = np.random.default_rng(2)
    field, table = waves(rng, [150, 150, 15], 1.5), places(rng, 900, "x", "y", "time")
    truth = field(table["x"], table["y"], (table["time"] - START) / pd.Timedelta(hours=1))
    table = table.assign(value=truth + rng.normal(0, 0.1, 900), background=0.0)
    data, targets = table[:700], table[700:]
    timed = pyoi.predict(data, targets)
    timeless = pyoi.predict(data.drop(columns="time"), targets)
    assert rms(timed["analysis"] - truth[700:]) < 0.6 * rms(timeless["analysis"] - truth[700:])
    assert 0.9 < targets["value"].between(timed["lower"], timed["upper"]).mean() < 0.99
    assert any("have no times" in note for note in timeless.attrs["notes"])
    assert 15 < pyoi.fit(data).config["errors"]["value"]["time_scale_hours"] < 70


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = observed(np.random.default_rng(3), 60, "lat", "lon").drop(columns="background")
    data.to_csv("data.csv", index=False)
    coords = {"lat": [40.0, 55], "lon": [-5.0, 15]}
    xr.Dataset({"q": (("lat", "lon"), np.full((2, 2), 10.0))}, coords).to_netcdf("guess.nc")
    (tmp_path / "at.csv").write_text("name,latitude,longitude\n=1+1,47,3\nfar,0,0\n")
    words = ["predict", "data.csv", "--at", "at.csv", "-b", "guess.nc", "-o"]
    assert main([*words, "out.csv"]) == 0
    assert "1 of 2 targets" in capsys.readouterr().out
    found = pd.read_csv("out.csv")
    wanted = pyoi.predict(data, {"lat": [47, 0], "lon": [3, 0]}, xr.load_dataset("guess.nc"))
    assert_allclose(found[["analysis", "lower"]], wanted[["analysis", "lower"]])
    assert "'=1+1" in found.iloc[0].tolist()
    assert main([*words, "at.csv"]) == 2
