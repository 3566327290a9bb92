"""The bins and curves of a fit."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

if TYPE_CHECKING:
    from pyoi.studies.fitting import Curve, Fit

_COLOURS = {"SOAR": "#0072b2", "Gaussian": "#009e73", "TOAR": "#cc79a7"}


def fit_plot(fit: "Fit") -> Figure:
    """Plot each variable's correlations by distance, with the fitted model and the families.

    Parameters
    ----------
    fit
        What `pyoi.fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot; write it with its `savefig`. The gap between 1 and a curve at
        zero distance is the observations' share of the variance.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> lat, lon = rng.uniform(45, 55, 60), rng.uniform(0, 15, 60)
    >>> simulated = 280 + np.sin(lat / 2) + np.cos(lon / 2) + rng.normal(0, 0.3, 60)
    >>> observations = {
    ...     "lat": lat, "lon": lon, "variable": "temperature",
    ...     "value": simulated, "background": 280.0,
    ... }
    >>> fitted = pyoi.fit(observations, estimator="least-squares")
    >>> pyoi.plot.fit_plot(fitted).savefig("fit.png")
    """
    variables = list(fit.bins.groupby("variable", sort=False))
    count = max(len(variables), 1)
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = Figure(figsize=(5.6 * columns, 4 * rows + 0.4), dpi=120, layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle("Correlation of departures by distance", fontweight="bold")
    for number, (variable, bins) in enumerate(variables, 1):
        axes = figure.add_subplot(rows, columns, number)
        title = f"{variable}: RMS {bins['std'].iloc[0]:.3g}, {bins['count'].sum():,} pairs"
        axes.set_title(title, parse_math=False)
        _draw(axes, bins, fit.curves.get(str(variable), []))
    return figure


def _draw(axes: Axes, bins: pd.DataFrame, curves: list["Curve"]) -> None:
    km, area = bins["distance_km"], 4 + 50 * bins["count"] / bins["count"].max()
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.scatter(
        km, bins["correlation"], area, "0.25", label="bins, sized by their pairs", zorder=3
    )
    axes.plot(km, bins["model"], color="#d55e00", linewidth=2.5, label="the fitted statistics")
    fine = np.linspace(0, km.max(), 200)
    for curve in curves:
        name = type(curve.correlation).__name__
        label = f"{name}, {curve.correlation.length.number:.0f} km: misfit {curve.misfit:.3f}"
        colour = _COLOURS.get(name, "0.5")
        axes.plot(fine, curve(fine), "--", color=colour, linewidth=1.1, label=label)
    axes.set(xlabel="distance (km)", ylabel="correlation", xlim=(0, None))
    axes.set_ylim(min(-0.1, bins["correlation"].min() - 0.05), 1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8, loc="upper right")
