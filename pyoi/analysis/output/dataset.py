"""An analysis's fields as one Dataset, with the settings that repeat the run."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.config import error_models
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.diagnostics.kinematics import kinematics
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import InputError
from pyoi.constants import VERSION
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.cf import times


def dataset_of(
    arrays: list[xr.DataArray], groups: list[CheckedGroup], context: Context
) -> xr.Dataset:
    dataset = xr.Dataset({array.name: array for array in arrays})
    if context.settings.output.kinematics:
        try:
            dataset = dataset.assign(kinematics(dataset).data_vars)
        except InputError as error:
            context.log.note(f"output.kinematics gave nothing: {error}")
    dataset.attrs = {
        "title": "Analysis by optimum interpolation",
        "source": f"pyoi {VERSION}",
        "comment": "\n".join(context.log.notes),
        "pyoi_settings": settings_used(groups, context.settings).as_toml(),
    }
    timed = "time" in dataset.variables or any(map(times.is_dated, dataset.coords.values()))
    if context.time is not None and not timed:
        dataset.coords["time"] = _time_of(groups, context.time)
    return dataset


def _time_of(groups: list[CheckedGroup], time: np.datetime64) -> xr.Variable:
    """In the background's calendar, if that is not the usual one."""
    attrs = {"standard_name": "time"}
    for field in (field for checked in groups for field in checked.group.fields.values()):
        for coord in field.source.coords.values():
            own = coord.size == 1 and coord.dtype.kind == "O" and times.is_dated(coord)
            if own and times.real_time(coord.item()) == time:
                return xr.Variable((), coord.values.reshape(()), attrs, coord.encoding)
    if time.astype("datetime64[ns]").astype(time.dtype) == time:
        return xr.Variable((), time.astype("datetime64[ns]"), attrs)
    import cftime  # nanoseconds reach only from 1678 to 2262

    date = cftime.DatetimeProlepticGregorian(*time.astype("datetime64[s]").item().timetuple()[:6])
    return xr.Variable((), date, attrs, {"calendar": date.calendar})


def settings_used(groups: list[CheckedGroup], settings: Settings) -> Settings:
    """With the statistics that were chosen."""
    rules = settings.observation_errors
    defaults = [rule for checked in groups for rule in checked.statistics.default_rules]
    return replace(
        settings,
        workers=None,
        errors={c.group.name: recorded_errors(c, settings) for c in groups},
        observation_errors=(*rules, *(rule for rule in defaults if not _covered(rule, rules))),
    )


def recorded_errors(checked: CheckedGroup, settings: Settings) -> dict[str, Any]:
    given, table = (
        settings.errors.get(checked.group.name, {}),
        error_models.model_table(checked.statistics.recorded),
    )
    if checked.group.ensemble and not checked.group.ensemble.is_background:
        table["correlation"] = error_models.UNSTORED  # without its members it would be another run
    if checked.guess.transform:
        table["transform"] = checked.guess.transform.setting
    return table | {name: given[name] for name in ("transform", "covariates") if name in given}


def _covered(default: ObservationErrors, rules: tuple[ObservationErrors, ...]) -> bool:
    """Whether a rule takes the same data, so that a record would grow with each repetition."""
    return any(
        rule.std is not None
        and (rule.selection, rule.transformed) == (default.selection, default.transformed)
        for rule in rules
    )
