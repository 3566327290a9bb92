"""The observations, row for row, with what became of them."""

from typing import Any

import numpy as np
import pandas as pd

from pyoi._base import Floats
from pyoi.analysis.ledger import STATUSES, Ledger
from pyoi.analysis.scheme import Checked
from pyoi.interpolation import evaluation

#: Columns for the rows of one group.
Columns = dict[str, Any]

_COPIED = ("error", "background", "background_error", "score", "tested", "status", "reason")
_ORDER = (
    *("background", "analysis", "predicted", "background_error", "analysis_error"),
    *("predicted_error", "score", "tested", "status", "reason"),
)


def _placed(data: Ledger) -> Any:
    """The data at which the analysis is known, whether they passed or not."""
    return np.flatnonzero(np.isfinite(data.departure) & np.isfinite(data.background_error))


def _spread(data: Ledger, rows: Any, values: Floats | float) -> Floats:
    out = np.full(len(data), np.nan)
    out[rows] = values
    return out


def analysed(checked: Checked, coefficients: Floats, errors: bool) -> Columns:
    data, system = checked.data, checked.system
    rows = _placed(data)
    sites = data.sites(rows)
    increment = evaluation.increments(system, coefficients, sites)
    error = evaluation.errors(system, sites)[0] if errors else np.nan
    return {
        "analysis": data.background + _spread(data, rows, increment),
        "analysis_error": _spread(data, rows, error),
    }


def predicted(checked: Checked) -> Columns:
    data = checked.data
    rows, stations = _placed(data), data.stations()
    increment, error = evaluation.left_out(
        checked.system, checked.departures, stations[checked.rows], data.sites(rows), stations[rows]
    )
    return {
        "predicted": data.background + _spread(data, rows, increment),
        "predicted_error": _spread(data, rows, error),
    }


def feedback_table(
    table: pd.DataFrame, data: Ledger, groups: list[tuple[Ledger, Columns]], extra: tuple[str, ...]
) -> pd.DataFrame:
    """`data` holds every row, with the verdicts on those that joined no group."""
    columns = {name: getattr(data, name).copy() for name in _COPIED}
    columns |= {name: np.full(len(data), np.nan) for name in extra}
    for own, found in groups:
        for name, column in columns.items():
            column[own.row] = found[name] if name in extra else getattr(own, name)
    columns["status"] = np.array(STATUSES, object)[columns["status"]]
    ordered = {name: columns[name] for name in ("error", *_ORDER) if name in columns}
    return table.drop(columns=[name for name in _ORDER if name in table]).assign(**ordered)
