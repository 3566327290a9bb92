"""Some sites, their equations, and the solver of those."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyoi._core import threads
from pyoi.base import AnalysisWarning, Flags, Floats, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import Encoding, keep_valid
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.equations import Equations, canonical_order, in_unit_errors
from pyoi.interpolation.methods import choose_method
from pyoi.interpolation.solvers.base import Increments, Solver
from pyoi.interpolation.solvers.choice import solver_for


@dataclass(frozen=True, eq=False)
class System:
    """Datum i is row `rows[i]` of the sites, divided by `scale[i]` for a unit background error.

    The order depends on the data and not on their rows, and so the results do not either.
    """

    solver: Solver
    rows: Integers
    scale: Floats
    count: int  # of the sites, with those that were set aside

    @classmethod
    def of(
        cls,
        sites: Sites,
        errors: BackgroundErrors,
        method: Any,
        workers: Workers,
        rules: Sequence[ObservationErrors] = (),
    ) -> "System":
        """`rules` say which observation errors are correlated."""
        threads.count_workers(workers.count)
        error = sites.need("error", "each datum needs a standard deviation, which may be 0")
        rows, valid, terms = keep_valid(errors, sites, np.isfinite(error))
        chosen = choose_method(method, len(rows))
        encoding = Encoding(errors, valid, terms, exact=chosen is None)
        model, data, scale = in_unit_errors(encoding, valid, terms, rules)
        order = canonical_order(data)
        solver = solver_for(chosen, Equations(encoding, model, data.take(order)), workers)
        return cls(solver, rows[order], np.broadcast_to(scale, len(rows))[order], sites.size)

    @property
    def equations(self) -> Equations:
        return self.solver.equations

    @property
    def encoding(self) -> Encoding:
        return self.equations.encoding

    def scaled(self, departures: Floats) -> Floats:
        return np.ascontiguousarray(departures[..., self.rows] / self.scale)

    def by_site(self, values: Any, fill: Any) -> Any:
        """From the data's order to the sites'."""
        out = np.full(self.count, fill, values.dtype)
        out[self.rows] = values
        return out

    def without(self, sites: Flags) -> "System":
        """The same, less the data of some sites."""
        dropped = sites[self.rows]
        if not (dropped & ~self.solver.dropped).any():
            return self
        return replace(self, solver=self.solver.without(dropped))

    def solve(self, departures: Floats) -> Increments:
        """For one set of departures by site, or a stack of them."""
        return self.solver.increments(self.scaled(np.atleast_2d(departures)))

    def precision_times(self, sets: Floats) -> Floats:
        """(B + R)⁻¹ times each row of values by site, nearly enough to weigh the data by."""
        out = np.zeros(sets.shape)
        out[:, self.rows] = self.solver.precision_times(self.scaled(sets)) / self.scale
        return out

    def report_conditioning(self, added: float = 0.0) -> str:
        """Warns if observation errors had to be raised, and gives the warning's words."""
        if not (added := max(added, self.solver.record.added)):
            return ""
        message = (
            "the equations were ill-conditioned, as close data without error make them; "
            f"observation variances were raised by up to {added:g} of the background's"
        )
        warnings.warn(message, AnalysisWarning, stacklevel=3)
        return message
