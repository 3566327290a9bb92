"""The two entry points: an analysis, and its cross-validation."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi._core import threads
from pyoi.analysis import variable_groups
from pyoi.analysis.argument_types import ErrorModels, ErrorRules, GridLike, Observations
from pyoi.analysis.config.settings import Config, Settings, read_settings
from pyoi.analysis.cycling.previous_analysis import Previous
from pyoi.analysis.diagnostics.doubts import warn_of_doubts
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.output import feedback, gridding, target_grid
from pyoi.analysis.output.dataset import dataset_of
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.pipeline import (
    CheckedGroup,
    Context,
    drop_missing_terrain_factors,
    prepare_group,
    quality_control,
    solve,
)
from pyoi.analysis.prepare import observation_operator, terrain
from pyoi.analysis.prepare.surface_reports import surface_fields
from pyoi.analysis.result import Result
from pyoi.analysis.run_log import RunLog
from pyoi.covariance.observation_errors import rules_of
from pyoi.data.background import Background
from pyoi.data.cf import coordinates as cf
from pyoi.data.layouts import translate
from pyoi.data.table.standard import standard_table
from pyoi.data.variables import canonical_name
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method, choose_method
from pyoi.io.fields.read import Moment, read_grid

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True, eq=False)
class Run:
    """Everything up to the verdicts on the data."""

    table: pd.DataFrame
    data: ObservationSet
    groups: list[CheckedGroup]
    context: Context


def analyze(
    observations: Observations,
    background: xr.Dataset | xr.DataArray | None = None,
    errors: ErrorModels | None = None,
    *,
    grid: "GridLike | None" = None,
    method: Method | None = None,
    workers: int | None = None,
    time: Moment | None = None,
    observation_errors: ErrorRules | None = None,
    previous: AnalysisLike | None = None,
    config: Config = None,
    client: "Client | None" = None,
) -> Result:
    """Check the observations, and combine those that pass with the background.

    Height, thickness and wind are analysed together, and every other variable on its own.

    Parameters
    ----------
    observations : DataFrame or dict of arrays
        One observed value in each row, as `read_observations` returns. The main columns are `lat`,
        `lon`, `variable` and `value`, with `pressure` in hPa for upper-air data.
    background : Dataset, optional
        The forecast. Without one, the table's `background` column is used, and only increments
        are gridded. Without that column too, the background is a robust mean of the data by level
        and latitude.
    errors : ScalarErrors, HeightWindErrors, or a dict of them by variable, optional
        The statistics of the background's errors. Variables that are left out get built-in
        statistics, scaled to the differences between the observations and the background.
    grid : float, Dataset, dict or path, optional
        A spacing in degrees, a Dataset or file with `lat` and `lon`, or a dict or DataFrame that
        lists points. By default, the background's.
    method : {"auto", "exact", "sparse", "volumes", "lorenc"}, Sparse, Volumes or Iterative
        By default "auto", which factors the whole matrix for up to 2,500 data, and uses `Sparse`
        beyond.
    workers : int, optional
        Threads. The results do not depend on their number.
    time : str or datetime, optional
        The time to analyse, in UTC. By default, the background's.
    observation_errors : ObservationErrors or a list of them, optional
        For rows whose `error` is blank.
    previous : Result, Dataset or path, optional
        The analysis that started the forecast. Its errors grow into the background's.
    config : path or dict, optional
        A TOML file of settings, or the same as a dict. Arguments take precedence.
    client : dask.distributed.Client, optional
        A cluster that does the heavy work, by regions. The results are those of one machine.

    Returns
    -------
    Result
        With `fields`, `feedback`, `timings` and `notes`. The fields are lazy if the background is
        backed by Dask.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> list(result.fields)
    ['t_increment', 't_error']
    >>> result.feedback["analysis"].round(1).tolist()
    [280.8, 280.4, 279.8]
    """
    settings = settings_of(config, method, workers, observation_errors)
    with cluster.using(client):
        return analysis_of(
            observations,
            background,
            settings,
            errors=errors,
            grid=grid,
            time=time,
            previous=previous,
            client=client,
        )


def analysis_of(
    observations: Any,
    background: Any,
    settings: Settings,
    *,
    errors: Any = None,
    grid: Any = None,
    time: Any = None,
    previous: Any = None,
    client: Any = None,
    deliver: gridding.Delivery = gridding.like_the_background,
) -> Result:
    if isinstance(grid, str | os.PathLike):
        grid = read_grid(grid, time)
    elif isinstance(grid, xr.Dataset):
        grid = translate.as_target(grid, time)
    wanted = target_grid.named_grid(grid, settings)
    spacing = wanted if isinstance(wanted, float) else None
    settings = replace(settings, output=replace(settings.output, grid_degrees=spacing))
    run = prepare_and_check(observations, background, errors, time, settings, previous, client)
    log, found = run.context.log, []
    arrays: list[xr.DataArray] = []
    common = target_grid.common_grid(wanted, run.groups)
    levels = target_grid.common_levels(run.groups, settings)
    surface = run.context.surface | terrain.carried_by(grid)
    for checked in run.groups:
        with log.stage("output"):
            fields = target_grid.target_fields_of(checked, common, levels, [a.name for a in arrays])
            known = terrain.on_grid(fields.grid, checked.statistics.model, surface)
        with log.stage("solve"):
            checked = drop_missing_terrain_factors(checked, known, run.context)
            solved = solve(checked)
        arrays += gridding.grid_group(checked, solved, fields, known, run.context, deliver)
        with log.stage("feedback"):
            found.append((checked.data, feedback.analysed(checked, solved, settings)))
        _report_conditioning(checked, log)
    with log.stage("output"):
        table = feedback.feedback_table(run.table, run.data, found, ("analysis", "analysis_error"))
        table.attrs["notes"] = log.notes
        dataset = dataset_of(arrays, run.groups, run.context)
    return Result(dataset, table, log.timings, log.notes)


def cross_validate(
    observations: Observations,
    background: xr.Dataset | xr.DataArray | None = None,
    errors: ErrorModels | None = None,
    *,
    method: Method | None = None,
    workers: int | None = None,
    time: Moment | None = None,
    observation_errors: ErrorRules | None = None,
    previous: AnalysisLike | None = None,
    config: Config = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Check the observations, and predict each from the other stations' data that passed.

    This shows how good the analysis is where there is no station. Rows without a `station` count
    as one station if they are at one place. Close data are not merged, which would mix stations.

    Parameters
    ----------
    observations, background, errors
        The data, the forecast and the statistics of its errors, as for `analyze`.
    method, workers, time, observation_errors, previous, config, client
        As for `analyze`.

    Returns
    -------
    DataFrame
        The feedback, with `predicted` and its expected error `predicted_error`. Its `attrs` hold
        `notes` and `timings`.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> pyoi.cross_validate(observations, errors=errors)["predicted"].round(1).tolist()
    [280.2, 280.1, 280.4]
    """
    settings = settings_of(config, method, workers, observation_errors)
    settings = replace(settings, prepare=replace(settings.prepare, merge=False))
    with cluster.using(client):
        run = prepare_and_check(observations, background, errors, time, settings, previous, client)
    log, found = run.context.log, []
    for checked in run.groups:
        with log.stage("solve"):
            solved = solve(checked)
        with log.stage("feedback"):
            columns = feedback.analysed(checked, solved, settings)
        with log.stage("predict"):
            found.append((checked.data, columns | feedback.predicted(checked)))
        _report_conditioning(checked, log)
    extra = ("analysis", "analysis_error", "predicted", "predicted_error")
    table = feedback.feedback_table(run.table, run.data, found, extra)
    table.attrs |= {"notes": log.notes, "timings": log.timings}
    return table


