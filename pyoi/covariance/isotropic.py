"""The base of the correlations that depend on distance alone."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi._base import AnalysisWarning, Floats, InputError
from pyoi.covariance.correlation import TABULATED, Correlation
from pyoi.covariance.curves import curve_of, differentiated
from pyoi.covariance.varying import Varying, number_between
from pyoi.data.sites import Sites, numbers

#: A function is tabulated up to this distance, and keeps its value beyond.
FARTHEST_KM = 20_000.0


@dataclass(frozen=True)
class Isotropic(Correlation):
    """A + (1 - A) F(s), with s = distance / length. A family need only give F, as `_shape`."""

    constant: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if number_between(self.constant, "constant", 0, 1) == 1:
            raise InputError("constant is 1, which leaves nothing to vary; give less")
        self._check()
        if self._length.number is None and not self._mixture:
            raise InputError(
                f"length_km varies, and {type(self).__name__} would then not be positive definite; "
                "give a number, or use Gaussian, a plain SOAR or Matern"
            )

    def __call__(self, km: ArrayLike) -> Floats:
        """The correlation at these distances."""
        if self._length.number is None:
            raise InputError("length_km varies, so a distance is not enough; use `covariance`")
        return self._at(np.minimum(np.abs(numbers(km, "km")) / self._length.number, 1e100))

    @abstractmethod
    def _shape(self, s: Floats) -> Floats: ...

    def _check(self) -> None:
        """Refuses bad parameters."""

    @property
    def _mixture(self) -> bool:
        """Whether F is a mixture of Gaussians, and so valid in any dimension and metric."""
        return False

    def _invalid(self, dimensions: int) -> str:
        """Why F is no correlation on the plane (2) or in space (3), or "" if it is one."""
        return "" if self._mixture else "its spectrum is not known to be positive"

    def _derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        """Of F as a function of t = s² / 2: minus the first, and the second."""
        return differentiated(self._shape, s)

    def _at(self, s: Floats) -> Floats:
        return self.constant + (1 - self.constant) * self._shape(s)

    def _whole_derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        slope, bend = self._derivatives(s)
        return (1 - self.constant) * slope, (1 - self.constant) * bend

    @cached_property
    def _length(self) -> Varying:
        return Varying.of(self.length_km, "length_km", "km", zero=False)  # type: ignore[attr-defined]

    @property
    def _farthest(self) -> float:
        return FARTHEST_KM / (self._length.number or 1.0)

    def _fading(self, level: float) -> float:
        """The s beyond which F stays within `level` of 0, or the farthest if it does not."""
        s = np.geomspace(1e-3, max(self._farthest, 1), 1200)
        above = np.flatnonzero(np.abs(self._shape(s)) > level)
        return float(s[min(above.max(initial=0) + 1, len(s) - 1)])

    @cached_property
    def _size(self) -> float:
        s = np.geomspace(1e-3, 1e3, 300)
        return float(s[np.argmax(np.append(self._shape(s[:-1]), 0) < 0.61)])

    @cached_property
    def _cutoff(self) -> float:
        return self._farthest if self.constant else self._fading(1e-5)

    @cached_property
    def _too_rough(self) -> str:
        """Franke, Barker and Goerss (1987), Theorem 1: winds need two derivatives at 0."""
        s = self._size * np.array([1e-3, 1e-4])
        coarse, fine = (1 - self._shape(s)) / s**2
        return "" if 0 < fine < 1.05 * coarse else "it has no second derivative at zero distance"

    @cached_property
    def _kernel(self) -> dict[str, Any]:
        derivatives = None if self._too_rough else self._whole_derivatives
        curve = curve_of(self._at, derivatives, self._fading(1e-17))
        return {"family": TABULATED, "curves": [curve]}

    @cached_property
    def _slope(self) -> float:
        """-G'(0), which is the variance of a derivative in units of the length."""
        return float(self._whole_derivatives(np.zeros(1))[0][0])

    def _slopes(self, sites: Sites, length: Floats) -> tuple[Floats, Floats]:
        slope = self._slope / length**2
        return slope, slope

    @cached_property
    def _faults(self) -> dict[int, str]:
        return {}

    def _admit(self, data: Sites) -> None:
        dimensions = 2 if data.plane else 3  # the sphere's distances are chords
        if dimensions not in self._faults:
            self._faults[dimensions] = self._invalid(dimensions)
        if reason := self._faults[dimensions]:
            warnings.warn(
                f"{self!r} is not a valid correlation on the {'plane' if data.plane else 'sphere'}"
                f": {reason}. Its matrices may be indefinite",
                AnalysisWarning,
                stacklevel=5,
            )
