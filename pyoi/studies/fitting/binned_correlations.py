"""Correlations of pairs of data, averaged within intervals of distance.

Pairs are met a tile at a time, and tiles that lie too far apart never meet.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from pyoi.analysis.argument_types import Observations
from pyoi.base import Floats, InputError, Integers, number_between, positive
from pyoi.covariance.background_errors import BackgroundErrors, ScalarErrors
from pyoi.covariance.encoding import keep_valid
from pyoi.covariance.horizontal.base import Correlation
from pyoi.data.sites import Sites, Table, numbers, read_sites
from pyoi.data.table.standard import standard_table
from pyoi.sphere.geometry import locate
from pyoi.studies.fitting.times import split_times

#: The covariances of two lists of rows, and the variances to which they are compared.
Moments = Callable[[Integers, Integers], tuple[Floats, Floats]]

_TILE = 256
_BINS, _MOST_BINS = 40, 100_000
_NEIGHBOURS = 1000  # within the default range, so that the time too grows linearly
_LEVEL_STEP = 0.02  # in ln p
_COLUMNS = ["variable", "distance_km", "correlation", "count", "std"]


def bin_correlations(
    table: Observations,
    *,
    width_km: float | None = None,
    range_km: float | None = None,
    window_hours: float = 3.0,
) -> pd.DataFrame:
    """The correlation of departures by distance, over one time or many.

    A pair is of one variable, level and time, at two places. Each level is divided by its RMS, and
    no mean is removed, since an analysis has to correct a bias too.

    Parameters
    ----------
    table : DataFrame or dict of arrays
        With `lat`, `lon`, `value` and `background`, as a feedback table has. Rows whose `status` is
        "rejected" or "unused" are left out; nothing else is checked.
    width_km, range_km : float, optional
        Of a bin, and of them all. By default there are 40 bins over half the network's width, or
        over the nearest 1,000 stations if that is less.
    window_hours : float
        Data this close to a main time count as being of that time.

    Returns
    -------
    DataFrame
        A row for each `variable` and bin that holds pairs: their mean `distance_km`, `correlation`
        and `count`, and the RMS `std` of all the variable's departures.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.fitting import bin_correlations
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> bins = bin_correlations(observations, width_km=200, range_km=600)
    >>> bins["correlation"].round(1).tolist()
    [0.8, 0.5, -0.1]
    """
    table = standard_table(table)
    if "background" not in table:
        raise InputError("table: there is no background; give that column, or a feedback table")
    departure = (table["value"] - table["background"]).to_numpy()
    kept = np.isfinite(departure + table["lat"].to_numpy() + table["lon"].to_numpy())
    if "status" in table:
        kept &= ~table["status"].isin(["rejected", "unused"]).to_numpy()
    else:
        for reason in {"unused_reason", "flag_reason"} & set(table):
            kept &= (table[reason] == "").to_numpy()
    table, case = table[kept], np.zeros(kept.sum(), np.intp)
    hours = number_between(window_hours, "window_hours", 0, np.inf)
    for number, (_, rows) in enumerate(split_times(table, hours)):
        case[rows] = number
    return bin_departures(read_sites(table, "table"), departure[kept], case, width_km, range_km)


def bin_departures(
    sites: Sites, departure: Floats, case: Integers, width_km: float | None, range_km: float | None
) -> pd.DataFrame:
    level = _level_numbers(sites)
    size = np.sqrt(np.bincount(level, departure**2) / np.bincount(level))[level]
    scaled = departure / np.where(size > 0, size, np.inf)

    def moments(rows: Integers, others: Integers) -> tuple[Floats, Floats]:
        first, second = scaled[rows, None], scaled[others]
        return first * second, (first**2 + second**2) / 2

    return _binned(sites, case, moments, departure**2, width_km, range_km)


def average_correlations(
    errors: BackgroundErrors | Correlation,
    sites: Table,
    *,
    width_km: float | None = None,
    range_km: float | None = None,
) -> pd.DataFrame:
    """A model's correlations over a network's pairs, averaged by distance (Thiébaux 1985).

    It is what `bin_correlations` would find if the model were true and the observations exact, and
    so shows what an isotropic fit makes of winds or of an anisotropic field.

    Parameters
    ----------
    errors : ScalarErrors, HeightWindErrors or a correlation
        The model whose correlations are averaged.
    sites : DataFrame or dict of arrays
        As for `Interpolator`. Each variable is paired with itself, on the same level.
    width_km, range_km : float, optional
        As for `bin_correlations`.

    Returns
    -------
    DataFrame
        As from `bin_correlations`, with the background's error as `std`.

    Examples
    --------
    >>> import pyoi
    >>> from pyoi.studies.fitting import average_correlations
    >>> sites = {"x": [0, 100, 300], "y": 0}
    >>> bins = average_correlations(pyoi.Gaussian(length_km=200), sites, width_km=90, range_km=360)
    >>> bins[["distance_km", "correlation"]].round(2)
       distance_km  correlation
    0        100.0         0.88
    1        200.0         0.61
    2        300.0         0.32
    """
    model = ScalarErrors(errors) if isinstance(errors, Correlation) else errors
    if not isinstance(model, BackgroundErrors):
        raise InputError(f"errors is a {type(errors).__name__}; give a model or a correlation")
    _, valid, terms = keep_valid(model, read_sites(sites, "sites").take())
    std = np.broadcast_to(terms.std, valid.size)

    def moments(rows: Integers, others: Integers) -> tuple[Floats, Floats]:
        sizes = np.outer(std[rows], std[others])
        covariance = model.covariance(valid.take(rows), valid.take(others))
        return covariance / np.where(sizes > 0, sizes, np.inf), np.ones_like(sizes)

    return _binned(valid, np.zeros(valid.size, np.intp), moments, std**2, width_km, range_km)


def places_of(sites: Sites) -> Floats:
    """In km, a row for each site, so that distances are those of the models."""
    first, second = (np.broadcast_to(sites.columns[name], sites.size) for name in sites.position)
    return np.column_stack([first, second]) if sites.plane else locate(first, second)[:3].T


def _variables(sites: Sites) -> Integers:
    return np.broadcast_to(sites.columns.get("variable", 0), sites.size)


def _level_numbers(sites: Sites) -> Integers:
    """A number for each variable on each level or layer."""
    number = _variables(sites).astype(np.int64)
    if sites.vertical and not sites.vertical.logarithmic:
        levels = sites.vertical.standard_levels
        number = number * 4096 + np.searchsorted((levels[1:] + levels[:-1]) / 2, sites.level)
    for name in ("pressure", "pressure_bottom"):
        steps = np.nan_to_num(np.log(numbers(sites.get(name), name) / 2000) / -_LEVEL_STEP)
        number = number * 4096 + np.round(steps).astype(np.int64)
    return np.unique(number, return_inverse=True)[1]


def _binned(
    sites: Sites,
    case: Integers,
    moments: Moments,
    variance: Floats,
    width_km: float | None,
    range_km: float | None,
) -> pd.DataFrame:
    places, variable = places_of(sites), _variables(sites)
    key = _level_numbers(sites) * (case.max(initial=0) + 1) + case
    order = np.argsort(key, kind="stable")
    by_level_and_time = np.split(order, np.flatnonzero(np.diff(key[order])) + 1)
    groups = [rows for rows in by_level_and_time if len(rows) > 1]
    parts = []
    for code, name in enumerate(sites.labels.get("variable", ("",))):
        if own := [rows for rows in groups if variable[rows[0]] == code]:
            width, count = _layout(places[max(own, key=len)], width_km, range_km)
            sums = sum(_sums(places, rows, moments, width, count) for rows in own)
            std = np.sqrt(variance[variable == code].mean())
            parts.append(_as_rows(np.asarray(sums)).assign(variable=name, std=std))
    return (
        pd.concat(parts, ignore_index=True)[_COLUMNS] if parts else pd.DataFrame(columns=_COLUMNS)
    )


def _layout(places: Floats, width_km: float | None, range_km: float | None) -> tuple[float, int]:
    """The bins' width and number."""
    reach = (usual_range(places) or 1.0) if range_km is None else positive(range_km, "range_km")
    width = reach / _BINS if width_km is None else positive(width_km, "width_km")
    if reach > _MOST_BINS * width:
        raise InputError(f"width_km is {width:g}, for a range of {reach:.0f} km; give wider bins")
    return width, max(1, int(np.ceil(reach / width - 1e-9)))


