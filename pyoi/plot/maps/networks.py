"""The map of a network's expected error."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pyoi.base import Floats, InputError
from pyoi.data.sites import Sites
from pyoi.plot.maps import layers
from pyoi.plot.maps.frame import Frame, draw_frame
from pyoi.plot.maps.layers import Mesh
from pyoi.studies.network.design import ExpectedError


def network_map(expected: ExpectedError) -> Figure:
    """Map a network's stations and its expected error, on the sphere or a plane.

    Where the analysis's own estimate differs, a second panel shows by how much.

    Parameters
    ----------
    expected
        What `pyoi.studies.Network.expected_error` returned, for one level and variable.

    Returns
    -------
    matplotlib.figure.Figure
        It is not known to pyplot; write it with its `savefig`.

    Examples
    --------
    >>> import pyoi
    >>> import numpy as np
    >>> sites = {"x": [-200, 200], "y": 0, "error": 0.5}
    >>> network = pyoi.studies.Network(sites, pyoi.ScalarErrors(pyoi.Gaussian(length_km=500)))
    >>> x, y = np.meshgrid(np.linspace(-800, 800, 17), np.linspace(-500, 500, 11))
    >>> pyoi.plot.network_map(network.expected_error({"x": x, "y": y})).savefig("network.png")
    """
    if not isinstance(expected, ExpectedError):
        raise InputError(
            f"expected is a {type(expected).__name__}; give what Network.expected_error returned"
        )
    targets = expected.targets
    if np.broadcast(*(targets.columns[name] for name in targets.position)).size < targets.size:
        raise InputError("the targets have several levels or variables; a map shows one")
    frame, mesh = _layout(targets)
    excess = expected.error - expected.estimated
    differs = np.nanmax(np.abs(excess)) > 1e-6 * expected.background_rms
    figure, panels = _figure(1 + int(differs), frame)
    titles = (
        f"Expected error: RMS {expected.rms:.3g}, "
        f"from the background's {expected.background_rms:.3g}",
        f"Its excess over the analysis's own estimate, whose RMS is {expected.estimated_rms:.3g}",
    )
    for axes, title in zip(panels, titles, strict=False):
        axes.set_title(title, loc="left", fontsize=10)
        _mark_stations(axes, expected.sites, frame)
    layers.shade_amounts(panels[0], mesh, expected.error, "Purples")
    if differs:
        layers.shade_departures(panels[1], mesh, excess)
    return figure


def _north_and_east(sites: Sites) -> tuple[Floats, Floats]:
    names = ("y", "x") if sites.plane else ("lat", "lon")
    north, east = (np.broadcast_to(sites.columns[name], sites.shape).squeeze() for name in names)
    return np.atleast_1d(north), np.atleast_1d(east)


def _layout(targets: Sites) -> tuple[Frame | None, Mesh]:
    north, east = _north_and_east(targets)
    grid = north.ndim == 2
    if not targets.plane:
        frame = Frame.around(north, east, margin=0.0 if grid else 0.06)
        return frame, Mesh.of(north, east, frame)
    index = np.arange(north.size).reshape(north.shape if grid else -1)
    x, y = east.ravel()[index], north.ravel()[index]
    return None, Mesh(x, y, index, ~np.isfinite(x + y))


def _figure(count: int, frame: Frame | None) -> tuple[Figure, list[Axes]]:
    aspect = frame.aspect if frame else 1.0
    rows, columns = (count, 1) if aspect > 1.6 else (1, count)
    width = 5.8 * min(max(aspect, 1.0), 1.4)
    size = (columns * (width + 1.1), rows * (width / max(aspect, 0.8) + 0.7))
    figure = Figure(figsize=size, dpi=130, layout="compressed", facecolor="white")
    FigureCanvasAgg(figure)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        if frame:
            draw_frame(axes, frame)
        else:
            axes.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    return figure, panels


def _mark_stations(axes: Axes, sites: Sites, frame: Frame | None) -> None:
    """They leave the limits to the targets."""
    y, x = np.unique(np.column_stack(_north_and_east(sites)), axis=0).T
    size = np.clip(60 / np.sqrt(len(x) + 1), 1, 5)
    style = {"ms": size, "color": "#111111", "mec": "white", "mew": size / 10, "zorder": 5}
    marks = Line2D(frame.x(x) if frame else x, y, marker="o", ls="", **style)
    axes.add_artist(marks)
