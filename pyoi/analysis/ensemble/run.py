"""An ensemble of analyses, from an ensemble of forecasts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.argument_types import ErrorModels, ErrorRules, GridLike, Observations
from pyoi.analysis.config import parsing
from pyoi.analysis.config.settings import Blending, Config, Settings
from pyoi.analysis.ensemble.members import Update, WithMembers
from pyoi.analysis.inputs import Inputs, like_the_table, read_inputs, table_of
from pyoi.analysis.output import feedback, grid_choice
from pyoi.analysis.output.stored_analysis import AnalysisLike
from pyoi.analysis.prepare import targets as target_rows
from pyoi.analysis.result import Result
from pyoi.analysis.run import Solved, checked_run, settings_of
from pyoi.analysis.solution import Solution, places_of
from pyoi.analysis.variable_groups import Ensemble, Group
from pyoi.base import InputError
from pyoi.data.background import SPREADS
from pyoi.data.members import Members
from pyoi.data.sites import MEMBER_COLUMNS
from pyoi.data.table.levels import IN_METRES
from pyoi.data.table.targets import standard_targets
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.methods import Method
from pyoi.io.fields.read import Moment

if TYPE_CHECKING:
    from distributed import Client


def analyze_ensemble(
    observations: Observations,
    background: xr.Dataset | xr.DataArray | None,
    errors: ErrorModels | None = None,
    weight: float | None = None,
    localization_km: float | None = None,
    seed: int | None = None,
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
    """Analyse all the members of an ensemble together, with errors that follow their spread.

    The data are checked once, against the members' mean. The mean of the result is the analysis
    under `HybridErrors`, and each member's difference from it is reduced as a square-root filter
    would reduce it.

    Parameters
    ----------
    observations : DataFrame or dict of arrays
        As for `analyze`.
    background : Dataset or None
        The forecasts, with a dimension such as `member`, `number` or `realization`. With None, the
        members are the observations' columns `m0`, `m1`... `grid` is then a table of targets with
        the same columns, and by default the observations' own places.
    errors : ScalarErrors, HeightWindErrors, or a dict of them by variable, optional
        The static part of the errors, as for `analyze`.
    weight, localization_km : float, optional
        As for `HybridErrors`. Those that are not given are chosen by cross-validation, and the
        weight is 0 unless the ensemble predicts left-out stations better.
    seed : int, optional
        Give each member observations with random errors of its own, drawn with this seed. By
        default no random numbers are used.
    grid, method, workers, time, observation_errors, previous, config, client
        As for `analyze`.

    Returns
    -------
    Result
        Each field and its `_increment` keep the axis of members. Its `_error`, `_spread` and
        `_background_spread` have none. The feedback is that of the mean.

    Examples
    --------
    >>> import pyoi
    >>> import xarray as xr
    >>> forecasts = xr.DataArray([[[278.0] * 2] * 2, [[282.0] * 2] * 2], name="t2m",
    ...     coords={"member": [0, 1], "lat": [50, 51], "lon": [0, 1]}, attrs={"units": "K"})
    >>> observations = {"lat": [50], "lon": 0, "variable": "t2m", "value": 281, "error": 1}
    >>> result = pyoi.analyze_ensemble(observations, forecasts, weight=1, localization_km=500)
    >>> result.fields["t2m"].sel(lat=50, lon=0).values.round(2)
    array([280.22, 281.56])
    """
    settings = settings_of(config, method, workers, observation_errors)
    given = {"weight": weight, "localization_km": localization_km, "seed": seed}
    blending = {
        n: v for n, v in (*vars(settings.ensemble).items(), *given.items()) if v is not None
    }
    settings = replace(settings, ensemble=parsing.read_table(Blending, blending))
    with cluster.using(client):
        return ensemble_of(
            observations,
            background,
            settings,
            errors=errors,
            grid=grid,
            time=time,
            previous=previous,
            client=client,
        )


def ensemble_of(
    observations: Any,
    background: Any,
    settings: Settings,
    *,
    errors: Any = None,
    grid: Any = None,
    time: Any = None,
    **options: Any,
) -> Result:
    table = table_of(observations, settings)
    if background is None:
        inputs = _with_ensemble(read_inputs(table, None, errors, time, settings, **options), None)
        return _at_points(inputs, table if grid is None else grid)
    members = Members.of(background, "the background")
    members = Members(
        like_the_table(members.dataset, table, "the background"), members.dim
    ).at_time(time)
    grid = grid_choice.described(grid, table, time)
    wanted, settings = grid_choice.named_grid(grid, table, settings)
    inputs = _with_ensemble(
        read_inputs(table, members.mean, errors, time, settings, grid=grid, **options), members
    )
    if members.gaps:
        inputs.context.log.note(
            f"{members.gaps:,} values are missing in some members, and so are in all "
            "of the analysis"
        )
    run = checked_run(inputs)
    deliver = WithMembers(
        members.dataset[members.dim].reset_coords(drop=True), settings.ensemble.seed
    )
    return Solved.of(run, wanted, grid).result(run.context.time, deliver)


def _with_ensemble(inputs: Inputs, members: Members | None) -> Inputs:
    """A HybridErrors among the errors gives the weight and the localisation that are not given."""
    blending = inputs.context.settings.ensemble

    def of_group(group: Group) -> Ensemble:
        own = group.ensemble or Ensemble(None, None, None)
        weight = own.weight if blending.weight is None else blending.weight
        return Ensemble(members, weight, blending.localization_km or own.localization_km, True)

    return replace(inputs, groups=[replace(g, ensemble=of_group(g)) for g in inputs.groups])


def _at_points(inputs: Inputs, targets: Any) -> Result:
    """For members that are columns of the tables. The fields then lie along the targets' rows."""
    if not isinstance(targets, pd.DataFrame | Mapping) or isinstance(targets, xr.Dataset):
        raise InputError(
            "grid: the members are columns of the table, so give a table of targets that "
            "has them too"
        )
    run, context, table = checked_run(inputs), inputs.context, inputs.context.table
    wanted = standard_targets(
        targets, table.attrs.get("crs") or None, [n for n in IN_METRES if n in table]
    )
    places = target_rows.of_variables(target_rows.placed_like(wanted, table), run.groups)
    arrays: dict[str, Any] = {}
    found = []
    for checked in run.groups:
        own = places.take(places.are(*checked.group.variables))
        checked, own = (
            target_rows.prepared(checked, own, wanted, context) if len(own) else (checked, own)
        )
        solution = Solution.of(checked, context.settings)
        found.append((checked.data, feedback.analysed(solution, context.settings)))
        if own.active.any():
            arrays |= _of_group(
                solution, own.take(own.active), len(places), context.settings.ensemble.seed
            )
    coords = {name: ("point", wanted[name].to_numpy()) for name in places.coordinates.position}
    members = [int(name[1:]) for name in MEMBER_COLUMNS if name in table]
    fields = xr.Dataset(arrays, coords | {"member": members})
    rows = feedback.feedback_table(table, run.data, found, ("analysis", "analysis_error"))
    return Result(fields, rows, context.log.timings, context.log.notes)


def _of_group(solution: Solution, places: Any, count: int, seed: int | None) -> dict[str, Any]:
    at = places_of(places, np.arange(len(places)))
    change, error = solution.finishing.finished(at, *solution.at(at))
    before, after = Update.of(solution.checked, seed).at(at.sites)
    analysis = solution.finishing.bounded(at.background + change + after)
    found = {"": analysis, "_increment": analysis - at.background - before, "_error": error}
    found |= {
        SPREADS["background"]: before.std(0, ddof=1),
        SPREADS["analysis"]: analysis.std(0, ddof=1),
    }
    arrays = {}
    for name in places.names():
        rows = places.are(name)
        for suffix, values in found.items():
            whole = np.full((*values.shape[:-1], count), np.nan)
            whole[..., places.row[rows]] = values[..., rows]
            arrays[name + suffix] = ("member", "point")[-whole.ndim :], whole
    return arrays
