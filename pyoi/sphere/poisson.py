"""A direct solver on the sphere, after Balgovind, Dalcher, Ghil and Kalnay (1983), section 4."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyoi._core import threads
from pyoi._core.poisson import WaveSystems
from pyoi.base import AnalysisWarning, Floats, InputError
from pyoi.sphere.cells import Cells, real_values, require_finite

#: Values that are transformed together: with their spectrum they stay in a core's cache.
_BLOCK = 2**16
#: A mean below this share of the mean magnitude may be the rounding of float32.
_NO_MEAN = 1e-7
#: An eigenvalue below this share of the operator's size cannot be told from zero.
_RESONANT = 1e-14


class PoissonSolver:
    """Solves (∇² + C(lat)) φ = f on the unit sphere, directly and to second order.

    Parameters
    ----------
    lat : array of shape (lat,)
        Degrees, rising or falling, evenly spaced or not. They must cover the globe, with a row
        at both poles, at one or at neither.
    n_lon : int
        The number of longitudes, evenly spaced round the whole circle with none repeated.
    coefficient : number, array of shape (lat,), or function of latitude in degrees
        C, of either sign. On a sphere of radius R, multiply it and f by R².
    workers : int, optional
        Threads. The result does not depend on their number.

    Raises
    ------
    InputError
        If the grid is not global.
    numpy.linalg.LinAlgError
        If a positive C makes the discrete operator singular. The message gives the wavenumber.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> solver = pyoi.sphere.PoissonSolver([-90, -45, 0, 45, 90], n_lon=8, coefficient=-2)
    >>> solver.solve(np.ones((5, 8)))[:, 0]
    array([-0.5, -0.5, -0.5, -0.5, -0.5])
    """

    def __init__(
        self,
        lat: ArrayLike,
        n_lon: int,
        coefficient: ArrayLike | Callable[[Floats], ArrayLike] = 0,
        *,
        workers: int | None = None,
    ) -> None:
        if workers is not None:
            threads.count_workers(workers)
        self._cells, self._workers = Cells.of(lat, n_lon), workers
        self._coefficient = _by_latitude(coefficient, self._cells.lat)
        self._singular = not self._coefficient.any()
        self._systems = _factor(self._cells, self._coefficient)

    @property
    def areas(self) -> Floats:
        """The area of one cell of each row. A pole's cap is shared equally among its row."""
        return self._cells.areas

    def solve(self, f: ArrayLike) -> Floats:
        """Solve (∇² + C) φ = f.

        Where C is 0 everywhere, φ has zero mean over the sphere. The mean of `f` is then left
        out, with an `AnalysisWarning` if it was not zero.

        Parameters
        ----------
        f : array of shape (..., lat, lon)
            The forcing, as one field or several. A pole's row counts as its mean.

        Returns
        -------
        array of the shape of `f`
            The solution φ.
        """
        field = self._cells.field(f, "f")
        stack = field.reshape(-1, *field.shape[-2:])
        phi, means = np.empty(stack.shape), np.empty(len(stack))
        count = max(1, _BLOCK // (stack.shape[1] * stack.shape[2]))
        parts = [slice(first, first + count) for first in range(0, len(stack), count)]
        # Threads share out the fields if there are several, and otherwise the rows.
        inner = self._workers if len(parts) == 1 else 1

        def job(part: slice) -> None:
            means[part] = self._solve_into(phi[part], stack[part], inner)

        threads.run(job, parts, self._workers)
        if not np.isfinite(means).all():
            require_finite(field, "f")
            raise InputError("f is so large that its sums overflow; scale it down")
        if self._singular:
            self._report_means(stack, means, field.shape[:-2])
        return phi.reshape(field.shape)

    def _solve_into(self, phi: Floats, f: Floats, workers: int | None) -> Floats:
        """Returns the mean of each field of `f`, which also shows up any missing value."""
        from scipy import fft

        cells = self._cells
        spectra = np.empty((*f.shape[:2], cells.n_lon // 2 + 1), np.complex128)
        _transform(fft.rfft, f, spectra, workers)
        zonal = spectra[..., 0].real
        with np.errstate(invalid="ignore", over="ignore"):
            means = cells.mean(zonal)
        if not np.isfinite(means).all():
            return means
        if self._singular:
            zonal -= means[:, None]
        self._systems.solve(spectra.view(np.float64))
        if self._singular:
            zonal -= cells.mean(zonal)[:, None]
        _transform(partial(fft.irfft, n=cells.n_lon), spectra, phi, workers)
        cells.merge_poles(phi)
        return means / cells.n_lon

    def _report_means(self, stack: Floats, means: Floats, shape: tuple[int, ...]) -> None:
        suspects = np.arange(len(stack))
        for step in (16, 1):  # a few rows are mostly enough to show that a mean is negligible
            sizes = abs(stack[suspects, ::step]).mean(axis=-1) * self.areas[::step]
            least = _NO_MEAN * sizes.sum(axis=-1) / self.areas.sum()
            suspects = suspects[abs(means[suspects]) > least]
        if suspects.size:
            worst = suspects[abs(means[suspects]).argmax()]
            where = f"[{', '.join(map(str, np.unravel_index(worst, shape)))}]" if shape else ""
            others = f", the largest of {suspects.size}" if suspects.size > 1 else ""
            warnings.warn(
                f"f{where} has a mean of {means[worst]:.3g} over the sphere{others}; it was "
                "removed, since with a coefficient of 0 only a forcing of zero mean has a solution",
                AnalysisWarning,
                stacklevel=3,
            )

    def apply(self, phi: ArrayLike) -> Floats:
        """Compute (∇² + C) φ, by the same finite differences that `solve` inverts.

        Parameters
        ----------
        phi : array of shape (..., lat, lon)
            One field or several. A pole's row counts as its mean.

        Returns
        -------
        array of the shape of `phi`
            The forcing f that has this solution.
        """
        cells = self._cells
        x = cells.merge_poles(cells.field(phi, "phi").copy())
        before, after, along = (weights[:, None] for weights in cells.couplings())
        eastward, onward = np.roll(x, -1, axis=-1) - x, np.diff(x, axis=-2)
        f = along * (eastward - np.roll(eastward, 1, axis=-1)) + self._coefficient[:, None] * x
        f[..., :-1, :] += after[:-1] * onward
        f[..., 1:, :] -= before[1:] * onward
        return cells.merge_poles(f)

    def __repr__(self) -> str:
        low, high = self._coefficient.min(), self._coefficient.max()
        coefficient = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        return f"PoissonSolver(grid={self.areas.size}×{self._cells.n_lon}, C={coefficient})"

    # Factoring again is about as quick as reading the factors.
    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._cells.lat, self._cells.n_lon, self._coefficient
        return partial(type(self), workers=self._workers), arguments


def _by_latitude(coefficient: ArrayLike | Callable[[Floats], ArrayLike], lat: Floats) -> Floats:
    given: Any = coefficient
    if callable(coefficient):
        try:
            given = coefficient(lat.copy())
        except (TypeError, ValueError):  # written for one number, with `math` or `if`
            given = [coefficient(one) for one in lat]
    values = real_values(given, "coefficient")
    if values.shape not in ((), lat.shape, (lat.size, 1)):
        raise InputError(
            f"coefficient has shape {values.shape}; give a number, or one for each of the "
            f"{lat.size} latitudes"
        )
    require_finite(values, "coefficient")
    return np.full(lat.shape, values.ravel())


def _factor(cells: Cells, coefficient: Floats) -> WaveSystems:
    before, after, along = cells.couplings()
    waves = np.arange(cells.n_lon // 2 + 1)
    damping = np.outer(along, 4 * np.sin(np.pi * waves / cells.n_lon) ** 2)
    damping -= coefficient[:, None]
    damping[cells.poles, 1:] = np.inf
    # Damping grows with the wavenumber, so the systems that may be indefinite come first.
    pivoted = int((damping.min(axis=0) < 0).sum())
    least = _RESONANT * ((before + after).max() + coefficient.max())
    for wave in range(pivoted):
        if _has_eigenvalue_within(least, before, after, damping[:, wave]):
            raise np.linalg.LinAlgError(
                f"the coefficient is at a resonance of zonal wavenumber {wave}, where the "
                "operator is singular; change it slightly"
            )
    return WaveSystems(before, after, damping, pivoted)


def _has_eigenvalue_within(bound: float, before: Floats, after: Floats, damping: Floats) -> bool:
    from scipy.linalg import eigvalsh_tridiagonal

    free = np.isfinite(damping)
    diagonal, beside = (
        (before + after + damping)[free],
        np.sqrt(after[free][:-1] * before[free][1:]),
    )
    if diagonal.size == 1:
        return bool(abs(diagonal[0]) < bound)
    return bool(eigvalsh_tridiagonal(diagonal, beside, "v", (-bound, bound)).size)


def _transform(
    transform: Callable[[Any], Any], source: NDArray[Any], out: NDArray[Any], workers: int | None
) -> None:
    """Along the last axis, in blocks of rows that fill the transform's vectors."""
    step = max(8, _BLOCK // max(source.shape[2], out.shape[2]) // 8 * 8)

    def job(first: int) -> None:
        out[:, first : first + step] = transform(source[:, first : first + step])

    threads.run(job, range(0, source.shape[1], step), workers)
