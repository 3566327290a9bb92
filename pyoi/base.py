"""What every floor shares: the exception, the warning, array types and checks of a number."""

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
    """Bad input. The message is one line: where, what was found, and what to do."""


class AnalysisWarning(UserWarning):
    """The result stands, but pyoi had to change or leave out something to get it."""


@contextmanager
def within(where: object) -> Iterator[None]:
    """Puts the name of a file, field or key before the message of any bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error) if where == "" else f"{where}: {error}") from None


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
