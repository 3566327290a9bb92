"""The map of where the data are."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyoi.analysis.diagnostics.departure_statistics import PASSED
from pyoi.analysis.observation_set import is_on_plane
from pyoi.base import InputError
from pyoi.plot.maps import stations
from pyoi.plot.maps.frame import Frame, draw_frame, positions

if TYPE_CHECKING:
    from pyoi.analysis.result import Result


def coverage_map(result: "Result | pd.DataFrame") -> Figure:
    """Map the stations: those used, by platform, those with rejected data, and those not used.

    Parameters
    ----------
    result
        What `pyoi.analyze` returned, a feedback table, or observations that are yet to be analysed.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot; write it with its `savefig`.

    Examples
    --------
    >>> import pyoi
    >>> observations = {
    ...     "lat": [50, 51, 52], "lon": [0, 2, 1], "variable": "temperature",
    ...     "value": [281.0, 280.6, 279.5], "background": 280.0, "error": 0.5,
    ... }
    >>> errors = pyoi.ScalarErrors(pyoi.Gaussian(length_km=200), std=1.0)
    >>> result = pyoi.analyze(observations, errors=errors, grid=0.5)
    >>> pyoi.plot.coverage_map(result).savefig("stations.png")
    """
    table = result if isinstance(result, pd.DataFrame) else result.feedback
    lat, lon = positions(table, plane := is_on_plane(table))
    if not np.isfinite(lat + lon).any():
        raise InputError("no datum has a lat and a lon to map; give observations or a result")
    frame = Frame.around(lat, lon, 0.04, plane)
    width = min(9.0, 6.0 * frame.aspect)
    size = (max(width, 5.5) + 0.9, width / frame.aspect + 1.3)
    figure = Figure(figsize=size, dpi=130, facecolor="white")
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    axes = figure.add_axes((0.7 / size[0], 0.95 / size[1], 1 - 1 / size[0], 1 - 1.3 / size[1]))
    draw_frame(axes, frame)
    axes.set_title("Stations, for all levels and variables", loc="left", y=1, fontsize=10)
    if "status" not in table:
        everything = stations.stations(table.assign(status="read"), ["read"], frame)
        stations.mark_used(axes, everything, "read")
    else:
        used, rejected, unused = (
            stations.stations(table, statuses, frame)
            for statuses in (list(PASSED), ["rejected"], ["unused"])
        )
        stations.mark_used(axes, used)
        stations.mark_rejected(axes, rejected)
        stations.name_rejected(axes, rejected, frame)
        stations.mark_idle(axes, unused, pd.concat([used, rejected]))
    stations.legend(axes)
    return figure
