"""The contract of the error models, for depth, altitude and time."""

import pickle

import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose
from scipy.integrate import quad

import pyoi

HORIZONTAL = [pyoi.Gaussian(400), pyoi.SOAR(250), pyoi.ExponentialCosine(600)]
SCALES = {0.0: 40.0, 300.0: 150.0, 2000.0: 600.0}
HOURS = 30


def sites_in(axis, count, seed):
    rng = np.random.default_rng(seed)
    places = {"lat": rng.uniform(40, 50, count), "lon": rng.uniform(0, 12, count)}
    return places | {axis: rng.choice([0.0, 35, 120, 300, 900, 2500], count)} | timed(rng, count)


def timed(rng, count):
    return {"time": rng.uniform(0, 4 * HOURS, count)}


def in_time(sites):
    lag = (sites["time"][:, None] - sites["time"]) / HOURS
    return (1 + (np.sqrt(np.e) - 1) * lag**2) ** -2


def model(correlation):
    return pyoi.ScalarErrors(correlation, 2, pyoi.Vertical(SCALES), time_scale_hours=HOURS)


@pytest.mark.parametrize("axis", ["depth", "altitude"])
@pytest.mark.parametrize("correlation", HORIZONTAL, ids=repr)
def test_the_kernels_give_the_product_of_the_three_correlations(correlation, axis, simd):
    sites = sites_in(axis, 120, 0)

    def inverse_scale(metres):
        return 1 / np.interp(metres, list(SCALES), list(SCALES.values()))

    s = np.array([quad(inverse_scale, 0, level, limit=200)[0] for level in sites[axis]])
    flat = pyoi.ScalarErrors(correlation, 2).covariance({n: sites[n] for n in ("lat", "lon")})
    matrix = model(correlation).covariance(sites)
    assert_allclose(matrix, flat / (1 + (s[:, None] - s) ** 2) * in_time(sites), atol=1e-5)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-8


def test_time_multiplies_the_covariances_of_height_and_wind(simd):
    sites = reference.network(150, variables=["height", "u", "v"], levels=(850, 500))
    still = pyoi.HeightWindErrors(pyoi.SOAR(350), 15, 3).covariance(sites)
    sites |= timed(np.random.default_rng(0), 150)
    matrix = pyoi.HeightWindErrors(pyoi.SOAR(350), 15, 3, time_scale_hours=HOURS).covariance(sites)
    assert_allclose(matrix, still * in_time(sites), atol=1e-6)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-8


@pytest.mark.parametrize("method", ["exact", pyoi.Sparse(1e-8), pyoi.Volumes(80)], ids=str)
@pytest.mark.parametrize("correlation", HORIZONTAL, ids=repr)
def test_each_solver_agrees_with_dense_algebra_and_pickles(correlation, method):
    errors, sites, targets = model(correlation), sites_in("depth", 70, 1), sites_in("depth", 30, 2)
    departures = np.random.default_rng(3).normal(size=70)
    between = errors.covariance(targets, sites)
    weights = between @ np.linalg.inv(errors.covariance(sites) + 0.25 * np.eye(70))
    original = pyoi.Interpolator(sites | {"error": 0.5}, errors, method)
    for oi in (original, pickle.loads(pickle.dumps(original))):
        assert_allclose(oi.increment(departures, targets), weights @ departures, atol=1e-5)
        assert_allclose(oi.error(targets), np.sqrt(4 - np.sum(weights * between, 1)), rtol=0.02)
