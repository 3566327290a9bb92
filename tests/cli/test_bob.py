"""The main job on real soundings."""

import matplotlib.image
import numpy as np
import xarray as xr

import pyoi
from pyoi.cli import main

GROSS = [("BOI", "height", 150), ("BOI", "temperature", 100), ("ACY", "height", 1000)]


def run_on_bob(command, real_data, *more):
    folder = real_data / "bob-1991"
    inputs = [folder / "radiosondes.csv", "-b", folder / "forecast_latlon.nc"]
    assert main([command, *map(str, [*inputs, "--time", "1991-08-19T12", *more])]) == 0


def checked_data(path):
    table = pyoi.read_observations(path).query("status != 'unused'")
    return table, table.set_index(["station", "variable", "pressure"]).index.isin(GROSS)


def test_hurricane_bob_is_analysed_with_no_options(real_data, tmp_path):
    output, feedback, plot = (tmp_path / f"bob.{end}" for end in ("nc", "csv", "png"))
    run_on_bob("analyze", real_data, "-o", output, "--feedback", feedback, "--plot", plot)
    table, gross = checked_data(feedback)
    assert list(table["status"][gross]) == ["rejected"] * 3
    assert (table["status"] == "rejected").mean() < 0.03
    inside = pyoi.read_observations(feedback).query(
        "status != 'unused' or reason == 'below ground'"
    )
    assert inside["variable"].isin(["height", "u", "v"]).sum() == 1428
    fields = xr.load_dataset(output)
    for name in "zuvt":
        assert np.isfinite(fields[name]).all()
        assert (fields[f"{name}_error"] > 0).all()
    assert matplotlib.image.imread(plot).std() > 0.05


def test_stations_left_out_are_predicted_better_than_by_the_forecast(real_data, tmp_path):
    run_on_bob("validate", real_data, "--feedback", tmp_path / "bob.csv")
    table, gross = checked_data(tmp_path / "bob.csv")
    for variables, limit in ((["height"], 0.85), (["u", "v"], 0.95)):
        data = table[~gross & table["variable"].isin(variables)]
        after, before = (
            np.linalg.norm(data["value"] - data[name]) for name in ("predicted", "background")
        )
        assert after / before <= limit
