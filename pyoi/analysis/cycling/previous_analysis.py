"""The analysis before this one, whose errors grow into this background's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi.analysis.config.settings import Cycling
from pyoi.analysis.cycling.error_growth import Growth, grow_model
from pyoi.analysis.error_statistics.scaling import Statistics
from pyoi.analysis.output.stored_analysis import StoredAnalysis
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.variable_groups import Group
from pyoi.base import InputError
from pyoi.data.grids.field import Field

_USUAL_HOURS = 6.0


@dataclass(frozen=True, eq=False)
class Previous:
    errors: dict[str, Field]
    growth: Growth

    @classmethod
    def of(cls, given: Any, cycle: Cycling, time: np.datetime64 | None) -> "Previous":
        analysis = StoredAnalysis.of(given, "previous")
        errors = {
            name: field for name in analysis.names if (field := analysis.field(name, "_error"))
        }
        if not errors:
            raise InputError(
                f"{analysis.what} has no error fields; analyse with output.errors = true"
            )
        hours = cycle.hours
        if hours is None and time is not None and analysis.time is not None:
            hours = float((time - analysis.time) / np.timedelta64(1, "h"))
            if hours <= 0:
                raise InputError(
                    f"{analysis.what} is for {np.datetime_as_string(analysis.time, 'm')}, which is "
                    "not before this analysis; give an earlier one, or set cycle.hours"
                )
        hours = _USUAL_HOURS if hours is None else hours
        rates = cycle.doubling_hours, cycle.model_error, cycle.smoothing_km
        return cls(errors, Growth(hours, *rates, cycle.ceiling or None))

    def grown(self, chosen: Statistics, group: Group, log: RunLog) -> Statistics:
        """The statistics with this background's errors, where the analysis has any to grow."""
        if not any(name in self.errors for name in group.outputs):
            log.note(f"{group.title}: the previous analysis has no error to grow")
            return chosen
        model = grow_model(chosen.model, group.name, self.errors, self.growth)
        source = f"errors grown for {self.growth.hours:g} h from the previous analysis"
        return replace(chosen, model=model, source=source)
