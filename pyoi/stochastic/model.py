"""The model as users meet it."""

from dataclasses import dataclass
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, number_between, positive
from pyoi.constants import GRAVITY, RADIUS_KM, ROTATION
from pyoi.covariance.background_errors import HeightWindErrors, ScalarErrors
from pyoi.covariance.horizontal.autoregressive import SOAR
from pyoi.covariance.parameters import Size
from pyoi.covariance.vertical import vertical_of
from pyoi.stochastic import arguments as given
from pyoi.stochastic.correlation import Stochastic
from pyoi.stochastic.methods import covariance, grid_for, method_of
from pyoi.stochastic.profiles import FittedLength, ShapedStd, model_std

_DEPTH_M = (2 * ROTATION * RADIUS_KM * 1000) ** 2 / GRAVITY  # that of c0 = 1, eq. 7.1


class MethodOptions(TypedDict, total=False):
    """The options of the three methods, which `ErrorModel.zonal_correlation` describes."""

    resolution: float | None
    truncation: int | None
    samples: int
    stratified: bool
    seed: int | np.random.Generator | None


@dataclass(frozen=True)
class ErrorModel:
    """Forecast errors φ that obey (∇² - c0 sin² lat) φ = white noise on the unit sphere.

    This is the model of Balgovind, Dalcher, Ghil and Kalnay (1983). Its correlations are broad in
    the tropics and tighten towards the poles, as the Rossby radius of deformation does. Angles are
    in degrees, and NaN in gives NaN out.

    Parameters
    ----------
    c0 : float
        4Ω²R² / (g'D), above 0. The paper found 110 to 190 for forecasts of 12 to 48 hours.

    Examples
    --------
    >>> import pyoi
    >>> model = pyoi.stochastic.ErrorModel(c0=150)
    >>> model.zonal_correlation([0, 30, 50], 10, method="series").round(2)
    array([0.85, 0.69, 0.59])
    """

    c0: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "c0", positive(self.c0, "c0"))

    @classmethod
    def from_depth(cls, depth_m: float, stratification: float = 1.0) -> "ErrorModel":
        """The model for an equivalent depth D and reduced gravity g' = stratification · g.

        Parameters
        ----------
        depth_m : float
            The equivalent depth in metres.
        stratification : float
            The reduced gravity g' as a fraction of g.

        Returns
        -------
        ErrorModel

        Examples
        --------
        >>> import pyoi
        >>> round(pyoi.stochastic.ErrorModel.from_depth(10_000, stratification=0.1).c0)
        88
        """
        reduced = positive(depth_m, "depth_m") * positive(stratification, "stratification")
        return cls(_DEPTH_M / reduced)

    def equivalent_depth(self, stratification: float = 1.0) -> float:
        """The equivalent depth D that gives this c0.

        Parameters
        ----------
        stratification : float
            The reduced gravity g' as a fraction of g.

        Returns
        -------
        float
            The depth in metres.
        """
        return _DEPTH_M / (self.c0 * positive(stratification, "stratification"))

    def zonal_correlation(
        self,
        lat: ArrayLike,
        delta_lon: ArrayLike,
        method: str = "direct",
        **options: Unpack[MethodOptions],
    ) -> Floats:
        """The correlation of two points on one latitude.

        Parameters
        ----------
        lat, delta_lon : arrays that broadcast
            Any latitudes, and any differences in longitude.
        method : {"direct", "series", "monte-carlo"}
            The covariance's own equation in finite differences, good to about 0.01; spherical
            harmonics, good to about 0.0002; or simulation, good to about 0.02.
        **options
            The settings of the method, listed under Other Parameters.

        Returns
        -------
        array
            The correlations, in the shape to which `lat` and `delta_lon` broadcast.

        Other Parameters
        ----------------
        resolution : float
            The grid's step in degrees, for "direct" and "monte-carlo". The defaults follow c0, and
            are 0.75 and 1.5 at c0 = 150.
        truncation : int
            The highest degree of the series, up to 3,000. It is 800 at c0 = 150.
        samples : int, default 700
            The number of simulated fields.
        stratified : bool, default False
            Whether the noise at each point is spread over equally likely classes.
        seed : int or Generator, default 0
            The seed of the simulation.
        """
        lat, delta_lon = given.together(
            lat=given.latitudes(lat), delta_lon=given.finite(delta_lon, "delta_lon")
        )
        solver = method_of(self.c0, method, dict(options))
        return np.minimum(covariance(solver, lat, lat, delta_lon, scaled=True), 1.0)

    def correlation_by_distance(
        self,
        lat: ArrayLike,
        km: ArrayLike | None = None,
        method: str = "direct",
        **options: Unpack[MethodOptions],
    ) -> Floats:
        """Zonal correlations against distance along the circle of latitude.

        Parameters
        ----------
        lat : array
            The latitudes.
        km : list, optional
            By default 0 to 4,000 in steps of 200.
        method, **options
            As for `zonal_correlation`.

        Returns
        -------
        array of shape `lat.shape + (len(km),)`
            NaN where the distance is more than half way round.
        """
        lat = given.latitudes(lat)
        delta_lon = given.separations(lat, given.distances(km))
        return self.zonal_correlation(lat[..., None], delta_lon, method, **options)

    def variance(
        self, lat: ArrayLike, method: str = "direct", **options: Unpack[MethodOptions]
    ) -> Floats:
        """The variance of the errors, for noise of unit intensity.

        Parameters
        ----------
        lat : array
            The latitudes.
        method, **options
            As for `zonal_correlation`.

        Returns
        -------
        array
            The variances, in the shape of `lat`.
        """
        return self.covariance(lat, 0, lat, 0, method, **options)

    def covariance(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        other_lat: ArrayLike,
        other_lon: ArrayLike,
        method: str = "direct",
        **options: Unpack[MethodOptions],
    ) -> Floats:
        """The covariance of any two points, for noise of unit intensity.

        For the matrix of thousands of scattered points, ``scalar_errors().covariance`` is much
        faster.

        Parameters
        ----------
        lat, lon, other_lat, other_lon : arrays that broadcast
            The first and the second point of each pair.
        method, **options
            As for `zonal_correlation`.

        Returns
        -------
        array
            The covariance of each pair.
        """
        lat, lon, other_lat, other_lon = given.together(
            lat=given.latitudes(lat),
            lon=given.finite(lon, "lon"),
            other_lat=given.latitudes(other_lat, "other_lat"),
            other_lon=given.finite(other_lon, "other_lon"),
        )
        solver = method_of(self.c0, method, dict(options))
        return covariance(solver, lat, other_lat, np.abs(lon - other_lon))[()]

    def sample(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        size: int | None = None,
        *,
        seed: int | np.random.Generator | None = None,
        stratified: bool = False,
        resolution: float | None = None,
    ) -> Floats:
        """Random Gaussian fields with the covariance of the direct method.

        Parameters
        ----------
        lat, lon : lists
            The axes of any grid, global or regional.
        size : int, optional
            The number of fields.
        seed : int or Generator, optional
            The same seed gives the same fields.
        stratified, resolution : optional
            As for `zonal_correlation`. The resolution is that of the solver, not of the result.

        Returns
        -------
        array of shape (size, lat, lon), or (lat, lon) without a size
        """
        lat, lon = given.axis(given.latitudes(lat), "lat"), given.finite(lon, "lon")
        count = 1 if size is None else given.whole(size, "size", 1)
        grid, rng = grid_for(self.c0, resolution), given.generator(seed)
        fields = grid.sample(lat, given.axis(lon, "lon"), count, rng, stratified)
        return fields[0] if size is None else fields

    def scalar_errors(
        self,
        std: Size = 1.0,
        *,
        reference_lat: float | None = None,
        resolution: float | None = None,
        **rest: object,
    ) -> ScalarErrors:
        """Background errors of one variable, with the model's own correlation.

        Parameters
        ----------
        std
            The standard deviation, in any form that `ScalarErrors` takes.
        reference_lat : float, optional
            With this, `std` holds at that latitude, and elsewhere varies as the model's does.
        resolution : float, optional
            The step in degrees, from 0.5, of the table that the kernels interpolate. The default
            follows c0, from 1.5 (14 MB) at 150 to 0.75 (113 MB) beyond 370.
        **rest
            For `ScalarErrors`, such as `vertical`.

        Returns
        -------
        ScalarErrors
            For the `errors` of `pyoi.analyze` or `pyoi.Interpolator`.
        """
        correlation = Stochastic(self.c0, resolution)
        arguments: dict[str, Any] = rest
        if reference_lat is not None:
            reference_lat = number_between(reference_lat, "reference_lat", -90, 90)
            if "vertical" in arguments:  # a bare matrix takes its levels from the profile
                arguments["vertical"] = vertical_of(arguments["vertical"], "vertical", std)
            std = ShapedStd(std, reference_lat, model_std(correlation.grid))
        return ScalarErrors(correlation, std, **arguments)

    def height_wind_errors(
        self, height_std: Size, wind_std: Size, **rest: object
    ) -> HeightWindErrors:
        """Background errors of height and wind: a SOAR whose length is fitted at each latitude.

        The model's own correlation has no second derivative at 0, and so implies no winds.

        Parameters
        ----------
        height_std, wind_std
            The standard deviations in m and m/s, in any form that `HeightWindErrors` takes.
        **rest
            For `HeightWindErrors`, such as `vertical`.

        Returns
        -------
        HeightWindErrors
            Its ``correlation.length_km(lat)`` gives the lengths.
        """
        correlation = SOAR(length_km=FittedLength(self.c0))
        arguments: dict[str, Any] = rest
        return HeightWindErrors(correlation, height_std, wind_std, **arguments)
