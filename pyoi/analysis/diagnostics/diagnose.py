"""The assumed errors against the departures of many analyses (Lorenc 1981, section 4d)."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtr, chdtrc

from pyoi.analysis.config import parsing
from pyoi.analysis.diagnostics import departure_moments, variance_scales
from pyoi.analysis.result import Result
from pyoi.base import Floats, InputError
from pyoi.data.sites import numbers
from pyoi.io.output.feedback import read_feedback

#: A feedback table, the result that holds it, or its file.
Feedback = pd.DataFrame | Result | str | os.PathLike[str]

STANDARD_LEVELS = (
    *(1000, 925, 850, 700, 500, 400, 300, 250, 200, 150, 100),
    *(70, 50, 30, 20, 10, 7, 5, 3, 2, 1),
)
#: The components share one background error.
WIND = {"u": "wind", "v": "wind"}


def diagnose(
    feedback: Feedback | Iterable[Feedback],
    *,
    levels: ArrayLike | None = None,
    tile_km: float = 2000.0,
) -> pd.DataFrame:
    """Compare the errors that analyses assumed with their departures, and suggest better ones.

    Parameters
    ----------
    feedback : DataFrame, Result or path, or an iterable of them
        The feedback of each analysis. They are read one at a time, and only sums are kept.
    levels : list of float, optional
        In hPa. Each datum counts at the nearest, in log pressure. By default, the standard levels.
    tile_km : float
        Departures are taken as independent between tables, and between tiles of this side. Give
        about four times the longest correlation length.

    Returns
    -------
    DataFrame
        A row for each `platform`, `variable`, `pressure` and `pressure_bottom`, with

        - `count` of the data that passed, `rejected`, and `rejected_share` of both together;
        - `bias` and `rms` of the data less the background;
        - `error` and `background_error` as assumed;
        - Lorenc's estimates `background_error_39`, `background_error_41`, `error_42` and
          `error_43`, which are NaN where a column is lacking or the variance comes out negative;
        - `chi_squared` a datum, which should be 1, its `effective_count`, and a two-sided
          `p_value`;
        - `suggested_error` and `suggested_background_error`, with their relative standard errors
          `error_uncertainty` and `background_uncertainty`.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> pyoi.diagnose(result)[["variable", "count", "bias", "rms"]].round(2)
          variable  count  bias   rms
    0  temperature      3  0.37  0.73
    """
    bins, tile_km = _levels(levels), parsing.number(1, 40000)(tile_km, "tile_km")
    sums = pd.DataFrame()
    for name, table in _tables(feedback):
        if len(own := departure_moments.departure_moments_of(table, name, bins, tile_km)):
            sums = departure_moments.added(sums, own)
    if not len(sums):
        raise InputError("feedback: no datum was used or rejected; give analyses that had data")
    sums = sums.reset_index()
    sums["shared"] = sums["variable"].replace(WIND)
    found = pd.concat([_labels(sums), _estimates(sums), _test(sums), _suggestions(sums)], axis=1)
    return found.sort_values(
        ["platform", "variable", "pressure", "pressure_bottom"],
        ascending=[True, True, False, False],
        ignore_index=True,
    )


def _levels(given: Any) -> Floats:
    levels = np.unique(numbers(STANDARD_LEVELS if given is None else given, "levels"))
    if not levels.size or not ((levels > 0) & (levels <= 1100)).all():
        raise InputError(f"levels is {levels.tolist()}; give one or more pressures in hPa")
    return levels


def _tables(feedback: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    single = pd.DataFrame | Result | str | bytes | os.PathLike | Mapping
    many = isinstance(feedback, Iterable) and not isinstance(feedback, single)
    for index, item in enumerate(feedback if many else [feedback]):
        name = f"feedback[{index}]" if many else "feedback"
        if isinstance(item, str | os.PathLike):
            yield str(item), read_feedback(item)
        elif isinstance(item, Result | pd.DataFrame):
            yield name, item.feedback if isinstance(item, Result) else item
        else:
            raise InputError(
                f"{name} is a {type(item).__name__}; give a feedback table, a Result or a path"
            )


def _labels(sums: pd.DataFrame) -> pd.DataFrame:
    """A level takes the pressure of its data, if they all have the same."""
    ends = sums.groupby(["shared", "level", "level_bottom"])[departure_moments.EXTREMES].transform(
        "max"
    )
    labels = sums[["platform", "variable"]].copy()
    for end in ("", "_bottom"):
        greatest, level = ends[f"greatest{end}"], sums[f"level{end}"]
        pressure = greatest.where(greatest == -ends[f"least{end}"], level)
        labels[f"pressure{end}"] = pressure.where(level > 0)
    return labels


def _root(variance: pd.Series) -> pd.Series:
    return variance.where(variance >= 0) ** 0.5


def _estimates(sums: pd.DataFrame) -> pd.DataFrame:
    mean = sums[["departure", "square", "observation", "background"]].div(sums["count"], axis=0)
    lorenc = {key: sums[f"sum_{key}"] / sums[f"count_{key}"] for key in ("41", "42", "43")}
    columns = {
        "count": sums["count"],
        "rejected": sums["rejected"],
        "rejected_share": sums["rejected"] / (sums["rejected"] + sums["count"]),
        "bias": mean["departure"],
        "rms": _root(mean["square"]),
        "error": _root(mean["observation"]),
        "background_error": _root(mean["background"]),
        "background_error_39": _root(mean["square"] - mean["observation"]),
        "background_error_41": _root(lorenc["41"]),
        "error_42": _root(lorenc["42"] * mean["observation"]),
        "error_43": _root(lorenc["43"]),
    }
    return pd.DataFrame(columns)


def _test(sums: pd.DataFrame) -> pd.DataFrame:
    """A sum of correlated squares is nearly a scaled chi-squared with fewer degrees of freedom."""
    sums = sums[sums["count"] > 0]
    mean = (sums["total"] / sums["count"]).to_numpy()
    freedom = np.array([variance_scales.effective_count(row) for row in sums.to_dict("records")])
    tail = np.minimum(chdtr(freedom, mean * freedom), chdtrc(freedom, mean * freedom))
    columns = {"chi_squared": mean, "effective_count": freedom, "p_value": 2 * tail}
    return pd.DataFrame(columns, sums.index)


def _suggestions(sums: pd.DataFrame) -> pd.DataFrame:
    found = np.full((len(sums), 4), np.nan)
    for _, rows in sums[sums["count"] > 0].groupby(["shared", "level", "level_bottom"]):
        fit = variance_scales.factors(rows)
        found[rows.index, 0] = fit.factor[1:] * _root(rows["observation"] / rows["count"])
        found[rows.index, 1] = fit.factor[0] * _root(rows["background"] / rows["count"])
        found[rows.index, 2] = fit.uncertainty[1:]
        found[rows.index, 3] = fit.uncertainty[0]
    suggested = ["suggested_error", "suggested_background_error"]
    return pd.DataFrame(found, columns=[*suggested, "error_uncertainty", "background_uncertainty"])
