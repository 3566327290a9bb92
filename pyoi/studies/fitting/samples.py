"""The departures of all times, checked as an analysis checks them, and pooled by group."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyoi._core.problem import ORDINARY
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.diagnostics.doubts import Doubt
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.run import prepare_and_check
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, InputError, Integers
from pyoi.data.background import background_times
from pyoi.data.cf import coordinates as cf
from pyoi.data.table.standard import standard_table
from pyoi.interpolation import leave_one_out_check
from pyoi.interpolation.targets import evaluation
from pyoi.studies.fitting.times import split_times, times_of

LEAST_PLACES = 10

_MOST_SCORED = 3  # times that are cross-validated
_MOST_LEFT_OUT = 300  # stations of one time, where each costs a solution of its own
_COPIED = ("lat", "lon", "pressure", "pressure_bottom", "elevation", "land_fraction", "value")
_MEASURED = (*_COPIED, "departure", "error", "row", "active")


@dataclass(frozen=True, eq=False)
class Case:
    """What one analysis would take."""

    table: pd.DataFrame
    background: Any
    time: np.datetime64 | None
    is_feedback: bool


def cases_of(observations: Any, background: Any, time: Any, hours: float) -> list[Case]:
    tables = observations if isinstance(observations, list | tuple) else [observations]
    when = None if time is None else cf.parse_time(time)
    cases = []
    for table in map(standard_table, tables):
        if is_feedback := {"status", "background_error"} <= set(table):
            table = _still_open(table)
        for moment, rows in _moments(table, background, when, hours):
            cases.append(Case(table.iloc[rows], background, moment, is_feedback))
    if not cases:
        raise InputError(
            "cannot fit, because no observation is of the background's time or the one asked for; "
            "check the times, or widen input.window_hours"
        )
    return cases


def _still_open(table: pd.DataFrame) -> pd.DataFrame:
    """Only the verdicts that hang on the error statistics are given again."""
    kept = table["status"].isin(["used", "merged"])
    if "reason" in table:
        kept |= table["reason"].astype(str).str.contains("statistical check")
    return table[kept.to_numpy()]


def _moments(
    table: pd.DataFrame, background: Any, when: np.datetime64 | None, hours: float
) -> Iterator[tuple[np.datetime64 | None, Integers]]:
    valid: Any = [] if background is None or when is not None else background_times(background)
    time = times_of(table)
    if when is None and not len(valid):
        yield from split_times(table, hours)
    elif when is not None or len(valid) == 1 or np.isnat(time).all():
        yield when, np.arange(len(table))
    else:
        apart = np.abs((time[:, None] - valid) / np.timedelta64(1, "h"))
        nearest = np.where(apart.min(axis=1) <= hours, apart.argmin(axis=1), -1)
        for i in np.unique(nearest[nearest >= 0]):
            yield valid[i], np.flatnonzero(nearest == i)


@dataclass(frozen=True, eq=False)
class Sample:
    """A group's data that reached the checks. `miss` is a datum less its prediction, if made."""

    group: Group
    frame: pd.DataFrame
    climate: bool  # whether a mean of the data served as the background

    @cached_property
    def passed(self) -> pd.DataFrame:
        """In an order that does not depend on the table's."""
        keys = ["case", "lat", "lon", "pressure", "variable", "departure"]
        return self.frame[self.frame["active"].to_numpy()].sort_values(keys)

    @cached_property
    def data(self) -> ObservationSet:
        """The data that passed, with the errors that the table states."""
        data = ObservationSet.of(self.passed)
        return replace(data, departure=self.column("departure"), error=self.column("stated"))

    def column(self, name: str) -> Any:
        return self.passed[name].to_numpy()

    def obstacle(self) -> str:
        """Why it cannot be fitted, or ""."""
        data, title = self.frame, self.group.title
        places = data.drop_duplicates(["case", "lat", "lon"]).groupby("case").size()
        if not len(places) or places.max() < LEAST_PLACES:
            count = max(places, default=0)
            return (
                f"{title} has usable data at {count} places, and needs {LEAST_PLACES} at one time"
            )
        for name in ("value", "departure"):
            values = data.groupby(["case", "variable", "pressure"], dropna=False)[name]
            varies = values.max() - values.min() > 1e-12 * data[name].abs().max()
            if (not varies.any() and values.size().max() > 1) or data[name].nunique() == 1:
                return f"the {name}s of {title} are constant"
        if len(self.passed) < max(len(data) / 10, LEAST_PLACES):
            return f"nearly all the data of {title} fail the checks"
        return ""

    def changes(self, other: "Sample") -> float:
        """The share of the data that passed in only one of the two."""
        both = pd.concat([self.passed, other.passed])
        return 1 - both.duplicated(["case", "row"], keep=False).mean()

    def skill(self, other: "Sample") -> pd.DataFrame:
        """By variable, the RMS misses of both over the data that passed in both."""
        both = self.passed.merge(other.passed[["case", "row", "miss"]], on=["case", "row"])
        both = both.dropna(subset=["miss_x", "miss_y"])
        squares = (both[["miss_x", "miss_y"]] ** 2).groupby(both["variable"])
        table = squares.mean().pow(0.5).set_axis(["fitted", "unfitted"], axis=1)
        return table.assign(count=squares.size())


