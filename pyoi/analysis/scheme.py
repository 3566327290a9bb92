"""Lorenc's scheme for one group of variables, from reports to the equations of those that pass."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi._base import Flags, Floats, Integers
from pyoi.analysis import (
    departures,
    levels,
    merging,
    screening,
    soundings,
    statistics,
    terrain,
    verdicts,
)
from pyoi.analysis.climate import Climate
from pyoi.analysis.groups import Group
from pyoi.analysis.journal import Journal
from pyoi.analysis.ledger import REJECTED, Ledger
from pyoi.analysis.previous import Previous
from pyoi.analysis.settings import Settings
from pyoi.analysis.statistics import Statistics
from pyoi.analysis.surface import converted
from pyoi.data.atmosphere import STANDARD_LEVELS
from pyoi.data.background import Field
from pyoi.interpolation.system import System


@dataclass(frozen=True, eq=False)
class Context:
    """What the groups of a run share."""

    settings: Settings
    journal: Journal
    time: np.datetime64 | None
    surface: dict[str, Field]
    previous: Previous | None
    client: Any = None  # of a Dask cluster


@dataclass(frozen=True, eq=False)
class Checked:
    """A group's data with their verdicts, and the equations of those that passed."""

    group: Group
    data: Ledger
    statistics: Statistics
    climates: dict[str, Climate]
    solved: Ledger  # the system's sites: the data that reached the last check, after merging
    owner: Integers  # the site that holds each of the data, or -1
    system: System


def check_group(data: Ledger, group: Group, earlier: list[Checked], context: Context) -> Checked:
    """The `earlier` groups may hold surface data that serve this one too."""
    settings, journal = context.settings, context.journal
    with journal.stage("depart"):
        data = departures.set_aside_levelless(data, group)
        if settings.prepare.duplicates:
            data = screening.set_aside_duplicates(data, context.time)
        data, climates = _depart(screening.apply_lists(data, settings.check), group, context)
        if settings.check.enabled:
            data = screening.check_ranges(data, settings.check)
        chosen = statistics.choose(data, group, settings, bool(climates))
        if context.previous:
            chosen = context.previous.grown(chosen, group, journal)
        data = terrain.filled(data, chosen.model, context.surface, journal)
        data = _move(statistics.with_observation_errors(data, group, chosen), group, settings)
        data = statistics.with_background_errors(_join(data, group, earlier, context), chosen)
        journal.note(statistics.in_words(group, chosen, data))
    with journal.stage("screen"):
        if settings.check.enabled:
            data = screening.check_against_background(data, settings.check)
        if settings.prepare.below_ground:
            data = screening.set_aside_underground(data, group, context.surface)
    with journal.stage("merge"):
        merged = merging.unmerged(data)
        if settings.prepare.merge:
            merged = merging.merge(merged, chosen.model, _correlated(merged.data, chosen), settings)
    with journal.stage("select"):
        system = replace(system_of(merged.data, chosen, settings), client=context.client)
    with journal.stage("check"):
        solved = _check(merged.data, system, settings)
        data = verdicts.handed_back(data, replace(merged, data=solved))
        if settings.check.enabled and settings.check.columns and group.levels:
            data = soundings.finish_off_columns(data)
            solved = solved.put(merged.owner[(merged.owner >= 0) & ~data.live], status=REJECTED)
    return Checked(
        group, data, chosen, climates, solved, merged.owner, system.without(~solved.live)
    )


def system_of(data: Ledger, chosen: Statistics, settings: Settings) -> System:
    return System.of(data.sites(), chosen.model, settings.method, settings.workers, chosen.rules)


def _depart(data: Ledger, group: Group, context: Context) -> tuple[Ledger, dict[str, Climate]]:
    if group.fields:
        return departures.from_fields(data, group, context.settings.prepare.extrapolate), {}
    if np.isfinite(data.background).any():
        return departures.with_background(data, data.background), {}
    context.journal.note(
        f"{group.title}: no background, so a robust mean by level and latitude serves"
    )
    return departures.from_climate(data, group)


def _move(data: Ledger, group: Group, settings: Settings) -> Ledger:
    everything = settings.prepare.move_to_levels
    if group.levels and group.fields:
        return levels.move(data, group.pressure, everything)
    if group.levels and everything:
        return levels.move(data, np.array(settings.output.levels or STANDARD_LEVELS), everything)
    return data


def _join(data: Ledger, group: Group, earlier: list[Checked], context: Context) -> Ledger:
    if not (group.coupled and context.settings.prepare.convert_surface):
        return data
    found = (converted(other.data, other.group.name, group, context.surface) for other in earlier)
    for part in found:
        data = data if part is None else data.joined(part)
    return data


def _correlated(data: Ledger, chosen: Statistics) -> Flags:
    sites, correlated = data.sites(), np.zeros(len(data), bool)
    for rule in chosen.rules:
        if rule._correlated and (matches := rule._matches(sites)).any():
            if rule.horizontal_km is None:  # a lone level is correlated with nothing
                matches &= np.bincount(column := soundings.column_numbers(data))[column] > 1
            correlated |= matches
    return correlated


def _check(data: Ledger, system: System, settings: Settings) -> Ledger:
    checks = settings.check
    if not checks.enabled:
        return data
    if checks.columns and system.encoding.levels is not None:
        data = soundings.check_columns(data, system, checks)
    return verdicts.statistical_check(data, system, checks)


def fit_for_grid(checked: Checked, known: dict[str, Floats], context: Context) -> Checked:
    """Without the factors whose columns are not `known` on the grid.

    To take a missing factor as 1 would not be positive definite, so the data lose it too.
    """
    model = checked.statistics.model
    lost = [factor for factor in terrain.factors_of(model) if factor.column not in known]
    if not lost:
        return checked
    for factor in lost:
        context.journal.note(
            f"{checked.group.title}: the grid has no {factor.field}, so the {factor.column} factor "
            "served the checks but was dropped from the gridded analysis"
        )
    dropped: dict[str, Any] = {factor.scale: None for factor in lost}
    chosen = replace(checked.statistics, model=replace(model, **dropped))
    system = system_of(checked.solved, chosen, context.settings).without(~checked.solved.live)
    return replace(checked, statistics=chosen, system=replace(system, client=context.client))


def coefficients_of(checked: Checked) -> Floats:
    return checked.system.coefficients(checked.solved.departure)
