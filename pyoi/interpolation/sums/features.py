"""What multiplies the horizontal correlation, as a short dot product of features.

For a correlation V and some pivots P, V(i, j) is near V(i, P) V(P, P)⁻¹ V(P, j). A target takes the
first factor, and a source the rest. With every level as a pivot, that is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pyoi._core.structs import Model, Points
from pyoi.base import Floats, Integers
from pyoi.covariance.temporal import persistence

_TABLES = ("vertical", "unbalanced_vertical")
_AXES = ("elevation", "land", "time")
UNBALANCED = 3  # the channel of the unbalanced height


class Entries(NamedTuple):
    """An oi_entries: each ties a datum, times a weight and a row of features, to a channel."""

    slot: Integers
    datum: Integers
    row: Integers
    weight: Floats
    features: Floats


@dataclass(frozen=True, eq=False)
class Features:
    model: Model  # between the data
    levels: list[Integers]  # the pivots of each vertical table
    mixing: list[Floats]  # for each, a source's features by its level
    axes: tuple[str, ...]  # along which the correlation falls, beside the position and the level
    nodes: Floats  # the pivots along those
    channels: int

    @classmethod
    def of(cls, model: Model, data: Points, tolerance: float, most: int) -> "Features | None":
        """None if more than `most` would be needed."""
        tables = _tables(model)
        levels = [_pivots(table.__getitem__, len(table), tolerance / 10, most) for table in tables]
        axes = tuple(name for name in _AXES if name in data.values)
        nodes = np.zeros((1, 0))
        if axes:
            nodes = np.column_stack([data[name] for name in axes])
            nodes = _thinned(nodes)
        chosen = _pivots(
            lambda i: _along(axes, nodes, nodes[i, None])[:, 0], len(nodes), tolerance / 1000, most
        )
        if chosen is None or any(own is None or len(own) * len(chosen) > most for own in levels):
            return None
        pivots = [own for own in levels if own is not None]
        mixing = [_mixing(t[np.ix_(p, p)], t[p]) for t, p in zip(tables, pivots, strict=True)]
        channels = 4 if "unbalanced_vertical" in model.settings else 1
        return cls(model, pivots, mixing, axes, nodes[chosen], channels)

    @property
    def rank(self) -> int:
        return self._level_rank * len(self.nodes)

    @property
    def _level_rank(self) -> int:
        """The kernels take four at a time."""
        rank = max(map(len, self.levels))
        return rank if rank < 3 or self.axes else -(-rank // 4) * 4

    def by_level(self, model: Model) -> Floats:
        """A target's features, as [table][row of the model][feature]."""
        return self.of_data if model is self.model else self._by_level(model)

    @cached_property
    def of_data(self) -> Floats:
        return self._by_level(self.model)

    def _by_level(self, model: Model) -> Floats:
        return self._padded([t[:, p] for t, p in zip(_tables(model), self.levels, strict=True)])

    def by_place(self, points: Points) -> Floats:
        """A target's features along the further axes."""
        at = np.column_stack([points[name] for name in self.axes])
        return _along(self.axes, at, self.nodes)

    def _padded(self, parts: list[Floats]) -> Floats:
        out = np.zeros((len(parts), len(parts[0]), self._level_rank))
        for own, part in zip(out, parts, strict=True):
            own[:, : part.shape[1]] = part
        return out

    def entries(
        self, points: Points, place: Integers, length: float, model: Model | None
    ) -> Entries:
        """Of sources, or with a model of targets. `place` numbers the points' places."""
        table = self._padded(self.mixing) if model is None else self.by_level(model)
        datum, channel, level, weight = _terms(points, length, self.channels > 1)
        row = level + table.shape[1] * (len(table) - 1) * (channel == UNBALANCED)
        features = table.reshape(-1, table.shape[2])
        if self.axes:
            own = self.by_place(points)
            own = (
                _mixing(_along(self.axes, self.nodes, self.nodes), own.T) if model is None else own
            )
            features = (features[row, :, None] * own[datum, None, :]).reshape(len(row), -1)
            row = np.arange(len(row))
        numbers = (a.astype(np.int32) for a in (place[datum] * self.channels + channel, datum, row))
        return Entries._make([*numbers, weight, features])


def _tables(model: Model) -> list[Floats]:
    """The second only where it differs."""
    first, second = (model.settings.get(name) for name in _TABLES)
    if first is None:
        return [np.ones((1, 1))]
    return [first] if second is None or second is first else [first, second]


def _terms(
    points: Points, length: float, coupled: bool
) -> tuple[Integers, Integers, Integers, Floats]:
    """The datum, channel, level and weight of each term. Winds are derivatives per length."""
    datum, component = np.arange(len(points)), points["component"].astype(np.intp)
    level = points["level"].astype(np.intp)
    if not coupled:
        return datum, component, level, np.ascontiguousarray(points["a"])
    parts = [(datum, component, level, points["a"] / np.where(component > 0, length, 1))]
    bottom = points["level_bottom"].astype(np.intp)
    for name, channel, own in (
        ("b", UNBALANCED, level),
        ("a_bottom", 0, bottom),
        ("b_bottom", UNBALANCED, bottom),
    ):
        rows = np.flatnonzero((points[name] != 0) & (own >= 0))
        parts.append((rows, np.full(len(rows), channel), own[rows], points[name][rows]))
    datum, component, level, weight = map(np.concatenate, zip(*parts, strict=True))
    return datum, component, level, weight


def _thinned(points: Floats) -> Floats:
    """One in each box that is small beside the scales, and beside the points' own spread."""
    low = points.min(axis=0)
    step = np.clip((points.max(axis=0) - low) / 30, 1e-6, 0.1)
    boxes = np.round((points - low) / step)
    keys = np.ravel_multi_index(tuple(boxes.T.astype(np.int64)), boxes.max(0).astype(np.int64) + 1)
    return points[np.unique(keys, return_index=True)[1]]


def _along(axes: tuple[str, ...], at: Floats, nodes: Floats) -> Floats:
    product = np.ones((len(at), len(nodes)))
    for name, own, others in zip(axes, at.T, nodes.T, strict=True):
        apart = own[:, None] - others
        product *= persistence(apart) if name == "time" else np.exp(-0.5 * apart * apart)
    return product


def _mixing(among_pivots: Floats, with_pivots: Floats) -> Floats:
    return np.ascontiguousarray(np.linalg.solve(among_pivots, with_pivots).T)


def _pivots(
    row: Callable[[int], Floats], count: int, tolerance: float, most: int
) -> Integers | None:
    """Of a pivoted Cholesky factor of a correlation matrix. None if too many, or it is none."""
    left, factor, pivots = np.ones(count), np.empty((min(most, count), count)), list[int]()
    while left.max() > max(tolerance, 1e-13):
        if (rank := len(pivots)) == len(factor):
            return None
        pivots.append(pivot := int(left.argmax()))
        known = np.einsum("k,kj->j", factor[:rank, pivot], factor[:rank])
        factor[rank] = (row(pivot) - known) / np.sqrt(left[pivot])
        left -= factor[rank] ** 2
        left[pivot] = 0
    return np.array(pivots) if left.min() > -1e-6 else None
