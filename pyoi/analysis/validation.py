"""Cross-validation: each station, or each block of stations, predicted from the others."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.argument_types import ErrorModels, ErrorRules, Observations
from pyoi.analysis.config.settings import Config
from pyoi.analysis.inputs import read_inputs, table_of
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.output import feedback
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.run import checked_run, report_conditioning, settings_of
from pyoi.analysis.solution import Solution
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import Floats, InputError, Integers, positive
from pyoi.constants import RADIUS_KM
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.evaluation import Evaluation
from pyoi.io.fields.read import Moment

if TYPE_CHECKING:
    from distributed import Client

_APART = 4  # blocks that are left out together are at least this many apart along each axis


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
    block_km: float | None = None,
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
    block_km : float, optional
        Leave out whole squares of this width, and not single stations. That tests the analysis in
        gaps, which leaving one datum out of a dense swath does not.

    Returns
    -------
    DataFrame
        The feedback, with `predicted`, its expected error `predicted_error`, and `lower` and
        `upper`, which should hold 95% of the data. Its `attrs` hold `notes` and `timings`.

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
    width = None if block_km is None else positive(block_km, "block_km")
    wanted: list[np.datetime64] | None = (
        [] if time is None and has_time_scale(errors, settings) else None
    )
    with cluster.using(client):
        table = table_of(observations, settings)
        run = checked_run(
            read_inputs(
                table,
                background,
                errors,
                time,
                settings,
                previous=previous,
                client=client,
                wanted=wanted,
            )
        )
    log, found = run.context.log, []
    for checked in run.groups:
        with log.stage("solve"):
            solution = Solution.of(checked, settings)
        with log.stage("feedback"):
            columns = feedback.analysed(solution, settings)
        with log.stage("predict"):
            rows = feedback.placed(checked.data)
            left_out = _by_blocks(checked, rows, width) if width else _by_stations(checked, rows)
            found.append((checked.data, columns | feedback.predicted(solution, rows, *left_out)))
        report_conditioning(checked, log)
    extra = ("analysis", "analysis_error", "predicted", "predicted_error", "lower", "upper")
    table = feedback.feedback_table(table, run.data, found, extra)
    table.attrs |= {"notes": log.notes, "timings": log.timings}
    return table


def _by_stations(checked: CheckedGroup, rows: Integers) -> tuple[Floats, Floats]:
    """The run must not have merged, since a super-observation is of several stations."""
    data, stations = checked.data, checked.data.stations()
    groups, departure = stations[checked.owner >= 0], checked.solved.departure
    return evaluation.leave_one_out(
        checked.system, departure, groups, data.sites(rows), stations[rows]
    )


def _by_blocks(checked: CheckedGroup, rows: Integers, km: float) -> tuple[Floats, Floats]:
    data, fold = checked.data, _folds(checked.data, km)
    if len(rows) and len(np.unique(fold[rows])) < 2:
        raise InputError(
            f"block_km is {km:g}, and one block holds all the data; give a smaller one"
        )
    increment, error = np.empty((2, len(rows)))
    for number in np.unique(fold[rows]):
        others = checked.system.without(fold[checked.owner >= 0] == number)
        own = fold[rows] == number
        sites = data.sites(rows[own])
        solved = Evaluation.of(others, others.solve(checked.solved.departure))
        increment[own] = evaluation.increments(solved, sites)[0]
        error[own] = evaluation.analysis_error(others, sites)[0]
    return increment, error


def _folds(data: ObservationSet, km: float) -> Integers:
    """Blocks that are far apart share a number, so that one solve serves them all."""
    north, east = np.nan_to_num([data.north, data.east])
    if data.coordinates.plane:
        row, column = np.floor([north / km, east / km])
    else:
        row = np.floor(np.radians(north) * RADIUS_KM / km)
        circle = 2 * np.pi * RADIUS_KM * np.abs(np.cos((row + 0.5) * km / RADIUS_KM))
        count = _APART * np.maximum(np.round(circle / km / _APART), 1)
        column = np.floor(east % 360 / 360 * count)
    return np.asarray(row % _APART * _APART + column % _APART, np.intp)
