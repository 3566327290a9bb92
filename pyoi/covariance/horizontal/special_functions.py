"""Matérn's family, Gaspari and Cohn's, a series of Bessel functions, and the damped cosine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError, number_between, positive
from pyoi.covariance.horizontal.autoregressive import per_length
from pyoi.covariance.horizontal.isotropic import CorrelationFamily
from pyoi.data.sites import numbers


def list_of_numbers(given: Any, name: str) -> tuple[float, ...]:
    """As a tuple, which keeps a family hashable and safe from later changes to the list."""
    values = numbers(given, name)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} is not a list of finite numbers; give one")
    return tuple(values.tolist())


def _matern(s: Floats, order: float) -> Floats:
    """s^order K_order(s), with its limit at 0 where that is finite."""
    from scipy.special import kv

    s = np.minimum(s, 1e3)
    with np.errstate(all="ignore"):
        values = s**order * kv(order, s)
    limit = 2 ** (order - 1) * math.gamma(order) if order > 0 else 0.0
    return np.where(np.isfinite(values) | np.isnan(s), values, limit)


@dataclass(frozen=True)
class Matern(CorrelationFamily):
    """The Matérn correlation, proportional to (r/L)^ν K_ν(r/L).

    ν = 1/2 gives the exponential, 3/2 the SOAR and 5/2 the TOAR, each of the same L.

    Parameters
    ----------
    length_km : number, dict by level, DataArray, or function of lat, lon and level
        L, over which the tail falls by e. It is not multiplied by √(2ν).
    smoothness : float
        ν, from 0.1 to 20. Winds need more than 1.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.Matern(length_km=300, smoothness=0.5)([0, 300, 600]).round(3)
    array([1.   , 0.368, 0.135])
    """

    smoothness: float = 1.5

    gaussian_mixture = True

    def check_parameters(self) -> None:
        number_between(self.smoothness, "smoothness", 0.1, 20)

    @property
    def too_rough(self) -> str:
        return "" if self.smoothness > 1 else f"its smoothness is {self.smoothness:g}, not above 1"

    def _lowered(self, s: Floats, by: int) -> Floats:
        return _matern(s, self.smoothness - by) / _matern(np.zeros(()), self.smoothness)

    def shape(self, s: Floats) -> Floats:
        return self._lowered(s, 0)

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        return self._lowered(s, 1), self._lowered(s, 2)


@dataclass(frozen=True)
class GaspariCohn(CorrelationFamily):
    """The fifth-order correlation of Gaspari and Cohn (1999), which is 0 from a distance of 2L.

    Parameters
    ----------
    length_km : float
        L, their c: half the support. The correlation there is 0.21, and the Gaussian with the same
        curvature at zero distance has the length 0.548 L.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.GaspariCohn(length_km=1000)([0, 1000, 2000]).round(3)
    array([1.   , 0.208, 0.   ])
    """

    too_rough = ""

    def why_invalid_in(self, dimensions: int) -> str:
        """It is the convolution of a cone with itself, in three dimensions."""
        return ""

    def shape(self, s: Floats) -> Floats:
        x, y = np.minimum(s, 1), np.clip(s, 1, 2)
        inner = 1 + x * x * (-5 / 3 + x * (5 / 8 + x * (1 / 2 - x / 4)))
        return np.where(s < 1, inner, (2 - y) ** 4 * (2 * y * y + 4 * y - 1) / (24 * y))

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        x, y = np.clip(s, 1e-100, 1), np.clip(s, 1, 2)
        slope = 10 / 3 - 15 / 8 * x - 2 * x**2 + 5 / 4 * x**3
        bend = 15 / 8 / x + 4 - 15 / 4 * x
        outer_slope = 5 / y - 10 / 3 - 15 / 8 * y + 2 * y**2 - 5 / 12 * y**3 - 2 / 3 / y**3
        outer_bend = 5 / y**3 + 15 / 8 / y - 4 + 5 / 4 * y - 2 / y**5
        return (
            np.where(s < 1, slope, outer_slope * (s < 2)),
            np.where(s < 1, bend, outer_bend * (s < 2)),
        )


@dataclass(frozen=True)
class BesselSeries(CorrelationFamily):
    """The correlation Σ wᵢ J₀(kᵢ r/L), where the kᵢ are the zeros of J₀.

    It is valid on the plane if no weight is negative. It does not fade, and is in general not valid
    on the sphere: it is meant for a region whose width is below L.

    Parameters
    ----------
    length_km : float
        L, the radius of the region, at which every term is 0.
    weights : sequence of float
        The wᵢ, which are divided by their sum.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.BesselSeries(length_km=3000, weights=[3, 2, 1])([0, 500, 1500]).round(3)
    array([1.   , 0.837, 0.219])
    """

    weights: Sequence[float]

    def check_parameters(self) -> None:
        object.__setattr__(self, "weights", list_of_numbers(self.weights, "weights"))
        positive(sum(self.weights), "the sum of the weights")

    @cached_property
    def _waves(self) -> list[tuple[float, float]]:
        from scipy.special import jn_zeros

        shares = np.divide(self.weights, sum(self.weights))
        return list(zip(shares, jn_zeros(0, len(shares)), strict=True))

    @property
    def too_rough(self) -> str:
        return (
            "" if self.curvature > 0 else "its negative weights leave it no peak at zero distance"
        )

    def why_invalid_in(self, dimensions: int) -> str:
        if dimensions == 3:
            return "each J₀ makes its spectrum in one dimension rise"
        if min(self.weights) >= 0:
            return ""
        return (
            f"it has a weight of {min(self.weights):g}"
            if dimensions == 2
            else super().why_invalid_in(1)
        )

    def shape(self, s: Floats) -> Floats:
        from scipy.special import j0

        return np.sum([share * j0(k * s) for share, k in self._waves], axis=0)

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        from scipy.special import j0, j1

        slope, bend = np.zeros((2, *s.shape))
        for share, k in self._waves:
            x = np.maximum(k * s, 1e-50)
            first = j1(x) / x
            # J₂(x) / x², by its series where the recurrence would be all rounding
            second = np.where(x < 0.05, 1 / 8 - x**2 / 96 + x**4 / 3072, (2 * first - j0(x)) / x**2)
            slope, bend = slope + share * k**2 * first, bend + share * k**4 * second
        return slope, bend


@dataclass(frozen=True)
class DampedCosine(CorrelationFamily):
    """The correlation (1 - w + w cos ar) / (1 + r²/L²)^c of Franke, Barker and Goerss (1987).

    Without a wavelength it is the rational quadratic, which is always valid. With one it seldom is:
    ask `validity`.

    Parameters
    ----------
    length_km : float
        L, at which the denominator is 2^c.
    wavelength_km : float, optional
        2π / a.
    amplitude : float
        w, from -1 to 1. Their A is 1 - w.
    power : float
        c.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.DampedCosine(length_km=500, power=1)([0, 500, 1500]).round(3)
    array([1. , 0.5, 0.1])
    """

    wavelength_km: float | None = None
    amplitude: float = 1.0
    power: float = 0.5

    @property
    def _a(self) -> float:
        return per_length(self, "wavelength_km")

    def check_parameters(self) -> None:
        self._a  # noqa: B018
        number_between(self.amplitude, "amplitude", -1, 1)
        positive(self.power, "power")

    @property
    def gaussian_mixture(self) -> bool:
        return not self._a * self.amplitude

    @property
    def too_rough(self) -> str:
        return (
            ""
            if self.curvature > 0
            else "its negative amplitude leaves it no peak at zero distance"
        )

    def _wave(self, s: Floats) -> Floats:
        return 1 - self.amplitude + self.amplitude * np.cos(self._a * s)

    def shape(self, s: Floats) -> Floats:
        return self._wave(s) * (1 + s * s) ** -self.power

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        from scipy.special import spherical_jn

        a, c, x = self._a, self.power, np.maximum(self._a * s, 1e-50)
        wave, inverse = self._wave(s), 1 / (1 + s * s)
        wave_slope = self.amplitude * a**2 * np.sin(x) / x
        wave_bend = self.amplitude * a**4 * spherical_jn(1, x) / x
        slope = wave_slope + 2 * c * inverse * wave
        bend = wave_bend + 4 * c * inverse * (wave_slope + (c + 1) * inverse * wave)
        return slope * inverse**c, bend * inverse**c
