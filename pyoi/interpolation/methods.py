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
        if number_between(self.max_iterations, "max_iterations", 1, 1e6) % 1:
            raise InputError(f"max_iterations is {self.max_iterations}; give a whole number")


Method = str | Volumes | Iterative

_NAMED = {"volumes": Volumes(), "lorenc": Volumes(191, 6)}
METHODS = ("auto", "exact", *_NAMED)


def choose_method(method: Any, count: int) -> Volumes | Iterative | None:
    """What a `method` argument asks for; None is one factor of the whole matrix."""
    if isinstance(method, Volumes | Iterative):
        return method
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"method is {method!r}; give {', '.join(map(repr, METHODS))}, a Volumes or an Iterative"
        )
    if method == "exact":
        return None if count <= MOST_FACTORED else Iterative()
    return _NAMED.get(method, None if count <= MOST_EXACT else Volumes())
