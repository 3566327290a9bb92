"""Doubtful runs say so, `--strict` stops them, and users' text stays text."""

import errno
import tomllib
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pyoi
from pyoi.cli import main

TIMES = ["2020-01-01T00", "2020-01-01T12"]
LENGTH = 'errors.t2m = {{ std = 1.5, correlation = {{ family = "gaussian", length_km = {} }} }}'


def network(count=40):
    rng = np.random.default_rng(0)
    lat, lon = rng.uniform(41, 59, count), rng.uniform(-9, 9, count)
    value = 280 + np.sin(lat / 2) + rng.normal(0, 0.3, count)
    return pd.DataFrame({"lat": lat, "lon": lon, "variable": "temperature_2m", "value": value})


def forecast():
    axes = {"lat": np.arange(40.0, 61), "lon": np.arange(-10.0, 11)}
    return xr.DataArray(np.full((21, 21), 280.0), axes, name="t2m", attrs={"units": "K"})


def save(table):
    table.assign(units="K").to_csv("obs.csv", index=False)


def swapped(table):
    return table.assign(lat=table["lon"], lon=table["lat"])


def run(line):
    return main(line.split())


def names():
    return {path.name for path in Path().iterdir()}


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forecast().to_netcdf("bg.nc")
    save(network())


OK = network()
DOUBTFUL = {
    "swap": (swapped(OK), "", "no data were used (40 outside the grid); they would be inside"),
    "time": (OK.assign(time=TIMES[1]), "", "the observations are of 2020-01-01T12:00"),
    "rejected": (
        OK.assign(value=OK["value"].where(OK.index < 15, 283)),
        "check.ranges.t2m = [270, 282]",
        "25 of 40 data",
    ),
    "bias": (OK.assign(value=OK["value"] + 18), "", "the background is implausible"),
    "metres": (OK, LENGTH.format(150_000), "if it is in metres, give 150"),
    "degrees": (OK, LENGTH.format(1.5), "it may be in degrees"),
    "series": (
        pd.concat(OK.assign(value=OK["value"] + i / 10) for i in range(6)),
        "",
        "time series with no times, since about 6 values",
    ),
}


@pytest.mark.parametrize(("table", "settings", "words"), DOUBTFUL.values(), ids=DOUBTFUL)
def test_a_doubt_survives_quiet_and_stops_strict(capsys, table, settings, words):
    save(table)
    Path("set.toml").write_text(settings)
    given, before = f"obs.csv -b bg.nc --time {TIMES[0]} --config set.toml", names()
    for line in (f"analyze {given} -o a.nc", f"validate {given}"):
        assert run(f"{line} --feedback a.csv -q --strict") == 2
        assert (words in capsys.readouterr().err, names()) == (True, before)
    for quiet in ("-q", ""):
        assert run(f"analyze {given} -o a.nc {quiet}") == 0
        out, err = capsys.readouterr()
        assert (out.count(words), err.count(words)) == (0, 1)
    with pytest.warns(pyoi.AnalysisWarning) as caught:
        result = pyoi.analyze(table, forecast(), time=TIMES[0], config=tomllib.loads(settings))
    assert any(words in str(warning.message) for warning in caught)
    assert any(words in note for note in result.notes)


def test_a_sound_run_is_silent(capsys):
    assert run("analyze obs.csv -b bg.nc -o a.nc -q --strict") == 0
    assert capsys.readouterr() == ("", "")


def test_a_poor_background_is_no_surprise_if_its_errors_say_so():
    errors = pyoi.ScalarErrors(pyoi.Gaussian(500), std=20)
    notes = pyoi.analyze(OK, forecast() - 18, errors).notes
    assert not any("implausible" in note for note in notes)


def test_an_unknown_variable_on_another_scale():
    table = OK.assign(variable="ozone", value=OK["value"] - 240)
    with pytest.warns(pyoi.AnalysisWarning, match="ozone: the background is implausible"):
        pyoi.analyze(table, xr.full_like(forecast(), 4e-8).rename("ozone").assign_attrs(units="1"))


def test_fit_warns_too(capsys):
    save(DOUBTFUL["bias"][0])
    line, before = "fit obs.csv -b bg.nc -o a.toml -q --no-plot", names()
    assert (run(f"{line} --strict"), names()) == (2, before)
    assert capsys.readouterr().err.count("implausible") == 1


@pytest.fixture(params=["alone", "cluster"])
def scheduler(request):
    if request.param == "alone":
        yield ""
        return
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as cluster:
        yield f"--scheduler {cluster.scheduler_address}"


