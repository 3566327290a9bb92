"""Analyses for many times from one set of data, and their fields along an axis of time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.inputs import read_inputs, table_of
from pyoi.analysis.output import grid_choice, gridding
from pyoi.analysis.result import Result
from pyoi.analysis.run import Solved, checked_run
from pyoi.base import InputError
from pyoi.data.background_series import without_dates
from pyoi.data.cf import coordinates as cf


def series_of(
    observations: Any,
    background: Any,
    settings: Settings,
    times: Sequence[Any],
    *,
    errors: Any = None,
    grid: Any = None,
    previous: Any = None,
    client: Any = None,
) -> Iterator[Result]:
    """The errors have a time scale, so the data are checked and solved for once, for all times."""
    if previous is not None:
        raise InputError("a previous analysis is for one time; give one time, or leave it out")
    table, wanted = table_of(observations, settings), list(map(cf.parse_time, times))
    grid = grid_choice.described(grid, table, times[0])
    spacing, settings = grid_choice.named_grid(grid, table, settings)
    inputs = read_inputs(
        table, background, errors, None, settings, client=client, grid=grid, wanted=wanted
    )
    for group in inputs.groups:
        own = inputs.data.time[inputs.data.are(*group.variables)]
        if not (group.timed or np.isnat(own).all()):
            raise InputError(
                f"{group.title} has no time scale, though other variables have; give it one, or "
                "analyse it apart"
            )
    solved = Solved.of(checked_run(inputs), spacing, grid)
    return (solved.result(time, gridding.in_memory) for time in wanted)


def along_time(fields: Sequence[xr.Dataset], times: Sequence[Any]) -> xr.Dataset:
    """In the order of the times, with the attributes of the first."""
    moments = np.array(list(map(cf.parse_time, times)), "datetime64[ns]")
    parts = [without_dates(fields[i]) for i in np.argsort(moments)]
    axis = xr.DataArray(np.sort(moments), dims="time", attrs={"standard_name": "time", "axis": "T"})
    try:
        if any(part.data_vars.keys() != parts[0].data_vars.keys() for part in parts):
            raise ValueError("their variables differ")
        return xr.concat(parts, axis.rename("time"), "all", "different", "equals", join="exact")
    except ValueError:
        raise InputError(
            "the times have different grids, levels or variables, and cannot share a file; name a "
            "grid by its file and set output.levels, or put {time} in the output's name"
        ) from None
