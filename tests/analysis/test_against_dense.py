"""`analyze` and `cross_validate` against dense solutions, for each form of their arguments."""

import pickle

import numpy as np
import pandas as pd
import pytest
import reference
import xarray as xr
from numpy.testing import assert_allclose

import pyoi

COUPLED = pyoi.HeightWindErrors(pyoi.SOAR(400), 15, 3, vertical=reference.rational)
DENSE = reference.Model(reference.soar, 400, 15, 3)
SCALAR = pyoi.ScalarErrors(pyoi.Gaussian(500), 2, vertical=reference.rational)
DENSE_SCALAR = reference.Model(reference.gaussian, 500, 2, coupling=0)
KINDS = [["height", "thickness", "u", "v"], ["height"], ["u", "v"], ["thickness"]]


def sites(table):
    names = ("lat", "lon", "variable", "pressure", "pressure_bottom", "error")
    return {name: table[name].to_numpy() for name in names}


def dense(model, table, targets):
    weights, error = reference.analyse(model, sites(table), targets)
    return weights @ (table["value"] - table["expected"]).to_numpy(), error


def assert_field(fields, name, variable, model, table):
    targets = {
        "pressure": fields["level"].values[:, None, None],
        "lat": fields["lat"].values[:, None],
        "lon": fields["lon"].values,
        "variable": variable,
    }
    increment, error = dense(model, table, targets)
    assert_allclose(fields[f"{name}_increment"].values.ravel(), increment, atol=1e-7)
    assert_allclose(fields[f"{name}_error"].values.ravel(), error, atol=1e-7)


@pytest.mark.parametrize("variables", KINDS)
def test_height_and_wind(forecast, observe, variables):
    table = observe(variables)
    result = pyoi.analyze(table, forecast, COUPLED)
    assert set(result.feedback["status"]) <= {"used", "merged"}
    for name, variable in (("z", "height"), ("u", "u"), ("v", "v")):
        assert_field(result.fields, name, variable, DENSE, table)
        assert_allclose(result.fields[name], forecast[name] + result.fields[f"{name}_increment"])
    increment, error = dense(DENSE, table, sites(table))
    assert_allclose(result.feedback["background"], table["expected"])
    assert_allclose(result.feedback["analysis"], table["expected"] + increment)
    assert_allclose(result.feedback["analysis_error"], error, atol=1e-7)


@pytest.mark.parametrize("method", ["exact", "volumes"])
@pytest.mark.parametrize("named", [True, False])
def test_each_station_is_left_out_and_a_rejected_datum_predicts_none(
    forecast, observe, method, named
):
    table = observe(KINDS[0], 45)
    table.loc[0, "value"] += 500
    if named:
        table["station"] = [f"S{i % 7}" for i in range(len(table))]
    found = pyoi.cross_validate(table, forecast, COUPLED, method=method)
    assert list(found.index[found["status"] == "rejected"]) == [0]
    for _, own in table.groupby("station" if named else "lat"):
        increment, error = dense(DENSE, table.drop([0, *own.index]), sites(own))
        assert_allclose(found["predicted"][own.index], own["expected"] + increment, atol=1e-6)
        assert_allclose(found["predicted_error"][own.index], error, atol=1e-6)


@pytest.mark.parametrize("errors", [SCALAR, {"t": SCALAR}, {"temperature": SCALAR, "z": COUPLED}])
def test_a_scalar_beside_height_and_wind(forecast, observe, errors):
    table = observe()
    fields = pyoi.analyze(table, forecast, errors).fields
    assert_field(fields, "t", "height", DENSE_SCALAR, table.query("variable == 'temperature'"))
    assert abs(fields["z_increment"]).max() > 0


@pytest.mark.parametrize("errors", [SCALAR, {"height": SCALAR}])
def test_height_as_a_scalar(forecast, observe, errors):
    table = observe(["height"])
    assert_field(pyoi.analyze(table, forecast, errors).fields, "z", "height", DENSE_SCALAR, table)


@pytest.mark.parametrize("errors", [3, "soar", {"t": 1}, {"t": COUPLED}, {"height_wind": SCALAR}])
def test_bad_errors_are_refused(forecast, observe, errors):
    with pytest.raises(pyoi.InputError, match="errors"):
        pyoi.analyze(observe(), forecast, errors)


def test_errors_for_a_misspelt_variable_are_noted(forecast, observe):
    notes = pyoi.analyze(observe(), forecast, {"temprature": SCALAR}).notes
    assert any("temprature" in note for note in notes)


@pytest.mark.parametrize("form", ["degrees", "dataset", "array", "file"])
def test_forms_of_grid(forecast, observe, form, tmp_path):
    other = forecast.isel(lat=[4, 2], lon=[1, 2, 3])
    other.to_netcdf(tmp_path / "grid.nc")
    grid = {
        "degrees": 10,
        "dataset": other,
        "array": other["z"],
        "file": tmp_path / "grid.nc",
    }[form]
    table = observe(KINDS[0])
    fields = pyoi.analyze(table, forecast, COUPLED, grid=grid).fields
    assert list(fields["lat"]) == ([30, 40, 50, 60] if form == "degrees" else [50, 40])
    assert_field(fields, "z", "height", DENSE, table)
    assert_allclose((fields["z"] - fields["z_increment"]).sel(level=500), 5500)


