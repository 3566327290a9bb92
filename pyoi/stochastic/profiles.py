"""Lengths and standard deviations by latitude, as the analysis takes them from the model."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from pyoi.base import Floats, positive
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.autoregressive import SOAR
from pyoi.covariance.parameters import Varying
from pyoi.data.sites import read_sites
from pyoi.stochastic.methods import Method, covariance, grid_for

# Closest in the tropics, where the model changes fastest.
_NODES = np.concatenate([np.arange(0, 30, 1.5), np.arange(30, 91, 6.0)])


@dataclass(frozen=True)
class ByLatitude:
    """A smooth positive function of latitude, alike in the two hemispheres."""

    values: tuple[float, ...] = field(repr=False)

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(_NODES, np.log(self.values), bc_type="clamped")

    def __call__(self, lat: ArrayLike, lon: Any = None, pressure: Any = None) -> Floats:
        return np.exp(self._spline(np.abs(lat)))


@dataclass(frozen=True)
class FittedLength:
    """By latitude, the length in km of the SOAR that is closest to the model."""

    c0: float

    def __post_init__(self) -> None:
        positive(self.c0, "c0")

    @cached_property
    def _lengths(self) -> ByLatitude:
        return _soar_lengths(self.c0, grid_for(self.c0))

    def __call__(self, lat: ArrayLike, lon: Any = None, pressure: Any = None) -> Floats:
        return self._lengths(lat)


class ShapedStd:
    """A standard deviation in any of its forms, which holds at one latitude and varies from it."""

    def __init__(self, std: Any, reference_lat: float, shape: ByLatitude) -> None:
        self._size, self.reference_lat, self.shape = Varying.of(std, "std"), reference_lat, shape

    def __call__(self, lat: Floats, lon: Floats, pressure: Floats) -> Floats:
        sites = read_sites({"lat": lat, "lon": lon, "pressure": pressure}, "sites")
        return self._size.at(sites, pressure) * self.shape(lat) / self.shape(self.reference_lat)


def model_std(method: Method) -> ByLatitude:
    return ByLatitude(tuple(np.sqrt(covariance(method, _NODES, _NODES, 0 * _NODES))))


def _soar_lengths(c0: float, method: Method) -> ByLatitude:
    """Least squares along the great circle that heads east, which unlike a parallel has room at
    the poles. It runs for three radii of deformation, the equatorial one included.
    """
    lat = np.radians(_NODES)[:, None]
    radius = (c0 * np.sin(lat) ** 2 + np.sqrt(c0) + 1) ** -0.5
    arc = radius * np.linspace(0.15, 3, 20)
    other = np.degrees(np.arcsin(np.sin(lat) * np.cos(arc)))
    delta_lon = np.degrees(np.arctan2(np.sin(arc), np.cos(lat) * np.cos(arc)))
    start, std = np.broadcast_to(_NODES[:, None], arc.shape), model_std(method)
    correlations = covariance(method, start, other, delta_lon) / (std(start) * std(other))
    return ByLatitude(tuple(map(_soar_length, 2 * RADIUS_KM * np.sin(arc / 2), correlations)))


def _soar_length(km: Floats, correlation: Floats) -> float:
    def misfit(log_length: float) -> float:
        return float(np.sum((SOAR(np.exp(log_length))(km) - correlation) ** 2))

    return float(np.exp(minimize_scalar(misfit, bounds=np.log([km[0] / 10, km[-1] * 1e4])).x))
