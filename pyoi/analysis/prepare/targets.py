"""The rows at which a prediction is wanted, brought through the same steps as the observations."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from pyoi.analysis.context import Context
from pyoi.analysis.ensemble import hybrid
from pyoi.analysis.error_statistics import scaling
from pyoi.analysis.observation_set import UNUSED, ObservationSet, is_on_plane
from pyoi.analysis.pipeline import CheckedGroup, drop_missing_terrain_factors, without_covariates
from pyoi.analysis.prepare import covariates, first_guess, observation_operator, terrain
from pyoi.base import Floats, InputError
from pyoi.covariance.observation_errors import standard_deviations
from pyoi.data.cf import coordinates as cf
from pyoi.data.levels import COORDINATES
from pyoi.data.variables import AT_SURFACE


def placed_like(targets: pd.DataFrame, observations: pd.DataFrame) -> ObservationSet:
    """Their values are never used, and so need not even be numbers."""
    plane = is_on_plane(observations)
    if (plane and "x" not in targets) or (not plane and "lat" not in targets):
        raise InputError(
            f"targets: give {'x and y' if plane else 'lat and lon'}, as the observations have, "
            "or say what x and y mean with --crs (crs in read_observations)"
        )
    unread = ["value", "flag_reason", *(["lat", "lon"] if plane else [])]
    return ObservationSet.of(targets.drop(columns=unread, errors="ignore"))


def of_variables(places: ObservationSet, groups: list[CheckedGroup]) -> ObservationSet:
    """Each under the name of a variable that was analysed."""
    known = [name for checked in groups for name in checked.group.variables]
    observed = [n for checked in groups for n in checked.reports.names() if n in known] or known
    if "" in places.names() and len(observed) > 1:
        raise InputError(
            f"targets: there is no variable, and {cf.listed(observed)} are observed; add a column "
            "that says which is wanted"
        )
    meant = {"": observed[0] if observed else ""} | {
        a: s for a, s in AT_SURFACE.items() if a not in known
    }
    names = tuple(meant.get(name, name) for name in places.labels["variable"])
    places = replace(places, labels=places.labels | {"variable": names})
    if len(places) and not places.are(*known).all():
        raise InputError(
            f"targets: {min(set(places.names()) - set(known)) or 'nothing'} is not among the "
            f"variables analysed ({cf.listed(known)}); correct it, or give observations of it"
        )
    return places


def prepared(
    checked: CheckedGroup, places: ObservationSet, table: pd.DataFrame, context: Context
) -> tuple[CheckedGroup, ObservationSet]:
    """The group as far as it can serve the targets, and those with their first guess."""
    group = checked.group
    places = places.mark(~np.isfinite(places.north + places.east), UNUSED, "no position")
    places = _with_times(_with_levels(places, checked, context), checked, context)
    places = observation_operator.set_aside_without_level(places, group)
    places = hybrid.with_members(places, group, table, "targets")
    places = observation_operator.with_background(places, group, context)
    if not checked.guess.from_data:
        places = places.mark(np.isnan(places.background), UNUSED, "no background value here")
    checked, places = _with_covariates(checked, places, table, context)
    checked, places = _with_terrain(checked, places, context)
    guess, found = checked.guess, np.full(len(places), np.nan)
    lat = np.zeros(len(places)) if places.coordinates.plane else places.north
    for name in places.names():
        rows = places.are(name) & places.active
        own = places.background[rows], lat[rows]
        if name == "thickness" and guess.climates and group.coupled:
            ends = places.level[rows], places.pressure_bottom[rows]
            found[rows] = np.subtract(*(guess.at("height", *own, end, ()) for end in ends))
        else:
            found[rows] = guess.at(name, *own, places.level[rows], list(places.covariates[rows].T))
    places = first_guess.with_guess(places, found, guess)
    for reason, count in Counter(places.reason[~places.active].tolist()).items():
        context.log.note(f"{count:,} targets of {group.title} have no analysis: {reason}")
    return checked, places


def _with_levels(places: ObservationSet, checked: CheckedGroup, context: Context) -> ObservationSet:
    """Targets may lack a level that all the data share."""
    vertical, title = checked.group.vertical, checked.group.title
    if vertical is None:
        if (places.level_kind >= 0).any():
            context.log.note(
                f"{title}: the data have no levels, so those of the targets are not used"
            )
        return places
    kind, levels = list(COORDINATES).index(vertical.name), np.unique(checked.solved.level)
    if len(levels) == 1:
        return places.put(places.level_kind < 0, level=levels[0], level_kind=kind)
    if not (places.level_kind == kind).any():
        raise InputError(
            f"targets: there is no {vertical.name}, by which the data of {title} are "
            "placed; give it"
        )
    return places


def _with_times(places: ObservationSet, checked: CheckedGroup, context: Context) -> ObservationSet:
    blank = np.isnat(places.time)
    if not checked.group.timed:
        if len(np.unique(places.time[~blank])) > 1:
            context.log.note(
                f"{checked.group.title}: the data have no times, and serve every target"
            )
        return places
    if context.time is None:
        return places.mark(blank, UNUSED, "no time")
    return places.put(blank, time=context.time)


def _with_covariates(
    checked: CheckedGroup, places: ObservationSet, table: pd.DataFrame, context: Context
) -> tuple[CheckedGroup, ObservationSet]:
    trend = checked.guess.trend
    if trend is None or not places.active.any():
        return checked, replace(
            places, covariates=np.zeros((len(places), len(checked.guess.covariates)))
        )
    lacking = {n for n in trend.names if covariates.at_data(n, places, table, context) is None}
    if lacking and trend.chosen:
        checked = without_covariates(checked, lacking, context)
    names = checked.guess.covariates
    columns = covariates.required(names, places, table, context, "targets")
    for name, column in zip(names, columns.T, strict=True):
        places = places.mark(~np.isfinite(column), UNUSED, f"no {name}, which the trend follows")
    return checked, replace(places, covariates=columns)


def _with_terrain(
    checked: CheckedGroup, places: ObservationSet, context: Context
) -> tuple[CheckedGroup, ObservationSet]:
    factors = terrain.factors_of(checked.statistics.model)
    known = [
        f.column
        for f in factors
        if f.field in context.surface or np.isfinite(getattr(places, f.column)[places.active]).any()
    ]
    checked = drop_missing_terrain_factors(checked, known, context, "the targets have")
    return checked, terrain.filled(
        places, checked.statistics.model, context.surface, context.log, "targets"
    )


def new_errors(
    checked: CheckedGroup, places: ObservationSet, analysis: Floats, context: Context
) -> Floats:
    """Those of new observations at the targets, transformed like the data's."""
    stated, data, statistics = places.error, checked.data, checked.statistics
    if transform := checked.guess.transform:
        rules = [rule for rule in context.settings.observation_errors if not rule.transformed]
        stated = transform.forward_error(analysis, standard_deviations(rules, places.sites()))
    error = standard_deviations(statistics.users_rules, replace(places, error=stated).sites())
    # Where the table states the data's errors, the built-in ones were never put to the test.
    for name in places.names():
        own = data.active & data.are(name) & ~data.derived
        reported = np.isfinite(checked.reports.error[own[: len(checked.reports)]])
        if reported.size and reported.mean() > 0.5:
            rows = places.are(name) & np.isnan(error)
            error[rows] = _typical(data.take(own), places.level[rows])
    rest = scaling.with_observation_errors(replace(places, error=error), checked.group, statistics)
    return np.where(np.isnan(error), rest.error, error)


def _typical(data: ObservationSet, level: Floats) -> Floats | float:
    """The median error of the data near each level."""
    if np.isnan(data.level).all():
        return float(np.median(data.error))
    parts = np.array_split(np.argsort(data.level), np.clip(len(data) // 20, 1, 30))
    levels, errors = ([np.median(own[rows]) for rows in parts] for own in (data.level, data.error))
    return np.asarray(np.interp(level, levels, errors))
