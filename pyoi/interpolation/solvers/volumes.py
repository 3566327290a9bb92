"""Lorenc's solver: overlapping volumes, each solved on its own, whose results are blended."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core import structs, threads
from pyoi._core.problem import Problem
from pyoi._core.selection import find_homes
from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, InputError, Integers
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.methods import Volumes
from pyoi.interpolation.solvers.base import Comparison, Evaluator, Increments, Solver
from pyoi.interpolation.sparse.factor import Factor
from pyoi.interpolation.volumes import subdomains
from pyoi.interpolation.volumes.adaptive import adaptive_volumes
from pyoi.interpolation.volumes.lorenc_boxes import box_volumes
from pyoi.interpolation.volumes.packing import without

MOST_TARGETS = 16384
MOST_SETS = 32  # that share the assembly of their covariances
_NOTHING = np.empty(0)


@dataclass(frozen=True, eq=False)
class Blend(Evaluator):
    """One of the kernel's quantities, blended over the volumes. `given` is by datum."""

    problem: Problem
    quantity: int
    given: Floats
    size: int
    level_size: int = 0
    cost: float = 0.0

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        return self.problem.evaluate(model, targets, self.quantity, self.given)

    @property
    def common(self) -> Model:
        return self.problem.model

    def part(self, pieces: list[Sites]) -> Callable[[Any], Self]:
        region, halo, _ = subdomains.around(self.problem, pieces)
        given = self.given[halo] if self.given.size else self.given
        rest = self.quantity, given, self.size, self.level_size, self.cost
        return partial(_rebuilt, type(self), region, rest)


@dataclass(frozen=True, eq=False)
class BlendedIncrements(Increments):
    """Coefficients are [set][member], since each volume has its own."""

    problem: Problem
    coefficients: Floats
    size: int

    shares_assembly = True

    @property
    def sets(self) -> int:  # type: ignore[override]
        return len(self.coefficients)

    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        flat = self.coefficients.ravel()
        return self.problem.evaluate(model, targets, kernel.INCREMENT, flat, self.sets)[0], 0.0

    def on_columns(
        self, model: Model, places: Points, heights: Floats, fields: Sequence[int]
    ) -> Floats:
        evaluate = partial(self.problem.evaluate_columns, model, places)
        return np.stack([evaluate(c, heights, fields) for c in self.coefficients], axis=-1)

    @property
    def common(self) -> Model:
        return self.problem.model

    def part(self, pieces: list[Sites]) -> Callable[[Any], Self]:
        region, _, members = subdomains.around(self.problem, pieces)
        own = np.ascontiguousarray(self.coefficients[:, members])
        return partial(_rebuilt, type(self), region, (own, self.size))


def _rebuilt(kind: Any, region: subdomains.Region, rest: tuple[Any, ...], model: Model) -> Any:
    return kind(region.problem(model), *rest)


