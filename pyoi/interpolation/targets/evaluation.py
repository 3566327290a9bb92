"""Increments, errors, weights and predictions at targets, a piece at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from pyoi._core import threads
from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import Encoding, keep_valid
from pyoi.data.levels import COORDINATES
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.solvers.base import Evaluator, Increments
from pyoi.interpolation.system import System
from pyoi.interpolation.targets.coarse_error import CoarseErrorGrid, coarse_errors
from pyoi.interpolation.targets.columns import on_columns
from pyoi.interpolation.targets.tiling import TargetTiling

_MOST_SENT = 2**20  # targets in one task
_LARGEST_TABLE = 2**23

Kind = TypeVar("Kind", bound=Evaluator)
#: Gives a row for each of some targets, and the most that was added to a diagonal.
Job = Callable[[Encoding, Any, Sites], tuple[Floats, float]]


@dataclass(frozen=True, eq=False)
class Evaluation(Generic[Kind]):
    """An evaluator, with the encoding of its targets and those who are to run it."""

    evaluator: Kind
    encoding: Encoding
    workers: Workers

    @classmethod
    def of(cls, system: System, evaluator: Kind) -> "Evaluation[Kind]":
        return cls(evaluator, system.encoding, system.solver.workers)

    def tiling(self, targets: Sites) -> TargetTiling:
        return TargetTiling(self.encoding.conform(targets))

    def over(
        self, tiling: TargetTiling, job: Job, size: int, width: int = 1, by_level: bool = False
    ) -> tuple[Floats, float]:
        """In the targets' shape, with a last axis of this width."""
        out, levels = np.empty((*tiling.shape, width)), self.encoding.levels
        if levels is not None and not tiling.by_column(*COORDINATES):
            rows = self.encoding.distinct(tiling.targets.level)  # each is a row of a table
            if len(rows) * len(levels) > _LARGEST_TABLE:
                size = min(size, max(_LARGEST_TABLE // len(levels), 512))
        pieces = tiling.pieces(size, by_level) if tiling.targets.size else []
        added = self.fill(out, job, pieces, tiling.sites)
        return tiling.restore(out), added

    def fill(
        self, out: Floats, job: Job, pieces: list[Any], sites_of: Callable[[Any], Sites]
    ) -> float:
        """Each piece of the output, here or on the cluster. Gives the most added to a diagonal."""

        def here(piece: Any) -> float:
            sites = sites_of(piece)
            values, added = job(self.encoding, self.evaluator, sites)
            out[piece] = values.reshape(sites.shape + out.shape[-1:])
            return added

        client, most = self.workers.client, 0.0
        if client is None or len(pieces) < 2:
            return max(threads.run(here, pieces, self.workers.count), default=0.0)
        spans = cluster.runs(np.ones(len(pieces)), client, out.size // _MOST_SENT)
        batches = (list(map(sites_of, pieces[span])) for span in spans)
        tasks = (partial(_on_worker, job, self.evaluator.part(own), own) for own in batches)
        shared = self.encoding, self.evaluator.common
        for number, found in cluster.run(client, tasks, len(spans), shared):
            for piece, (values, added) in zip(pieces[spans[number]], found, strict=True):
                out[piece], most = values.reshape(out[piece].shape), max(most, added)
        return most


def _on_worker(
    job: Job, part: Callable[[Any], Evaluator], pieces: list[Sites], shared: Any
) -> list[tuple[Floats, float]]:
    evaluator = part(shared[1])
    return [job(shared[0], evaluator, sites) for sites in pieces]


def increments(solved: Evaluation[Increments], targets: Sites) -> Floats:
    """With a leading axis for the sets of departures."""
    tiling, size, job = solved.tiling(targets), solved.evaluator.size, _at_points
    columns = (
        tiling.by_column("variable", *COORDINATES)
        and "localization" not in solved.encoding.model.settings
    )
    # Without levels to share the work, many sets are quicker point by point if they share it.
    columns &= (
        tiling.shape[0] > 1 or solved.evaluator.sets == 1 or not solved.evaluator.shares_assembly
    )
    if columns and not tiling.by_column("lat", "lon", "x", "y"):
        size, job = size * min(tiling.shape[0], 4), _on_columns
    return np.moveaxis(solved.over(tiling, job, size, solved.evaluator.sets)[0], -1, 0)


def analysis_error(system: System, targets: Sites, coarse: bool = False) -> tuple[Floats, float]:
    """The analysis's standard deviation, and the most that any diagonal needed."""
    reductions, added = Evaluation.of(system, system.solver.reductions()), [0.0]
    table = error_table(system, reductions, targets, added.append) if coarse else None
    if table is None:
        return full_errors(reductions, targets)
    return TargetTiling(targets).restore(table.values()), max(added)


def error_table(
    system: System,
    reductions: Evaluation[Evaluator],
    targets: Sites,
    report_added: Callable[[float], None] = lambda added: None,
) -> CoarseErrorGrid | None:
    """Errors at every few rows and columns of a grid, if the rest can be interpolated."""

    def in_full(sites: Sites) -> Floats:
        found, added = full_errors(reductions, sites)
        report_added(added)
        return found

    return coarse_errors(system.equations, reductions.evaluator, targets, in_full)


def full_errors(reductions: Evaluation[Evaluator], targets: Sites) -> tuple[Floats, float]:
    """Computed at every target."""
    tiling, evaluator = reductions.tiling(targets), reductions.evaluator
    size, by_level = evaluator.size, False
    if tiling.shape[0] > 1 and tiling.by_column(*COORDINATES):
        # A piece of whole columns is narrow, and so would make each factor for few places.
        size = evaluator.level_size or 4 * size
        by_level = evaluator.level_size > 0 and tiling.shape[1] > 1
    found, added = reductions.over(tiling, _errors_at, size, by_level=by_level)
    return found[..., 0], added


def weights(system: System, targets: Sites) -> tuple[Floats, float]:
    def job(encoding: Encoding, evaluator: Evaluator, sites: Sites) -> tuple[Floats, float]:
        scaled, std, added = _evaluate(encoding, evaluator, sites)
        out = np.zeros((sites.size, system.count))
        out[:, system.rows] = scaled / system.scale
        out[np.isnan(std)] = np.nan
        return out, added

    here = Evaluation(
        system.solver.weights(), system.encoding, Workers(system.solver.workers.count)
    )
    return here.over(here.tiling(targets), job, here.evaluator.size, system.count)


def leave_one_out(
    system: System,
    departures: Floats,
    groups: Integers,
    targets: Sites,
    own: Integers,
    rough: bool = False,
) -> tuple[Floats, Floats]:
    """The increment and error at flat targets, each without the sites of its `own` group."""
    out, targets = np.empty((targets.size, 2)), system.encoding.conform(targets)
    large = np.intersect1d(
        system.solver.large_groups(groups[system.rows]), own[:0] if rough else own
    )
    for group in large:
        others, rows = system.without(groups == group), np.flatnonzero(own == group)
        solved = Evaluation.of(others, others.solve(departures))
        out[rows, 0] = increments(solved, targets.take(rows))[0]
        out[rows, 1] = analysis_error(others, targets.take(rows))[0]
    # The targets of a group stay together, and groups that are close in the data's order too.
    rank = np.full(max(groups.max(initial=0), own.max(initial=0)) + 1, len(system.rows))
    rank[groups[system.rows]] = np.arange(len(system.rows))
    order = np.lexsort([own, rank[own]])
    if (order := order[~np.isin(own[order], large)]).size:
        left_out = system.solver.leave_one_out(
            system.scaled(departures), groups[system.rows], rough
        )
        targets = replace(targets, columns=targets.columns | {"group": own})
        pieces = [order[i : i + left_out.size] for i in range(0, len(order), left_out.size)]
        Evaluation.of(system, left_out).fill(out, _left_out_at, pieces, targets.take)
    return out[:, 0], out[:, 1]


def _errors_at(encoding: Encoding, evaluator: Evaluator, sites: Sites) -> tuple[Floats, float]:
    reduction, std, added = _evaluate(encoding, evaluator, sites)
    return np.sqrt(np.maximum(std**2 - reduction[:, 0], 0)), added


def _left_out_at(encoding: Encoding, evaluator: Evaluator, sites: Sites) -> tuple[Floats, float]:
    out, std, added = _evaluate(encoding, evaluator, sites)
    return np.column_stack([out[:, 0], np.sqrt(np.maximum(std**2 - out[:, 1], 0))]), added


def _at_points(encoding: Encoding, evaluator: Increments, sites: Sites) -> tuple[Floats, float]:
    return _evaluate(encoding, evaluator, sites)[0], 0.0


def _on_columns(encoding: Encoding, evaluator: Increments, sites: Sites) -> tuple[Floats, float]:
    found = on_columns(encoding, evaluator, sites)
    return _at_points(encoding, evaluator, sites) if found is None else (found, 0.0)


def _evaluate(
    encoding: Encoding, evaluator: Evaluator, sites: Sites
) -> tuple[Floats, Floats, float]:
    """The evaluator's output and the background's error, by target; NaN for an invalid one."""
    rows, valid, terms = keep_valid(encoding.errors, sites)
    model, points = encoding.encode(valid, terms)
    if "group" in valid.columns:
        points = points.replace(group=valid.columns["group"])
    out, added = evaluator.at(model, points)
    std = np.broadcast_to(terms.std, valid.shape).ravel()
    if len(rows) == sites.size:
        return out, std, added
    everywhere = np.full((sites.size, out.shape[1] + 1), np.nan)
    everywhere[rows] = np.column_stack([out, std])
    return everywhere[:, :-1], everywhere[:, -1], added
