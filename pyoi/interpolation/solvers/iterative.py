"""`Iterative`: the sparse solver's increments, with the checks, errors and weights of volumes."""

from dataclasses import dataclass, replace
from typing import Self

from pyoi.base import Flags, Floats
from pyoi.interpolation.solvers.base import Increments
from pyoi.interpolation.solvers.sparse import SparseSolver
from pyoi.interpolation.solvers.volumes import VolumeSolver


@dataclass(frozen=True, eq=False)
class IterativeSolver(VolumeSolver):
    sparse: SparseSolver

    def __str__(self) -> str:
        return str(self.sparse.goal)

    @property
    def most_sets(self) -> int:
        return self.sparse.most_sets

    def without(self, dropped: Flags) -> Self:
        return replace(super().without(dropped), sparse=self.sparse.without(dropped))

    def increments(self, departures: Floats) -> Increments:
        return self.sparse.increments(departures)
