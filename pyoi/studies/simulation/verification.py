"""An analysis of a simulated case, set against its truth."""

import numpy as np
import pandas as pd
import xarray as xr

from pyoi.analysis.result import Result
from pyoi.covariance.background_errors import HeightWindErrors
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.studies.simulation.case import Case


def true_errors(case: Case) -> HeightWindErrors:
    return HeightWindErrors(
        Gaussian(case.length_km),
        case.height_std,
        case.wind_std,
        case.vertical_scale,
        case.coupling,
        case.divergent_fraction,
    )


def against_truth(case: Case, result: Result) -> pd.DataFrame:
    """By field, the RMS error of background and analysis, and the analysis's own estimate."""
    area = xr.apply_ufunc(np.cos, np.radians(case.truth["lat"]))

    def rms(field: xr.DataArray) -> float:
        return float(np.sqrt((field**2).weighted(area).mean()))

    rows = {
        name: {
            "background": rms(case.background[name] - truth),
            "analysis": rms(result.fields[name] - truth),
            "estimated": rms(result.fields[f"{name}_error"]),
        }
        for name, truth in case.truth.items()
    }
    return pd.DataFrame.from_dict(rows, "index")


def detection(result: Result) -> str:
    gross, rejected = result.feedback["gross"], result.feedback["status"] == "rejected"
    return (
        f"Rejected {(gross & rejected).sum():,} of {gross.sum():,} gross errors, "
        f"and {(rejected & ~gross).sum():,} of {(~gross).sum():,} good data."
    )
