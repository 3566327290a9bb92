"""The observations, row for row, with what became of them."""

from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.observation_set import STATUSES, ObservationSet
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.solution import Solution, places_of
from pyoi.base import Floats, Integers
from pyoi.interpolation.solvers.base import Increments

#: Columns for the rows of one group.
Columns = dict[str, Any]

_VERDICT = ("score", "check_residual", "check_error", "tested", "suspect", "status", "reason")
_COPIED = ("error", "background", "background_error", *_VERDICT, "superob", "treatment")
_ORDER = (
    *("background", "analysis", "predicted", "background_error", "analysis_error"),
    *("predicted_error", "lower", "upper", *_VERDICT, "superob", "treatment"),
)


def placed(data: ObservationSet) -> Any:
    """The data at which the analysis is known, whether they passed or not."""
    return np.flatnonzero(
        np.isfinite(data.departure) & np.isfinite(data.background_error) & ~data.derived
    )


def by_datum(data: ObservationSet, rows: Any, values: Floats | float) -> Floats:
    out = np.full(len(data), np.nan)
    out[rows] = values
    return out


def _known_increments(checked: CheckedGroup, solved: Increments) -> Floats:
    """At the data that were in the equations as they are, and NaN at the others."""
    out, owner, system = np.full(len(checked.data), np.nan), checked.owner, checked.system
    if solved.at_data is not None:
        own = (owner >= 0) & (checked.data.superob < 0)
        out[own] = system.by_site(solved.at_data[0] * system.scale, np.nan)[owner[own]]
    return out


def analysed(solution: Solution, settings: Settings) -> Columns:
    data = solution.checked.data
    rows = placed(data)
    at, known = (
        places_of(data, rows),
        _known_increments(solution.checked, solution.increments.evaluator),
    )
    change, error = solution.finishing.finished(
        at, *solution.at(at, settings.output.errors, known[rows])
    )
    columns = {
        "analysis": solution.finishing.bounded(at.background + change),
        "analysis_error": error,
    }
    return in_own_unit(solution.checked) | {n: by_datum(data, rows, c) for n, c in columns.items()}


def predicted(solution: Solution, rows: Integers, increment: Floats, error: Floats) -> Columns:
    """From the increments and errors that other data give at some rows."""
    data, finishing = solution.checked.data, solution.finishing
    at = places_of(data, rows)
    change, own_error = finishing.finished(at, increment, error)
    lower, upper = finishing.interval(at, increment, error, data.error[rows])
    found = {
        "predicted": solution.finishing.bounded(at.background + change),
        "predicted_error": own_error,
    }
    found |= {"lower": lower, "upper": upper}
    return {name: by_datum(data, rows, column) for name, column in found.items()}


def in_own_unit(checked: CheckedGroup) -> Columns:
    """The errors of a transformed variable, as half the range that they span."""
    data, transform = checked.data, checked.guess.transform
    if not transform:
        return {}
    z = data.guess + data.departure
    stated = checked.reports.error
    expected = z - data.check_residual
    return {
        "error": np.where(np.isnan(stated), transform.inverse_error(z, data.error), stated),
        "background_error": transform.inverse_error(data.guess, data.background_error),
        "check_residual": data.value - transform.inverse(expected),
        "check_error": transform.inverse_error(expected, data.check_error),
    }


def _second_uses(data: ObservationSet) -> list[str]:
    """What became of surface data as data at a level."""
    verdicts = zip(data.variable, data.pressure, data.status, data.reason, strict=True)
    return [
        f"also {STATUSES[status]} as {data.labels['variable'][code]} at {level:g} hPa"
        + (f": {reason}" if reason else "")
        for code, level, status, reason in verdicts
    ]


def feedback_table(
    table: pd.DataFrame,
    data: ObservationSet,
    groups: list[tuple[ObservationSet, Columns]],
    extra: tuple[str, ...],
) -> pd.DataFrame:
    """`data` holds every row, with the verdicts on those that joined no group."""
    columns = {name: getattr(data, name).copy() for name in _COPIED}
    columns |= {name: np.full(len(data), np.nan) for name in extra}
    for own, found in groups:
        real = np.flatnonzero(~own.derived)
        for name, column in columns.items():
            column[own.row[real]] = (found[name] if name in found else getattr(own, name))[real]
        columns["treatment"][own.row[own.derived]] = _second_uses(own.take(own.derived))
    columns["superob"] = pd.arrays.IntegerArray(columns["superob"], columns["superob"] < 0)
    columns["status"] = np.array(STATUSES, object)[columns["status"]]
    ordered = {name: columns[name] for name in ("error", *_ORDER) if name in columns}
    # A table that was feedback loses its old results. A user's own `lower` and `upper` stay.
    stale = set(_ORDER) - ({"lower", "upper"} if "predicted" not in (*table, *extra) else set())
    return table.drop(columns=[name for name in table if name in stale]).assign(**ordered)
