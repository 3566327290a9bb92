"""Projected and curvilinear grids, known only by two-dimensional latitude and longitude."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pyoi.base import Flags, Floats
from pyoi.data.grids.base import SAME_PLACE, Grid, Indices, Weights, tangent_axes, unit_vectors

# The nearest centre is nearly always that of the right cell; long, skewed cells need more tries.
_CANDIDATES = 64
_NEWTON_STEPS = 8


@dataclass(frozen=True, eq=False, repr=False)
class CurvilinearGrid(Grid):
    """Quadrilateral cells with great-circle sides. Bilinear in the cell that holds the place."""

    unplaced: Flags | None = None  # points with no true position, which belong to no cell

    @cached_property
    def _corners(self) -> Indices:
        """Flat indices (cells, 4), with the cells across the seam of a grid that closes."""
        index = np.arange(self.lat.size).reshape(self.shape)
        for _ in range(2):
            if self._closes(index):
                index = np.vstack([index, index[:1]])
            index = index.T
        corners = [index[:-1, :-1], index[:-1, 1:], index[1:, :-1], index[1:, 1:]]
        cells = np.stack(corners, axis=-1).reshape(-1, 4)
        return cells if self.unplaced is None else cells[~self.unplaced.ravel()[cells].any(axis=1)]

    def _closes(self, index: Indices) -> bool:
        if len(index) < 4:
            return False
        first, last, before = self._points[index[[0, -1, -2]]]
        gap, step = np.linalg.norm(first - last, axis=1), np.linalg.norm(last - before, axis=1)
        near = gap <= 1.4 * step + 1e-9
        if self.unplaced is not None:
            near = near[~self.unplaced.ravel()[index[[0, -1, -2]]].any(axis=0)]
        return bool(near.size and near.all())

    @cached_property
    def _cells(self) -> tuple[KDTree, float]:
        """A tree of the cells' centres, and the farthest that a corner lies from its centre."""
        centres = sum(self._points[corner] for corner in self._corners.T)
        centres = centres / np.maximum(np.linalg.norm(centres, axis=1, keepdims=True), 1e-12)
        reach = max(
            np.linalg.norm(self._points[c] - centres, axis=1).max(initial=0)
            for c in self._corners.T
        )
        return KDTree(centres), 1.01 * float(reach)

    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        tree, reach = self._cells
        places = unit_vectors(lat, lon)
        index, weight = np.zeros((lat.size, 4), np.intp), np.zeros((lat.size, 4))
        inside, pending = np.zeros(lat.size, bool), np.arange(lat.size)
        for rank in range(1, _CANDIDATES + 1):
            cell = tree.query(places[pending], k=[rank], distance_upper_bound=reach)[1][:, 0]
            pending, cell = pending[cell < tree.n], cell[cell < tree.n]
            if not pending.size:
                break
            index[pending] = corners = self._corners[cell]
            weight[pending], inside[pending] = _in_cell(self._points[corners], places[pending])
            pending = pending[~inside[pending]]
        return index, weight, inside


def _in_cell(corners: Floats, places: Floats) -> tuple[Floats, Flags]:
    """Bilinear weights that put the mean of the corners (n, 4, 3) in line with each place."""
    # In the plane that touches the sphere at the place, as complex numbers, the mean must be 0.
    plane = np.einsum("nkx,nax->akn", corners, tangent_axes(places))
    origin, right, up, far = plane[0] + 1j * plane[1]
    along, across, twist = right - origin, up - origin, far - right - up + origin
    s, t = np.full((2, len(places)), 0.5)
    same = np.radians(SAME_PLACE)
    with np.errstate(all="ignore"):  # a collapsed cell gives NaN, and so holds nothing
        for _ in range(_NEWTON_STEPS):
            miss = origin + s * along + t * across + s * t * twist
            ds, dt = along + t * twist, across + s * twist
            area = (ds.conj() * dt).imag
            s, t = s - (miss.conj() * dt).imag / area, t - (ds.conj() * miss).imag / area
        s, t = _snap(s, same / np.abs(ds)), _snap(t, same / np.abs(dt))
        inside = np.abs(origin + s * along + t * across + s * t * twist) <= 2 * same
    inside &= np.einsum("nx,nx->n", corners.sum(axis=1), places) > 0
    return np.stack([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t], axis=-1), inside


def _snap(fraction: Floats, tolerance: Floats) -> Floats:
    tolerance = np.minimum(tolerance, 0.01)
    return np.where(fraction <= tolerance, 0.0, np.where(fraction >= 1 - tolerance, 1.0, fraction))
