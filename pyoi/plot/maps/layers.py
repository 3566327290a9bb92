"""Fields on a map: shading, contours and arrows, for grids and for lists of points."""

from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from pyoi.base import Flags, Floats, Integers
from pyoi.plot.maps.frame import Frame
from pyoi.plot.maps.scales import ColourBar

_STEPS = [1, 2, 2.5, 5, 10]
_ARROWS_ACROSS = 28


@dataclass(frozen=True)
class Mesh:
    """Where a field's values lie on the map: rows and columns to contour, or a list of points."""

    x: Floats
    y: Floats
    index: Integers
    hidden: Flags

    @classmethod
    def of(cls, lat: Floats, lon: Floats, frame: Frame) -> "Mesh":
        """`lat` and `lon` have the field's shape."""
        x, index = frame.x(lon), np.arange(lat.size).reshape(lat.shape)
        hidden = ~(np.isfinite(lat) & np.isfinite(lon))
        if lat.ndim != 2 or min(lat.shape) < 2:
            return cls(x.ravel(), lat.ravel(), index.ravel(), hidden.ravel())
        if (x == x[:, :1]).all():
            x, index = x.T, index.T
        if (x == x[0]).all():
            # Columns are meridians: put them in order, and close the circle if there is one.
            row, columns = np.unique(x[0], return_index=True)
            if frame.is_global and row[0] + 360 - row[-1] < 1.5 * np.diff(row).max():
                row = np.r_[row[-1] - 360, row, row[0] + 360]
                columns = np.r_[columns[-1], columns, columns[0]]
            index = index[:, columns]
            x = np.broadcast_to(row, index.shape)
        hidden = hidden.ravel()[index] | (_at_seam(x) & (not frame.plane))
        return cls(np.nan_to_num(x), np.nan_to_num(lat.ravel()[index]), index, hidden)

    @property
    def is_grid(self) -> bool:
        return self.index.ndim == 2

    def arrange(self, values: Floats) -> Floats:
        """A field's values in the mesh's order, NaN where they cannot be drawn."""
        arranged = values.ravel()[self.index]
        return np.where(self.hidden | ~np.isfinite(arranged), np.nan, arranged)


def _at_seam(x: Floats) -> Flags:
    """Nodes of a curved grid whose cells would be drawn right across the map."""
    seam = np.zeros(x.shape, bool)
    seam[1:] |= np.abs(np.diff(x, axis=0)) > 180
    seam[:, 1:] |= np.abs(np.diff(x, axis=1)) > 180
    return seam


def outline(axes: Axes, mesh: Mesh) -> None:
    """The edge of a curved grid, so that the space beyond is not read as a field of zeros."""
    if not mesh.is_grid or (mesh.x == mesh.x[0]).all():
        return
    x = np.where(mesh.hidden, np.nan, mesh.x)
    for side in (np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]):
        axes.plot(x[side], mesh.y[side], color="#888888", lw=0.7, ls="--", zorder=2)


