"""Errors with a time scale: the window, backgrounds of several times, and series of maps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyoi
from pyoi.cli import main

ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(300), 1.0, time_scale_hours=24)
START = np.datetime64("2020-01-10T00", "s")
HOUR = np.timedelta64(1, "h")


def warming(hours=(0, 24, 48)):
    """Uniform, and equal to the hours since the start."""
    values = np.array(hours, float)[:, None, None] + np.zeros((5, 5))
    coords = {"time": (START + HOUR * np.array(hours)).astype("M8[ns]")}
    coords |= {"lat": np.arange(-2.0, 3), "lon": np.arange(-2.0, 3)}
    return xr.Dataset({"q": (("time", "lat", "lon"), values)}, coords)


def data(hours, value, **columns):
    time = START + HOUR * np.array(hours)
    table = {"lat": 0.0, "lon": 0.0, "time": time, "variable": "q", "value": value, "error": 0.5}
    return pd.DataFrame(table | columns)


def test_a_datum_counts_by_its_distance_in_time_and_the_window_follows_the_scale():
    result = pyoi.analyze(data([24, 97], 1.0, background=0.0), errors=ERRORS, time=START, grid=1)
    assert result.feedback["reason"].tolist() == ["", "outside the time window"]
    assert result.fields["q_increment"].sel(lat=0, lon=0) == pytest.approx(0.8 / np.e)


def test_without_a_scale_the_window_is_three_hours_and_idle_times_get_a_note():
    errors = pyoi.ScalarErrors(pyoi.Gaussian(300), 1.0)
    table = data([-2, 2, 24], 1.0, background=0.0, lon=[0, 1, 2])
    result = pyoi.analyze(table, errors=errors, time=START, grid=1)
    assert result.feedback["status"].tolist() == ["used", "used", "unused"]
    assert any("count as one" in note for note in result.notes)


def test_a_datum_without_a_time_is_of_the_analysis_or_is_set_aside():
    table = data([0, 30], 1.0, background=0.0, lon=[50, 0])
    table.loc[1, "time"] = pd.NaT
    fields = pyoi.analyze(table, errors=ERRORS, time=START, grid=1).fields
    assert fields["q_increment"].sel(lat=0, lon=0) == pytest.approx(0.8)
    assert pyoi.cross_validate(table, errors=ERRORS)["reason"].tolist() == ["", "no time"]


def test_one_station_at_two_times_is_no_duplicate():
    table = data([-12, 12], 1.0, background=0.0, station="A")
    assert set(pyoi.analyze(table, errors=ERRORS, time=START, grid=1).feedback["status"]) == {
        "used"
    }


def test_each_datum_meets_the_background_at_its_own_time():
    result = pyoi.analyze(data([6, 36, 70], [6, 36, 70]), warming(), ERRORS, time=START + 30 * HOUR)
    assert_allclose(result.feedback["background"], [6, 36, np.nan])
    assert result.feedback["reason"].iloc[2] == "outside the background's times"
    assert_allclose(result.fields["q"], 30)
    assert result.fields["time"] == START + 30 * HOUR
    targets = {"lat": 1, "lon": 1, "time": START + HOUR * np.array([3, 40])}
    assert_allclose(pyoi.predict(data([6], 6), targets, warming(), ERRORS)["analysis"], [3, 40])
    with pytest.raises(pyoi.InputError, match="has nothing for"):
        pyoi.analyze(data([6], 6), warming(), ERRORS, time=START + 90 * HOUR)


def test_many_times_are_each_the_analysis_of_that_time():
    table, times = data([6, 20, 36], [7, 19, 38], lon=[0, 1, -1]), ["2020-01-10T12", "2020-01-11"]
    for time, result in pyoi.analyze_many(table, warming(), ERRORS, times=times).items():
        xr.testing.assert_allclose(
            result.fields, pyoi.analyze(table, warming(), ERRORS, time=time).fields
        )


class TestCommand:
    @pytest.fixture(autouse=True)
    def files(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        warming().to_netcdf("guess.nc")
        data([0, 24, 48], [1, 23, 50], lon=[0, 1, -1]).to_csv("data.csv", index=False)

    def run(self, words):
        return main(["analyze", "data.csv", *words.split(), "-q"])

    @pytest.mark.parametrize("scale", ["", "--time-scale 24", "--time-scale auto"])
    def test_one_file_holds_what_a_file_for_each_time_does(self, scale):
        words = f"-b guess.nc --times 2020-01-10/2020-01-12/1d {scale}"
        assert self.run(f"{words} -o all.nc --feedback all.csv") == 0
        assert self.run(f"{words} -o at{{time}}.nc") == 0
        whole = xr.load_dataset("all.nc")
        assert whole["q_error"].dims == ("time", "lat", "lon")
        assert_allclose(whole["q"][1], xr.load_dataset("at20200111T0000.nc")["q"])
        assert set(pyoi.read_feedback("all.csv")["status"]) == {"used"}
        assert main(["analyze", "--config", "all.nc", "-o", "again.nc", "-q"]) == 0
        xr.testing.assert_allclose(xr.load_dataset("again.nc"), whole)

    def test_times_without_a_background_share_a_grid(self):
        assert self.run("--times 2020-01-10 2020-01-11 --grid 1 -o all.nc") == 0
        assert_allclose(xr.load_dataset("all.nc")["q"].sel(lat=0, lon=0), [1, 23])

    @pytest.mark.parametrize(
        "words",
        ["--times 2020-01-12/2020-01-10/1d", "--times 2020-01-10 --plot a.png", "--time-scale 0"],
    )
    def test_refusals(self, words):
        assert self.run(f"-b guess.nc {words} -o all.nc") == 2
