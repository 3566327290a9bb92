"""The Cholesky factor from order 16 to 2,048, beside dpotrf and the rate of dgemm.

Small matrices come in stacks of about a megabyte, so that the call from Python counts for little
and the stack stays in cache. dpotrf and dgemm are called in a loop.
"""

import numpy as np
import pytest
import scaling
from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dpotrf

from pyoi.linalg import Cholesky

pytestmark = pytest.mark.benchmark(group=scaling.GROUP)

ORDERS = [16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048]


@pytest.fixture(scope="module", params=ORDERS)
def matrices(request, smoke):
    order = request.param
    if smoke and order > 256:
        pytest.skip("--smoke leaves out the large orders")
    roots = np.random.default_rng(0).normal(size=(max(2**17 // order**2, 1), order, order))
    return roots @ roots.swapaxes(-1, -2) / order + np.eye(order)


@pytest.fixture
def measure(benchmark, record, matrices):
    count, order, _ = matrices.shape

    def run(name, job):
        rounds = int(np.clip(1e10 / (count * order**3), 4, 100))
        result = benchmark.pedantic(job, rounds=rounds, warmup_rounds=1)
        record(f"{name}, order {order}", adjust=lambda seconds: seconds / count, order=order)
        return result

    return run


def test_pyoi(measure, matrices):
    factors = measure("pyoi", lambda: Cholesky(matrices))
    np.testing.assert_allclose(factors.solve(matrices.sum(axis=-1)), 1)


def test_dpotrf(measure, matrices):
    views = [matrix.T for matrix in matrices]
    lower = np.tril(measure("dpotrf", lambda: [dpotrf(view, 1, 0) for view in views])[0][0])
    np.testing.assert_allclose(lower @ lower.sum(axis=0), matrices[0].sum(axis=0), atol=1e-9)


def test_dgemm(measure, matrices):
    views, out = [matrix.T for matrix in matrices], np.zeros_like(matrices[0].T)
    measure("dgemm", lambda: [dgemm(1, view, view, 0, out, 0, 0, 1) for view in views])
    np.testing.assert_allclose(out[0], matrices[-1, 0] @ matrices[-1], atol=1e-9)