def shade_departures(axes: Axes, mesh: Mesh, values: Floats) -> None:
    """Red above zero and blue below, with a white band around zero."""
    size = np.abs(values[np.isfinite(values)])
    # One extreme value must not wash out the rest, unless the rest is nothing.
    limit = max(np.quantile(size, 0.998), size.max() / 3) if size.any() else 1.0
    steps = np.asarray(MaxNLocator(8, steps=_STEPS).tick_values(0, limit))
    levels = np.r_[-steps[:0:-1], steps[1:]]
    colors = colormaps["RdBu_r"](np.linspace(0.04, 0.96, levels.size + 1))
    colors[levels.size // 2] = 1
    _shade(axes, mesh, values, levels, colors)
    if size.size and not size.any():
        note(axes, "zero everywhere")


def shade_amounts(
    axes: Axes, mesh: Mesh, values: Floats, colormap: str, scale: Floats | None = None
) -> None:
    """Darker for more. The colours span the values, or those of the `scale`."""
    levels = _levels(values if scale is None else scale, 9)
    colors = colormaps[colormap](np.linspace(0, 0.72, levels.size + 1))
    _shade(axes, mesh, values, levels, colors)


def _levels(values: Floats, count: int) -> Floats:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    if _is_uniform(values):
        low, high = low - 0.1 * abs(low), high + (0.1 * abs(high) or 1)
    return np.asarray(MaxNLocator(count, steps=[1, 2, 4, 5, 10]).tick_values(low, high))


def _is_uniform(values: Floats) -> bool:
    known = values[np.isfinite(values)]
    return not known.size or bool(np.ptp(known) <= 1e-6 * np.abs(known).max())


def _shade(axes: Axes, mesh: Mesh, values: Floats, levels: Floats, colors: Floats) -> None:
    """`colors` has one for each band, and one for beyond each end."""
    shown = mesh.arrange(values)
    known = shown[np.isfinite(shown)]
    if not known.size:
        note(axes, "no values")
        return
    # Bands exclude their lower bound, which would leave a value at the very bottom outside.
    shown[shown == levels[0]] += 1e-6 * (levels[1] - levels[0])
    colormap = ListedColormap(colors[1:-1]).with_extremes(under=colors[0], over=colors[-1])
    norm = BoundaryNorm(levels, colormap.N)
    if mesh.is_grid:
        axes.contourf(mesh.x, mesh.y, shown, levels, colors=colors, extend="both", zorder=1)
    else:
        size = np.clip(25000 / shown.size, 2, 60)
        edge = 0.3 if size > 10 else 0
        axes.scatter(
            mesh.x, mesh.y, size, shown, cmap=colormap, norm=norm, ec="#555555", lw=edge, zorder=3
        )
    beyond = known.min() < levels[0] or known.max() > levels[-1]
    ColourBar(axes, levels, colors, beyond)


def contour(axes: Axes, mesh: Mesh, values: Floats) -> None:
    """Labelled contours, or colours where there is nothing to draw a line through."""
    if not mesh.is_grid or _is_uniform(values):
        shade_amounts(axes, mesh, values, "YlOrBr")
        return
    lines = axes.contour(
        mesh.x,
        mesh.y,
        mesh.arrange(values),
        _levels(values, 15),
        colors="#1c1c1c",
        linewidths=0.9,
        zorder=4,
    )
    axes.clabel(lines, fmt="%g", fontsize=7.5, inline_spacing=3)


def arrows(axes: Axes, mesh: Mesh, frame: Frame, wind: Floats, units: str, color: str) -> None:
    """Winds, thinned to an even spacing on paper, with a key. `wind` is u and v."""
    u, v = (mesh.arrange(component).ravel() for component in wind)
    known = np.flatnonzero(np.isfinite(u + v))
    if not known.size:
        return
    across = _ARROWS_ACROSS * min(1.3, frame.aspect / 1.4)
    chosen = known[_thin(mesh.x.ravel()[known], mesh.y.ravel()[known], frame, across)]
    speed = np.hypot(u[chosen], v[chosen])
    if not speed.any():
        return
    typical = max(np.quantile(speed, 0.97), speed.max() / 2)
    chosen = chosen[speed > 0.06 * typical]
    drawn = axes.quiver(
        *(values.ravel()[chosen] for values in (mesh.x, mesh.y, u, v)),
        scale=typical * across / 1.1,
        scale_units="width",
        units="inches",
        width=0.011,
        headwidth=4,
        pivot="middle",
        color=color,
        zorder=3.5,
    )
    decade = 10 ** np.floor(np.log10(typical))
    key = min(decade * np.array([1, 2, 5, 10]), key=lambda size: abs(np.log(size / typical)))
    label = f"{key:g} {units}".replace("$", r"\$")
    height = 1 + 0.02 * max(frame.aspect, 0.7)
    axes.quiverkey(drawn, 0.97, height, key, label, labelpos="W", fontproperties={"size": 8})


def _thin(x: Floats, y: Floats, frame: Frame, across: float) -> Integers:
    """The point nearest the centre of each square of a lattice laid over the map."""
    step = (frame.east - frame.west) / across
    places = np.c_[x - frame.west, (y - frame.south) * frame.stretch] / step
    columns, rows = np.meshgrid(np.arange(0.5, across), np.arange(0.5, across / frame.aspect))
    distance, nearest = KDTree(places).query(np.c_[columns.ravel(), rows.ravel()], p=np.inf)
    return np.unique(nearest[distance <= 0.5])


def note(axes: Axes, text: str) -> None:
    """A remark in the middle of a panel that would otherwise look empty."""
    box = {"facecolor": "white", "edgecolor": "#bbbbbb", "boxstyle": "round,pad=0.4"}
    axes.text(
        0.5, 0.5, text, transform=axes.transAxes, ha="center", va="center", bbox=box, zorder=9
    )
