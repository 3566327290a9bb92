import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyoi import InputError
from pyoi.compat.pentapy import solve, tools


def problem(n, diagonal=6):
    rng = np.random.default_rng(n)
    return np.triu(np.tril(rng.normal(size=(n, n)), 2), -2) + diagonal * np.eye(n), rng.random(n)


def flatten(a, by_rows):
    flat = np.full((5, len(a)), np.nan)
    for i, j in np.argwhere(a):
        flat[2 + i - j, i if by_rows else j] = a[i, j]
    return flat


@pytest.mark.parametrize("diagonal", [6, 0])
@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 8, 9, 33])
def test_every_layout_matches_a_dense_solution(simd, n, diagonal):
    a, b = problem(n, diagonal)
    expected = np.linalg.solve(a, b)
    assert_allclose(solve(a, b), expected)
    for by_rows in True, False:
        assert_allclose(solve(flatten(a, by_rows), b, True, by_rows), expected)


@pytest.mark.parametrize("solver", [1, 2, "PTRANS-I", "PTRANS-II", 3, "lapack", "spsolve"])
@pytest.mark.parametrize("by_rows", [True, False])
@pytest.mark.parametrize("is_flat", [True, False])
def test_it_matches_pentapy(is_flat, by_rows, solver):
    pentapy = pytest.importorskip("pentapy")
    rng = np.random.default_rng(0)
    mat, b = rng.random((5 if is_flat else 12, 12)), rng.random(12)
    mat[2 if is_flat else np.diag_indices(12)] += 5
    options = {"is_flat": is_flat, "index_row_wise": by_rows, "solver": solver}
    assert_allclose(solve(mat, b, **options), pentapy.solve(mat, b, **options), atol=1e-14)


def test_right_hand_sides_are_columns():
    a, _ = problem(7)
    assert_allclose(solve(a, a[:, :3]), np.eye(7, 3), atol=1e-14)


def test_a_singular_matrix_raises():
    flat = flatten(np.ones((3, 3)), by_rows=True)
    with pytest.raises(np.linalg.LinAlgError, match="is singular"):
        solve(flat, np.ones(3), is_flat=True)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("mat", (np.ones((5, 6)), np.ones(6))),
        ("mat", (np.eye(6), np.ones(6), True)),
        ("rhs", (np.eye(6), np.ones(5))),
        ("solver", (np.eye(6), np.ones(6), False, True, 6)),
    ],
)
def test_bad_arguments_are_named(name, arguments):
    with pytest.raises(InputError, match=f"^{name} "):
        solve(*arguments)


@pytest.mark.parametrize("n", [1, 2, 7])
@pytest.mark.parametrize(("up", "low"), [(2, 2), (0, 0), (1, 3), (4, 0)])
@pytest.mark.parametrize("col_wise", [True, False])
def test_the_tools_undo_each_other(n, up, low, col_wise):
    a = np.triu(np.tril(np.arange(1, n * n + 1).reshape(n, n), up), -low)
    bands = tools.create_banded(a, up, low, col_wise)
    for i, j in np.argwhere(a):
        assert bands[up + i - j, j if col_wise else i] == a[i, j]
    assert_allclose(tools.create_full(bands, up, low, col_wise), a)
    assert tools.shift_banded(bands, up, low, col_wise, copy=False) is bands
    assert_allclose(bands, tools.create_banded(a, up, low, not col_wise))


@pytest.mark.parametrize("flag", [True, False])
@pytest.mark.parametrize("name", ["create_banded", "create_full", "shift_banded"])
def test_the_tools_match_pentapy(name, flag):
    pentapy = pytest.importorskip("pentapy")
    mat = np.arange(1, 26).reshape(5, 5)
    found, expected = (getattr(module, name)(mat, 2, 2, flag) for module in (tools, pentapy))
    np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("mat", lambda: tools.create_banded(np.ones((3, 4)))),
        ("mat", lambda: tools.create_full(np.ones((3, 4)))),
        ("mat", lambda: tools.shift_banded(np.ones(5))),
        ("up", lambda: tools.create_banded(np.eye(3), up=-1)),
    ],
)
def test_the_tools_name_bad_arguments(name, call):
    with pytest.raises(InputError, match=f"^{name} "):
        call()
