"""What the pictures that are not maps have in common."""

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pyoi.base import Floats
from pyoi.data.levels import VerticalCoordinate

BLUE, ORANGE, GREY = "#0b5394", "#d9822b", "#8a8a8a"
_PRESSURES = (1000, 850, 700, 500, 400, 300, 200, 100, 50, 30, 20, 10, 5, 2, 1)


def panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    """`count` panels of that many inches each, in rows of at most `columns`."""
    columns = min(count, columns)
    rows = -(-count // columns)
    size = (columns * width, rows * height)
    figure = Figure(figsize=size, dpi=130, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    found = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for axes in found:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8, which="both")
        axes.grid(alpha=0.25, linewidth=0.5)
        axes.set_axisbelow(True)
    return figure, found


def fix_margins(figure: Figure, left: float, right: float, bottom: float, top: float) -> None:
    """In inches, around each panel. The figure is then drawn once, and not again for its layout."""
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    width, height = figure.get_size_inches()
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        *(left / width, bottom / height, 1 - right / width, 1 - top / height),
        wspace=(left + right) / (width / columns - left - right),
        hspace=(bottom + top) / (height / rows - bottom - top),
    )


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """The words may come from a user's file, so none is read as mathematics."""
    axes.set_title(title, loc="left", y=1, fontsize=10, parse_math=False)
    axes.set_xlabel(x, fontsize=9, parse_math=False)
    axes.set_ylabel(y, fontsize=9, parse_math=False)


def level_axis(axes: Axes, levels: Floats, vertical: VerticalCoordinate) -> None:
    """Make the y axis one of levels, with the top uppermost."""
    if vertical.logarithmic:
        axes.set(yscale="log", ylabel="hPa")
        ticks = [p for p in _PRESSURES if levels.min() <= p <= levels.max()]
        ticks = ticks if len(ticks) > 2 else list(levels)
        axes.set_yticks(ticks, [f"{p:g}" for p in ticks])
        axes.set_yticks([], minor=True)
    else:
        axes.set_ylabel(f"{vertical.name} (m)")
    axes.yaxis.set_inverted(vertical.positive == "down")
