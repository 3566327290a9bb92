"""Statistics that pyoi finds for itself: the quick estimate, merging, the fit, and their tests."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import skill_cases
from simulated_fields import rms, waves

import pyoi
from pyoi.analysis.config.migration import migrated
from pyoi.analysis.config.settings import read_settings


def chosen(table):
    record = tomllib.loads(pyoi.analyze(table, grid=500).fields.attrs["pyoi_settings"])
    return record["errors"]["value"], record["observation_errors"][0]["std"]


@pytest.mark.parametrize(
    ("smoothness", "family", "length", "noise"),
    [(0.5, "exponential_cosine", 80, 0.3), (1.5, "soar", 60, 0.1), (1.5, "soar", 40, 0.5)],
)
@pytest.mark.parametrize("gross", [0, 0.01])
def test_the_length_and_the_noise_are_estimated(smoothness, family, length, noise, gross):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 1000, (2, 2000))
    value = waves(rng, [length] * 2, smoothness, 3000)(x, y) + rng.normal(0, noise, 2000)
    value += (rng.random(2000) < gross) * rng.uniform(-30, 30, 2000)
    table = pd.DataFrame({"x": x, "y": y, "value": value, "background": 0.0})
    model, error = chosen(table)
    if noise < 0.5:  # noise hides the smoothness
        assert model["correlation"]["family"] == family
        assert model["correlation"]["length_km"] == pytest.approx(length, 0.4)
    assert (model["std"], error) == pytest.approx((1, noise), 0.25)
    assert chosen(table[::-1]) == (model, error)


@pytest.mark.parametrize(
    ("correlation", "error", "merged"),
    [
        (pyoi.Gaussian(100), 0.5, True),
        (pyoi.Gaussian(100), 0.02, False),
        (pyoi.ExponentialCosine(100), 0.5, False),
        (pyoi.Sum([pyoi.Gaussian(5), pyoi.Gaussian(500)], [1, 2]), 0.5, False),
    ],
)
def test_a_pair_merges_only_if_the_correlation_says_that_little_is_lost(correlation, error, merged):
    data = {"x": [0, 8], "y": 0, "value": 1.0, "background": 0.0, "error": error}
    result = pyoi.analyze(data, errors=pyoi.ScalarErrors(correlation), grid=50)
    assert (result.feedback["status"] == "merged").all() == merged


@pytest.mark.parametrize("seed", range(3))
def test_a_fit_does_no_harm_in_large_gaps(seed):
    rng = np.random.default_rng(seed)
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(64.0), np.arange(64.0)))
    truth = 0.5 * waves(rng, [1.5] * 2)(x, y) + waves(rng, [20] * 2, 1.5)(x, y)
    table = pd.DataFrame({"x": x, "y": y, "value": truth + rng.normal(0, 0.05, len(x))})
    cloud = waves(rng, [8, 8])(x, y) > 0.4
    fit = pyoi.fit(table[~cloud])
    default, fitted = (
        pyoi.predict(table[~cloud], table[cloud], config=c) for c in (None, fit.config)
    )
    assert rms(fitted["analysis"] - truth[cloud]) < 1.02 * rms(default["analysis"] - truth[cloud])
    assert fit.config["errors"]["value"]["correlation"]["family"] == "sum"
    for found in (default, fitted):
        assert 0.91 <= found["value"].between(found["lower"], found["upper"]).mean() <= 0.985


def test_leaving_out_blocks_tests_the_gaps():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 600, (2, 900))
    value = waves(rng, [30, 30], 1.5, 5000)(x, y) + rng.normal(0, 0.1, 900)
    table = {"x": x, "y": y, "value": value, "background": 0.0, "error": 0.1}
    errors = pyoi.ScalarErrors(pyoi.SOAR(30))
    single, blocks = (pyoi.cross_validate(table, errors=errors, block_km=km) for km in (None, 100))
    assert rms(blocks["predicted"] - value) > 1.8 * rms(single["predicted"] - value)
    for found in (single, blocks):
        assert 0.92 < found["value"].between(found["lower"], found["upper"]).mean() < 0.98
    with pytest.raises(pyoi.InputError, match="one block holds all"):
        pyoi.cross_validate(table, errors=errors, block_km=5000)


def test_a_record_of_the_first_release_gets_its_old_behaviour_spelt_out():
    settings = read_settings(migrated({"format_version": 1, "errors": {"rain": {"std": 1.0}}}))
    assert (settings.check.appeal, settings.prepare.merge_lengths) == (False, 0.1)
    assert (settings.statistics.mean, settings.errors["rain"]["transform"]) == ("zonal", "none")
    assert settings.limits["rain"].lower_bound < -1e100


@pytest.mark.parametrize("name", skill_cases.TARGETS)
def test_the_defaults_on_real_data(real_data, name):
    score = skill_cases.score(name, skill_cases.by_default)
    assert score.rms <= skill_cases.TARGETS[name][0]
    assert 0.91 <= score.held <= 0.985
