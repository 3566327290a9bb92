"""Targets as columns over places, cut into compact pieces that few volumes reach."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pyoi._core.selection import curve_keys
from pyoi.base import Floats
from pyoi.covariance.encoding import places
from pyoi.data.levels import COORDINATES
from pyoi.data.sites import Sites

#: Indices along the three axes. At most one of them is an array.
Piece = tuple[Any, Any, Any]


class TargetTiling:
    """The targets in three axes: those along which the place stays the same, then two of places.

    A list of places is one row. Each column of the table keeps length 1 along an axis where it
    can, so that a grid is never spelled out whole.
    """

    def __init__(self, targets: Sites) -> None:
        self.targets = targets
        shape, rank = targets.shape, len(targets.shape)
        position = [_padded(targets.columns[name], rank) for name in targets.position]
        moving = [axis for axis in range(rank) if any(c.shape[axis] != 1 for c in position)]
        still = [axis for axis in range(rank) if axis not in moving]
        self._groups = [still, moving[:-1], moving[-1:]]
        self.shape = tuple(math.prod(shape[axis] for axis in group) for group in self._groups)
        self.columns = {name: self._regroup(column) for name, column in targets.columns.items()}

    def _regroup(self, column: Any) -> Any:
        column = _padded(column, len(self.targets.shape))
        full, merged = list(column.shape), [1, 1, 1]
        for i, group in enumerate(self._groups):
            if any(column.shape[axis] != 1 for axis in group):
                merged[i] = self.shape[i]
                for axis in group:
                    full[axis] = self.targets.shape[axis]
        order = [axis for group in self._groups for axis in group]
        return np.broadcast_to(column, full).transpose(order).reshape(merged)

    def by_column(self, *names: str) -> bool:
        """Whether these are the same over every place."""
        return all(self.columns[name].shape[1:] == (1, 1) for name in names if name in self.columns)

    def pieces(self, size: int, by_level: bool = False) -> list[Piece]:
        """With about `size` targets in each, of whole columns or else of one level."""
        stacks: list[Any] = [slice(None)]
        depth = self.shape[0]
        if by_level and self.shape[1] > 1 and self.by_column(*COORDINATES):
            own = next((self.columns[name] for name in COORDINATES if name in self.columns), 0)
            level = np.unique(np.broadcast_to(own, (depth, 1, 1))[:, 0, 0], return_inverse=True)[1]
            stacks = [np.flatnonzero(level == i) for i in range(level.max() + 1)]
            depth = max(map(len, stacks))
        areas = self._areas(max(size // depth, 1))
        return [(stack, *area) for stack in stacks for area in areas]

    def _areas(self, size: int) -> list[tuple[slice, Any]]:
        _, rows, columns = self.shape
        if rows * columns <= min(size, 256):
            return [(slice(None), slice(None))]
        if rows == 1:
            order = self._along_curve()
            return [(slice(None), order[i : i + size]) for i in range(0, columns, size)]
        width = min(columns, max(math.isqrt(size), size // rows, 1))
        width = -(-columns // -(-columns // width))
        width = min(columns, -(-width // 16) * 16)
        height = -(-rows // -(-rows // max(size // width, 1)))
        return [
            (slice(i, i + height), slice(j, j + width))
            for i in range(0, rows, height)
            for j in range(0, columns, width)
        ]

    def _along_curve(self) -> Any:
        position = {}
        for name in self.targets.position:
            position[name] = np.where(np.isfinite(self.columns[name]), self.columns[name], 0.0)
        at = places(replace(self.targets, shape=(1, *self.shape[1:]), columns=position))
        return np.argsort(curve_keys(at["x"], at["y"], at.get("z", at["x"])))

    def sites(self, piece: Piece) -> Sites:
        return piece_of(replace(self.targets, shape=self.shape, columns=self.columns), piece)

    def restore(self, values: Floats) -> Floats:
        """From the three axes, and any after them, to the targets' shape."""
        order = [axis for group in self._groups for axis in group]
        rest = values.shape[3:]
        values = values.reshape(tuple(self.targets.shape[axis] for axis in order) + rest)
        return values.transpose([*np.argsort(order), *range(len(order), values.ndim)])


def piece_of(grid: Sites, piece: Piece) -> Sites:
    """Of sites in a TargetTiling's three axes. A column keeps length 1 where it has it."""
    columns = {}
    for name, column in grid.columns.items():
        own = (part if n > 1 else slice(None) for part, n in zip(piece, column.shape, strict=True))
        columns[name] = column[tuple(own)]
    sizes = [
        len(range(size)[part]) if isinstance(part, slice) else len(part)
        for size, part in zip(grid.shape, piece, strict=True)
    ]
    return replace(grid, shape=tuple(sizes), columns=columns)


def _padded(column: Any, rank: int) -> Any:
    return column.reshape((1,) * (rank - column.ndim) + column.shape)
