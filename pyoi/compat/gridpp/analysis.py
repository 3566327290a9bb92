"""gridpp's optimal interpolation of one field."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import AnalysisWarning
from pyoi.compat.gridpp.arrays import Singles, finite_or_nan, singles
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.kernel import Observations, analyse, check_arguments
from pyoi.compat.gridpp.points import Points
from pyoi.compat.gridpp.structures.base import StructureFunction

USELESS = 1e30  # stands for an infinite ratio of variances


def optimal_interpolation(
    bgrid: Grid | Points,
    background: ArrayLike,
    points: Points,
    pobs: ArrayLike,
    pratios: ArrayLike,
    pbackground: ArrayLike,
    structure: StructureFunction,
    max_points: int,
    allow_extrapolation: bool = True,
) -> Singles:
    """Analyse a field. Each target uses the observations that correlate best with it.

    Parameters
    ----------
    bgrid : Grid or Points
        The targets.
    background : array of the targets' shape
        A target is left alone where this is missing.
    points : Points
        The places of the observations.
    pobs, pratios, pbackground : arrays of shape (n,)
        The observations, their error variances over the background's, and the background at
        their places. An observation is left out if any of the three is missing.
    structure : StructureFunction
        The correlation of the background's errors, such as a `BarnesStructure`.
    max_points : int
        The most observations that one target uses, or 0 for all within reach.
    allow_extrapolation : bool
        Whether an increment may go beyond the departures that it was made from.

    Returns
    -------
    analysis : float32 array of the targets' shape

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> targets, station = gridpp.Points([60, 70], [10, 10]), gridpp.Points([60], [10])
    >>> structure = gridpp.BarnesStructure(10_000)
    >>> gridpp.optimal_interpolation(targets, [5, 5], station, [7], [1], [5], structure, 20)
    array([6., 5.], dtype=float32)
    """
    check_arguments(bgrid, points, structure, max_points)
    field = singles(background, "background", bgrid.shape)
    data = _observations(points, pobs, pbackground, singles(pratios, "pratios", points.shape))
    singular = analyse(bgrid, field, None, data, structure, max_points, allow_extrapolation)
    _warn_of(singular)
    return field


def optimal_interpolation_full(
    bgrid: Grid | Points,
    background: ArrayLike,
    bvariance: ArrayLike,
    points: Points,
    obs: ArrayLike,
    obs_variance: ArrayLike,
    background_at_points: ArrayLike,
    bvariance_at_points: ArrayLike,
    structure: StructureFunction,
    max_points: int,
    allow_extrapolation: bool = True,
) -> list[Singles]:
    """As `optimal_interpolation`, with variances for the ratios, and the analysis's variance too.

    Parameters
    ----------
    bgrid : Grid or Points
        The targets.
    background, bvariance : arrays of the targets' shape
        The background, and its error variance.
    points : Points
        The places of the observations.
    obs, obs_variance : arrays of shape (n,)
        The observations, and their error variances.
    background_at_points, bvariance_at_points : arrays of shape (n,)
        The background and its error variance at the observations' places.
    structure, max_points, allow_extrapolation
        As for `optimal_interpolation`.

    Returns
    -------
    analysis, variance : float32 arrays of the targets' shape

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> targets, station = gridpp.Points([60, 70], [10, 10]), gridpp.Points([60], [10])
    >>> structure = gridpp.BarnesStructure(10_000)
    >>> analysis, variance = gridpp.optimal_interpolation_full(
    ...     targets, [5, 5], [1, 1], station, [7], [1], [5], [1], structure, 20)
    >>> analysis
    array([6., 5.], dtype=float32)
    >>> variance
    array([0.5, 1. ], dtype=float32)
    """
    check_arguments(bgrid, points, structure, max_points)
    field = singles(background, "background", bgrid.shape)
    variance = singles(bvariance, "bvariance", bgrid.shape)
    with np.errstate(all="ignore"):
        ratios = singles(obs_variance, "obs_variance", points.shape)
        ratios /= singles(bvariance_at_points, "bvariance_at_points", points.shape)
    data = _observations(points, obs, background_at_points, ratios)
    share = np.ones(field.size, np.float32)
    singular = analyse(bgrid, field, share, data, structure, max_points, allow_extrapolation)
    _warn_of(singular)
    return [field, variance * share.reshape(field.shape)]


def _observations(
    points: Points, values: ArrayLike, background: ArrayLike, ratios: Singles
) -> Observations:
    """Those that can be used."""
    observed = finite_or_nan(singles(values, "the array of observations", points.shape))
    expected = finite_or_nan(singles(background, "the background at the points", points.shape))
    departures = observed.astype(float) - expected
    usable = np.flatnonzero(~np.isnan(departures) & ~np.isnan(ratios))
    bounded = np.clip(ratios[usable].astype(float), -USELESS, USELESS)
    return Observations(points.subset(usable), departures[usable], bounded)


def _warn_of(singular: int) -> None:
    if singular:
        warnings.warn(
            f"{singular} targets had a singular matrix, so a little error was added to their "
            "observations; give repeated observations an error variance above 0",
            AnalysisWarning,
            stacklevel=3,
        )
