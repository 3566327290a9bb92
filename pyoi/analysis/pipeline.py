"""Lorenc's scheme for one group of variables, from reports to the equations of those that pass."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.ensemble import hybrid
from pyoi.analysis.error_statistics import scaling
from pyoi.analysis.error_statistics.scaling import Statistics
from pyoi.analysis.observation_set import REJECTED, UNUSED, ObservationSet
from pyoi.analysis.prepare import (
    first_guess,
    move_to_levels,
    observation_operator,
    super_observations,
    terrain,
    time_window,
)
from pyoi.analysis.prepare.first_guess import FirstGuess
from pyoi.analysis.prepare.surface_reports import converted
from pyoi.analysis.quality_control import leave_one_out_check, screening, sounding_check
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Integers
from pyoi.covariance.hybrid import with_static
from pyoi.data.atmosphere import STANDARD_LEVELS
from pyoi.data.levels import DEPTH, PRESSURE
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.system import System

_VERDICT = ("status", "reason", "score", "tested", "suspect", "check_residual", "check_error")


@dataclass(frozen=True, eq=False)
class PreparedGroup:
    """A group's data with their departures and their errors, before any check against others."""

    group: Group
    data: ObservationSet
    statistics: Statistics
    guess: FirstGuess
    reports: ObservationSet  # the data as they came


@dataclass(frozen=True, eq=False)
class CheckedGroup(PreparedGroup):
    """The same with their verdicts, and the equations of those that passed."""

    solved: ObservationSet  # the system's sites: the data that reached the last check, merged
    owner: Integers  # the site that holds each of the data, or -1
    system: System


def prepare_group(
    reports: ObservationSet, group: Group, earlier: list[CheckedGroup], context: Context
) -> PreparedGroup:
    """The `earlier` groups may hold surface data that serve this one too."""
    settings, log = context.settings, context.log
    with log.stage("depart"):
        data = observation_operator.set_aside_without_level(reports, group)
        if settings.prepare.duplicates:
            data = screening.set_aside_duplicates(data, context.time)
        data = screening.apply_lists(data, settings.check)
        data = hybrid.with_members(data, group, context.table)
        data = observation_operator.with_background(data, group, context)
        data, guess = first_guess.departed(data, group, context)
        if settings.check.enabled:
            data = screening.check_ranges(data, settings.check)
    with log.stage("statistics"):
        chosen = scaling.resolve_statistics(data, group, settings, guess)
    with log.stage("depart"):
        if group.timed:
            late = time_window.beyond_reach(data, chosen.model.time_scale_hours, context)
            data = data.mark(late, UNUSED, time_window.OUTSIDE).put(late, departure=np.nan)
        if context.previous:
            chosen = context.previous.grown(chosen, group, log)
        data = terrain.filled(data, chosen.model, context.surface, log)
        data = _move(scaling.with_observation_errors(data, group, chosen), group, settings)
        data = scaling.with_background_errors(_join(data, group, earlier, context), chosen)
    if group.ensemble:
        with log.stage("ensemble"):
            data, chosen = hybrid.blended(data, group, chosen, context)
    with log.stage("depart"):
        if guess.transform:
            log.note(f"{group.title}: the {guess.transform} is analysed, and its errors follow")
        log.note(scaling.describe_statistics(group, chosen, data))
    return PreparedGroup(group, data, chosen, guess, reports)


def quality_control(prepared: PreparedGroup, context: Context) -> CheckedGroup:
    """Screen the data one by one, merge close ones, and check each against the others."""
    settings, log = context.settings, context.log
    group, data, chosen = prepared.group, prepared.data, prepared.statistics
    with log.stage("screen"):
        if settings.check.enabled:
            data = screening.check_against_background(data, chosen.model, settings.check)
        if settings.prepare.below_ground:
            data = screening.set_aside_underground(data, group, context.surface)
    with log.stage("merge"):
        merged = super_observations.unmerged(data)
        if settings.prepare.merge:
            merged = super_observations.merge(
                merged, chosen.model, _correlated(merged.data, chosen), settings
            )
    with log.stage("select"):
        system = system_of(merged.data, chosen, settings, context.client)
    with log.stage("check"):
        solved = _check(merged.data, system, chosen, settings)
        data = leave_one_out_check.propagate_to_members(data, replace(merged, data=solved))
        if settings.check.enabled and settings.check.columns and group.levels:
            data = sounding_check.reject_remaining_levels(data)
            solved = solved.put(merged.owner[(merged.owner >= 0) & ~data.active], status=REJECTED)
    own = prepared.guess, prepared.reports, solved, merged.owner, system.without(~solved.active)
    with log.stage("solve"):
        return _with_final_trend(CheckedGroup(group, data, chosen, *own), context)