def settings_of(config: Config, method: Any, workers: int | None, rules: Any) -> Settings:
    settings = read_settings(config)
    settings = replace(
        settings,
        method=settings.method if method is None else method,
        workers=settings.workers if workers is None else workers,
        observation_errors=(*rules_of(rules), *settings.observation_errors),
    )
    if settings.input.fill_errors is None:
        sized = any(rule.std is not None for rule in settings.observation_errors)
        settings = replace(settings, input=replace(settings.input, fill_errors=sized))
    choose_method(settings.method, 0)
    threads.count_workers(settings.workers)
    return settings


def prepare_and_check(
    observations: Any,
    background: Any,
    errors: Any,
    time: Any,
    settings: Settings,
    previous: Any = None,
    client: Any = None,
) -> Run:
    log = RunLog()
    with log.stage("prepare"):
        table = standard_table(observations)
        log.notes += table.attrs.get("notes", [])
        first_guess = None if background is None else Background.from_dataset(background, time)
        log.notes += first_guess.notes if first_guess else ()
        when = first_guess.time if first_guess else None if time is None else cf.parse_time(time)
        data = ObservationSet.of(table, settings.input.ignore_flags)
        data = variable_groups.infer_variable(data, first_guess)
        when = observation_operator.analysis_time(data, when, settings.input.window_hours)
        data = observation_operator.set_aside_incomplete(data, when, settings.input.window_hours)
        if not settings.input.fill_errors:
            data = observation_operator.set_aside_without_error(data)
        found = variable_groups.find_groups(table, data, first_guess, errors, settings)
        _note_idle_models(errors, found, settings, log)
        _note_unknown_stations(data, settings, log)
        _note_ignored_flags(table, settings, log)
        last = None if previous is None else Previous.of(previous, settings.cycle, when)
        context = Context(settings, log, when, surface_fields(first_guess), last, client)
    checked: list[CheckedGroup] = []
    for group in found:
        prepared = prepare_group(data.take(data.are(*group.variables)), group, checked, context)
        checked.append(quality_control(prepared, context))
    with log.stage("check"):
        data = _set_aside_strays(data, found, settings, first_guess)
        warn_of_doubts(data, checked, context)
    return Run(table, data, checked, context)


