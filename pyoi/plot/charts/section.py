"""A vertical section through an analysis."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from pyoi.analysis.diagnostics.departure_statistics import PASSED
from pyoi.base import Floats, InputError
from pyoi.data.background import Field
from pyoi.data.sites import numbers
from pyoi.data.units import convert
from pyoi.plot import selection
from pyoi.plot.charts.panels import level_axis
from pyoi.plot.maps.frame import positions
from pyoi.sphere.geometry import locate

if TYPE_CHECKING:
    from pyoi.analysis.result import Result

_PLACES, _DEPTHS = 240, 160
_NEAR = 0.02  # of the section's length: data as near as this to it are marked
_PANELS = {
    "": ("Analysis", "RdYlBu_r"),
    "_increment": ("Increment", "RdBu_r"),
    "_error": ("Estimated error", "Purples"),
}


def section(
    result: "Result", start: Sequence[float], end: Sequence[float], variable: str | None = None
) -> Figure:
    """Draw an analysis, its increment and its error in the vertical, between two places.

    Parameters
    ----------
    result
        What `pyoi.analyze` returned, for data on levels of pressure, depth or altitude.
    start, end
        The ends, each as (lat, lon), or on a plane as (x, y) in km. The section is the straight
        line between them on the map, and so follows a parallel if they share a latitude.
    variable
        As for `analysis_map`.

    Returns
    -------
    matplotlib.figure.Figure
        Dots mark the data that were used near the section. Grey is where there is no analysis, as
        under the sea floor.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": 40, "lon": [[-40], [-38], [-36]], "depth": [10, 200, 800],
    ...     "variable": "sea_water_temperature", "value": [[20, 16, 9], [21, 17, 9], [19, 14, 8]],
    ... }
    >>> result = pyoi.analyze(observations, grid=0.5)
    >>> pyoi.plot.section(result, (40, -40), (40, -36)).savefig("section.png")
    """
    source, name, variable = selection.chosen(result.fields, variable)
    fields = {
        s: selection.field_in(source, name + s, variable)
        for s in _PANELS
        if name + s in source.names
    }
    first = fields["_increment"]
    if first.levels is None or len(first.levels) < 2:
        raise InputError(f"{name} is on one level, and so has no section; use analysis_map")
    north, east, km = _path(start, end, first.grid.plane)
    if not first.grid.locate(north, east).inside.any():
        raise InputError(
            "the section lies outside the grid; give each end as (lat, lon), or on a plane "
            "as (x, y)"
        )
    levels, units = _levels(first, north, east), selection.chart_units(first, variable)
    figure = Figure(figsize=(9, 0.6 + 2.7 * len(fields)), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    figure.suptitle(selection.title_of(variable, source.time), fontweight="bold", parse_math=False)
    panels = figure.subplots(len(fields), sharex=True, squeeze=False)[:, 0]
    for axes, (suffix, field) in zip(panels, fields.items(), strict=True):
        values = field.at(north, east, levels[:, None])
        if units and field.units:
            values = convert(values, field.units, units, difference=bool(suffix))
        _shade(axes, km, levels, values, suffix, selection.spelt(units))
        level_axis(axes, levels, first.vertical)
    _mark_data(panels[-1], result.feedback, variable, first, (north, east, km))
    ends = (", ".join(f"{number:g}" for number in place) for place in (start, end))
    panels[-1].set_xlabel("km from ({}) to ({})".format(*ends))
    return figure


def _path(start: Any, end: Any, plane: bool) -> tuple[Floats, Floats, Floats]:
    """North, east, and the distance from the start."""
    ends = [numbers(place, name) for place, name in ((start, "start"), (end, "end"))]
    if (
        any(own.shape != (2,) or not np.isfinite(own).all() for own in ends)
        or (ends[0] == ends[1]).all()
    ):
        raise InputError(
            "start and end must be two different places; give each as a pair of numbers"
        )
    first, last = ends
    if not plane:  # the shorter way round
        last = np.array([last[0], first[1] + (last[1] - first[1] + 180) % 360 - 180])
    one, other = np.linspace(first, last, _PLACES).T
    if plane:
        return other, one, np.hypot(one - one[0], other - other[0])
    steps = np.linalg.norm(np.diff(locate(one, other)[:3]), axis=0)
    return one, other, np.append(0, np.cumsum(steps))


def _levels(field: Field, north: Floats, east: Floats) -> Floats:
    assert field.levels is not None
    if field.depths is None:
        return np.sort(field.levels)
    deepest = field.grid.locate(north, east).apply(np.nanmax(field.depths, axis=0))
    return np.linspace(0, 1.05 * np.nanmax(deepest), _DEPTHS)


def _shade(axes: Axes, km: Floats, levels: Floats, values: Floats, suffix: str, units: str) -> None:
    title, colours = _PANELS[suffix]
    axes.set_title(
        f"{title} ({units})" if units else title, loc="left", fontsize=10, parse_math=False
    )
    axes.set_facecolor("#b9b5ad")
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    if suffix == "_increment":
        high = max(-low, high) or 1.0
        low = -high
    steps = MaxNLocator(14, symmetric=suffix == "_increment").tick_values(low, high)
    axes.figure.colorbar(axes.contourf(km, levels, values, steps, cmap=colours), pad=0.015)


def _mark_data(
    axes: Axes, feedback: pd.DataFrame, variable: str, field: Field, path: tuple[Floats, ...]
) -> None:
    data = feedback[
        (feedback["status"].isin(PASSED) & feedback["variable"].isin([variable, ""])).to_numpy()
    ]
    if data.empty or field.vertical.name not in data:
        return
    plane, km = field.grid.plane, path[2]
    line, places = (
        np.column_stack(own) if plane else locate(own[0], own[1])[:3].T
        for own in (path[:2], positions(data, plane))
    )
    distance, nearest = KDTree(line).query(places)
    near, limits = distance < _NEAR * km[-1], axes.get_ylim()
    axes.scatter(km[nearest[near]], data[field.vertical.name][near], 3, "black", linewidths=0)
    axes.set_ylim(limits)
