"""Correlations that depend on direction."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, number_between
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.base import (
    ELLIPTICAL,
    PRODUCT,
    TABULATED,
    Correlation,
    warn_invalid,
)
from pyoi.covariance.horizontal.custom import part_of
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.covariance.horizontal.piecewise_polynomial import (
    PiecewisePolynomial,
    differentiated,
    piecewise_polynomial_of,
)
from pyoi.covariance.parameters import Varying
from pyoi.data.sites import Sites, numbers, returned

_MOST_TURNS = 20
_POLAR = 85.0


@dataclass(frozen=True)
class Elliptical(Correlation):
    """A family whose contours are drawn out into ellipses.

    On the sphere the axes of two places are not parallel. A pair takes the mean of its two ellipses
    (Paciorek and Schervish 2006), which is valid for every family whose length may vary.

    Parameters
    ----------
    correlation : family
        The correlation across the long axis.
    ratio : float
        How many times farther it reaches along that axis, from 1 to 100.
    bearing : float, or function of lat and lon
        The long axis, in degrees clockwise from north. On a plane, y is north and a function takes
        x and y.

    Examples
    --------
    >>> import pyoi
    >>> ellipse = pyoi.Elliptical(pyoi.Gaussian(length_km=300), ratio=2)
    >>> ellipse(east_km=[600, 0], north_km=[0, 300]).round(3)
    array([0.607, 0.607])
    """

    correlation: Isotropic
    ratio: float
    bearing: float | Callable[[Floats, Floats], ArrayLike] = 90.0

    def __post_init__(self) -> None:
        part_of(self.correlation, "correlation")
        number_between(self.ratio, "ratio", 1, 100)
        if not callable(self.bearing):
            number_between(self.bearing, "bearing", -360, 360)

    def __call__(self, east_km: ArrayLike, north_km: ArrayLike) -> Floats:
        """The correlation at these separations on a plane.

        Parameters
        ----------
        east_km, north_km : array
            How far one place lies to the east and to the north of the other.

        Returns
        -------
        array
            One correlation for each separation.
        """
        if callable(self.bearing):
            raise InputError("bearing varies, so a separation is not enough; use `covariance`")
        east, north = numbers(east_km, "east_km"), numbers(north_km, "north_km")
        sine, cosine = np.sin(np.radians(self.bearing)), np.cos(np.radians(self.bearing))
        along, across = east * sine + north * cosine, east * cosine - north * sine
        return self.correlation(np.hypot(along / self.ratio, across))

    @property
    def length(self) -> Varying:
        return self.correlation.length

    @property
    def scale(self) -> float:
        return self.correlation.scale * self.ratio**0.5

    @property
    def support_radius(self) -> float:
        return self.correlation.support_radius * self.ratio

    @property
    def kernel_settings(self) -> dict[str, Any]:
        return self.correlation.kernel_settings | {
            "geometry": ELLIPTICAL,
            "elongation": self.ratio**2 - 1,
        }

    @property
    def too_rough(self) -> str:
        return self.correlation.too_rough

    def check_sites(self, data: Sites) -> None:
        self.correlation.check_sites(data)
        turning = callable(self.bearing) or not data.plane
        if turning and self.ratio > 1 and not self.correlation.gaussian_mixture:
            warn_invalid(
                f"{self!r} is not known to be valid where its axis turns, as on the sphere: that "
                "needs a Gaussian, a Matern, a plain SOAR or TOAR, or a sum of them"
            )

    def _axis(self, sites: Sites) -> tuple[Floats, Floats]:
        """Its parts to the east and north."""
        bearing: float | Floats
        if callable(self.bearing):
            position = (sites.columns[name] for name in sites.position)
            bearing = returned(self.bearing(*position), sites.shape, "bearing")
        else:
            bearing = self.bearing
        return np.sin(np.radians(bearing)), np.cos(np.radians(bearing))

    def site_attributes(self, sites: Sites) -> dict[str, Floats]:
        east, north = self._axis(sites)
        if sites.plane:
            return super().site_attributes(sites) | {"p": np.asarray(east), "q": np.asarray(north)}
        lat, lon = np.radians(sites.columns["lat"]), np.radians(sites.columns["lon"])
        inward = north * np.sin(lat)
        return super().site_attributes(sites) | {
            "p": -east * np.sin(lon) - inward * np.cos(lon),
            "q": east * np.cos(lon) - inward * np.sin(lon),
            "r": north * np.cos(lat),
        }

    def derivative_variances(self, sites: Sites, length: Floats) -> tuple[Floats, Floats]:
        slope, loss = self.correlation.curvature / length**2, 1 - self.ratio**-2.0
        east, north = self._axis(sites)
        return slope * (1 - loss * east**2), slope * (1 - loss * north**2)


@dataclass(frozen=True)
class LatLonProduct(Correlation):
    """One family in the difference of longitude times another in that of latitude (Thiébaux 1976).

    Distances are arcs, and the zonal one is measured on the equator: a radian is 6371 km at every
    latitude. The zonal factor is summed over its images a whole turn apart, which makes it valid
    round the circle. The model is singular at the poles. On a plane the factors take x and y.

    Parameters
    ----------
    zonal, meridional : family
        Each need only be valid on a line, as every SOAR is.

    Examples
    --------
    Thiébaux's 500 hPa heights, whose rates a and c are per radian:

    >>> import pyoi
    >>> from math import pi
    >>> def factor(a, c):
    ...     return pyoi.SOAR(length_km=6371 / c, wavelength_km=2 * pi * 6371 / a)
    >>> model = pyoi.LatLonProduct(factor(7.76, 1.51), factor(6.69, 6.12))
    >>> model(delta_lon=[0, 23], delta_lat=0).round(2)
    array([ 1.  , -0.54])
    """

    zonal: Isotropic
    meridional: Isotropic

    def __post_init__(self) -> None:
        part_of(self.meridional, "meridional")
        part_of(self.zonal, "zonal")
        if self._turns > _MOST_TURNS:
            raise InputError(
                f"zonal is {self.zonal!r}, which does not fade within {_MOST_TURNS} turns of the "
                "globe; give a family that falls exponentially, such as SOAR"
            )

    def __call__(self, delta_lon: ArrayLike, delta_lat: ArrayLike) -> Floats:
        """The correlation between two places.

        Parameters
        ----------
        delta_lon, delta_lat : array
            Their differences in longitude and in latitude, in degrees.

        Returns
        -------
        array
            One correlation for each pair of differences.
        """
        east = np.radians(np.abs((numbers(delta_lon, "delta_lon") + 180) % 360 - 180))
        north = np.radians(numbers(delta_lat, "delta_lat"))
        return self._round(east) * self.meridional(north * RADIUS_KM)

    @cached_property
    def _turns(self) -> int:
        """How many images on each side are not negligible."""
        angles = np.pi * np.linspace(1, 2 * _MOST_TURNS + 3, 4000)
        seen = angles[np.abs(self.zonal.shape(angles * _per_radian(self.zonal))) > 1e-15]
        return int((seen.max(initial=0) + np.pi) // (2 * np.pi))

    def _images(self, angle: Floats) -> Floats:
        """The zonal shape at the other ways round."""
        turns = 2 * np.pi * np.arange(1, self._turns + 1)
        ways = np.abs(np.add.outer(angle, np.append(turns, -turns)))
        return self.zonal.shape(ways * _per_radian(self.zonal)).sum(axis=-1)

    @cached_property
    def _share(self) -> float:
        """What multiplies the zonal shape and its images."""
        return (1 - self.zonal.constant) / (1 + float(self._images(np.zeros(1))[0]))

    def _round(self, angle: Floats) -> Floats:
        nearest = self.zonal.shape(angle * _per_radian(self.zonal))
        return self.zonal.constant + self._share * (nearest + self._images(angle))

    def _round_derivatives(self, angle: Floats) -> tuple[Floats, Floats]:
        rate = _per_radian(self.zonal)
        slope, bend = self.zonal.derivatives(angle * rate)
        more = differentiated(self._images, angle) if self._turns else (0.0, 0.0)
        return self._share * (rate**2 * slope + more[0]), self._share * (rate**4 * bend + more[1])

    def _meridional_derivatives(self, angle: Floats) -> tuple[Floats, Floats]:
        rate = _per_radian(self.meridional)
        slope, bend = self.meridional.total_derivatives(angle * rate)
        return rate**2 * slope, rate**4 * bend

    @cached_property
    def _curves(self) -> list[PiecewisePolynomial]:
        smooth = not self.too_rough
        east, north = (min(np.pi, _reach(part)) for part in (self.zonal, self.meridional))
        return [
            piecewise_polynomial_of(self._round, self._round_derivatives if smooth else None, east),
            piecewise_polynomial_of(
                lambda angle: self.meridional(angle * RADIUS_KM),
                self._meridional_derivatives if smooth else None,
                north,
            ),
        ]

    @property
    def length(self) -> Varying:
        return self.meridional.length

    @property
    def scale(self) -> float:
        zonal = self.zonal.scale * self.zonal.fixed_length_km / self.meridional.fixed_length_km
        return (zonal * self.meridional.scale) ** 0.5

    @property
    def support_radius(self) -> float:
        zonal = (
            self.zonal.support_radius * self.zonal.fixed_length_km / self.meridional.fixed_length_km
        )
        return float(np.hypot(zonal, self.meridional.support_radius))

    @property
    def kernel_settings(self) -> dict[str, Any]:
        return {"family": TABULATED, "geometry": PRODUCT, "curves": self._curves}

    @property
    def too_rough(self) -> str:
        return self.zonal.too_rough or self.meridional.too_rough

    def check_sites(self, data: Sites) -> None:
        for part in (self.zonal, self.meridional):
            if reason := part.why_invalid_on("line"):
                warn_invalid(f"{part!r} is not a valid correlation on a line: {reason}")
        if not data.plane and (np.abs(data.columns["lat"]) > _POLAR).any():
            warn_invalid(
                f"there are data beyond {_POLAR:g}° of latitude, and LatLonProduct is singular at "
                "the poles; use Elliptical there",
                consequence="",
            )

    def site_attributes(self, sites: Sites) -> dict[str, Floats]:
        if sites.plane:
            east, north = sites.columns["x"] / RADIUS_KM, sites.columns["y"] / RADIUS_KM
        else:
            east, north = np.radians(sites.columns["lon"]), np.radians(sites.columns["lat"])
        return super().site_attributes(sites) | {"p": east, "q": north, "r": _secant(sites)}

    @cached_property
    def _curvatures(self) -> list[float]:
        both = (self._round_derivatives, self._meridional_derivatives)
        return [float(derivatives(np.zeros(1))[0][0]) for derivatives in both]

    def derivative_variances(self, sites: Sites, length: Floats) -> tuple[Floats, Floats]:
        """Per radian of arc, in which this kernel works."""
        return self._curvatures[0] * _secant(sites) ** 2, np.array(self._curvatures[1])


def _per_radian(family: Isotropic) -> float:
    return RADIUS_KM / family.fixed_length_km


def _reach(family: Isotropic) -> float:
    """In radians."""
    return family.fading_radius(1e-17) / _per_radian(family)


def _secant(sites: Sites) -> Floats:
    return np.array(1.0) if sites.plane else 1 / np.cos(np.radians(sites.columns["lat"]))
