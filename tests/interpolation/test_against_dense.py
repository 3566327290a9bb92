import numpy as np
import pytest
import reference
from numpy.testing import assert_allclose, assert_array_equal
from reference import flat, network, rows_of

from pyoi import (
    SOAR,
    AnalysisWarning,
    Gaussian,
    HeightWindErrors,
    Interpolator,
    ScalarErrors,
    Volumes,
)
from pyoi.interpolation.targets import evaluation

ALL = ["height", "thickness", "u", "v"]
SIZES = {"height_std": {1000: 2, 250: 4}, "wind_std": {1000: 1, 300: 2}}
TROPICAL = SIZES | {"unbalanced_vertical": lambda p, q: np.minimum(p / q, q / p)}
LENGTHS = {1000: 300, 250: 500}
CASES = {
    "scalar": (
        ScalarErrors(Gaussian(300), 2),
        reference.Model(reference.gaussian, 300, 2, coupling=0),
        None,
    ),
    "levels": (
        ScalarErrors(SOAR(LENGTHS), SIZES["height_std"]),
        reference.Model(reference.soar, LENGTHS, **SIZES, coupling=0),
        ["temperature"],
    ),
    "winds": (
        HeightWindErrors(SOAR(300), **TROPICAL),
        reference.Model(reference.soar, 300, **TROPICAL),
        ALL,
    ),
    "lengths": (
        HeightWindErrors(Gaussian(LENGTHS), **SIZES),
        reference.Model(reference.gaussian, LENGTHS, **SIZES),
        ALL,
    ),
}
cases = pytest.mark.parametrize("case", CASES)
# So few data lie so close together that every volume over them holds them all.
whole = pytest.mark.parametrize("method", ["exact", "volumes", "lorenc"])
NEAR = {"lat": (22, 26), "lon": (178, 182)}


def draw(dense, sites, seed=0):
    factor = np.linalg.cholesky(reference.matrix(dense, sites))
    return factor @ np.random.default_rng(seed).normal(size=len(factor))


@cases
@whole
@pytest.mark.parametrize("n", [1, 8, 75])
def test_increment_error_and_weights(simd, case, method, n):
    errors, dense, variables = CASES[case]
    sites = network(n, 1, variables=variables, **NEAR)
    targets = network(53, 2, variables=variables, levels=(1000, 700, 250), **NEAR)
    departures = draw(dense, sites)
    weights, error = reference.analyse(dense, sites, targets)
    oi = Interpolator(sites, errors, method)
    assert_allclose(oi.weights(targets), weights, atol=1e-10)
    assert_allclose(oi.error(targets), error, atol=1e-10)
    assert_allclose(oi.increment(departures, targets), weights @ departures, atol=1e-10)


@cases
@whole
@pytest.mark.parametrize("roles", [False, True])
def test_the_check_equals_deleting_rows(simd, case, method, roles):
    errors, dense, variables = CASES[case]
    sites, rng = network(43, 3, variables=variables, **NEAR), np.random.default_rng(4)
    departures = draw(dense, sites) + 14 * (np.arange(43) % 5 == 0) * rng.normal(size=43)
    options = {"tolerance": 3, "allowance": 0.05}
    if roles:
        options |= {"suspect": np.arange(43) % 3 == 0, "trusted": np.arange(43) % 20 == 0}
    rejected, score = reference.check(dense, sites, departures, **options)
    found = Interpolator(sites, errors, method).check(departures, **options)
    assert rejected.sum() >= 3
    assert_array_equal(found.rejected, rejected)
    assert_allclose(found.score[~rejected], score[~rejected], atol=1e-9)
    assert (found.score[rejected] > 3).all()
    if method == "exact":
        assert_allclose(found.score, score, atol=1e-9)


@cases
@whole
def test_leaving_out_groups_equals_deleting_rows(simd, case, method):
    errors, dense, variables = CASES[case]
    sites = network(70, 5, variables=variables, **NEAR)
    targets = network(60, 6, variables=variables, **NEAR)
    rng, departures = np.random.default_rng(7), draw(dense, sites)
    groups = rng.choice(4, 70, p=[0.5, 0.3, 0.15, 0.05])
    own, gone = rng.integers(5, size=60), np.arange(70) % 9 == 0  # the last group has no data
    oi = Interpolator(sites, errors, method)
    system = oi.system.without(gone)
    increment, error = evaluation.leave_one_out(
        system, departures, groups, oi.read_targets(targets), own
    )
    for group in range(5):
        kept, here = (groups != group) & ~gone, own == group
        weights, expected = reference.analyse(dense, rows_of(sites, kept), rows_of(targets, here))
        assert_allclose(increment[here], weights @ departures[kept], atol=1e-9)
        assert_allclose(error[here], expected, atol=1e-9)


