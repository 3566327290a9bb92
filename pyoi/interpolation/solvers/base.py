"""What every solver offers. The stages of an analysis know no more of one than this."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from pyoi._core.structs import Model, Points
from pyoi.base import Flags, Floats, Integers
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations
from pyoi.interpolation.sparse.conjugate_gradients import Convergence


class Evaluator(ABC):
    """Some quantity at any targets. It is a pure function of them, and can be sent to a worker."""

    #: Targets in a piece. Results may depend on the pieces, so these never depend on the workers.
    size: int
    #: If not 0, targets in a piece of one level of a grid, where those are quicker than columns.
    level_size = 0
    #: About the operations for one target.
    cost = 0.0
    #: The RMS relative error that interpolation between targets may add.
    slack = 0.005

    @abstractmethod
    def at(self, model: Model, targets: Points) -> tuple[Floats, float]:
        """A row for each target, and the most that any matrix needed added to its diagonal."""

    @property
    def common(self) -> Any:
        """What a cluster is sent once."""
        return self

    def part(self, pieces: list[Sites]) -> Callable[[Any], Self]:
        """What it is sent with some pieces: a function of `common` that gives their evaluator."""
        return _itself


class Increments(Evaluator):
    """The increments of some sets of departures, a column each."""

    sets: int
    #: Whether `at` computes each covariance once for all the sets, where `on_columns` does not.
    shares_assembly = False
    #: As [set][datum], those that the solve left at the data themselves, and NaN for the rest.
    at_data: Floats | None = None

    def knowing(self, at_data: Floats) -> Self:
        object.__setattr__(self, "at_data", at_data)
        return self

    @abstractmethod
    def on_columns(
        self, model: Model, places: Points, heights: Floats, fields: Sequence[int]
    ) -> Floats:
        """Of unit amplitude, as [field][level][place][set]. csrc/oi.h numbers the fields."""


def _itself(common: Any) -> Any:
    return common


class Comparison(NamedTuple):
    """By datum: the verdict, the datum less its analysis from the others, and that's variance."""

    rejected: Flags
    residual: Floats
    variance: Floats


@dataclass
class Record:
    """What a solver has to report. Its copies with fewer data share it."""

    added: float = 0.0  # to a diagonal, at most
    convergence: Convergence | None = None  # of the last solve


@dataclass(frozen=True, eq=False)
class Solver(ABC):
    """Arrays are by datum, in the equations' order and units."""

    equations: Equations
    workers: Workers
    dropped: Flags
    record: Record = field(default_factory=Record, kw_only=True)

    #: Whether its errors on a fine grid are interpolated unless the caller says otherwise.
    interpolates_errors = False

    def without(self, dropped: Flags) -> Self:
        return replace(self, dropped=self.dropped | dropped)

    @property
    def most_sets(self) -> int:
        """How many sets of departures are best solved together."""
        return 1

    @abstractmethod
    def __str__(self) -> str: ...

    @abstractmethod
    def increments(self, departures: Floats) -> Increments:
        """For departures as [set][datum]."""

    @abstractmethod
    def precision_times(self, sets: Floats) -> Floats:
        """M⁻¹ times each row, nearly enough to weigh data by. It is 0 at those that are dropped."""

    @abstractmethod
    def reductions(self) -> Evaluator:
        """By how much the data reduce the variance at a target."""

    @abstractmethod
    def weights(self) -> Evaluator:
        """The weight of each datum in the increment at a target."""

    @abstractmethod
    def leave_one_out(self, departures: Floats, groups: Integers, rough: bool) -> Evaluator:
        """The increment and the reduction at a target, without the data of its `group`.

        If it may be `rough`, the data nearby are enough.
        """

    def large_groups(self, groups: Integers) -> Integers:
        """Those that `leave_one_out` cannot do justice to, and that need a solve of their own."""
        return np.empty(0, np.intp)

    @abstractmethod
    def check(
        self, departures: Floats, role: Integers, limits: tuple[float, float], judged: Flags
    ) -> Comparison:
        """Lorenc's check of the `judged` data. The limits are its tolerance and its allowance."""
