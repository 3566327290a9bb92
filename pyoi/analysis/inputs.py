"""The arguments of a run, as the data and the groups of variables that are to be analysed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis import variable_groups
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.cycling.previous_analysis import Previous
from pyoi.analysis.observation_set import ObservationSet, is_on_plane
from pyoi.analysis.prepare import altitudes, covariates, observation_operator, time_window
from pyoi.analysis.prepare.surface_reports import surface_fields
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.variable_groups import Group
from pyoi.data.background import Background, as_dataset, background_times
from pyoi.data.background_series import BackgroundSeries
from pyoi.data.cf import coordinates as cf
from pyoi.data.layouts import plane, translate
from pyoi.data.table.standard import standard_table
from pyoi.data.variables import canonical_name


@dataclass(frozen=True, eq=False)
class Inputs:
    data: ObservationSet
    groups: list[Group]
    background: Background | None
    context: Context


def table_of(observations: Any, settings: Settings) -> pd.DataFrame:
    return standard_table(observations, settings.input.crs)


def like_the_table(ds: Any, table: pd.DataFrame, what: str) -> Any:
    """A Dataset on the observations' plane, or on the earth if they are."""
    crs = table.attrs.get("crs", "")
    return plane.like_the_observations(
        translate.located(as_dataset(ds)), is_on_plane(table), crs, what
    )


def read_inputs(
    table: pd.DataFrame,
    background: Any,
    errors: Any,
    time: Any,
    settings: Settings,
    *,
    previous: Any = None,
    client: Any = None,
    grid: Any = None,
    wanted: Sequence[np.datetime64] | None = None,
) -> Inputs:
    """With a time scale, results may be `wanted` at many times, or if none at the data's own."""
    log = RunLog()
    with log.stage("prepare"):
        log.notes += table.attrs.get("notes", [])
        timed = variable_groups.has_time_scale(errors, settings)
        first_guess, series, when = _background(background, table, time, timed, wanted)
        log.notes += first_guess.notes if first_guess else ()
        data = ObservationSet.of(table, settings.input.ignore_flags)
        data = variable_groups.infer_variable(data, first_guess)
        data = altitudes.as_pressures(data, first_guess, log)
        groups = variable_groups.find_groups(table, data, first_guess, errors, settings)
        when, period = time_window.times_wanted(data, groups, when, wanted, settings)
        _note_idle_models(errors, groups, settings, log)
        _note_unknown_stations(data, settings, log)
        _note_ignored_flags(table, settings, log)
        last = None if previous is None else Previous.of(previous, settings.cycle, when)
        surface = surface_fields(first_guess)
        fields = covariates.fields_for(settings, first_guess, grid, surface)
        context = Context(settings, log, table, when, period, surface, fields, series, last, client)
        if timed and first_guess and first_guess.time is not None:
            context = replace(context, undated=wanted is not None or when != first_guess.time)
            if context.undated and series is None:
                log.note(f"the background is for {first_guess.time}, and serves for every time")
        data = observation_operator.set_aside_incomplete(time_window.applied(data, groups, context))
        if not settings.input.fill_errors:
            data = observation_operator.set_aside_without_error(data)
    return Inputs(data, groups, first_guess, context)


def _background(
    given: Any, table: pd.DataFrame, time: Any, timed: bool, wanted: Sequence[Any] | None
) -> tuple[Background | None, BackgroundSeries | None, np.datetime64 | None]:
    """The background at one time, its series if that counts, and the time to analyse if known."""
    if given is None:
        return None, None, None if time is None else cf.parse_time(time)
    dataset = like_the_table(given, table, "the background")
    if not timed or (time is None and wanted is None) or not len(background_times(dataset)):
        background = Background.from_dataset(dataset, time)
        series = BackgroundSeries.of(dataset) if timed else None
        return background, series, background.time
    when = None if time is None else cf.parse_time(time)
    if (series := BackgroundSeries.of(dataset)) is None:
        background = Background.from_dataset(dataset)
        return background, None, background.time if when is None else when
    near = when if when is not None else wanted[0] if wanted else series.times[0]
    return series.at(int(np.abs(series.times - near).argmin())), series, when


def _note_unknown_stations(data: ObservationSet, settings: Settings, log: RunLog) -> None:
    known = {*data.labels["station"], *data.labels["wmo_id"]}
    if absent := [n for n in (*settings.check.reject, *settings.check.trust) if n not in known]:
        log.note(f"listed stations that did not report: {cf.listed(absent)}")


def _note_ignored_flags(table: pd.DataFrame, settings: Settings, log: RunLog) -> None:
    if settings.input.ignore_flags and "flag_reason" in table:
        count = (table["flag_reason"] != "").sum()
        log.note(f"input.ignore_flags is set, so {count:,} flagged data were not set aside")


def _note_idle_models(errors: Any, found: list[Group], settings: Settings, log: RunLog) -> None:
    """A misspelt variable must not pass for the defaults in silence."""
    named = [*settings.errors, *(errors if isinstance(errors, Mapping) else ())]
    analysed = {name for group in found for name in (group.name, *group.variables)}
    for name in named:
        if canonical_name(str(name)) not in analysed:
            log.note(f"errors are given for {name}, which is not among the variables analysed")
