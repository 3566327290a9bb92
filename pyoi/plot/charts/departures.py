"""How far the data lie from the background, and from the analysis."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyoi.analysis.diagnostics.departure_statistics import fits_by_level, passed_data, with_units
from pyoi.base import InputError
from pyoi.data.levels import COORDINATES, VerticalCoordinate
from pyoi.plot.charts.panels import BLUE, ORANGE, fix_margins, label, level_axis, panels

if TYPE_CHECKING:
    from pyoi.analysis.result import Result

_SIDES = {"background": ORANGE, "analysis": BLUE}


def departure_chart(result: "Result | pd.DataFrame") -> Figure:
    """Chart the data that passed, less the background and less the analysis.

    Parameters
    ----------
    result
        What `pyoi.analyze` returned, or a feedback table.

    Returns
    -------
    matplotlib.figure.Figure
        A panel for each variable: the RMS and the mean by level, or on one level a histogram.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> pyoi.plot.departure_chart(result).savefig("departures.png")
    """
    feedback = result if isinstance(result, pd.DataFrame) else result.feedback
    data, fits = passed_data(feedback), fits_by_level(feedback)
    if data.empty:
        raise InputError("no datum passed, so there are no departures to chart; see their reasons")
    variables = data.groupby("variable", sort=False)
    figure, found = panels(len(variables), 4, 3.3 if len(variables) > 1 else 6, 3.9)
    fix_margins(figure, 0.65, 0.15, 0.92, 0.3)
    for axes, (variable, own) in zip(found, variables, strict=True):
        levels = fits[fits["variable"] == variable].dropna(subset=["background_rms"])
        vertical = next(
            (
                own
                for name, own in COORDINATES.items()
                if name in levels and levels[name].count() > 1
            ),
            None,
        )
        if vertical:
            _profiles(axes, levels.dropna(subset=[vertical.name]), vertical)
        else:
            _histograms(axes, own)
        title = with_units(str(variable), own)[:45]
        label(axes, title, "observed less background or analysis", axes.get_ylabel())
        axes.axvline(0, color="black", linewidth=0.6)
        axes.legend(fontsize=7.5, frameon=False, ncols=2, loc=(0, -0.29), columnspacing=1)
    return figure


def _profiles(axes: Axes, fits: pd.DataFrame, vertical: VerticalCoordinate) -> None:
    levels = fits[vertical.name]
    for side, color in _SIDES.items():
        axes.plot(fits[f"{side}_rms"], levels, "o-", color=color, ms=3, label=f"{side}, RMS")
        axes.plot(fits[f"{side}_mean"], levels, "--", color=color, lw=1, label=f"{side}, mean")
    level_axis(axes, levels.to_numpy(), vertical)


def _histograms(axes: Axes, data: pd.DataFrame) -> None:
    limit = float(data[list(_SIDES)].abs().max().max()) or 1.0
    edges = np.linspace(-limit, limit, 2 * int(np.clip(len(data) ** 0.5, 3, 30))).tolist()
    for side, color in _SIDES.items():
        values = data[side].dropna()
        name = f"{side}, RMS {np.sqrt((values**2).mean()):.3g}"
        axes.hist(values, edges, histtype="stepfilled", color=color, alpha=0.55, label=name)
    axes.set_ylabel("data")
