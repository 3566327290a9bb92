"""The replacement's analysis, against a plain version and against gridpp itself."""

import gridpp_cases as cases
import numpy as np
import pytest
from gridpp_cases import H, Model, V, W
from numpy.testing import assert_allclose, assert_array_equal

import pyoi
import pyoi.compat.gridpp as ours


@pytest.fixture(scope="module")
def gridpp():
    return pytest.importorskip("gridpp", reason="gridpp is not installed")


def family(name, *scales, reach=None):
    model = Model((name,) * 3, (*scales, 0, 0)[:3], reach)
    return lambda g, problem: (getattr(g, f"{name}Structure")(*scales), model)


def gridded(name, vertical=True, min_rho=(), reach=None):
    def build(g, problem):
        wave = np.sin(np.arange(problem.background.size) / 40).reshape(problem.background.shape)
        scales = H * (1 + 0.2 * wave), vertical * V * (1 - 0.2 * wave), vertical * (W + 0 * wave)
        structure = getattr(g, f"{name}Structure")(problem.places(g)[0], *scales, *min_rho)
        return structure, Model((name,) * 3, scales, reach)

    return build


def multiple(*names, scales=(H, V, W)):
    def build(g, problem):
        h, v, w = (getattr(g, f"{name}Structure") for name in names)
        parts = h(scales[0], 1, 1), v(1, scales[1], 1), w(1, 1, scales[2])
        return g.MultipleStructure(*parts), Model(names, scales)

    return build


def left_out(g, problem):
    model = Model(("Barnes",) * 3, (H, V, 0), excluded=15e3)
    return g.CrossValidation(g.BarnesStructure(H, V), 15e3), model


STRUCTURES = {
    "Barnes": family("Barnes", H),
    "Barnes, short": family("Barnes", H / 8),
    "Barnes, v and w": family("Barnes", H, V, W),
    "Barnes, hmax": family("Barnes", H, V, 0, 2.5 * H, reach=2.5),
    "Cressman": family("Cressman", 2 * H),
    "Soar": family("Soar", H / 3),
    "Soar, hmax": family("Soar", H / 2, 0, 0, 2.5 * H, reach=4.373963),
    "Toar": family("Toar", H / 3),
    "Toar, hmax": family("Toar", H / 3, 0, 0, 10 * H / 3, reach=8.947085),
    "Powerlaw": family("Powerlaw", H, V, W),
    "Powerlaw, hmax": family("Powerlaw", H / 4, 0, 0, 2 * H, reach=8),
    "gridded Barnes": gridded("Barnes"),
    "gridded Barnes, min_rho": gridded("Barnes", min_rho=[0.01], reach=3.034854),
    "gridded Soar": gridded("Soar", vertical=False),
    "gridded Toar": gridded("Toar", vertical=False),
    "gridded Powerlaw": gridded("Powerlaw"),
    "multiple": multiple("Soar", "Powerlaw", "Linear"),
    "multiple, rising": multiple("Barnes", "Barnes", "Linear", scales=(H, V, 1.1)),
    "cross-validation": left_out,
}
# gridpp takes these differences with their sign.
CORRECTED = {name: family(name, 2 * H, V, W) for name in ("Cressman", "Soar", "Toar")}
OPTIONS = {
    "coarse": ({}, 20, True),
    "fine, limited": ({"span": 0.15, "gaps": True}, 50, False),
    "plane, all": ({"shape": (9, 11), "count": 60, "plane": True, "span": 1.5}, 0, True),
    "few, limited": ({"shape": (13, 9), "gaps": True}, 3, False),
}


def assert_close(found, expected, sure, tolerance):
    assert sure.mean() > 0.5
    for a, b in zip(found, expected, strict=True):
        assert a.dtype == np.float32
        assert_allclose(a[sure], b[sure], rtol=tolerance, atol=tolerance)


@pytest.fixture(scope="module")
def solved():
    """A problem and its plain solution, made once for all the tests."""
    known = {}

    def solve(name, option):
        if (name, option) not in known:
            keywords, *arguments = OPTIONS[option]
            problem = cases.make(list((name + option).encode()), **keywords)
            model = (STRUCTURES.get(name) or CORRECTED[name[:-1]])(ours, problem)[1]
            known[name, option] = problem, arguments, *cases.analyse(problem, model, *arguments)
        return known[name, option]

    return solve


@pytest.mark.parametrize("name", [*STRUCTURES, *(name + "*" for name in CORRECTED)])
def test_matches_the_plain_version(simd, solved, name):
    for option in OPTIONS:
        problem, arguments, *expected, sure = solved(name, option)
        structure = (STRUCTURES.get(name) or CORRECTED[name[:-1]])(ours, problem)[0]
        assert_close(problem.run_full(ours, structure, *arguments), expected, sure, 2e-6)
        assert_close([problem.run(ours, structure, *arguments)], expected[:1], sure, 2e-6)


