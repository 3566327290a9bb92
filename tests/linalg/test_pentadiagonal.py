import pickle

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.linalg import LinAlgError
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import solve_banded

from pyoi import InputError
from pyoi._core import structs, threads
from pyoi.linalg import PentadiagonalLU, solve_pentadiagonal

DECOUPLED, UNPIVOTED, PIVOTED = range(3)
KINDS = ["dominant", "decoupled", "random", "small diagonal", "decoupled random", "one bad pivot"]


def systems(kind, n, stack=(), seed=0):
    rng = np.random.default_rng(seed)
    bands = rng.uniform(-1, 1, (*stack, 5, n))
    if kind in ("dominant", "decoupled", "one bad pivot"):
        bands[..., 2, :] += rng.choice([-5, 5], (*stack, n))
    if kind == "small diagonal":
        bands[..., 2, :] *= 1e-9
    if kind == "one bad pivot":
        bands.reshape(-1, 5, n)[-1:, 2, 0] = 1e-11
    if "decoupled" in kind:
        bands[..., 1::2, :] = 0
    return bands


def sides(*shape):
    return np.random.default_rng(1).normal(size=shape)


def dense(bands):
    n = bands.shape[-1]
    return sum(np.eye(n, k=k) * bands[..., 2 - k, None, :] for k in range(-2, 3))


def by_scipy(bands, b):
    if bands.shape[-1] == 1:  # SciPy 1.11 divides by the wrong band
        return b / bands[..., 2, :]
    solve = np.vectorize(lambda a, b: solve_banded((2, 2), a, b), signature="(5,n),(n)->(n)")
    return solve(bands, b)


def forms(lu):
    return set(lu._factors.export()[0])


def assert_solves(bands, b, x):
    """The backward error is small, and so is the distance from scipy's answer, given the matrix."""
    a, top = dense(bands), lambda v: np.abs(v).max(axis=-1)
    residual = (a @ x[..., None])[..., 0] - b
    assert np.all(top(residual) <= 1e-14 * top(np.abs(a).sum(axis=-1)) * top(x))
    assert np.all(top(x - by_scipy(bands, b)) <= 1e-14 * np.linalg.cond(a) * top(x))


@pytest.mark.parametrize("kind", KINDS)
def test_every_order_matches_scipy(simd, kind):
    for n in range(1, 28):
        bands, b = systems(kind, n, (9,), seed=n), sides(9, n)
        assert_solves(bands, b, PentadiagonalLU(bands).solve(b))
        assert_solves(bands[-1], b, PentadiagonalLU(bands[-1]).solve(b))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=19),
    st.integers(1, 70),
    st.integers(1, 10),
    st.integers(0, 2**32),
)
def test_mixed_stacks_match_scipy(simd, kinds, n, count, seed):
    bands = np.array([systems(kind, n, seed=seed + i) for i, kind in enumerate(kinds)])
    b = sides(count, len(kinds), n)
    assert_solves(bands, b, PentadiagonalLU(bands).solve(b))


