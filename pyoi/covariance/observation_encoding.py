"""Correlated observation errors, in the form that the kernels read.

Two errors are correlated if they share a group. The kernel multiplies their sizes by a table over
levels, in which each rule has a block, and by a Gaussian of their distance.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyoi._core.structs import Points
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import Encoding
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import check_table, in_coordinate, tabulate
from pyoi.data.levels import PRESSURE
from pyoi.data.sites import Sites

_MOST_LEVELS = 512
_ASCENT_HOURS = 2.5  # a gap that no profile has
MOST_DRIFT_KM = 500  # a name that is spread wider, such as SHIP, is not one station


def split_noise(
    rules: Sequence[ObservationErrors],
    encoding: Encoding,
    sites: Sites,
    data: Points,
    error: Floats,
) -> tuple[dict[str, Any], Floats | None]:
    """The attributes of the independent and the shared error, and the table for the latter."""
    rules = [rule for rule in rules if rule.correlated]
    if not rules or not sites.size:
        return {"noise": error**2}, None
    sites = sites.take()
    fraction, level, decay = np.zeros((3, sites.size))
    group = np.full(sites.size, -1.0)
    blocks: list[Floats] = []
    variable = np.broadcast_to(sites.columns.get("variable", 0), sites.size)
    for rule in rules:
        rows = np.flatnonzero(rule.matches(sites) & (group < 0))
        if not rows.size:
            continue
        own = variable[rows]
        if rule.horizontal_km is None:
            own = own + (own.max() + 1) * stations_of(sites.take(rows), data.take(rows))
            if "time" in sites.columns:
                own = _by_ascent(own, np.broadcast_to(sites.columns["time"], sites.size)[rows])
        else:
            decay[rows] = 0.5 / rule.horizontal_km**2
        block, index = _levels(rule, encoding, data["height"][rows])
        group[rows], fraction[rows] = group.max() + 1 + own, rule.correlated_fraction
        level[rows] = index + sum(len(earlier) for earlier in blocks)
        blocks.append(block)
    if not blocks:
        return {"noise": error**2}, None
    attributes = {
        "noise": (1 - fraction) * error**2,
        "shared": np.sqrt(fraction) * error,
        "shared_group": group,
        "shared_level": level,
        "shared_decay": decay,
    }
    return attributes, _block_diagonal(blocks)


def _by_ascent(station: Integers, hours: Floats) -> Integers:
    """A station's profiles at different times have errors of their own."""
    order = np.lexsort([hours, station])
    new = (np.diff(station[order]) != 0) | (np.diff(hours[order]) > _ASCENT_HOURS)
    number = np.empty(len(order), np.intp)
    number[order] = np.append(0, np.cumsum(new))
    return number


def stations_of(sites: Sites, data: Points) -> Integers:
    """A number for each station: by its name, since a balloon drifts, or else by its place."""
    at = np.column_stack([data[name] for name in "xyz"])
    name = np.broadcast_to(sites.columns.get("station", 0), sites.size)
    _, first, name = np.unique(name, return_index=True, return_inverse=True)
    far = np.linalg.norm(at - at[first[name]], axis=1) > MOST_DRIFT_KM
    by_place = sites.are("station", [""]) | (np.bincount(name, far) > 0)[name]
    if by_place.any():
        place = np.unique(at[by_place], axis=0, return_inverse=True)[1].ravel()
        name[by_place] = len(first) + place
    return name


def _levels(rule: ObservationErrors, encoding: Encoding, height: Floats) -> tuple[Floats, Integers]:
    heights, index = np.unique(height, return_inverse=True)
    if len(heights) > _MOST_LEVELS:
        step = np.ptp(heights) / _MOST_LEVELS
        heights, index = np.unique(np.round(height / step) * step, return_inverse=True)
    if rule.vertical_correlation is None:
        return np.eye(len(heights)), index
    between = in_coordinate(rule.vertical_correlation, encoding.coordinate or PRESSURE)
    levels = np.round(encoding.heights.levels(heights), 9)  # a function may compare it with a level
    table = tabulate(between, levels, levels, "the observations' vertical")
    check_table(table, "the observations' vertical")
    return table, index


def _block_diagonal(blocks: list[Floats]) -> Floats:
    edges = np.cumsum([0, *map(len, blocks)])
    table = np.zeros((edges[-1], edges[-1]))
    for block, first, last in zip(blocks, edges, edges[1:], strict=False):
        table[first:last, first:last] = block
    return table
