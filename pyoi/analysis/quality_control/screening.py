"""The checks that look at one datum at a time (Lorenc 1981, section 2d)."""

from dataclasses import replace
from typing import Any

import numpy as np

from pyoi.analysis.config.settings import Checking
from pyoi.analysis.observation_set import REJECTED, UNUSED, ObservationSet
from pyoi.analysis.quality_control import appeal
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.data.atmosphere import METRES_A_KELVIN, standard_height
from pyoi.data.background import Field
from pyoi.data.levels import PRESSURE

# A little beyond the records.
_RANGES = {
    "u": (-170, 170),
    "v": (-170, 170),
    "u_10m": (-115, 115),
    "v_10m": (-115, 115),
    "temperature": (160, 335),
    "temperature_2m": (175, 335),
    "dewpoint": (130, 312),
    "dewpoint_2m": (150, 312),
    "sea_level_pressure": (860, 1095),
    "surface_pressure": (300, 1110),
}
_GROUND_MARGIN_M = 30  # a datum less far under is as good as at the surface


def set_aside_duplicates(data: ObservationSet, time: np.datetime64 | None) -> ObservationSet:
    """Of a station's reports of one thing, keep those nearest in time, and each value once."""
    place = [data.variable, data.station, data.north, data.east, data.level, data.pressure_bottom]
    if data.coordinates.timed:  # a report of another time is then another datum
        place.append(data.time.astype(np.int64))
    rows = _repeated(place, np.flatnonzero(data.active))
    if not rows.size:
        return data
    lag = np.zeros(len(rows)) if time is None else (data.time[rows] - time) / np.timedelta64(1, "s")
    # Of two that are equally near, the later one is taken, as it may be a correction.
    distance = np.nan_to_num(np.abs(lag) - 0.5 * (lag > 0))
    keys = [np.nan_to_num(column[rows], nan=-1) for column in place]
    order = np.lexsort([data.error[rows], data.value[rows], distance, *keys])
    rows, distance = rows[order], distance[order]
    same = np.append(False, np.all([key[order][1:] == key[order][:-1] for key in keys], axis=0))
    first = np.maximum.accumulate(np.where(same, 0, np.arange(len(rows))))
    stale, copy = np.zeros((2, len(data)), bool)
    stale[rows] = distance > distance[first]
    copy[rows] = same & (np.diff(data.value[rows], prepend=np.nan) == 0)
    data = data.mark(stale, UNUSED, "duplicate: another report is nearer in time")
    return data.mark(copy, UNUSED, "duplicate")


def _repeated(columns: list[Any], rows: Integers) -> Integers:
    """The rows that may equal another, by a hash: far fewer are then left to sort."""
    code = np.zeros(len(rows), np.uint64)
    for column in columns:
        bits = np.nan_to_num(column[rows] + 0.0, copy=False, nan=-1).view(np.uint64)
        code = (code ^ bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(code)
    return rows[np.isin(code, ordered[1:][ordered[1:] == ordered[:-1]])]


def apply_lists(data: ObservationSet, checks: Checking) -> ObservationSet:
    def listed(names: tuple[str, ...]) -> Flags:
        return data.are(*names, column="station") | data.are(*names, column="wmo_id")

    data = data.mark(listed(checks.reject), REJECTED, "the station is on the list to reject")
    return replace(data, trusted=listed(checks.trust))


def check_ranges(data: ObservationSet, checks: Checking) -> ObservationSet:
    """Where the background is implausible too, the values are anomalies, and have no range."""
    bad = np.zeros(len(data), bool)
    for name in data.names():
        rows = np.flatnonzero(data.are(name) & data.active)
        low, high = checks.ranges.get(name) or _range(name, data, rows)
        value, background = data.value[rows], data.background[rows]
        applies = name in checks.ranges or (low <= background) & (background <= high)
        bad[rows] = applies & ((value < low) | (value > high))
    return data.mark(bad, REJECTED, "outside the plausible range")


def _range(
    name: str, data: ObservationSet, rows: Integers
) -> tuple[Floats | float, Floats | float]:
    if data.coordinates.vertical not in (PRESSURE, None) and name in ("height", "thickness"):
        return -np.inf, np.inf
    if name == "height":
        standard = standard_height(data.pressure[rows])
        return 0.85 * standard - 1400, 1.1 * standard + 800
    if name == "thickness":
        depth = METRES_A_KELVIN * np.log(data.pressure_bottom[rows] / data.pressure[rows])
        return depth * _RANGES["temperature"][0], depth * _RANGES["temperature"][1]
    return _RANGES.get(name, (-np.inf, np.inf))


def check_against_background(
    data: ObservationSet, model: BackgroundErrors, checks: Checking
) -> ObservationSet:
    """One that fails is only a suspect if its neighbours bear it out."""
    spread = np.hypot(data.background_error, data.error)
    score = np.abs(data.departure) / np.maximum(spread, 1e-100)
    judged = data.active & ~data.trusted & (spread > 0)
    failed = judged & (score > checks.background_reject)
    if checks.appeal and failed.any():
        evidence = appeal.Evidence(data.departure, np.where(data.active, score, np.nan))
        failed &= ~appeal.upheld(data, model, failed, evidence, checks.background_reject)
    data = data.put(failed, score=score[failed], tested=True)
    data = replace(data, suspect=judged & ~failed & (score > checks.background_suspect))
    return data.mark(failed, REJECTED, "failed the background check")


def set_aside_underground(
    data: ObservationSet, group: Group, surface: dict[str, Field]
) -> ObservationSet:
    """There a report was extrapolated, or the background was. A layer counts by its top."""
    if group.vertical != PRESSURE:
        return data
    height = np.where(data.are("height"), data.background, np.nan)
    # A station's own elevation is surest, but the column may hold an aircraft's altitude.
    under = np.where(data.are("height"), data.value, np.nan) < data.elevation - _GROUND_MARGIN_M
    if field := surface.get("surface_pressure"):
        margin = np.exp(_GROUND_MARGIN_M / (280 * METRES_A_KELVIN))
        under |= data.pressure > margin * field.at(data.north, data.east)
    elif field := surface.get("orography"):
        low = np.flatnonzero(data.active & (data.pressure > 400))
        lat, lon, pressure = data.north[low], data.east[low], data.pressure[low]
        if levels := surface.get("height"):
            height[low] = levels.at(lat, lon, pressure)
        # Without the background's heights, allow for a high of 1050 hPa.
        level = np.where(np.isnan(height[low]), standard_height(pressure) + 300, height[low])
        under[low] |= level < field.at(lat, lon) - _GROUND_MARGIN_M
    return data.mark(under & ~data.derived, UNUSED, "below ground")
