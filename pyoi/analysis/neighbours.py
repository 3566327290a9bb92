"""The nearest data of other stations, with each coordinate measured in the errors' own scales."""

import numpy as np
from scipy.spatial import KDTree

from pyoi.analysis.observation_set import ObservationSet
from pyoi.base import Floats, Integers
from pyoi.covariance import temporal
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import places
from pyoi.covariance.heights import SCALE, Heights
from pyoi.data.sites import Sites

_LEVELS_FIRST = 3.0  # neighbours are sought at the same level sooner than the correlation says
_SOUGHT = 8  # data are looked at for each station that is wanted


def scaled_places(sites: Sites, model: BackgroundErrors, length_km: float) -> Floats:
    """A row for each site, in a space where correlations fall to 0.6 over about 1."""
    at = places(sites)
    columns = [at[name] / length_km for name in "xyz" if name in at]
    if vertical := sites.vertical:
        span = np.array([vertical.standard_levels.min(), vertical.standard_levels.max()])
        heights = Heights.of(vertical, model.verticals_in(vertical)[0], span)
        columns.append(sites.flat(heights.at(sites.level)) * _LEVELS_FIRST / SCALE)
    if model.time_scale_hours and "time" in sites.columns:
        columns.append(sites.flat(sites.get("time")) / (model.time_scale_hours * temporal.SIZE))
    return np.column_stack(np.broadcast_arrays(*columns))


def typical_length(sites: Sites, model: BackgroundErrors) -> float:
    lengths = model.correlation.length.at(sites, sites.level)
    return model.correlation.scale * float(np.nanmedian(lengths))


def other_stations(
    data: ObservationSet, model: BackgroundErrors, rows: Integers, pool: Integers, count: int
) -> Integers:
    """For each of the rows, the nearest datum in the pool of each of the nearest other stations.

    They are of the same variable, the nearest first, and -1 where there are too few.
    """
    length, station = typical_length(data.sites(rows), model), data.stations()
    found = np.full((len(rows), count), -1)
    for variable in np.unique(data.variable[rows]):
        asking, others = data.variable[rows] == variable, pool[data.variable[pool] == variable]
        if not len(others):
            continue
        at, own = (scaled_places(data.sites(r), model, length) for r in (others, rows[asking]))
        if len(np.unique(data.level[others[:2000]])) > 100:
            others, at = _thinned(others, at, station[others], data.departure[others])
        tree = KDTree(at, balanced_tree=False, compact_nodes=False)
        near = others[tree.query(own, np.arange(min(_SOUGHT * count, len(others))) + 1)[1]]
        found[asking] = _one_a_station(near, station[near], station[rows[asking]], count)
    return found


def _thinned(
    rows: Integers, at: Floats, station: Integers, departure: Floats
) -> tuple[Integers, Floats]:
    """One datum of a station in each unit box, so that a finely sampled profile hides no others."""
    keys = np.column_stack([station, np.floor(at)])
    order = np.lexsort([departure, *keys.T])
    first = np.flatnonzero(np.append(True, np.diff(keys[order], axis=0).any(axis=1)))
    middle = order[(first + np.append(first[1:], len(order))) // 2]
    return rows[middle], at[middle]


def _one_a_station(near: Integers, station: Integers, own: Integers, count: int) -> Integers:
    order = np.argsort(station, axis=1, kind="stable")
    first = np.diff(np.take_along_axis(station, order, 1), axis=1, prepend=-1) != 0
    kept = np.empty_like(first)
    np.put_along_axis(kept, order, first, 1)
    kept &= station != own[:, None]
    chosen = np.argsort(~kept, axis=1, kind="stable")[:, :count]
    found = np.where(np.take_along_axis(kept, chosen, 1), np.take_along_axis(near, chosen, 1), -1)
    return np.pad(found, ((0, 0), (0, count - found.shape[1])), constant_values=-1)