@pytest.mark.parametrize("kind", ["dominant", "decoupled", "random"])
def test_a_long_system_matches_scipy(simd, kind):
    bands, b = systems(kind, 100_003), sides(100_003)
    expected = solve_banded((2, 2), bands, b)
    assert_allclose(PentadiagonalLU(bands).solve(b), expected, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("stack", [(), (8,)])
def test_each_kind_takes_the_cheapest_form(simd, stack):
    smoother = np.broadcast_to(1e6 * np.array([1, -4, 6 + 1e-6, -4, 1])[:, None], (*stack, 5, 99))
    assert forms(PentadiagonalLU(smoother)) == {UNPIVOTED}
    assert forms(PentadiagonalLU(systems("dominant", 99, stack))) == {UNPIVOTED}
    assert forms(PentadiagonalLU(systems("decoupled", 99, stack))) == {DECOUPLED}
    assert forms(PentadiagonalLU(systems("small diagonal", 99, stack))) == {PIVOTED}


@pytest.mark.parametrize("band", [1, 3])
def test_a_single_coupling_is_noticed(simd, band):
    for column in range(11):
        bands, b = systems("decoupled", 11, (8,)), sides(8, 11)
        bands[7, band, column] = 1
        assert_solves(bands, b, PentadiagonalLU(bands).solve(b))


@pytest.mark.parametrize("pivot", [0, 1e-300, 1e-17, 1e-12, 1e-8, 1e-4])
def test_a_small_pivot_loses_no_digits(simd, pivot):
    bands = np.zeros((5, 2))
    bands[1:4] = [0, 1], [pivot, 1], [1, 0]
    assert_allclose(PentadiagonalLU(bands).solve([1 + pivot, 2]), 1, rtol=1e-15)


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("scale", [1e-280, 1e280])
def test_the_scale_does_not_matter(simd, kind, scale):
    bands, b = systems(kind, 21, (9,)), sides(9, 21)
    assert_solves(bands, b, PentadiagonalLU(bands * scale).solve(b * scale))


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("n", [1, 2, 3, 8, 17])
def test_corners_are_ignored_and_inputs_are_neither_changed_nor_kept(simd, kind, n):
    bands, b = systems(kind, n, (9,)), sides(9, n)
    expected = PentadiagonalLU(bands).solve(b)
    bands[:, 0, :2] = bands[:, 1, :1] = bands[:, 3, -1:] = bands[:, 4, -2:] = np.nan
    before = bands.copy()
    lu = PentadiagonalLU(bands)
    assert_array_equal(bands, before)
    bands[:] = 0
    assert_array_equal(lu.solve(b), expected)
    assert_array_equal(b, sides(9, n))


@pytest.mark.parametrize("n", [1, 2, 3, 4, 30])
def test_a_zero_matrix_is_singular(simd, n):
    with pytest.raises(LinAlgError, match=r"^system is singular$"):
        PentadiagonalLU(np.zeros((5, n)))


def test_rounding_does_not_hide_proportional_rows(simd):
    for first in range(1, 60):
        with pytest.raises(LinAlgError, match="singular"):
            PentadiagonalLU([[0, 0], [0, 7 * first], [first, 21], [3, 0], [0, 0]])


@pytest.mark.parametrize("kind", KINDS[:3])
def test_the_first_singular_system_is_named(simd, kind):
    for index in range(18):
        bands = systems(kind, 12, (3, 6))
        bands.reshape(-1, 5, 12)[index:, :, index % 12] = 0
        with pytest.raises(LinAlgError, match=rf"\({index // 6}, {index % 6}\) of .* singular"):
            PentadiagonalLU(bands)


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_an_entry_that_is_not_finite_is_refused(simd, kind, value):
    for i, j in np.argwhere(dense(np.ones((5, 6)))):
        for system in 3, 8:
            bands = systems(kind, 6, (9,))
            bands[system, 2 + i - j, j] = value
            with pytest.raises(LinAlgError, match=f"system {system} of the stack holds NaN"):
                PentadiagonalLU(bands)


def test_overflow_is_refused(simd):
    with pytest.raises(LinAlgError, match="overflows"):
        PentadiagonalLU(np.full((5, 1), 1e308))


@pytest.mark.parametrize("stack", [(), (9,)])
def test_nan_stays_in_its_own_solution(simd, stack):
    b = sides(9, 20)
    b[2, 5] = np.nan
    x = PentadiagonalLU(systems("dominant", 20, stack)).solve(b)
    assert_array_equal(np.isnan(x).any(axis=1), np.arange(9) == 2)


@pytest.mark.parametrize(
    ("stack", "leading"),
    [((), (2, 5)), ((9,), ()), ((9,), (3, 9)), ((9, 1), (9, 10)), ((2, 1, 5), (3, 1)), ((1,), ())],
)
def test_right_hand_sides_broadcast(simd, stack, leading):
    bands, b = systems("random", 13, stack), sides(*leading, 13)
    x = PentadiagonalLU(bands).solve(b)
    assert x.shape == (*np.broadcast_shapes(stack, leading), 13)
    assert_solves(bands, b, x)


def test_empty_stacks():
    lu = pickle.loads(pickle.dumps(PentadiagonalLU(np.ones((0, 5, 4)))))
    assert lu.solve(np.ones(4)).shape == (0, 4)
    assert PentadiagonalLU(systems("dominant", 4)).solve(np.ones((0, 4))).shape == (0, 4)


def test_any_layout_and_real_type_will_do():
    bands, b = np.round(9 * systems("dominant", 10, (3,))), sides(3, 20)[:, ::-2]
    assert_solves(bands, b, PentadiagonalLU(np.asfortranarray(bands, np.int32)).solve(b))


@pytest.mark.parametrize("stack", [(), (3,), (43,)])
def test_workers_do_not_change_a_bit(simd, monkeypatch, stack):
    bands, b = systems("one bad pivot", 40, stack), sides(21, *stack, 40)
    expected = PentadiagonalLU(bands, workers=1).solve(b)
    monkeypatch.setattr(threads, "CHUNK", 1e4)
    for workers in 1, 2, 5:
        assert_array_equal(PentadiagonalLU(bands, workers=workers).solve(b), expected)


@pytest.mark.parametrize("kinds", [KINDS[:1], KINDS[1:2], KINDS])
def test_a_pickle_loads_on_any_instruction_set(simd, kinds):
    bands, b = np.concatenate([systems(kind, 15, (3,)) for kind in kinds]), sides(15)
    lu = PentadiagonalLU(bands)
    assert_array_equal(pickle.loads(pickle.dumps(lu)).solve(b), lu.solve(b))
    for other in structs.instruction_sets():
        structs.use(other)
        assert_solves(bands, b, pickle.loads(pickle.dumps(lu)).solve(b))


@pytest.mark.parametrize("bands", [np.ones(5), np.ones((3, 4)), np.ones((5, 0)), [[1j]] * 5, "a"])
def test_bad_bands_are_refused(bands):
    with pytest.raises(InputError, match=r"^bands "):
        PentadiagonalLU(bands)


@pytest.mark.parametrize("b", [1, np.ones(5), np.ones((3, 4)), np.ones((4, 2))])
def test_bad_right_hand_sides_are_refused(b):
    with pytest.raises(InputError, match=r"^b has shape"):
        PentadiagonalLU(systems("dominant", 4, (2,))).solve(b)


@pytest.mark.parametrize("kind", KINDS)
def test_one_pass_has_a_small_backward_error(simd, kind):
    for n in 2, 4, 6, 8, 12, 16, 40, *([1, 3, 7, 9, 33] if kind == "dominant" else []):
        bands, b = systems(kind, n, (19,)), sides(19, n)
        a = dense(bands)
        bands[:, 0, :2] = bands[:, 1, :1] = bands[:, 3, -1:] = bands[:, 4, -2:] = np.nan
        before = bands.copy(), b.copy()
        x = solve_pentadiagonal(bands, b)
        residual = np.abs(np.einsum("sij,sj->si", a, x) - b).max(axis=1)
        assert (residual < 1e-13 * np.abs(x).max(axis=1)).all()
        assert_array_equal(bands, before[0])
        assert_array_equal(b, before[1])


@pytest.mark.parametrize(
    ("stack", "leading"),
    [((), ()), ((), (3,)), ((9,), ()), ((2, 5), (5,)), ((9,), (1, 9)), ((3, 1), (4,)), ((0,), ())],
)
def test_one_pass_broadcasts_as_the_factors_do(stack, leading):
    bands, b = systems("dominant", 11, stack), sides(*leading, 11)
    found, expected = solve_pentadiagonal(bands, b), PentadiagonalLU(bands).solve(b)
    assert found.shape == expected.shape
    assert_allclose(found, expected, atol=1e-14)


def test_one_pass_does_not_depend_on_the_workers(monkeypatch):
    bands, b = systems("one bad pivot", 30, (43,)), sides(43, 30)
    whole = solve_pentadiagonal(bands, b)
    monkeypatch.setattr(threads, "CHUNK", 1e4)
    assert_array_equal(solve_pentadiagonal(bands, b, workers=3), whole)


@pytest.mark.parametrize("system", [0, 13, 18])
@pytest.mark.parametrize(("value", "fault"), [(0, "is singular"), (np.nan, "holds NaN")])
def test_one_pass_names_the_system_that_fails(simd, monkeypatch, system, value, fault):
    monkeypatch.setattr(threads, "CHUNK", 1e4)
    bands = systems("dominant", 12, (19,))
    bands[system, :, 5] = value
    with pytest.raises(LinAlgError, match=f"system {system} of the stack {fault}"):
        solve_pentadiagonal(bands, sides(12))


@pytest.mark.parametrize(
    ("name", "bands", "b"),
    [
        ("bands", np.ones((4, 6)), np.ones(6)),
        ("bands", np.ones((5, 6), complex), np.ones(6)),
        ("b", np.ones((5, 6)), np.ones((6, 2))),
        ("b", np.ones((5, 6)), 1.0),
        ("b", np.ones((3, 5, 6)), np.ones((2, 6))),
    ],
)
def test_one_pass_names_bad_arguments(name, bands, b):
    with pytest.raises(InputError, match=f"^{name} "):
        solve_pentadiagonal(bands, b)
