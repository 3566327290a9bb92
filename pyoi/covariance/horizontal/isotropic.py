"""The base of the correlations that depend on distance alone."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, number_between
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal import spectra
from pyoi.covariance.horizontal.base import TABULATED, Correlation, warn_invalid
from pyoi.covariance.horizontal.piecewise_polynomial import (
    differentiated,
    first_misfit,
    piecewise_polynomial_of,
)
from pyoi.covariance.horizontal.user_functions import adopt_subclass, check_function, is_built_in
from pyoi.covariance.horizontal.validity import Validity, check_validity, fault, negative_spectrum
from pyoi.covariance.parameters import Size, Varying
from pyoi.data.sites import Sites, numbers

#: A function is tabulated up to this distance, and keeps its value beyond.
FARTHEST_KM = 20_000.0


@dataclass(frozen=True)
class Isotropic(Correlation):
    """A + (1 - A) F(s), with s = distance / length. A family need only give F, as `shape`."""

    constant: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        if number_between(self.constant, "constant", 0, 1) == 1:
            raise InputError("constant is 1, which leaves nothing to vary; give less")
        self.check_parameters()
        if self.length.number is None and not self.gaussian_mixture:
            raise InputError(
                f"length_km varies, and {type(self).__name__} would then not be positive definite; "
                "give a number, or use Gaussian, a plain SOAR or Matern"
            )

    def __call__(self, km: ArrayLike) -> Floats:
        """The correlation at some distances.

        Parameters
        ----------
        km : array
            Distances in km.

        Returns
        -------
        array
            The correlations, in the shape of `km`.
        """
        return self.at_scaled(np.minimum(np.abs(numbers(km, "km")) / self.fixed_length_km, 1e100))

    def validity(self) -> Validity:
        """Whether it is a correlation, and smooth enough for winds.

        Returns
        -------
        Validity
            Its `line`, `plane`, `space`, `sphere` and `winds` are each true or false, and have a
            `reason`. The theorems are those of Franke, Barker and Goerss (1987).
        """
        return check_validity(self)

    def spectrum(self, wavenumbers: ArrayLike, dimensions: int = 2) -> Floats:
        """The spectral density, whose integral over all wave vectors is 1 less the constant.

        Parameters
        ----------
        wavenumbers : array
            In radians per km.
        dimensions : {1, 2, 3}
            Whether the field lies on a line, on a plane or in space.

        Returns
        -------
        array
            The density at each wavenumber, in km to the power of `dimensions`.

        Notes
        -----
        A function that does not fade within 200 times its size is tapered by a Gaussian, which
        smooths its spectrum and keeps a positive one positive.
        """
        k, end = numbers(wavenumbers, "wavenumbers") * self.fixed_length_km, 200 * self.scale
        reach = self.fading_radius(1e-13, 2 * end)
        width = np.inf if reach < end else end / 8

        def tapered(s: Floats) -> Floats:
            return self.shape(s) * np.exp(-0.5 * (s / width) ** 2)

        dimensions = _dimensions(dimensions, (1, 2, 3))
        density = spectra.spectrum(tapered, k, dimensions, min(reach, end), self.scale)
        return (1 - self.constant) * self.fixed_length_km**dimensions * density

    def spectrum_on_sphere(self, degree: int) -> Floats:
        """How the variance is shared among the spherical harmonics.

        Parameters
        ----------
        degree : int
            The highest degree (total wavenumber) wanted.

        Returns
        -------
        array of shape (degree + 1,)
            The share of the variance in each degree from 0.
        """
        degree, unit = (
            int(number_between(degree, "degree", 0, 1e5)),
            self.fixed_length_km / RADIUS_KM,
        )
        reach, size = self.fading_radius(1e-13) * unit, self.scale * unit
        return spectra.by_degree(lambda chord: self.at_scaled(chord / unit), degree, reach, size)

    def to_line(self, km: ArrayLike, dimensions: int = 2) -> Floats:
        """The correlation that lines need, for turning bands to give a field with this one.

        The method of turning bands simulates a field as a sum of random processes on lines.

        Parameters
        ----------
        km : array
            Distances in km.
        dimensions : {2, 3}
            Whether the field lies on a plane or in space.

        Returns
        -------
        array
            The correlation along the lines, at each distance.
        """
        s = np.abs(numbers(km, "km")) / self.fixed_length_km
        return spectra.to_line(self.at_scaled, s, _dimensions(dimensions, (2, 3)), self.scale)

    def from_line(self, km: ArrayLike, dimensions: int = 2) -> Floats:
        """The correlation of the field that turning bands make from lines with this one.

        It is the inverse of `to_line`.

        Parameters
        ----------
        km : array
            Distances in km.
        dimensions : {2, 3}
            Whether the field lies on a plane or in space.

        Returns
        -------
        array
            The field's correlation at each distance.
        """
        s = np.abs(numbers(km, "km")) / self.fixed_length_km
        return spectra.from_line(self.at_scaled, s, _dimensions(dimensions, (2, 3)))

    @property
    def fixed_length_km(self) -> float:
        """The length as one number. It is an error to ask for it if the length varies."""
        if self.length.number is None:
            raise InputError("length_km varies, so a distance is not enough; use `covariance`")
        return self.length.number

    @abstractmethod
    def shape(self, s: Floats) -> Floats:
        """The family's formula, before `constant` is mixed in.

        Parameters
        ----------
        s : array
            Distances divided by the length. None is negative.

        Returns
        -------
        array
            The correlation at each. It is 1 at zero distance.
        """

    def check_parameters(self) -> None:
        """Raises InputError for bad parameters. It is called when the family is made."""

    @property
    def gaussian_mixture(self) -> bool:
        """Whether F is a mixture of Gaussians, and so valid in any dimension and metric."""
        return False

    def why_invalid_in(self, dimensions: int) -> str:
        """Why F is no correlation in 1, 2 or 3 dimensions, or "" if it is one."""
        return "" if self.gaussian_mixture else negative_spectrum(self, dimensions)

    def derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        """Of F as a function of t = s² / 2: minus the first, and the second."""
        return differentiated(self.shape, s)

    def at_scaled(self, s: Floats) -> Floats:
        """The correlation, with its constant, at distances divided by the length."""
        return self.constant + (1 - self.constant) * self.shape(s)

    def total_derivatives(self, s: Floats) -> tuple[Floats, Floats]:
        """As `derivatives`, but of the correlation with its constant."""
        slope, bend = self.derivatives(s)
        return (1 - self.constant) * slope, (1 - self.constant) * bend

    @cached_property
    def length(self) -> Varying:
        return Varying.of(self.length_km, "length_km", "km", zero=False)  # type: ignore[attr-defined]

    @property
    def _farthest(self) -> float:
        return FARTHEST_KM / (self.length.number or 1.0)

    def fading_radius(self, level: float, farthest: float = 0.0) -> float:
        """The s beyond which F stays within `level` of 0, or the farthest if it does not."""
        s = np.geomspace(1e-3, farthest or max(self._farthest, 1), 1200)
        above = np.flatnonzero(np.abs(self.shape(s)) > level)
        return float(s[min(above.max(initial=0) + 1, len(s) - 1)])

    @cached_property
    def scale(self) -> float:
        s = np.geomspace(1e-3, 1e3, 300)
        return float(s[np.argmax(np.append(self.shape(s[:-1]), 0) < 0.61)])

    @cached_property
    def support_radius(self) -> float:
        return self._farthest if self.constant else self.fading_radius(1e-5)

    @cached_property
    def too_rough(self) -> str:
        """Franke, Barker and Goerss (1987), Theorem 1: winds need two derivatives at 0."""
        s = self.scale * np.array([1e-3, 1e-4])
        coarse, fine = (1 - self.shape(s)) / s**2
        return (
            ""
            if abs(fine - coarse) < 0.05 * coarse
            else "it has no second derivative at zero distance"
        )

    @cached_property
    def kernel_settings(self) -> dict[str, Any]:
        derivatives = None if self.too_rough else self.total_derivatives
        curve = piecewise_polynomial_of(self.at_scaled, derivatives, self.fading_radius(1e-17))
        return {"family": TABULATED, "curves": [curve]}

    @cached_property
    def curvature(self) -> float:
        """-G'(0), which is the variance of a derivative in units of the length."""
        return float(self.total_derivatives(np.zeros(1))[0][0])

    def derivative_variances(self, sites: Sites, length: Floats) -> tuple[Floats, Floats]:
        slope = self.curvature / length**2
        return slope, slope

    @cached_property
    def _faults(self) -> dict[str, str]:
        return {}

    def why_invalid_on(self, where: str) -> str:
        """Why it is no correlation on a "line", "plane" or "sphere" or in "space", or ""."""
        if where not in self._faults:
            self._faults[where] = fault(self, where)
        return self._faults[where]

    @cached_property
    def _misfit_km(self) -> float:
        """The least distance at which the kernels' table strays from the function."""
        if self.length.number is None or "curves" not in self.kernel_settings:
            return np.inf
        end = FARTHEST_KM if self.fading_radius(1e-4) >= self._farthest else np.inf
        return min(
            first_misfit(self.kernel_settings["curves"][0], self.at_scaled) * self.fixed_length_km,
            end,
        )

    def check_sites(self, data: Sites) -> None:
        where = "plane" if data.plane else "sphere"
        if reason := self.why_invalid_on(where):
            warn_invalid(f"{self!r} is not a valid correlation on the {where}: {reason}")
        if np.isfinite(self._misfit_km) and data.size and self._misfit_km < _extent_km(data):
            warn_invalid(
                f"{self!r} cannot be tabulated closely at {self._misfit_km:.5g} km",
                ", so covariances from there on are approximate",
            )


