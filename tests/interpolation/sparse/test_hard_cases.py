"""The default method against LAPACK, just beyond the size that it solves densely."""

import numpy as np
import pytest
from hard_cases import CASES, misfit, solved

import pyoi
from pyoi.interpolation.methods import MOST_EXACT


@pytest.mark.parametrize("name", CASES)
def test_increments_and_errors(name):
    exact = solved(name, MOST_EXACT + 20, targets=200)
    oi, targets = exact.case.interpolator(), exact.case.targets
    assert misfit(oi.increment(exact.departures, targets), exact.increments, exact.spread) < 0.005
    assert oi.convergence.converged
    assert misfit(oi.error(targets), exact.errors, exact.spread) < 0.04


@pytest.mark.parametrize("name", ["soundings", "rough", "long_soar", "terrain"])
@pytest.mark.parametrize("accuracy", [3e-2, 1e-5, 1e-9])
def test_a_stated_accuracy_is_reached(name, accuracy):
    exact = solved(name, 900, targets=200)
    oi = exact.case.interpolator(pyoi.Sparse(accuracy))
    found = oi.increment(exact.departures, exact.case.targets)
    assert misfit(found, exact.increments, exact.spread) < 1.5 * accuracy
    assert oi.convergence.converged
    assert oi.convergence.residual <= accuracy


def test_a_solve_that_falls_short_warns():
    exact = solved("long_soar", 900, targets=200)
    oi = exact.case.interpolator(pyoi.Sparse(1e-9, max_iterations=2))
    with pytest.warns(pyoi.AnalysisWarning, match="fell short.*raise max_iterations"):
        assert np.isfinite(oi.increment(exact.departures, exact.case.targets)).all()
    assert oi.convergence[::2] == (2, False)


@pytest.mark.parametrize("name", ["soundings", "terrain", "plane"])
def test_each_instruction_set(simd, name):
    exact = solved(name, 900, targets=200)
    oi, targets = exact.case.interpolator("sparse"), exact.case.targets
    assert misfit(oi.increment(exact.departures, targets), exact.increments, exact.spread) < 0.005
    assert misfit(oi.error(targets), exact.errors, exact.spread) < 0.04
