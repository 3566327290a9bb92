"""What an error model needs of a horizontal correlation."""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pyoi.base import AnalysisWarning, Floats
from pyoi.covariance.parameters import Varying
from pyoi.data.sites import Sites

# The enums oi_family and oi_geometry.
GAUSSIAN, PLAIN_SOAR, TABULATED = range(3)
ISOTROPIC, ELLIPTICAL, PRODUCT, ZONAL = range(4)


def warn_invalid(text: str, consequence: str = ". Its matrices may be indefinite") -> None:
    warnings.warn(text + consequence, AnalysisWarning, stacklevel=6)


class Correlation(ABC):
    """The whole contract between a horizontal correlation and the rest of pyoi."""

    @property
    @abstractmethod
    def length(self) -> Varying:
        """The length in km that is the unit of `scale` and `support_radius`."""

    @property
    @abstractmethod
    def scale(self) -> float:
        """The distance, in lengths, at which the correlation has fallen to about 0.6."""

    @property
    @abstractmethod
    def support_radius(self) -> float:
        """The distance, in lengths, beyond which the correlation is negligible."""

    @property
    @abstractmethod
    def kernel_settings(self) -> dict[str, Any]:
        """What the compiled kernels need to evaluate it: its members of the C struct oi_model."""

    @property
    @abstractmethod
    def too_rough(self) -> str:
        """Why it implies no wind covariance, or "" if it does."""

    @abstractmethod
    def check_sites(self, data: Sites) -> None:
        """Refuses, or warns of, data for which it is not valid."""

    def site_attributes(self, sites: Sites) -> dict[str, Floats]:
        """What the kernels need to know at each site, such as the length there."""
        return {"length": self.length.at(sites, sites.level)}

    def normalization(self, sites: Sites) -> Floats:
        """The factor at each site that brings the kernel's variance to 1."""
        return np.array(1.0)

    def derivative_variances(self, sites: Sites, length: Floats) -> tuple[Floats, Floats]:
        """The variances of the kernel's derivatives to the east and north, if it is smooth."""
        raise NotImplementedError
