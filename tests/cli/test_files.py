"""What the command records of its inputs, and how it fails on a bad disk."""

import hashlib
import resource
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
from gribs import message

import pyoi
from pyoi.cli import main

CHOICE = "--time 2020-01-01T12 --run 2020-01-01T06 --member 2 --unit t=degC --missing -22"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("obs.csv").write_text(
        "lat,lon,pressure_hPa,t\n42,12,500,-20\n43,14,500,-21\n41,15,500,-22\n"
    )
    for member in (1, 2):
        keys = {"productDefinitionTemplateNumber": 1, "number": member}
        fields = [
            message("t", 249 + member + hour / 6, dataTime=100 * hour, step=step, **keys)
            for hour, step in [(0, 0), (0, 12), (6, 6)]
        ]
        Path(f"fc{member}.grib").write_bytes(b"".join(fields))


def run(line):
    return main(line.split())


def contents():
    return {path: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", "2 times (2020-01-01T00:00, 2020-01-01T12:00); choose one with time= or --time"),
        ("--time 2020010112", "2 runs (2020-01-01T00:00, 2020-01-01T06:00) for that time"),
        ("--step 6", "2 members (1, 2); choose one with member= or --member"),
        ("--step soon", "step: cannot read 'soon'"),
        ("--step 6 --member 1 --feedback fc2.grib", "it is also an input"),
    ],
)
def test_an_open_choice_is_one_line(capsys, options, words):
    before = contents()
    assert run(f"analyze obs.csv -b fc?.grib --unit t=degC -o a.nc {options}") == 2
    error = capsys.readouterr().err
    assert (words in error, error.count("\n"), contents()) == (True, 1, before)


def test_the_file_repeats_the_run(capsys):
    xr.Dataset(coords={"lat": [41.0, 42.5], "lon": [11.0, 12, 13]}).to_netcdf("grid.nc")
    assert run(f"analyze obs.csv -b fc1.grib fc2.grib {CHOICE} --grid grid.nc -o a.nc") == 0
    first = xr.load_dataset("a.nc")
    np.testing.assert_allclose(first.t - first.t_increment, 252)
    files = tomllib.loads(first.attrs["pyoi_inputs"])["files"]
    assert [Path(f["path"]).name for f in files] == ["obs.csv", "fc1.grib", "fc2.grib", "grid.nc"]
    assert files[1]["sha256"] == hashlib.sha256(Path("fc1.grib").read_bytes()).hexdigest()
    assert first.attrs["source"] == f"pyoi {pyoi.__version__}"

    for named in ("", "obs.csv -b fc1.grib -b fc2.grib"):
        assert run(f"analyze {named} --config a.nc -o b.nc") == 0
        again = xr.load_dataset("b.nc")
        xr.testing.assert_equal(again, first)
        assert again.attrs["pyoi_inputs"] == first.attrs["pyoi_inputs"]

    Path("moved").mkdir()
    for path in [*Path().glob("*.*")]:
        path.rename("moved" / path)
    assert run("validate --config moved/a.nc") == 0
    Path("obs.csv").write_text("lat,lon,pressure_hPa,t_degC\n42,12,500,-25\n")
    Path("moved/obs.csv").unlink()
    capsys.readouterr()
    assert run("analyze --config moved/a.nc -o c.nc") == 2
    assert "obs.csv has changed since" in capsys.readouterr().err
    # Other observations take the settings, but not the old background or time.
    assert run("analyze obs.csv --config moved/a.nc --grid 5 -o c.nc") == 0
    assert len(tomllib.loads(xr.load_dataset("c.nc").attrs["pyoi_inputs"])["files"]) == 1
    assert run("analyze obs.csv --config moved/grid.nc -o c.nc") == 2
    assert run("analyze -o c.nc") == 2


def test_a_late_failure_keeps_every_earlier_file(monkeypatch):
    Path("a.nc").write_text("earlier")
    before = contents()
    monkeypatch.setattr("os.fsync", Mock(side_effect=[None, OSError(28, "No space left")]))
    assert run(f"analyze obs.csv -b fc2.grib {CHOICE} -o a.nc --feedback a.csv") == 2
    assert contents() == before


def test_sigterm_leaves_no_temporary_file(monkeypatch):
    before = contents()
    monkeypatch.setattr("os.fsync", lambda _: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"):
        run(f"analyze obs.csv -b fc2.grib {CHOICE} -o a.nc")
    assert (contents(), signal.getsignal(signal.SIGTERM)) == (before, signal.SIG_DFL)


def test_a_disk_without_room_is_one_line():
    Path("a.nc").write_text("earlier")
    before = contents()
    limit = "import resource, sys, pyoi.cli; resource.setrlimit({}, (4096, 4096)); "
    code = limit.format(resource.RLIMIT_FSIZE) + "sys.exit(pyoi.cli.main())"
    line = f"analyze obs.csv -b fc2.grib {CHOICE} -q -o a.nc".split()
    done = subprocess.run([sys.executable, "-Bc", code, *line], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), contents()) == (2, 1, before)
    assert "a.nc" in done.stderr
    assert "free space" in done.stderr


def test_a_grid_too_large_for_memory_is_refused_first(capsys, monkeypatch):
    monkeypatch.setattr("os.sysconf", lambda name: 1 << 13)
    assert run(f"analyze obs.csv -b fc2.grib {CHOICE} --grid 0.001 -o a.nc") == 2
    assert "half of this machine's memory" in capsys.readouterr().err
