"""Fields on the grid, a chunk of rows at a time.

The chunks depend only on the grid, so a result is the same whether it is held, written as it
comes, or left to Dask.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.context import Context
from pyoi.analysis.output.target_grid import TargetFields, compact, row_chunks_of
from pyoi.analysis.prepare.covariates import BACKGROUND
from pyoi.analysis.solution import Finishing, Places, Solution
from pyoi.base import Floats
from pyoi.data.background import Field
from pyoi.data.grids.field import added, in_units
from pyoi.data.sites import Sites, hours
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.solvers.base import Evaluator
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.coarse_error import CoarseErrorGrid
from pyoi.interpolation.targets.evaluation import Evaluation

Stage = Callable[[str], AbstractContextManager[Any]]
#: Of the increments, of the reductions of variance if any, and of the trend's patterns.
Evaluations = tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class RowChunk:
    """What is to be computed on some rows. It is small, so that it can be sent to a worker."""

    targets: Sites  # of shape (variable, level, *rows)
    covariates: dict[str, Floats]  # those that are not among the targets' columns
    forms: list[tuple[float, float, type]]  # each field's scale, offset and type as it is stored
    kinds: tuple[str, ...]
    table: CoarseErrorGrid | None

    def compute(
        self,
        evaluations: Evaluations,
        finishing: Finishing,
        stored: Any,
        stage: Stage = nullcontext,
    ) -> list[Any]:
        """Each kind of each field."""
        solved, reductions, *explained = evaluations
        with stage("grid"):
            stored = [np.broadcast_to(own, self.targets.shape[1:]) for own in stored]
            values = [in_units(s, *form[:2]) for s, form in zip(stored, self.forms, strict=True)]
            at = self._places(values[0], finishing)
            increments = evaluation.increments(solved, self.targets)[0]
            increments = finishing.limited(increments, self.targets, solved.workers.count)
        errors = np.full((), np.nan)
        if self.table or reductions:
            with stage("errors"):
                errors = finishing.with_trend_error(at, self._errors(reductions), explained)
        out: list[Any] = []
        with stage("output"):
            increments, errors = finishing.finished(at, np.nan_to_num(increments), errors)
            for i, (scale, offset, dtype) in enumerate(self.forms):
                missing = np.isnan(values[i] + increments[i])
                found = {"increment": np.where(missing, np.nan, increments[i]) / scale}
                if "analysis" in self.kinds:
                    found["analysis"] = added(stored[i], found["increment"])
                    if finishing.lowest is not None:  # rounding may have taken it below again
                        lowest = (finishing.lowest - offset) / scale
                        found["analysis"] = np.maximum(found["analysis"], max(lowest, -3e38))
                if "error" in self.kinds:
                    found["error"] = np.where(missing, np.nan, errors[i]) / scale
                out += [found[kind].astype(dtype, copy=False) for kind in self.kinds]
        return out

    def _places(self, background: Floats, finishing: Finishing) -> Places:
        """Only a scalar has a trend or a transform, and it is then the only field."""
        targets, guess = self.targets, finishing.guess
        known = targets.columns | self.covariates | {BACKGROUND: background}
        covariates, found = [known[name] for name in guess.covariates], background
        if guess.transform:
            lat = targets.columns.get("lat", np.zeros(()))
            found = guess.at(
                targets.labels["variable"][0], background, lat, targets.level, covariates
            )
        return Places(targets, background, found, covariates)

    def _errors(self, reductions: Evaluation[Evaluator] | None) -> Floats:
        if self.table:
            return self.table.values().reshape(self.targets.shape)
        assert reductions
        return evaluation.full_errors(reductions, self.targets)[0]


@dataclass(frozen=True, eq=False)
class ChunkEvaluator:
    """Fields that share a grid and levels, and so are evaluated together."""

    fields: list[Field]
    target: TargetFields
    solution: Solution
    context: Context

    @cached_property
    def rows(self) -> list[slice]:
        return row_chunks_of(self.fields[0].grid, len(self.fields) * self.fields[0].shape[0])

    @property
    def kinds(self) -> tuple[str, ...]:
        errors = self.context.settings.output.errors
        return ("analysis",) * self.target.whole + ("increment",) + ("error",) * errors

    @property
    def outputs(self) -> list[Field]:
        """The field of each array that a chunk gives."""
        return [field for field in self.fields for _ in self.kinds]

    def labelled(self, arrays: list[Any]) -> list[xr.DataArray]:
        """From arrays in the order of their fields' own dimensions."""
        out = []
        for field, kind, array in zip(
            self.outputs, self.kinds * len(self.fields), arrays, strict=True
        ):
            out.append(field.labelled(array, kind))
            if kind == "increment":
                out[-1].attrs["pyoi_variable"] = field.variable
        return out

    def computed(self) -> Iterator[tuple[slice, list[Any]]]:
        """Each chunk's arrays. A cluster takes whole chunks if they are enough to keep it busy."""
        client, log = self.solution.increments.workers.client, self.context.log
        if client is None or len(self.rows) < cluster.slots(client):
            for rows in self.rows:
                chunk = self._chunk(rows)
                with log.stage("output"):
                    stored = self.stored(rows)
                yield rows, chunk.compute(self._evaluations, self._finishing, stored, log.stage)
            return
        self._table  # noqa: B018, so that its time is not counted twice
        tasks = (partial(_swapped, self.task(rows), self.stored(rows)) for rows in self.rows)
        ended = cluster.run(client, tasks, len(self.rows), self.shared)
        for _ in self.rows:
            with log.stage("grid"):
                number, arrays = next(ended)
            yield self.rows[number], arrays

    def stored(self, rows: slice, lazy: bool = False) -> list[Any]:
        return [self.target.stored(field.variable, rows, lazy) for field in self.fields]

    @property
    def shared(self) -> tuple[Any, ...]:
        """The first argument of every task."""
        common = [one and one.evaluator.common for one in self._evaluations]
        return self.solution.increments.encoding, common, self._finishing

    def task(self, rows: slice) -> Callable[..., list[Any]]:
        """A pure function of `shared` and the chunk's `stored`."""
        chunk = self._chunk(rows)
        parts = [one and one.evaluator.part([chunk.targets]) for one in self._evaluations]
        return partial(_on_worker, chunk, parts)

    @cached_property
    def _finishing(self) -> Finishing:
        finishing = self.solution.finishing
        return finishing if self.target.whole else finishing.increments_only()

    @property
    def _needs_errors(self) -> bool:
        return "error" in self.kinds or bool(self._finishing.guess.transform)

    @property
    def _evaluations(self) -> Evaluations:
        reductions = self._reductions if self._needs_errors and not self._table else None
        return self.solution.increments, reductions, *self.solution.explained

    def _chunk(self, rows: slice) -> RowChunk:
        forms = [(field.scale, field.offset, field.result_type) for field in self.fields]
        table = self._table and self._table.of_rows(np.arange(rows.start, rows.stop))
        covariates = self._on_rows(self.target.covariates, rows)
        return RowChunk(self.targets(rows), covariates, forms, self.kinds, table)

    @cached_property
    def _reductions(self) -> Evaluation[Evaluator]:
        system = self.solution.checked.system
        with self.context.log.stage("errors"):
            return Evaluation.of(system, system.solver.reductions())

    @cached_property
    def _table(self) -> CoarseErrorGrid | None:
        """Whether errors are interpolated, and from which nodes, is settled for the whole grid."""
        if not (self._needs_errors and self.context.settings.output.coarse_errors):
            return None
        reductions, system = self._reductions, self.solution.checked.system
        with self.context.log.stage("errors"):
            return evaluation.error_table(system, reductions, self.targets(slice(None)))

    def _on_rows(self, flat: dict[str, Floats], rows: slice) -> dict[str, Floats]:
        return {
            name: np.reshape(own, self.fields[0].grid.shape)[rows] for name, own in flat.items()
        }

    def targets(self, rows: slice) -> Sites:
        fields, first, grid = self.fields, self.fields[0], self.fields[0].grid
        flat, coordinates = (1,) * grid.lat.ndim, self.solution.checked.data.coordinates
        north, east = coordinates.position
        columns = self._on_rows(self.target.terrain, rows) | {
            north: compact(grid.lat[rows]),
            east: compact(grid.lon[rows]),
            "variable": np.arange(len(fields)).reshape(-1, 1, *flat),
        }
        if first.depths is not None:
            columns["depth"] = first.depths[:, rows]
        elif first.levels is not None:
            columns[first.vertical.name] = first.levels.reshape(-1, *flat)
        if coordinates.timed:
            columns["time"] = hours(np.asarray(self.context.time), "time")
        shape = (len(fields), first.shape[0], *grid.lat[rows].shape)
        return Sites("the grid", shape, columns, {"variable": tuple(f.variable for f in fields)})


def _on_worker(chunk: RowChunk, parts: list[Any], shared: Any, *stored: Any) -> list[Any]:
    """On one thread, since a worker runs a task on each of its own."""
    encoding, common, finishing = shared
    evaluations = tuple(
        part and Evaluation(part(own), encoding, Workers(1))
        for part, own in zip(parts, common, strict=True)
    )
    return chunk.compute(evaluations, finishing, stored)


def _swapped(task: Callable[..., list[Any]], stored: list[Any], shared: Any) -> list[Any]:
    return task(shared, *stored)