@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.parametrize("name", STRUCTURES)
def test_matches_gridpp(gridpp, solved, name, option):
    problem, arguments, *_, sure = solved(name, option)
    found, expected = (
        problem.run_full(g, STRUCTURES[name](g, problem)[0], *arguments) for g in (ours, gridpp)
    )
    assert_close(found, expected, sure, 1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_any_sizes(simd, seed):
    rng = np.random.default_rng(seed)
    size, count, most = (int(n ** rng.uniform(0.1, 1)) for n in (600, 500, 130))
    problem = cases.make(seed, (size,), count, span=10 ** rng.uniform(-2, 0.3))
    structure, model = family("Barnes", H * rng.uniform(0.3, 3), V * (seed % 2))(ours, problem)
    *expected, sure = cases.analyse(problem, model, most)
    assert_close(problem.run_full(ours, structure, most), expected, sure, 2e-6)


@pytest.mark.parametrize("name", ["gridded Barnes", "multiple"])
def test_a_target_alone_is_as_among_others(name):
    problem = cases.make(5)
    structure = STRUCTURES[name](ours, problem)[0]
    expected = problem.run(ours, structure, 20)[7, 8]
    problem.targets, problem.background = problem.targets[:, 7, 8:9], problem.background[7, 8:9]
    assert_allclose(problem.run(ours, structure, 20), expected, rtol=1e-6)


def test_whole_globe_matches_gridpp(gridpp):
    problem, rng = cases.make(1, (19, 36), 400), np.random.default_rng(1)
    problem.targets[:2] = np.mgrid[-90:91:10, 0:360:10]
    problem.stations[:2] = (
        np.degrees(np.arcsin(rng.uniform(-1, 1, 400))),
        rng.uniform(-180, 180, 400),
    )
    found, expected = (problem.run(g, g.BarnesStructure(1.5e6), 20) for g in (ours, gridpp))
    assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("name", ["Barnes", "gridded Barnes"])
def test_threads_do_not_change_a_bit(name):
    problem = cases.make(2, (110, 120))
    structure, results = STRUCTURES[name](ours, problem)[0], []
    try:
        for count in (1, 2, 5):
            ours.set_omp_threads(count)
            assert ours.get_omp_threads() == count
            results.append(np.array(problem.run_full(ours, structure, 12)).tobytes())
    finally:
        ours.initialize_omp()
    assert len(set(results)) == 1


def test_many_chunks_match_gridpp(gridpp):
    problem = cases.make(3, (100, 130), 300)
    found, expected = (problem.run(g, g.BarnesStructure(H / 2), 8) for g in (ours, gridpp))
    assert np.count_nonzero(np.abs(found - expected) > 1e-4) <= 1  # a near tie


def on_a_line(obs, ratios, at=(0, 0, 1000), most=0, targets=(0, 500)):
    grid, points = (ours.Points(np.zeros(len(x)), x, type=ours.Cartesian) for x in (targets, at))
    zeros, structure = np.zeros(len(at)), ours.BarnesStructure(1000)
    return ours.optimal_interpolation(
        grid, np.zeros(len(targets)), points, obs, ratios, zeros, structure, most
    )


def test_of_tied_observations_the_first_are_used(simd):
    found = on_a_line(np.arange(40.0), np.ones(40), at=[500, -500] * 20, most=3, targets=[0] * 70)
    assert_allclose(found, on_a_line([0, 1, 2], [1, 1, 1], at=[500, -500, 500])[0], rtol=1e-6)


def test_repeated_perfect_observations_are_averaged(simd):
    with pytest.warns(pyoi.AnalysisWarning, match="2 targets had a singular matrix"):
        found = on_a_line([1, 3, 5], [0, 0, 0])
    assert_allclose(found, on_a_line([2, 5], [0, 0], at=[0, 1000]), atol=1e-5)


def test_a_zero_pivot_of_a_regular_matrix_is_passed(simd):
    matrix = np.exp(-0.5 * np.subtract.outer([0, 0.5, 1], [0, 0.5, 1]) ** 2)
    expected = matrix[:2] @ np.linalg.solve(matrix + np.diag([-1, 0.5, 0.5]), [1, 3, 5])
    assert_allclose(on_a_line([1, 3, 5], [-1, 0.5, 0.5], at=[0, 500, 1000]), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("obs", "ratios"),
    [
        (np.ma.masked_equal([1, -999, 5], -999), [1, 1, 1]),
        ([1, np.inf, 5], [1, 1, 1]),
        ([1, 3, 5], [1, np.nan, 1]),
        ([1, 3, 5], [1, np.inf, 1]),
    ],
)
def test_an_observation_without_information_has_no_effect(obs, ratios):
    assert_allclose(on_a_line(obs, ratios), on_a_line([1, 5], [1, 1], at=[0, 1000]), rtol=1e-6)


def test_nothing_to_do():
    assert_array_equal(on_a_line([], [], at=[]), [0, 0])
    assert_array_equal(on_a_line([np.nan] * 3, [1, 1, 1]), [0, 0])
    assert on_a_line([1, 2, 3], [1, 1, 1], targets=[]).shape == (0,)


def test_inputs_are_kept_and_may_have_any_layout():
    problem = cases.make(4)
    before = problem.background.copy()
    expected = problem.run(ours, ours.BarnesStructure(H), 10)
    assert_array_equal(problem.background, before)
    problem.background = np.asfortranarray(before, float)
    problem.targets = np.asfortranarray(problem.targets)
    assert_array_equal(problem.run(ours, ours.BarnesStructure(H), np.int64(10)), expected)


@pytest.mark.parametrize(
    ("change", "most", "message"),
    [
        (
            {"background": np.zeros((23, 19))},
            5,
            r"background has shape \(23, 19\); give \(19, 23\)",
        ),
        ({"obs": [1.0]}, 5, "observations has shape"),
        ({"ratios": 0.1}, 5, "pratios has shape"),
        ({"at_stations": ["a"] * 150}, 5, "real numbers"),
        ({}, -1, "max_points is -1"),
        ({}, 2.5, "max_points is 2.5"),
    ],
)
def test_bad_input(change, most, message):
    problem = cases.make(0)
    vars(problem).update(change)
    with pytest.raises(pyoi.InputError, match=message):
        problem.run(ours, ours.BarnesStructure(H), most)
