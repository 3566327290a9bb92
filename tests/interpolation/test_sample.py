"""Conditional simulation against the dense formulas, within the error of sampling."""

import numpy as np
import pytest
from hard_cases import CASES, observation_covariance
from numpy.testing import assert_allclose, assert_array_equal

import pyoi
from pyoi.interpolation import simulation

DRAWS = 1500


def compare(draws, case, targets, departures):
    """Each entry of the mean and the covariance, in its own standard error."""
    between = case.errors.covariance(targets, case.sites)
    gain = np.linalg.solve(
        case.errors.covariance(case.sites) + observation_covariance(case), between.T
    ).T
    covariance = case.errors.covariance(targets) - gain @ between.T
    std = np.sqrt(np.diagonal(covariance))
    assert np.abs((draws.mean(axis=0) - gain @ departures) / std).max() < 4.5 / np.sqrt(len(draws))
    correlation = covariance / np.outer(std, std)
    scores = (np.cov((draws / std).T) - correlation) / np.sqrt((1 + correlation**2) / len(draws))
    assert np.abs(scores).max() < 5
    assert np.sqrt(np.mean(scores**2)) < 1.15


@pytest.mark.parametrize(
    ("name", "count"),
    [
        *(
            (name, 300)
            for name in ("uniform", "correlated_soundings", "layers", "terrain", "floats")
        ),
        *(
            (name, 2100)
            for name in ("uniform", "cities", "rough", "long_soar", "correlated_soundings")
        ),
    ],
)
def test_mean_and_covariance(name, count, monkeypatch):
    monkeypatch.setattr(simulation, "_MOST_DENSE", 2000)
    rng = np.random.default_rng(0)
    case = CASES[name](rng, count)
    targets = {key: own[:40] if np.ndim(own) else own for key, own in case.targets.items()}
    departures = rng.normal(size=count)
    compare(case.interpolator().sample(departures, targets, DRAWS), case, targets, departures)


@pytest.mark.parametrize("correlation", [pyoi.Gaussian(90), pyoi.SOAR(90)])
def test_on_a_fine_grid(correlation):
    rng = np.random.default_rng(0)
    case = CASES["uniform"](rng, 400)._replace(errors=pyoi.ScalarErrors(correlation, 2))
    lat, lon, departures = np.linspace(50, 54, 70), np.linspace(5, 11, 60), rng.normal(size=400)
    draws = case.interpolator().sample(departures, {"lat": lat[:, None], "lon": lon}, DRAWS)
    assert draws.shape == (DRAWS, 70, 60)
    row, column = (
        np.r_[0, 1, 1, rng.integers(70, size=40)],
        np.r_[0, 0, 1, rng.integers(60, size=40)],
    )
    compare(draws[:, row, column], case, {"lat": lat[row], "lon": lon[column]}, departures)


def test_a_seed_repeats_on_any_number_of_workers():
    case = CASES["uniform"](np.random.default_rng(0), 3100)
    one, two, other = (
        case.interpolator(workers=n).sample(np.ones(3100), case.targets, 3, seed)
        for n, seed in ((1, 5), (2, 5), (1, 6))
    )
    assert_array_equal(one, two)
    assert not np.allclose(one, other)


def test_an_exact_datum_is_met_and_a_missing_one_or_a_blank_target_does_no_harm():
    oi = pyoi.Interpolator({"x": [0, 500], "y": 0, "error": 0}, pyoi.ScalarErrors(pyoi.SOAR(20)))
    draws = oi.sample([2, np.nan], {"x": [0, 500, np.nan], "y": 0}, 2000)
    assert_allclose(draws[:, 0], 2, atol=0.003)
    assert draws[:, 1].std() == pytest.approx(1, 0.06)
    assert np.isnan(draws[:, 2]).all()


@pytest.mark.parametrize("options", [{"count": 0}, {"count": 2.5}, {"seed": -1}])
def test_refusals(options):
    oi = pyoi.Interpolator({"x": [0], "y": 0, "error": 1}, pyoi.ScalarErrors(pyoi.SOAR(20)))
    with pytest.raises(pyoi.InputError, match=next(iter(options))):
        oi.sample([1], {"x": 0, "y": 0}, **options)
