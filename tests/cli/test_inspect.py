"""`pyoi inspect`, on each kind of file."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from pyoi.cli import main

TABLE = "station,lat,lon,pressure_hPa,temperature_C\nA,0,0,500,-22\nB,0,1,500,26\nC,50,0,850,1\n"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("obs.csv").write_text(TABLE)
    coords = {
        "time": np.array(["2020-01-01T00", "2020-01-01T06"], "datetime64[ns]"),
        "level": ("level", [50000, 85000], {"units": "Pa"}),
        "lat": [-2, 0, 2],
        "lon": [-2, 0, 2],
    }
    fields = {"t": (250, "K"), "z": (9.80665 * 5000, "m2 s-2"), "u": (3, "kg"), "o3": (7, "ppb")}
    arrays = {
        name: (tuple(coords), np.full((2, 2, 3, 3), float(value)), {"units": units})
        for name, (value, units) in fields.items()
    }
    xr.Dataset(arrays, coords).to_netcdf("fc.nc")


@pytest.fixture
def inspect(capsys):
    def run(*arguments):
        capsys.readouterr()
        assert main(["inspect", *map(str, arguments)]) == 0
        return re.sub(" +", " ", capsys.readouterr().out)

    return run


def test_observations_are_shown_in_the_units_of_the_analysis(inspect):
    text = inspect("obs.csv")
    assert text.startswith("obs.csv: observations (CSV)")
    assert "temperature 3 251.15 to 299.15 K 850, 500 not stated" in text


def test_options_settle_a_header_and_control_characters_are_not_printed(inspect):
    Path("odd.csv").write_text("lat,lon,platform,x\n1,2,\x1b[2J,5\n")
    text = inspect("odd.csv", "--column", "x=temperature_2m", "--unit", "x=degC")
    assert "temperature_2m 1 278.15 K" in text
    assert "\x1b" not in text


def test_a_background_lists_its_times_and_what_each_field_is_taken_as(inspect):
    text = inspect("fc.nc")
    assert text.startswith("fc.nc: a background (NetCDF)")
    assert "2020-01-01T00:00, 2020-01-01T06:00" in text
    assert "z m2 s-2 height 5000 m 850, 500" in text
    assert "o3 ppb its own name 7 ppb" in text
    assert "u kg not usable" in text
    assert "Not usable as u" in text


def test_an_analysis_and_its_feedback_are_told_from_inputs(inspect):
    xr.load_dataset("fc.nc")[["t"]].isel(time=0).to_netcdf("t.nc")
    assert main(["analyze", "obs.csv", "-b", "t.nc", "-o", "a.nc", "--feedback", "a.csv"]) == 0
    text = inspect("a.nc", "a.csv")
    for part in ("a.nc: an analysis", "increment of t", "a.csv: feedback", "1 outside the grid"):
        assert part in text


def test_settings_show_what_differs_from_the_defaults(inspect):
    Path("set.toml").write_text("[check]\ntolerance = 5\nallowance = 0.1\n")
    assert inspect("set.toml").endswith("[check]\ntolerance = 5.0\n")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("missing.csv", None),
        ("empty.nc", b""),
        ("cut.nc", b"\x89HDF\r\n\x1a\n"),
        ("noise.bin", bytes(range(256))),
        ("wrong.toml", b"tolerence = 3"),
    ],
)
def test_a_bad_file_gets_one_line_and_the_others_are_still_shown(capsys, name, content):
    if content is not None:
        Path(name).write_bytes(content)
    assert main(["inspect", name, "obs.csv"]) == 2
    out, err = capsys.readouterr()
    assert out.startswith("obs.csv: observations")
    assert name in err
    assert err.count("\n") == 1


def test_real_grib_and_bufr(inspect, real_data):
    pytest.importorskip("eccodes")
    folder = real_data / "formats"
    text = inspect(folder / "pl_regular_ll.grib", folder / "ship_9.bufr")
    for part in ("a background (GRIB)", "first of 8 forecasts", "observations (BUFR)"):
        assert part in text
