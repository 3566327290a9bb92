"""What an analysis returns."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from pyoi.analysis.diagnostics.summary import summary
from pyoi.base import printable


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An analysis, and what became of each observation.

    Attributes
    ----------
    fields : Dataset
        Each field with its `_increment` and `_error`, in the background's names, units and order.
    feedback : DataFrame
        The observations, row for row, with `background`, `analysis`, `status` and `reason`.
    timings : dict
        The seconds that each stage took.
    notes : list of str
        What was chosen, assumed or left out, and any doubts about the run.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> result.feedback["status"].tolist()
    ['used', 'used', 'used']
    >>> result.fields.to_netcdf("analysis.nc")
    """

    fields: xr.Dataset
    feedback: pd.DataFrame
    timings: dict[str, float]
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.fields.sizes.items())
        names = ", ".join(map(str, self.fields.data_vars))
        return printable(f"Result with {names} ({sizes})\n{summary(self.feedback, self.timings)}")
