"""The timing study: what it counts and fits. No test here depends on how long anything takes."""

import itertools
import json

import matplotlib.image
import numpy as np
import pandas as pd
import pytest
import reference

import pyoi
from pyoi.analysis import run_log
from pyoi.analysis.run import prepare_and_check, settings_of
from pyoi.cli import main
from pyoi.studies.timing import stages, study

ERRORS = pyoi.ScalarErrors(pyoi.Gaussian(300), std=1)


@pytest.fixture(scope="module")
def table():
    table = pd.DataFrame(reference.network(300)).assign(error=0.4, background=0.0)
    noise = np.random.default_rng(1).normal(0, 0.4, len(table))
    value = np.sin(table["lat"] / 3) * np.cos(table["lon"] / 4) + noise
    return table.assign(value=value, variable="ozone", station=[f"S{i}" for i in table.index])


@pytest.fixture(scope="module")
def run(table):
    settings = settings_of({"prepare": {"merge": False}}, None, None, None)
    return prepare_and_check(table, None, ERRORS, None, settings)


@pytest.mark.parametrize("apart", [True, False])
def test_the_stages_make_the_analysis(table, run, apart):
    method, config = pyoi.Volumes(40), {"prepare": {"merge": False}}
    expected = pyoi.analyze(table, None, ERRORS, grid=2, method=method, config=config)
    (found,) = stages.trial(run, 2.0, method, apart).increments
    np.testing.assert_allclose(found, expected.fields["ozone_increment"], atol=1e-6)


def test_matrices_and_inverses_are_clocked_for_each_volume(run, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(run_log, "time", type("Clock", (), {"perf_counter": lambda: next(ticks)}))
    found = stages.trial(run, 2.0, pyoi.Volumes(40), True)
    assert set(found.seconds) == set(study.SWEPT)
    assert found.seconds["matrices"] == found.seconds["inverses"] == len(found.orders) > 10


def test_the_errors_are_those_of_the_public_functions(table, run):
    exact, small = (stages.trial(run, 2.0, way, False) for way in ("exact", pyoi.Volumes(16)))
    a, b = (found.increments[0].values for found in (small, exact))
    assert stages.difference(small, exact) == pytest.approx(
        np.linalg.norm(a - b) / np.linalg.norm(b)
    )
    validated = pyoi.cross_validate(table, None, ERRORS).query("status == 'used'")
    ratio = np.linalg.norm(validated.eval("value - predicted")) / np.linalg.norm(validated["value"])
    assert stages.left_out_misfit(exact) == pytest.approx(ratio)


def test_exponents_are_for_one_volume_or_for_the_grid():
    order = np.array([50.0, 100, 200])
    sweep = pd.DataFrame({"mean_order": order, "volumes": 1e4 / order})
    powers = {"selection": 1, "matrices": 2, "inverses": 3, "checking": 2.5}
    sweep = sweep.assign(**{s: sweep["volumes"] * order**k for s, k in powers.items()})
    sweep = sweep.assign(errors=order**2, grid=order)
    seconds = dict.fromkeys([*study.SWEPT, "preprocessing", "input_output"], 1.0)
    found = study._stages(seconds, sweep)
    np.testing.assert_allclose(found["exponent"], [np.nan, 1, 2, 3, 2.5, 2, 1, np.nan])
    assert list(found["lorenc_seconds"]) == [16, 40, 51, 55, 20, 35, 71, 17]
    assert study._stages(seconds, sweep[:1])["exponent"].isna().all()


def test_the_command_writes_json_and_a_plot(table, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.to_csv("obs.csv", index=False)
    # The length is long enough for each of the largest volumes to take all the data.
    (tmp_path / "long.toml").write_text(
        "[errors.ozone]\ncorrelation = {family='soar', length_km=900}"
    )
    words = "timing obs.csv --config long.toml --grid 2 --sizes 64 16 1000 -o t.json --plot t.png"
    assert main(words.split()) == 0
    saved = json.loads((tmp_path / "t.json").read_text(), parse_constant=pytest.fail)
    assert saved["format_version"] == 1
    assert len(saved["stages"]) == 8
    assert all(stage["seconds"] > 0 for stage in saved["stages"])
    small, middle, whole = saved["sweep"]
    assert (small["size"], whole["mean_order"]) == (16, saved["case"]["data"])
    assert small["difference"] > middle["difference"] > 1e-5 > whole["difference"]
    assert "Cray 1" in capsys.readouterr().out
    assert matplotlib.image.imread("t.png").std() > 0.05


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("timing -b fc.nc", "name its observations"),
        ("timing obs.csv --scale 2", "simulated case"),
        ("timing obs.csv --sizes 2", "size is 2"),
        ("timing obs.csv --repeats 0", "repeats is 0"),
        ("timing obs.csv -o obs.csv", "an input"),
        ("timing none.csv", "nothing to time"),
    ],
)
def test_bad_options_get_one_line(table, tmp_path, monkeypatch, capsys, line, words):
    monkeypatch.chdir(tmp_path)
    table.to_csv("obs.csv", index=False)
    table.assign(value=np.nan).to_csv("none.csv", index=False)
    assert main(line.split()) == 2
    assert words in capsys.readouterr().err
