"""How a feedback table's data fit the background and the analysis, by variable and level."""

import numpy as np
import pandas as pd

from pyoi.base import Floats, InputError
from pyoi.data.cf.names import KINDS
from pyoi.data.levels import COORDINATES, VerticalCoordinate
from pyoi.data.variables import UNITS

PASSED = ("used", "merged")
_SIDES = ("background", "analysis")
_MOST_LEVELS = 25


def variables_of(table: pd.DataFrame) -> pd.Series:
    """A table with no names is of one variable."""
    names = table["variable"] if "variable" in table else pd.Series("", table.index)
    return names.astype("string").fillna("").replace("", "value")


def units_of(variable: str, rows: pd.DataFrame) -> str:
    stated = sorted(set(rows["units"].dropna().astype(str))) if "units" in rows else [""]
    return (UNITS.get(variable) or ", ".join(filter(None, stated))).replace(" s-1", "/s")


def with_units(variable: str, rows: pd.DataFrame) -> str:
    units = units_of(variable, rows)
    return f"{variable} ({units})" if units else variable


def _departures(feedback: pd.DataFrame) -> pd.DataFrame:
    """The data that were judged. Those that passed have their value less each side."""
    if missing := [name for name in ("status", "value", *_SIDES) if name not in feedback]:
        raise InputError(f"the table has no column {missing[0]!r}; give an analysis's feedback")
    table = feedback[(feedback["status"] != "unused").to_numpy()].reset_index(drop=True)
    passed = table["status"].isin(PASSED)
    data = table.reindex(columns=[*COORDINATES, "units"]).assign(
        variable=variables_of(table),
        passed=passed,
        rejected=~passed,
        **{side: (table["value"] - table[side]).where(passed) for side in _SIDES},
    )
    surface = data["variable"].isin([name for name, kind in KINDS.items() if kind.surface])
    for name, vertical in COORDINATES.items():
        levels = data[name].astype(float).mask(surface)
        data[name] = (
            levels.groupby(data["variable"]).transform(_levels, vertical)
            if name in table
            else levels
        )
    return data


def _levels(level: pd.Series, vertical: VerticalCoordinate) -> Floats:
    """The data's own levels, or where those are many or thinly held, the nearest standard ones."""
    counts, values = level.value_counts(), level.to_numpy()
    if len(counts) < 2 or (len(counts) <= _MOST_LEVELS and counts.median() >= 5):
        return values
    own = vertical.linear(levels := np.sort(vertical.standard_levels))
    nearest = levels[np.searchsorted((own[1:] + own[:-1]) / 2, vertical.linear(values))]
    return np.where(np.isnan(values), np.nan, nearest)


def passed_data(feedback: pd.DataFrame) -> pd.DataFrame:
    data = _departures(feedback)
    return data[data["passed"]]


def fits_by_level(feedback: pd.DataFrame) -> pd.DataFrame:
    """Counts, and the mean and RMS of each side's departures, from the ground up."""
    data = _departures(feedback)
    data = data.assign(**{f"{side}_rms": data[side] ** 2 for side in _SIDES})
    found = data.groupby(["variable", *COORDINATES], dropna=False).agg(
        passed=("passed", "sum"),
        rejected=("rejected", "sum"),
        background_mean=("background", "mean"),
        background_rms=("background_rms", "mean"),
        analysis_mean=("analysis", "mean"),
        analysis_rms=("analysis_rms", "mean"),
    )
    found[["background_rms", "analysis_rms"]] **= 0.5
    found = found.reset_index()
    found = found.sort_values(["variable", *COORDINATES], ascending=[True, False, True, True])
    return found.drop(columns=[name for name in ("depth", "altitude") if name not in feedback])