def usual_range(places: Floats) -> float:
    reach = np.linalg.norm(np.ptp(places, axis=0)) / 2
    if len(places) > _NEIGHBOURS:
        some = places[:: len(places) // 100]
        reach = min(reach, np.median(KDTree(places).query(some, [_NEIGHBOURS])[0]))
    return float(reach)


def _sums(places: Floats, rows: Integers, moments: Moments, width: float, count: int) -> Floats:
    """By bin: the pairs, and their distances, covariances and variances."""
    sums = np.zeros((4, count))
    for first, second in _tile_pairs(places, rows, width * count):
        km = cdist(places[first], places[second])
        if first is second:
            km = np.triu(km)
        near = np.flatnonzero((km > 0) & (km <= width * count))
        index = np.minimum((km.ravel()[near] / width).astype(np.intp), count - 1)
        sums[0] += np.bincount(index, minlength=count)
        for total, values in zip(sums[1:], (km, *moments(first, second)), strict=True):
            total += np.bincount(index, values.ravel()[near], count)
    return sums


def _tile_pairs(
    places: Floats, rows: Integers, reach: float
) -> Iterator[tuple[Integers, Integers]]:
    tiles = compact_groups(places, rows, _TILE)
    low, high = (np.array([end(places[tile], 0) for tile in tiles]) for end in (np.min, np.max))
    for i, tile in enumerate(tiles):
        gaps = np.maximum(np.maximum(low[i:] - high[i], low[i] - high[i:]), 0)
        for j in np.flatnonzero(np.linalg.norm(gaps, axis=1) <= reach):
            yield tile, tiles[i + j]


def compact_groups(places: Floats, rows: Integers, most: int) -> list[Integers]:
    """The rows in groups of equal size, by cutting across the widest side again and again."""
    groups = -(-len(rows) // most)
    if groups <= 1:
        return [rows]
    at = places[rows]
    rows = rows[np.argsort(at[:, np.ptp(at, axis=0).argmax()], kind="stable")]
    cut = len(rows) * (groups // 2) // groups
    return compact_groups(places, rows[:cut], most) + compact_groups(places, rows[cut:], most)


def _as_rows(sums: Floats) -> pd.DataFrame:
    count, km, covariance, variance = sums[:, sums[3] > 0]
    columns = {"distance_km": km / count, "correlation": covariance / variance}
    return pd.DataFrame(columns | {"count": count.astype(np.int64)})
