"""An analysis on one self-contained page."""

import os
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pyoi._core import threads
from pyoi.analysis.diagnostics.departure_statistics import (
    PASSED,
    fits_by_level,
    units_of,
    variables_of,
)
from pyoi.analysis.diagnostics.summary import counts, fit_table
from pyoi.analysis.observation_set import is_on_plane
from pyoi.analysis.result import Result
from pyoi.base import InputError
from pyoi.constants import VERSION
from pyoi.data.background import SPREADS
from pyoi.data.levels import VerticalCoordinate
from pyoi.io.atomic import replacing
from pyoi.plot.charts.departures import departure_chart
from pyoi.plot.charts.timing import timing_chart
from pyoi.plot.maps.analysis import analysis_map
from pyoi.plot.maps.coverage import coverage_map
from pyoi.plot.maps.frame import positions
from pyoi.plot.report.markup import Html, folded, page, picture, table, tag
from pyoi.plot.selection import mapped_levels, valid_time

_MOST_REJECTED = 2000
_MOST_MAPS = 12
_LEVELS = {"height": (500, 850), "temperature": (850,), "u": (250,), "v": (250,)}
_REJECTED = (
    *("station", "platform", "time", "lat", "lon", "x", "y", "variable"),
    *("pressure", "depth", "altitude", "value"),
    *("background", "departure", "units", "score", "reason"),
)
_FORMS = dict.fromkeys(("lat", "lon", "x", "y"), ".2f") | dict.fromkeys(
    ("value", "background"), ".6g"
)
_FORMS |= {"hPa": "g", "departure": "+.4g", "score": ".1f", "time": "%Y-%m-%d %H:%M"}


