"""`pyoi.linalg.Cholesky` beside LAPACK's dpotrf, at the orders of Lorenc's volumes.

dpotrf gets Fortran order and does not clear the other triangle. It is timed doing pyoi's job, which
leaves the input as it was, and also in place, on a copy that is made off the clock.
"""

from functools import partial

import numpy as np
import pytest
from scipy.linalg.lapack import dpotrf

from pyoi.linalg import Cholesky

STACK = 64


@pytest.fixture(params=[105, 191])
def order(request):
    return request.param


@pytest.fixture(params=["single", "stack"])
def matrices(request, order, benchmark):
    shape = (STACK,) if request.param == "stack" else ()
    how = f"a matrix in a stack of {STACK}" if shape else "a single call"
    benchmark.group = f"Cholesky, order {order}, {how}"
    roots = np.random.default_rng(0).normal(size=(*shape, order, order))
    return roots @ roots.swapaxes(-1, -2) / order + np.eye(order)


def measure(benchmark, factor, prepare, matrices):
    """Everyone is timed alike: a call a round, after the same copy."""
    rounds = 2000 if matrices.ndim == 2 else 100
    result = benchmark.pedantic(
        factor, setup=lambda: ((prepare(matrices.copy()),), {}), rounds=rounds, warmup_rounds=5
    )
    return result, lambda seconds: seconds / (1 if matrices.ndim == 2 else STACK)


def test_pyoi(benchmark, record, matrices):
    factor, each = measure(benchmark, Cholesky, np.asarray, matrices)
    np.testing.assert_allclose(factor.solve(matrices.sum(axis=-1)), 1)
    record("pyoi", adjust=each)


def lapack(in_place, matrices):
    return [dpotrf(matrix, 1, 0, in_place) for matrix in matrices]  # lower, clean, overwrite_a


def fortran_views(symmetric):
    return [matrix.T for matrix in symmetric.reshape(-1, *symmetric.shape[-2:])]


@pytest.mark.parametrize("in_place", [0, 1], ids=["copying", "in_place"])
def test_dpotrf(benchmark, record, matrices, in_place):
    results, each = measure(benchmark, partial(lapack, in_place), fortran_views, matrices)
    assert not any(status for _, status in results)
    lower = np.tril(results[0][0])
    np.testing.assert_allclose(lower @ lower.T, fortran_views(matrices)[0], atol=1e-12)
    record("dpotrf in place" if in_place else "dpotrf", adjust=each)
