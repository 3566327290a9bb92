"""`analyze_ensemble` against the square-root filter's dense formulas, and on real ensembles."""

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import xarray as xr
from numpy.testing import assert_allclose
from simulated_fields import rms, waves

import pyoi
from pyoi.cli import main

AXIS = np.arange(0.0, 1001, 50)
STATIC = pyoi.ScalarErrors(pyoi.SOAR(80), 1.0)
PLAIN = {"check": {"enabled": False}, "prepare": {"merge": False}}


def along_a_front(rng, count):
    """Errors that are long one way and short the other, and large only in a band."""
    x, y = np.meshgrid(AXIS, AXIS)
    band = 0.3 + 2 * np.exp(-(((x - y) / 300) ** 2))
    return np.array([band * waves(rng, [500, 70], count=50)(x + y, x - y) for _ in range(count)])


def case(members=30, stations=120, seed=0, useful=True):
    rng = np.random.default_rng(seed)
    truth, *others = 10 + along_a_front(rng, members + 1)
    others = others if useful else np.array(others)[:, ::-1]
    background = xr.DataArray(
        others, {"member": np.arange(members), "y": AXIS, "x": AXIS}, name="q"
    )
    row, column = np.divmod(rng.permutation(truth.size)[:stations], len(AXIS))
    value = truth[row, column] + rng.normal(0, 0.3, stations)
    table = pd.DataFrame(
        {"x": AXIS[column], "y": AXIS[row], "variable": "q", "value": value, "error": 0.3}
    )
    return table, background, truth


def at_stations(field, table):
    return field.sel(x=xr.DataArray(table["x"].values), y=xr.DataArray(table["y"].values)).values


@pytest.mark.parametrize(
    ("stations", "method", "tolerance"),
    [(8, "auto", 1e-6), (120, "auto", 0.02), (120, "sparse", 0.02)],
)
def test_the_mean_is_the_analysis_and_the_anomalies_are_a_square_root_filters(
    stations, method, tolerance
):
    table, background, _ = case(stations=stations)
    fields = pyoi.analyze_ensemble(
        table, background, STATIC, 0.6, 300, config=PLAIN, method=method
    ).fields
    errors = pyoi.HybridErrors(STATIC, background, 0.6, 300)
    single = pyoi.analyze(
        table, background.mean("member"), errors, config=PLAIN, method=method
    ).fields
    assert fields["q"].dims == ("member", "y", "x")
    assert_allclose(fields["q"].mean("member"), single["q"], atol=1e-9)
    assert_allclose(fields["q_error"], single["q_error"], atol=1e-9)
    assert_allclose(fields["q"] - fields["q_increment"], background, atol=1e-9)
    root = scipy.linalg.sqrtm(errors.covariance(table) + 0.09 * np.eye(stations))
    gain = errors.covariance({"y": AXIS[:, None], "x": AXIS}, table) @ np.linalg.inv(
        (root + 0.3 * np.eye(stations)) @ root
    )
    before = background - background.mean("member")
    wanted = before.values - np.moveaxis(gain @ at_stations(before, table).T, -1, 0)
    assert rms(fields["q"] - single["q"] - wanted) < tolerance * rms(wanted)


@pytest.mark.parametrize("seed", [None, 3])
def test_the_spread_matches_the_error(seed):
    table, background, _ = case(members=80)
    fields = pyoi.analyze_ensemble(table, background, STATIC, 1.0, 3000, seed, config=PLAIN).fields
    assert rms(fields["q_spread"]) == pytest.approx(rms(fields["q_error"]), 0.1)
    assert_allclose(fields["q_background_spread"], background.std("member", ddof=1))
    again = pyoi.analyze_ensemble(table, background, STATIC, 1.0, 3000, seed, config=PLAIN).fields
    xr.testing.assert_equal(fields, again)


