"""The replacement beside gridpp, on the same calls. test_scalar.py has the other peers."""

import timeit

import cases
import numpy as np
import pytest
from peers import by_gridpp

import pyoi.compat.gridpp as standin


@pytest.fixture(params=["small", "global", "regional"])
def job(request, benchmark, smoke, pytestconfig):
    """A case, and the thinning that leaves gridpp a similar number of points in each."""
    name, step = request.param, pytestconfig.getoption("peer_step")
    case = cases.make(name, shrunk=smoke)
    benchmark.group = f"replacement, {name}: nearest {case.neighbours}, with set-up"
    return case, {"regional": step, "global": max(step // 3, 1), "small": 1}[name]


def test_pyoi(benchmark, record, job):
    case, step = job
    found = benchmark.pedantic(by_gridpp, (standin, case, 1), rounds=7)
    record("pyoi")
    thinned = by_gridpp(standin, case, 2 * step)  # other tiles, the same answer
    assert np.abs(found[:: 2 * step, :: 2 * step] - thinned).max() < 1e-5


def test_gridpp(benchmark, record, job):
    gridpp = pytest.importorskip("gridpp", reason="gridpp is not installed")
    gridpp.set_omp_threads(1)
    case, step = job
    found = benchmark.pedantic(by_gridpp, (gridpp, case, step), rounds=3 if step > 2 else 1)
    alike = np.mean(np.abs(found - by_gridpp(standin, case, step)) < 1e-4)
    note = f"{alike:.2%} of points within 1e-4 of the replacement"

    # Indexing the data costs the same on any grid, so it is timed on one point and not scaled.
    points = case.grid_lat.size * case.grid_lon.size
    fixed = min(timeit.repeat(lambda: by_gridpp(gridpp, case, points), number=1, repeat=3))
    if step > 1:
        note += f"; scaled from a thinned grid of {found.size:,} points"
    record("gridpp", note, lambda seconds: fixed + (seconds - fixed) * points / found.size)
    assert alike > 0.999  # the rest are ties for the last neighbour
