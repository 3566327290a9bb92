"""Error against the density of a regular network (Bergman and Bonner 1975)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, number_between
from pyoi.covariance.background_errors import ScalarErrors
from pyoi.covariance.horizontal.base import Correlation
from pyoi.data.sites import numbers

#: A pattern with less than this share of the largest variance is lost in rounding.
_ROUNDING = 1e-13
_BLOCK = 2**20  # numbers in a stack of matrices


def lattice_error(
    correlation: Correlation,
    spacing_km: ArrayLike,
    error: ArrayLike,
    error_length_km: ArrayLike = 0,
    correlated_fraction: ArrayLike = 1,
    *,
    side: int = 4,
    assume_independent: bool = False,
) -> Floats:
    """The analysis's error over the background's, at the centre of a square lattice on a plane.

    The four arrays broadcast, so that one call sweeps any of them.

    Parameters
    ----------
    correlation
        That of the background's errors, such as ``Gaussian(length_km=566)``.
    spacing_km : array
        From 0, where the result is that of `coincident_error`.
    error : array
        The observations' error over the background's.
    error_length_km : array
        L of the correlation exp(-r²/2L²) of the observations' errors; 0 for independent ones.
    correlated_fraction : array
        The share of their variance that is so correlated.
    side : int
        The even number of stations along a side, from 4 to 32. The corners are left out, so the
        default is Bergman and Bonner's 12 stations.
    assume_independent : bool
        Give the error of an analysis that ignores the correlation of the observations' errors.

    Returns
    -------
    array
        The standard deviation of the analysis's error, as a fraction of the background's.

    Examples
    --------
    >>> import pyoi
    >>> correlation = pyoi.Gaussian(length_km=566)
    >>> pyoi.studies.lattice_error(correlation, [100, 400, 800], 0.5, [[0], [283]]).round(2)
    array([[0.15, 0.3 , 0.53],
           [0.38, 0.38, 0.53]])
    """
    errors, (x, y) = ScalarErrors(correlation), _lattice(side)
    spacing, *noise = _broadcast(
        spacing_km=_within(spacing_km, "spacing_km"),
        error=_within(error, "error"),
        error_length_km=_within(error_length_km, "error_length_km"),
        correlated_fraction=_within(correlated_fraction, "correlated_fraction", 1),
    )
    squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
    out = np.empty(spacing.size)
    for step in np.unique(spacing):
        background = errors.covariance({"x": step * np.append(0, x), "y": step * np.append(0, y)})
        same = np.flatnonzero(spacing == step)
        for own in np.array_split(same, len(same) * squares.size // _BLOCK + 1):
            size, length, fraction = (part.flat[own][:, None, None] for part in noise)
            true = size**2 * _error_correlation(step**2 * squares, length, fraction)
            assumed = size**2 * np.eye(len(x)) if assume_independent else true
            out[own] = _error_at_centre(background, assumed, true)
    return out.reshape(spacing.shape)[()]


def coincident_error(error: ArrayLike, count: ArrayLike, mean_correlation: ArrayLike = 0) -> Floats:
    """The analysis's error over the background's, where all the observations are at the target.

    This is equation 13 of Bergman and Bonner (1975): the limit of a network at zero spacing.

    Parameters
    ----------
    error : array
        The observations' error over the background's.
    count : array
        The number of observations, from 1.
    mean_correlation : array
        That of the errors of two observations, from 0 to 1. At 1, more of them gain nothing.

    Returns
    -------
    array
        The standard deviation of the analysis's error, as a fraction of the background's.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.studies.coincident_error(0.5, 12, [0, 1]).round(3)
    array([0.143, 0.447])
    """
    error, count, correlation = _broadcast(
        error=_within(error, "error"),
        count=_within(count, "count", least=1),
        mean_correlation=_within(mean_correlation, "mean_correlation", 1),
    )
    variance = error**2 * (1 + (count - 1) * correlation)
    return np.sqrt(variance / (count + variance))


def _lattice(side: int) -> tuple[Floats, Floats]:
    if number_between(side, "side", 4, 32) % 2:
        raise InputError(f"side is {side}; give an even number, so that the centre is no station")
    x, y = np.indices((int(side), int(side))).reshape(2, -1) - (side - 1) / 2
    inside = np.abs(x) + np.abs(y) < side - 1
    return x[inside], y[inside]


def _error_correlation(squares: Floats, length: Floats, fraction: Floats) -> Floats:
    fraction = np.where(length > 0, fraction, 0)
    shared = np.exp(-0.5 * squares / np.maximum(length, 1e-100) ** 2)
    return fraction * shared + (1 - fraction) * np.eye(len(squares))


def _error_at_centre(background: Floats, assumed: Floats, true: Floats) -> Floats:
    """The centre comes first. Perfect or coincident data make the equations singular."""
    h, among = background[0, 1:], background[1:, 1:]
    sizes, patterns = np.linalg.eigh(among + assumed)
    sizes = np.where(sizes > _ROUNDING * sizes[:, -1:], sizes, np.inf)
    weights = np.einsum("sij,sj->si", patterns, h @ patterns / sizes)
    spread = np.einsum("si,sij,sj->s", weights, among + true, weights)
    return np.sqrt(np.maximum(1 - 2 * weights @ h + spread, 0))


def _within(given: Any, name: str, most: float = np.inf, least: float = 0) -> Floats:
    values = numbers(given, name)
    if (bad := values[~(np.isfinite(values) & (values >= least) & (values <= most))]).size:
        limit = f" to {most:g}" if np.isfinite(most) else ""
        raise InputError(f"{name} holds {bad[0]:g}; give finite numbers from {least:g}{limit}")
    return values


def _broadcast(**arrays: Floats) -> list[Floats]:
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"the shapes {shapes} do not broadcast; to sweep use [:, None]") from None
