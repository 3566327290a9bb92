"""The departures of all times, checked as an analysis checks them, and pooled by group."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyoi._core.problem import ORDINARY
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.diagnostics.doubts import Doubt
from pyoi.analysis.error_statistics.scaling import FROM_DATA, Statistics, resolve_statistics
from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.analysis.prepare.dry_weather import surely_dry
from pyoi.analysis.run import checked_run
from pyoi.analysis.run_log import RunLog
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats
from pyoi.interpolation import leave_one_out_check
from pyoi.interpolation.targets import evaluation
from pyoi.studies.fitting.cases import Case

LEAST_PLACES = 10

_MOST_SCORED = 3  # times that are cross-validated
_MOST_LEFT_OUT = 300  # stations of one time, where each costs a solution of its own
_MEASURED = (
    *("north", "east", "level", "pressure_bottom", "elevation", "land_fraction", "time"),
    *("value", "background", "departure", "error", "row", "active"),
)


@dataclass(frozen=True, eq=False)
class Sample:
    """A group's data that reached the checks. `miss` is a datum less its prediction, if made."""

    group: Group
    frame: pd.DataFrame
    largest: CheckedGroup  # the case with the most data

    @cached_property
    def passed(self) -> pd.DataFrame:
        """In an order that does not depend on the table's."""
        keys = ["case", "north", "east", "level", "variable", "departure"]
        return self.frame[self.frame["active"].to_numpy()].sort_values(keys)

    @cached_property
    def data(self) -> ObservationSet:
        """The data that passed, with the errors that the table states."""
        own = {name: self.column(name) for name in ("north", "east", "level", "departure")}
        data, coordinates = ObservationSet.of(self.passed), self.largest.data.coordinates
        return replace(data, coordinates=coordinates, error=self.column("stated"), **own)

    def statistics(self, settings: Settings) -> Statistics:
        """Those that an analysis would use. Built-in ones are scaled to all the cases together."""
        if self.largest.statistics.source == FROM_DATA or self.group.timed:
            return self.largest.statistics
        return resolve_statistics(self.data, self.group, settings, self.largest.guess)

    def column(self, name: str) -> Any:
        return self.passed[name].to_numpy()

    def obstacle(self) -> str:
        """Why it cannot be fitted, or ""."""
        data, title = self.frame, self.group.title
        places = data.drop_duplicates(["case", "north", "east"]).groupby("case").size()
        if not len(places) or places.max() < LEAST_PLACES:
            count = max(places, default=0)
            return (
                f"{title} has usable data at {count} places, and needs {LEAST_PLACES} at one time"
            )
        for name in ("value", "departure"):
            values = data.groupby(["case", "variable", "level"], dropna=False)[name]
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
    """Height and wind are also cross-validated in a few cases, spread over them all.

    Doubts go to the `log`.
    """
    settings = replace(settings, prepare=replace(settings.prepare, merge=False))
    scored = np.linspace(0, len(cases) - 1, _MOST_SCORED).round()
    frames: dict[str, list[pd.DataFrame]] = {}
    largest = {}
    for number, case in enumerate(cases):
        run = checked_run(case.inputs(settings))
        for note in run.context.log.notes:
            if log and isinstance(note, Doubt):
                log.note(note)
        for checked in run.groups:
            frame = _frame(checked, run.context, number in scored and checked.group.coupled)
            frame = frame.assign(case=number, feedback=case.is_feedback)
            frames.setdefault(checked.group.name, []).append(frame)
            if len(frame) > max(map(len, frames[checked.group.name][:-1]), default=-1):
                largest[checked.group.name] = checked
    return {
        name: Sample(checked.group, pd.concat(frames[name], ignore_index=True), checked)
        for name, checked in largest.items()
    }


def _frame(checked: CheckedGroup, context: Context, scored: bool) -> pd.DataFrame:
    data = checked.data
    stated = context.table["error"].to_numpy()[data.row]
    if checked.guess.transform:
        stated = checked.guess.transform.forward_error(np.maximum(data.value, 0), stated)
    columns = {name: getattr(data, name) for name in _MEASURED}
    for name in ("variable", "platform", "station"):
        columns[name] = np.array(data.labels[name], object)[getattr(data, name)]
    columns |= {"stated": stated, "miss": _misses(checked) if scored else np.nan}
    kept: Flags = data.judged & np.isfinite(data.departure) & ~data.derived
    if checked.guess.transform:  # where it is plainly dry, a departure says nothing of the errors
        kept[kept] = ~surely_dry(data.take(kept), checked.guess)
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
    names = pd.unique(stations[known[np.lexsort([data.east[known], data.north[known]])]])
    rows = rows[np.isin(stations[rows], names[:: -(-len(names) // _MOST_LEFT_OUT)])]
    sites, groups = data.sites(rows), stations[checked.owner >= 0]
    predicted = evaluation.leave_one_out(system, solved.departure, groups, sites, stations[rows])[0]
    misses[rows] = data.departure[rows] - predicted
    return misses
