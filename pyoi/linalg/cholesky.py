"""Cholesky factors."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import threads
from pyoi._core.dense import Factors, quick_factor
from pyoi.base import Floats, InputError
from pyoi.linalg.large_cholesky import LARGE, factor_in_place
from pyoi.linalg.stacks import position, real_array, solve_stack

Result = TypeVar("Result")


class Cholesky:
    """The Cholesky factor of a symmetric positive definite matrix, or of each in a stack.

    Parameters
    ----------
    matrices : array of shape (..., n, n)
        Only the lower triangle is read.
    workers : int, optional
        Threads over which a stack is spread.

    Raises
    ------
    numpy.linalg.LinAlgError
        If a matrix is not positive definite. The message says which.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.linalg.Cholesky([[4, 2], [2, 2]]).solve([6, 4])
    array([1., 1.])
    """

    _stack: tuple[int, ...] = ()
    _workers: int | None = None
    _quick = False

    def __init__(self, matrices: ArrayLike, *, workers: int | None = None) -> None:
        if workers is not None:
            threads.count_workers(workers)
        # At order 64, the steps below would take longer than the factorisation.
        elif quick := quick_factor(matrices):
            self._factors, self._quick = quick, True
            return
        array = real_array(matrices, "matrices")
        if array.ndim < 2 or array.shape[-1] != array.shape[-2] or not array.shape[-1]:
            raise InputError(f"matrices has shape {array.shape}; give (..., n, n) with n from 1")
        n = array.shape[-1]
        self._stack, self._workers = array.shape[:-2], workers
        self._factors = factors = Factors(math.prod(self._stack), n)
        array = array.reshape(-1, n, n)
        if n < LARGE:
            failures = self._spread(lambda *span: factors.factor(array, *span), n**3 / 3)
        else:
            lower = np.tril(array)
            failures = [i for i, matrix in enumerate(lower) if not factor_in_place(matrix)]
            factors.adopt(lower)
        for failed in failures:
            if failed >= 0:
                finite = np.isfinite(np.tril(array[failed])).all()
                raise np.linalg.LinAlgError(
                    f"matrix{position(failed, self._stack)} "
                    + ("is not positive definite" if finite else "holds NaN or infinity")
                )

    def _spread(self, job: Callable[[int, int], Result], cost: float) -> list[Result]:
        count = self._factors.count
        if cost * count < threads.CHUNK:
            return [job(0, count)]
        if count == 1:
            return [threads.run_whole(lambda: job(0, 1), cost)]
        return threads.run(lambda span: job(*span), threads.even_chunks(count, cost), self._workers)

    def solve(self, b: ArrayLike) -> Floats:
        """Solve A x = b.

        Parameters
        ----------
        b : array of shape (..., n)
            Right-hand sides. The leading axes broadcast against the stack of matrices.

        Returns
        -------
        array of shape (..., n)
            The solutions x.
        """
        n = self._factors.order

        def in_place(x: Floats) -> None:
            self._spread(lambda *span: self._factors.solve(x, *span), 2 * n * n * (x.shape[1] + 8))

        return solve_stack(b, self._stack, n, in_place)

    def inverse(self) -> Floats:
        """The inverse of each matrix.

        Returns
        -------
        array of shape (..., n, n)
            Both triangles are filled.
        """
        if self._quick:
            return self._factors.quick_inverse()
        n = self._factors.order
        out = np.empty((self._factors.count, n, n))
        self._spread(lambda *span: self._factors.invert(out, *span), n**3)
        return out.reshape(*self._stack, n, n)

    def __repr__(self) -> str:
        return f"Cholesky(order={self._factors.order}, stack={self._stack})"

    # The factors' layout depends on the processor, so a pickle holds plain triangles.
    def __getstate__(self) -> tuple[Any, ...]:
        return self._stack, self._workers, self._factors.lower()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._stack, self._workers, lower = state
        self._factors = Factors(*lower.shape[:2])
        self._factors.adopt(lower)
