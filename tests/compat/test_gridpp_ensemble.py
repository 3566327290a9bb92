"""The ensemble scheme, against a plain filter for each target and against gridpp."""

from dataclasses import dataclass, replace

import gridpp_cases as cases
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyoi.compat.gridpp as ours
from pyoi import AnalysisWarning, InputError

BARNES = cases.Model(("Barnes",) * 3, (cases.H, 0, 0))


@dataclass
class Ensemble:
    problem: cases.Problem
    background: np.ndarray
    at_stations: np.ndarray
    errors: np.ndarray

    def run(self, gridpp, most, extrapolate=True, structure=None):
        grid, points = self.problem.places(gridpp)
        data = self.problem.obs, self.errors, self.at_stations
        structure = structure or gridpp.BarnesStructure(cases.H)
        return gridpp.optimal_interpolation_ensi(
            grid, self.background, points, *data, structure, most, extrapolate
        )

    def plain(self, most, extrapolate=True, model=BARNES):
        """The analysis, and where no near tie makes it doubtful."""
        problem, members = self.problem, self.background.shape[-1]
        rho = model.correlations(problem, problem.targets)
        rho[cases.distances(problem.targets, problem.stations, problem.type) <= model.excluded] = 0
        analysis = self.background.astype(float).reshape(-1, members)
        sure = np.ones(len(analysis), bool)
        for i, x in enumerate(analysis):
            ranked = np.argsort(-rho[i], kind="stable")[: np.count_nonzero(np.float32(rho[i]))]
            used = ranked[: most or None]
            if not len(used):
                continue
            departures = problem.obs[used, None].astype(float) - self.at_stations[used]
            change = increments(x - x.mean(), departures, rho[i, used] ** 0.5 / self.errors[used])
            bounds = departures.min(axis=0, initial=0), departures.max(axis=0, initial=0)
            x += change if extrapolate else np.clip(change, *bounds)
            if len(used) < len(ranked):
                sure[i] = rho[i, ranked[most]] < rho[i, used[-1]] * (1 - cases.NEAR_TIE)
        return analysis.reshape(self.background.shape), sure.reshape(self.background.shape[:-1])


def increments(x, departures, scale):
    """Never forms Y'Y, so it is right however accurate the observations are."""
    mean, scale = departures.mean(axis=1), scale / np.sqrt(len(x) - 1)
    u, s, vt = np.linalg.svd(scale[:, None] * (mean[:, None] - departures), full_matrices=False)
    shift = (vt @ x) @ (s / (1 + s**2) * (u.T @ (scale * mean)))
    return shift + vt.T @ ((1 / np.sqrt(1 + s**2) - 1) * (vt @ x))


def make(seed, members, shape=(7, 9), error=1.0, **options):
    problem, rng = cases.make(seed, shape, **options), np.random.default_rng(seed)
    count = len(problem.obs)
    fields = (rng.normal(size=(*size, members)).astype(np.float32) for size in (shape, (count,)))
    return Ensemble(problem, *fields, np.float32(error * rng.uniform(0.3, 1, count)))


