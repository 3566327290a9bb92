"""Five-band systems: their LU factors, and their solution in one pass."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import threads
from pyoi._core.penta import BandFactors, group_size
from pyoi.base import Floats, InputError
from pyoi.linalg.stacks import broadcast_stack, position, real_array, solve_stack

# A row waits on memory, so its cost is given as the operations that would fit in that time.
ROW = 200


class PentadiagonalLU:
    """The LU factors of a five-band matrix, or of each in a stack.

    Rows are exchanged where elimination without that would not be stable.

    Parameters
    ----------
    bands : array of shape (..., 5, n)
        As for `scipy.linalg.solve_banded`: ``bands[..., 2 + i - j, j]`` is ``A[i, j]``. The corners
        that lie outside the matrix are ignored. The array is neither changed nor kept.
    workers : int, optional
        Threads over which systems and right-hand sides are spread. Results do not depend on it.

    Raises
    ------
    numpy.linalg.LinAlgError
        If a system is singular or not finite. The message says which.

    Examples
    --------
    >>> import pyoi
    >>> bands = [[0, 0, 1], [0, 2, 2], [4, 4, 4], [0, 0, 0], [0, 0, 0]]
    >>> pyoi.linalg.PentadiagonalLU(bands).solve([7, 6, 4])
    array([1., 1., 1.])
    """

    #: Whether ``bands[..., 2 + i - j, i]`` is ``A[i, j]`` instead.
    _by_rows = False

    def __init__(self, bands: ArrayLike, *, workers: int | None = None) -> None:
        array = _checked_bands(bands, workers)
        n = array.shape[-1]
        self._stack, self._workers = array.shape[:-2], workers
        self._factors = factors = BandFactors(math.prod(self._stack), n)
        array = array.reshape(-1, 5, n)
        for failed in threads.run(
            lambda span: factors.factor(array, self._by_rows, *span), self._spans(1), workers
        ):
            if failed >= 0:
                raise _failure(array, failed, self._stack, self._by_rows)

    def _spans(self, sides: int) -> list[tuple[int, int]]:
        return _spans(self._factors.count, self._factors.width, ROW * self._factors.order * sides)

    def _solve(self, b: Floats, x: Floats) -> None:
        """Both are [system][right-hand side][row]."""
        factors = self._factors
        if ROW * x.size < threads.CHUNK:
            return factors.solve(b, x, 0, factors.count)
        cost = ROW * factors.order * min(factors.count, factors.width)
        sides = [slice(*span) for span in threads.even_chunks(x.shape[1], cost, factors.width)]
        spans = self._spans(sides[0].stop)
        jobs = [(b[:, some], x[:, some], *span) for span in spans for some in sides]
        threads.run(lambda job: factors.solve(*job), jobs, self._workers)
        return None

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
        count, n = self._factors.count, self._factors.order
        b = real_array(b, "b")
        if not b.size or b.shape[-len(self._stack) - 1 :] != (*self._stack, n):
            return solve_stack(b, self._stack, n, lambda x: self._solve(x, x))
        x = np.empty(b.shape)
        self._solve(b.reshape(-1, count, n).swapaxes(0, 1), x.reshape(-1, count, n).swapaxes(0, 1))
        return x

    def __repr__(self) -> str:
        return f"PentadiagonalLU(order={self._factors.order}, stack={self._stack})"

    # The factors' layout depends on the processor, so a pickle holds plain planes.
    def __getstate__(self) -> tuple[Any, ...]:
        return self._stack, self._workers, *self._factors.export()

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._stack, self._workers, forms, plain = state
        self._factors = BandFactors(*plain.shape[1:])
        self._factors.adopt(forms, plain)


class _ByRows(PentadiagonalLU):
    _by_rows = True


def solve_pentadiagonal(bands: ArrayLike, b: ArrayLike, *, workers: int | None = None) -> Floats:
    """Solve A x = b for a five-band matrix, or for each in a stack, and keep no factors.

    This is faster than `PentadiagonalLU` for a matrix that is used once, and is as stable.

    Parameters
    ----------
    bands : array of shape (..., 5, n)
        As for `scipy.linalg.solve_banded`: ``bands[..., 2 + i - j, j]`` is ``A[i, j]``. The corners
        that lie outside the matrix are ignored.
    b : array of shape (..., n)
        Right-hand sides. The leading axes broadcast against the stack of matrices. A matrix that
        has several is factored just once.
    workers : int, optional
        Threads over which the systems are spread. Results do not depend on it.

    Returns
    -------
    array of shape (..., n)
        The solutions x. Neither `bands` nor `b` is changed.

    Raises
    ------
    numpy.linalg.LinAlgError
        If a matrix is singular or not finite. The message says which.

    Examples
    --------
    >>> import pyoi
    >>> bands = [[0, 0, 1], [0, 2, 2], [4, 4, 4], [0, 0, 0], [0, 0, 0]]
    >>> pyoi.linalg.solve_pentadiagonal(bands, [7, 6, 4])
    array([1., 1., 1.])
    """
    return solve_bands(_checked_bands(bands, workers), real_array(b, "b"), False, workers)


def solve_bands(bands: Floats, b: Floats, by_rows: bool, workers: int | None = None) -> Floats:
    """`solve_pentadiagonal` for contiguous arrays, with the bands by columns or by rows."""
    stack, n = bands.shape[:-2], bands.shape[-1]
    shape = stack if b.shape == (*stack, n) else broadcast_stack(b, stack, n)
    count = math.prod(stack)
    if not count or math.prod(shape) != count:
        return (_ByRows if by_rows else PentadiagonalLU)(bands, workers=workers).solve(b)
    if b.size != count * n:
        b = np.ascontiguousarray(np.broadcast_to(b, (*shape, n)))
    bands, b, x = bands.reshape(count, 5, n), b.reshape(count, n), np.empty((count, n))
    width = group_size()

    def sweep(span: tuple[int, int]) -> None:
        part = slice(*span)
        room = BandFactors(width if span[1] - span[0] >= width else 1, n)
        if (failed := room.sweep(bands[part], by_rows, b[part], x[part])) >= 0:
            raise _failure(bands, span[0] + failed, stack, by_rows)

    threads.run(sweep, _spans(count, width, ROW * n), workers)
    return x.reshape(*shape, n)


def _checked_bands(bands: ArrayLike, workers: int | None) -> Floats:
    if workers is not None:
        threads.count_workers(workers)
    array = real_array(bands, "bands")
    if array.ndim < 2 or array.shape[-2] != 5 or not array.shape[-1]:
        raise InputError(f"bands has shape {array.shape}; give (..., 5, n) with n from 1")
    return array


def _spans(count: int, width: int, cost: float) -> list[tuple[int, int]]:
    """Ranges of systems that cut no group."""
    if cost * count < threads.CHUNK:
        return [(0, count)]
    whole = count - count % width
    rest = [(whole + i, whole + j) for i, j in threads.even_chunks(count - whole, cost)]
    return threads.even_chunks(whole, cost, width) + rest


def _failure(
    bands: Floats, system: int, stack: tuple[int, ...], by_rows: bool
) -> np.linalg.LinAlgError:
    n = bands.shape[-1]
    offsets = np.arange(-2, 3)[:, None]
    other = np.arange(n) + (-offsets if by_rows else offsets)
    largest = np.abs(bands[system][(other >= 0) & (other < n)]).max()
    fault = "is singular" if largest < 1e307 else "is singular or overflows; scale it down"
    if not np.isfinite(largest):
        fault = "holds NaN or infinity"
    return np.linalg.LinAlgError(f"system{position(system, stack)} {fault}")
