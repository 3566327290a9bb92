"""Horizontal correlations, as functions of the chord between two places."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pyoi._base import Floats, InputError
from pyoi.covariance.varying import Varying
from pyoi.data.sites import numbers


@dataclass(frozen=True)
class Correlation(ABC):
    """A function of s = distance / length."""

    length_km: Any

    _family: ClassVar[int]  # enum oi_family
    _cutoff: ClassVar[float]  # the s beyond which it is below 1e-5

    def __post_init__(self) -> None:
        self._length  # noqa: B018 (a bad length is refused now)

    @cached_property
    def _length(self) -> Varying:
        return Varying.of(self.length_km, "length_km", "km", zero=False)

    def __call__(self, km: ArrayLike) -> Floats:
        """The correlation at these distances."""
        if self._length.number is None:
            raise InputError("length_km varies, so a distance is not enough; use `covariance`")
        return self._at(np.abs(numbers(km, "km")) / self._length.number)

    @abstractmethod
    def _at(self, s: Floats) -> Floats: ...


@dataclass(frozen=True)
class Gaussian(Correlation):
    """The correlation exp(-r² / 2L²), which is 0.61 at a distance of L.

    Parameters
    ----------
    length_km : number, dict by hPa, DataArray, or function of lat, lon and pressure
        L.

    Examples
    --------
    >>> Gaussian(length_km=500)([0, 500]).round(3)
    array([1.   , 0.607])
    """

    _family = 0
    _cutoff = 4.8

    def _at(self, s: Floats) -> Floats:
        return np.exp(-0.5 * s * s)


@dataclass(frozen=True)
class SOAR(Correlation):
    """The second-order autoregressive correlation (1 + r/L) exp(-r/L), which is 0.74 at L.

    Parameters
    ----------
    length_km : number, dict by hPa, DataArray, or function of lat, lon and pressure
        L.
    """

    _family = 1
    _cutoff = 14.3

    def _at(self, s: Floats) -> Floats:
        s = np.minimum(s, 1e3)
        return (1 + s) * np.exp(-s)


FAMILIES: dict[str, type[Correlation]] = {"gaussian": Gaussian, "soar": SOAR}
