"""gridpp's optimal interpolation, on the kernel of csrc/gridpp/gridpp.h."""

import operator
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import gridpp as kernel
from pyoi._core import threads
from pyoi.base import AnalysisWarning, Floats, InputError
from pyoi.compat.gridpp.arrays import Singles, finite_or_nan, singles
from pyoi.compat.gridpp.places import Grid, Places, Points, check_kind, check_same_type
from pyoi.compat.gridpp.structures import FLAT, StructureFunction
from pyoi.compat.gridpp.threads import get_omp_threads

CHUNK = 4096  # targets in one call of the kernel; a multiple of its tile
USELESS = 1e30  # stands for an infinite ratio of variances


class Observations(NamedTuple):
    points: Points
    departures: Floats
    ratios: Floats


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
    _check(bgrid, points, structure, max_points)
    field = singles(background, "background", bgrid.shape)
    data = _observations(points, pobs, pbackground, singles(pratios, "pratios", points.shape))
    _analyse(bgrid, field, None, data, structure, max_points, allow_extrapolation)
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
    _check(bgrid, points, structure, max_points)
    field = singles(background, "background", bgrid.shape)
    variance = singles(bvariance, "bvariance", bgrid.shape)
    with np.errstate(all="ignore"):
        ratios = singles(obs_variance, "obs_variance", points.shape)
        ratios /= singles(bvariance_at_points, "bvariance_at_points", points.shape)
    data = _observations(points, obs, background_at_points, ratios)
    share = np.ones(field.size, np.float32)
    _analyse(bgrid, field, share, data, structure, max_points, allow_extrapolation)
    return [field, variance * share.reshape(field.shape)]


def _check(targets: Places, points: Points, structure: StructureFunction, max_points: int) -> None:
    check_kind(targets, "bgrid", Grid, Points)
    check_kind(points, "points", Points)
    check_kind(structure, "structure", StructureFunction)
    check_same_type(targets, points)
    if not hasattr(max_points, "__index__") or max_points < 0:
        raise InputError(f"max_points is {max_points!r}; give a whole number, or 0 for no limit")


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


def _analyse(
    places: Places,
    field: Singles,
    share: Singles | None,
    observations: Observations,
    structure: StructureFunction,
    max_points: int,
    allow_extrapolation: bool,
) -> None:
    """Adds the increments to `field`, and sets the `share` of the variance that is left."""
    targets, count = _targets(places, field), observations.points.size()
    if not count or not len(targets):
        return
    scales, data = _squared_reach(structure.scales_at(places), -1), _data(observations, structure)
    shapes = _shapes(structure, data)
    analysis = kernel.Analysis(
        shapes,
        _stretch(shapes, scales),
        structure.excluded_within**2 if structure.excluded_within >= 0 else -1,
        data,
        scales,
        any(factor.grid for factor in structure.correlation_factors),
        min(operator.index(max_points) or count, count),
        not allow_extrapolation,
        field.reshape(-1),
        share,
    )
    analysis.arrange(targets, CHUNK)
    chunks = [targets[first : first + CHUNK] for first in range(0, len(targets), CHUNK)]
    if singular := sum(threads.run(analysis.run, chunks, get_omp_threads())):
        warnings.warn(
            f"{singular} targets had a singular matrix, so a little error was added to their "
            "observations; give repeated observations an error variance above 0",
            AnalysisWarning,
            stacklevel=3,
        )


def _coordinates(places: Places) -> list[Singles]:
    return [
        *places.xyz,
        *(finite_or_nan(x).ravel() for x in (places.elevations, places.land_fractions)),
    ]


def _targets(places: Places, field: Singles) -> Singles:
    """A row of oi_target for each place that has a background."""
    index = np.arange(field.size, dtype=np.uint32).view(np.float32)
    targets, known = np.stack([*_coordinates(places), index], axis=1), np.isfinite(field).ravel()
    return targets if known.all() else targets[known]


def _data(observations: Observations, structure: StructureFunction) -> Floats:
    """A row of oi_datum for each."""
    points, departures, ratios = observations
    scales = np.broadcast_to(_squared_reach(structure.scales_at(points), np.inf), (len(ratios), 4))
    return np.stack([*_coordinates(points), *scales.T, ratios, departures], axis=1).copy()


def _squared_reach(scales: Floats, missing: float) -> Floats:
    """Rows of oi_scales. Without a reach a target finds nothing, but a datum is not cut off."""
    reach = scales[:, 3]
    scales[:, 3] = np.where(np.isnan(reach), missing, np.where(reach < 0, -1, reach * reach))
    return scales


def _shapes(structure: StructureFunction, data: Floats) -> list[int]:
    """The factors' shapes, and FLAT for those that are always 1, which the kernel then skips."""
    horizontal, *others = structure.correlation_factors
    return [horizontal.shape] + [
        factor.shape if factor.rate(factor.scale).any() and np.isfinite(values).any() else FLAT
        for factor, values in zip(others, data.T[3:5], strict=True)
    ]


def _stretch(shapes: list[int], scales: Floats) -> list[float]:
    """For each coordinate, about how fast it makes the correlation fall."""
    rates = np.abs(scales[:, :3]).mean(axis=0)
    h, v, w = (rate * (shape != FLAT) for shape, rate in zip(shapes, rates, strict=True))
    return [h, h, h, v, w]
