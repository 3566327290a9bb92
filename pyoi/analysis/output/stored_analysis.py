"""A finished analysis, read back from a Result, its fields or its file."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.result import Result
from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.names import KINDS, UNITS
from pyoi.data.grids.factory import grid_of
from pyoi.data.grids.field import Field, level_of, wrap
from pyoi.data.variables import canonical_name
from pyoi.io.fields.read import read_background

#: What `analyze` returned, its fields, or their file.
AnalysisLike = Result | xr.Dataset | str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class StoredAnalysis:
    """`names` gives each variable's name in the dataset, and `units` those of its data."""

    what: str
    dataset: xr.Dataset
    time: np.datetime64 | None
    names: dict[str, str]
    units: dict[str, str]

    @classmethod
    def of(cls, given: Any, what: str) -> "StoredAnalysis":
        units: dict[str, str] = {}
        if isinstance(given, Result):
            given, units = given.fields, _stated_units(given.feedback)
        elif isinstance(given, str | os.PathLike):
            given, what = read_background(given), str(given)
        if not isinstance(given, xr.Dataset):
            raise InputError(
                f"{what} is a {type(given).__name__}; give a Result, its fields, or their file"
            )
        names = _analysed(given)
        if not names:
            raise InputError(
                f"{what} has no increments or errors (variables: {cf.listed(given.data_vars)}); "
                "give an analysis that pyoi made"
            )
        try:
            dataset, time = cf.select_time(cf.with_coordinates(given))
        except InputError:
            raise InputError(f"{what} holds several analyses; select one time") from None
        return cls(what, dataset, time, names, units | UNITS)

    def field(self, variable: str, suffix: str) -> Field | None:
        """The variable's "_increment" or "_error", in the units of the analysis's data."""
        if variable not in self.names or self.names[variable] + suffix not in self.dataset:
            return None
        array = self.dataset[self.names[variable] + suffix]
        grid = grid_of(array)
        surface = variable in KINDS and KINDS[variable].surface
        level = None if surface else level_of(array, grid.dims)
        return wrap(array, variable, grid, level, self.units.get(variable), difference=True)


def _analysed(dataset: xr.Dataset) -> dict[str, str]:
    variables: dict[str, str] = {}
    for key, array in dataset.data_vars.items():
        name, _, suffix = str(key).rpartition("_")
        if name and suffix in ("increment", "error"):
            variables.setdefault(name, canonical_name(name))
            variables[name] = str(array.attrs.get("pyoi_variable", variables[name]))
    return {variable: name for name, variable in variables.items()}


def _stated_units(feedback: Any) -> dict[str, str]:
    if "units" not in feedback or "variable" not in feedback:
        return {}
    pairs = feedback[["variable", "units"]].dropna().drop_duplicates().to_numpy()
    return {str(variable): str(units) for variable, units in pairs if units}