def test_a_dict_lists_points(forecast, observe):
    table, points = observe(KINDS[0]), {"lat": [50, 41], "lon": [-15, 3]}
    fields = pyoi.analyze(table, forecast, COUPLED, grid=points).fields
    increment, _ = dense(DENSE, table, points | {"pressure": 500.0, "variable": "height"})
    assert_allclose(fields["z_increment"].sel(level=500), increment, atol=1e-7)


@pytest.mark.parametrize("grid", [0, -1, np.nan, True, "absent.nc", {"lat": [1]}, [1, 2]])
def test_bad_grids_are_refused(forecast, observe, grid):
    with pytest.raises(pyoi.InputError):
        pyoi.analyze(observe(), forecast, grid=grid)


@pytest.mark.parametrize("variables", KINDS)
def test_the_tables_own_background_gives_increments_alone(observe, variables):
    table = observe(variables)
    fields = pyoi.analyze(table.assign(background=table["expected"]), None, COUPLED, grid=10).fields
    assert "z" not in fields
    assert_field(fields, "z", "height", DENSE, table)


@pytest.mark.parametrize("variables", [*KINDS, ["temperature"]])
def test_with_no_background_the_data_give_one(observe, variables):
    table = observe(variables)
    result = pyoi.analyze(table, grid=10)
    assert any("robust mean" in note for note in result.notes)
    used = result.feedback.query("status == 'used'")
    assert "unused" not in set(result.feedback["status"])
    assert (used["analysis"] - used["value"]).abs().median() < 1.5
    assert all(np.isfinite(field).all() for field in result.fields.values())


def test_a_data_array_is_a_background(forecast, observe):
    table = observe(["temperature"])
    for data in (table, table.drop(columns="variable")):
        fields = pyoi.analyze(data, forecast["t"], SCALAR).fields
        assert_field(fields, "t", "height", DENSE_SCALAR, table)


def test_data_without_a_variable_need_a_single_field(forecast, observe):
    with pytest.raises(pyoi.InputError, match="no variable"):
        pyoi.analyze(observe().drop(columns="variable"), forecast)


def test_a_variable_that_the_background_lacks_is_unused(forecast, observe):
    feedback = pyoi.analyze(observe(), forecast[["z"]]).feedback
    assert list(feedback["status"] == "unused") == list(feedback["variable"] != "height")
    assert "the background has no u" in set(feedback["reason"])


def test_axes_come_back_in_the_callers_order(forecast, observe):
    def turn(dataset):
        back = slice(None, None, -1)
        return dataset.isel(lat=back, level=back).transpose("lon", "level", "lat")

    plain, turned = (pyoi.analyze(observe(), b).fields for b in (forecast, turn(forecast)))
    xr.testing.assert_allclose(turned, turn(plain))


def test_fields_come_back_in_the_backgrounds_units(forecast, observe):
    other = forecast.assign(
        t=(forecast["t"] - 273.15).assign_attrs(units="degC"),
        z=(forecast["z"] * 9.80665).assign_attrs(units="m2 s-2"),
    ).assign_coords(level=("level", forecast["level"].values * 100, {"units": "Pa"}))
    plain, found = (pyoi.analyze(observe(), b).fields for b in (forecast, other))
    assert_allclose(found["t"], plain["t"] - 273.15)
    assert_allclose(found["t_error"], plain["t_error"])
    assert_allclose(found["z_increment"], plain["z_increment"] * 9.80665, atol=1e-7)


def test_shuffled_rows_give_the_same_rejections(forecast, observe):
    table = observe()
    table.loc[[3, 40], "value"] += 300
    plain, shuffled = (pyoi.analyze(t, forecast) for t in (table, table.sample(90, random_state=0)))
    assert list(plain.feedback.query("status == 'rejected'").index) == [3, 40]
    tables = (run.feedback.sort_index().drop(columns="superob") for run in (plain, shuffled))
    pd.testing.assert_frame_equal(*tables)
    xr.testing.assert_allclose(shuffled.fields, plain.fields)


def test_workers_change_no_bit(forecast, observe):
    first, *others = (
        pyoi.analyze(observe(n=400), forecast, method=pyoi.Volumes(60), workers=workers)
        for workers in (1, 2, 8)
    )
    for other in others:
        xr.testing.assert_identical(other.fields, first.fields)
        assert other.feedback.equals(first.feedback)


def test_a_result_pickles_and_the_inputs_are_unchanged(forecast, observe):
    table, before = observe(), forecast.copy(deep=True)
    result = pyoi.analyze(observations=table, background=forecast, errors=COUPLED)
    copy = pickle.loads(pickle.dumps(result))
    xr.testing.assert_identical(copy.fields, result.fields)
    assert copy.feedback.equals(result.feedback)
    assert repr(copy) == repr(result)
    assert {"check", "solve", "grid"} <= set(copy.timings)
    assert table.equals(observe())
    xr.testing.assert_identical(forecast, before)
