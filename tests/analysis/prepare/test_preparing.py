"""What is done to reports before they are checked."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyoi

TEMPERATURE = {"temperature": pyoi.ScalarErrors(pyoi.Gaussian(500), 1)}
HEIGHT_WIND = pyoi.HeightWindErrors(pyoi.Gaussian(500), 20, 3)
DATUM = {"lat": 45, "lon": 0, "variable": "temperature", "pressure": 850, "error": 0.5}


def table(n=1, **columns):
    return pd.DataFrame(DATUM | columns, index=range(n))


def flat(forecast, value, unit):
    return (forecast["z"].isel(level=0, drop=True) * 0 + value).assign_attrs(units=unit)


def increment(result, name="t", level=850):
    return float(result.fields[f"{name}_increment"].sel(lat=45, lon=0, level=level))


def test_a_repeated_report_counts_once(forecast):
    result = pyoi.analyze(table(3, value=281, station="A"), forecast, TEMPERATURE)
    assert list(result.feedback["reason"]) == ["", "duplicate", "duplicate"]
    assert increment(result) == pytest.approx(0.8)


def test_of_a_stations_reports_the_nearest_in_time_is_used(forecast):
    times = ["2020-01-01T10", "2020-01-01T12:30", "2020-01-01T14"]
    data = table(3, value=[279, 281, 282], station="A", time=times)
    result = pyoi.analyze(data, forecast, TEMPERATURE, time="2020-01-01T12")
    assert list(result.feedback["status"]) == ["unused", "used", "unused"]
    assert increment(result) == pytest.approx(0.8)


def test_duplicates_may_be_kept(forecast):
    config = {"prepare": {"duplicates": False}}
    result = pyoi.analyze(table(2, value=281, station="A"), forecast, TEMPERATURE, config=config)
    assert increment(result) == pytest.approx(1 / 1.125)


def test_a_report_just_beyond_the_levels_moves_with_its_departure(forecast):
    there = 288 + 8 * np.log(1020 / 1000) / np.log(1000 / 850)
    result = pyoi.analyze(table(2, value=there + 1, pressure=[1020, 1090]), forecast, TEMPERATURE)
    assert list(result.feedback["treatment"]) == ["moved to 1000 hPa", ""]
    assert list(result.feedback["reason"]) == ["", "outside the background's levels"]
    assert list(result.feedback["pressure"]) == [1020, 1090]
    assert increment(result, level=1000) == pytest.approx(0.8)


def test_every_report_may_be_moved_to_its_nearest_level(forecast):
    there = np.interp(np.log(780), np.log([500, 850]), [253, 280])
    data = table(value=there + 1, pressure=780)
    moved = pyoi.analyze(data, forecast, TEMPERATURE, config={"prepare": {"move_to_levels": True}})
    assert increment(moved) == pytest.approx(0.8)
    assert increment(pyoi.analyze(data, forecast, TEMPERATURE)) < 0.79


def test_sea_level_pressure_is_a_field_and_a_height_too(forecast):
    forecast["pmsl"] = flat(forecast, 1012, "hPa")
    data = table(variable="sea_level_pressure", value=1014, pressure=np.nan, error=0.5)
    errors = {"height": HEIGHT_WIND, "sea_level_pressure": TEMPERATURE["temperature"]}
    result = pyoi.analyze(data, forecast, errors)
    assert result.feedback["treatment"][0] == "also used as height at 1000 hPa"
    assert result.fields["pmsl_increment"].sel(lat=45, lon=0) == pytest.approx(1.6)
    metres = 287.05 * 288 / 9.80665 / 1014  # a hectopascal
    weight = 20**2 / (20**2 + (0.5 * metres) ** 2 + 4**2)
    assert increment(result, "z", 1000) == pytest.approx(2 * metres * weight, rel=1e-3)
    result = pyoi.analyze(data, forecast, errors, config={"prepare": {"convert_surface": False}})
    assert "z_increment" not in result.fields


@pytest.mark.filterwarnings("ignore:no data .*were used:pyoi.AnalysisWarning")
def test_a_surface_wind_goes_to_the_level_of_the_ground(forecast):
    data = table(2, variable=["u_10m", "v_10m"], value=[4, 0], pressure=np.nan)
    assert set(pyoi.analyze(data, forecast).feedback["status"]) == {"unused"}
    forecast["u10"], forecast["v10"] = (flat(forecast, wind, "m s-1") for wind in (2, 0))
    forecast["sp"] = flat(forecast, 86000, "Pa")
    result = pyoi.analyze(data, forecast, {"height": HEIGHT_WIND})
    assert result.feedback["treatment"][0] == "also used as u at 850 hPa"
    assert 0.5 < increment(result, "u") < 2


@pytest.mark.parametrize(("name", "value", "unit"), [("sp", 900, "hPa"), ("orog", 900, "m")])
def test_data_below_ground_are_set_aside_after_the_background_check(forecast, name, value, unit):
    forecast[name] = flat(forecast, value, unit)
    data = table(3, value=[289, 320, 281], pressure=[1000, 1000, 850], lon=[0, 10, 0])
    feedback = pyoi.analyze(data, forecast, TEMPERATURE).feedback
    assert list(feedback["reason"]) == ["below ground", "failed the background check", ""]


def test_a_close_pair_becomes_its_weighted_mean(forecast):
    data = table(3, value=[279, 281, 281.5], error=[0.5, 0.5, 1], lat=[35, 45, 45.01])
    merged = pyoi.analyze(data, forecast, TEMPERATURE)
    assert list(merged.feedback["status"]) == ["used", "merged", "merged"]
    assert list(merged.feedback["superob"].fillna(-1)) == [-1, 1, 1]
    assert_allclose(merged.feedback["error"], data["error"])
    apart = pyoi.analyze(data, forecast, TEMPERATURE, config={"prepare": {"merge": False}})
    assert set(apart.feedback["status"]) == {"used"}
    for name in ("t_increment", "t_error"):
        assert_allclose(merged.fields[name], apart.fields[name], atol=1e-3)


def test_a_close_pair_that_disagrees_is_not_merged(forecast):
    data = table(4, value=[280.2, 284.5, 280, 280.3], lat=[45, 45.01, 44, 46])
    feedback = pyoi.analyze(data, forecast, TEMPERATURE).feedback
    assert list(feedback["status"]) == ["used", "rejected", "used", "used"]


def test_data_with_correlated_errors_are_not_merged(forecast):
    data = table(2, value=[281, 281.2], lat=[45, 45.01], error=np.nan)
    rule = pyoi.ObservationErrors(0.5, horizontal_km=300, correlated_fraction=0.8)
    feedback = pyoi.analyze(data, forecast, TEMPERATURE, observation_errors=rule).feedback
    assert set(feedback["status"]) == {"used"}


def test_a_blank_error_among_stated_ones_is_filled_only_on_request(forecast):
    data = table(2, value=281, lat=[40, 50], error=[0.5, np.nan])
    assert "fill_errors" in pyoi.analyze(data, forecast).feedback["reason"][1]
    filled = pyoi.analyze(data, forecast, config={"input": {"fill_errors": True}}).feedback
    assert set(filled["status"]) == {"used"}
    ruled = pyoi.analyze(data, forecast, observation_errors=pyoi.ObservationErrors(0.7)).feedback
    assert list(ruled["error"]) == [0.5, 0.7]
