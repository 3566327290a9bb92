"""The built-in statistics of a group, scaled to the size of its departures."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.config.error_models import ESTIMATED
from pyoi.analysis.error_statistics import defaults, estimate
from pyoi.analysis.error_statistics.defaults import DEFAULT_ERRORS, SEA_ERRORS, DefaultErrors
from pyoi.analysis.error_statistics.estimate import rounded
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.prepare.first_guess import FirstGuess
from pyoi.analysis.variable_groups import Group
from pyoi.base import Floats
from pyoi.covariance.horizontal.autoregressive import SOAR, ExponentialCosine
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.levels import DEPTH, PRESSURE, VerticalCoordinate
from pyoi.data.variables import kind_of

# The built-in size counts as this many data, and the factor for all levels as this many at one.
_PRIOR_COUNT, _PRIOR_COUNT_A_LEVEL = 4, 20
_MOSTLY = 0.8  # of the data must have an elevation for it to count by default
_LEAST_SHARE = 0.4  # of the departures' size, which is left to the background's error
_UNKNOWN_SHARE = 0.4  # of it, which is the observations' error where nothing is known of that


def robust_size(values: Floats) -> float:
    """The RMS about zero, with each value held within three times it. A bias is an error too."""
    size = np.abs(values)
    scale = 1.4826 * np.median(size) or size.mean()
    for _ in range(4):
        scale = np.sqrt(np.mean(np.minimum(size, 3 * scale) ** 2)) / 0.9975
    return float(scale)


def built_in(
    data: ObservationSet, group: Group, given: dict[str, Any], guess: FirstGuess, open_shape: bool
) -> tuple[dict[str, Any], list[ObservationErrors]]:
    """The arguments of a model, with sizes scaled to the departures, and rules for the data."""
    parts = {"height_std": ("height",), "wind_std": ("u", "v")}
    arguments, rules, vertical = dict[str, Any](), [], group.vertical
    for argument, variables in (parts if group.coupled else {"std": group.variables}).items():
        own = data.take(data.are(*variables))
        start = _start_for(variables[0], own, guess, vertical)
        background, observation = start.background, start.observation
        if group.model is None and argument not in given:
            background, observation = _scaled(start, own, vertical, open_shape)
        arguments[argument] = _tidy(background, vertical)
        # An error that the user states is taken as stated: independent, unless a rule says not.
        ours = variables == ("height",) and group.levels and len(own) and np.isnan(own.error).all()
        entries: dict[str, Any] = defaults.SOUNDING if ours and vertical == PRESSURE else {}
        entries = entries | {"variable": variables, "transformed": bool(guess.transform)}
        rules.append(ObservationErrors(_tidy(observation, vertical), **entries))
    start = DEFAULT_ERRORS["height"] if group.coupled else start
    climate = guess.from_data and vertical == PRESSURE
    length = max(start.length_km, defaults.CLIMATE_LENGTH_KM * climate)
    arguments["correlation"] = ExponentialCosine(3 * length) if open_shape else SOAR(length)
    arguments["vertical"] = start.vertical if vertical in (PRESSURE, None) else None
    if start.elevation_scale_m and np.isfinite(data.elevation).sum() > _MOSTLY * len(data):
        arguments["elevation_scale_m"] = start.elevation_scale_m
    if group.timed:
        scale = start.time_scale_hours if group.time_scale == ESTIMATED else group.time_scale
        arguments["time_scale_hours"] = scale
    return arguments, rules


def _start_for(
    variable: str, data: ObservationSet, guess: FirstGuess, vertical: VerticalCoordinate | None
) -> DefaultErrors:
    known = None if guess.transform else DEFAULT_ERRORS.get(variable)
    if known and (vertical != DEPTH or not np.ndim(known.background)):
        return known
    start, sea = _defaults_for_unknown(data), SEA_ERRORS.get(kind_of(variable))
    if not sea or guess.transform:
        return start
    length = start.length_km if len(data) >= estimate.FEWEST else sea.length_km
    if vertical == DEPTH:
        return replace(sea, length_km=length)
    if len(data) < estimate.FEWEST:
        return replace(sea, background=np.max(sea.background), observation=np.max(sea.observation))
    return replace(start, time_scale_hours=sea.time_scale_hours)


def _defaults_for_unknown(data: ObservationSet) -> DefaultErrors:
    """The length is a few times the stations' spacing, and the time scale a share of their span."""
    size = (robust_size(data.departure) if len(data) else 0.0) or 1.0
    places = data.places(np.unique(data.north + 1j * data.east, return_index=True)[1])
    length, hours = 100.0, DefaultErrors.time_scale_hours
    if len(places) > 1:
        tree = KDTree(places, balanced_tree=False, compact_nodes=False)
        spacing = float(np.median(tree.query(places[:: len(places) // 2000 + 1], [2])[0]))
        # Along tracks and in clusters the spacing says little, and the extent is the better guide.
        length = max(3 * spacing, float(np.linalg.norm(np.ptp(places, axis=0))) / 200, 1e-6)
    if data.coordinates.timed and len(data):
        hours = rounded(float(np.ptp(data.time.astype(np.int64))) / 3600 / 4) or hours
    sizes = size * np.sqrt(1 - _UNKNOWN_SHARE**2), size * _UNKNOWN_SHARE
    return DefaultErrors(*sizes, rounded(length), time_scale_hours=hours)


def _scaled(
    start: DefaultErrors, data: ObservationSet, vertical: VerticalCoordinate | None, both: bool
) -> tuple[Floats, Floats]:
    """The background's and the observations' errors at each built-in level.

    Departures larger than expected are blamed on the background, since instruments do not worsen
    with the forecast, unless `both` are to grow. Smaller ones shrink both errors.
    """
    levels = defaults.levels_in(vertical)
    observation = np.broadcast_to(start.observation, levels.shape)
    total = np.hypot(start.background, observation)
    level = np.zeros(len(data), np.intp)
    if vertical:
        own, sign = vertical.linear(levels), -1 if vertical == PRESSURE else 1
        level = np.searchsorted(sign * (own[1:] + own[:-1]) / 2, sign * vertical.linear(data.level))
    relative = data.departure / total[level]
    overall = _factor(relative, 1.0, _PRIOR_COUNT)
    factors = np.full(len(levels), overall)
    if vertical:
        factors[:] = [
            _factor(relative[level == i], overall, _PRIOR_COUNT_A_LEVEL) for i in range(len(levels))
        ]
    total, observation = (
        total * factors,
        observation * (factors if both else np.minimum(factors, 1)),
    )
    stated = np.where(np.isnan(data.error), observation[level], data.error)
    typical = observation.copy()
    for i in np.unique(level):
        typical[i] = robust_size(stated[level == i])
    return np.sqrt(np.maximum(total**2 - typical**2, (_LEAST_SHARE * total) ** 2)), observation


def _factor(relative: Floats, prior: float, prior_count: int) -> float:
    if not len(relative):
        return prior
    weight = len(relative) / (len(relative) + prior_count)
    return float(max(robust_size(relative), 0.01 * prior) ** weight * prior ** (1 - weight))


def _tidy(sizes: Any, vertical: VerticalCoordinate | None) -> float | dict[float, float]:
    levels = defaults.levels_in(vertical)
    own = [rounded(size) for size in np.broadcast_to(sizes, levels.shape)]
    return dict(zip(levels.tolist(), own, strict=True)) if vertical else own[0]
