"""The map of an analysis."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyoi.analysis.diagnostics.departure_statistics import PASSED, units_of
from pyoi.data.variables import in_sea_water, kind_of
from pyoi.plot.maps import layers, stations
from pyoi.plot.maps.frame import Frame, draw_frame, positions
from pyoi.plot.maps.layers import Mesh
from pyoi.plot.selection import Slice, select

if TYPE_CHECKING:
    from pyoi.analysis.result import Result

_PANEL_INCHES = 5.8
_BESIDE, _BETWEEN, _ABOVE, _BELOW = 1.35, 0.62, 0.42, 0.55  # margins, in inches
# These follow the terrain, which makes a tangle of their contours.
_ROUGH = ("temperature_2m", "dewpoint_2m", "surface_pressure")


def analysis_map(
    result: "Result",
    variable: str | None = None,
    pressure: float | None = None,
    *,
    level: float | None = None,
    departures: bool = False,
) -> Figure:
    """Map an analysis, its increment, its estimated error and the stations behind it.

    Parameters
    ----------
    result
        What `pyoi.analyze` returned.
    variable
        A variable such as "temperature", or a field's name in `result.fields`. The default is
        height, or else the first analysed field.
    pressure
        In hPa; the nearest level is shown, and named in the title. The default is 500.
    level
        The same, in metres, for an analysis in depth or altitude. The default is the first level.
    departures
        Give the last panel to this variable's data at this level, less the background.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot; write it with its `savefig`. Crosses on the increment mark data
        rejected at that level. The last panel has the stations of every level and variable, and
        names the worst 20 of those with rejected data unless the map is crowded. A global field
        whose data and increments lie in one region is shown there.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> figure = pyoi.plot.analysis_map(result, "temperature")
    >>> figure.savefig("analysis.png")
    """
    shown = select(result.fields, variable, pressure, level)
    frame = Frame.around(shown.lat, shown.lon, 0.0 if shown.lat.ndim == 2 else 0.06, shown.plane)
    if frame.is_global and (region := _region(shown, result.feedback)):
        frame, near = region, region.widened(0.15).holds(shown.lat, shown.lon)
        shown = shown.mapped(lambda values: np.where(near, values, np.nan))
    mesh = Mesh.of(shown.lat, shown.lon, frame)
    optional = shown.analysis, shown.error, shown.spread_before, shown.spread_after
    figure, panels = _figure(frame, 2 + sum(field is not None for field in optional))
    for axes in panels:
        layers.outline(axes, mesh)
    top = 1 - 0.15 / figure.get_figheight()
    figure.suptitle(shown.title, y=top, fontsize=13, fontweight="bold", parse_math=False)

    if shown.analysis is not None:
        axes = _titled(panels.pop(0), "Analysis", shown.units)
        if kind_of(shown.variable) == "precipitation":
            layers.shade_amounts(axes, mesh, shown.analysis, "GnBu")
        elif shown.variable in _ROUGH or in_sea_water(shown.variable):
            layers.shade_amounts(axes, mesh, shown.analysis, "YlOrBr")
        else:
            layers.contour(axes, mesh, shown.analysis)
        if shown.wind is not None:
            layers.arrows(axes, mesh, frame, shown.wind, shown.wind_units, "#2b6cb0")
    _draw_increment(panels.pop(0), shown, result.feedback, mesh, frame)
    if shown.spread_before is not None and shown.spread_after is not None:
        for title, spread in (("before", shown.spread_before), ("after", shown.spread_after)):
            axes = _titled(panels.pop(0), f"Spread of the members {title}", shown.units)
            layers.shade_amounts(
                axes, mesh, spread, "Greens", np.append(shown.spread_before, shown.spread_after)
            )
    if shown.error is not None:
        axes = _titled(panels.pop(0), "Estimated error of the analysis", shown.units)
        layers.shade_amounts(axes, mesh, shown.error, "Purples")
    if departures:
        _draw_departures(panels.pop(0), shown, result.feedback, frame)
    else:
        _draw_stations(panels.pop(0), result.feedback, frame)
    return figure


def _region(shown: Slice, feedback: pd.DataFrame) -> Frame | None:
    """Where the analysis did something, if that is a small part of the globe and many cells."""
    size = np.nan_to_num(np.abs(shown.increment))
    moved = size > 0.05 * size.max()
    if shown.lat.ndim != 2 or moved.sum() < 100:
        return None
    data = feedback[(feedback["status"] != "unused").to_numpy()]
    lat, lon = (np.r_[getattr(shown, name)[moved], data[name]] for name in ("lat", "lon"))
    region = Frame.around(lat, lon, margin=0.02)
    return region if region.east - region.west < 180 else None


def _draw_departures(axes: Axes, shown: Slice, feedback: pd.DataFrame, frame: Frame) -> None:
    data = stations.behind(feedback, shown)
    data = data[(data["status"].isin(PASSED) & (data["variable"] == shown.variable)).to_numpy()]
    _titled(axes, "Data that passed, less the background", units_of(shown.variable, data))
    if data.empty:
        layers.note(axes, "no such data here")
        return
    departures = (data["value"] - data["background"]).to_numpy(float)
    layers.shade_departures(axes, Mesh.of(*positions(data, frame.plane), frame), departures)


def _figure(frame: Frame, count: int) -> tuple[Figure, list[Axes]]:
    """Panels with land on them, arranged to suit the shape of the region."""
    if frame.aspect > 3.5 or (count == 3 and frame.aspect > 1.6):
        columns = 1
    else:
        columns = count if count == 3 or (frame.aspect < 0.75 and count < 5) else 2
    rows = -(-count // columns)
    width = _PANEL_INCHES * min(frame.aspect, 1.5 if columns == 1 else 1.0)
    height, across = width / frame.aspect, max(width, 3.2) + _BESIDE
    size = np.array([columns * across, rows * (height + _BETWEEN) + _ABOVE + _BELOW])
    # A layout engine would draw it all twice, to find margins that are known.
    figure = Figure(figsize=tuple(size), dpi=130, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    panels = []
    for row, column in list(np.ndindex(rows, columns))[:count]:
        left = column * across + (across - width) / 2 - 0.08
        bottom = size[1] - _ABOVE - (row + 1) * (height + _BETWEEN) + _BETWEEN / 2
        panels.append(figure.add_axes(tuple([left, bottom, width, height] / np.tile(size, 2))))
    for axes in panels:
        draw_frame(axes, frame)
    return figure, panels


def _titled(axes: Axes, title: str, units: str = "") -> Axes:
    text = f"{title} ({units})" if units else title
    axes.set_title(text, loc="left", y=1, fontsize=10, parse_math=False)
    return axes


def _draw_increment(
    axes: Axes, shown: Slice, feedback: pd.DataFrame, mesh: Mesh, frame: Frame
) -> None:
    data = stations.behind(feedback, shown)
    rejected = stations.stations(data, ["rejected"], frame)
    title = f"Increment ({shown.units})" if shown.units else "Increment"
    _titled(axes, title if rejected.empty else f"{title}, with rejected data crossed")
    stations.mark_rejected(axes, rejected)
    stations.name_rejected(axes, rejected, frame)
    layers.shade_departures(axes, mesh, shown.increment)
    if shown.wind_increment is not None:
        layers.arrows(axes, mesh, frame, shown.wind_increment, shown.wind_units, "#222222")


def _draw_stations(axes: Axes, feedback: pd.DataFrame, frame: Frame) -> None:
    used = stations.stations(feedback, ["used", "merged"], frame)
    rejected = stations.stations(feedback, ["rejected"], frame)
    _titled(axes, "Stations, for all levels and variables")
    stations.mark_used(axes, used)
    stations.mark_rejected(axes, rejected)
    stations.name_rejected(axes, rejected, frame)
    stations.legend(axes)
    if used.empty and rejected.empty:
        layers.note(axes, "no stations on the map")
