"""Grids made of rows of latitude: full ones, and reduced ones whose rows differ in length."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyoi.base import Floats
from pyoi.data.grids.axes import Axis, Circle, bilinear, latitude_axis, longitude_axis
from pyoi.data.grids.base import Grid, Indices, Weights


class LatLonGrid(Grid):
    """Rows of latitude by columns of longitude, evenly spaced or not. Bilinear."""

    @cached_property
    def lon_axis(self) -> Circle:
        return longitude_axis(self.lon[0])

    @cached_property
    def lat_axis(self) -> Axis:
        return latitude_axis(self.lat[:, 0], self.lon_axis.closed)

    @cached_property
    def is_global(self) -> bool:
        return bool(self.lon_axis.closed and self.lat_axis.low <= -90 and self.lat_axis.high >= 90)

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        return bilinear(self.lat_axis.bracket(lat), self.lon_axis.bracket(lon), self.shape[1])

    def _clamped(self, lat: Floats, lon: Floats) -> Weights:
        index, weight, inside = self._weights(lat, lon)
        return index, weight, np.ones_like(inside)


@dataclass(frozen=True, eq=False, repr=False)
class ReducedGrid(Grid):
    """Rows along one dimension, south to north in `rows`. Linear along two rows, then across."""

    rows: tuple[Circle, ...]

    @cached_property
    def _latitudes(self) -> Axis:
        return latitude_axis(np.unique(self.lat), all(row.closed for row in self.rows))

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        row, row_weight, inside = self._latitudes.bracket(lat)
        index, weight = np.zeros((row.size, 2), np.intp), np.zeros((row.size, 2))
        in_row = np.zeros(row.size, bool)
        for number, members in zip(*_groups(row.ravel()), strict=True):
            found = self.rows[number].bracket(lon[members // 2])
            index[members], weight[members], in_row[members] = found
        inside &= (in_row.reshape(-1, 2) | (row_weight == 0)).all(axis=1)
        return index.reshape(-1, 4), (weight * row_weight.reshape(-1, 1)).reshape(-1, 4), inside


def even_rows(lat: Floats, lon: Floats) -> tuple[Circle, ...] | None:
    """The rows of a reduced grid, or None if the points do not form evenly filled rows."""
    if not 2 <= np.unique(lat).size <= lat.size / 4:
        return None
    rows = []
    for members in _groups(lat)[1]:
        row = longitude_axis(lon[members])
        steps = np.diff(row.nodes)
        if steps.size and np.ptp(steps) > 0.05 * steps.mean():
            return None
        rows.append(Circle(row.nodes, members[row.order], row.low, row.high))
    return tuple(rows)


def _groups(keys: np.ndarray) -> tuple[np.ndarray, list[Indices]]:
    """The distinct keys, rising, and the positions of each."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    return distinct, np.split(order, starts)[1:]