@dataclass(frozen=True, eq=False)
class VolumeSolver(Solver):
    problem: Problem

    @classmethod
    def of(cls, equations: Equations, workers: Workers, volumes: structs.Volumes) -> Self:
        problem = Problem(equations.model, equations.data, volumes)
        return cls(equations, workers, np.zeros(len(equations), bool), problem)

    def __str__(self) -> str:
        return f"volumes of up to {self.orders.max()}"

    @property
    def orders(self) -> Integers:
        return np.diff(self.problem.volumes.start)

    def without(self, dropped: Flags) -> Self:
        """The same volumes, less some data."""
        old = self.problem
        problem = Problem(old.model, old.data, without(old.volumes, dropped))
        return replace(super().without(dropped), problem=problem)

    @property
    def most_sets(self) -> int:
        return MOST_SETS

    def precision_times(self, sets: Floats) -> Floats:
        return self._factor.apply(np.where(self.dropped, 0, sets)) * ~self.dropped

    @cached_property
    def _factor(self) -> Factor:
        """The volumes' own inverses do not add up to a symmetric one."""
        factor = Factor(self.equations, self.workers)
        factor.drop(self.dropped)
        return factor

    def factored(self) -> Problem:
        """Volumes' factors are quicker made anew than kept."""
        return self.problem

    def coefficients(self, departures: Floats) -> Floats:
        """As [set][member]."""
        coefficients = np.empty((len(departures), len(self.problem.volumes.member)))
        for given, out in zip(departures, coefficients, strict=True):
            self._run("coefficients", (given,), (out,), 1 / 3, np.flatnonzero(self.orders))
        return coefficients

    def increments(self, departures: Floats) -> Increments:
        size = int(np.clip(4e7 / max(self.orders.max(), 1), 64, MOST_TARGETS))
        return BlendedIncrements(self.problem, self.coefficients(departures), size)

    def reductions(self) -> Blend:
        return self._blend(kernel.REDUCTION, _NOTHING, self._factored_size())

    def weights(self) -> Blend:
        size = min(self._factored_size(), max(int(4e6) // max(len(self.equations), 1), 64))
        return self._blend(kernel.WEIGHTS, _NOTHING, size)

    def leave_one_out(self, departures: Floats, groups: Integers, rough: bool) -> Blend:
        blend = self._blend(kernel.LEAVE_OUT, departures, self._factored_size() // 4 + 1)
        problem = blend.problem.with_data(blend.problem.data.replace(group=groups))
        return replace(blend, problem=problem)

    def _blend(self, quantity: int, given: Floats, size: int) -> Blend:
        return Blend(self.factored(), quantity, given, size, cost=float(self.orders.max()) ** 2)

    def _factored_size(self) -> int:
        """Targets in a piece: enough to pay for the factors that it makes again."""
        return int(np.clip(4e9 / max(float(self.orders.max()), 1) ** 2, 24, 4 * MOST_TARGETS) / 2)

    def check(
        self, departures: Floats, role: Integers, limits: tuple[float, float], judged: Flags
    ) -> Comparison:
        """Each datum is judged in the volume that weighs it most."""
        home = np.where(judged, find_homes(self.problem.data, self.problem.volumes), -1)
        return self.check_at_homes(departures, role, limits, home)

    def check_at_homes(
        self, departures: Floats, role: Integers, limits: tuple[float, float], home: Integers
    ) -> Comparison:
        """`home` is the member as which each datum is judged, or -1.

        Elsewhere its failure is only temporary. Volumes that still used a rejected datum are
        checked again without it, until no more are rejected.
        """
        volumes, role = self.problem.volumes, role.astype(np.uint8)
        members = volumes.member
        home_volume = np.searchsorted(volumes.start, home, side="right") - 1
        residual, variance = np.full((2, len(members) + 1), np.nan)  # the last serves the homeless
        failed = np.zeros(len(members) + 1, np.uint8)
        found = Comparison(np.zeros(len(home), bool), *np.full((2, len(home)), np.nan))
        inputs, outputs = (departures, role, *limits), (residual, variance, failed)
        pending = np.unique(home_volume[home >= 0])
        judging = np.zeros(len(volumes), bool)
        judging[pending] = True
        while len(pending):
            self._run("check", inputs, outputs, 2 / 3, pending)
            active = ~found.rejected
            found.residual[active] = residual[home[active]]
            found.variance[active] = variance[home[active]]
            new = active & (failed[home] > 0)
            found.rejected[new] = True
            new &= role == kernel.ORDINARY
            role[found.rejected] = kernel.EXCLUDED
            used = np.flatnonzero(new[members] & (failed[:-1] == 0))
            pending = np.unique(np.searchsorted(volumes.start, used, side="right") - 1)
            pending = pending[judging[pending]]
        return found

    def _run(
        self,
        name: str,
        inputs: tuple[Any, ...],
        outputs: tuple[Any, ...],
        cubes: float,
        volumes: Integers,
    ) -> None:
        """A method of the problem on some volumes. It takes `cubes` times the cube of their order.

        Arrays go in by datum, and come out by member.
        """
        problem, orders = self.factored(), self.orders[volumes].astype(np.float64)
        costs, method = cubes * orders**3 + 60 * orders**2, getattr(problem, name)

        def job(span: tuple[int, int]) -> None:
            method(volumes[slice(*span)], *inputs, *outputs)

        if len(volumes) == 1:
            threads.run_whole(lambda: job((0, 1)), costs[0])
        elif self.workers.client is None or not len(volumes):
            threads.run(job, threads.uneven_chunks(costs), self.workers.count)
        else:
            client = self.workers.client
            subdomains.run_kernel(client, problem, name, volumes, costs, inputs, outputs)
        self.record.added = max(self.record.added, problem.added.max(initial=0))


def partition(equations: Equations, volumes: Volumes, workers: int | None) -> structs.Volumes:
    """The data, shared out among volumes."""
    data, plane = equations.data, equations.encoding.plane
    size = None if volumes.size is None else int(volumes.size)
    if volumes.box_degrees is None:
        return adaptive_volumes(data, plane, equations.scales, size, workers)
    if plane:
        raise InputError("Lorenc's boxes lie on the sphere; on a plane use method='volumes'")
    return box_volumes(data, volumes.box_degrees, size or 191, workers)
