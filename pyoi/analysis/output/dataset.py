"""An analysis's fields as one Dataset, with the settings that repeat the run."""

from dataclasses import replace

import xarray as xr

from pyoi.analysis.config import error_models
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.kinematics import kinematics
from pyoi.analysis.pipeline import CheckedGroup, Context
from pyoi.base import InputError
from pyoi.constants import VERSION
from pyoi.covariance.observation_errors import ObservationErrors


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
    timed = "time" in dataset.variables or any(c.dtype.kind == "M" for c in dataset.coords.values())
    if context.time is not None and not timed:
        time = context.time.astype("datetime64[ns]")
        dataset.coords["time"] = ((), time, {"standard_name": "time"})
    return dataset


def settings_used(groups: list[CheckedGroup], settings: Settings) -> Settings:
    """With the statistics that were chosen."""
    rules = settings.observation_errors
    defaults = [rule for checked in groups for rule in checked.statistics.rules[len(rules) :]]
    return replace(
        settings,
        workers=None,
        errors={c.group.name: error_models.model_table(c.statistics.recorded) for c in groups},
        observation_errors=(*rules, *(rule for rule in defaults if not _covered(rule, rules))),
    )


def _covered(default: ObservationErrors, rules: tuple[ObservationErrors, ...]) -> bool:
    """Whether a rule takes the same data, so that a record would grow with each repetition."""
    return any(rule.std is not None and rule.selection == default.selection for rule in rules)
