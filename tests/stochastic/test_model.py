import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import eval_legendre, k1, ndtr

from pyoi import InputError
from pyoi.sphere import PoissonSolver
from pyoi.stochastic import ErrorModel
from pyoi.stochastic.finite_differences import white_noise

MODEL = ErrorModel(150)
LAT, DELTA_LON = np.array([0, 30, 50, 70]), [5, 10, 20, 40]
# From dense matrices, with the series taken to degree 800.
VARIANCE = [1.3340e-2, 2.5595e-3, 9.3599e-4, 6.0941e-4]
CORRELATION = np.array(
    [
        [0.9473, 0.8506, 0.6339, 0.2991],
        [0.8688, 0.6850, 0.3938, 0.1256],
        [0.8212, 0.5902, 0.2694, 0.0480],
        [0.8999, 0.7442, 0.4640, 0.1582],
    ]
)
CHEAP = {
    "direct": {"resolution": 6},
    "series": {"truncation": 30},
    "monte-carlo": {"resolution": 10, "samples": 20},
}


def misses(method, **options):
    return MODEL.zonal_correlation(LAT[:, None], DELTA_LON, method, **options) - CORRELATION


@pytest.mark.parametrize(
    ("method", "correlation", "variance"),
    [("series", 6e-5, 5e-5), ("direct", 0.005, 0.01), ("monte-carlo", 0.03, 0.08)],
)
def test_reference_values(method, correlation, variance):
    assert np.abs(misses(method)).max() < correlation
    np.testing.assert_allclose(MODEL.variance(-LAT, method), VARIANCE, rtol=variance)


@pytest.mark.parametrize(("resolution", "error"), [(5, 0.034), (2, 0.017), (1, 0.007)])
def test_the_grid_converges(resolution, error):
    assert np.abs(misses("direct", resolution=resolution)).max() < error + 5e-4


@pytest.mark.parametrize(
    ("c0", "mean", "rms"),
    [
        (10, 0.849, 0.857),
        (50, 0.64, 0.685),
        (100, 0.536, 0.609),
        (150, 0.479, 0.568),
        (270, 0.405, 0.515),
    ],
)
def test_the_papers_table_3(c0, mean, rms):
    values = ErrorModel(c0).correlation_by_distance(range(0, 57, 4), None, "series", truncation=400)
    assert values.shape == (15, 21)
    assert [values.mean(), np.sqrt((values**2).mean())] == pytest.approx([mean, rms], abs=0.0075)


def test_away_from_the_tropics_it_is_whittles_correlation():
    km = np.array([100, 300, 600, 1200])
    x = np.sqrt(600) * np.sin(np.radians(55)) * km / 6371
    found = ErrorModel(600).correlation_by_distance(55, km)
    np.testing.assert_allclose(found, x * k1(x), atol=0.01)


def test_the_series_against_quadrature_at_the_pole():
    x, weights = np.polynomial.legendre.leggauss(60)
    n = np.arange(41)
    functions = np.sqrt(n + 0.5)[:, None] * eval_legendre(n[:, None], x)
    matrix = np.diag(n * (n + 1)) + 150 * (functions * weights * x**2) @ functions.T
    expected = np.sum(np.linalg.solve(matrix, np.sqrt(n + 0.5)) ** 2) / (2 * np.pi)
    assert MODEL.variance(90, "series", truncation=40) == pytest.approx(expected, rel=1e-10)


def test_the_direct_method_against_dense_matrices():
    lat, lon = np.linspace(-90, 90, 7), np.arange(0, 360, 30)
    solver = PoissonSolver(lat, 12, -150 * np.sin(np.radians(lat)) ** 2)
    units = np.eye(84).reshape(84, 7, 12) / np.sqrt(solver.areas)[:, None]
    units[:, [0, -1]] = units[:, [0, -1]].mean(axis=-1, keepdims=True)
    responses = solver.solve(units).reshape(84, 84)
    lat, lon = (a.ravel() for a in np.meshgrid(lat, lon, indexing="ij"))
    found = MODEL.covariance(lat[:, None], lon[:, None], lat, lon, resolution=30)
    np.testing.assert_allclose(found, responses.T @ responses, atol=1e-14)


def test_the_methods_agree_between_any_points():
    lat = np.array([90, 89.6, 88.1, 61.3, 57.7, 9.2, 0.4, -6.1, -33.3, -90])
    lon = np.array([0, 77.7, -160, 358.1, 4.4, 179, -178.2, 170, 160, 20])
    points = lat[:, None], lon[:, None], lat, lon
    series = MODEL.covariance(*points, "series")
    scale = np.sqrt(np.outer(series.diagonal(), series.diagonal()))
    misses = np.abs((MODEL.covariance(*points) - series) / scale)
    assert misses[2:-1].max() < 0.01
    assert misses.max() < 0.02  # the cap at a pole is the grid's crudest cell
    finer = MODEL.variance(90, resolution=0.375) / series[0, 0] - 1
    assert abs(finer) < misses[0, 0] / 3
    assert np.abs((MODEL.covariance(*points, "monte-carlo") - series) / scale).max() < 0.12


@pytest.mark.parametrize("c0", [0.5, 10, 1000])
def test_the_defaults_follow_c0(c0):
    arguments = np.array([[-90], [-44.4], [3.3], [89.7]]), [0.3, 1.1, 3.7, 12.9, 180]
    direct, series = (ErrorModel(c0).zonal_correlation(*arguments, m) for m in ("direct", "series"))
    np.testing.assert_allclose(direct, series, atol=0.01)


