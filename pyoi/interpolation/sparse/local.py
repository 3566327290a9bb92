"""Local solutions, one in each cell of targets, among which crowded data count as clusters.

An error depends far less on distant data than an increment does, so a few hundred nearby give it
to a few per cent. csrc/sparse/clusters.c says how they are chosen.
"""

import warnings
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyoi._core import problem as kernel
from pyoi._core import sparse, threads, trees
from pyoi._core.structs import Model, Points
from pyoi.base import AnalysisWarning, Flags, Floats, Integers
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.solvers.base import Evaluator
from pyoi.interpolation.sums.direct import reach_km
from pyoi.sphere.geometry import locate

#: A station with more data than this would crowd the others out of a local solution.
LARGE_STATION = 250
_SIZES = (72, 104, 144, 204, 288, 408, 576, 816, 1152)  # data and clusters in a solution
# A solution is large enough if its errors are within a share (RMS) of those of twice the size. It
# is tested among the data, where that is hardest. Many data in three dimensions have no time for
# the first share, and from the first count to the second it is relaxed.
_NEAR, _NEAR_FOR = (0.016, 0.031), (10_000, 30_000)
# In three dimensions the work grows about as the data times the square of the size. It is held to
# that of the largest size for so many data, with a warning if the errors then differ by this share.
_AFFORDABLE, _DOUBTFUL = 20_000, 0.04
_MARGINS = 0.7, 0.4  # of the smallest, without and with further axes, where cells are far more
_SAMPLE, _PARTS = 160, 8
_LEAF = 2
_USELESS = 1e6  # a variance of the observation's error, over the background's
# The variance of the field within a cluster. For the cluster to stand for its data anywhere, that
# is so much of its mean's error variance, without and with further axes. For it to do so from afar,
# it is so much of the background's.
_FINE, _COARSE = (0.12, 0.2), 0.07


@dataclass(frozen=True, eq=False)
class LocalSolutions(Evaluator):
    model: Model
    data: Points
    tree: trees.KDTree
    clusters: NDArray[np.void]
    axes: dict[str, tuple[float, float]]  # by attribute, oi_local's stretch and lean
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
        own = self.model, self.data, self.tree, self.clusters, self.axes, self.sizes
        given = np.empty(0) if self.given is None else self.given
        return sparse.evaluate_locally(*own, model, targets, self.quantity, given)