def samples_of(
    cases: list[Case], settings: Settings, log: RunLog | None = None
) -> dict[str, Sample]:
    """A few cases, spread over them all, are also cross-validated. Doubts go to the `log`."""
    settings = replace(settings, prepare=replace(settings.prepare, merge=False))
    scored = np.linspace(0, len(cases) - 1, _MOST_SCORED).round()
    frames: dict[str, list[pd.DataFrame]] = {}
    groups = {}
    for number, case in enumerate(cases):
        run = prepare_and_check(case.table, case.background, None, case.time, settings)
        for note in run.context.log.notes:
            if log and isinstance(note, Doubt):
                log.note(note)
        for checked in run.groups:
            frame = _frame(checked, run.data.error, number in scored)
            frame = frame.assign(case=number, feedback=case.is_feedback)
            frames.setdefault(checked.group.name, []).append(frame)
            if len(frame) or checked.group.name not in groups:
                groups[checked.group.name] = checked.group, bool(checked.climates)
    return {
        name: Sample(group, pd.concat(frames[name], ignore_index=True), climate)
        for name, (group, climate) in groups.items()
    }


def _frame(checked: CheckedGroup, stated: Floats, scored: bool) -> pd.DataFrame:
    data = checked.data
    columns = {name: getattr(data, name) for name in _MEASURED}
    for name in ("variable", "platform", "station"):
        columns[name] = np.array(data.labels[name], object)[getattr(data, name)]
    columns |= {"stated": stated[data.row], "miss": _misses(checked) if scored else np.nan}
    kept: Flags = data.judged & np.isfinite(data.departure) & ~data.derived
    return pd.DataFrame(columns)[kept]


def _misses(checked: CheckedGroup) -> Floats:
    """Each datum less its prediction by the other stations, for all of them or an even share."""
    data, solved, system = checked.data, checked.solved, checked.system
    misses, stations = np.full(len(data), np.nan), data.stations()
    rows = np.flatnonzero(data.active & ~data.derived & (checked.owner >= 0))
    if not len(rows):
        return misses
    if len(np.unique(stations[rows])) > 0.98 * len(rows):  # one inverse then serves them all
        role = np.full(len(solved), ORDINARY)
        found = leave_one_out_check.check(system, solved.departure, role, np.inf, 0.0)
        misses[rows] = found.residual[checked.owner[rows]]
        return misses
    # The share must not hang on the verdicts, or two runs would have few stations in common.
    known = np.flatnonzero(np.isfinite(data.departure))
    names = pd.unique(stations[known[np.lexsort([data.lon[known], data.lat[known]])]])
    rows = rows[np.isin(stations[rows], names[:: -(-len(names) // _MOST_LEFT_OUT)])]
    sites, groups = data.sites(rows), stations[checked.owner >= 0]
    predicted = evaluation.leave_one_out(system, solved.departure, groups, sites, stations[rows])[0]
    misses[rows] = data.departure[rows] - predicted
    return misses
