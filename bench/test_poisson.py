"""`pyoi.sphere.PoissonSolver` beside FISHPACK's genbun, and beside its own transforms alone.

Both solve the same equations: (∇² - 150 sin² lat) φ = f on rows without poles. genbun gets its
coefficients and its scaled forcing, in Fortran order, off the clock; it has nothing to set up.
"""

import numpy as np
import pytest
from scipy import fft

from pyoi.sphere import PoissonSolver


def coefficient(lat):
    return -150 * np.sin(np.radians(lat)) ** 2


LAPS = 6


@pytest.fixture(params=[180, 720])
def problem(request, benchmark):
    """Latitudes, a solution and its forcing."""
    n = request.param
    benchmark.group = f"Poisson, {n}×{2 * n}"
    lat, phi = (np.arange(n) + 0.5) * 180 / n - 90, np.random.default_rng(0).normal(size=(n, 2 * n))
    return lat, phi, PoissonSolver(lat, 2 * n, coefficient).apply(phi)


def measure(benchmark, solve, expected):
    found = benchmark.pedantic(solve, rounds=5, warmup_rounds=1)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_pyoi(benchmark, record, problem):
    lat, phi, f = problem
    solver = PoissonSolver(lat, f.shape[1], coefficient)
    measure(benchmark, lambda: solver.solve(f), phi)
    record("pyoi")


def test_pyoi_with_set_up(benchmark, record, problem):
    lat, phi, f = problem
    measure(benchmark, lambda: PoissonSolver(lat, f.shape[1], coefficient).solve(f), phi)
    record("pyoi with set-up")


def test_transforms_alone(benchmark, record, problem):
    phi = problem[1]
    measure(benchmark, lambda: fft.irfft(fft.rfft(phi), phi.shape[1]), phi)
    record("rfft and irfft")


def test_genbun(benchmark, record, problem):
    genbun = pytest.importorskip("PyFishPack").genbun
    lat, phi, f = problem
    (m, n), middle, step = f.shape, np.radians(lat), np.pi / len(lat)
    scale = (step * np.cos(middle)) ** 2  # which makes the weights along a row 1, -2 and 1
    before, after = (np.cos(middle) * np.cos(middle + side * step / 2) for side in (-1, 1))
    before[0] = after[-1] = 0
    centre, forcing = (
        scale * coefficient(lat) - before - after,
        np.asfortranarray(scale[:, None] * f),
    )
    measure(benchmark, lambda: genbun(0, n, 1, m, before, centre, after, forcing)[0], phi)
    record("FISHPACK genbun")
