"""The product of M = B + R with vectors, with no matrix stored."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, Integers
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.gaussian import Gaussian
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.sums.direct import DirectSum, reach_km
from pyoi.interpolation.sums.tree import TreeSum

_SAMPLE = 48  # data at which a sum is tested

Sum = TreeSum | DirectSum
Operator = Callable[[Floats], Floats]


class _Covariance:
    """x -> B x, for x as [set][datum]. On a cluster the sum is sent once."""

    def __init__(self, total: Sum, workers: Workers) -> None:
        self.sum, self._workers, self._kept = total, workers, workers.keep(total)

    @classmethod
    def of(
        cls,
        correlation: Correlation,
        model: Model,
        data: Points,
        tolerance: float,
        workers: Workers,
    ) -> "_Covariance":
        fast = TreeSum.of(correlation, model, data, tolerance)
        return cls(
            fast or DirectSum.of(model, data, reach_km(correlation, data, tolerance)), workers
        )

    def __call__(self, x: Floats) -> Floats:
        workers = self._workers
        pieces: Sequence[Any] = self.sum.pieces
        (weights,) = workers.make(_weighed, [self._kept], workers.keep(x), workers.within_task)
        out = np.empty(x.shape)
        found = workers.map(_at_data, range(len(pieces)), self._kept, weights)
        for rows, values in zip(pieces, found, strict=True):
            out[:, rows] = values
        return out


def _weighed(total: Sum, x: Floats, workers: int | None) -> Any:
    return total.weigh(x, workers)


def _at_data(piece: int, total: Sum, weights: Any) -> Floats:
    return total.at_data(weights, piece)


class Product:
    """`tolerance` is the error allowed in any one correlation."""

    def __init__(self, equations: Equations, tolerance: float, workers: Workers) -> None:
        model, data = equations.model, equations.data
        correlation = equations.encoding.errors.correlation
        self._equations, self._tolerance, self._workers = equations, tolerance, workers
        static = Points(len(data), {n: v for n, v in data.values.items() if n != "anomalies"})
        self._parts = [
            _Covariance.of(correlation, model.replace(localization=0), static, tolerance, workers)
        ]
        if reach := equations.ensemble_reach:
            self._parts.append(
                _Covariance(DirectSum.of(model.replace(ensemble_alone=True), data, reach), workers)
            )
        self._noise = noise_operator(equations, tolerance, workers)

    @property
    def most_sets(self) -> int:
        return min(part.sum.most_sets for part in self._parts)

    def without(self, dropped: Flags, added: float) -> Callable[[Floats], tuple[Floats, Floats]]:
        """x -> B x and M x, among the other data."""

        def multiply(x: Floats) -> tuple[Floats, Floats]:
            background = reduce(np.add, (part(x) for part in self._parts))
            whole = background + self._noise(x)
            if added:
                whole += added * x
            background[:, dropped] = whole[:, dropped] = 0
            return background, whole

        return multiply

    def increments(self, coefficients: Floats) -> Increments:
        first, *others = (
            part.sum.increments(coefficients, self._workers.count) for part in self._parts
        )
        return (
            _Hybrid(first, others[0], first.sets, min(first.size, others[0].size))
            if others
            else first
        )

    def misfit(self, coefficients: Floats, increments: Floats, dropped: Flags) -> float:
        """The increments' RMS difference from direct sums at some data, over their RMS."""
        kept, data = np.flatnonzero(~dropped), self._equations.data
        if not (size := np.abs(increments).max(axis=1, keepdims=True)).any():
            return 0.0
        rows = kept[np.linspace(0, len(kept) - 1, _SAMPLE).astype(np.intp)]
        size[size == 0] = 1
        missed = (
            self._direct.at_rows(coefficients / size, data.take(rows)) - increments[:, rows] / size
        )
        squares = np.maximum(np.mean((increments[:, kept] / size) ** 2, axis=1), 1e-300)
        return float(np.sqrt(np.max(np.mean(missed**2, axis=1) / squares)))

    @cached_property
    def _direct(self) -> DirectSum:
        equations = self._equations
        level = self._tolerance / 1000
        reach = reach_km(equations.encoding.errors.correlation, equations.data, level)
        return DirectSum.of(equations.model, equations.data, max(reach, equations.ensemble_reach))


@dataclass(frozen=True, eq=False)
class _Hybrid(Increments):
    static: Increments
    ensemble: Increments
    sets: int
    size: int

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        static = self.static.at(model.replace(localization=0), targets)[0]
        return static + self.ensemble.at(model.replace(ensemble_alone=True), targets)[0], 0.0

    def on_columns(
        self, model: Model, places: Points, heights: Floats, fields: Sequence[int]
    ) -> Floats:
        raise TypeError(
            "an ensemble's covariances do not factor into a horizontal and a vertical part"
        )


def noise_operator(equations: Equations, tolerance: float, workers: Workers) -> Operator:
    """x -> R x."""
    noise, shared = (
        equations.data["noise"],
        _shared_errors(equations.model, equations.data, tolerance, workers),
    )

    def multiply(x: Floats) -> Floats:
        found = noise * x
        for rows, operator in shared:
            found[:, rows] += operator(x[:, rows])
        return np.asarray(found)

    return multiply


def _shared_errors(
    model: Model, data: Points, tolerance: float, workers: Workers
) -> list[tuple[Integers, Operator]]:
    """The rows whose observation errors are correlated, and those errors' products."""
    table = model.settings.get("shared_vertical")
    if table is None:
        return []
    group, decay = data["shared_group"], data["shared_decay"]
    found: list[tuple[Integers, Operator]] = []
    if (rows := np.flatnonzero((group >= 0) & (decay == 0))).size:
        found.append((rows, _within_stations(table, data.take(rows))))
    for number in np.unique(group[(group >= 0) & (decay > 0)]):
        own = data.take(rows := np.flatnonzero(group == number))
        gaussian = Gaussian(float((2 * own["shared_decay"][0]) ** -0.5))
        used, level = np.unique(own["shared_level"].astype(np.intp), return_inverse=True)
        settings = {"plane": model.settings["plane"], "varying": False, "factors": False}
        settings |= {"divergent": 0.0, "vertical": table[np.ix_(used, used)]}
        values = {name: own[name] for name in "xyz"}
        values |= {"a": own["shared"], "level": level, "length": gaussian.length_km}  # type: ignore[dict-item]
        given = Model(settings | gaussian.kernel_settings), Points(len(rows), values)
        found.append((rows, _Covariance.of(gaussian, *given, tolerance, workers)))
    return found


def _within_stations(table: Floats, data: Points) -> Operator:
    """Through a sparse matrix over each station's distinct levels."""
    from scipy.sparse import csr_array

    codes = data["shared_group"].astype(np.int64) * len(table) + data["shared_level"].astype(
        np.int64
    )
    codes, slot = np.unique(codes, return_inverse=True)
    group, level = np.divmod(codes, len(table))
    first, last = (np.searchsorted(group, group, side) for side in ("left", "right"))
    start = np.append(0, np.cumsum(last - first))
    column = np.arange(start[-1]) + (first - start[:-1]).repeat(last - first)
    matrix = csr_array((table[level.repeat(last - first), level[column]], column, start))
    sizes = csr_array((data["shared"], slot, np.arange(len(data) + 1)))
    return lambda x: (sizes @ (matrix @ (sizes.T @ x.T))).T
