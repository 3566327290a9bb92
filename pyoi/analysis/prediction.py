"""The analysis at any table of places, levels and times."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.argument_types import ErrorModels, ErrorRules, Observations
from pyoi.analysis.config.error_models import ESTIMATED
from pyoi.analysis.config.settings import Config
from pyoi.analysis.context import Context
from pyoi.analysis.error_statistics.calibration import Calibration
from pyoi.analysis.inputs import Inputs, read_inputs, table_of
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.prepare import altitudes
from pyoi.analysis.prepare import targets as target_rows
from pyoi.analysis.run import checked_run, report_conditioning, settings_of
from pyoi.analysis.solution import Solution, places_of
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import Floats
from pyoi.data.background import as_dataset, background_times
from pyoi.data.cf import coordinates as cf
from pyoi.data.table.levels import IN_METRES
from pyoi.data.table.targets import standard_targets
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method
from pyoi.io.fields.read import Moment

if TYPE_CHECKING:
    from distributed import Client

RESULTS = ("background", "analysis", "analysis_error", "lower", "upper")


def predict(
    observations: Observations,
    targets: Observations,
    background: xr.Dataset | xr.DataArray | None = None,
    errors: ErrorModels | None = None,
    config: Config = None,
    *,
    method: Method | None = None,
    workers: int | None = None,
    time: Moment | None = None,
    observation_errors: ErrorRules | None = None,
    previous: AnalysisLike | None = None,
    client: "Client | None" = None,
) -> pd.DataFrame:
    """Check the observations, and give their analysis at the rows of a table.

    Each target has its own place, level, time and elevation. If the targets have times, each datum
    is weighed by its distance in time, by a scale that is estimated unless the errors give one.

    Parameters
    ----------
    observations : DataFrame or dict of arrays
        As for `analyze`.
    targets : DataFrame or dict of arrays
        The columns that place the observations, such as `lat`, `lon`, `depth` and `time`, and any
        covariates. `variable` may be left out where only one is observed. A `background` column
        serves as it does for the observations, and `error` is that of a new observation there.
        Any other column, such as `value`, is carried along and never used.
    background, errors, config
        The forecast, the statistics of its errors and the settings, as for `analyze`.
    method, workers, time, observation_errors, previous, client
        As for `analyze`. `time` is that of the targets that have none.

    Returns
    -------
    DataFrame
        The targets in order, with `background`, `analysis` and `analysis_error`, and with `lower`
        and `upper`, which bound a new observation there with 95% probability. They are in the unit
        that `read_observations` gives the variable, and NaN where a target has no background.
        Its `attrs` hold `notes` and `timings`.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> targets = {"lat": [50.5, 60], "lon": 1, "background": 280.0, "error": 0.5}
    >>> table = pyoi.predict(observations, targets, errors=errors)
    >>> table[["analysis", "analysis_error", "lower", "upper"]].round(1)
       analysis  analysis_error  lower  upper
    0     280.6             0.4  279.4  281.9
    1     280.0             1.0  277.8  282.2
    """
    settings = settings_of(config, method, workers, observation_errors)
    table = table_of(observations, settings)
    axes = [name for name in IN_METRES if name in table]
    wanted = standard_targets(targets, table.attrs.get("crs") or None, axes)
    places = target_rows.placed_like(wanted, table)
    if time is not None:
        places = places.put(np.isnat(places.time), time=cf.parse_time(time))
    times = np.unique(places.time[~np.isnat(places.time)])
    if len(times) and _times_differ(table, times, background):
        scale = settings.statistics.time_scale_hours or ESTIMATED
        settings = replace(
            settings, statistics=replace(settings.statistics, time_scale_hours=scale)
        )
    elif len(times):
        time = times[0]
    period = list(times) if len(times) and has_time_scale(errors, settings) else None
    with cluster.using(client):
        inputs = read_inputs(
            table,
            background,
            errors,
            time,
            settings,
            previous=previous,
            client=client,
            wanted=period,
        )
        return _predicted(inputs, places, wanted)


def _times_differ(table: pd.DataFrame, times: np.ndarray, background: Any) -> bool:
    own = table["time"].dropna().to_numpy().astype("datetime64[s]") if "time" in table else times
    valid = () if background is None else background_times(as_dataset(background))
    return bool(len(times) > 1 or (own != times[0]).any() or (len(valid) and times[0] not in valid))


def _predicted(inputs: Inputs, places: ObservationSet, wanted: pd.DataFrame) -> pd.DataFrame:
    run, context = checked_run(inputs), inputs.context
    log, columns = context.log, np.full((len(RESULTS), len(places)), np.nan)
    log.notes += [note for note in wanted.attrs.get("notes", []) if note not in log.notes]
    places = target_rows.of_variables(places, run.groups)
    places = altitudes.as_pressures(places, inputs.background, log)
    for checked in run.groups:
        own = places.take(places.are(*checked.group.variables))
        if len(own):
            columns[:, own.row] = _of_group(checked, own, wanted, context)
    table = wanted.drop(columns=[name for name in RESULTS if name in wanted])
    unstated = [
        n for n in ("pressure", "pressure_bottom", "error") if n in table and table[n].isna().all()
    ]
    table = table.drop(columns=unstated).assign(**dict(zip(RESULTS, columns, strict=True)))
    table["variable"] = np.array(places.labels["variable"], object)[places.variable]
    table.attrs |= {"notes": log.notes, "timings": log.timings}
    return table


def _of_group(
    checked: CheckedGroup, places: ObservationSet, wanted: pd.DataFrame, context: Context
) -> Floats:
    log, out = context.log, np.full((len(RESULTS), len(places)), np.nan)
    with log.stage("targets"):
        checked, places = target_rows.prepared(checked, places, wanted, context)
    with log.stage("solve"):
        solution = Solution.of(checked, context.settings)
    with log.stage("predict"):
        rows, finishing = np.flatnonzero(places.active), solution.finishing
        if rows.size:
            at = places_of(places, rows)
            increment, error = solution.at(at)
            change, own_error = finishing.finished(at, increment, error)
            analysis = finishing.bounded(at.background + change)
            noise = target_rows.new_errors(checked, places.take(rows), analysis, context)
            calibration = not finishing.intermittency and Calibration.of(checked, context.settings)
            wider = calibration.at(at.sites, np.hypot(error, noise)) if calibration else 1.0
            ends = finishing.interval(at, increment, wider * error, wider * noise)
            out[:, rows] = at.background, analysis, own_error, *ends
    report_conditioning(checked, log)
    return out
