"""The tables of a fit, as the sets of data that would each be analysed together."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.analysis.config.error_models import ESTIMATED
from pyoi.analysis.config.settings import Settings
from pyoi.analysis.inputs import Inputs, read_inputs, table_of
from pyoi.analysis.pipeline import prepare_group
from pyoi.analysis.variable_groups import has_time_scale
from pyoi.base import InputError, Integers
from pyoi.covariance.background_errors import HEIGHT_WIND
from pyoi.covariance.temporal import persistence
from pyoi.data.background import background_times
from pyoi.data.cf import coordinates as cf
from pyoi.studies.fitting.times import split_times, times_of

_LASTING = 0.2  # the correlation from one case to the next, from which they are analysed together
_AT_ITS_TIMES = 0.9  # the share of the data that makes a background a series of forecasts for them


@dataclass(frozen=True, eq=False)
class Case:
    table: pd.DataFrame
    background: Any
    time: np.datetime64 | None
    is_feedback: bool
    timed: bool = False  # whether it holds many times, which a time scale relates

    def inputs(self, settings: Settings) -> Inputs:
        if self.timed and not settings.statistics.time_scale_hours:
            settings = replace(
                settings, statistics=replace(settings.statistics, time_scale_hours=ESTIMATED)
            )
        wanted: list[np.datetime64] | None = [] if self.timed else None
        return read_inputs(self.table, self.background, None, self.time, settings, wanted=wanted)


def cases_of(observations: Any, background: Any, time: Any, settings: Settings) -> list[Case]:
    tables = observations if isinstance(observations, list | tuple) else [observations]
    when, cases = None if time is None else cf.parse_time(time), []
    for table in (table_of(table, settings) for table in tables):
        if is_feedback := {"status", "background_error"} <= set(table):
            table = _still_open(table)
        whole = Case(table, background, None, is_feedback, timed=True)
        moments = list(_moments(table, background, when, settings.input.window_hours))
        if when is None and _times_count(whole, moments, settings):
            cases.append(whole)
        else:
            cases += [Case(table.iloc[rows], background, at, is_feedback) for at, rows in moments]
    if not cases:
        raise InputError(
            "cannot fit, because no observation is of the background's time or the one asked for; "
            "check the times, or widen input.window_hours"
        )
    return cases


def _times_count(whole: Case, moments: list[tuple[Any, Integers]], settings: Settings) -> bool:
    """Whether errors last from one time to the next. Each forecast of a cycle has its own."""
    table, hours = whole.table, settings.input.window_hours
    if has_time_scale(None, settings):
        return len(np.unique(times_of(table))) > 1
    forecasts = whole.background is not None and len(background_times(whole.background)) > 1
    cycled = forecasts and sum(len(rows) for _, rows in moments) >= _AT_ITS_TIMES * len(table)
    if whole.is_feedback or table["variable"].isin(HEIGHT_WIND).any():
        return False
    spread = np.sort([at for at, _ in split_times(table, hours) if at is not None])
    if len(spread) < 2 or (cycled and len(spread) <= len(moments)):
        return False
    inputs, lag = whole.inputs(settings), np.median(np.diff(spread) / np.timedelta64(1, "h"))
    for group in (group for group in inputs.groups if group.timed):
        data = inputs.data.take(inputs.data.are(*group.variables))
        scale = prepare_group(data, group, [], inputs.context).statistics.model.time_scale_hours
        if scale and persistence(np.asarray(lag / scale)) > _LASTING:
            return True
    return False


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
