"""The Gaussian correlation."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi.base import Floats
from pyoi.covariance.horizontal.base import GAUSSIAN
from pyoi.covariance.horizontal.isotropic import CorrelationFamily


@dataclass(frozen=True)
class Gaussian(CorrelationFamily):
    """The correlation exp(-r² / 2L²), which is 0.61 at a distance of L.

    Parameters
    ----------
    length_km : number, dict by level, DataArray, or function of lat, lon and level
        The correlation length L, in km.
    constant : float
        The share of the variance that is common to all places, from 0 to below 1.
        As in every family, the correlation is this constant plus the rest times the function.

    Examples
    --------
    >>> import pyoi
    >>> pyoi.Gaussian(length_km=500)([0, 500]).round(3)
    array([1.   , 0.607])
    """

    gaussian_mixture = True
    too_rough = ""
    scale = 1.0

    def shape(self, s: Floats) -> Floats:
        return np.exp(-0.5 * s * s)

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        return self.shape(s), self.shape(s)

    @cached_property
    def kernel_settings(self) -> dict[str, Any]:
        return super().kernel_settings if self.constant else {"family": GAUSSIAN}
