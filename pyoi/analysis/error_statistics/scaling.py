"""A run's error statistics: those given, and for the rest built-in or estimated ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi.analysis.config.error_models import is_estimated, model_arguments
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.error_statistics import defaults, estimate
from pyoi.analysis.error_statistics.built_in import built_in, robust_size
from pyoi.analysis.error_statistics.defaults import DEFAULT_ERRORS
from pyoi.analysis.error_statistics.estimate import resized
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.prepare import terrain
from pyoi.analysis.prepare.dry_weather import surely_dry
from pyoi.analysis.prepare.first_guess import FirstGuess
from pyoi.analysis.prepare.move_to_levels import height_interpolation_error
from pyoi.analysis.variable_groups import Group
from pyoi.covariance import vertical as verticals
from pyoi.covariance.background_errors import BackgroundErrors, HeightWindErrors, ScalarErrors
from pyoi.covariance.encoding import valid_rows
from pyoi.covariance.horizontal.autoregressive import ExponentialCosine
from pyoi.covariance.hybrid import static_part
from pyoi.covariance.observation_errors import ObservationErrors, standard_deviations
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.data.levels import PRESSURE, VerticalCoordinate

GIVEN, FROM_DATA = "as given", "estimated from the departures"

_GROSS = 10.0  # a departure beyond so many times the usual size has no say in an estimate


@dataclass(frozen=True, eq=False)
class Statistics:
    model: BackgroundErrors
    users_rules: tuple[ObservationErrors, ...]
    default_rules: tuple[ObservationErrors, ...]
    source: str  # of the background's errors, in words
    recorded: BackgroundErrors  # the model before any growth, from which the run can be repeated

    @property
    def rules(self) -> tuple[ObservationErrors, ...]:
        return (*self.users_rules, *self.default_rules)


def resolve_statistics(
    data: ObservationSet, group: Group, settings: Settings, guess: FirstGuess
) -> Statistics:
    users = _rules_for(settings, guess)
    active = data.take(data.active)
    if guess.transform:  # where it is plainly dry, the departures say nothing of the errors
        active = active.take(~surely_dry(active, guess))
    active = replace(active, error=standard_deviations(users, active.sites()))
    given = model_arguments(settings.errors.get(group.name, {}))
    open_shape = _is_unknown(group, guess, settings)
    arguments, rules = built_in(active, group, given, guess, open_shape)
    if group.model:
        model, scale = group.model, arguments.get("time_scale_hours")
        if scale and scale != model.time_scale_hours:
            model = replace(model, time_scale_hours=scale)
    else:
        kind: Any = HeightWindErrors if group.coupled else ScalarErrors
        model = kind(**arguments | given)
    model = _with_stated_vertical(model, group.vertical)
    sized = group.model or {"std"} <= given.keys() or {"height_std", "wind_std"} <= given.keys()
    source = GIVEN if sized else "built-in statistics, scaled to the departures"
    unknown = {estimate.TIME} if is_estimated(group.time_scale) else set()
    if open_shape and group.model is None:
        unknown |= {estimate.LENGTH, estimate.STD, estimate.VERTICAL, estimate.ELEVATION}
        unknown -= given.keys() - {estimate.TIME}
        unknown |= {estimate.NOISE} if not sized else set()
        source = FROM_DATA if unknown & {estimate.LENGTH, estimate.STD} else GIVEN
    if unknown and len(active):
        model, rules = _estimated(active, model, rules, unknown, settings)
    return Statistics(model, users, tuple(rules), source, model)


def _rules_for(settings: Settings, guess: FirstGuess) -> tuple[ObservationErrors, ...]:
    """Under a transform, sizes in the variable's own unit have already been applied."""
    rules = settings.observation_errors
    if not guess.transform:
        return tuple(rule for rule in rules if not rule.transformed)
    sizeless: dict[str, Any] = {"std": None, "override": False, "inflation": None}
    kept = (rule for rule in rules if rule.transformed or rule.correlated)
    return tuple(rule if rule.transformed else replace(rule, **sizeless) for rule in kept)


def _is_unknown(group: Group, guess: FirstGuess, settings: Settings) -> bool:
    """The built-in statistics are a forecast's. A mean of surface data has quite other errors."""
    flat = guess.from_data and not group.levels and settings.statistics.mean == "trend"
    return not group.coupled and (group.name not in DEFAULT_ERRORS or flat or bool(guess.transform))


def _with_stated_vertical(model: Any, vertical: VerticalCoordinate | None) -> BackgroundErrors:
    """The default scale depends on the kind of level, which a record of the model does not say."""
    if vertical in (PRESSURE, None) or not isinstance(model.vertical, str | None):
        return model
    return replace(
        model, vertical=replace(verticals.DEFAULTS[vertical], form=model.vertical or "rational")
    )


def _estimated(
    data: ObservationSet,
    model: BackgroundErrors,
    rules: list[ObservationErrors],
    unknown: set[str],
    settings: Settings,
) -> tuple[BackgroundErrors, list[ObservationErrors]]:
    sites, open_errors = data.sites(), np.isnan(data.error)
    data = replace(data, error=standard_deviations(rules, sites))
    if lacking := {f.column for f in terrain.factors_of(model)} - sites.columns.keys():
        data = data.put(np.ones(len(data), bool), **dict.fromkeys(lacking, 0))
    relative = data.departure / np.hypot(model.site_terms(data.sites()).std, data.error).clip(
        1e-100
    )
    known = np.isfinite(relative)
    if not known.any():
        return model, rules
    usable = known & (np.abs(relative) < _GROSS * robust_size(relative[known]))
    found = estimate.estimated(
        data.take(usable), model, unknown, open_errors[usable], settings.workers
    )
    if estimate.NOISE in unknown:
        rules = [replace(rule, std=resized(rule.std, found.noise, digits=True)) for rule in rules]
    return found.model, rules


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


def family_name(correlation: Any) -> str:
    plain = isinstance(correlation, ExponentialCosine) and correlation == ExponentialCosine(
        correlation.length_km
    )
    return "exponential" if plain else type(correlation).__name__


def describe_statistics(group: Group, statistics: Statistics, data: ObservationSet) -> str:
    model, parts = static_part(statistics.model), []
    for name in data.take(data.active).names():
        rows = data.are(name) & data.active
        sizes = (np.median(column[rows]) for column in (data.background_error, data.error))
        parts.append("{} {:.3g} and {:.3g}".format(name, *sizes))
    length = model.correlation.length.number
    shape = family_name(model.correlation) + (f" of {length:g} km" if length else "")
    if group.timed:
        shape += f", and {model.time_scale_hours:g} h in time"
    if scale := getattr(model, "elevation_scale_m", None):
        shape += f", and {scale:g} m in elevation"
    typical = f"; median errors of background and observations: {', '.join(parts)}" if parts else ""
    return f"{group.title}: {statistics.source}; {shape}{typical}"
