"""Errors among very many dense data are computed within a budget, and a shortfall is told."""

import numpy as np
import pytest

import pyoi
from pyoi.interpolation.sparse import local


@pytest.fixture
def crowded():
    rng = np.random.default_rng(0)
    sites = {"x": rng.uniform(0, 900, 3000), "y": rng.uniform(0, 900, 3000), "error": 0.05}
    sites["pressure"] = rng.choice([850, 700, 500, 400, 300, 200], 3000)
    targets = {"x": rng.uniform(0, 900, 60), "y": rng.uniform(0, 900, 60), "pressure": 500}
    errors = pyoi.ScalarErrors(pyoi.Gaussian(120), vertical=pyoi.Vertical(0.5, "gaussian"))
    return sites, errors, targets, pyoi.Interpolator(sites, errors, "exact").error(targets)


def misfit(found, exact):
    return np.linalg.norm(found - exact) / np.linalg.norm(exact)


def test_beyond_the_budget_the_excess_is_told_and_a_finer_accuracy_removes_it(crowded, monkeypatch):
    sites, errors, targets, exact = crowded
    monkeypatch.setattr(local, "_AFFORDABLE", 100)
    with pytest.warns(pyoi.AnalysisWarning, match=r"at least \d+% too large"):
        rough = pyoi.Interpolator(sites, errors).error(targets)
    assert misfit(rough, exact) > 0.04
    assert (rough > 0.999 * exact).all()
    assert misfit(pyoi.Interpolator(sites, errors, pyoi.Sparse(1e-3)).error(targets), exact) < 0.04
