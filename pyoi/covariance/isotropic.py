"""The base of the correlations that depend on distance alone."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi._base import Floats, InputError
from pyoi.covariance import spectra
from pyoi.covariance.correlation import TABULATED, Correlation, warn_invalid
from pyoi.covariance.curves import curve_of, differentiated, first_misfit
from pyoi.covariance.validity import Validity, fault, judge, negative_spectrum
from pyoi.covariance.varying import Varying, number_between
from pyoi.data.sites import Sites, numbers
from pyoi.sphere._geometry import RADIUS_KM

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
        return self._at(np.minimum(np.abs(numbers(km, "km")) / self._km, 1e100))

    def validity(self) -> Validity:
        """Whether it is a correlation, and smooth enough for winds.

        Returns
        -------
        Validity
            Its `line`, `plane`, `space`, `sphere` and `winds` are each true or false, and have a
            `reason`. The theorems are those of Franke, Barker and Goerss (1987).
        """
        return judge(self)

    def spectrum(self, wavenumbers: ArrayLike, dimensions: int = 2) -> Floats:
        """The spectral density, whose integral over all wave vectors is 1 less the constant.

        Parameters
        ----------
        wavenumbers : array
            In radians per km.
        dimensions : {1, 2, 3}

        Notes
        -----
        A function that does not fade within 200 times its size is tapered by a Gaussian, which
        smooths its spectrum and keeps a positive one positive.
        """
        k, end = numbers(wavenumbers, "wavenumbers") * self._km, 200 * self._size
        reach = self._fading(1e-13, 2 * end)
        width = np.inf if reach < end else end / 8

        def tapered(s: Floats) -> Floats:
            return self._shape(s) * np.exp(-0.5 * (s / width) ** 2)

        dimensions = _dimensions(dimensions, (1, 2, 3))
        density = spectra.spectrum(tapered, k, dimensions, min(reach, end), self._size)
        return (1 - self.constant) * self._km**dimensions * density

    def spectrum_on_sphere(self, degree: int) -> Floats:
        """The shares of the variance in the spherical harmonics of each degree from 0 to this."""
        degree, unit = int(number_between(degree, "degree", 0, 1e5)), self._km / RADIUS_KM
        reach, size = self._fading(1e-13) * unit, self._size * unit
        return spectra.by_degree(lambda chord: self._at(chord / unit), degree, reach, size)

    def to_line(self, km: ArrayLike, dimensions: int = 2) -> Floats:
        """The correlation on lines whose turning bands give this one in 2 or 3 dimensions."""
        s = np.abs(numbers(km, "km")) / self._km
        return spectra.to_line(self._at, s, _dimensions(dimensions, (2, 3)), self._size)

    def from_line(self, km: ArrayLike, dimensions: int = 2) -> Floats:
        """The correlation in 2 or 3 dimensions that turning bands make of this one on lines."""
        s = np.abs(numbers(km, "km")) / self._km
        return spectra.from_line(self._at, s, _dimensions(dimensions, (2, 3)))

    @property
    def _km(self) -> float:
        if self._length.number is None:
            raise InputError("length_km varies, so a distance is not enough; use `covariance`")
        return self._length.number

    @abstractmethod
    def _shape(self, s: Floats) -> Floats: ...

    def _check(self) -> None:
        """Refuses bad parameters."""

    @property
    def _mixture(self) -> bool:
        """Whether F is a mixture of Gaussians, and so valid in any dimension and metric."""
        return False

    def _invalid(self, dimensions: int) -> str:
        """Why F is no correlation in 1, 2 or 3 dimensions, or "" if it is one."""
        return "" if self._mixture else negative_spectrum(self, dimensions)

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

    def _fading(self, level: float, farthest: float = 0.0) -> float:
        """The s beyond which F stays within `level` of 0, or the farthest if it does not."""
        s = np.geomspace(1e-3, farthest or max(self._farthest, 1), 1200)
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
        return (
            ""
            if abs(fine - coarse) < 0.05 * coarse
            else "it has no second derivative at zero distance"
        )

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
    def _faults(self) -> dict[str, str]:
        return {}

    def _fault(self, where: str) -> str:
        """Why it is no correlation on a "line", "plane" or "sphere" or in "space", or ""."""
        if where not in self._faults:
            self._faults[where] = fault(self, where)
        return self._faults[where]

    @cached_property
    def _misfit_km(self) -> float:
        """The least distance at which the kernels' table strays from the function."""
        if self._length.number is None or "curves" not in self._kernel:
            return np.inf
        end = FARTHEST_KM if self._fading(1e-4) >= self._farthest else np.inf
        return min(first_misfit(self._kernel["curves"][0], self._at) * self._km, end)

    def _admit(self, data: Sites) -> None:
        where = "plane" if data.plane else "sphere"
        if reason := self._fault(where):
            warn_invalid(f"{self!r} is not a valid correlation on the {where}: {reason}")
        if np.isfinite(self._misfit_km) and data.size and self._misfit_km < _extent_km(data):
            warn_invalid(
                f"{self!r} cannot be tabulated closely at {self._misfit_km:.5g} km",
                ", so covariances from there on are approximate",
            )


def _dimensions(given: int, allowed: tuple[int, ...]) -> int:
    if given not in allowed:
        raise InputError(f"dimensions is {given!r}; give one of {', '.join(map(str, allowed))}")
    return given


def _extent_km(data: Sites) -> float:
    """No two of the data are farther apart than this."""
    span = float(np.hypot(*(np.ptp(data.columns[name]) for name in data.position)))
    return span if data.plane else min(np.radians(span), 2) * RADIUS_KM
