import pickle

import numpy as np
import pytest
import scipy.linalg
from numpy.testing import assert_allclose, assert_array_equal

from pyoi import InputError
from pyoi._core import structs
from pyoi.linalg import Cholesky, cholesky


def positive_definite(n, stack=()):
    a = np.random.default_rng(n).normal(size=(*stack, n, n + 2))
    return a @ a.swapaxes(-1, -2) / n + 0.1 * np.eye(n)


def test_every_order_matches_scipy(simd):
    for n in [*range(1, 75), 95, 96, 97, 105, 127, 128, 129, 191, 257, 601]:
        a, b = positive_definite(n), np.random.default_rng(0).normal(size=(n % 29 + 1, n))
        ours, theirs = Cholesky(a), scipy.linalg.cho_factor(a, lower=True)
        close = {"rtol": 0, "atol": 1e-11, "err_msg": f"order {n}"}
        assert_allclose(ours._factors.lower()[0], np.tril(theirs[0]), **close)
        assert_allclose(ours.solve(b), scipy.linalg.cho_solve(theirs, b.T).T, **close)
        assert_allclose(ours.solve(b[0]), scipy.linalg.cho_solve(theirs, b[0]), **close)
        assert_allclose(ours.inverse(), scipy.linalg.inv(a), **close)


@pytest.mark.parametrize("scale", [1e-290, 1e-30, 1e30, 1e290])
def test_the_scale_does_not_matter(simd, scale):
    a = positive_definite(21)
    assert_allclose(Cholesky(a * scale).inverse() * scale, np.linalg.inv(a), atol=1e-11)


def test_an_ill_conditioned_matrix_leaves_a_small_residual(simd):
    a = scipy.linalg.hilbert(11)
    assert_allclose(a @ Cholesky(a).solve(a.sum(axis=1)), a.sum(axis=1), rtol=1e-14)


@pytest.mark.parametrize(
    ("stack", "leading"),
    [
        ((), (2, 3)),
        ((3,), ()),
        ((3,), (3,)),
        ((3,), (4, 1)),
        ((2, 1), (5,)),
        ((1, 3), (4, 2, 1)),
        ((2, 1, 3), (4, 3)),
        ((0,), ()),
        ((3,), (0, 3)),
    ],
)
def test_right_hand_sides_broadcast_against_the_stack(simd, stack, leading):
    a, b = positive_definite(11, stack), np.random.default_rng(1).normal(size=(*leading, 11))
    factor, inverse = Cholesky(a), np.linalg.inv(a)
    solution = (inverse @ b[..., None])[..., 0]
    for found, expected in [(factor.solve(b), solution), (factor.inverse(), inverse)]:
        assert (found.shape, found.dtype) == (expected.shape, expected.dtype)
        assert_allclose(found, expected, atol=1e-12)


def test_only_the_lower_triangle_is_read(simd):
    a = positive_definite(19)
    lower = np.where(np.tri(19, dtype=bool), a, np.nan)
    assert_array_equal(Cholesky(lower).inverse(), Cholesky(a).inverse())


@pytest.mark.parametrize("row", [0, 7, 8, 18])
@pytest.mark.parametrize(
    ("value", "words"),
    [(-1, "is not positive"), (0, "is not positive"), (np.nan, "holds NaN"), (np.inf, "holds NaN")],
)
def test_a_failure_names_its_matrix(simd, row, value, words):
    a = positive_definite(19, (2, 3))
    a[1, 2, row, row] = value
    with pytest.raises(np.linalg.LinAlgError, match=rf"matrix \(1, 2\) of the stack {words}"):
        Cholesky(a)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_large_matrices_go_by_blocks(simd, monkeypatch, bad):
    monkeypatch.setattr(cholesky, "LARGE", 100)
    a = positive_definite(401, (2,))
    assert_allclose(Cholesky(np.tril(a)).inverse(), np.linalg.inv(a), atol=1e-11)
    a[1, 390, 5] = 1e3 * bad
    with pytest.raises(np.linalg.LinAlgError, match="matrix 1 of the stack"):
        Cholesky(a)


def test_a_pickle_loads_on_any_instruction_set(simd):
    a = positive_definite(13, (2,))
    saved = pickle.dumps(Cholesky(a))
    for name in structs.instruction_sets():
        structs.use(name)
        assert_allclose(pickle.loads(saved).inverse(), np.linalg.inv(a), atol=1e-12)


def test_workers_do_not_change_the_bits():
    a = positive_definite(100, (700,))
    first, *others = (Cholesky(a, workers=n).solve(a[0, 0]) for n in (1, 2, 8))
    assert all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize("kind", [int, np.float32, ">f8", float])
def test_any_real_array_will_do_and_is_left_alone(kind):
    a, b = np.array([[4, 2], [2, 2]], kind, order="F"), np.array([6, 0, 4], kind)[::2]
    a.flags.writeable = b.flags.writeable = False
    assert_allclose(Cholesky(a).solve(b), [1, 1])
    assert b.tolist() == [6, 4]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Cholesky(np.ones((2, 3))), "shape"),
        (lambda: Cholesky(4.0), "shape"),
        (lambda: Cholesky(np.eye(2) * 1j), "complex"),
        (lambda: Cholesky([["a"]]), "real numbers"),
        (lambda: Cholesky(np.ma.masked_equal(np.eye(2), 0)), "masked"),
        (lambda: Cholesky(np.eye(2), workers=0), "workers"),
        (lambda: Cholesky(np.eye(2)).solve(np.ones((2, 3))), "leading axes"),
        (lambda: Cholesky([np.eye(2)] * 2).solve(np.ones((3, 2))), "broadcast"),
    ],
)
def test_bad_arguments_are_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
