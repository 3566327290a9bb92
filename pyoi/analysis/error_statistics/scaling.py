"""A run's error statistics: those given, and for the rest built-in ones, scaled to the data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.error_statistics import defaults
from pyoi.analysis.error_statistics.defaults import DEFAULT_ERRORS, LEVELS, DefaultErrors
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.prepare.move_to_levels import height_interpolation_error
from pyoi.analysis.variable_groups import Group
from pyoi.base import Floats
from pyoi.covariance.background_errors import BackgroundErrors, HeightWindErrors, ScalarErrors
from pyoi.covariance.encoding import valid_rows
from pyoi.covariance.horizontal.autoregressive import SOAR
from pyoi.covariance.observation_errors import ObservationErrors, standard_deviations
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.sphere.geometry import locate

# The built-in size counts as this many data, and the factor for all levels as this many at one.
_PRIOR_COUNT, _PRIOR_COUNT_A_LEVEL = 4, 20
_MOSTLY = 0.8  # of the data must have an elevation for it to count by default
_LEAST_SHARE = 0.4  # of the departures' size, which is left to the background's error
_UNKNOWN_SHARE = 0.4  # of it, which is the observations' error where nothing is known of that


@dataclass(frozen=True, eq=False)
class Statistics:
    model: BackgroundErrors
    rules: tuple[ObservationErrors, ...]  # the user's, then the defaults
    source: str  # of the background's errors, in words
    recorded: BackgroundErrors  # the model before any growth, from which the run can be repeated


def robust_size(values: Floats) -> float:
    """The RMS about zero, with each value held within three times it. A bias is an error too."""
    size = np.abs(values)
    scale = 1.4826 * np.median(size) or size.mean()
    for _ in range(4):
        scale = np.sqrt(np.mean(np.minimum(size, 3 * scale) ** 2)) / 0.9975
    return float(scale)


def resolve_statistics(
    data: ObservationSet, group: Group, settings: Settings, climate: bool
) -> Statistics:
    active = data.take(data.active)
    active = replace(active, error=standard_deviations(settings.observation_errors, active.sites()))
    given = settings.errors.get(group.name, {})
    parts = {"height_std": ("height",), "wind_std": ("u", "v")}
    sizes, rules, scaled = {}, list(settings.observation_errors), False
    for argument, variables in (parts if group.coupled else {"std": group.variables}).items():
        own = active.take(active.are(*variables))
        start = DEFAULT_ERRORS.get(variables[0]) or _defaults_for_unknown(own)
        background, observation = start.background, start.observation
        if group.model is None and argument not in given:
            background, observation, scaled = *_scaled(start, own, group.levels), True
        sizes[argument] = _tidy(background, group.levels)
        # An error that the user states is taken as stated: independent, unless a rule says not.
        ours = variables == ("height",) and group.levels and len(own) and np.isnan(own.error).all()
        correlation: dict[str, Any] = defaults.SOUNDING if ours else {}
        std = _tidy(observation, group.levels)
        rules.append(ObservationErrors(std, variable=variables, **correlation))
    start = DEFAULT_ERRORS["height"] if group.coupled else start
    length = max(start.length_km, defaults.CLIMATE_LENGTH_KM * (climate and group.levels))
    shape = {"correlation": SOAR(length), "vertical": start.vertical}
    if start.elevation_scale_m and np.isfinite(active.elevation).sum() > _MOSTLY * len(active):
        shape["elevation_scale_m"] = start.elevation_scale_m
    kind: Any = HeightWindErrors if group.coupled else ScalarErrors
    model = group.model or kind(**shape | sizes | given)
    source = "built-in statistics, scaled to the departures" if scaled else "as given"
    return Statistics(model, tuple(rules), source, model)


def _defaults_for_unknown(data: ObservationSet) -> DefaultErrors:
    """A field that pyoi does not know: the length is a few times the stations' spacing."""
    size = (robust_size(data.departure) if len(data) else 0.0) or 1.0
    places = np.unique(locate(data.lat, data.lon)[:3].T, axis=0)
    length = 100.0
    if len(places) > 1:
        length = 3 * float(
            np.median(KDTree(places).query(places[:: len(places) // 2000 + 1], [2])[0])
        )
    return DefaultErrors(
        size * np.sqrt(1 - _UNKNOWN_SHARE**2), size * _UNKNOWN_SHARE, _rounded(length)
    )


def _scaled(start: DefaultErrors, data: ObservationSet, levels: bool) -> tuple[Floats, Floats]:
    """The background's and the observations' errors at each built-in level.

    Departures larger than expected are blamed on the background, since instruments do not worsen
    with the forecast. Smaller ones shrink both errors.
    """
    observation = np.broadcast_to(start.observation, LEVELS.shape)
    total = np.hypot(start.background, observation)
    level = np.zeros(len(data), np.intp)
    if levels:
        level = np.searchsorted(-np.sqrt(LEVELS[1:] * LEVELS[:-1]), -data.pressure)
    relative = data.departure / total[level]
    overall = _factor(relative, 1.0, _PRIOR_COUNT)
    factors = np.full(len(LEVELS), overall)
    if levels:
        factors[:] = [
            _factor(relative[level == i], overall, _PRIOR_COUNT_A_LEVEL) for i in range(len(LEVELS))
        ]
    total, observation = total * factors, observation * np.minimum(factors, 1)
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


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _tidy(sizes: Any, levels: bool) -> float | dict[float, float]:
    """Three digits, so that the record of a run is short and still repeats it."""
    rounded = [_rounded(size) for size in np.broadcast_to(sizes, LEVELS.shape)]
    return dict(zip(LEVELS.tolist(), rounded, strict=True)) if levels else rounded[0]


def with_observation_errors(
    data: ObservationSet, group: Group, statistics: Statistics
) -> ObservationSet:
    rows = np.flatnonzero(data.judged)
    if not len(rows):
        return data
    pressure = data.pressure[rows]
    error = standard_deviations(statistics.rules, data.sites(rows))
    depth = np.log(data.pressure_bottom[rows] / pressure)
    error = np.where(np.isnan(error), defaults.LAYER_ERROR * METRES_A_KELVIN * depth, error)
    if (ours := data.are("height")[rows] & np.isnan(data.error[rows])).any():
        error[ours] = np.hypot(
            error[ours], height_interpolation_error(pressure[ours], group.pressure)
        )
    return data.put(rows, error=error)


def with_background_errors(data: ObservationSet, statistics: Statistics) -> ObservationSet:
    rows = np.flatnonzero(data.judged & np.isfinite(data.departure))
    if not len(rows):
        return data
    sites = data.sites(rows)
    terms = statistics.model.site_terms(sites)
    known = np.ones(len(data), bool)
    known[rows] = valid_rows(sites, terms) & np.isfinite(data.error[rows])
    return data.put(rows, background_error=terms.std).mark(
        ~known, UNUSED, "no error statistics here"
    )


def describe_statistics(group: Group, statistics: Statistics, data: ObservationSet) -> str:
    model, parts = statistics.model, []
    for name in data.take(data.active).names():
        rows = data.are(name) & data.active
        sizes = (np.median(column[rows]) for column in (data.background_error, data.error))
        parts.append("{} {:.3g} and {:.3g}".format(name, *sizes))
    length = model.correlation.length.number
    shape = type(model.correlation).__name__ + (f" of {length:g} km" if length else "")
    if scale := getattr(model, "elevation_scale_m", None):
        shape += f", and {scale:g} m in elevation"
    typical = f"; median errors of background and observations: {', '.join(parts)}" if parts else ""
    return f"{group.title}: {statistics.source}; {shape}{typical}"