def for_errors(
    equations: Equations, dropped: Flags, workers: int | None, strict: bool
) -> LocalSolutions:
    """The smallest solutions that give nearly the same sample of errors as those twice the size."""
    ladder = _Ladder.of(equations, equations.data, dropped, _leanings(equations))
    if not len(ladder.tree.numbers):
        return ladder.solutions(_SIZES[0])
    targets, variance = _sample(equations, np.sort(ladder.tree.numbers))
    parts = [targets.take(rows) for rows in np.arange(_SAMPLE).reshape(-1, _PARTS).T]

    @cache
    def errors(most: int) -> Floats:
        """As [part][target]. Large solutions are dear, and take only half the parts."""
        some = parts[: _PARTS // 2] if most > _SIZES[4] else parts
        found = threads.run(partial(ladder.solutions(most).at, equations.model), some, workers)
        whole = variance.reshape(-1, _PARTS).T[: len(some)]
        left = whole - [reduction[:, 0] for reduction, _ in found]
        return np.asarray(np.sqrt(np.maximum(left, 0) + 1e-6 * whole))

    relaxed = bool(equations.further_axes) and not strict
    near = np.interp(len(equations), _NEAR_FOR, _NEAR) if relaxed else _NEAR[0]
    first = 3 if equations.further_axes else 0  # smaller ones would need so many more cells
    for most, twice in zip(_SIZES[first:], _SIZES[first + 2 :], strict=False):
        better = errors(twice)
        excess = errors(most)[: len(better)] - better
        share = max(np.mean((excess / better) ** 2), np.sum(excess**2) / np.sum(better**2)) ** 0.5
        is_last = relaxed and 2 * most**2 * len(equations) > _SIZES[-1] ** 2 * _AFFORDABLE
        if is_last and share > _DOUBTFUL:
            warnings.warn(
                f"the data are so many and so dense that the estimated errors among them are at "
                f"least {share:.0%} too large; the increments are not affected, and an accuracy "
                "below the default takes the time for better errors",
                AnalysisWarning,
                stacklevel=2,
            )
        if is_last or share <= near:
            return ladder.solutions(most)
    return ladder.solutions(_SIZES[-1])


def for_stations(
    equations: Equations, dropped: Flags, groups: Integers, rough: bool
) -> LocalSolutions:
    """They reach farther in the vertical, so as to hold a sounding's whole column."""
    leanings = {name: 0.5 if name == "height" else 1.0 for name in equations.further_axes}
    ladder = _Ladder.of(equations, equations.data.replace(group=groups), dropped, leanings)
    found = ladder.solutions(_SIZES[3 + 2 * bool(leanings) - rough], margin=1.5 - rough / 2)
    changes = np.append(0, np.cumsum(np.diff(groups[found.tree.numbers]) != 0))
    first, last, _ = found.tree.nodes.T
    found.clusters["fine"] &= changes[first] == changes[last - 1]
    return found


@dataclass(frozen=True, eq=False)
class _Ladder:
    """Local solutions of any size. A larger one also has finer clusters."""

    equations: Equations
    data: Points
    axes: dict[str, tuple[float, float]]
    tree: trees.KDTree
    clusters: NDArray[np.void]
    within: Floats  # the field's variance within each cluster

    @classmethod
    def of(
        cls, equations: Equations, data: Points, dropped: Flags, leanings: dict[str, float]
    ) -> "_Ladder":
        rows = np.flatnonzero(~dropped & (data["noise"] < _USELESS))
        coordinates = np.column_stack([equations.coordinates(), _kinds(data)])[rows]
        tree = trees.grow(coordinates, _LEAF, numbers=rows)
        clusters, variance = sparse.describe_clusters(tree, 1 / (data["noise"] + 1e-12))
        within = _variance_within(equations, variance) + np.isinf(clusters["radius"])
        axes = {name: (by, leanings.get(name, 1.0)) for name, by in equations.stretches.items()}
        return cls(equations, data, axes, tree, clusters, within)

    def solutions(self, most: int, margin: float = 0.0) -> LocalSolutions:
        equations, growth, clusters = self.equations, most / _SIZES[0], self.clusters.copy()
        within = self.within * growth**0.5
        clusters["coarse"] = within <= _COARSE
        deep = bool(equations.further_axes)
        clusters["fine"] = clusters["coarse"] & (within * clusters["precision"] <= _FINE[deep])
        length, correlation = equations.scales.length, equations.encoding.errors.correlation
        sizes = (
            0.0 if equations.encoding.plane else RADIUS_KM / length,
            max(reach_km(correlation, self.data, 4e-3 / growth**2), equations.ensemble_reach)
            / length,
            margin or max(_MARGINS[deep] * growth**0.25, most / 500),
            0.25 / growth**0.25,
            most,
        )
        return LocalSolutions(equations.model, self.data, self.tree, clusters, self.axes, sizes)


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


def _horizontal(equations: Equations, s: Floats) -> Floats:
    """The correlation at so many scales, or a like one where direction matters too."""
    errors = equations.encoding.errors
    if isinstance(errors.correlation, Isotropic):
        return errors.correlation.at_scaled(s * errors.correlation.scale)
    return np.exp(-s / 2 if errors.correlation.too_rough or errors.coupled else -s * s / 2)


def _leanings(equations: Equations) -> dict[str, float]:
    """Data are taken from farther along an axis on which the correlation has a longer tail."""
    steps = np.geomspace(1, 8, 40)

    def tail(correlations: Floats) -> float:
        return float(steps[np.argmax(np.append(correlations[:-1], 0) < 0.1)])

    across = tail(_horizontal(equations, steps))
    return {
        name: float(np.clip(across / tail(axis.correlation(steps)), 0.5, 1))
        for name, axis in equations.further_axes.items()
    }


def _variance_within(equations: Equations, variance: NDArray[np.float32]) -> Floats:
    """Of a unit field in clusters of such variances by axis. None is smoother than a Gaussian."""
    errors, steps = equations.encoding.errors, np.append(0, np.geomspace(1e-6, 2, 100))
    lost = [1 - _horizontal(equations, steps)]
    if errors.coupled and isinstance(errors.correlation, Isotropic):  # the winds are rougher
        slope = errors.correlation.total_derivatives(steps * errors.correlation.scale)[0]
        lost[0] = np.maximum(lost[0], 2 * (1 - slope / slope[0]))
    lost += [1 - axis.correlation(steps) for axis in equations.further_axes.values()]
    radii = np.sqrt([variance[:, :3].sum(axis=1), *variance.T[3:-1]])
    lost = [np.maximum.accumulate(np.maximum(own, steps**2 / 2)) for own in lost]
    return np.asarray(sum(map(np.interp, radii, [steps] * len(lost), lost)))
