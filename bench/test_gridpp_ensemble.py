"""`optimal_interpolation_ensi` beside gridpp's, on a grid five times finer than the stations."""

import numpy as np
import pytest

import pyoi.compat.gridpp as standin

MEMBERS, NEAREST, FINER = 20, 50, 5


@pytest.fixture
def analyse(benchmark, smoke):
    """A function of the library. Members are smooth waves, and 1 degree holds 10 stations."""
    side = 40 if smoke else 120
    benchmark.group = f"ensemble scheme: {MEMBERS} members, nearest {NEAREST}, {side}×{side} points"
    rng, span = np.random.default_rng(0), 0.1 * side / FINER
    grid = np.meshgrid(*[np.linspace(0, span, side)] * 2, indexing="ij")
    stations = rng.uniform(0, span, (2, (side // FINER) ** 2))
    waves = rng.normal(0, 4, (2, 30, MEMBERS + 1))
    phases = rng.uniform(0, 2 * np.pi, waves.shape[1:])

    def fields(lat, lon):
        angles = lat[..., None, None] * waves[0] + lon[..., None, None] * waves[1] + phases
        return np.float32(np.sin(angles).sum(axis=-2) / 4)

    background, at_stations = fields(*grid)[..., 1:].copy(), fields(*stations)
    errors = np.full(len(at_stations), 0.3)
    data = at_stations[:, 0] + rng.normal(0, errors), errors, at_stations[:, 1:].copy()

    def by(gridpp):
        targets, points = gridpp.Grid(*grid), gridpp.Points(*stations)
        structure = gridpp.BarnesStructure(30e3)
        return gridpp.optimal_interpolation_ensi(
            targets, background, points, *data, structure, NEAREST
        )

    return by


def test_pyoi(benchmark, record, analyse):
    assert np.isfinite(benchmark.pedantic(analyse, (standin,), rounds=7)).all()
    record("pyoi")


def test_gridpp(benchmark, record, analyse):
    gridpp = pytest.importorskip("gridpp", reason="gridpp is not installed")
    gridpp.set_omp_threads(1)
    found = benchmark.pedantic(analyse, (gridpp,), rounds=1)
    alike = np.mean(np.abs(found - analyse(standin)).max(axis=-1) < 1e-3)
    record("gridpp", f"{alike:.2%} of points within 1e-3 of the replacement")
    assert alike > 0.999  # the rest are ties for the last neighbour
