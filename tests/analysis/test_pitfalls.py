"""Awkward input. One datum of 1, with error 0.5 against a background's of 1, gives 0.8."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import pyoi

# Many of these cases leave no datum, on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:no data .*were used:pyoi.AnalysisWarning")

ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(500), 1)
ONE = {"lat": [0], "lon": [0], "value": [1], "error": 0.5}


def zeros(lat=(-2, 0, 2, 80), lon=(-2, 0, 2), name="ozone"):
    coords = {"lat": list(lat), "lon": list(lon)}
    return xr.DataArray(np.zeros((len(lat), len(lon))), coords, ("lat", "lon"), name)


def analyze(background=None, **columns):
    return pyoi.analyze(ONE | columns, zeros() if background is None else background, ERRORS)


def test_an_array_needs_a_name():
    with pytest.raises(pyoi.InputError, match="no name"):
        analyze(zeros(name=None))


def test_one_datum():
    result = analyze()
    analysis, increment, error = result.fields.values()
    assert_allclose(analysis.sel(lon=0, lat=[0, 80]), [0.8, 0], atol=1e-12)
    assert_allclose(error.sel(lon=0, lat=[0, 80]) ** 2, [0.2, 1])
    assert_allclose(increment, analysis)
    assert list(result.feedback["status"]) == ["used"]
    assert not result.feedback["tested"].any()
    assert "1 used" in repr(result)


@pytest.mark.parametrize("errors", [None, ERRORS])
@pytest.mark.parametrize("method", ["exact", "volumes", "lorenc"])
@pytest.mark.parametrize(
    "columns", [{"lat": [], "lon": [], "value": []}, {"value": [np.nan]}, {"lon": [50]}]
)
def test_no_usable_data_give_the_background(columns, method, errors):
    result = pyoi.analyze(ONE | columns, zeros(), errors, method=method)
    assert (result.fields["ozone"] == 0).all()
    assert (result.feedback["status"] == "unused").all()
    assert "ozone" in repr(result)
    assert pyoi.cross_validate(ONE | columns, zeros(), errors)["predicted"].isna().all()


@pytest.mark.parametrize("grid", [None, 1])
@pytest.mark.parametrize("columns", [{"lat": [], "lon": [], "value": []}, {"value": [np.nan]}])
def test_neither_data_nor_background(columns, grid):
    result = pyoi.analyze(ONE | columns, grid=grid)
    assert list(result.feedback["status"]) == ["unused"] * len(columns["value"])


def test_all_rejected_gives_the_background():
    result = analyze(lat=[0, 0.1], lon=0, value=[100, -100])
    assert list(result.feedback["status"]) == ["rejected"] * 2
    assert (result.fields["ozone"] == 0).all()
    assert_allclose(result.fields["ozone_error"], 1)


@pytest.mark.parametrize("column", ["lat", "lon", "value", "error"])
@pytest.mark.parametrize("bad", [np.nan, np.inf, np.ma.masked])
def test_a_row_with_a_hole(column, bad):
    values = np.ma.array([1.0, np.ravel(ONE[column])[0]])
    values[0] = bad
    result = analyze(**{"lat": [0, 0], "lon": 0, "value": 1} | {column: values})
    assert list(result.feedback["status"]) == ["unused", "used"]
    assert result.feedback["reason"][0]
    assert result.fields["ozone"].sel(lat=0, lon=0) == pytest.approx(0.8)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        np.int16,
        np.float32,
        lambda a: np.array(a, ">f8"),
        lambda a: np.repeat(a, 2)[::2],
        lambda a: np.broadcast_to(np.float64(a), 3),
        lambda a: pd.Series(a, index=[2, 0, 1]),
    ],
)
def test_odd_arrays(convert):
    columns = {"lat": [0, 1, 2], "lon": [1, -1, 0], "value": [1, 2, 1]}
    found = analyze(**{name: convert(values) for name, values in columns.items()})
    xr.testing.assert_identical(found.fields, analyze(**columns).fields)


@pytest.mark.parametrize("kind", ["i2", "f4", ">f8"])
def test_odd_backgrounds(kind):
    found = analyze(zeros().astype(kind)).fields["ozone"]
    assert_allclose(found, analyze().fields["ozone"], atol=1e-7)


def test_across_the_date_line():
    fields = analyze(zeros(lon=(177, 179, -179)), lon=[179]).fields
    assert_allclose(fields["ozone"].sel(lat=0), [0.724663, 0.8, 0.724663], atol=1e-6)


def test_along_the_pole():
    fields = analyze(zeros((80, 90), (0, 90, 180, 270)), lat=[89]).fields
    assert_allclose(fields["ozone"].sel(lat=90), 0.780460, atol=1e-6)


def test_across_the_seam_of_a_global_grid():
    background = zeros(lon=(0, 90, 180, 270)).copy(data=[[4.0, 0, 0, 2]] * 4)
    assert_allclose(analyze(background, lat=0, lon=[315, -45], value=3).feedback["background"], 3)


def test_between_levels_and_beside_a_missing_one():
    levels = xr.DataArray([290, 250, np.nan], {"level": [1000, 500, 300]}, "level")
    background = (levels + zeros()).rename("t").assign_attrs(units="K")
    background["level"].attrs["units"] = "hPa"
    columns = {"lat": 0, "lon": 0, "variable": "t", "value": [-3.7, -23, -30, -50], "units": "degC"}
    result = analyze(background, pressure=[700, 500, 400, 100], **columns)
    assert_allclose(result.feedback["background"], [269.417, 250, np.nan, np.nan], atol=1e-3)
    assert list(result.feedback["status"]) == ["used", "used", "unused", "unused"]


def test_outside_the_grid():
    row = analyze(lon=[50]).feedback.iloc[0]
    assert row["reason"] == "outside the grid"
    assert np.isnan(row["background"])


def test_an_impossible_latitude_is_refused():
    with pytest.raises(pyoi.InputError, match="120"):
        analyze(lat=[120])


def test_two_values_at_one_place():
    point = analyze(lat=0, lon=0, value=[1, 3]).fields.sel(lat=0, lon=0)
    assert_allclose([point["ozone"], point["ozone_error"] ** 2], [16 / 9, 1 / 9])


def test_error_free_data_that_disagree_are_reported():
    config = {"check": {"enabled": False}}
    data = {"lat": 0, "lon": 0, "value": [1, 3], "error": 0}
    with pytest.warns(pyoi.AnalysisWarning):
        fields = pyoi.analyze(data, zeros(), ERRORS, config=config).fields
    assert fields["ozone"].sel(lat=0, lon=0) == pytest.approx(2, abs=1e-3)


def test_a_remote_station_is_not_tested():
    feedback = analyze(lat=[0, 0.5, 1, 70], lon=0, value=1).feedback
    assert list(feedback["tested"]) == [True, True, True, False]


@pytest.mark.parametrize("scale", [1e-5, 1e5])
def test_an_unknown_field_is_analysed_alike_at_any_scale(scale):
    lat, lon, value = np.random.default_rng(0).uniform(-2, 2, (3, 50))
    plain, scaled = (
        pyoi.analyze({"lat": lat, "lon": lon, "value": value * s}, zeros()).fields["ozone"] / s
        for s in (1, scale)
    )
    assert_allclose(scaled, plain, atol=1e-9)


TIMES = ["2020-01-01T08:59", "2020-01-01T09:00", "2020-01-01T15:00", "2020-01-01T18:00", None]


@pytest.mark.parametrize(
    ("hours", "unused"), [(3, [1, 0, 0, 1, 0]), (6, [0] * 5), (0, [1, 1, 1, 1, 0])]
)
@pytest.mark.parametrize("stamped", [True, False])
def test_the_time_window(hours, unused, stamped):
    noon = np.datetime64("2020-01-01T12", "ns")
    background, time = (zeros().assign_coords(time=noon), None) if stamped else (zeros(), noon)
    data = {"lat": 0, "lon": 0, "value": 1, "time": TIMES}
    config = {"input": {"window_hours": hours}}
    result = pyoi.analyze(data, background, ERRORS, time=time, config=config)
    assert list(result.feedback["reason"] == "outside the time window") == unused
    assert result.fields["time"] == noon


def test_data_of_many_times_need_a_time():
    with pytest.raises(pyoi.InputError, match="which time"):
        analyze(lat=0, lon=0, value=1, time=TIMES)
