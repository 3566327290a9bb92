"""What an Interpolator promises, with the sparse solver beside the dense one."""

import pickle
import warnings

import numpy as np
import pytest
from hard_cases import misfit, solved
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pyoi
from pyoi._core import sparse

COUNT = 900
SOAR = pyoi.ScalarErrors(pyoi.SOAR(150))


def small(name):
    exact = solved(name, COUNT, targets=200)
    return exact.case, exact.departures.copy()


def both(sites, errors):
    return [pyoi.Interpolator(sites, errors, method) for method in ("sparse", "exact")]


def assert_near_dense(sites, errors, departures, targets):
    oi, dense = both(sites, errors)
    assert misfit(oi.increment(departures, targets), dense.increment(departures, targets)) < 0.005
    assert misfit(oi.error(targets), dense.error(targets)) < 0.04


@pytest.mark.parametrize("name", ["soundings", "cities", "tracks", "correlated_swath"])
@pytest.mark.parametrize("roles", [False, True])
def test_the_check_is_the_dense_check(name, roles):
    case, departures = small(name)
    gross = np.arange(7, COUNT, 61)
    departures[gross] += 9 * np.sqrt(np.diag(case.errors.covariance(case.sites)))[gross]
    departures[3] = np.nan
    options = {}
    if roles:
        options["suspect"] = np.isin(np.arange(COUNT), [*gross[:5], 20, 21, 500])
        options["trusted"] = np.arange(COUNT) == gross[-1]
    found, exact = (case.interpolator(m).check(departures, **options) for m in ("sparse", "exact"))
    assert found.rejected[gross[:-1]].all()
    assert found.rejected[gross[-1]] != roles
    clear = ~(np.abs(exact.score - 4) < 0.3)
    assert_array_equal(found.rejected[clear], exact.rejected[clear])
    assert np.isnan(found.score[3])
    assert np.sqrt(np.nanmean((found.score - exact.score)[~exact.rejected] ** 2)) < 0.15
    assert np.mean(found.tested != exact.tested) < 0.01


def test_a_check_changes_no_later_increment():
    case, departures = small("cities")
    departures[::100] += 9
    oi = case.interpolator("sparse")
    before = oi.increment(departures, case.targets)
    assert oi.check(departures).rejected.any()
    assert_array_equal(oi.increment(departures, case.targets), before)


@pytest.mark.parametrize("factored", [10_000, 0], ids=["densely", "by_iteration"])
def test_weights(monkeypatch, factored):
    monkeypatch.setattr("pyoi.interpolation.solvers.sparse.MOST_FACTORED", factored)
    case, _ = small("cities")
    targets = {name: values[:6].reshape(2, 3) + 0.1 for name, values in case.sites.items()}
    found, exact = (oi.weights(targets) for oi in both(case.sites, case.errors))
    assert found.shape == (2, 3, COUNT)
    assert misfit(found, exact) < 0.01


@pytest.mark.parametrize("name", ["uniform", "soundings", "varying_length"])
def test_many_sets_with_gaps(name):
    case, departures = small(name)
    sets = departures * np.random.default_rng(0).normal(1, 0.3, (8, COUNT))
    sets[1] *= 1e-9
    sets[2] = 0
    sets[3:5, ::3] = sets[5, 40:] = sets[6] = np.nan
    found, exact = (
        oi.increment(sets.reshape(2, 4, -1), case.targets) for oi in both(case.sites, case.errors)
    )
    assert found.shape == (2, 4, 200)
    for one, other in zip(found.reshape(8, -1), exact.reshape(8, -1), strict=True):
        assert np.linalg.norm(one - other) <= 0.005 * np.linalg.norm(other)


def test_later_increments_reuse_the_factor(monkeypatch):
    case, departures = small("uniform")
    oi = case.interpolator("sparse")
    first = oi.increment(departures, case.targets)
    monkeypatch.delattr(sparse, "factor_blocks")
    assert_array_equal(oi.increment(-2 * departures, case.targets), -2 * first)


def everything(oi, departures, targets):
    return oi.increment(departures, targets), oi.error(targets), oi.check(departures).score


@pytest.mark.parametrize("name", ["drifting", "cities", "correlated_soundings"])
def test_neither_workers_nor_the_order_of_rows_matter(name):
    exact = solved(name, 1500, targets=200)
    case, departures = exact.case, exact.departures.copy()
    departures[::200] *= 9
    expected = everything(case.interpolator("sparse", workers=1), departures, case.targets)
    order = np.random.default_rng(0).permutation(len(departures))
    case = case._replace(sites={name: values[order] for name, values in case.sites.items()})
    found = everything(case.interpolator("sparse", workers=3), departures[order], case.targets)
    for one, other in zip(found, (*expected[:2], expected[2][order]), strict=True):
        assert_array_equal(one, other)


@pytest.mark.parametrize("used", [False, True])
def test_an_interpolator_can_be_pickled(used):
    case, departures = small("terrain")
    oi = case.interpolator("sparse")
    stored = pickle.dumps(oi)
    expected = everything(oi, departures, case.targets)
    copy = pickle.loads(pickle.dumps(oi) if used else stored)
    for one, other in zip(everything(copy, departures, case.targets), expected, strict=True):
        assert_array_equal(one, other)


