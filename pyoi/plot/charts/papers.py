"""The figures of the papers."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyoi.studies.papers.figure_data import Panel

_DASHES = ("-", "--", "-.", ":")  # curves that coincide stay visible


def figure_of(title: str, panels: Sequence[Panel]) -> Figure:
    columns = 2 if len(panels) == 4 else len(panels)
    rows = len(panels) // columns
    figure = Figure(figsize=(1.5 + 5 * columns, 0.5 + 4 * rows), dpi=120, layout="constrained")
    figure.suptitle(title, fontweight="bold")
    for axes, panel in zip(figure.subplots(rows, columns, squeeze=False).flat, panels, strict=True):
        _draw(axes, panel)
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    for (label, (x, y)), dashes in zip(panel.lines.items(), cycle(_DASHES)):
        few = np.size(x) < 10
        axes.plot(x, y, linestyle=dashes, marker="o" if few else "", label=label)
        if few:
            axes.set_xticks(x)
    for label, (x, y) in panel.marks.items():
        axes.plot(x, y, "kx", label=label)
    if (field := panel.contours) is not None:
        colours = ["tab:blue" if level < 0 else "tab:red" for level in field.levels]
        lines = axes.contour(
            field.x, field.y, field.z, field.levels, colors=colours, linewidths=0.8
        )
        axes.clabel(lines, fontsize=7, fmt="%g")
    if panel.is_map:
        axes.set_aspect("equal")
    if panel.lines:
        axes.grid(alpha=0.3)
        axes.legend()
