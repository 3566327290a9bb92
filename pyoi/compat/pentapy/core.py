"""pentapy's solver."""

from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.compat.pentapy.tools import create_banded
from pyoi.linalg.pentadiagonal import solve_bands
from pyoi.linalg.stacks import real_array

__all__ = ["solve"]

_SOLVERS = (
    *(1, "1", "PTRANS-I", 2, "2", "PTRANS-II", 3, "3", "lapack", "solve_banded"),
    *(4, "4", "spsolve", 5, "5", "spsolve_umf", "umf", "umf_pack"),
)


def solve(
    mat: ArrayLike,
    rhs: ArrayLike,
    is_flat: bool = False,
    index_row_wise: bool = True,
    solver: int | str = 1,
) -> Floats:
    """Solve a five-band system, with the arguments of pentapy 1.4.

    Parameters
    ----------
    mat : array of shape (n, n), or (5, n) if `is_flat`
        Whatever lies outside the five bands is ignored.
    rhs : array of shape (n,) or (n, k)
        One right-hand side, or k of them.
    is_flat : bool
        Whether `mat` holds only the bands, the uppermost first.
    index_row_wise : bool
        Whether ``mat[2 - k, i]`` is ``A[i, i + k]``. Otherwise it is ``A[i - k, i]``.
    solver : int or str
        Any of pentapy's. All run `pyoi.linalg.solve_pentadiagonal`.

    Returns
    -------
    array of the shape of `rhs`
        The solution.

    Raises
    ------
    numpy.linalg.LinAlgError
        If the matrix is singular or not finite, where pentapy may return NaN.

    Examples
    --------
    >>> import pyoi.compat.pentapy as pentapy
    >>> pentapy.solve([[0, 2], [4, 0]], [2, 8])
    array([2., 1.])
    """
    if solver not in _SOLVERS:
        raise InputError(f"solver is {solver!r}; give 1 to 5, or one of pentapy's names for them")
    mat, rhs = real_array(mat, "mat"), real_array(rhs, "rhs")
    if mat.ndim != 2 or not mat.size or len(mat) != (5 if is_flat else mat.shape[1]):
        raise InputError(f"mat has shape {mat.shape}; give (n, n), or (5, n) with is_flat=True")
    n = mat.shape[1]
    if rhs.ndim not in (1, 2) or len(rhs) != n:
        raise InputError(f"rhs has shape {rhs.shape}; give ({n},) or ({n}, k)")
    bands = mat if is_flat else create_banded(mat)
    return solve_bands(bands, real_array(rhs.T, "rhs"), bool(is_flat and index_row_wise)).T
