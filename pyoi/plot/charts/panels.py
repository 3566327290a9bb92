"""What the pictures that are not maps have in common."""

from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, RED = "#0b5394", "#d9822b", "#8a8a8a", "#c4161c"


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


def label(axes: Axes, title: str, x: str = "", y: str = "") -> None:
    """The words may come from a user's file, so none is read as mathematics."""
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.set_xlabel(x, fontsize=9, parse_math=False)
    axes.set_ylabel(y, fontsize=9, parse_math=False)