def _with_final_trend(checked: CheckedGroup, context: Context) -> CheckedGroup:
    start, data, solved = checked.guess.trend, checked.data, checked.solved
    if start is None or not solved.active.any():
        return checked
    basis = start.matrix(solved.covariates.T, len(solved))
    trend = start.refined(checked.system, basis, solved.departure)
    change, guess = trend.coefficients - start.coefficients, replace(checked.guess, trend=trend)
    data = first_guess.with_guess(data, data.guess + trend.at(data.covariates.T, change), guess)
    solved = replace(solved, departure=solved.departure - trend.at(solved.covariates.T, change))
    subject = "no background, so the mean" if guess.from_data else "the background's error"
    context.log.note(f"{checked.group.title}: {subject} follows {trend.in_words()}")
    return replace(checked, data=data, solved=solved, guess=guess)


def without_covariates(checked: CheckedGroup, lacking: set[str], context: Context) -> CheckedGroup:
    """Analysed anew, with a trend that does not follow what the targets lack. Verdicts stand."""
    context.log.note(
        f"{checked.group.title}: the {' and the '.join(sorted(lacking))} served the checks, but is "
        "not known where the analysis is wanted, and so was left out of that"
    )
    old, settings = checked.data, context.settings
    unchecked = replace(settings, check=replace(settings.check, enabled=False))
    context = replace(context, settings=unchecked, lacking=frozenset(lacking))
    reports = checked.reports.put(old.status == REJECTED, status=REJECTED)
    new = quality_control(prepare_group(reports, checked.group, [], context), context)
    data = replace(new.data, **{name: getattr(old, name) for name in _VERDICT[1:]})
    return replace(new, data=data)


def system_of(
    data: ObservationSet, chosen: Statistics, settings: Settings, client: Any = None
) -> System:
    workers = Workers(settings.workers, client)
    return System.of(data.sites(), chosen.model, settings.method, workers, chosen.rules)


def _move(data: ObservationSet, group: Group, settings: Settings) -> ObservationSet:
    everything = settings.prepare.move_to_levels
    if group.vertical != PRESSURE:
        return data
    if group.fields:
        return move_to_levels.move(data, group.pressure, everything)
    if everything:
        return move_to_levels.move(
            data, np.array(settings.output.levels or STANDARD_LEVELS), everything
        )
    return data


def _join(
    data: ObservationSet, group: Group, earlier: list[CheckedGroup], context: Context
) -> ObservationSet:
    if not (group.coupled and context.settings.prepare.convert_surface):
        return data
    found = (converted(other.data, other.group.name, group, context.surface) for other in earlier)
    for part in found:
        data = data if part is None else data.joined(part)
    return data


def _correlated(data: ObservationSet, chosen: Statistics) -> Flags:
    sites, correlated = data.sites(), np.zeros(len(data), bool)
    for rule in chosen.rules:
        if rule.correlated and (matches := rule.matches(sites)).any():
            if rule.horizontal_km is None:  # a lone level is correlated with nothing
                matches &= np.bincount(column := sounding_check.column_numbers(data))[column] > 1
            correlated |= matches
    return correlated


def _check(
    data: ObservationSet, system: System, chosen: Statistics, settings: Settings
) -> ObservationSet:
    checks = settings.check
    if not checks.enabled:
        return data
    # An eddy shifts a whole column of the sea, which is then no sign of a fault.
    if checks.columns and system.encoding.coordinate not in (None, DEPTH):
        data = sounding_check.check_columns(data, system, checks)
    return leave_one_out_check.statistical_check(data, system, chosen.model, checks)


def drop_missing_terrain_factors(
    checked: CheckedGroup, known: Collection[str], context: Context, lack: str = "the grid has"
) -> CheckedGroup:
    """Without the factors whose columns are not `known` on the grid.

    To take a missing factor as 1 would not be positive definite, so the data lose it too.
    """
    model = checked.statistics.model
    lost = [factor for factor in terrain.factors_of(model) if factor.column not in known]
    if not lost:
        return checked
    for factor in lost:
        context.log.note(
            f"{checked.group.title}: {lack} no {factor.field}, so the {factor.column} factor "
            "served the checks but was dropped from the analysis"
        )
    dropped: dict[str, Any] = {factor.scale: None for factor in lost}
    chosen = replace(checked.statistics, model=with_static(model, **dropped))
    system = system_of(checked.solved, chosen, context.settings, context.client)
    return replace(checked, statistics=chosen, system=system.without(~checked.solved.active))