def check(found, expected, sure, tolerance=2e-6):
    assert found.dtype == np.float32
    assert sure.mean() > 0.9
    assert_allclose(found[sure], expected[sure], rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize("extrapolate", [True, False])
@pytest.mark.parametrize(("members", "most"), [(2, 5), (3, 1), (11, 0), (12, 4), (20, 50), (37, 9)])
def test_it_matches_a_plain_filter(simd, members, most, extrapolate):
    case = make(members, members)
    check(case.run(ours, most, extrapolate), *case.plain(most, extrapolate))


@pytest.mark.parametrize("most", [4, 30])
@pytest.mark.parametrize("error", [1e3, 0.1, 1e-2, 1e-3, 3e-4, 1e-4, 1e-5])
def test_it_stays_right_for_accurate_observations(simd, error, most):
    case = make(1, 10, error=error)
    check(case.run(ours, most), *case.plain(most))


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_of_mixed_accuracy(seed):
    rng = np.random.default_rng(seed)
    members, targets, count, most = rng.integers([2, 1, 1, 0], [30, 90, 120, 25])
    case = make(seed, members, (targets,), count=count, plane=bool(seed % 2))
    case.errors = np.float32(10 ** rng.uniform(-rng.uniform(0, 5), 2, count))
    check(case.run(ours, most), *case.plain(most), 1e-5)


def test_any_structure_localises():
    case = make(2, 6)
    model = cases.Model(("Soar",) * 3, (cases.H, cases.V, cases.W), excluded=2e4)
    structure = ours.CrossValidation(ours.SoarStructure(*model.scales), model.excluded)
    check(case.run(ours, 10, structure=structure), *case.plain(10, model=model))


@pytest.mark.parametrize(("shape", "most"), [((7, 9), 50), ((40,), 0), ((40,), 3)])
@pytest.mark.parametrize("gap", [None, 0, 19])
def test_it_matches_gridpp(shape, most, gap):
    gridpp = pytest.importorskip("gridpp")
    case = make(3, 20, shape)
    sure = case.plain(most)[1]
    if gap is not None:
        case.background.reshape(-1, 20)[5, gap] = case.problem.obs[::9] = np.nan
    check(case.run(ours, most), case.run(gridpp, most), sure, 1e-4)


def test_the_limit_matches_gridpp_for_one_observation():
    gridpp = pytest.importorskip("gridpp")
    case = make(4, 8, error=0.3)
    check(case.run(ours, 1, False), case.run(gridpp, 1, False), case.plain(1)[1], 1e-4)


def test_threads_change_nothing():
    case = make(5, 5, (50, 70))
    case.errors[::40] = 1e-5
    try:
        found = [ours.set_omp_threads(n) or case.run(ours, 10) for n in (1, 3)]
    finally:
        ours.initialize_omp()
    assert_array_equal(*found)


def test_targets_out_of_reach_and_the_input_are_untouched(simd):
    case = make(6, 5, span=4)
    before, found = case.background.copy(), case.run(ours, 10)
    alone = ~BARNES.correlations(case.problem, case.problem.targets).any(axis=1).reshape(7, 9)
    assert 0 < alone.mean() < 1
    assert_array_equal(found[alone], before[alone])
    assert_array_equal(case.background, before)


def test_a_member_with_a_gap_is_left_unchanged():
    case = make(7, 6)
    others = replace(case, background=case.background[..., 1:], at_stations=case.at_stations[:, 1:])
    case.background[2, 3, 0] = case.at_stations[:, 0] = np.nan
    found = case.run(ours, 10)
    assert_array_equal(found[..., 0], case.background[..., 0])
    assert_array_equal(found[..., 1:], others.run(ours, 10))


def test_an_observation_with_a_gap_is_left_out():
    case, expected = make(8, 6), make(8, 6)
    case.errors[:20] = case.at_stations[20:40, 3] = expected.problem.obs[:40] = np.nan
    assert_array_equal(case.run(ours, 10), expected.run(ours, 10))
    case.problem.obs[:] = np.nan
    assert_array_equal(case.run(ours, 10), case.background)


def at_one_place(members, obs, errors):
    target, points = ours.Points([0], [0]), ours.Points([0] * len(obs), [0] * len(obs))
    return ours.optimal_interpolation_ensi(
        target, [members], points, obs, errors, [members] * len(obs), ours.BarnesStructure(1e4), 0
    )[0]


@pytest.mark.parametrize(
    ("members", "obs", "errors", "expected"),
    [
        ([1, 2, 4], [7], [0], [7, 7, 7]),
        ([1, 2, 4], [7, 8], [0, 1e-30], [7.5, 7.5, 7.5]),
        ([1, 2, 4], [7], [np.inf], [1, 2, 4]),
        ([2, 2, 2], [7], [0], [2, 2, 2]),
    ],
)
def test_extreme_errors(simd, members, obs, errors, expected):
    assert_allclose(at_one_place(members, obs, errors), expected, atol=1e-3)


@pytest.mark.parametrize("members", [[1.0], [1, np.nan, np.nan]])
def test_too_few_members_are_returned_with_a_warning(members):
    with pytest.warns(AnalysisWarning, match="give at least 2"):
        assert_array_equal(at_one_place(members, [7], [1]), members)


@pytest.mark.parametrize(
    ("name", "part", "message"),
    [
        ("background", np.s_[..., 0], r"background has shape \(7, 9\); give \(7, 9, members\)"),
        ("at_stations", np.s_[1:], "background_at_points has shape"),
        ("at_stations", np.s_[:, 1:], "background has 4 members and background_at_points has 3"),
        ("errors", np.s_[1:], "obs_standard_deviations has shape"),
    ],
)
def test_wrong_shapes_are_named(name, part, message):
    case = make(9, 4)
    with pytest.raises(InputError, match=message):
        replace(case, **{name: getattr(case, name)[part]}).run(ours, 10)
