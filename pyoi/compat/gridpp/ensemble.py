"""gridpp's ensemble scheme: a local ensemble transform filter."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import AnalysisWarning, Flags, InputError
from pyoi.compat.gridpp.arrays import Singles, finite_or_nan, singles
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.kernel import Observations, analyse, check_arguments
from pyoi.compat.gridpp.points import Points
from pyoi.compat.gridpp.structures.base import StructureFunction

# The least error of an observation, as a share of the members' spread there. Single precision
# resolves little less, and it bounds the condition number.
LEAST_ERROR = 1e-6
LEAST_VARIANCE = 1e-100  # where there is no spread either


def optimal_interpolation_ensi(
    bgrid: Grid | Points,
    background: ArrayLike,
    obs_points: Points,
    obs: ArrayLike,
    obs_standard_deviations: ArrayLike,
    background_at_points: ArrayLike,
    structure: StructureFunction,
    max_points: int,
    allow_extrapolation: bool = True,
) -> Singles:
    """Analyse an ensemble, with the covariances of its own members.

    Parameters
    ----------
    bgrid : Grid or Points
        The targets.
    background : array of the targets' shape, and then an axis of members
        A member that is missing at any target is left unchanged at all of them.
    obs_points : Points
        The places of the observations.
    obs, obs_standard_deviations : arrays of shape (n,)
        The observations, and their errors. An observation is left out if either is missing.
    background_at_points : array of shape (n, members)
        The members at the observations' places. An observation is left out if it lacks one of the
        members that are analysed.
    structure : StructureFunction
        The localisation: an observation's error variance is divided by its correlation with the
        target.
    max_points : int
        The most observations that one target uses, or 0 for all within reach.
    allow_extrapolation : bool
        If false, a member's increment stays between 0 and its own departures from the
        observations that the target uses.

    Returns
    -------
    analysis : float32 array of the background's shape

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> place, members = gridpp.Points([60], [10]), [[4, 5, 6]]
    >>> structure = gridpp.BarnesStructure(10_000)
    >>> gridpp.optimal_interpolation_ensi(
    ...     place, members, place, [7], [1], members, structure, 20).round(2)
    array([[5.29, 6.  , 6.71]], dtype=float32)
    """
    check_arguments(bgrid, obs_points, structure, max_points)
    field = _members(background, "background", bgrid.shape)
    expected = _members(background_at_points, "background_at_points", obs_points.shape)
    values = singles(obs, "obs", obs_points.shape)
    errors = singles(obs_standard_deviations, "obs_standard_deviations", obs_points.shape)
    if not values.size or not bgrid.latitudes.size:
        return field
    if expected.shape[-1] != field.shape[-1]:
        raise InputError(
            f"background has {field.shape[-1]} members and background_at_points has "
            f"{expected.shape[-1]}; give the same members, along the last axis of each"
        )
    whole = np.asarray(np.isfinite(field).all(axis=tuple(range(bgrid.ndim))))
    if whole.sum() < 2:
        warnings.warn(
            f"{whole.sum()} of {len(whole)} members have a value at every target, so nothing "
            "was analysed; give at least 2, and leave out the targets that have none",
            AnalysisWarning,
            stacklevel=2,
        )
        return field
    data = _observations(obs_points, values, errors, expected, whole)
    members = field if whole.all() else np.ascontiguousarray(field[..., whole])
    analyse(bgrid, members, None, data, structure, max_points, allow_extrapolation)
    if members is not field:
        field[..., whole] = members
    return field


def _members(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Singles:
    array = singles(values, name)
    if array.shape[:-1] == shape or (0 in shape and not array.size):
        return array
    raise InputError(
        f"{name} has shape {array.shape}; give ({', '.join(map(str, shape))}, members), "
        "with the members along the last axis"
    )


def _observations(
    points: Points, values: Singles, errors: Singles, expected: Singles, whole: Flags
) -> Observations:
    """Those that can be used. As in gridpp, the mean is also over members that are not analysed."""
    known = np.isfinite(values) & ~np.isnan(errors) & np.isfinite(expected[:, whole]).all(axis=1)
    usable = np.flatnonzero(known)
    members = finite_or_nan(expected[usable]).astype(float)
    mean = np.nanmean(members, axis=1)
    anomalies = np.ascontiguousarray(members[:, whole] - mean[:, None])
    least = LEAST_ERROR**2 * np.mean(anomalies**2, axis=1) + LEAST_VARIANCE
    variances = np.maximum(errors[usable].astype(float) ** 2, least)
    return Observations(points.subset(usable), values[usable] - mean, variances, anomalies)