@pytest.mark.parametrize("method", ["direct", "series"])
@settings(max_examples=10)
@given(c0=st.floats(0.1, 1000), seed=st.integers(0, 1000))
def test_covariances_are_positive_definite(method, c0, seed):
    lat, lon = np.random.default_rng(seed).uniform([-90, -400], [90, 400], (25, 2)).T
    matrix = ErrorModel(c0).covariance(
        lat[:, None], lon[:, None], lat, lon, method, **CHEAP[method]
    )
    np.testing.assert_allclose(matrix, matrix.T, atol=1e-12 * matrix.max())
    assert np.linalg.eigvalsh(matrix)[0] > -1e-12 * matrix.max()


@pytest.mark.parametrize("method", CHEAP)
def test_shapes_gaps_and_symmetries(method):
    def at(lat, delta_lon):
        return MODEL.zonal_correlation(lat, delta_lon, method, **CHEAP[method])

    assert isinstance(at(10, 20), float)
    assert at([], 20).shape == (0,)
    np.testing.assert_allclose(at([[10], [-10]], [20, -20, 340, 380]), at(10, 20))
    np.testing.assert_allclose(
        at([90, -90, 33, np.nan, 5], [50, 7, 0, 1, np.nan]), [1, 1, 1] + [np.nan] * 2
    )


def test_many_pairs_are_taken_in_blocks(monkeypatch):
    lat = np.linspace(-80, 85, 12)
    whole = MODEL.covariance(lat[:, None], 0, lat, lat, resolution=6)
    monkeypatch.setattr("pyoi.stochastic.methods._BLOCK", 200)
    np.testing.assert_allclose(MODEL.covariance(lat[:, None], 0, lat, lat, resolution=6), whole)


def test_distances_end_half_way_round():
    values = MODEL.correlation_by_distance([85, 90], [0, 1700, 1800], resolution=5)
    assert np.isnan(values).tolist() == [[False, False, True], [False, True, True]]


@pytest.mark.parametrize("stratified", [False, True])
def test_monte_carlo_converges_to_the_direct_method(stratified):
    arguments = np.arange(0, 81, 10)[:, None], np.arange(10, 181, 10)
    exact = MODEL.zonal_correlation(*arguments, resolution=10)

    def error(samples, seed):
        options = {"samples": samples, "seed": seed, "stratified": stratified, "resolution": 10}
        return MODEL.zonal_correlation(*arguments, "monte-carlo", **options) - exact

    few, many = (np.sqrt(np.mean([error(n, s) ** 2 for s in range(10)])) for n in (200, 800))
    assert 0.014 < few < 0.028
    assert few / many == pytest.approx(2, rel=0.25)
    assert np.array_equal(error(5, 1), error(5, 1))
    assert not np.array_equal(error(5, 1), error(5, 2))


def test_stratified_noise_fills_every_class():
    noise = np.concatenate(list(white_noise((60, 90), 300, np.random.default_rng(0), True)))
    assert (np.arange(300) == np.sort(np.floor(300 * ndtr(noise)), axis=0).T).all()


def test_samples_have_the_models_covariance():
    lat, lon = np.array([90, 47.3, 41, 2.2]), np.array([-7.7, 3, 21.4])
    fields = MODEL.sample(lat, lon, 4000, seed=0, resolution=6).reshape(4000, -1)
    lat, lon = (a.ravel() for a in np.meshgrid(lat, lon, indexing="ij"))
    expected = MODEL.covariance(lat[:, None], lon[:, None], lat, lon, resolution=6)
    scale = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.abs((fields.T @ fields / 4000 - expected) / scale).max() < 0.07


def test_a_seed_gives_one_field_on_any_grid():
    wide = MODEL.sample([10, 20, 30], [0, 5, 350], seed=3)
    np.testing.assert_allclose(MODEL.sample([30, 10], [-10], seed=3), wide[[2, 0], 2:])


def test_depth_and_back():
    assert ErrorModel.from_depth(10_000).c0 == pytest.approx(8.80, abs=0.005)
    assert ErrorModel.from_depth(900, 0.1).equivalent_depth(0.1) == pytest.approx(900)
    assert pickle.loads(pickle.dumps(MODEL)) == MODEL


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ErrorModel(0), "c0 is 0"),
        (lambda: ErrorModel(np.nan), "c0 is nan"),
        (lambda: ErrorModel.from_depth(-1), "depth_m"),
        (lambda: MODEL.variance(120), "lat holds 120"),
        (lambda: MODEL.variance(0, "exact"), "method is 'exact'"),
        (lambda: MODEL.variance(0, samples=5), "no option samples"),
        (lambda: MODEL.variance(0, resolution=0), "resolution is 0"),
        (lambda: MODEL.variance(0, "series", truncation=2.5), "truncation is 2.5"),
        (lambda: MODEL.variance(0, "monte-carlo", seed="a"), "seed is 'a'"),
        (lambda: MODEL.zonal_correlation([1, 2], [1, 2, 3]), "do not broadcast"),
        (lambda: MODEL.zonal_correlation(0, np.inf), "infinity"),
        (lambda: MODEL.correlation_by_distance(0, [-1]), "km holds -1"),
        (lambda: MODEL.sample([[0]], [0]), "one axis"),
        (lambda: MODEL.sample([0], [0], 0), "size is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_arrays_need_no_tables():
    script = (
        "import sys, pyoi; model = pyoi.stochastic.ErrorModel(20); lon = range(0, 360, 10);"
        "pyoi.stochastic.fit(model.sample([40], lon, 9, seed=0, resolution=5), [40], lon);"
        "assert not {'pandas', 'xarray', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