@dataclass(frozen=True)
class CorrelationFamily(Isotropic):
    """The base class of the families that have a length. Subclass it to add your own.

    A subclass defines `shape`, the correlation as a function of distance over length, written with
    NumPy for an array of distances. pyoi tabulates that once, and from then on evaluates it in the
    compiled kernels. The derivatives that winds need are found numerically. A NaN at zero distance,
    as from sin(s) / s, is taken as 1.

    To give the family more parameters, decorate it with ``@dataclass(frozen=True)`` and add fields.
    Python refuses a dataclass here that is not frozen. Define `check_parameters` to refuse bad
    values.

    Parameters
    ----------
    length_km : float
        The length by which distances are divided. It may vary from place to place, as for
        `Gaussian`, if the subclass sets ``gaussian_mixture = True``. Do so only for a function that
        is a mixture of Gaussians, since others are then not positive definite.
    constant : float
        The correlation is this constant, plus the rest times `shape`.

    Notes
    -----
    The settings that an analysis records hold your family as a `Tabulated`, so the run can be
    repeated without your code. If its length varies, or it oscillates too far out for a table of
    a few hundred rows, the record says that it must be given again.

    Examples
    --------
    >>> import pyoi
    >>> class Cauchy(pyoi.CorrelationFamily):
    ...     def shape(self, s):
    ...         return 1 / (1 + s**2)
    >>> Cauchy(length_km=300)([0, 300, 900])
    array([1. , 0.5, 0.1])

    With a parameter of its own:

    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class RationalQuadratic(pyoi.CorrelationFamily):
    ...     power: float = 1.0
    ...
    ...     def shape(self, s):
    ...         return (1 + s**2) ** -self.power
    >>> RationalQuadratic(length_km=300, power=2)([0, 300, 900])
    array([1.  , 0.25, 0.01])
    """

    length_km: Size

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if not is_built_in(cls):
            adopt_subclass(cls, CorrelationFamily)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not is_built_in(type(self)):
            check_function(self.shape, f"{type(self).__name__}.shape")


def _dimensions(given: int, allowed: tuple[int, ...]) -> int:
    if given not in allowed:
        raise InputError(f"dimensions is {given!r}; give one of {', '.join(map(str, allowed))}")
    return given


def _extent_km(data: Sites) -> float:
    """No two of the data are farther apart than this."""
    span = float(np.hypot(*(np.ptp(data.columns[name]) for name in data.position)))
    return span if data.plane else min(np.radians(span), 2) * RADIUS_KM