@pytest.mark.parametrize(("useful", "ratio"), [(True, 0.9), (False, 1.01)])
def test_cross_validation_uses_a_good_ensemble_and_not_a_poor_one(useful, ratio):
    misses = []
    for seed in range(4):
        table, background, truth = case(seed=seed, useful=useful)
        hybrid = pyoi.analyze_ensemble(table, background).fields["q"].mean("member")
        misses.append(
            [
                rms(own - truth)
                for own in (hybrid, pyoi.analyze(table, background.mean("member")).fields["q"])
            ]
        )
    assert np.divide(*np.mean(misses, axis=0)) < ratio


def test_members_as_columns_give_what_members_on_a_grid_do():
    table, background, _ = case(members=6, stations=40)
    table = table.assign(**{f"m{i}": own for i, own in enumerate(at_stations(background, table))})
    data, targets = table[:30], table[30:]
    gridded = pyoi.analyze_ensemble(data, background, STATIC, 0.5, 300).fields
    columns = pyoi.analyze_ensemble(data, None, STATIC, 0.5, 300, grid=targets).fields
    assert_allclose(columns["q"], at_stations(gridded["q"], targets), atol=1e-9)
    predicted = pyoi.predict(data, targets, errors=pyoi.HybridErrors(STATIC, None, 0.5, 300))
    assert_allclose(predicted["analysis"], columns["q"].mean("member"), atol=1e-9)
    with pytest.raises(pyoi.InputError, match="there is no ensemble"):
        pyoi.predict(data, targets[["x", "y"]], errors=pyoi.HybridErrors(STATIC, None))


def test_a_value_that_one_member_lacks_is_missing_in_all():
    table, background, _ = case(members=5)
    background[2, 0, 0] = np.nan
    result = pyoi.analyze_ensemble(table, background, STATIC, 0.5, 300)
    assert result.fields["q"].isnull().sum(("x", "y")).values.tolist() == [1] * 5
    assert any("missing in some members" in note for note in result.notes)


def test_height_and_wind_in_the_backgrounds_own_units(forecast, observe):
    rng = np.random.default_rng(0)
    members = xr.concat([forecast + rng.normal() for _ in range(5)], "number")
    members = members.assign({n: members[n].assign_attrs(forecast[n].attrs) for n in forecast})
    data = observe(("height", "thickness", "u", "v", "temperature"))
    metres = pyoi.analyze_ensemble(data, members, weight=0.5).fields
    members["z"] = (9.80665 * members["z"]).assign_attrs(units="m2 s-2")
    geopotential = pyoi.analyze_ensemble(data, members, weight=0.5).fields
    assert_allclose(geopotential["z"], 9.80665 * metres["z"], 1e-9)
    assert (metres["t_spread"] < metres["t_background_spread"]).mean() > 0.9


def test_fifty_real_members_by_one_command(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    whole, rng = (
        pyoi.read_background(real_data / "ensembles/z500_ens.grib"),
        np.random.default_rng(0),
    )
    whole.isel(number=slice(50)).to_netcdf("members.nc")
    truth = whole["z"].isel(number=50).squeeze() / 9.80665
    table = (
        truth.to_dataframe("value")
        .reset_index()
        .sample(200, random_state=0)[["latitude", "longitude", "value"]]
    )
    table = table.assign(
        value=table["value"] + rng.normal(0, 5, 200), variable="height", pressure=500, error=5
    )
    table.to_csv("data.csv", index=False)
    words = "analyze data.csv -b members.nc --ensemble -o a.nc --report a.html --plot a.png -q"
    assert main(words.split()) == 0
    fields = xr.load_dataset("a.nc").squeeze()
    error = rms(fields["z"].mean("number") / 9.80665 - truth)
    assert error < 0.3 * rms(whole["z"].mean("number").squeeze() / 9.80665 - truth)
    assert rms(fields["z_spread"]) / 9.80665 == pytest.approx(error, 0.5)
    assert "spread" in (tmp_path / "a.html").read_text("utf-8")
    assert main(["analyze", "--config", "a.nc", "-o", "b.nc", "-q"]) == 0
    xr.testing.assert_allclose(xr.load_dataset("b.nc").squeeze(), fields)
