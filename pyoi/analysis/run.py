"""An analysis, from its arguments to its result."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi._core import threads
from pyoi.analysis import variable_groups
from pyoi.analysis.argument_types import ErrorModels, ErrorRules, GridLike, Observations
from pyoi.analysis.config.settings import Config, Settings, read_settings
from pyoi.analysis.context import Context
from pyoi.analysis.diagnostics.doubts import warn_of_doubts
from pyoi.analysis.inputs import Inputs, read_inputs, table_of
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.output import feedback, grid_choice, gridding, target_fields
from pyoi.analysis.output.dataset import dataset_of
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.pipeline import CheckedGroup, prepare_group, quality_control
from pyoi.analysis.prepare import terrain
from pyoi.analysis.result import Result
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.solution import Solution
from pyoi.covariance.observation_errors import rules_of
from pyoi.data.background import Background, Field
from pyoi.data.grids.factory import Grid
from pyoi.data.levels import COORDINATES
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method, choose_method
from pyoi.io.fields.read import Moment

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True, eq=False)
class Run:
    """Everything up to the verdicts on the data."""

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
        `lon`, `variable` and `value`, with `pressure` in hPa for upper-air data, or `depth` or
        `altitude` in m. `x` and `y`, in km, may stand in for `lat` and `lon`.
    background : Dataset, optional
        The forecast. Without one, the table's `background` column is used, and only increments
        are gridded. Without that column too, the background is a mean of the data, which follows
        their level, latitude or elevation.
    errors : ScalarErrors, HeightWindErrors, or a dict of them by variable, optional
        The statistics of the background's errors. Variables that are left out get built-in
        statistics, or ones that are estimated from the data. With a `time_scale_hours`, each datum
        is weighed by its distance in time.
    grid : float, Dataset, dict or path, optional
        A spacing, a Dataset or file with `lat` and `lon`, or a dict or DataFrame that lists points.
        The spacing is in degrees, or in km if the observations have `x` and `y`. By default, the
        background's grid.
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
    table = table_of(observations, settings)
    grid = grid_choice.described(grid, table, time)
    wanted, settings = grid_choice.named_grid(grid, table, settings)
    given = {"previous": previous, "client": client, "grid": grid}
    run = checked_run(read_inputs(table, background, errors, time, settings, **given))
    return Solved.of(run, wanted, grid).result(run.context.time, deliver)


@dataclass(frozen=True, eq=False)
class Solved:
    """A run's solutions, which can be gridded for any time."""

    run: Run
    solutions: list[Solution]
    grid: Grid | None
    surface: dict[str, Field]
    feedback: pd.DataFrame

    @classmethod
    def of(cls, run: Run, wanted: Grid | float | None, named: Any) -> "Solved":
        """`wanted` is the grid or its spacing, and `named` the argument that it was made from."""
        context, log, found, solutions = run.context, run.context.log, [], []
        with log.stage("output"):
            projection = grid_choice.projection_of(context.table, context.settings)
            grid = grid_choice.common_grid(wanted, run.groups, projection)
            surface = context.surface | terrain.carried_by(named)
        for checked in run.groups:
            checked = target_fields.suited_to(checked, grid, surface, context)
            with log.stage("solve"):
                solutions.append(Solution.of(checked, context.settings))
            with log.stage("feedback"):
                found.append((checked.data, feedback.analysed(solutions[-1], context.settings)))
        with log.stage("output"):
            table = feedback.feedback_table(
                context.table, run.data, found, ("analysis", "analysis_error")
            )
            table.attrs["notes"] = log.notes
        return cls(run, solutions, grid, surface, table)

    def result(self, time: np.datetime64 | None, deliver: gridding.Delivery) -> Result:
        context, log = replace(self.run.context, time=time), self.run.context.log
        arrays: list[xr.DataArray] = []
        for solution in self.solutions:
            checked, taken = solution.checked, [array.name for array in arrays]
            with log.stage("output"):
                levels = grid_choice.common_levels(
                    self.run.groups, checked.group.vertical, context.settings
                )
                target = target_fields.target_fields_of(
                    checked, self.grid, levels, self.surface, context, taken
                )
            arrays += gridding.grid_group(solution, target, context, deliver)
            report_conditioning(checked, log)
        with log.stage("output"):
            dataset = dataset_of(arrays, self.run.groups, context)
        return Result(dataset, self.feedback, log.timings, log.notes)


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
    table = table_of(observations, settings)
    return checked_run(
        read_inputs(table, background, errors, time, settings, previous=previous, client=client)
    )


def checked_run(inputs: Inputs) -> Run:
    data, context = inputs.data, inputs.context
    checked: list[CheckedGroup] = []
    for group in inputs.groups:
        prepared = prepare_group(data.take(data.are(*group.variables)), group, checked, context)
        checked.append(quality_control(prepared, context))
    with context.log.stage("check"):
        data = _set_aside_strays(data, inputs.groups, context.settings, inputs.background)
        warn_of_doubts(data, checked, context)
    return Run(data, checked, context)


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
        elif background and name and (kinds := data.level_kind[data.are(name)]).max() > 0:
            reason += f" by {list(COORDINATES)[kinds.max()]}"
        elif background and name and background.find(name, True):
            reason = "no pressure"
        data = data.mark(data.are(name), UNUSED, reason)
    return replace(data, background=np.full(len(data), np.nan)) if background else data


def report_conditioning(checked: CheckedGroup, log: RunLog) -> None:
    if convergence := checked.system.solver.record.convergence:
        log.note(f"{checked.group.title}: {convergence}")
    if message := checked.system.report_conditioning():
        log.note(f"{checked.group.title}: {message}")
