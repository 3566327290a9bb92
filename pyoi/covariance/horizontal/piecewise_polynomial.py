"""Any function of distance, as the polynomials that the kernels evaluate (oi_curve in oi.h)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from pyoi.base import Floats

Function = Callable[[Floats], Floats]
#: Of s: -G'(t) and G''(t), where t = s² / 2.
Derivatives = Callable[[Floats], tuple[Floats, Floats]]

_LEAST_OCTAVE = -64  # of s²; below it a function has its value at 0
_TOLERANCE = 1e-11
_NODES = chebyshev.chebpts1(8) / 2
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, 7))
_PROBES = np.array([-0.5, 0.0, 0.4999])


class PiecewisePolynomial(NamedTuple):
    coefficients: Floats
    shift: int
    least: float
    most: float


def piecewise_polynomial_of(
    function: Function, derivatives: Derivatives | None, reach: float
) -> PiecewisePolynomial:
    """From s = 0 to `reach`, with each octave cut finer until the polynomials fit."""
    for bits in range(3, 9):
        count = max(int(np.ceil(2 * np.log2(reach) + 1e-9)) - _LEAST_OCTAVE, 1) << bits
        octave, part = np.divmod(np.arange(count), 1 << bits)
        width = 2.0 ** (octave + _LEAST_OCTAVE - bits)
        middle = (part + (1 << bits) + 0.5) * width
        used = middle - width / 2 <= reach**2
        middle, width = middle[used, None], width[used, None]
        s = np.sqrt(middle + width * _NODES)
        values = _fitted(function(s))
        found = values @ polynomial.polyvander(_PROBES, 7).T
        if np.abs(found - function(np.sqrt(middle + width * _PROBES))).max() < _TOLERANCE:
            break
    tables = [values, *(map(_fitted, derivatives(s)) if derivatives else ())]
    coefficients = _aligned(np.stack(tables))
    coefficients[:, 0, 1:] = 0
    coefficients[0, 0, 0] = function(np.zeros(1))[0]
    if derivatives:
        coefficients[1, 0, 0] = derivatives(np.zeros(1))[0][0]
    coefficients[2:, 0, 0] = 0  # G'' may be infinite at 0, where what it multiplies is 0
    return PiecewisePolynomial(coefficients, 52 - bits, 2.0**_LEAST_OCTAVE, reach**2)


def first_misfit(curve: PiecewisePolynomial, function: Function) -> float:
    """The least s at which the curve is not within 1e-4 of the function."""
    values = curve.coefficients[0, 1:]
    parts = 1 << (52 - curve.shift)
    octave, part = np.divmod(np.arange(1, len(values) + 1), parts)
    s = np.sqrt(
        curve.least * 2.0 ** octave[:, None] * (1 + (part[:, None] + 0.5 + _PROBES) / parts)
    )
    wrong = np.abs(values @ polynomial.polyvander(_PROBES, 7).T - function(s)) > 1e-4
    return float(s[wrong].min(initial=np.inf))


def _fitted(values: Floats) -> Floats:
    """Less a constant first, so that rounding in the others goes with the variation alone."""
    powers = (values - values[:, :1]) @ _TO_POWERS.T
    powers[:, 0] += values[:, 0]
    return powers


def _aligned(array: Floats) -> Floats:
    """A copy in which no interval's eight coefficients straddle two lines of the cache."""
    room = np.empty(array.size + 8)
    first = -room.ctypes.data % 64 // 8
    room[first : first + array.size] = array.ravel()
    return room[first : first + array.size].reshape(array.shape)


def differentiated(function: Function, s: Floats) -> tuple[Floats, Floats]:
    """-G' and G'' of a function that is smooth from s = 0 on, and flat there.

    They come from polynomials on steps of a power of two, on which a knot at a whole s falls.
    """
    nodes, step = (chebyshev.chebpts1(13) + 1) / 2, 0.5
    to_series = np.linalg.inv(chebyshev.chebvander(2 * nodes - 1, 12))
    for _ in range(10):
        step /= 2
        cells, cell = np.unique(np.append(0, s.ravel() // step), return_inverse=True)
        series = to_series @ function(step * (cells + nodes[:, None]))
        if np.abs(series[-2:]).max() < 1e-13:
            break
    cell = cell[1:].reshape(s.shape)
    x = 2 * (s / step - cells[cell]) - 1
    first, second = (
        chebyshev.chebval(x, chebyshev.chebder(series, order, 2 / step)[:, cell], tensor=False)
        for order in (1, 2)
    )
    safe = np.maximum(s, 1e-100)
    slope, bend = -first / safe, (second - first / safe) / safe**2
    # Near 0 those quotients are all rounding, so the power series is divided term by term.
    powers = chebyshev.Chebyshev(series[:, 0], [0, step]).convert(kind=polynomial.Polynomial).coef
    powers = np.pad(powers.astype(np.float64), (0, 13 - len(powers)))
    near, n = s < step / 4, np.arange(13)
    slope[near] = -polynomial.polyval(s[near], (n * powers)[2:])
    bend[near] = polynomial.polyval(s[near], (n * (n - 2) * powers)[3:]) / safe[near]
    return slope, bend