def _note_unknown_stations(data: ObservationSet, settings: Settings, log: RunLog) -> None:
    known = {*data.labels["station"], *data.labels["wmo_id"]}
    if absent := [n for n in (*settings.check.reject, *settings.check.trust) if n not in known]:
        log.note(f"listed stations that did not report: {cf.listed(absent)}")


def _note_ignored_flags(table: pd.DataFrame, settings: Settings, log: RunLog) -> None:
    if settings.input.ignore_flags and "flag_reason" in table:
        count = (table["flag_reason"] != "").sum()
        log.note(f"input.ignore_flags is set, so {count:,} flagged data were not set aside")


def _note_idle_models(
    errors: Any, found: list[variable_groups.Group], settings: Settings, log: RunLog
) -> None:
    """A misspelt variable must not pass for the defaults in silence."""
    named = [*settings.errors, *(errors if hasattr(errors, "keys") else ())]
    analysed = {name for group in found for name in (group.name, *group.variables)}
    for name in named:
        if canonical_name(str(name)) not in analysed:
            log.note(f"errors are given for {name}, which is not among the variables analysed")


def _set_aside_strays(
    data: ObservationSet,
    found: list[variable_groups.Group],
    settings: Settings,
    background: Background | None,
) -> ObservationSet:
    """The verdicts on the rows that joined no group."""
    wanted = settings.input.variables
    for name in set(data.names()) - {name for group in found for name in group.variables}:
        reason = f"the background has no {name}" if name else "no variable"
        if wanted is not None and name not in wanted:
            reason = "not among input.variables"
        elif background and name and background.find(name, True):
            reason = "no pressure"
        data = data.mark(data.are(name), UNUSED, reason)
    return replace(data, background=np.full(len(data), np.nan)) if background else data


def _report_conditioning(checked: CheckedGroup, log: RunLog) -> None:
    if convergence := checked.system.solver.record.convergence:
        log.note(f"{checked.group.title}: {convergence}")
    if message := checked.system.report_conditioning():
        log.note(f"{checked.group.title}: {message}")
