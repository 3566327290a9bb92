"""The scorecard: how well held-out real data are predicted, by pyoi and by GPBoost."""

import time
import tomllib

import numpy as np
import pandas as pd
import pytest
import skill_cases
from cases import RADIUS_KM, unit_vectors

import pyoi

pytestmark = pytest.mark.skipif(
    not skill_cases.path_of("argo").exists(),
    reason="PYOI_TEST_DATA does not name the folder of real data",
)


def _inputs(table, name):
    """GPBoost's coordinates, its covariates, and what is taken off the values first."""
    ones, base = np.ones(len(table)), table["background"] if name == "nordic_ensemble" else 0
    at = (
        table[["x", "y"]].to_numpy()
        if "x" in table
        else RADIUS_KM * unit_vectors(table["lat"], table["lon"])
    )
    if name == "argo":
        days = (table["time"] - pd.Timestamp("2016-01-01")) / pd.Timedelta(days=1)
        return np.c_[days, at], np.c_[ones, table["lat"], table["lat"] ** 2], base
    if name == "section":
        root = np.sqrt(table["depth"])
        return np.c_[root, at], np.vander(root / 70, 4), base
    column = {"radar_rain": "background", "colorado": "elevation"}.get(name)
    return at, np.c_[ones, table[column]] if column else ones[:, None], base


def by_gpboost(name):
    """An exponential covariance fitted by likelihood, with its own scale for time or depth."""
    gpboost = pytest.importorskip("gpboost", reason="GPBoost is not installed")

    def predictor(train, targets):
        at, covariates, base = _inputs(train, name)
        model = gpboost.GPModel(
            gp_coords=at,
            cov_function="matern_space_time" if name in ("argo", "section") else "matern",
            cov_fct_shape=0.5,
            gp_approx="vecchia" if len(train) > 500 else "none",
            num_neighbors=20,
            num_parallel_threads=1,
        )
        model.fit(y=np.asarray(train["value"] - base), X=covariates)
        at, covariates, base = _inputs(targets, name)
        found = model.predict(gp_coords_pred=at, X_pred=covariates, predict_var=True)
        mean, half = np.asarray(base + found["mu"]), 1.96 * np.sqrt(found["var"])
        return pd.DataFrame({"analysis": mean, "lower": mean - half, "upper": mean + half})

    return predictor


@pytest.mark.parametrize("method", ["defaults", "after fit", "GPBoost"])
@pytest.mark.parametrize("name", skill_cases.TARGETS)
def test_score(figure, smoke, name, method):
    if smoke and name != "swiss_rain":
        pytest.skip("the real data cannot be shrunk")
    ours = {"defaults": skill_cases.by_default, "after fit": skill_cases.after_fit}
    predictor, spent = ours.get(method) or by_gpboost(name), []

    def timed(train, targets):
        start = time.perf_counter()
        found = predictor(train, targets)
        spent.append(time.perf_counter() - start)
        return found

    score = skill_cases.score(name, timed)
    assert np.isfinite(score.rms)
    figure(
        f"skill: {name}",
        method,
        score.rms,
        f"the interval holds {score.held:.1%}; {sum(spent):.2g} s",
        unit="RMS",
    )
    if name == "argo" and method != "defaults":
        figure("fitting and predicting argo", "pyoi" if method in ours else method, sum(spent))
    if name == "argo" and method == "after fit":
        score = skill_cases.score(name, predictor, without=("time",))
        figure(
            "skill: argo",
            "after fit, without time",
            score.rms,
            f"the interval holds {score.held:.1%}",
            unit="RMS",
        )


def _best(job, rounds=3):
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


@pytest.mark.parametrize("name", ["argo", "section", "swiss_rain", "colorado"])
def test_the_cost_of_the_default_statistics(figure, name):
    table = pyoi.read_observations(skill_cases.path_of(name)).drop(
        columns=["time", "elevation"], errors="ignore"
    )
    estimated, result = _best(lambda: pyoi.analyze(table))
    config = tomllib.loads(result.fields.attrs["pyoi_settings"])
    figure(
        f"default statistics: {name}",
        "pyoi",
        _best(lambda: pyoi.analyze(table, config=config))[0],
        "given the same statistics",
    )
    figure(f"default statistics: {name}", "estimating them", estimated)


def test_the_cost_of_time(figure):
    """The scale is long enough for every datum to count."""
    table, group = pyoi.read_observations(skill_cases.path_of("argo")), "argo onto a 1° grid"
    for name, hours, own in (
        ("pyoi", None, table.drop(columns="time")),
        ("with time", 1500, table),
    ):
        errors = pyoi.ScalarErrors(pyoi.ExponentialCosine(1000), 3.0, time_scale_hours=hours)
        options = {
            "grid": 1,
            "time": "2016-02-15",
            "observation_errors": pyoi.ObservationErrors(0.7),
        }
        seconds, result = _best(lambda: pyoi.analyze(own, errors=errors, **options))  # noqa: B023
        assert (result.feedback["status"] != "unused").all()
        figure(group, name, seconds, "" if hours else "without time")
