"""The exception, the warning and the array types that every floor shares."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION = "0.1.0"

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