def test_one_doubtful_time_stops_all_under_strict(capsys, scheduler):
    line = f"analyze obs.csv -b bg.nc --times {' '.join(TIMES)} -o {{time}}.nc {scheduler}"
    save(pd.concat([OK.assign(time=TIMES[0]), swapped(OK).assign(time=TIMES[1])]))
    before = names()
    assert (run(f"{line} --strict"), names()) == (2, before)
    assert capsys.readouterr().err.count(f"warning: time {TIMES[1]}: no data were used") == 1
    assert run(f"{line} -q") == 0
    assert capsys.readouterr().err.count("pyoi: warning") == 1
    save(pd.concat(OK.assign(time=time) for time in TIMES))
    assert run(f"{line} --strict") == 0
    assert names() - before == {"20200101T0000.nc", "20200101T1200.nc"}
    assert xr.load_dataset("20200101T1200.nc")["t2m_increment"].max() > 0.5
    assert ".pyoi-" not in capsys.readouterr().out


def test_names_in_the_file_are_safe_and_distinct(capsys):
    given = ["NO2/NOx", "NO2\\NOx", "lat", "\x1b[31mred", "%", "a", "a_error", "PM2.5", "x" * 300]
    table = pd.concat(OK.assign(variable=n, value=OK["value"] + i) for i, n in enumerate(given))
    table.to_csv("obs.csv", index=False)
    assert run("analyze obs.csv --grid 2 -o a.nc") == 0
    assert "\x1b" not in "".join(capsys.readouterr())
    fields = xr.load_dataset("a.nc")
    assert len(fields) == 3 * len(given)
    assert all(name.isprintable() for name in fields)
    for name, i in (("NO2_NOx", 0), ("NO2_NOx_2", 1), ("lat_2", 2), ("a_error_2", 6), ("PM2.5", 7)):
        assert fields[name].attrs["long_name"] == given[i]
        assert fields[name].mean() == pytest.approx(280 + i, abs=0.5)


def test_a_refusal_holds_no_control_code(capsys):
    assert run("analyze \x1b[2J.csv -o a.nc") == 2
    assert "\x1b" not in capsys.readouterr().err


def test_a_read_only_folder_is_found_before_reading(capsys, monkeypatch):
    monkeypatch.setattr(Path, "touch", Mock(side_effect=OSError(errno.EROFS, "Read-only")))
    assert run("analyze absent.csv -o a.nc") == 2
    assert "cannot write a.nc: Read-only" in capsys.readouterr().err


def test_stations_are_joined_and_recorded():
    table = OK.assign(station=[f"S{i}" for i in OK.index])
    save(table.drop(columns=["lat", "lon"]))
    Path("meta").mkdir()
    table[["station", "lat", "lon"]].to_csv("meta/places.csv", index=False)
    Path("meta/set.toml").write_text('input.stations = "places.csv"')
    expected = pyoi.analyze(OK, forecast()).fields["t2m"]
    for option in ("--stations meta/places.csv", "--config meta/set.toml"):
        assert run(f"analyze obs.csv -b bg.nc {option} -o a.nc") == 0
        assert run(f"analyze obs.csv -b bg.nc {option} -o meta/places.csv") == 2
        assert run("analyze --config a.nc -o b.nc") == 0
        again = xr.load_dataset("b.nc")
        np.testing.assert_allclose(again["t2m"], expected)
        assert tomllib.loads(again.attrs["pyoi_inputs"])["files"][-1]["role"] == "stations"


def test_flags_can_be_ignored_and_were_by_earlier_releases():
    save(OK.assign(flag_reason=np.where(OK.index < 5, "flagged", "")))

    def unused(options):
        assert run(f"analyze obs.csv -b bg.nc --feedback a.csv {options}") == 0
        return (pd.read_csv("a.csv")["status"] == "unused").sum()

    assert (unused("-o a.nc --ignore-flags"), unused("--config a.nc -o b.nc")) == (0, 0)
    assert (unused("-o a.nc"), unused("--config a.nc -o b.nc")) == (5, 5)
    old = xr.load_dataset("a.nc")
    record = old.attrs["pyoi_settings"].replace("ignore_flags = false", "")
    old.attrs["pyoi_settings"] = record.replace("format_version = 2", "format_version = 1")
    old.to_netcdf("old.nc")
    assert unused("--config old.nc -o b.nc") == 0
