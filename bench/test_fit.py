"""A whole fit beside one analysis of the same real data. It should cost at most 100 of them."""

import os
from pathlib import Path

import pytest

import pyoi

BOB = "1991-08-19T12"
#: The observations, how to read them, the background, and the analysis's grid in degrees.
CASES = {
    "bob": ("bob-1991/radiosondes.csv", {}, "bob-1991/forecast_latlon.nc", None),
    "gdas": (
        "gdas-2020/*.csv",
        {"columns": {"t_final": "temperature"}, "units": {"temperature": "degC"}},
        None,
        2.5,
    ),
    "t2m": ("ecmwf-t2m-2018/synop_t2m.csv", {}, None, 0.5),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    if not (folder := os.environ.get("PYOI_TEST_DATA")):
        pytest.skip("PYOI_TEST_DATA does not name the folder of real data")
    pattern, options, forecast, grid = CASES[request.param]
    observations = pyoi.read_observations(sorted(Path(folder).glob(pattern)), **options)
    background = forecast and pyoi.read_background(Path(folder) / forecast, BOB)
    return f"fit: {request.param}", observations, background, grid


def test_analysis(benchmark, record, case):
    benchmark.group, observations, background, grid = case
    benchmark.pedantic(pyoi.analyze, (observations, background), {"grid": grid}, rounds=2)
    record("pyoi", "one analysis, with the default statistics")


def test_fit(benchmark, record, case):
    benchmark.group, observations, background, _ = case
    skill = benchmark.pedantic(pyoi.fit, (observations, background), rounds=1).skill
    ratio = skill["fitted"] / skill["unfitted"]
    assert ratio.max() < 1.01
    record("fit", "RMS over the defaults': " + ", ".join(f"{v} {r:.3f}" for v, r in ratio.items()))
