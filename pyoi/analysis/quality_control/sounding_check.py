"""The check of a sounding as a whole.

The levels of a biased column bear one another out, and so pass one by one. Here the column is
compared with the analysis of the other stations, and the sum of its scaled differences is tested.
"""

import numpy as np

from pyoi.analysis.config.settings import Checking
from pyoi.analysis.observation_set import REJECTED, USED, ObservationSet
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.encoding import fill_covariance
from pyoi.interpolation.system import System
from pyoi.interpolation.targets import evaluation

_FEWEST_LEVELS = 3
_WORTH_A_LOOK = 1.2  # the mean of a column's departures, in their expected size
_TYPICAL = 2.0  # at half its levels, a biased column is off by this many standard deviations
_ROUNDS = 4
_PAUSE = np.timedelta64(1, "h")
# The score is most sensitive to a forecast's error that fills the column, which a vertical
# correlation fitted between nearby levels leaves out. This share of the variance is taken as such.
_DEEP = 1 / 3


def column_numbers(data: ObservationSet) -> Integers:
    """A number for each station's data of one variable."""
    code = (data.stations() * len(data.labels["variable"]) + data.variable) * 2 + data.derived
    if data.coordinates.timed:  # each ascent or dive is a column of its own
        order = np.lexsort([data.time, code])
        new = (np.diff(code[order]) != 0) | (np.diff(data.time[order]) > _PAUSE)
        code[order] = np.cumsum(np.append(0, new))[: len(order)]
    return np.unique(code, return_inverse=True)[1]


def _columns(data: ObservationSet) -> tuple[Integers, Integers]:
    """Those numbers, and the count of each column that can be judged as a whole.

    Winds are left out: a fault turns them or scales them, and a storm shifts them all.
    """
    column = column_numbers(data)
    count = np.bincount(column)
    count[column[data.are("u", "v") | data.trusted | data.derived]] = 0
    # A station that moves is an aircraft or a ship, and its data are no column.
    lat, lon = np.zeros((2, len(count)))
    lat[column], lon[column] = data.north, data.east
    east = ((data.east - lon[column] + 180) % 360 - 180) * np.cos(np.radians(data.north))
    if data.coordinates.plane:
        count[column[np.hypot(data.north - lat[column], data.east - lon[column]) > 450]] = 0
    else:
        count[column[np.hypot(data.north - lat[column], east) > 4]] = 0
    return column, count


def check_columns(data: ObservationSet, system: System, checks: Checking) -> ObservationSet:
    """`data` are the system's sites. A biased column misleads others, so the worst go first."""
    column, count = _columns(data)
    scaled = data.departure / np.maximum(np.hypot(data.background_error, data.error), 1e-100)
    mean = np.bincount(column, np.clip(scaled, -4, 4), len(count)) / np.maximum(count, 1)
    doubtful: Integers = np.flatnonzero((count >= _FEWEST_LEVELS) & (np.abs(mean) > _WORTH_A_LOOK))
    stations, place = data.stations(), system.by_site(np.arange(len(system.rows)), -1)
    for _ in range(_ROUNDS):
        rows = np.flatnonzero(np.isin(column, doubtful) & (place >= 0))
        if not rows.size:
            break
        rows = rows[np.argsort(column[rows], kind="stable")]
        others = system.without(data.suspect | ~data.active)
        increment, error = evaluation.leave_one_out(
            others, data.departure, stations, data.sites(rows), stations[rows], rough=True
        )
        residual = data.departure[rows] - increment
        parts = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(column[rows])) + 1)
        scores = np.array(
            [_score(system, place[rows[p]], residual[p], error[p], checks.allowance) for p in parts]
        )
        firsts = rows[[part[0] for part in parts]]
        failed = scores > checks.tolerance
        worst = _apart(system, place[firsts], np.where(failed, scores, 0))
        for first, score in zip(firsts[worst], scores[worst], strict=True):
            own = column == column[first]
            data = data.put(own, score=score, tested=True)
            data = data.mark(own, REJECTED, "the whole column is biased")
        doubtful = column[firsts[failed & ~worst]]
    return data


def _score(
    system: System, own: Integers, residual: Floats, error: Floats, allowance: float
) -> float:
    """The sum of the scaled differences over its standard deviation; 0 if few levels share it."""
    equations, scale = system.equations, system.scale[own]
    points = equations.data.take(own)
    if len(np.unique(points["height"])) < _FEWEST_LEVELS:
        return 0.0
    background = fill_covariance(equations.model, points, points)
    noise = fill_covariance(equations.model, points, points, noise=True) - background
    background += _DEEP * (1 - background)
    covariance = background * (np.outer(error / scale, error / scale) + allowance) + noise
    spread = np.sqrt(np.maximum(np.diagonal(covariance), 1e-12))
    scaled = residual / scale / spread
    if np.median(scaled * np.sign(scaled.sum())) < _TYPICAL:
        return 0.0
    return float(abs(scaled.sum()) / np.sqrt((covariance / np.outer(spread, spread)).sum()))


def _apart(system: System, own: Integers, scores: Floats) -> Flags:
    """Those with a score that no higher one within three lengths can have caused."""
    points = system.equations.data.take(own)
    at, worst = np.column_stack([points[name] for name in "xyz"]), scores > 0
    for i in np.flatnonzero(worst):
        near = np.linalg.norm(at - at[i], axis=1) < 3 * points["length"][i]
        worst[i] = scores[i] >= scores[near].max()
    return worst


def reject_remaining_levels(data: ObservationSet) -> ObservationSet:
    """A column that has lost most of its levels is not to be trusted with the rest."""
    column, count = _columns(data)
    lost = np.bincount(column, (data.status == REJECTED) & data.tested, len(count))
    judged = np.bincount(column, data.active, len(count)) + lost
    doomed = (count > 0) & (lost >= _FEWEST_LEVELS) & (lost > judged / 2)
    doomed = doomed[column] & (data.status == USED)
    return data.put(doomed, tested=True).mark(doomed, REJECTED, "most of its column was rejected")
