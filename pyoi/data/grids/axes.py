"""Linear interpolation along one axis: latitude, longitude or log pressure."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats
from pyoi.data.grids.base import SAME_PLACE, Indices, Weights


@dataclass(frozen=True, eq=False)
class Axis:
    """Rising `nodes`, and where each stands in the user's array. It serves `low` to `high`."""

    nodes: Floats
    order: Indices
    low: float
    high: float
    tolerance: float = SAME_PLACE

    def bracket(self, x: Floats) -> Weights:
        """The two nodes around each x and their weights; beyond the ends, the end node."""
        nodes, last = self.nodes, self.nodes.size - 1
        below = np.searchsorted(nodes[1:-1], x, side="right")
        above = below + min(last, 1)
        width = np.diff(nodes)[below] if last else np.inf
        fraction = np.clip(x - nodes[below], 0, nodes[last] - nodes[0]) / width
        # A place on a node, to rounding, must give no weight to a neighbour that may be missing.
        snap = np.minimum(self.tolerance / width, 0.01)
        fraction = np.where(fraction >= 1 - snap, 1.0, fraction * (fraction > snap))
        inside = (x >= self.low - self.tolerance) & (x <= self.high + self.tolerance)
        index = np.stack([self.order[below], self.order[above]], axis=-1)
        return index, np.stack([1 - fraction, fraction], axis=-1), inside


class Circle(Axis):
    """An axis of longitude, whose nodes run east from the western edge."""

    @property
    def closed(self) -> bool:
        return self.high - self.low > 360 - SAME_PLACE

    def bracket(self, x: Floats) -> Weights:
        # Cut the circle opposite the middle, so that a place outside meets the nearer edge.
        cut = (self.low + self.high) / 2 - 180
        return super().bracket(x - 360 * np.floor((x - cut) / 360))


def bilinear(rows: Weights, columns: Weights, width: int) -> Weights:
    """From the brackets along the two axes of a grid whose rows have `width` points."""
    (row, row_weight, in_rows), (column, column_weight, in_columns) = rows, columns
    index, weight = np.empty((len(row), 4), np.intp), np.empty((len(row), 4))
    for corner, (i, j) in enumerate(np.ndindex(2, 2)):  # broadcasting pairs is much slower
        index[:, corner] = row[:, i] * width + column[:, j]
        weight[:, corner] = row_weight[:, i] * column_weight[:, j]
    return index, weight, in_rows & in_columns


def pressure_axis(pressure: Floats) -> Axis:
    """An axis of log pressure, on which levels match to float32 rounding."""
    nodes, order = np.unique(np.log(pressure), return_index=True)
    return Axis(nodes, order, nodes[0], nodes[-1], tolerance=1e-6)


def latitude_axis(lat: Floats, closed: bool) -> Axis:
    """Rows in any order. If they circle the globe, one within a step of a pole serves its cap."""
    nodes, order = np.unique(lat, return_index=True)
    low, high = nodes[0], nodes[-1]
    if closed and nodes.size > 1:
        if low + 90 <= 1.01 * (nodes[1] - low):
            low = -90.0
        if 90 - high <= 1.01 * (high - nodes[-2]):
            high = 90.0
    return Axis(nodes, order, low, high)


def longitude_axis(lon: Floats) -> Circle:
    """Columns in any order and convention. The widest gap is the outside, if it stands out."""
    nodes, order = np.unique(lon % 360, return_index=True)
    distinct = np.diff(nodes, prepend=nodes[-1] - 360) > 2 * SAME_PLACE
    nodes, order = nodes[distinct], order[distinct]
    gaps = np.diff(nodes, append=nodes[0] + 360)
    widest = int(gaps.argmax())
    beside = max(gaps[widest - 1], gaps[(widest + 1) % gaps.size])
    closed = gaps.size > 1 and gaps[widest] < 1.4 * beside
    steps = np.arange(nodes.size + int(closed)) + (widest + 1) % nodes.size
    turns, column = np.divmod(steps, nodes.size)
    nodes = nodes[column] + 360 * turns
    return Circle(nodes, order[column], nodes[0], nodes[-1])
