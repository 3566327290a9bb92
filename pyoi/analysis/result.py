"""What an analysis returns."""

from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from pyoi.analysis.diagnostics.summary import summary


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An analysis, and what became of each observation.

    Attributes
    ----------
    fields
        Each field with its `_increment` and `_error`, in the background's names, units and order.
    feedback
        The observations, row for row, with `background`, `analysis`, `status` and `reason`.
    timings
        Seconds by stage.
    notes
        What was chosen, assumed or left out.
    """

    fields: xr.Dataset
    feedback: pd.DataFrame
    timings: dict[str, float]
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {size}" for dim, size in self.fields.sizes.items())
        names = ", ".join(map(str, self.fields.data_vars))
        return f"Result with {names} ({sizes})\n{summary(self.feedback, self.timings)}"