@cases
@pytest.mark.parametrize("method", ["exact", Volumes(40), Volumes(40, 6)], ids=str)
def test_columns_points_and_weights_agree(simd, case, method):
    errors, _, variables = CASES[case]
    sites = network(300, 8, (15, 40), (-10, 15), variables)
    departures = np.random.default_rng(9).normal(size=300)
    grid = {"lat": np.linspace(45, 10, 9)[:, None], "lon": np.linspace(-15, 20, 11)}
    if variables:
        names = [name for name in variables[::-1] if name != "thickness"]
        grid["variable"] = np.reshape(names, (-1, 1, 1, 1))
        grid["pressure"] = np.reshape([500, 1050, 100, 700, 500], (-1, 1, 1))
    oi = Interpolator(sites, errors, method)
    columns = oi.increment(departures, grid)
    assert columns.std() > 0.05
    assert_allclose(columns.ravel(), oi.increment(departures, flat(grid)), atol=1e-11)
    assert_allclose(columns, oi.weights(grid) @ departures, atol=1e-11)
    assert_allclose(oi.error(grid).ravel(), oi.error(flat(grid)), atol=1e-11)


@pytest.mark.parametrize("axes", [(0, 1, 2, 3), (3, 2, 1, 0), (2, 0, 3, 1), (1, 3, 0, 2)])
@pytest.mark.parametrize("names", [["v"], ["u", "height"], ALL])
def test_targets_axes_may_come_in_any_order(axes, names):
    errors, dense, _ = CASES["winds"]
    sites = network(40, variables=ALL, **NEAR)
    columns = {"variable": names, "pressure": [700, 300], "lat": [21, 23, 25], "lon": [179, -178]}
    grid = {
        name: np.transpose(values, axes)
        for name, values in zip(columns, np.ix_(*columns.values()), strict=True)
    } | {"pressure_bottom": 1000}
    departures = draw(dense, sites)
    found = Interpolator(sites, errors).increment(departures, grid)
    assert found.shape == np.broadcast(*grid.values()).shape
    weights, _ = reference.analyse(dense, sites, grid)
    assert_allclose(found.ravel(), weights @ departures, atol=1e-10)


def test_a_large_exact_problem_goes_by_blocks(simd, monkeypatch):
    monkeypatch.setattr("pyoi.interpolation.solvers.dense.LARGE", 100)
    errors, dense, _ = CASES["winds"]
    sites, targets = network(410, variables=ALL), network(9, 1, variables=ALL)
    departures, kept = draw(dense, sites), np.arange(410) % 50 > 0
    weights, _ = reference.analyse(dense, rows_of(sites, kept), targets)
    found = Interpolator(sites, errors).increment(np.where(kept, departures, np.nan), targets)
    assert_allclose(found, weights @ departures[kept], atol=1e-10)
    with pytest.warns(AnalysisWarning, match="ill-conditioned"):
        Interpolator(sites | {"error": 0}, errors).error(targets)


def test_orography_on_a_grid(simd):
    rng = np.random.default_rng(0)
    errors = ScalarErrors(SOAR(lambda lat, lon, p: 8 * lat), elevation_scale_m=400)
    sites = network(50) | {"elevation": rng.uniform(0, 900, 50)}
    grid = {"lat": np.arange(30, 60)[:, None], "lon": np.arange(-20, 20)}
    grid["elevation"], departures = rng.uniform(0, 900, (30, 40)), rng.normal(size=50)
    m = errors.covariance(sites) + np.diag(sites["error"] ** 2)
    for corner in (0, np.nan):
        grid["elevation"][0, 0] = corner
        expected = errors.covariance(grid, sites) @ np.linalg.solve(m, departures)
        assert_allclose(
            Interpolator(sites, errors).increment(departures, grid), expected, atol=1e-11
        )


@pytest.mark.parametrize(("method", "tolerance"), [("exact", 1e-9), (Volumes(2200), 0.02)], ids=str)
def test_more_levels_than_the_table_holds(method, tolerance):
    errors, dense, _ = CASES["winds"]
    sites = network(2100, variables=["height", "u", "v"], **NEAR)
    sites["pressure"] = np.geomspace(200, 1000, 2100)
    targets = network(20, 1, variables=ALL, **NEAR)
    h = dense.covariance(targets, sites)
    departures = h[0] + h[1]
    m = errors.covariance(sites) + np.diag(sites["error"] ** 2)
    oi = Interpolator(sites, errors, method)
    assert oi.system.encoding.rounded == (method != "exact")
    expected = h @ np.linalg.solve(m, departures)
    assert_allclose(oi.increment(departures, targets), expected, atol=tolerance)


@whole
def test_each_member_of_an_ensemble_has_its_own_gaps(method):
    errors, dense, _ = CASES["scalar"]
    sites, targets = network(30, **NEAR), network(7, 1, **NEAR)
    members = np.random.default_rng(0).normal(size=(2, 2, 30))
    members[0, 1, ::2] = members[1, 0, 5:9] = np.nan
    found = Interpolator(sites, errors, method).increment(members, targets)
    for i in np.ndindex(2, 2):
        kept = ~np.isnan(members[i])
        weights, _ = reference.analyse(dense, rows_of(sites, kept), targets)
        assert_allclose(found[i], weights @ members[i][kept], atol=1e-11)
