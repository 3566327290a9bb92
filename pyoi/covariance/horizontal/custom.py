"""Correlations that a user puts together: a sum, a function, or a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.covariance.horizontal.special_functions import list_of_numbers
from pyoi.covariance.horizontal.user_functions import (
    check_function,
    require_correlations,
    values_of,
)
from pyoi.covariance.parameters import Varying

_MOST_ROWS = 400
_TABLE_TOLERANCE = 1e-8


def part_of(given: Any, name: str) -> Isotropic:
    """A family that can stand within another."""
    if not isinstance(given, Isotropic):
        raise InputError(f"{name} is {given!r}; give a family of distance, such as SOAR(350)")
    if given.length.number is None:
        raise InputError(f"{name} has a length_km that varies; give it a number")
    return given


@dataclass(frozen=True)
class Sum(Isotropic):
    """A weighted mean of families, as for errors on two scales.

    Parameters
    ----------
    parts : sequence of families
        Each keeps its own length.
    weights : sequence of float, optional
        Their shares of the variance, which are divided by their sum. By default they are equal.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> two_scales = pyoi.Sum([pyoi.Gaussian(100), pyoi.SOAR(500)], weights=[1, 3])
    >>> two_scales([0, 500]).round(3)
    array([1.   , 0.552])
    """

    parts: Sequence[Isotropic]
    weights: Sequence[float] | None = None

    def check_parameters(self) -> None:
        if not isinstance(self.parts, list | tuple) or not self.parts:
            raise InputError(f"parts is {self.parts!r}; give a list of families")
        parts = tuple(part_of(part, f"parts[{i}]") for i, part in enumerate(self.parts))
        given = [1] * len(parts) if self.weights is None else self.weights
        weights = list_of_numbers(given, "weights")
        if len(weights) != len(parts) or min(weights) < 0 or not sum(weights):
            raise InputError(
                f"weights is {list(weights)}; give one for each of the {len(parts)} parts, "
                "with none negative and not all 0"
            )
        object.__setattr__(self, "parts", parts)
        object.__setattr__(self, "weights", weights)

    @cached_property
    def _shares(self) -> list[tuple[float, Isotropic]]:
        weights = self.weights or ()
        return [(w / sum(weights), part) for w, part in zip(weights, self.parts, strict=True) if w]

    @cached_property
    def length(self) -> Varying:
        return max(self._shares, key=lambda pair: pair[0])[1].length

    @property
    def gaussian_mixture(self) -> bool:
        return all(part.gaussian_mixture for _, part in self._shares)

    @property
    def too_rough(self) -> str:
        rough = [part for _, part in self._shares if part.too_rough]
        return f"it holds {rough[0]!r}, and {rough[0].too_rough}" if rough else ""

    def why_invalid_in(self, dimensions: int) -> str:
        doubtful = any(part.why_invalid_in(dimensions) for _, part in self._shares)
        return super().why_invalid_in(dimensions) if doubtful else ""

    def shape(self, s: Floats) -> Floats:
        terms = [
            share * part.at_scaled(s * (self.fixed_length_km / part.fixed_length_km))
            for share, part in self._shares
        ]
        return np.sum(terms, axis=0)

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        slope, bend = np.zeros((2, *s.shape))
        for share, part in self._shares:
            ratio = self.fixed_length_km / part.fixed_length_km
            first, second = part.total_derivatives(s * ratio)
            slope, bend = slope + share * ratio**2 * first, bend + share * ratio**4 * second
        return slope, bend


@dataclass(frozen=True)
class Tabulated(Isotropic):
    """A cubic spline through correlations at given distances, which keeps its last value beyond.

    Parameters
    ----------
    distances_km : sequence of float
        At least three, rising from 0.
    values : sequence of float
        The first is 1.
    smooth : bool
        Whether the curve is flat at zero distance, as winds need, or has a corner there.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> table = pyoi.Tabulated([0, 200, 400, 800], values=[1, 0.8, 0.4, 0])
    >>> table([200, 300, 1000]).round(2)
    array([0.8, 0.6, 0. ])
    """

    distances_km: Sequence[float]
    values: Sequence[float]
    smooth: bool = True

    def check_parameters(self) -> None:
        km = list_of_numbers(self.distances_km, "distances_km")
        values = list_of_numbers(self.values, "values")
        if len(km) < 3 or km[0] != 0 or np.diff(km).min() <= 0:
            raise InputError("distances_km must rise from 0, with three or more; give them so")
        if len(values) != len(km):
            raise InputError(
                f"there are {len(values)} values for {len(km)} distances; give one each"
            )
        require_correlations(np.array(values), "values")
        if not isinstance(self.smooth, bool):
            raise InputError(f"smooth is {self.smooth!r}; give true or false")
        object.__setattr__(self, "distances_km", km)
        object.__setattr__(self, "values", values)

    def __repr__(self) -> str:
        return f"Tabulated({len(self.values)} values to {self.distances_km[-1]:g} km)"

    @cached_property
    def length(self) -> Varying:
        """The distance in the table at which the correlation is nearest to 0.6."""
        row = 1 + np.abs(np.array(self.values[1:]) - 0.6).argmin()
        return Varying.of(self.distances_km[row], "distances_km")

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicSpline

        ends = ("clamped" if self.smooth else "not-a-knot", "clamped")
        return CubicSpline(
            np.divide(self.distances_km, self.fixed_length_km), self.values, bc_type=ends
        )

    @property
    def too_rough(self) -> str:
        if not self.smooth:
            return "it has a corner at zero distance"
        return "" if self.curvature > 0 else "its spline has no peak at zero distance"

    def shape(self, s: Floats) -> Floats:
        return self._spline(np.minimum(s, self._spline.x[-1]))

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        spline, s = self._spline, np.maximum(s, 1e-100)
        cubic, square = spline.c[:2, 0]
        first, inside = s < spline.x[1], s < spline.x[-1]
        slope = np.where(first, -2 * square - 3 * cubic * s, -spline(s, 1) / s)
        bend = np.where(first, 3 * cubic / s, (spline(s, 2) + slope) / s**2)
        return slope * inside, bend * inside


@dataclass(frozen=True)
class Custom(Isotropic):
    """Your own function of distance. It is tabulated once, and then runs in the compiled kernels.

    Its derivatives, which winds need, are found numerically. The record of an analysis holds it as
    a `Tabulated`.

    Parameters
    ----------
    function : callable
        Takes an array of distances divided by `length_km`, and gives their correlations.
    length_km : float
        The length by which distances are divided.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.Custom(lambda s: 1 / (1 + s**2), length_km=300)([0, 300])
    array([1. , 0.5])
    """

    function: Callable[[Floats], ArrayLike]
    length_km: float

    def check_parameters(self) -> None:
        if not callable(self.function):
            raise InputError(f"function is {self.function!r}; give one of distance / length_km")
        check_function(self.shape, "function")

    def shape(self, s: Floats) -> Floats:
        return values_of(self.function, s, "function")


def as_table(family: Isotropic) -> Tabulated | None:
    """A table that stands for a family in stored settings, if one of a few hundred rows can."""
    if family.length.number is None:
        return None
    last = family.fading_radius(_TABLE_TOLERANCE)
    s = last * np.linspace(0, 1, 9) ** 2
    while len(s) <= _MOST_ROWS:
        values, smooth = family.shape(s).tolist(), not family.too_rough
        table = Tabulated(
            (s * family.fixed_length_km).tolist(), values, smooth, constant=family.constant
        )
        probes = s[:-1] + np.diff(s) * np.array([[0.25], [0.5], [0.75]])
        misfit = np.abs(table(probes * family.fixed_length_km) - family.at_scaled(probes)).max(
            axis=0
        )
        if misfit.max() < _TABLE_TOLERANCE:
            return table
        s = np.union1d(s, probes[1, misfit >= max(_TABLE_TOLERANCE, misfit.max() / 16)])
    return None
