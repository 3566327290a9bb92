"""What every floor shares: the exception, the warning, array types and checks of a number."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


class InputError(ValueError):
    """Raised when pyoi is given something that it cannot use. It is a `ValueError`.

    The message is one line, which says where the fault is, what was found, and what to do.

    Examples
    --------
    >>> import pyoi
    >>> try:
    ...     pyoi.Gaussian(length_km=-5)
    ... except pyoi.InputError as error:
    ...     print(error)
    length_km holds -5; give a finite number above 0
    """


class AnalysisWarning(UserWarning):
    """Warns that the result stands, but pyoi doubts it, or had to change something to get it.

    Python's `warnings` module can silence it, or turn it into an error.

    Examples
    --------
    >>> import pyoi
    >>> import warnings
    >>> errors = pyoi.ScalarErrors(pyoi.SOAR(length_km=500, wavelength_km=1000))
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", pyoi.AnalysisWarning)
    ...     matrix = errors.covariance({"lat": 0, "lon": [0, 5]})
    >>> "not a valid correlation on the sphere" in str(caught[0].message)
    True
    """


@contextmanager
def within(where: object) -> Iterator[None]:
    """Puts the name of a file, field or key before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if where == "" else f"{where}: {error}") from None


def printable(text: str) -> str:
    """With no control character from a user's file, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)


def with_masks(values: Any) -> Any:
    """Lists that hold masked arrays, as one masked array: NumPy would drop their masks."""
    if not _holds_masks(values):
        return values
    try:
        return np.ma.stack([with_masks(part) for part in values])
    except (TypeError, ValueError):  # they are ragged, which the caller reports
        return values


def _holds_masks(values: Any) -> bool:
    if not isinstance(values, list | tuple | deque):
        return False
    kinds = set(map(type, values))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
        return True
    nested = any(issubclass(kind, list | tuple | deque) for kind in kinds)
    return nested and any(map(_holds_masks, values))


def is_number(given: Any) -> bool:
    if isinstance(given, bool):
        return False
    return isinstance(given, Real) or (
        getattr(given, "shape", 1) == () and given.dtype.kind in "fiu"
    )


def number_between(given: Any, name: str, low: float, high: float) -> float:
    if not is_number(given) or not low <= given <= high:
        limit = f"from {low:g} to {high:g}" if np.isfinite(high) else f"of at least {low:g}"
        raise InputError(f"{name} is {given!r}; give a number {limit}")
    return float(given)


def positive(given: Any, name: str) -> float:
    if not is_number(given) or not 0 < given < np.inf:
        raise InputError(f"{name} is {given!r}; give a number above 0")
    return float(given)


def random_numbers(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; give a whole number from 0") from None
