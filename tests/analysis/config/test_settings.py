"""The TOML file, and the record of settings in an analysis."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyoi

HERE = Path(__file__).parent
STORED = HERE / "settings_v1.toml"
LENIENT = {"background_reject": np.inf}


def test_every_key_of_version_1_opens_and_is_recorded(forecast, observe):
    result = pyoi.analyze(observe().drop(columns="error"), forecast, config=STORED)
    given = tomllib.loads(STORED.read_text())
    record = tomllib.loads(result.fields.attrs["pyoi_settings"])
    assert (given["format_version"], record["format_version"]) == (1, 2)
    assert record["method"] == given["method"]
    for key in ("input", "prepare", "check", "cycle", "output", "limits"):
        assert {name: record[key][name] for name in given[key]} == given[key]
    for key in ("correlation", "height_std", "wind_std", "coupling", "divergent_fraction"):
        assert record["errors"]["height_wind"][key] == given["errors"]["height_wind"][key]
    assert list(result.fields["lat"]) == [30, 40, 50, 60]
    assert_allclose(result.feedback.query("variable == 'u'")["error"], 2.25)
    assert_allclose(result.feedback.query("variable == 'temperature'")["background_error"], 1.5)


def test_an_analysis_of_version_1_opens_and_repeats():
    stored = pyoi.read_background(HERE / "analysis_v1.nc")
    assert stored["t"].sel(lat=0, lon=0) == pytest.approx(280.8)
    datum = {"lat": [0], "lon": 0, "pressure": 850, "variable": "t", "value": 281, "error": 0.5}
    config = tomllib.loads(stored.attrs["pyoi_settings"])
    again = pyoi.analyze(datum, stored["t"].copy(data=np.full((3, 3), 280.0)), config=config)
    for name in ("t", "t_increment", "t_error"):
        assert_allclose(again.fields[name], stored[name], rtol=1e-6)
    assert pyoi.analyze(datum, stored).feedback["background"][0] == pytest.approx(280.8)


@pytest.mark.parametrize("gridded", [True, False])
@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"config": STORED},
        {"grid": 10},
        {"method": pyoi.Volumes(30)},
        {"errors": pyoi.HeightWindErrors(pyoi.Gaussian(300), {1000: 9, 7.5: 30}, np.float32(2))},
        {"errors": {"height": pyoi.ScalarErrors(pyoi.SOAR(200), 9)}},
        {"observation_errors": pyoi.ObservationErrors(4, variable="height")},
    ],
)
def test_the_record_repeats_the_run(forecast, observe, tmp_path, arguments, gridded):
    table = observe(["height", "thickness", "u", "v", "temperature"]).drop(columns="error")
    background = forecast if gridded else None
    first = pyoi.analyze(table, background, **arguments)
    (tmp_path / "again.toml").write_text(first.fields.attrs["pyoi_settings"])
    again = pyoi.analyze(table, background, config=tmp_path / "again.toml")
    xr.testing.assert_equal(again.fields, first.fields)
    assert again.feedback.equals(first.feedback)
    records = [tomllib.loads(run.fields.attrs["pyoi_settings"]) for run in (first, again)]
    assert records[0] == records[1]


def test_a_function_cannot_be_recorded_and_says_so(forecast, observe):
    errors = pyoi.HeightWindErrors(pyoi.SOAR(300), 9, 2, coupling=lambda lat: 0 * lat)
    record = pyoi.analyze(observe(), forecast, errors).fields.attrs["pyoi_settings"]
    with pytest.raises(pyoi.InputError, match="coupling was given in Python"):
        pyoi.analyze(observe(), forecast, config=tomllib.loads(record))


def test_a_field_of_errors_is_found_beside_the_file(forecast, observe, tmp_path):
    xr.full_like(forecast[["t"]], 1.25).to_netcdf(tmp_path / "std.nc")
    (tmp_path / "a.toml").write_text('errors.t.std = { file = "std.nc", variable = "t" }')
    feedback = pyoi.analyze(observe(["temperature"]), forecast, config=tmp_path / "a.toml").feedback
    assert_allclose(feedback["background_error"], 1.25)


@pytest.mark.parametrize(
    ("check", "status"),
    [
        ({}, "rejected"),
        (LENIENT, "rejected"),
        ({"enabled": False}, "used"),
        ({"tolerance": 1e4} | LENIENT, "used"),
        ({"allowance": 1e8} | LENIENT, "used"),
    ],
)
def test_the_check_is_set(forecast, observe, check, status):
    table = observe()
    table.loc[0, "value"] += 100
    assert pyoi.analyze(table, forecast, config={"check": check}).feedback["status"][0] == status


def test_the_output_is_set(observe):
    config = {"input": {"variables": ["t"]}, "output": {"errors": False, "levels": [700, 925]}}
    result = pyoi.analyze(observe(), config=config)
    assert list(result.fields) == ["t", "t_increment"]
    assert list(result.fields["level"]) == [700, 925]
    assert "not among input.variables" in set(result.feedback["reason"])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("format_version = 3", "upgrade"),
        ("methd = 'exact'", "did you mean method"),
        ("method = 'fast'", "method"),
        ("method.size = 1", "size"),
        ("workers = 0", "workers"),
        ("input = 3", "input"),
        ("input.variables = 'u'", "input.variables"),
        ("input.window_hours = -1", "input.window_hours"),
        ("input.units.t = 1", "input.units.t"),
        ("check.enabled = 'no'", "check.enabled"),
        ("check.tolerance = nan", "check.tolerance"),
        ("check.allowance = true", "check.allowance"),
        ("output.levels = [50000]", "output.levels"),
        ("output.grid_degrees = '1'", "output.grid_degrees"),
        ("errors.height.coupling = 1", "height_wind"),
        ("errors.height_wind.coupling = 2", "coupling"),
        ("errors.height_wind.coupling = 'strong'", "coupling"),
        ("errors.t.std = -1", "std"),
        ("errors.t.std = 'big'", "std"),
        ("errors.t.std = [1, 2]", "std"),
        ("errors.t.std = {}", "std"),
        ("errors.t.std = { 7.5 = 1 }", "quote"),
        ("errors.t.std = { file = 'absent.nc' }", "absent.nc"),
        ("errors.t.vertical = 'deep'", "vertical"),
        ("errors.t.vertical = { form = 'odd' }", "form"),
        ("errors.t.vertical = { matrix = [[1, 'a']], levels = [1] }", "vertical"),
        ("errors.t.correlation = { family = 'soar' }", "length_km"),
        ("errors.t.correlation = { length_km = 3 }", "family"),
        ("observation_errors = [{ std = -1 }]", "std"),
        ("observation_errors = [{ std = 1, variable = 3 }]", "variable"),
        ("check.ranges.t = [300, 200]", "check.ranges.t"),
        ("check.reject = 'absent.txt'", "check.reject"),
        ("check = { reject = ['A'], trust = ['A'] }", "both"),
        ("prepare.merge_km = -1", "prepare.merge_km"),
        ("limits.u.overshoot = true", "limits.u"),
        ("cycle.doubling_hours = 0", "cycle.doubling_hours"),
        ("cycle.ceiling.wind = -3", "cycle.ceiling.wind"),
        ("check = [", "not valid TOML"),
    ],
)
def test_a_bad_setting_is_named_before_the_data_are_looked_at(tmp_path, text, named):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(pyoi.InputError, match=rf"bad\.toml: .*{named}"):
        pyoi.analyze(None, config=tmp_path / "bad.toml")
