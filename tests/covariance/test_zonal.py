import pickle

import numpy as np
import pytest

import pyoi
from pyoi.covariance.horizontal.zonal import ZonalTable


def table_of(errors, step=3):
    lat, lon = np.arange(-90, 91, step), np.arange(0, 181, step)
    return errors.covariance({"lat": lat, "lon": 0}, {"lat": lat[:, None], "lon": lon})


@pytest.fixture(scope="module")
def pair():
    exact = pyoi.ScalarErrors(pyoi.SOAR(lambda lat, lon, p: 1500 - 10 * np.abs(lat)), 2)
    return exact, pickle.loads(pickle.dumps(pyoi.ScalarErrors(ZonalTable(table_of(exact)), 2)))


def test_a_table_gives_its_own_values_at_nodes_and_nearly_between(simd, pair):
    exact, tabled = pair
    rng = np.random.default_rng(0)
    nodes = {"lat": 3 * rng.integers(-30, 31, 90), "lon": 3 * rng.integers(-60, 121, 90)}
    np.testing.assert_allclose(tabled.covariance(nodes), exact.covariance(nodes), atol=1e-9)
    places = {"lat": rng.uniform(-90, 90, 400), "lon": rng.uniform(-20, 20, 400)}
    matrix = tabled.covariance(places)
    np.testing.assert_allclose(np.diagonal(matrix), 4)
    np.testing.assert_allclose(matrix, exact.covariance(places), atol=0.15)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-9


def test_a_table_runs_in_volumes_and_on_grids(pair):
    rng = np.random.default_rng(1)
    sites = {"lat": rng.uniform(-80, 80, 150), "lon": rng.uniform(0, 360, 150), "error": 1}
    grid = {"lat": np.linspace(-90, 90, 19)[:, None], "lon": np.arange(0, 360, 17)}
    errors, departures = pair[1], rng.normal(size=150)
    matrix = errors.covariance(sites) + np.eye(150)
    expected = errors.covariance(grid, sites) @ np.linalg.solve(matrix, departures)
    found = pyoi.Interpolator(sites, errors, "volumes").increment(departures, grid)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_a_table_is_refused_for_winds_and_planes(pair):
    with pytest.raises(pyoi.InputError, match="too rough"):
        pyoi.HeightWindErrors(pair[1].correlation, 1, 1)
    with pytest.raises(pyoi.InputError, match="sphere"):
        pair[1].covariance({"x": 0, "y": 0})