def test_data_without_error_are_fitted():
    case, departures = small("rough")
    sites = case.sites | {"error": 0}
    oi = pyoi.Interpolator(sites, case.errors, "sparse")
    assert misfit(oi.increment(departures, sites), departures) < 0.005
    assert oi.error(sites).max() < 0.02


@pytest.mark.parametrize("correlation", [pyoi.SOAR(150), pyoi.Gaussian(300)], ids=str)
def test_repeated_data_without_error_warn_and_are_fitted(correlation):
    case, _ = small("uniform")
    sites = {name: case.sites[name][:400].repeat(2) for name in ("lat", "lon")} | {"error": 0}
    departures = np.sin(sites["lat"] / 4)
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(correlation), "sparse")
    with pytest.warns(pyoi.AnalysisWarning, match="ill-conditioned"):
        assert misfit(oi.increment(departures, sites), departures) < 0.01
    with warnings.catch_warnings(action="ignore", category=pyoi.AnalysisWarning):
        assert oi.error(sites).max() < 0.05
        assert not oi.check(departures).rejected.any()


@pytest.mark.parametrize("seed", range(4))
def test_tiny_errors_under_a_smooth_correlation(seed):
    rng = np.random.default_rng(seed)
    sites = {"lat": rng.uniform(45, 60, 3000), "lon": rng.uniform(0, 25, 3000), "error": 1e-3}
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(300)))
    departures = np.sin(sites["lat"] / 4)
    assert misfit(oi.increment(departures, sites), departures) < 0.005
    assert oi.convergence.converged


@pytest.mark.parametrize("size", [1e-100, 1e100])
def test_the_unit_does_not_matter(size):
    case, departures = small("cities")
    expected = everything(case.interpolator("sparse"), departures, case.targets)
    sites = case.sites | {"error": size * case.sites["error"]}
    oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(case.errors.correlation, size), "sparse")
    found = everything(oi, size * departures, case.targets)
    for one, other, unit in zip(found, expected, (size, size, 1), strict=True):
        assert_allclose(one / unit, other, atol=1e-4)


@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_departures_of_any_size(size):
    case, departures = small("soundings")
    oi = case.interpolator("sparse")
    found = oi.increment(size * departures, case.targets) / size
    assert misfit(found, oi.increment(departures, case.targets)) < 1e-4


@pytest.mark.parametrize("share", [0.5, 1])
@pytest.mark.parametrize("error", [1e4, 1e30, 1e200])
def test_useless_data_do_no_harm(share, error):
    case, departures = small("uniform")
    sites = case.sites | {"error": np.where(np.arange(COUNT) < share * COUNT, error, 0.3)}
    oi, dense = both(sites, SOAR)
    found, exact = (one.increment(departures, case.targets) for one in (oi, dense))
    assert np.linalg.norm(found - exact) < 0.005 * np.linalg.norm(exact) + 1e-12
    assert misfit(oi.error(case.targets), dense.error(case.targets)) < 0.04
    assert np.isfinite(oi.check(departures).score).all()


@pytest.mark.parametrize("lat", [(80, 90), (-90, -80), (-8, 8), (28, 44)], ids=str)
def test_winds_at_the_poles_the_date_line_and_a_corner_of_the_cube(lat):
    rng = np.random.default_rng(0)
    lon = (-180, 180) if 90 in np.abs(lat) else (170, 190) if lat[0] < 0 else (35, 55)

    def places(count):
        at = {"lat": rng.uniform(*lat, count), "lon": (rng.uniform(*lon, count) + 180) % 360 - 180}
        at["lat"][:6] = np.repeat(lat, 3)
        return at | {"variable": np.resize(["height", "u", "v"], count), "error": 1.0}

    errors = pyoi.HeightWindErrors(pyoi.SOAR(200), 3, 2)
    assert_near_dense(places(COUNT), errors, rng.normal(size=COUNT), places(150))


def test_no_targets_and_no_departures():
    case, departures = small("uniform")
    oi, nowhere = case.interpolator("sparse"), {"lat": [], "lon": []}
    assert oi.increment(departures, nowhere).shape == oi.error(nowhere).shape == (0,)
    assert not oi.check(np.full(COUNT, np.nan)).tested.any()
    assert not oi.check(departures, suspect=True).rejected.any()
    assert np.isnan(oi.increment(departures, {"lat": [np.nan], "lon": 0})).all()


@settings(max_examples=25)
@given(
    count=st.sampled_from([1, 2, 31, 33, 256, 257, 600]),
    family=st.sampled_from([pyoi.Gaussian, pyoi.SOAR, pyoi.TOAR]),
    length=st.sampled_from([3.0, 80.0, 900.0]),
    extent=st.sampled_from([(0, 0), (0, 10), (1e-4, 1e-4), (10, 10), (89, 180)]),
    error=st.sampled_from([0.1, 0.5, 3.0]),
    levels=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_any_network(count, family, length, extent, error, levels, seed):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(-1, 1, (2, count)) * np.array(extent)[:, None]
    sites = {"lat": lat, "lon": lon, "error": error}
    if levels:
        sites["pressure"] = rng.uniform(200, 1000, count)
    targets = sites | {"lon": lon + length / 200}
    errors = pyoi.ScalarErrors(family(length), vertical=0.3 if levels else None)
    lower = np.linalg.cholesky(errors.covariance(sites) + error**2 * np.eye(count))
    assert_near_dense(sites, errors, lower @ rng.normal(size=count), targets)
