"""pyoi's five-band solvers beside pentapy and scipy: bands in, solution out.

The systems are diagonally dominant, since pentapy does not pivot. Each solver gets the bands in its
own layout, made off the clock. The peers take a stack in a loop.
"""

import numpy as np
import pytest
from scipy.linalg import solve_banded

from pyoi.linalg import PentadiagonalLU, solve_pentadiagonal

LAPS = 8


@pytest.fixture(params=[(1, 10**6), (1000, 500)], ids=["long", "stack"])
def systems(request, benchmark):
    """Bands and right-hand sides, whose solutions are all ones."""
    count, n = request.param
    benchmark.group = f"Pentadiagonal, {count:,} of order {n:,}"
    rows = np.random.default_rng(0).uniform(-1, 1, (count, 5, n))
    rows[:, 2] += 6
    rows[:, 0, -2:] = rows[:, 1, -1:] = rows[:, 3, :1] = rows[:, 4, :2] = 0
    return rows, rows.sum(axis=1)


def by_columns(rows):
    return np.stack([np.roll(rows[:, band], 2 - band, axis=-1) for band in range(5)], axis=1)


def measure(benchmark, solve):
    np.testing.assert_allclose(benchmark.pedantic(solve, rounds=4, warmup_rounds=1), 1)


def test_pyoi(benchmark, record, systems):
    bands, b = by_columns(systems[0]), systems[1]
    measure(benchmark, lambda: solve_pentadiagonal(bands, b))
    record("pyoi")


def test_pyoi_keeping_factors(benchmark, record, systems):
    bands, b = by_columns(systems[0]), systems[1]
    measure(benchmark, lambda: PentadiagonalLU(bands).solve(b))
    record("pyoi, keeping the factors")


def test_pyoi_already_factored(benchmark, record, systems):
    factors = PentadiagonalLU(by_columns(systems[0]))
    measure(benchmark, lambda: factors.solve(systems[1]))
    record("pyoi, solve only")


def test_pentapy(benchmark, record, systems):
    pentapy = pytest.importorskip("pentapy")
    pairs = list(zip(*systems, strict=True))
    measure(benchmark, lambda: [pentapy.solve(rows, b, is_flat=True) for rows, b in pairs])
    record("pentapy")


def test_solve_banded(benchmark, record, systems):
    pairs = list(zip(by_columns(systems[0]), systems[1], strict=True))
    measure(benchmark, lambda: [solve_banded((2, 2), *pair, check_finite=False) for pair in pairs])
    record("solve_banded")
