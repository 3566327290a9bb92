"""Where the time goes: in one analysis, and in a timing study."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pyoi.analysis.result import Result
from pyoi.plot.charts.panels import BLUE, GREY, fix_margins, label, panels

if TYPE_CHECKING:
    from pyoi.studies.timing.study import Timing


def timing_chart(timed: "Result | Timing") -> Figure:
    """Chart the seconds of an analysis's stages, or the whole of a timing study.

    Parameters
    ----------
    timed
        What `pyoi.analyze` or `pyoi.studies.timing.time_analysis` returned.

    Returns
    -------
    matplotlib.figure.Figure
        For a study: the stages' shares beside Lorenc's, their growth, and two errors against cost.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> pyoi.plot.timing_chart(result).savefig("timing.png")
    """
    if isinstance(timed, Result):
        figure, (axes,) = panels(1, 1, 6.5, 0.9 + 0.22 * len(timed.timings))
        fix_margins(figure, 0.95, 0.2, 0.48, 0.3)
        bars = axes.barh(list(timed.timings), list(timed.timings.values()), 0.7, color=BLUE)
        axes.bar_label(bars, fmt="%.3f", fontsize=8, padding=3)
        axes.margins(x=0.12, y=0.02)
        axes.invert_yaxis()
        label(axes, f"{sum(timed.timings.values()):.2f} s in all", "seconds")
        return figure
    figure, (shares, growth, difference, left_out) = panels(4, 2, 5.4, 3.8)
    case, sweep = timed.case, timed.sweep
    kind = " simulated" if case.get("simulated") else ""
    figure.suptitle(f"{case['data']:,}{kind} data, on one thread", fontweight="bold")
    _shares(shares, timed.stages)
    _growth(growth, sweep, timed.stages["exponent"])
    _against_cost(difference, sweep, 100 * sweep["difference"])
    label(difference, f"Difference from {case['reference']}", "seconds", "% of the increment")
    _against_cost(left_out, sweep, sweep["left_out"])
    label(left_out, "Misfit of stations left out", "seconds", "over the background's")
    difference.set_ylim(bottom=0)
    return figure


def _shares(axes: Axes, stages: pd.DataFrame) -> None:
    from pyoi.studies.timing.study import title

    rows = np.arange(len(stages))
    for column, name, color, shift in (
        ("seconds", "pyoi", BLUE, -0.2),
        ("lorenc_seconds", "Lorenc's case on a Cray 1", GREY, 0.2),
    ):
        seconds = stages[column]
        name += f", {seconds.sum():.3g} s"
        bars = axes.barh(rows + shift, 100 * seconds / seconds.sum(), 0.4, color=color, label=name)
        axes.bar_label(bars, [f"{value:.2g} s" for value in seconds], fontsize=7, padding=2)
    axes.set_yticks(rows, [title(stage) for stage in stages.index])
    axes.set_ylim(len(rows) - 0.4, -1.5)
    axes.margins(x=0.12)
    axes.legend(fontsize=8, frameon=False, ncols=2, loc="upper left", borderaxespad=0)
    label(axes, "Each stage on its own", "% of the time")


def _growth(axes: Axes, sweep: pd.DataFrame, exponents: pd.Series) -> None:
    from pyoi.studies.timing.study import BY_VOLUME, SWEPT, swept, title

    order = sweep["mean_order"]
    for stage in SWEPT:
        seconds, power = swept(sweep, stage), exponents[stage]
        name = title(stage) + ("" if np.isnan(power) else f": $N^{{{power:z.1f}}}$")
        style = "o-" if stage in BY_VOLUME else "s--"
        axes.loglog(order, seconds / seconds.iloc[0], style, markersize=3.5, label=name)
    axes.set_xticks(order, [f"{n:.0f}" for n in order])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(fontsize=8, frameon=False)
    title_text = "Growth: for one volume (solid), and the whole grid (dashed)"
    label(axes, title_text, "mean order N", "time over that at the least N")


def _against_cost(axes: Axes, sweep: pd.DataFrame, error: pd.Series) -> None:
    axes.plot(sweep["fused"], error, "o-", color=BLUE, markersize=4, linewidth=0.8)
    for order, *place in zip(sweep["mean_order"], sweep["fused"], error, strict=True):
        axes.annotate(f"N = {order:.0f}", place, (5, 4), textcoords="offset points", fontsize=8)  # type: ignore[arg-type]
    axes.margins(0.35, 0.16)
    axes.set_xlim(left=0)
    axes.ticklabel_format(useOffset=False)
