"""A table of many times, as the sets of data that would each be analysed together."""

import numpy as np
import pandas as pd

from pyoi.base import Integers

_WHAT = ("lat", "lon", "x", "y", "variable", "pressure", "depth", "altitude")
_MOST_REPEATED = 1 / 3


def times_of(table: pd.DataFrame) -> np.ndarray:
    if "time" not in table:
        return np.full(len(table), np.datetime64("NaT", "s"))
    return table["time"].to_numpy().astype("datetime64[s]")


def split_times(table: pd.DataFrame, hours: float) -> list[tuple[np.datetime64 | None, Integers]]:
    """Each time with its rows. The busiest comes first, and takes all within `hours` of it.

    Where stations report several times in such a window, each hour stands alone.
    """
    time = times_of(table)
    timeless, order = np.flatnonzero(np.isnat(time)), np.argsort(time, kind="stable")
    order = order[: len(order) - len(timeless)]
    moments, first, counts = np.unique(time[order], return_index=True, return_counts=True)
    edges, reach = np.append(first, len(order)), np.timedelta64(round(3600 * min(hours, 1e9)), "s")
    free = np.ones(len(table), bool)
    found: list[tuple[np.datetime64 | None, Integers]] = []
    for i in np.argsort(-counts, kind="stable"):
        if free[order[first[i]]]:
            low = np.searchsorted(moments, moments[i] - reach)
            rows = order[edges[low] : edges[np.searchsorted(moments, moments[i] + reach, "right")]]
            rows = np.sort(rows[free[rows]])
            free[rows] = False
            found += _hourly(table, rows, time[rows]) or [(moments[i], rows)]
    if len(found) == 1:  # as in an analysis, rows without a time belong to the only one
        return [(found[0][0], np.arange(len(table)))]
    return found + [(None, timeless)] * bool(len(timeless))


def _hourly(
    table: pd.DataFrame, rows: Integers, time: np.ndarray
) -> list[tuple[np.datetime64 | None, Integers]]:
    hour = (time + np.timedelta64(30, "m")).astype("datetime64[h]")
    if (hour == hour[0]).all():
        return []
    data = table[[name for name in _WHAT if name in table]].iloc[rows]
    repeated = data.duplicated().mean() - data.assign(hour=hour).duplicated().mean()
    if repeated < _MOST_REPEATED:
        return []
    return [(one.astype("datetime64[s]"), rows[hour == one]) for one in np.unique(hour)]
