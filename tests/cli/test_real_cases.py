"""The whole scheme on a global network, on surface reports, and on a projected grid."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyoi
from pyoi.cli import main

TIME = "1991-08-19T12"
QUICK = {"output": {"errors": False}}


def ratio(feedback, *variables):
    data = feedback[(feedback["status"] != "unused") & feedback["variable"].isin(variables)]
    after, before = (np.linalg.norm(data["value"] - data[n]) for n in ("predicted", "background"))
    return after / before


def gross(table):
    height, station, pressure = table["variable"] == "height", table["station"], table["pressure"]
    first = (station == "04360") & pressure.isin([700, 250])
    return height & (first | (station == "33317") & (pressure <= 300))


@pytest.fixture(scope="module")
def gdas(real_data):
    return next((real_data / "gdas-2020").glob("*.csv"))


def test_global_increments_come_from_one_command(gdas, tmp_path):
    output, feedback = tmp_path / "gdas.nc", tmp_path / "gdas.csv"
    (tmp_path / "quick.toml").write_text("output.errors = false")
    columns = ["--column", "t_final=temperature", "--unit", "temperature=degC"]
    options = [
        "--grid",
        5,
        "-o",
        output,
        "--feedback",
        feedback,
        "--config",
        tmp_path / "quick.toml",
    ]
    assert main(["analyze", *map(str, [gdas, *columns, *options])]) == 0
    table = pyoi.read_feedback(feedback).query("status != 'unused'")
    assert gross(table).sum() > 5
    assert set(table["status"][gross(table)]) == {"rejected"}
    assert (table["status"] == "rejected").mean() < 0.03
    fields = xr.load_dataset(output)
    for name in ("z", "u", "v"):
        assert fields[f"{name}_increment"].shape == (16, 37, 72)
        assert (fields[f"{name}_increment"].std(["lat", "lon"]) > 0).all()


def test_the_global_network_predicts_its_stations(gdas):
    config = QUICK | {"input": {"variables": ["height", "u", "v"]}}
    feedback = pyoi.cross_validate(
        pyoi.read_observations(gdas, units={"t_obs": "degC"}), config=config
    )
    feedback = feedback[~gross(feedback)]
    assert ratio(feedback.query("300 <= pressure <= 700"), "height") <= 0.87
    assert ratio(feedback, "u", "v") <= 1


@pytest.fixture(scope="module")
def bob(real_data):
    folder = real_data / "bob-1991"
    tables = [pyoi.read_observations(folder / f"{n}.csv") for n in ("radiosondes", "surface_synop")]
    grids = [
        pyoi.read_background(folder / f"forecast_{n}.nc", time=TIME) for n in ("latlon", "native")
    ]
    return *tables, *grids


def test_sea_level_pressure(bob):
    _, surface, forecast, _ = bob
    config = {"input": {"variables": ["sea_level_pressure"]}}
    feedback = pyoi.cross_validate(surface, forecast, config=config).query("status != 'unused'")
    low = feedback["wmo_id"] == "714330"
    assert set(feedback["status"][low]) == {"rejected"}
    assert ratio(feedback[~low], "sea_level_pressure") <= 0.62


def test_surface_reports_inform_the_heights(bob):
    soundings, surface, forecast, _ = bob
    both = pyoi.analyze(pd.concat([soundings, surface]), forecast, config=QUICK)
    assert (both.feedback["treatment"] == "also used as height at 1000 hPa").sum() > 300
    alone = pyoi.analyze(soundings, forecast, config=QUICK)
    with_surface, without = (
        xr.corr(result.fields["z_increment"].sel(level=1000), both.fields["pmsl_increment"])
        for result in (both, alone)
    )
    assert with_surface > without + 0.1


def test_the_native_grid_rejects_the_same_data(bob):
    soundings, _, *grids = bob
    first, second = (pyoi.analyze(soundings, g, config=QUICK).feedback["status"] for g in grids)
    shared = (first != "unused") & (second != "unused")
    assert shared.sum() > 1500
    assert ((first == "rejected") != (second == "rejected"))[shared].sum() <= 2


def test_elevation_improves_the_temperature_at_2_m(real_data):
    data = pyoi.read_observations(real_data / "ecmwf-t2m-2018" / "synop_t2m.csv")
    with_factor = ratio(pyoi.cross_validate(data), "temperature_2m")
    assert with_factor <= 0.82
    assert with_factor < ratio(
        pyoi.cross_validate(data.drop(columns="elevation")), "temperature_2m"
    )
