"""`pyoi.linalg.Cholesky` beside LAPACK's dpotrf and dpotri, at the orders of Lorenc's volumes.

LAPACK gets Fortran order and does not clear or fill the other triangle. It is timed doing pyoi's
job, which leaves the input as it was, and also in place, on a copy that is made off the clock.
"""

import numpy as np
import pytest
from results import on
from scipy.linalg.lapack import dpotrf, dpotri

from pyoi.linalg import Cholesky

STACK = 16
LAPS = 8


@pytest.fixture(params=[64, 105, 128, 191])
def order(request):
    return request.param


@pytest.fixture(params=["factor", "inverse"])
def job(request):
    return request.param


@pytest.fixture(params=["single", "stack"])
def matrices(request, order, job, benchmark):
    shape = (STACK,) if request.param == "stack" else ()
    how = f"a matrix in a stack of {STACK}" if shape else "a single call"
    benchmark.group = f"Cholesky {job}, order {order}, {how}"
    roots = np.random.default_rng(0).normal(size=(*shape, order, order))
    return roots @ roots.swapaxes(-1, -2) / order + np.eye(order)


@pytest.fixture
def measure(benchmark, record, matrices, smoke):
    """Everyone is timed alike: a call a round, after the same copy."""
    count = 1 if matrices.ndim == 2 else STACK

    def run(name, function, prepare):
        result = benchmark.pedantic(
            function,
            setup=lambda: ((prepare(matrices.copy()),), {}),
            rounds=1 if smoke else 96 // count,
            warmup_rounds=3,
        )
        record(name, adjust=lambda seconds: seconds / count)
        return result

    return run


def test_pyoi(measure, matrices, job, simd):
    if job == "factor":
        factor = measure(on(simd), Cholesky, np.asarray)
        np.testing.assert_allclose(factor.solve(matrices.sum(axis=-1)), 1)
    else:
        inverse = measure(on(simd), lambda given: Cholesky(given).inverse(), np.asarray)
        np.testing.assert_allclose(inverse, np.linalg.inv(matrices), atol=1e-12)


def fortran_views(symmetric):
    return [matrix.T for matrix in symmetric.reshape(-1, *symmetric.shape[-2:])]


@pytest.mark.parametrize("in_place", [0, 1], ids=["copying", "in_place"])
def test_lapack(measure, matrices, job, in_place):
    def factor(views):
        return [dpotrf(view, 1, 0, in_place) for view in views]  # lower, clean, overwrite

    def inverse(views):
        return [dpotri(dpotrf(view, 1, 0, in_place)[0], 1, 1) for view in views]

    name, function = ("dpotrf", factor) if job == "factor" else ("dpotrf and dpotri", inverse)
    results = measure(name + " in place" * in_place, function, fortran_views)
    assert not any(status for _, status in results)
    first = fortran_views(matrices)[0]
    expected = np.linalg.cholesky(first) if job == "factor" else np.tril(np.linalg.inv(first))
    np.testing.assert_allclose(np.tril(results[0][0]), expected, atol=1e-12)
