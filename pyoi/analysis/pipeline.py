"""Lorenc's scheme for one group of variables, from reports to the equations of those that pass."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.cycling.previous_analysis import Previous
from pyoi.analysis.error_statistics import scaling
from pyoi.analysis.error_statistics.scaling import Statistics
from pyoi.analysis.observation_set import REJECTED, ObservationSet
from pyoi.analysis.prepare import move_to_levels, observation_operator, super_observations, terrain
from pyoi.analysis.prepare.fallback_background import ZonalMeanBackground
from pyoi.analysis.prepare.surface_reports import converted
from pyoi.analysis.quality_control import leave_one_out_check, screening, sounding_check
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, Integers
from pyoi.data.atmosphere import STANDARD_LEVELS
from pyoi.data.background import Field
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.system import System
from pyoi.interpolation.targets.evaluation import Evaluation


@dataclass(frozen=True, eq=False)
class Context:
    """What the groups of a run share."""

    settings: Settings
    log: RunLog
    time: np.datetime64 | None
    surface: dict[str, Field]
    previous: Previous | None
    client: Any = None  # of a Dask cluster


@dataclass(frozen=True, eq=False)
class CheckedGroup:
    """A group's data with their verdicts, and the equations of those that passed."""

    group: Group
    data: ObservationSet
    statistics: Statistics
    climates: dict[str, ZonalMeanBackground]
    solved: (
        ObservationSet  # the system's sites: the data that reached the last check, after merging
    )
    owner: Integers  # the site that holds each of the data, or -1
    system: System


@dataclass(frozen=True, eq=False)
class PreparedGroup:
    """A group's data with their departures and their errors, before any check against others."""

    group: Group
    data: ObservationSet
    statistics: Statistics
    climates: dict[str, ZonalMeanBackground]


def prepare_group(
    data: ObservationSet, group: Group, earlier: list[CheckedGroup], context: Context
) -> PreparedGroup:
    """The `earlier` groups may hold surface data that serve this one too."""
    settings, log = context.settings, context.log
    with log.stage("depart"):
        data = observation_operator.set_aside_without_level(data, group)
        if settings.prepare.duplicates:
            data = screening.set_aside_duplicates(data, context.time)
        data, climates = _depart(screening.apply_lists(data, settings.check), group, context)
        if settings.check.enabled:
            data = screening.check_ranges(data, settings.check)
        chosen = scaling.resolve_statistics(data, group, settings, bool(climates))
        if context.previous:
            chosen = context.previous.grown(chosen, group, log)
        data = terrain.filled(data, chosen.model, context.surface, log)
        data = _move(scaling.with_observation_errors(data, group, chosen), group, settings)
        data = scaling.with_background_errors(_join(data, group, earlier, context), chosen)
        log.note(scaling.describe_statistics(group, chosen, data))
    return PreparedGroup(group, data, chosen, climates)


def quality_control(prepared: PreparedGroup, context: Context) -> CheckedGroup:
    """Screen the data one by one, merge close ones, and check each against the others."""
    settings, log = context.settings, context.log
    group, data, chosen = prepared.group, prepared.data, prepared.statistics
    with log.stage("screen"):
        if settings.check.enabled:
            data = screening.check_against_background(data, settings.check)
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
        solved = _check(merged.data, system, settings)
        data = leave_one_out_check.propagate_to_members(data, replace(merged, data=solved))
        if settings.check.enabled and settings.check.columns and group.levels:
            data = sounding_check.reject_remaining_levels(data)
            solved = solved.put(merged.owner[(merged.owner >= 0) & ~data.active], status=REJECTED)
    return CheckedGroup(
        group, data, chosen, prepared.climates, solved, merged.owner, system.without(~solved.active)
    )


def system_of(
    data: ObservationSet, chosen: Statistics, settings: Settings, client: Any = None
) -> System:
    workers = Workers(settings.workers, client)
    return System.of(data.sites(), chosen.model, settings.method, workers, chosen.rules)


def _depart(
    data: ObservationSet, group: Group, context: Context
) -> tuple[ObservationSet, dict[str, ZonalMeanBackground]]:
    if group.fields:
        return observation_operator.from_fields(
            data, group, context.settings.prepare.extrapolate
        ), {}
    if np.isfinite(data.background).any():
        return observation_operator.with_background(data, data.background), {}
    context.log.note(f"{group.title}: no background, so a robust mean by level and latitude serves")
    return observation_operator.from_zonal_mean(data, group)


def _move(data: ObservationSet, group: Group, settings: Settings) -> ObservationSet:
    everything = settings.prepare.move_to_levels
    if group.levels and group.fields:
        return move_to_levels.move(data, group.pressure, everything)
    if group.levels and everything:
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


def _check(data: ObservationSet, system: System, settings: Settings) -> ObservationSet:
    checks = settings.check
    if not checks.enabled:
        return data
    if checks.columns and system.encoding.levels is not None:
        data = sounding_check.check_columns(data, system, checks)
    return leave_one_out_check.statistical_check(data, system, checks)


def drop_missing_terrain_factors(
    checked: CheckedGroup, known: dict[str, Floats], context: Context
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
            f"{checked.group.title}: the grid has no {factor.field}, so the {factor.column} factor "
            "served the checks but was dropped from the gridded analysis"
        )
    dropped: dict[str, Any] = {factor.scale: None for factor in lost}
    chosen = replace(checked.statistics, model=replace(model, **dropped))
    system = system_of(checked.solved, chosen, context.settings, context.client)
    return replace(checked, statistics=chosen, system=system.without(~checked.solved.active))


def solve(checked: CheckedGroup) -> Evaluation[Increments]:
    return Evaluation.of(checked.system, checked.system.solve(checked.solved.departure))
