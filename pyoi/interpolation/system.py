"""The equations of some data: encoded, ordered, scaled and shared out among volumes."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyoi._core import structs, threads
from pyoi._core.problem import LEAST_PIVOT, REMEDIES, Problem
from pyoi._core.selection import curve_keys
from pyoi.base import AnalysisWarning, Flags, Floats, InputError, Integers
from pyoi.covariance.background_errors import BackgroundErrors
from pyoi.covariance.encoding import Encoding, fill_covariance, keep_valid
from pyoi.covariance.kernel_model import Terms
from pyoi.covariance.observation_encoding import split_noise
from pyoi.covariance.observation_errors import ObservationErrors
from pyoi.covariance.vertical import depth_of
from pyoi.data.sites import Sites
from pyoi.interpolation import conjugate_gradients
from pyoi.interpolation.distributed import subdomains
from pyoi.interpolation.methods import Iterative, Volumes, choose_method
from pyoi.interpolation.volumes.adaptive import Scales, adaptive_volumes
from pyoi.interpolation.volumes.lorenc_boxes import box_volumes
from pyoi.interpolation.volumes.packing import single_volume, without
from pyoi.linalg.large_cholesky import LARGE, factor_in_place

_AMPLITUDES = ("a", "a_bottom", "b", "b_bottom")


@dataclass(frozen=True, eq=False)
class System:
    """Datum i is row `rows[i]` of the sites, divided by `scale[i]` for a unit background error.

    The order depends on the data and not on their rows, and so the results do not either.
    """

    encoding: Encoding
    problem: Problem
    rows: Integers
    scale: Floats
    count: int  # of the sites, with those that were set aside
    exact: bool  # one volume holds all the data
    workers: int | None
    iterate: Iterative | None = None
    blocks: Problem | None = None  # when iterating: the same data, each in one block
    solves: list[conjugate_gradients.Convergence] = field(default_factory=list)  # the last, if any
    client: Any = None  # of a Dask cluster, which then does the heavy work

    @classmethod
    def of(
        cls,
        sites: Sites,
        errors: BackgroundErrors,
        method: Any,
        workers: int | None,
        rules: Sequence[ObservationErrors] = (),
    ) -> "System":
        """`rules` say which observation errors are correlated."""
        threads.count_workers(workers)
        error = sites.need("error", "each datum needs a standard deviation, which may be 0")
        rows, valid, terms = keep_valid(errors, sites, np.isfinite(error))
        chosen = choose_method(method, len(rows))
        iterate = chosen if isinstance(chosen, Iterative) and len(rows) else None
        volumes = Volumes() if isinstance(chosen, Iterative) else chosen
        encoding = Encoding(errors, valid, terms, exact=volumes is None)
        model, data, scale = in_unit_errors(encoding, valid, terms, rules)
        order = _canonical_order(data)
        data, scale = data.take(order), np.broadcast_to(scale, len(rows))[order]
        problem = Problem(model, data, _partition(data, encoding, volumes, workers))
        system = cls(encoding, problem, rows[order], scale, sites.size, volumes is None, workers)
        if iterate is None:
            return system
        blocks = conjugate_gradients.blocks_of(data, errors.correlation, iterate.tolerance)
        return replace(system, iterate=iterate, blocks=Problem(model, data, blocks))

    @property
    def summing(self) -> Problem:
        """That whose members the coefficients belong to."""
        return self.blocks or self.problem

    @property
    def orders(self) -> Integers:
        return np.diff(self.problem.volumes.start)

    def scaled(self, departures: Floats) -> Floats:
        return departures[self.rows] / self.scale

    def by_site(self, values: Any, fill: Any) -> Any:
        """From the data's order to the sites'."""
        out = np.full(self.count, fill, values.dtype)
        out[self.rows] = values
        return out

    def without(self, sites: Flags) -> "System":
        """The same volumes, less the data of some sites."""
        dropped = sites[self.rows]
        if not dropped.any():
            return self

        def less(problem: Problem) -> Problem:
            return Problem(problem.model, problem.data, without(problem.volumes, dropped))

        return replace(self, problem=less(self.problem), blocks=self.blocks and less(self.blocks))

    def factored(self) -> Problem:
        """The problem, which keeps its factor if it has only one. Others are quicker made anew."""
        if self.exact and not self.problem.keeps_factors:
            self.problem.keep_factors(_large_factor(self.problem))
        return self.problem

    def each_volume(
        self, job: Callable[[Integers], None], cubes: float, volumes: Integers | None = None
    ) -> None:
        """Run a job on batches of volumes. It takes `cubes` times the cube of their order."""
        volumes = np.flatnonzero(self.orders) if volumes is None else volumes
        costs = self._costs(volumes, cubes)
        if len(volumes) == 1:
            threads.run_whole(lambda: job(volumes), costs[0])
        else:
            chunks = threads.uneven_chunks(costs)
            threads.run(lambda span: job(volumes[slice(*span)]), chunks, self.workers)

    def _costs(self, volumes: Integers, cubes: float) -> Floats:
        orders = self.orders[volumes].astype(np.float64)
        return cubes * orders**3 + 60 * orders**2

    def run_kernel(
        self,
        name: str,
        inputs: tuple[Any, ...],
        outputs: tuple[Any, ...],
        cubes: float,
        volumes: Integers | None = None,
    ) -> None:
        """A method of the problem on each volume. Arrays go in by datum, and come out by member."""
        problem = self.factored()
        volumes = np.flatnonzero(self.orders) if volumes is None else volumes
        if self.client is None or len(volumes) < 2:
            method = getattr(problem, name)
            self.each_volume(lambda batch: method(batch, *inputs, *outputs), cubes, volumes)
        else:
            costs = self._costs(volumes, cubes)
            subdomains.run_kernel(self.client, problem, name, volumes, costs, inputs, outputs)

    def coefficients(self, departures: Floats) -> Floats:
        """M⁻¹d, by member: each volume's own, or when iterating that of the whole system."""
        scaled = self.scaled(departures)
        if not (self.iterate and self.blocks):
            return self.solve_volumes(scaled)
        members = self.blocks.volumes.member
        here = replace(self, client=None)  # every iteration would send the halos again
        solution, convergence = conjugate_gradients.conjugate_gradients(
            conjugate_gradients.product(self.blocks, self.workers),
            conjugate_gradients.preconditioner(self.problem, members, here.solve_volumes),
            scaled[members],
            self.iterate,
        )
        self.solves[:] = [convergence]
        if not convergence.converged:
            cure = "; raise max_iterations, or the smallest observation errors"
            warnings.warn(f"{convergence}{cure}", AnalysisWarning, stacklevel=3)
        return solution

    def solve_volumes(self, scaled: Floats, only: Integers | None = None) -> Floats:
        out = np.empty(len(self.problem.volumes.member))
        self.run_kernel("coefficients", (scaled,), (out,), 1 / 3, only)
        return out

    def report_conditioning(self, added: float = 0.0) -> str:
        """Warns if observation errors had to be raised, and gives the warning's words."""
        if not (added := max(added, self.problem.added.max(initial=0))):
            return ""
        message = (
            "the equations were ill-conditioned, as close data without error make them; "
            f"observation variances were raised by up to {added:g} of the background's"
        )
        warnings.warn(message, AnalysisWarning, stacklevel=3)
        return message


