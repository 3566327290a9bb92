"""The shapes of a correlation's factors, and their scales."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.compat.gridpp.arrays import singles
from pyoi.compat.gridpp.grid import Grid

# enum oi_shape of csrc/gridpp/gridpp.h
FLAT, BARNES, CRESSMAN, SOAR, TOAR, POWERLAW, LINEAR = range(7)

MIN_RHO = float(np.float32(0.0013))

CORRELATION: dict[int, Callable[[Any], Any]] = {
    BARNES: lambda s: np.exp(-s * s / 2),
    CRESSMAN: lambda s: np.maximum(1 - s * s, 0) / (1 + s * s),
    SOAR: lambda s: (1 + s) * np.exp(-s),
    TOAR: lambda s: (1 + s + s * s / 3) * np.exp(-s),
    POWERLAW: lambda s: 1 / (1 + s * s / 2),
    LINEAR: lambda s: 1 - s,
}

# Where gridpp cuts a correlation off, in units of h. For Soar and Toar that is only roughly where
# it has fallen to rho.
CUT_OFF: dict[int, Callable[[Any], Any]] = {
    BARNES: lambda rho: np.sqrt(-2 * np.log(rho)),
    CRESSMAN: lambda rho: 1.0,
    SOAR: lambda rho: np.log(-np.log(rho)) - np.log(rho),
    TOAR: lambda rho: 1.5 * np.log(-np.log(rho)) - np.log(rho),
    POWERLAW: lambda rho: np.sqrt(2 * (1 - rho) / rho),
    LINEAR: lambda rho: 0.0,
}


class Factor(NamedTuple):
    shape: int
    scale: Floats  # one for all places, or one for each point of the grid
    grid: Grid | None

    def rate(self, scale: Floats) -> Floats:
        """What multiplies a difference. It is 0, so the factor is 1, where a scale is missing."""
        known = np.isfinite(scale)
        if self.shape == LINEAR:
            return np.where(known, 1 - scale, 0)
        return np.divide(1, np.abs(scale), out=np.zeros(len(scale)), where=known & (scale != 0))


def checked_distance(value: float, name: str) -> float:
    number = singles(value, name)
    if number.ndim:
        raise InputError(f"{name} is an array; give a number, or a Grid first and three fields")
    if not 0 <= number < np.inf:
        raise InputError(f"{name} is {value!r}; give a finite number from 0")
    return float(number)
