"""Optimum interpolation on plain arrays."""

import math
from collections.abc import Iterator, Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from pyoi._core import problem as kernel
from pyoi.base import Flags, Floats, InputError, number_between, positive, random_numbers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.observation_errors import ObservationErrors, rules_of, standard_deviations
from pyoi.data.sites import Sites, Table, numbers, read_sites
from pyoi.interpolation import leave_one_out_check, simulation
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.leave_one_out_check import Check
from pyoi.interpolation.methods import Method
from pyoi.interpolation.sparse.conjugate_gradients import Convergence
from pyoi.interpolation.system import System
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.limiter import Limiter


class Interpolator:
    """Optimum interpolation from fixed sites: set it up once, and use it for any departures.

    Parameters
    ----------
    sites : DataFrame or dict of arrays
        `lat` and `lon` in degrees, or `x` and `y` in km on a plane; `error`, the observation's
        standard deviation; and as the errors need, `variable`, a level (`pressure` in hPa, or
        `depth` or `altitude` in m), `pressure_bottom`, and `time` (datetimes, or hours).
        A row with NaN or a mask in any of these is set aside, and has no weight.
    errors : ScalarErrors, HeightWindErrors or HybridErrors
        The background's errors.
    method : {"auto", "exact", "sparse", "volumes", "lorenc"}, Sparse, Volumes or Iterative
        "auto" factors the whole matrix for up to 2,500 data, and uses `Sparse` beyond.
    observation_errors : ObservationErrors or a list of them, optional
        Correlations between the observations' errors, and sizes for a blank `error`. The rules may
        go by the sites' `platform` and `station`.
    workers : int, optional
        Threads. The results do not depend on their number.

    Warns
    -----
    AnalysisWarning
        If observation errors had to be raised to solve the equations, or if a solve fell short
        of its accuracy.

    Examples
    --------
    >>> import pyoi
    >>> sites = {"lat": [0], "lon": [0], "error": 0.5}
    >>> oi = pyoi.Interpolator(sites, pyoi.ScalarErrors(pyoi.Gaussian(length_km=500)))
    >>> targets = {"lat": 0, "lon": [0, 2]}
    >>> oi.increment([1.0], targets).round(3)
    array([0.8  , 0.725])
    >>> oi.error(targets).round(3)
    array([0.447, 0.586])
    """

    def __init__(
        self,
        sites: Table,
        errors: BackgroundErrors,
        method: Method = "auto",
        *,
        observation_errors: ObservationErrors | Sequence[ObservationErrors] | None = None,
        workers: int | None = None,
    ) -> None:
        if not isinstance(errors, BackgroundErrors):
            raise InputError(
                f"errors is a {type(errors).__name__}; give ScalarErrors or HeightWindErrors"
            )
        rules = rules_of(observation_errors)
        labels = ("variable", "platform", "station") if rules else ("variable",)
        described = errors.read_data(sites, "sites", labels)
        self._shape = described.shape
        if any(rule.std is not None for rule in rules):
            described = described.take()
            described.columns["error"] = standard_deviations(rules, described)
        self._sites = described
        self._variables = set(described.labels.get("variable", ())) - {""}
        self.system = System.of(described, errors, method, Workers(workers), rules)
        self._last: tuple[Flags, System] | None = None

    def __repr__(self) -> str:
        return f"Interpolator({len(self.system.rows):,} data, {self.system.solver})"

    @property
    def convergence(self) -> Convergence | None:
        """`iterations`, `residual` and `converged` of the last increment, if it iterated.

        For the sparse solver, `residual` is the increments' estimated RMS error over their RMS.
        """
        return self.system.solver.record.convergence

    def increment(self, departures: ArrayLike, targets: Table, *, limit: bool = False) -> Floats:
        """The analysis increment: what to add to the background at each target.

        Parameters
        ----------
        departures : array
            Observed less background, one for each site. A NaN leaves that datum out. Leading axes,
            such as members of an ensemble, lead the result too.
        targets : DataFrame or dict of arrays
            Columns like the sites', which broadcast: a grid is ``lat[:, None]`` and ``lon``.
        limit : bool
            For a scalar, keep each increment between zero and the departures nearby, so that a
            steep gradient is not carried on into an overshoot.

        Returns
        -------
        array
            In the targets' shape, after any leading axes of `departures`, and in their units.
        """
        stack, places = self._departures(departures), self.read_targets(targets)
        sets = stack.reshape(math.prod(stack.shape[:-1]), self._count)
        results = [self._increments(batch, places, limit) for batch in self._batches(sets)]
        found = results[0] if len(results) == 1 else np.concatenate(results or [np.empty(0)])
        return found.reshape(stack.shape[:-1] + places.shape)

    def _batches(self, sets: Floats) -> Iterator[Floats]:
        """Runs of the sets that lack the same data, and so are solved together."""
        most, first = self.system.solver.most_sets if len(sets) > 1 else 1, 0
        missing = ~np.isfinite(sets)
        for last in range(1, len(sets) + 1):
            if last in (len(sets), first + most) or (missing[last] != missing[first]).any():
                yield sets[first:last]
                first = last

    def _increments(self, sets: Floats, places: Sites, limit: bool) -> Floats:
        system = self._having(sets[0])
        found = evaluation.increments(evaluation.Evaluation.of(system, system.solve(sets)), places)
        for i in range(len(sets) * limit):
            found[i] = Limiter.of(system, sets[i])(found[i], places, system.solver.workers.count)
        system.report_conditioning()
        return found

    def error(self, targets: Table, *, coarse: bool | None = None) -> Floats:
        """The standard deviation of the analysis's error. It does not depend on the departures.

        Parameters
        ----------
        targets : DataFrame or dict of arrays
            The places at which it is wanted, as for `increment`.
        coarse : bool, optional
            To save time on a grid much finer than the correlation length, compute every few rows
            and columns and interpolate between them. That adds an error of at most 1% (RMS). By
            default the sparse solver does so, and the others do not.

        Returns
        -------
        array
            In the targets' shape.
        """
        coarse = self.system.solver.interpolates_errors if coarse is None else coarse
        error, added = evaluation.analysis_error(self.system, self.read_targets(targets), coarse)
        self.system.report_conditioning(added)
        return error

    def sample(
        self, departures: ArrayLike, targets: Table, count: int = 100, seed: int | None = 0
    ) -> Floats:
        """Increments drawn at random from the analysis's distribution (conditional simulation).

        Their mean is `increment`, and their standard deviation `error`, with no observation noise.
        Each is a whole field, and so they give the uncertainty of an area's mean, or the chance
        that a threshold is passed anywhere.

        Parameters
        ----------
        departures : array
            One for each site. A NaN leaves that datum out.
        targets : DataFrame or dict of arrays
            As for `increment`.
        count : int
            The number of draws.
        seed : int or None
            The same seed gives the same draws, for any number of workers.

        Returns
        -------
        array of shape ``(count,) + targets.shape``
        """
        one, places = self._departures(departures), self.read_targets(targets)
        if one.ndim > 1:
            raise InputError(f"departures has shape {one.shape}; sample one set at a time")
        if isinstance(count, bool) or not isinstance(count, Integral) or count < 1:
            raise InputError(f"count is {count!r}; give a whole number from 1")
        rng, system = random_numbers(seed), self._having(one)
        found = simulation.analysis_errors(system, self._sites, places, int(count), rng)
        found += self._increments(one[None], places, False)
        return found

    def weights(self, targets: Table) -> Floats:
        """The weight that each observation has in the increment at each target.

        Parameters
        ----------
        targets : DataFrame or dict of arrays
            The places at which it is wanted, as for `increment`.

        Returns
        -------
        array of shape ``targets.shape + (n,)``
            For n sites. The increment is ``weights @ departures``.
        """
        weights, added = evaluation.weights(self.system, self.read_targets(targets))
        self.system.report_conditioning(added)
        return weights

    def check(
        self,
        departures: ArrayLike,
        *,
        tolerance: float = 4.0,
        allowance: float = 0.1,
        suspect: ArrayLike = False,
        trusted: ArrayLike = False,
    ) -> Check:
        """Compare each datum with the analysis of the others (Lorenc 1981, section 3c).

        The worst failure is dropped and the rest are checked again. Nothing is changed: to analyse
        without the rejected data, set their departures to NaN.

        Parameters
        ----------
        departures : array
            One for each site.
        tolerance, allowance : float
            A datum fails if its difference squared exceeds
            ``tolerance² (variance + allowance σ²)``, where σ is the background's error.
        suspect, trusted : boolean arrays, optional
            A suspect is checked but checks no other. A trusted datum never fails.

        Returns
        -------
        Check
            A named tuple of three arrays, with one value for each site. `rejected` is whether the
            datum failed, and `tested` whether others were near enough to judge it. `score` is its
            distance from the analysis of the others, in standard deviations.
        """
        one = self._departures(departures)
        if one.ndim > 1:
            raise InputError(f"departures has shape {one.shape}; check one set at a time")
        limits = positive(tolerance, "tolerance"), number_between(allowance, "allowance", 0, np.inf)
        role = np.where(self._flags(suspect, "suspect"), kernel.SUSPECT, kernel.ORDINARY)
        role[self._flags(trusted, "trusted")] = kernel.TRUSTED
        system = self._having(one)
        verdicts = leave_one_out_check.check(system, one, role, *limits)[:3]
        system.report_conditioning()
        return Check._make(np.reshape(part, self._shape or 1) for part in verdicts)

    @property
    def _count(self) -> int:
        return self.system.count

    def _flags(self, flags: ArrayLike, name: str) -> Flags:
        array = np.asarray(flags)
        if array.dtype != bool or array.shape not in ((), self._shape, (self._count,)):
            raise InputError(f"{name} must be {self._count} booleans, one for each site")
        return np.broadcast_to(array.ravel(), self._count)

    def _departures(self, departures: ArrayLike) -> Floats:
        """With the sites on the last axis."""
        array, rank = numbers(departures, "departures"), len(self._shape)
        if not array.ndim:
            return np.full(self._count, array)
        if rank > 1 and array.shape[-rank:] == self._shape:
            return array.reshape(*array.shape[:-rank], self._count)
        if array.shape[-1] != self._count:
            raise InputError(
                f"departures has shape {array.shape}, for {self._count} sites; give one for each"
            )
        return array

    def read_targets(self, targets: Table) -> Sites:
        """The targets as arrays. Refuses a variable that the data say nothing about."""
        sites = read_sites(targets, "targets", also=self.system.encoding.errors.columns)
        asked = set(sites.labels.get("variable", ())) - {""}
        coupled = self.system.encoding.errors.coupled
        if not coupled and self._variables and asked - self._variables:
            raise InputError(
                f"targets: the variable is {min(asked - self._variables)}, but the data are "
                f"{min(self._variables)}; ScalarErrors relates a variable only to itself"
            )
        columns = {name: c for name, c in sites.columns.items() if name != "error"}
        return Sites(sites.what, sites.shape, columns, sites.labels)

    def _having(self, departures: Floats) -> System:
        """The system of the data that have a departure. The last such is kept."""
        missing = ~np.isfinite(departures)
        if not missing.any():
            return self.system
        last = self._last
        if last is None or not np.array_equal(last[0], missing):
            self._last = last = missing, self.system.without(missing)
        return last[1]
