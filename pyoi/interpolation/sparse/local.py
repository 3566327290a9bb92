"""Local solutions, one in each cell of targets, among which crowded data count as clusters.

An error depends far less on distant data than an increment does, so a few hundred nearby give it
to a few per cent. csrc/sparse/clusters.c says how they are chosen.
"""

import os
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoi._core import problem as kernel
from pyoi._core import sparse, threads, trees
from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, Integers
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.solvers.base import Evaluator
from pyoi.interpolation.sums.direct import reach_km
from pyoi.sphere.geometry import locate

#: A station with more data than this would crowd the others out of a local solution.
LARGE_STATION = 250
_SIZES = (72, 104, 144, 204, 288, 408, 576, 816, 1152)  # data and clusters in a solution
_NEAR_ENOUGH = 0.018
_SAMPLE = 80
_LEAF = 2
_USELESS = 1e6  # a variance of the observation's error, over the background's
# The variance of the field within a cluster: over that of its mean's error, for it to stand for its
# data anywhere; and over the background's, for it to do so from afar.
_FINE, _COARSE = 0.2, 0.07


@dataclass(frozen=True, eq=False)
class LocalSolutions(Evaluator):
    model: Model
    data: Points
    tree: trees.KDTree
    clusters: NDArray[np.void]
    stretches: dict[str, float]
    sizes: tuple[float, float, float, float, int]  # the last members of oi_local
    quantity: int = kernel.REDUCTION
    given: Floats | None = None

    size = 32768
    slack = 0.01  # the solutions of neighbouring cells differ by as much

    @property
    def cost(self) -> float:  # type: ignore[override]
        return 4.0 * self.sizes[-1] ** 2

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        if not len(self.tree.numbers):
            return np.zeros((len(targets), 1 if self.given is None else 2)), 0.0
        own = self.model, self.data, self.tree, self.clusters, self.stretches, self.sizes
        given = np.empty(0) if self.given is None else self.given
        return sparse.evaluate_locally(*own, model, targets, self.quantity, given)


def for_errors(equations: Equations, dropped: Flags, workers: int | None) -> LocalSolutions:
    """The smallest solutions whose errors, at a sample of places, are near those of twice the size."""
    ladder = _Ladder.of(equations, equations.data, dropped, equations.stretches)
    if not len(ladder.tree.numbers):
        return ladder.solutions(_SIZES[0])
    targets, variance = _sample(equations, np.sort(ladder.tree.numbers))
    parts = [targets.take(rows) for rows in np.array_split(np.arange(len(targets)), 4)]

    @cache
    def errors(most: int) -> Floats:
        found = threads.run(partial(ladder.solutions(most).at, equations.model), parts, workers)
        left = variance - np.concatenate([reduction[:, 0] for reduction, _ in found])
        return np.sqrt(np.maximum(left, 0) + 1e-6 * variance)

    first = 0 if len(equations.stretches) == 3 else 1
    for most, twice in zip(_SIZES[first:], _SIZES[first + 2 :], strict=False):
        if np.mean((errors(most) / errors(twice) - 1) ** 2) <= _NEAR_ENOUGH**2:
            if os.environ.get("V"): print("m", most)
            return ladder.solutions(most)
    return ladder.solutions(_SIZES[-2])


