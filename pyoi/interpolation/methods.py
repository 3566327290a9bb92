"""The ways to solve the equations, as a caller names them."""

from dataclasses import dataclass
from typing import Any

from pyoi.base import InputError, number_between

#: Up to this many data, "auto" solves exactly.
MOST_EXACT = 2500
#: Up to this many, "exact" factors the whole matrix; beyond, it iterates.
MOST_FACTORED = 10_000


@dataclass(frozen=True)
class Volumes:
    """Solve in overlapping volumes, and blend their results (Lorenc 1981, section 2c).

    Parameters
    ----------
    size : int, optional
        The most data in a volume. By default it follows the number of data within a
        correlation length.
    box_degrees : float, optional
        Use Lorenc's fixed boxes of this many degrees of latitude and his selection in three steps.
        By default volumes shrink where data are dense. ``method="lorenc"`` is ``Volumes(191, 6)``.

    Examples
    --------
    >>> import pyoi
    >>> sites = {"lat": 50, "lon": range(20), "error": 0.5}
    >>> errors = pyoi.ScalarErrors(pyoi.SOAR(length_km=100))
    >>> oi = pyoi.Interpolator(sites, errors, method=pyoi.Volumes(size=12))
    >>> oi.increment([1.0] * 20, {"lat": 50, "lon": [9.5]}).round(2)
    array([0.96])
    """

    size: int | None = None
    box_degrees: float | None = None

    def __post_init__(self) -> None:
        if self.size is not None and number_between(self.size, "size", 4, 1e5) % 1:
            raise InputError(f"size is {self.size}; give a whole number of data")
        if self.box_degrees is not None:
            number_between(self.box_degrees, "box_degrees", 0.5, 45)


@dataclass(frozen=True)
class Iterative:
    """Solve the whole system by conjugate gradients, which ``method="exact"`` does for many data.

    The increments are exact to the tolerance. Checks, errors and weights come from volumes.

    Parameters
    ----------
    tolerance : float
        The residual at which to stop, relative to the departures. Pairs that are correlated by
        less than a hundredth of it are skipped.
    max_iterations : int
        After this many it stops, and warns.

    Examples
    --------
    >>> import pyoi
    >>> sites = {"lat": 50, "lon": range(20), "error": 0.5}
    >>> errors = pyoi.ScalarErrors(pyoi.SOAR(length_km=100))
    >>> oi = pyoi.Interpolator(sites, errors, method=pyoi.Iterative(tolerance=1e-9))
    >>> oi.increment([1.0] * 20, {"lat": 50, "lon": [9.5]}).round(2)
    array([0.96])
    >>> oi.convergence.converged
    True
    """

    tolerance: float = 1e-7
    max_iterations: int = 200

    def __post_init__(self) -> None:
        number_between(self.tolerance, "tolerance", 1e-14, 0.1)
        _check_iterations(self.max_iterations)


@dataclass(frozen=True)
class Sparse:
    """Solve the whole system to a stated accuracy, at a cost in step with the number of data.

    This is what ``method="auto"`` does beyond 2,500 data. One sparse factor serves the check and
    speeds up conjugate gradients, and the covariances are summed through a tree of boxes. Errors
    come from the few hundred data that matter most to each place, and are within a few per cent.

    Parameters
    ----------
    accuracy : float
        The RMS error that the increments may have, over their own RMS.
    max_iterations : int
        After this many the solve stops short, and warns.

    Examples
    --------
    >>> import numpy as np
    >>> import pyoi
    >>> sites = {"x": np.arange(3000.0), "y": 0, "error": 0.5}
    >>> errors = pyoi.ScalarErrors(pyoi.SOAR(length_km=20))
    >>> oi = pyoi.Interpolator(sites, errors, pyoi.Sparse(accuracy=1e-6))
    >>> oi.increment(np.ones(3000), {"x": [1500], "y": 10}).round(3)
    array([0.941])
    >>> oi.convergence.converged
    True
    """

    accuracy: float = 2e-3
    max_iterations: int = 200

    def __post_init__(self) -> None:
        number_between(self.accuracy, "accuracy", 1e-12, 0.1)
        _check_iterations(self.max_iterations)


def accuracy_of(goal: Sparse | Iterative) -> float:
    return goal.accuracy if isinstance(goal, Sparse) else goal.tolerance


def _check_iterations(count: int) -> None:
    if number_between(count, "max_iterations", 1, 1e6) % 1:
        raise InputError(f"max_iterations is {count}; give a whole number")


Method = str | Sparse | Volumes | Iterative

# What each does with more data than it factors whole.
_NAMED: dict[str, Sparse | Volumes | Iterative] = {
    "auto": Sparse(),
    "exact": Sparse(1e-7),
    "sparse": Sparse(),
    "volumes": Volumes(),
    "lorenc": Volumes(191, 6),
}
METHODS = tuple(_NAMED)
#: What "auto" and "exact" meant in pyoi 0.1, under names that only stored settings bear.
FORMER: dict[str, Sparse | Volumes | Iterative] = {
    "auto-volumes": Volumes(),
    "exact-volumes": Iterative(),
}


def choose_method(method: Any, count: int) -> Sparse | Volumes | Iterative | None:
    """What a `method` argument asks for; None is one factor of the whole matrix."""
    if isinstance(method, Sparse | Volumes | Iterative):
        return method
    if not isinstance(method, str) or method not in (named := _NAMED | FORMER):
        raise InputError(
            f"method is {method!r}; give {', '.join(map(repr, METHODS))}, "
            "a Sparse, a Volumes or an Iterative"
        )
    whole = {"auto": MOST_EXACT, "exact": MOST_FACTORED}.get(method.removesuffix("-volumes"), -1)
    return None if count <= whole else named[method]


def by_volumes(method: Method) -> Method:
    """The same, with volumes wherever it would choose the sparse solver."""
    return f"{method}-volumes" if method in ("auto", "exact") else method