@dataclass(frozen=True, eq=False)
class Part:
    """As much of a system as some targets need, to be sent to a worker."""

    region: subdomains.Region
    exact: bool

    @classmethod
    def of(cls, system: System, pieces: list[Sites], summing: bool) -> tuple["Part", Any, Any]:
        """With its data's and members' numbers in the whole. `summing` is for increments."""
        problem = system.summing if summing else system.problem
        region, halo, members = subdomains.cut(
            problem, subdomains.reaching(problem.volumes, pieces)
        )
        return cls(region, system.exact), halo, members

    def system(self, encoding: Encoding, model: structs.Model) -> System:
        """For evaluation alone, on one thread: a worker runs a task on each of its own."""
        count = len(self.region.data)
        problem = self.region.problem(model)
        return System(encoding, problem, np.arange(count), np.ones(count), count, self.exact, 1)


def in_unit_errors(
    encoding: Encoding, sites: Sites, terms: Terms, rules: Sequence[ObservationErrors]
) -> tuple[structs.Model, structs.Points, Floats]:
    """Valid data with their noise, divided by their background's error; and those divisors."""
    _, data = encoding.encode(sites, terms)
    std = sites.flat(terms.std)
    scale = np.where(std > 0, std, 1.0)
    scaled = {name: data.values[name] / scale for name in _AMPLITUDES if name in data.values}
    ratio = np.minimum(sites.flat(sites.columns["error"]) / scale, 1e100)  # a finite square
    noise, table = split_noise(rules, sites, data, ratio)
    return encoding.model.replace(shared_vertical=table), data.replace(**scaled, **noise), scale


def _canonical_order(data: structs.Points) -> Integers:
    keys = curve_keys(*(np.ascontiguousarray(data[name]) for name in "xyz"))
    order = np.argsort(keys)
    if (np.diff(keys[order]) > 0).all():
        return order
    ties = [data[name] for name in ("noise", "component", "level_bottom", "level", "z", "y", "x")]
    return np.lexsort([*(tie for tie in ties if tie.strides[0]), keys])


def _partition(
    data: structs.Points, encoding: Encoding, volumes: Volumes | None, workers: int | None
) -> structs.Volumes:
    if volumes is None or not len(data):
        return single_volume(len(data))
    size = None if volumes.size is None else int(volumes.size)
    if volumes.box_degrees is None:
        return adaptive_volumes(data, encoding.plane, scales_of(data, encoding), size, workers)
    if encoding.plane:
        raise InputError("Lorenc's boxes lie on the sphere; on a plane use method='volumes'")
    return box_volumes(data, volumes.box_degrees, size or 191, workers)


def scales_of(data: structs.Points, encoding: Encoding) -> Scales:
    errors, lengths = encoding.errors, np.asarray(data.values["length"])
    length, stretch = errors.correlation.scale * float(np.median(lengths)), 0.0
    if encoding.levels is not None and len(encoding.levels) > 1:
        pressure = 1000 * np.exp(-np.median(data["height"]))
        stretch = length / max(
            depth_of(between, pressure) for between in errors.vertical_correlations
        )
    return Scales(length, errors.correlation.support_radius * lengths.max(), stretch)


def _large_factor(problem: Problem) -> Floats | None:
    """The factor of the only volume, if that is too large for the kernels to be quickest."""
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
