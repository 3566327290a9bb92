"""The dense solver: one volume that holds all the data, and keeps its Cholesky factor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from pyoi._core.problem import LEAST_PIVOT, REMEDIES, Problem
from pyoi.base import Floats
from pyoi.covariance.encoding import fill_covariance
from pyoi.data.sites import Sites
from pyoi.interpolation.solvers.volumes import MOST_TARGETS, Blend, VolumeSolver
from pyoi.linalg.large_cholesky import LARGE, factor_in_place


class _Whole(Blend):
    """A worker that is sent it makes the factor once for all its pieces."""

    def part(self, pieces: list[Sites]) -> Callable[[Any], Self]:
        return partial(_with_factor, super().part(pieces))


def _with_factor(part: Callable[[Any], Any], common: Any) -> Any:
    blend = part(common)
    _keep_factor(blend.problem)
    return blend


@dataclass(frozen=True, eq=False)
class DenseSolver(VolumeSolver):
    def __str__(self) -> str:
        return "exact"

    def factored(self) -> Problem:
        _keep_factor(self.problem)
        self.record.added = max(self.record.added, self.problem.added[0])
        return self.problem

    def precision_times(self, sets: Floats) -> Floats:
        out = np.zeros(sets.shape)
        out[:, self.problem.volumes.member] = self.coefficients(sets)
        return out

    def reductions(self) -> Blend:
        return replace(super().reductions(), level_size=self._level_size())

    def _blend(self, quantity: int, given: Floats, size: int) -> Blend:
        return _Whole(self.factored(), quantity, given, size, cost=float(self.orders[0]) ** 2)

    def _factored_size(self) -> int:
        return _targets_for(int(self.orders[0]))

    def _level_size(self) -> int:
        """On one level the kernel needs a term for each place, and not for each datum."""
        data, terms = self.equations.data, len(self.equations)
        verticals = self.equations.encoding.verticals
        if self.equations.encoding.levels is not None and len(set(map(id, verticals))) == 1:
            names = ("x", "y", "z", "component", "length")
            terms = len(np.unique(np.column_stack([data[name] for name in names]), axis=0))
        return _targets_for(terms)


def _targets_for(order: int) -> int:
    return int(np.clip(4e9 / max(order, 1) ** 2, 24, 4 * MOST_TARGETS))


def _keep_factor(problem: Problem) -> None:
    if not problem.keeps_factors:
        problem.keep_factors(_large_factor(problem))


def _large_factor(problem: Problem) -> Floats | None:
    """The factor, if it is too large for the kernels to be quickest."""
    members = problem.volumes.member
    if len(members) < LARGE:
        return None
    data = problem.data.take(members)
    for added in REMEDIES:
        matrix = fill_covariance(problem.model, data, data, noise=True)
        matrix.ravel()[:: len(matrix) + 1] += added
        if factor_in_place(matrix, LEAST_PIVOT):
            problem.added[0] = added
            return matrix
    return None  # the kernel fails likewise, and says why