def write_report(result: Result, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write one HTML page about an analysis. It needs no other file and no network.

    It has maps of coverage, increments and errors, the departures before and after by level, the
    rejected data with their reasons, the timings and the settings.

    Parameters
    ----------
    result
        What `pyoi.analyze` returned.
    path
        The file, which is written whole or not at all.
    title
        By default, "Analysis" and its time.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> pyoi.plot.write_report(result, "report.html", title="Three stations")
    """
    if not isinstance(result, Result):
        raise InputError(f"result is a {type(result).__name__}; give what pyoi.analyze returned")
    with replacing(path) as temporary:
        temporary.write_text(_page(result, title), encoding="utf-8")


def _page(result: Result, title: str | None) -> str:
    feedback = result.feedback.copy(deep=False)
    feedback.attrs = {}  # or pandas would copy them deeply with each column
    result = replace(result, feedback=feedback)
    when = valid_time(result.fields)
    placed = np.isfinite(np.add(*positions(feedback, is_on_plane(feedback)))).any()
    sections = {
        "Summary": _summary(result),
        "Coverage": [picture(coverage_map(result), "The stations")] if placed else [],
        "Maps": _maps(result),
        "Departures": _departures(feedback),
        "Rejected data": _rejected(feedback),
        "Unused data": _reasons(feedback, "unused"),
        "Timings": [picture(timing_chart(result), _in_words(result.timings))],
        "Settings": _record(result.fields.attrs),
    }
    title = title or (f"Analysis for {when}" if when else "Analysis")
    return page(title, sections, f"Made by pyoi {VERSION}.")


def _in_words(timings: Mapping[str, float]) -> str:
    return ", ".join(f"{stage} {seconds:.2f} s" for stage, seconds in timings.items())


def _summary(result: Result) -> list[Html]:
    feedback = result.feedback
    sizes = " × ".join(f"{size:,} {dim}" for dim, size in result.fields.sizes.items())
    parts = [tag("p", f"{len(feedback):,} data: {counts(feedback) or 'none'}. Grid: {sizes}.")]
    if len(fits := fit_table(feedback)):
        names = {side: f"RMS from the {side}" for side in ("background", "analysis")}
        parts.append(table(fits.rename(columns=names).reset_index(names="variable")))
    return [*parts, tag("ul", *(tag("li", note) for note in result.notes))]


def _maps(result: Result) -> list[Html]:
    if not result.fields.data_vars:
        return []
    wanted = mapped_levels(result.fields, _LEVELS)

    def drawn(field: tuple[str, float | None, VerticalCoordinate]) -> Html:
        name, level, vertical = field
        pressure, metres = (level, None) if vertical.logarithmic else (None, level)
        figure = analysis_map(result, name, pressure, level=metres, departures=True)
        title = figure.get_suptitle()
        spread = "spread before and after, " * (name + SPREADS["background"] in result.fields)
        words = f"{title}: analysis, increment, {spread}error and departures"
        return folded(title, picture(figure, words), shown=field == wanted[0])

    parts = threads.run(drawn, wanted[:_MOST_MAPS], workers=1)  # for its reports of progress
    if len(wanted) > 1:
        parts.append(tag("p", "pyoi.plot.analysis_map draws any other field or level."))
    return parts


def _departures(feedback: pd.DataFrame) -> list[Html]:
    if not feedback["status"].isin(PASSED).any():
        return [tag("p", "No datum passed.")]
    fits = fits_by_level(feedback).rename(columns={"pressure": "hPa"}).dropna(axis=1, how="all")
    fits = fits.rename(columns=lambda name: name.replace("_rms", " RMS").replace("_", " "))
    return [
        tag(
            "p",
            "The data that passed, less the background (before) and less the analysis (after). "
            "The analysis used these data, so its fit is no test of its skill; pyoi validate is.",
        ),
        picture(departure_chart(feedback), "Departures by variable and level"),
        folded("As a table", table(fits, {"hPa": "g"}), shown=len(fits) < 10),
    ]


def _reasons(feedback: pd.DataFrame, status: str) -> list[Html]:
    rows = feedback[(feedback["status"] == status).to_numpy()].reset_index(drop=True)
    if rows.empty:
        return [tag("p", "None.")]
    names = variables_of(rows).groupby(rows["reason"])
    found = pd.DataFrame({"data": names.size(), "variables": names.agg(_distinct)})
    return [table(found.sort_values("data", ascending=False).reset_index())]


def _distinct(names: pd.Series) -> str:
    return ", ".join(sorted(names.unique()))


def _rejected(feedback: pd.DataFrame) -> list[Html]:
    parts = _reasons(feedback, "rejected")
    rows = feedback[(feedback["status"] == "rejected").to_numpy()].reset_index(drop=True)
    if rows.empty:
        return parts
    rows = rows.assign(departure=rows["value"] - rows["background"], variable=variables_of(rows))
    size = rows["departure"].abs() / np.hypot(rows["error"], rows["background_error"])
    worst = rows.iloc[np.argsort(-size.fillna(np.inf).to_numpy(), kind="stable")[:_MOST_REJECTED]]
    units = {name: units_of(str(name), own) for name, own in worst.groupby("variable")}
    worst = worst.assign(units=worst["variable"].map(units), station=_station_names(worst))
    shown = [name for name in _REJECTED if name in worst and _has_content(worst[name])]
    words = "The worst first, by departure over its expected size."
    if len(rows) > len(worst):
        words += f" These are {len(worst):,} of {len(rows):,}; the feedback file has them all."
    return [
        *parts,
        tag("p", words),
        table(worst[shown].rename(columns={"pressure": "hPa"}), _FORMS),
    ]


def _station_names(rows: pd.DataFrame) -> pd.Series:
    names, numbers = (
        column.astype("string").fillna("")
        for _, column in rows.reindex(columns=["station", "wmo_id"]).items()
    )
    return (names + " " + numbers.mask(numbers == names, "")).str.strip()


def _has_content(column: pd.Series) -> bool:
    return bool((column.astype("string").fillna("") != "").any())


def _record(attributes: Mapping[str, object]) -> list[Html]:
    """What the analysis file records of how it was made."""
    return [
        folded(name.removeprefix("pyoi_").capitalize(), tag("pre", text))
        for name, text in attributes.items()
        if name.startswith("pyoi_") and isinstance(text, str)
    ]
