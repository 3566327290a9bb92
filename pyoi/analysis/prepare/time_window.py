"""Which data are near enough in time. Where errors have a time scale, the window follows it."""

from collections.abc import Sequence

import numpy as np

from pyoi.analysis.config.settings import Settings
from pyoi.analysis.context import Context
from pyoi.analysis.observation_set import UNUSED, ObservationSet
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, InputError
from pyoi.covariance.temporal import REACH

OUTSIDE = "outside the time window"

_HOUR = np.timedelta64(1, "h")
Period = tuple[np.datetime64, np.datetime64]


def times_wanted(
    data: ObservationSet,
    groups: list[Group],
    time: np.datetime64 | None,
    wanted: Sequence[np.datetime64] | None,
    settings: Settings,
) -> tuple[np.datetime64 | None, Period | None]:
    """The analysis's time, and the period in which results are wanted."""
    untimed = ~data.are(*(name for group in groups if group.timed for name in group.variables))
    if wanted is None or (time is None and not any(group.timed for group in groups)):
        time = _analysis_time(data, time, settings.input.window_hours)
    elif time is None and len(set(wanted)) == 1:
        time = wanted[0]
    elif time is None and any(not group.timed for group in groups):
        time = _analysis_time(data.take(untimed), time, settings.input.window_hours)
    if wanted is None:
        return time, None if time is None else (time, time)
    return time, (min(wanted), max(wanted)) if len(wanted) else None


def _analysis_time(
    data: ObservationSet, time: np.datetime64 | None, hours: float
) -> np.datetime64 | None:
    """The time given, or else the data's own, if one window holds them all."""
    known = data.time[~np.isnat(data.time) & (data.active | ~data.active.any())]
    if time is not None or not known.size:
        return time
    first, last = known.min(), known.max()
    if (last - first) / _HOUR > 2 * hours:
        raise InputError(
            f"the observations run from {first} to {last}, and nothing says which time to "
            "analyse; give the time, or widen input.window_hours"
        )
    middle = np.sort(known)[len(known) // 2]
    inside = max(middle - first, last - middle) / _HOUR <= hours
    return middle if inside else first + (last - first) // 2


def applied(data: ObservationSet, groups: list[Group], context: Context) -> ObservationSet:
    """A scale that is yet to be estimated sets nothing aside."""
    hours, untimed = context.settings.input.window_hours, np.ones(len(data), bool)
    for group in (group for group in groups if group.timed):
        own = data.are(*group.variables)
        untimed &= ~own
        if context.time is None:
            data = data.mark(own & np.isnat(data.time), UNUSED, "no time")
        else:
            data = data.put(own & np.isnat(data.time), time=context.time)
        if not isinstance(group.time_scale, str):
            data = data.mark(own & beyond_reach(data, group.time_scale, context), UNUSED, OUTSIDE)
    if context.time is not None:
        late = np.abs((data.time - context.time) / _HOUR) > hours
        data = data.mark(untimed & late, UNUSED, OUTSIDE)
    _note_idle_times(data.time[untimed & data.active], context)
    return data


def beyond_reach(data: ObservationSet, scale: float | None, context: Context) -> Flags:
    if context.period is None or scale is None:
        return np.zeros(len(data), bool)
    first, last = context.period
    lag = np.maximum((first - data.time) / _HOUR, (data.time - last) / _HOUR)
    return np.asarray(lag > max(REACH * scale, context.settings.input.window_hours))


def _note_idle_times(times: np.ndarray, context: Context) -> None:
    known = times[~np.isnat(times)]
    if known.size and (span := (known.max() - known.min()) / _HOUR) > 1:
        context.log.note(
            f"the data's times span {span:.3g} h, and count as one; with a time scale "
            "(--time-scale, or time_scale_hours) each would be weighed by its distance in time"
        )
