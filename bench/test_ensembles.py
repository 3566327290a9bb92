"""What an ensemble gains, and what it and conditional simulation cost."""

import subprocess
import sys
import time

import cases
import flow_cycle
import jobs
import numpy as np
import pandas as pd
import pytest
import skill_cases

import pyoi


def test_a_cycle_whose_errors_follow_the_flow(figure, smoke):
    group, cycles = "a simulated cycle", 8 if smoke else 120
    models = [
        pyoi.ScalarErrors(pyoi.Gaussian(km), std) for km in (300, 450, 600) for std in (0.45, 0.65)
    ]
    errors = [flow_cycle.cycle(model, cycles=cycles)[0] for model in models]
    best = models[np.argmin(errors)]
    figure(group, "the best static analysis", min(errors), f"of {len(models)} tried", unit="RMS")
    for name, options in (
        ("hybrid", {"weight": 0.9, "localization_km": 4000}),
        ("hybrid, by cross-validation", {}),
    ):
        error, spread = flow_cycle.cycle(best, 20, cycles, inflation=1.02, **options)
        figure(
            group,
            name,
            error,
            f"20 members, whose spread is {spread / error:.2f} of that",
            unit="RMS",
        )


def test_a_real_ensemble(figure):
    def hybrid(train, targets):
        fields = pyoi.analyze_ensemble(train, None, grid=targets).fields
        mean = fields["temperature_2m"].mean("member").values
        return pd.DataFrame({"analysis": mean, "lower": np.nan, "upper": np.nan})

    jobs.real_data()
    for name, predictor in (("static", skill_cases.by_default), ("hybrid", hybrid)):
        figure(
            "the Nordic ensemble",
            name,
            skill_cases.score("nordic_ensemble", predictor).rms,
            unit="RMS",
        )


def test_fifty_members(figure, tmp_path):
    whole = pyoi.read_background(jobs.real_data() / "ensembles/z500_ens.grib")
    whole.isel(number=slice(50)).to_netcdf(tmp_path / "members.nc")
    truth = whole["z"].isel(number=50).squeeze() / 9.80665
    table = truth.to_dataframe("value").reset_index().sample(300, random_state=0)
    table = table[["latitude", "longitude"]].assign(
        variable="height",
        pressure=500,
        error=5,
        value=table["value"] + np.random.default_rng(0).normal(0, 5, 300),
    )
    table.to_csv(tmp_path / "data.csv", index=False)
    words = [
        sys.executable,
        "-m",
        "pyoi",
        "analyze",
        "data.csv",
        "-b",
        "members.nc",
        "-o",
        "a.nc",
        "-q",
    ]
    for name, options in (("pyoi", ["--member", "0"]), ("all the members", ["--ensemble"])):
        times = []
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run([*words, *options], cwd=tmp_path, check=True)
            times.append(time.perf_counter() - start)
        figure(
            "fifty members of 500 hPa height",
            name,
            min(times),
            "the whole command" + ", for one member" * (name == "pyoi"),
        )


@pytest.mark.parametrize("count", [0, 100])
def test_samples(benchmark, record, smoke, count):
    benchmark.group, case = "samples of the regional case", cases.make("regional", shrunk=smoke)

    def job():
        oi, given = pyoi.Interpolator(case.sites, case.errors), (case.departures, case.targets())
        return oi.sample(*given, count) if count else oi.increment(*given)

    assert np.isfinite(benchmark.pedantic(job, rounds=2 if count else 5)).all()
    record("100 samples" if count else "pyoi", "" if count else "one increment")
