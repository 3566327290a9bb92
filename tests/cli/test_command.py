"""The command, on small files."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pyoi
from pyoi.cli import main

SETTINGS = """
errors.temperature = { correlation = { family = "gaussian", length_km = 500 }, std = 1 }
observation_errors = [{ std = 0.5 }]
"""
HEADER = "station,lat,lon,pressure_hPa,temperature_K\n"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("obs.csv").write_text(HEADER + "A,0,0,500,251\nB,0,1,500,299\nC,50,0,500,250\n")
    Path("empty.csv").write_text(HEADER)
    Path("bad.csv").write_text(HEADER + "A,120,0,500,251\n")
    Path("set.toml").write_text(SETTINGS)
    Path("std.toml").write_text('errors.t.std = { file = "std.nc", variable = "t" }')
    coords = {"level": ("level", [500], {"units": "hPa"}), "lat": [-2, 0, 2], "lon": [-2, 0, 2]}
    for name, value in (("fc.nc", 250.0), ("std.nc", 1.0)):
        field = (tuple(coords), np.full((1, 3, 3), value), {"units": "K"})
        xr.Dataset({"t": field}, coords).to_netcdf(name)
    Path("link.nc").symlink_to("fc.nc")


def run(line):
    try:
        return main(line.split())
    except SystemExit as stop:
        return stop.code


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


def test_analyze_writes_its_files_and_a_summary(capsys):
    assert run("analyze obs.csv -b fc.nc --config set.toml -o a.nc --feedback a.csv") == 0
    fields = xr.load_dataset("a.nc")
    assert fields["t"].sel(lat=0, lon=0).item() == pytest.approx(250.8)
    assert fields.attrs["pyoi_format_version"] == 1
    assert list(pyoi.read_observations("a.csv")["status"]) == ["used", "rejected", "unused"]
    out, err = capsys.readouterr()
    for part in ("1 used, 1 rejected, 1 unused", "1 outside the grid", " 0.2", "solve", "a.csv"):
        assert part in out
    assert not err


def test_validate_reports_predictions(capsys):
    assert run("validate obs.csv -b fc.nc --config set.toml --feedback a.csv") == 0
    assert pyoi.read_observations("a.csv")["predicted"][0] == 250
    out = capsys.readouterr().out
    assert "predicted" in out
    assert "Wrote a.csv" in out


@pytest.mark.parametrize(
    ("line", "name", "columns"),
    [
        ("obs.csv -b fc.nc --grid 1 --method lorenc --workers 2", "t", 5),
        ("obs.csv obs.csv -b fc.nc --grid fc.nc --plot a.png", "t", 3),
        ("obs.csv --grid fc.nc --time 2020-01-01T12 --plot a.png", "t", 3),
        ("empty.csv -b fc.nc --feedback a.csv --plot a.png", "t", 3),
    ],
)
def test_options(line, name, columns, capsys):
    assert run(f"analyze {line} -q -o a.nc") == 0
    assert xr.load_dataset("a.nc")[name].sizes["lon"] == columns
    warned = "pyoi: warning: no data were used (there are none)\n" * ("empty" in line)
    assert capsys.readouterr() == ("", warned)


def test_columns_and_units_are_named():
    Path("odd.csv").write_text("lat,lon,pressure_hPa,reading\n0,0,500,-22.15\n")
    options = "--column reading=temperature --unit temperature=degC --config set.toml"
    assert run(f"analyze odd.csv -b fc.nc {options} -o a.nc") == 0
    assert xr.load_dataset("a.nc")["t"].max() == pytest.approx(250.8)


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("", "COMMAND"),
        ("analyze obs.csv", "--output"),
        ("analyze absent.csv -o a.nc", "absent.csv"),
        ("analyze bad.csv -o a.nc", "120"),
        ("analyze fc.nc -o a.nc", "fc.nc"),
        ("analyze empty.csv -o a.nc", "nothing to analyse"),
        ("analyze obs.csv -b obs.csv -o a.nc", "obs.csv"),
        ("analyze obs.csv --time noon -o a.nc", "noon"),
        ("analyze obs.csv --grid 0 -o a.nc", "grid"),
        ("analyze obs.csv --grid 1deg -o a.nc", "1deg"),
        ("analyze obs.csv --workers 0 -o a.nc", "workers"),
        ("analyze obs.csv --unit temperature=m -o a.nc", "temperature"),
        ("analyze obs.csv --config fc.nc -o a.nc", "fc.nc"),
        ("analyze obs.csv -o absent/a.nc", "no folder"),
        ("analyze obs.csv -o .", "folder"),
        ("analyze obs.csv -o a.nc --plot a.xyz", "xyz"),
        ("analyze obs.csv -o a.nc --feedback a.nc", "another output"),
        ("analyze obs.csv -o a.nc --feedback ./obs.csv", "an input"),
        ("analyze obs.csv -b fc.nc -o link.nc", "an input"),
        ("analyze obs.csv --grid fc.nc -o fc.nc", "an input"),
        ("analyze obs.csv --config std.toml -o std.nc", "an input"),
        ("validate obs.csv --config set.toml --feedback set.toml", "an input"),
        ("demo -o obs.csv", "obs.csv"),
    ],
)
def test_bad_input_gives_one_line_and_changes_no_file(line, named, capsys):
    before = contents()
    assert run(line) == 2
    out, err = capsys.readouterr()
    assert not out
    assert err.count("\n") == 1
    assert named in err
    assert contents() == before


def test_as_a_process():
    command = [sys.executable, "-m", "pyoi", "validate", "absent.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
