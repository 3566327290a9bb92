"""10,000 simulated data onto a million points, from plain arrays to increments."""

import timeit

import cases
import numpy as np
import pytest
import scipy.linalg
from scipy.spatial.distance import cdist

import pyoi

pytestmark = pytest.mark.benchmark(group="regional: 10,000 data, 1000×1000 points, with set-up")

RADIUS_KM = 6371.0
GRIDPP_RADIUS_KM = 6378.137
SAMPLE = 2000


@pytest.fixture(scope="module")
def case():
    return cases.make("regional")


@pytest.fixture(scope="module")
def step(pytestconfig):
    return pytestconfig.getoption("peer_step")


def correlations(case, lat, lon):
    """With the data, by dense code that shares nothing with pyoi's."""
    places, data = cases.unit_vectors(lat, lon), cases.unit_vectors(case.lat, case.lon)
    squares = cdist(places, data, "sqeuclidean")
    squares *= -0.5 * (RADIUS_KM / case.length_km) ** 2
    np.maximum(squares, -50, out=squares)  # smaller tails breed slow subnormal numbers
    return np.exp(squares, out=squares)


@pytest.fixture(scope="module")
def misfit(case, step):
    """The RMS error of increments on the thinned grid, over the RMS of the exact ones."""
    matrix = correlations(case, case.lat, case.lon)
    matrix[np.diag_indices_from(matrix)] += cases.ERROR_RATIO
    factor = scipy.linalg.cho_factor(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    coefficients = scipy.linalg.cho_solve(factor, case.departures, check_finite=False)
    lat, lon = (axis.ravel() for axis in np.broadcast_arrays(*case.targets(step).values()))
    sample = np.random.default_rng(0).permutation(lat.size)[:SAMPLE]
    exact = correlations(case, lat[sample], lon[sample]) @ coefficients
    return lambda found: np.linalg.norm(found.ravel()[sample] - exact) / np.linalg.norm(exact)


def test_pyoi(benchmark, record, case, step, misfit):
    def run():
        return pyoi.Interpolator(case.sites, case.errors).increment(case.departures, case.targets())

    error = misfit(benchmark.pedantic(run, rounds=7)[::step, ::step])
    record("pyoi", f"{error:.2%} from exact")
    assert error < 0.02


def by_gridpp(gridpp, case, step):
    lat, lon = map(np.ascontiguousarray, np.broadcast_arrays(*case.targets(step).values()))
    metres = 1000 * case.length_km * GRIDPP_RADIUS_KM / RADIUS_KM  # the same angle on its sphere
    return gridpp.optimal_interpolation(
        gridpp.Grid(lat, lon),
        np.zeros(lat.shape),
        gridpp.Points(case.lat, case.lon),
        case.departures,
        np.full(len(case.lat), cases.ERROR_RATIO),
        np.zeros(len(case.lat)),
        gridpp.BarnesStructure(metres),
        case.neighbours,
    )


def test_gridpp(benchmark, record, case, step, misfit):
    gridpp = pytest.importorskip("gridpp", reason="gridpp is not installed")
    gridpp.set_omp_threads(1)
    found = benchmark.pedantic(by_gridpp, (gridpp, case, step), rounds=3 if step > 3 else 1)
    error, points = misfit(found), case.grid_lat.size * case.grid_lon.size

    # Indexing the data costs the same on any grid, so it is timed on one point and not scaled.
    fixed = min(timeit.repeat(lambda: by_gridpp(gridpp, case, points), number=1, repeat=3))
    note = f"{error:.2%} from exact; version {gridpp.version()}, nearest {case.neighbours}"
    if step > 1:
        note += f"; scaled from a thinned grid of {found.size:,} points (--peer-step {step})"
    record("gridpp", note, lambda seconds: fixed + (seconds - fixed) * points / found.size)
    assert error < 0.5, "gridpp was given a different problem"
