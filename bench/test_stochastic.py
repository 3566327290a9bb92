"""The three methods of the stochastic-dynamic model: error against time.

The job is the zonal correlations for c0 = 150, at latitudes 0 to 80° by 10° and distances 0 to
3,000 km by 200 km. Errors are from the series to degree 3,000, which is good to 2e-5.
"""

from functools import cache

import numpy as np
import pytest

from pyoi.stochastic import ErrorModel

CASES = [
    *(("series", {"truncation": degree}) for degree in (50, 100, 200, 800)),
    *(("direct", {"resolution": step}) for step in (5, 2, 0.75, 0.25)),
    *(
        ("monte-carlo", {"resolution": step, "samples": samples, "stratified": stratified})
        for step, samples in ((5, 200), (1.5, 200), (1.5, 700))
        for stratified in (False, True)
    ),
]


def correlations(method, **options):
    lat, km = range(0, 81, 10), range(0, 3001, 200)
    return ErrorModel(150).correlation_by_distance(lat, km, method, **options)


@cache
def reference():
    return correlations("series", truncation=3000)


def label(method, options):
    words = (f"{key} {value}" for key, value in options.items() if not isinstance(value, bool))
    return ", ".join([method, *words, *["stratified"] * options.get("stratified", False)])


@pytest.mark.parametrize(("method", "options"), CASES, ids=[label(*case) for case in CASES])
def test_method(benchmark, record, method, options):
    benchmark.group = "The stochastic-dynamic model's zonal correlations"
    seeds = [{"seed": seed} if method == "monte-carlo" else {} for seed in range(5)]
    runs = []
    benchmark.pedantic(
        lambda: runs.append(correlations(method, **options, **seeds[len(runs)])), rounds=len(seeds)
    )
    errors = np.array(runs) - reference()
    rms, worst = np.sqrt(np.mean(errors**2)), np.abs(errors).max(axis=(1, 2)).mean()
    assert rms < 0.05
    record(f"{label(method, options):54}", f"RMS error {rms:.5f}, largest {worst:.5f}")
