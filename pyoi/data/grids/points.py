"""A list of points in no order, interpolated linearly in Delaunay triangles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, QhullError

from pyoi.base import Flags, Floats
from pyoi.data.grids.base import SAME_PLACE, Grid, Indices, Weights, tangent_axes, unit_vectors

# A triangle this many times longer than the spacing at its corners spans a void, not the grid.
_LONGEST_SIDE = 8


@dataclass(frozen=True, eq=False)
class _Chart:
    """Triangles in the stereographic plane about `centre`, which keeps Delaunay's circles."""

    centre: Floats
    members: Indices
    triangles: Delaunay

    def weights(self, places: Floats) -> Weights:
        plane = _project(places, self.centre)
        triangle = self.triangles.find_simplex(plane)
        transform = self.triangles.transform[triangle]
        first = np.einsum("nij,nj->ni", transform[:, :2], plane - transform[:, 2])
        weight = np.column_stack([first, 1 - first.sum(axis=1)])
        return self.members[self.triangles.simplices[triangle]], weight, triangle >= 0


class PointGrid(Grid):
    """Stations, or an unstructured mesh. A place on one of the points takes its value."""

    @cached_property
    def _charts(self) -> list[_Chart]:
        """One chart about the middle of the points, and one opposite if they reach that far."""
        middle = self._points.mean(axis=0)
        length = np.linalg.norm(middle)
        middle = middle / length if length > 1e-6 else np.array([0.0, 0.0, 1.0])
        charts = []
        for centre in [middle, -middle] if (self._points @ middle < 0).any() else [middle]:
            members = np.flatnonzero(self._points @ centre > -0.999)
            if members.size < 3:
                continue
            try:
                triangles = Delaunay(_project(self._points[members], centre))
            except QhullError:  # points in a line enclose nothing
                continue
            charts.append(_Chart(centre, members, triangles))
        return charts

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        places = unit_vectors(lat, lon)
        index, weight = np.zeros((lat.size, 3), np.intp), np.zeros((lat.size, 3))
        distance, index[:, 0] = self._tree.query(places)
        weight[:, 0] = 1
        inside = np.asarray(distance <= np.radians(SAME_PLACE))
        for chart in [] if inside.all() else self._charts:
            rows = np.flatnonzero(~inside & (places @ chart.centre >= -1e-9))
            index[rows], weight[rows], found = chart.weights(places[rows])
            inside[rows] = found & self._compact(index[rows])
        return index, weight, inside

    def _compact(self, triangles: Indices) -> Flags:
        corners = self._points[triangles]
        sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1)
        spacing = self._tree.query(corners, k=[min(7, self.lat.size)])[0][..., 0]
        return sides.max(axis=1) <= _LONGEST_SIDE * spacing.max(axis=1)


def _project(points: Floats, centre: Floats) -> Floats:
    return points @ tangent_axes(centre).T / (1 + points @ centre)[:, None]
