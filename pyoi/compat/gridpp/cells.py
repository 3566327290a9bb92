"""Finds the cell of a curvilinear grid that holds a place, and the place's bilinear weights."""

from typing import NamedTuple

import numpy as np

from pyoi.base import Flags, Floats, Integers
from pyoi.compat.gridpp.arrays import Singles

EDGE = 1e-9  # of a cell: a place on its edge is inside, whatever the rounding
BLOCK = 1 << 14


class Cells(NamedTuple):
    """By place. The corners and weights mean nothing where it is not inside."""

    nearest: Integers
    inside: Flags
    corners: Integers  # (4, n), flat: the first, the next column, the next row, the opposite
    weights: Floats


def find_cells(
    lats: Singles, lons: Singles, lat: Singles, lon: Singles, nearest: Integers, sphere: bool
) -> Cells:
    """Tries the four cells that meet at each place's nearest grid point."""
    n = len(lat)
    cells = Cells(nearest, np.zeros(n, bool), np.zeros((4, n), int), np.zeros((4, n)))
    if min(lats.shape) < 2:
        return cells
    closed = sphere and _circles(lons.T), sphere and _circles(lons)
    for first in range(0, n, BLOCK):
        rest = np.arange(first, min(first + BLOCK, n))
        for back in ((1, 1), (0, 1), (1, 0), (0, 0)):
            corners, exists = _corners(nearest[rest], back, lats.shape, closed)
            x = np.vstack([lons.ravel()[corners], lon[rest]]).astype(float)
            y = np.vstack([lats.ravel()[corners], lat[rest]]).astype(float)
            s, t = _fractions(_wrap(x[1:] - x[0]) if sphere else x[1:] - x[0], y[1:] - y[0])
            found = exists & _within(s, t)
            hits, s, t, rest = rest[found], s[found], t[found], rest[~found]
            cells.inside[hits], cells.corners[:, hits] = True, corners[:, found]
            cells.weights[:, hits] = (1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t
    return cells


def _wrap(degrees: Floats) -> Floats:
    return degrees - 360 * np.rint(degrees / 360)


def _circles(lons: Singles) -> bool:
    """Whether the rows go round the globe, but for one ordinary step."""
    rows = lons[[0, len(lons) // 2, -1]].astype(float)
    steps = _wrap(np.roll(rows, -1, axis=1) - rows)
    gap, widest = np.abs(steps[:, -1]), np.abs(steps[:, :-1]).max(axis=1)
    return bool(np.all((np.abs(steps.sum(axis=1)) > 180) & (gap > 0) & (gap < 1.5 * widest)))


def _corners(
    node: Integers, back: tuple[int, int], shape: tuple[int, ...], closed: tuple[bool, bool]
) -> tuple[Integers, Flags]:
    """Of the cell that starts `back` rows and columns before each node, and whether it exists."""
    exists, sides = np.ones(len(node), bool), []
    for index, step, size, ring in zip(np.divmod(node, shape[1]), back, shape, closed, strict=True):
        low = index - step
        exists &= ring | ((low >= 0) & (low < size - 1))
        sides.append((low % size, (low + 1) % size))
    return np.array([row * shape[1] + column for row in sides[0] for column in sides[1]]), exists


def _within(s: Floats, t: Floats) -> Flags:
    return np.maximum(np.abs(s - 0.5), np.abs(t - 0.5)) <= 0.5 + EDGE


def _fractions(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Solves p = s e + t f + s t g. The rows are three corners and p, less the first corner."""
    e, f, opposite, p = np.stack([x, y], axis=1)
    g = opposite - e - f

    def cross(u: Floats, v: Floats) -> Floats:
        return u[0] * v[1] - u[1] * v[0]

    def with_s(t: Floats) -> Floats:
        along = e + t * g
        return np.array([((p - t * f) * along).sum(axis=0) / (along * along).sum(axis=0), t])

    a, b, c = cross(g, f), cross(e, f) + cross(p, g), cross(p, e)
    with np.errstate(all="ignore"):  # a flat cell, or a place far outside, has no solution
        q = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2  # stable as a nears 0
        usual = with_s(c / q)
        s, t = np.where(_within(*usual), usual, with_s(q / a))
    return s, t
