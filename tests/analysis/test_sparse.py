"""`analyze`, `cross_validate` and the command with the sparse solver, beside the dense one."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hard_cases import misfit, solved

import pyoi
from pyoi.cli import main
from pyoi.interpolation import methods

GROSS = np.arange(5, 900, 149)


def observed(name):
    """Simulated data with gross errors, and their error model."""
    exact = solved(name, 900, targets=200)
    table = pd.DataFrame({"variable": "q"} | exact.case.sites)
    spread = np.sqrt(np.diag(exact.case.errors.covariance(exact.case.sites)))
    table["value"] = exact.departures + 7 * spread * np.isin(table.index, GROSS)
    return table.assign(background=0.0), exact.case.errors


def assert_columns_agree(found, exact, value, error, rows):
    found, exact = found[rows], exact[rows]
    assert len(found)
    assert misfit(found[value], exact[value], exact["background_error"]) < 0.02
    assert misfit(found[error], exact[error], exact["background_error"]) < 0.04


@pytest.mark.parametrize("name", ["soundings", "cities"])
def test_fields_and_feedback(name):
    table, errors = observed(name)
    found, exact = (
        pyoi.analyze(table, None, errors, grid=3, method=method) for method in ("sparse", "exact")
    )
    assert any("the increments are within an estimated" in note for note in found.notes)
    for key, field in exact.fields.data_vars.items():
        assert misfit(found.fields[key].values, field.values) < (0.04 if "error" in key else 0.005)
    status = exact.feedback["status"]
    assert found.feedback["status"].equals(status)
    assert set(status[GROSS]) == {"rejected"}
    assert name == "soundings" or "merged" in set(status)
    for kind in set(status):
        columns = "analysis", "analysis_error"
        assert_columns_agree(found.feedback, exact.feedback, *columns, status == kind)


@pytest.mark.parametrize(
    ("name", "stations"), [("soundings", 0), ("cities", 0), ("cities", 60), ("cities", 3)]
)
def test_stations_are_left_out(name, stations):
    """A station may be a column, one datum, a ship that roams, or a third of all the data."""
    table, errors = observed(name)
    if stations:
        table["station"] = [f"S{i % stations}" for i in table.index]
    found, exact = (pyoi.cross_validate(table, None, errors, method=m) for m in ("sparse", "exact"))
    assert found["status"].equals(exact["status"])
    assert_columns_agree(found, exact, "predicted", "predicted_error", table.index >= 0)


class TestCommand:
    @pytest.fixture(autouse=True)
    def files(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(methods, "MOST_EXACT", 100)
        observed("uniform")[0].to_csv("data.csv", index=False)

    def run(self, *options):
        assert main(["analyze", "data.csv", "--grid", "1", "-o", "out.nc", *options]) == 0
        fields = xr.load_dataset("out.nc")
        return fields, tomllib.loads(fields.attrs["pyoi_settings"])

    def test_an_analysis_of_version_1_repeats_with_volumes_and_so_does_its_repeat(self):
        Path("then.toml").write_text("prepare.merge_lengths = 0.1")
        volumes, _ = self.run("--method", "volumes", "--config", "then.toml")
        record = volumes.attrs["pyoi_settings"].replace('"volumes"', '"auto"')
        record = record.replace("format_version = 2", "format_version = 1")
        stored = volumes.assign_attrs(pyoi_settings=record)
        for _ in range(2):
            stored.to_netcdf("old.nc")
            stored, _ = self.run("--config", "old.nc")
            xr.testing.assert_equal(stored, volumes)

    def test_auto_in_a_settings_file_of_version_1_is_the_sparse_solver(self, tmp_path):
        (tmp_path / "old.toml").write_text('format_version = 1\nmethod = "auto"')
        found, _ = self.run("--config", "old.toml")
        xr.testing.assert_equal(found, self.run("--method", "sparse")[0])

    def test_an_accuracy_is_reached_recorded_and_repeated(self):
        exact, _ = self.run("--method", "exact")
        found, record = self.run("--accuracy", "1e-5")
        assert record["method"]["accuracy"] == 1e-5
        assert misfit(found["q_increment"].values, exact["q_increment"].values) < 2e-5
        found.to_netcdf("first.nc")
        xr.testing.assert_equal(self.run("--config", "first.nc")[0], found)

    @pytest.mark.parametrize("options", ["0", "nan", "5", "1e-3 --method volumes"])
    def test_a_bad_accuracy_is_refused(self, options, capsys):
        assert main(["analyze", "data.csv", "-o", "out.nc", "--accuracy", *options.split()]) == 2
        assert "accuracy" in capsys.readouterr().err
