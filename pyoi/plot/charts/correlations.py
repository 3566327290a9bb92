"""Zonal correlations of error fields beside those of the stochastic-dynamic model."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyoi.base import InputError, Integers

if TYPE_CHECKING:
    from pyoi.stochastic import Fit


def correlation_by_latitude(fit: "Fit") -> Figure:
    """Plot observed and fitted zonal correlations against latitude and distance, and the misfit.

    Parameters
    ----------
    fit
        What `pyoi.stochastic.fit` returned.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot; write it with its `savefig`.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> lat, lon = np.arange(20, 61, 10), np.arange(0, 360, 5)
    >>> simulated = pyoi.stochastic.ErrorModel(c0=60).sample(lat, lon, size=40, seed=0)
    >>> fitted = pyoi.stochastic.fit(simulated, lat, lon)
    >>> figure = pyoi.plot.correlation_by_latitude(fitted)
    """
    if not hasattr(fit, "fitted"):
        raise InputError(f"fit is a {type(fit).__name__}; give what pyoi.stochastic.fit returned")
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    FigureCanvasAgg(figure)
    panels = figure.subplots(1, 3, width_ratios=[1.5, 1.1, 0.9])
    title = (
        f"Zonal correlations: the fields (dots) and the model with c₀ = {fit.model.c0:.0f} (lines)"
    )
    figure.suptitle(title, fontsize=13, fontweight="bold")
    _by_latitude(panels[0], fit)
    _by_distance(panels[1], fit)
    _misfit(panels[2], fit)
    for axes in panels:
        axes.grid(color="0.9")
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _spread(choices: Integers, shares: list[float]) -> Integers:
    return np.unique(choices[np.round(np.array(shares) * (len(choices) - 1)).astype(int)])


def _by_latitude(axes: Axes, fit: "Fit") -> None:
    known = np.flatnonzero((fit.km > 0) & ~np.isnan(fit.observed).all(axis=0))
    columns = _spread(known, [0.05, 0.2, 0.45])
    colours = colormaps["viridis"](np.linspace(0, 0.75, len(columns)))
    for k, colour in zip(columns, colours, strict=True):
        axes.plot(fit.lat, fit.observed[:, k], "o", color=colour, ms=3)
        axes.plot(fit.lat, fit.fitted[:, k], color=colour, label=f"{fit.km[k]:,.0f} km")
    axes.set(xlabel="latitude (°N)", ylabel="correlation")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def _by_distance(axes: Axes, fit: "Fit") -> None:
    rows, order = _spread(np.arange(len(fit.lat)), [0.17, 0.5, 0.67]), np.argsort(fit.km)
    for row, colour in zip(rows, ("#2b6cb0", "#c53030", "#b7791f"), strict=False):
        lat = fit.lat[row]
        label = f"{abs(lat):.0f}°{'S' if lat < 0 else 'N' if lat > 0 else ''}"
        axes.plot(fit.km[order], fit.observed[row, order], "o", color=colour, ms=3)
        axes.plot(fit.km[order], fit.fitted[row, order], color=colour, label=label)
    axes.set(xlabel="distance along the circle (km)", ylabel="correlation")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize=9)


def _misfit(axes: Axes, fit: "Fit") -> None:
    table = fit.table.sort_index()
    for norm, label, colour in (("rms", "RMS", "0.1"), ("mean_abs", "mean absolute", "0.55")):
        axes.plot(table.index, table[norm], ".-", color=colour, label=label)
        axes.axvline(fit.best[norm], color=colour, linestyle=":")
    axes.set(xlabel="c₀", ylabel="misfit", ylim=(0, None))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize=9)
