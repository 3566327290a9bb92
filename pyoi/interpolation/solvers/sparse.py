"""The sparse solver: the whole system, to a stated accuracy, at a cost in step with the data.

One sparse factor gives the check, and preconditions conjugate gradients. The products and the
increments are fast sums. Errors come from local solutions.
"""

import threading
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core.structs import Model, Points
from pyoi.base import AnalysisWarning, Flags, Floats, Integers
from pyoi.covariance.encoding import fill_covariance
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.methods import MOST_FACTORED, Iterative, Sparse, accuracy_of
from pyoi.interpolation.solvers.base import Comparison, Evaluator, Increments, Solver
from pyoi.interpolation.solvers.dense import DenseSolver
from pyoi.interpolation.sparse import check, local
from pyoi.interpolation.sparse.conjugate_gradients import Solution
from pyoi.interpolation.sparse.factor import Factor
from pyoi.interpolation.sparse.refinement import refined_solution
from pyoi.interpolation.sums.product import Product
from pyoi.interpolation.volumes.packing import single_volume

_MOST_LARGE_GROUPS = 64


class _Parts:
    """What is made once, and shared by the solvers of the same data. It is never pickled."""

    def __init__(self, equations: Equations, workers: Workers) -> None:
        self.equations, self.workers = equations, workers
        self.lock = threading.RLock()  # the factor changes with the data that are dropped
        self._products: dict[float, Product] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parts, (self.equations, self.workers)

    @cached_property
    def factor(self) -> Factor:
        return Factor(self.equations, self.workers)

    def product(self, tolerance: float) -> Product:
        if tolerance not in self._products:
            self._products[tolerance] = Product(self.equations, tolerance, self.workers)
        return self._products[tolerance]


@dataclass(frozen=True, eq=False)
class SparseSolver(Solver):
    goal: Sparse | Iterative
    parts: _Parts

    interpolates_errors = True

    @classmethod
    def of(cls, equations: Equations, workers: Workers, goal: Sparse | Iterative) -> Self:
        nothing = np.zeros(len(equations), bool)
        return cls(equations, workers, nothing, goal, _Parts(equations, workers))

    def __str__(self) -> str:
        return str(self.goal)

    @property
    def _first_tolerance(self) -> float:
        """Sums of winds are the dearest, and their errors seldom pile up."""
        return accuracy_of(self.goal) / (2 if self.equations.encoding.errors.coupled else 20)

    @property
    def most_sets(self) -> int:
        return self.parts.product(self._first_tolerance).most_sets

    def increments(self, departures: Floats) -> Increments:
        product, solution = self._solve(departures)
        known = np.where(self.dropped, np.nan, solution.increments)
        return product.increments(solution.coefficients).knowing(known)

    def coefficients(self, departures: Floats) -> Floats:
        return self._solve(departures)[1].coefficients

    def precision_times(self, sets: Floats) -> Floats:
        with self.parts.lock:
            found = self._factor(self.dropped).apply(np.where(self.dropped, 0, sets))
        return np.where(self.dropped, 0, found)

    def _solve(self, departures: Floats) -> tuple[Product, Solution]:
        with self.parts.lock:
            factor, products = self._factor(self.dropped), self.parts.product
            product, solution = refined_solution(
                products, self._first_tolerance, factor, self.dropped, departures, self.goal
            )
        self.record.convergence = convergence = solution.convergence
        if not convergence.converged:
            cure = "; raise max_iterations, or the smallest observation errors"
            warnings.warn(f"{convergence}{cure}", AnalysisWarning, stacklevel=5)
        return product, solution

    def _factor(self, dropped: Flags) -> Factor:
        factor = self.parts.factor
        factor.drop(dropped)
        self.record.added = max(self.record.added, factor.added)
        return factor

    @cached_property
    def _local(self) -> local.LocalSolutions:
        strict = accuracy_of(self.goal) < Sparse.accuracy
        return local.for_errors(self.equations, self.dropped, self.workers.count, strict)

    def reductions(self) -> Evaluator:
        return self._local

    def weights(self) -> Evaluator:
        if len(self.equations) > MOST_FACTORED:
            return _Weights(self, self.most_sets)
        dense = DenseSolver.of(self.equations, self.workers, single_volume(len(self.equations)))
        return replace(dense.without(self.dropped), record=self.record).weights()

    def leave_one_out(self, departures: Floats, groups: Integers, rough: bool) -> Evaluator:
        nearby = local.for_stations(self.equations, self.dropped, groups, rough)
        if rough:
            return replace(nearby, quantity=kernel.LEAVE_OUT, given=departures)
        product, solution = self._solve(departures[None])
        share = replace(nearby, quantity=kernel.STATION_SHARE, given=solution.coefficients[0])
        return _LeftOut(product.increments(solution.coefficients), share, share.size)

    def large_groups(self, groups: Integers) -> Integers:
        large = np.flatnonzero(np.bincount(groups[~self.dropped]) > local.LARGE_STATION)
        return large if len(large) <= _MOST_LARGE_GROUPS else large[:0]

    def check(
        self, departures: Floats, role: Integers, limits: tuple[float, float], judged: Flags
    ) -> Comparison:
        role = np.where(self.dropped, kernel.EXCLUDED, role)
        with self.parts.lock:
            return check.check(self, self._factor, departures, role, limits, judged & ~self.dropped)


@dataclass(frozen=True, eq=False)
class _LeftOut(Evaluator):
    """The increment of all the data, less the share of the target's own station."""

    increments: Increments
    share: Evaluator
    size: int

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        out, added = self.share.at(model, targets)
        out[:, :1] += self.increments.at(model, targets)[0]
        return out, added


@dataclass(frozen=True, eq=False)
class _Weights(Evaluator):
    """M⁻¹ times each target's covariances with the data."""

    solver: SparseSolver
    size: int

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        covariances = fill_covariance(model, targets, self.solver.equations.data)
        return self.solver.coefficients(covariances), 0.0
