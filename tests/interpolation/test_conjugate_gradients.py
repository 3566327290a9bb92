"""Conjugate gradients against the factored system."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import network

import pyoi
from pyoi import Interpolator, Iterative
from pyoi.interpolation import methods
from pyoi.studies.simulation import simulate
from pyoi.studies.simulation.verification import true_errors

SCALAR = pyoi.ScalarErrors(pyoi.Gaussian(100))
GRID = {"lat": np.linspace(25, 65, 21)[:, None], "lon": np.linspace(-25, 25, 17)}


def noise(n):
    return np.random.default_rng(3).normal(size=n)


def agree(found, expected, tolerance=1e-6):
    assert_allclose(found, expected, rtol=0, atol=tolerance * np.abs(expected).max())


def test_eight_thousand_mixed_data():
    case = simulate(scale=0.21, degrees=10)
    sites = case.observations.iloc[np.random.default_rng(0).permutation(8000)]
    departures = noise(8000) * sites["error"].to_numpy()
    targets = {
        "variable": np.array(["height", "u", "v"])[:, None, None, None],
        "pressure": np.array([850, 250])[:, None, None],
        "lat": np.linspace(-90, 90, 13)[:, None],
        "lon": np.arange(0, 360, 20),
    }
    iterated = Interpolator(sites, true_errors(case), Iterative())
    factored = Interpolator(sites, true_errors(case), "exact")
    found, expected = (oi.increment(departures, targets) for oi in (iterated, factored))
    for variable in range(3):
        agree(found[variable], expected[variable])
    assert iterated.convergence.converged
    assert factored.convergence is None


@pytest.mark.parametrize("correlation", [pyoi.SOAR(150), pyoi.Gaussian({1000: 80, 250: 160})])
def test_correlated_errors_and_missing_data(simd, correlation):
    sites = pd.DataFrame(network(500, variables=["height", "thickness", "u", "v"]))
    sites = pd.concat([sites, sites.query("variable == 'height'").assign(pressure=700)])
    rules = [
        pyoi.ObservationErrors(variable="height", vertical=0.5, correlated_fraction=0.6),
        pyoi.ObservationErrors(variable="thickness", horizontal_km=900, correlated_fraction=0.8),
    ]
    errors, departures = pyoi.HeightWindErrors(correlation, 2, 1), noise(len(sites))
    departures[::7] = np.nan
    found, expected = (
        Interpolator(sites, errors, method, observation_errors=rules).increment(departures, sites)
        for method in (Iterative(1e-9), "exact")
    )
    agree(found, expected, 1e-8)


def test_exact_iterates_beyond_what_it_factors(monkeypatch):
    sites = network(1500)
    expected = Interpolator(sites, SCALAR, "exact").increment(noise(1500), GRID)
    monkeypatch.setattr(methods, "MOST_FACTORED", 1000)
    alone, shared = (Interpolator(sites, SCALAR, "exact", workers=n) for n in (1, 3))
    agree(found := alone.increment(noise(1500), GRID), expected)
    assert 1 < alone.convergence.iterations < 30
    assert_array_equal(pickle.loads(pickle.dumps(shared)).increment(noise(1500), GRID), found)
    assert_array_equal(alone.error(GRID), Interpolator(sites, SCALAR, "sparse").error(GRID))


def test_it_says_when_it_does_not_converge():
    oi = Interpolator(network(1500), SCALAR, Iterative(1e-12, max_iterations=2))
    with pytest.warns(pyoi.AnalysisWarning, match="did not converge.* in 2 iterations"):
        oi.increment(noise(1500), GRID)
    assert not oi.convergence.converged


@pytest.mark.parametrize("departures", [0, np.nan])
def test_nothing_to_solve(departures):
    assert not Interpolator(network(30), SCALAR, Iterative()).increment(departures, GRID).any()


def test_an_analysis_reports_and_records_its_iterations():
    data = network(900) | {"variable": "ozone", "value": noise(900) / 3, "background": 0}
    result = pyoi.analyze(data, None, SCALAR, grid=5, config={"method": {"tolerance": 1e-8}})
    assert any("conjugate gradients reached a residual" in note for note in result.notes)
    assert "tolerance = 1e-08" in result.fields.attrs["pyoi_settings"]
    exact = pyoi.analyze(data, None, SCALAR, grid=5, method="exact")
    agree(result.fields["ozone_increment"].values, exact.fields["ozone_increment"].values)
