"""The fast sum: by place, with distant places taken together through a tree of boxes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyoi._core import sums, threads
from pyoi._core.selection import curve_keys
from pyoi._core.structs import Model, Points
from pyoi.base import Floats, Integers
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.sums.features import UNBALANCED, Entries, Features
from pyoi.interpolation.sums.rules import GAPS, rules_for

_POSITION = ("x", "y", "z", "east_x", "east_y")
_MOST_WEIGHTS = 2**26  # numbers held at once, for all the places
_PIECES = 24  # of a product, at the least
_WORTH_COUNTING = 1e6  # weights of places, from which the quickest nodes are found by a dry run
_SINGLE_FROM = 5e-6  # a tolerance beside which single precision's rounding is small
_WIDEST = 64  # features of all the sets together, beyond which nothing more is saved


class Weights(NamedTuple):
    """An oi_weights: those of the places and of the nodes."""

    values: Floats
    narrow: NDArray[np.float32] | None = None
    scale: float = 1.0

    def narrowed(self) -> "Weights":
        scale = float(max(self.values.max(), -self.values.min())) or 1.0
        narrow = np.zeros(self.values.size + 8, np.float32)
        np.divide(self.values.ravel(), scale, out=narrow[:-8], casting="same_kind")
        return Weights(self.values, narrow, scale)


class _Piece(NamedTuple):
    """Some rows of a product."""

    places: Points
    entries: Entries
    rows: Integers


@dataclass(frozen=True, eq=False)
class TreeSum:
    model: Model
    length: float
    tolerance: float
    features: Features
    sources: sums.Sources
    entries: Entries
    parts: list[_Piece]

    @classmethod
    def of(
        cls, correlation: Correlation, model: Model, data: Points, tolerance: float
    ) -> "TreeSum | None":
        """None for a covariance that has no fast sum."""
        if not isinstance(correlation, Isotropic) or correlation.length.number is None:
            return None
        places, place = _runs_of_places(data)
        winds = "unbalanced_vertical" in model.settings
        # A pair of places costs as much as a pair of data does directly, for every few features.
        most = max(384, 4 * (len(data) // len(places)) ** 2)
        most = min(most, _MOST_WEIGHTS // (len(places) * (4 if winds else 1)))
        if (features := Features.of(model, data, tolerance, most)) is None:
            return None
        dear = len(places) * features.channels * features.rank > _WORTH_COUNTING
        rules = partial(rules_for, correlation, winds, model.settings["plane"], tolerance)
        ways = [sums.Sources(places, rules(np.array(gaps)), winds) for gaps in GAPS[: 1 + dear]]
        sources = min(ways, key=lambda way: _work(way, model)) if dear else ways[0]
        position = np.empty(len(places), np.intp)
        position[sources.tree.numbers] = np.arange(len(places))
        place, length = position[place], correlation.length.number
        parts, order = [], np.argsort(place, kind="stable")
        for first, last in _spans(sources):
            rows = order[slice(*np.searchsorted(place, [first, last], sorter=order))]
            entries = features.entries(data.take(rows), place[rows] - first, length, model)
            parts.append(_Piece(sources.places.take(np.arange(first, last)), entries, rows))
        entries = features.entries(data, place, length, None)
        return cls(model, length, tolerance, features, sources, entries, parts)

    @property
    def pieces(self) -> list[Integers]:
        """Of the data, as rows of a product."""
        return [part.rows for part in self.parts]

    @property
    def most_sets(self) -> int:
        width = self.features.channels * self.features.rank
        return max(
            min(_WIDEST // self.features.rank, _MOST_WEIGHTS // (8 * width * self.sources.count)), 1
        )

    def weigh(self, coefficients: Floats, workers: int | None) -> Weights:
        features, sources = self.features, self.sources
        weights = np.zeros((sources.count, features.channels, len(coefficients) * features.rank))
        sums.scatter(self.entries, np.ascontiguousarray(coefficients), weights)
        sources.turn_winds(weights)
        first, last, _ = sources.tree.nodes.T
        costs = sources.nodes_by_box() * (last - first) * (4.0 * weights[0].size + 10)
        spans = threads.uneven_chunks(costs)
        threads.run(lambda span: sources.weigh_patches(weights, *span), spans, workers)
        single = self.tolerance >= _SINGLE_FROM and weights.shape[2] >= 8
        return Weights(weights).narrowed() if single else Weights(weights)

    def at_data(self, weights: Weights, piece: int) -> Floats:
        part = self.parts[piece]
        return self.collected(weights, part.places, part.entries, len(part.rows))

    def collected(self, weights: Weights, places: Points, entries: Entries, count: int) -> Floats:
        out = np.zeros((weights.values.shape[2] // self.features.rank, count))
        sums.collect(entries, self.sources.sum_at(self.model, weights, places), out)
        return out

    def increments(self, coefficients: Floats, workers: int | None) -> Increments:
        return _SummedIncrements(self, self.weigh(coefficients, workers), len(coefficients))


@dataclass(frozen=True, eq=False)
class _SummedIncrements(Increments):
    tree: TreeSum
    weights: Weights
    sets: int

    @property
    def size(self) -> int:  # type: ignore[override]
        return int(np.clip(4e6 / self.weights.values[0].size, 1024, 16384))

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        if not len(targets):
            return np.zeros((0, self.sets)), 0.0
        order = np.argsort(curve_keys(*(np.ascontiguousarray(targets[name]) for name in "xyz")))
        places, place = _runs_of_places(targets.take(order))
        place[order] = place.copy()
        entries = self.tree.features.entries(targets, place, self.tree.length, model)
        return self.tree.collected(self.weights, places, entries, len(targets)).T, 0.0

    def on_columns(
        self, model: Model, places: Points, heights: Floats, fields: Sequence[int]
    ) -> Floats:
        tree, features = self.tree, self.tree.features
        found = tree.sources.sum_at(tree.model, self.weights, places)
        by_level = features.by_level(model)
        if features.axes:
            found = found.reshape(len(places), -1, len(features.nodes))
            found = np.einsum("pkn,pn->pk", found, features.by_place(places))
        found = found.reshape(len(places), features.channels, self.sets, -1)
        if found[0].size == self.sets == by_level.size * self.sets:
            return np.asarray(found.reshape(1, 1, len(places), -1) * by_level.item())
        out = np.empty((len(fields), by_level.shape[1], len(places), self.sets))
        for own, field in zip(out, fields, strict=True):
            table = by_level[-1 if field == UNBALANCED else 0]
            table = table / tree.length if 0 < field < UNBALANCED else table
            np.einsum("lk,psk->lps", table, found[:, field], out=own)
        return out


def _work(sources: sums.Sources, model: Model) -> float:
    first, last, _ = sources.tree.nodes.T
    return sources.pairs(model) + float(np.sum(sources.nodes_by_box() * (last - first) / 2))


def _runs_of_places(points: Points) -> tuple[Points, Integers]:
    """The place of each run of points that share one, and each point's run."""
    values = {name: points.values[name] for name in _POSITION if name in points.values}
    moved = np.zeros(len(points), bool)
    moved[0] = True
    for name in values:
        moved[1:] |= points[name][1:] != points[name][:-1]
    return Points(len(points), values).take(np.flatnonzero(moved)), np.cumsum(moved) - 1


def _spans(sources: sums.Sources) -> list[tuple[int, int]]:
    """The places under boxes of the tree that are small enough to share among workers."""
    first, last, child = sources.tree.nodes.T
    large = (last - first > np.clip(len(sources.places) // _PIECES * 2, 128, 32768)) & (child > 0)
    edges = np.sort(np.append(first[child[large] + 1], [0, len(sources.places)])).tolist()
    return list(pairwise(edges))
