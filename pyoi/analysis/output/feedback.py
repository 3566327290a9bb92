"""The observations, row for row, with what became of them."""

from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.observation_set import STATUSES, ObservationSet
from pyoi.analysis.output.row_chunks import Bounds
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Floats
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.evaluation import Evaluation

#: Columns for the rows of one group.
Columns = dict[str, Any]

_VERDICT = ("score", "check_residual", "check_error", "tested", "suspect", "status", "reason")
_COPIED = ("error", "background", "background_error", *_VERDICT, "superob", "treatment")
_ORDER = (
    *("background", "analysis", "predicted", "background_error", "analysis_error"),
    *("predicted_error", *_VERDICT, "superob", "treatment"),
)


def _placed(data: ObservationSet) -> Any:
    """The data at which the analysis is known, whether they passed or not."""
    return np.flatnonzero(
        np.isfinite(data.departure) & np.isfinite(data.background_error) & ~data.derived
    )


def _spread(data: ObservationSet, rows: Any, values: Floats | float) -> Floats:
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


def analysed(checked: CheckedGroup, solved: Evaluation[Increments], settings: Settings) -> Columns:
    data, system = checked.data, checked.system
    rows = _placed(data)
    sites = data.sites(rows)
    increment = _known_increments(checked, solved.evaluator)[rows]
    wanted = np.flatnonzero(np.isnan(increment))
    increment[wanted] = evaluation.increments(solved, sites.take(wanted))[0]
    bounds = Bounds.of(checked, settings.limits.get(checked.group.name))
    increment = bounds.apply(increment, data.background[rows], sites, settings.workers)
    error = evaluation.analysis_error(system, sites)[0] if settings.output.errors else np.nan
    return {
        "analysis": data.background + _spread(data, rows, increment),
        "analysis_error": _spread(data, rows, error),
    }


def predicted(checked: CheckedGroup) -> Columns:
    """The run must not have merged, since a super-observation is of several stations."""
    data, solved = checked.data, checked.solved
    rows, stations = _placed(data), data.stations()
    increment, error = evaluation.leave_one_out(
        checked.system,
        solved.departure,
        stations[checked.owner >= 0],
        data.sites(rows),
        stations[rows],
    )
    return {
        "predicted": data.background + _spread(data, rows, increment),
        "predicted_error": _spread(data, rows, error),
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
            column[own.row[real]] = (found[name] if name in extra else getattr(own, name))[real]
        columns["treatment"][own.row[own.derived]] = _second_uses(own.take(own.derived))
    columns["superob"] = pd.arrays.IntegerArray(columns["superob"], columns["superob"] < 0)
    columns["status"] = np.array(STATUSES, object)[columns["status"]]
    ordered = {name: columns[name] for name in ("error", *_ORDER) if name in columns}
    return table.drop(columns=[name for name in _ORDER if name in table]).assign(**ordered)