def for_stations(
    equations: Equations, dropped: Flags, groups: Integers, rough: bool
) -> LocalSolutions:
    """They reach farther in the vertical, so as to hold a sounding's whole column."""
    stretches = {n: s / 2 if n == "height" else s for n, s in equations.stretches.items()}
    ladder = _Ladder.of(equations, equations.data.replace(group=groups), dropped, stretches)
    found = ladder.solutions(_SIZES[3 + 2 * (len(stretches) > 3) - rough])
    changes = np.append(0, np.cumsum(np.diff(groups[found.tree.numbers]) != 0))
    first, last, _ = found.tree.nodes.T
    found.clusters["fine"] &= changes[first] == changes[last - 1]
    return found


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Local solutions of any size. A larger one also has finer clusters and wider margins."""

    equations: Equations
    data: Points
    stretches: dict[str, float]
    tree: trees.KDTree
    clusters: NDArray[np.void]
    within: Floats  # the field's variance within each cluster

    @classmethod
    def of(
        cls, equations: Equations, data: Points, dropped: Flags, stretches: dict[str, float]
    ) -> "_Ladder":
        rows = np.flatnonzero(~dropped & (data["noise"] < _USELESS))
        coordinates = np.column_stack([equations.coordinates(stretches), _kinds(data)])
        tree = trees.grow(coordinates[rows], _LEAF, numbers=rows)
        clusters = sparse.describe_clusters(tree, 1 / (data["noise"] + 1e-12))
        within = _variance_within(equations, clusters["radius"])
        return cls(equations, data, stretches, tree, clusters, within)

    def solutions(self, most: int) -> LocalSolutions:
        equations, growth, clusters = self.equations, most / _SIZES[0], self.clusters.copy()
        clusters["coarse"] = self.within <= _COARSE / growth**0.5
        clusters["fine"] = clusters["coarse"] & (self.within * clusters["precision"] <= _FINE / growth**0.5)
        length, correlation = equations.scales.length, equations.encoding.errors.correlation
        sizes = (
            0.0 if equations.encoding.plane else RADIUS_KM / length,
            reach_km(correlation, self.data, 4e-3 / growth**2) / length,
            float(os.environ.get("LK", 1.0)) * growth**0.5,
            0.25 / growth**0.25,
            most,
        )
        return LocalSolutions(equations.model, self.data, self.tree, clusters, self.stretches, sizes)


def _sample(equations: Equations, rows: Integers) -> tuple[Points, Floats]:
    """Targets among the data and in the gaps beside them, with their background's variances."""
    rng = np.random.default_rng(0)
    like = equations.data.take(rows[np.linspace(0, len(rows) - 1, _SAMPLE).astype(np.intp)])
    steps = rng.normal(size=(3, _SAMPLE)) * rng.permutation(np.geomspace(0.05, 1.5, _SAMPLE))
    x, y, z = equations.scales.length * steps + [like[name] for name in "xyz"]
    moved: dict[str, Any] = {"x": x, "y": y}
    if not equations.encoding.plane:
        at = locate(np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x)))
        moved = dict(zip(("x", "y", "z", "east_x", "east_y"), at, strict=True))
    # A layer becomes the height at its top.
    variance = np.where(like["level_bottom"] >= 0, like["a"] ** 2 + like["b"] ** 2, 1.0)
    return like.replace(**moved, level_bottom=-1.0, a_bottom=0.0, b_bottom=0.0), variance + 1e-100


def _kinds(data: Points) -> Floats:
    """Far apart for data that must never share a cluster: components, and layers of other ends."""
    kind = data["component"] + 3 * (data["level_bottom"] + 1)
    return np.asarray(1e4 * kind)


def _variance_within(equations: Equations, radius: Floats) -> Floats:
    """Of a unit field between two points so far apart, halved. No field is smoother than r² / 2."""
    correlation, radius = equations.encoding.errors.correlation, np.minimum(radius, 2)
    if not isinstance(correlation, Isotropic):
        return (
            radius / 2
            if correlation.too_rough or equations.encoding.errors.coupled
            else radius**2 / 2
        )
    steps = np.append(0, np.geomspace(1e-6, 2, 100))
    lost = 1 - correlation.at_scaled(steps * correlation.scale)
    if equations.encoding.errors.coupled:  # the winds are rougher
        slope = correlation.total_derivatives(steps * correlation.scale)[0]
        lost = np.maximum(lost, 2 * (1 - slope / slope[0]))
    return np.asarray(
        np.interp(radius, steps, np.maximum.accumulate(np.maximum(lost, steps**2 / 2)))
    )
