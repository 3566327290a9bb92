"""What the kernels need of a model of the background's error."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from pyoi.base import Floats
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.vertical import Between, in_coordinate
from pyoi.data.levels import VerticalCoordinate
from pyoi.data.sites import Sites

#: The attributes of points that are in the unit of the errors.
AMPLITUDES = ("a", "a_bottom", "b", "b_bottom")


@dataclass(frozen=True)
class Terms:
    """Attributes of points, and the background's error; all broadcast to the sites' shape."""

    values: dict[str, Floats]
    std: Floats
    bottom: Floats | None = None  # the pressure at the bottom of a layer; NaN for other rows
    anomalies: Floats | None = None  # of a hybrid model, with two more axes: ends and members


@dataclass(frozen=True)
class KernelModel(ABC):
    """A horizontal correlation, vertical ones, and amplitudes at any sites (csrc/oi.h)."""

    correlation: Correlation

    @property
    def coupled(self) -> bool:
        """Whether it relates height and wind."""
        return len(self.vertical_correlations) > 1

    @property
    @abstractmethod
    def vertical_correlations(self) -> list[Between]:
        """That of the balanced field, and of the unbalanced one if there is one."""

    def verticals_in(self, coordinate: VerticalCoordinate) -> list[Between]:
        """Those correlations, for levels in a coordinate. Equal ones stay one object."""
        given = self.vertical_correlations
        bound = {id(between): in_coordinate(between, coordinate) for between in given}
        return [bound[id(between)] for between in given]

    @property
    def columns(self) -> tuple[str, ...]:
        """What it reads of a table of sites, beyond the usual columns."""
        return ()

    def placed(self, data: Sites) -> Sites:
        """The data with only those coordinates that count."""
        return data

    @property
    @abstractmethod
    def kernel_settings(self) -> dict[str, Any]:
        """The model's own members of oi_model."""

    @abstractmethod
    def site_terms(self, sites: Sites) -> Terms:
        """The attributes of these sites as points, and the background's error at them."""
