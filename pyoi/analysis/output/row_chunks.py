"""Fields on the grid, a chunk of rows at a time.

The chunks depend only on the grid, so a result is the same whether it is held, written as it
comes, or left to Dask.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pyoi.analysis.config.settings import Limits
from pyoi.analysis.output.target_grid import TargetFields, compact, row_chunks_of
from pyoi.analysis.pipeline import CheckedGroup, Context
from pyoi.base import Floats
from pyoi.data.background import Field
from pyoi.data.grids.field import added, in_units
from pyoi.data.sites import Sites
from pyoi.interpolation.distributed import cluster
from pyoi.interpolation.distributed.workers import Workers
from pyoi.interpolation.solvers.base import Evaluator, Increments
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.coarse_error import CoarseErrorGrid
from pyoi.interpolation.targets.evaluation import Evaluation
from pyoi.interpolation.targets.limiter import Limiter

Stage = Callable[[str], AbstractContextManager[Any]]


class Bounds(NamedTuple):
    """No overshoot, or no analysis below a bound. The first looks at all the data."""

    limiter: Limiter | None
    lowest: float | None

    @classmethod
    def of(cls, checked: CheckedGroup, limits: Limits | None) -> "Bounds":
        limits = limits or Limits()
        limiter = Limiter.of(checked.system, checked.solved.departure) if limits.overshoot else None
        return cls(limiter, limits.lower_bound)

    def apply(
        self, increments: Floats, background: Floats | float, targets: Sites, workers: int | None
    ) -> Floats:
        if self.limiter:
            increments = self.limiter(increments, targets, workers)
        if self.lowest is None:
            return increments
        return np.where(background + increments < self.lowest, self.lowest - background, increments)


@dataclass(frozen=True, eq=False)
class RowChunk:
    """What is to be computed on some rows. It is small, so that it can be sent to a worker."""

    targets: Sites  # of shape (variable, level, *rows)
    forms: list[tuple[float, float, type]]  # each field's scale, offset and type as it is stored
    kinds: tuple[str, ...]
    table: CoarseErrorGrid | None

    def compute(
        self,
        solved: Evaluation[Increments],
        reductions: Evaluation[Evaluator] | None,
        bounds: Bounds,
        stored: Any,
        stage: Stage = nullcontext,
    ) -> list[Any]:
        """Each kind of each field."""
        with stage("grid"):
            stored = [np.broadcast_to(own, self.targets.shape[1:]) for own in stored]
            values = [in_units(s, *form[:2]) for s, form in zip(stored, self.forms, strict=True)]
            increments = evaluation.increments(solved, self.targets)[0]
            floor = values[0] if "analysis" in self.kinds else np.nan
            increments = bounds.apply(increments, floor, self.targets, solved.workers.count)
        if "error" in self.kinds:
            with stage("errors"):
                errors = self._errors(reductions)
        out: list[Any] = []
        with stage("output"):
            for i, (scale, _, dtype) in enumerate(self.forms):
                missing = np.isnan(values[i])
                found = {"increment": np.where(missing, np.nan, np.nan_to_num(increments[i]))}
                found["increment"] /= scale
                if "analysis" in self.kinds:
                    found["analysis"] = added(stored[i], found["increment"])
                if "error" in self.kinds:
                    found["error"] = np.where(missing, np.nan, errors[i]) / scale
                out += [found[kind].astype(dtype, copy=False) for kind in self.kinds]
        return out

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
    terrain: dict[str, Floats]
    checked: CheckedGroup
    solved: Evaluation[Increments]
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
        client, log = self.solved.workers.client, self.context.log
        if client is None or len(self.rows) < cluster.slots(client):
            for rows in self.rows:
                chunk = self._chunk(rows)
                with log.stage("output"):
                    stored = self.stored(rows)
                inputs = self.solved, self._reductions_in_full, self._bounds, stored
                yield rows, chunk.compute(*inputs, log.stage)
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
        reductions = self._reductions_in_full
        common = self.solved.evaluator.common, reductions and reductions.evaluator.common
        return self.solved.encoding, common, self._bounds

    def task(self, rows: slice) -> Callable[..., list[Any]]:
        """A pure function of `shared` and the chunk's `stored`."""
        chunk, both = self._chunk(rows), (self.solved, self._reductions_in_full)
        return partial(
            _on_worker, chunk, [one and one.evaluator.part([chunk.targets]) for one in both]
        )

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds.of(self.checked, self.context.settings.limits.get(self.checked.group.name))

    def _chunk(self, rows: slice) -> RowChunk:
        forms = [(field.scale, field.offset, field.result_type) for field in self.fields]
        table = self._table and self._table.of_rows(np.arange(rows.start, rows.stop))
        return RowChunk(self._targets(rows), forms, self.kinds, table)

    @cached_property
    def _reductions(self) -> Evaluation[Evaluator]:
        with self.context.log.stage("errors"):
            return Evaluation.of(self.checked.system, self.checked.system.solver.reductions())

    @property
    def _reductions_in_full(self) -> Evaluation[Evaluator] | None:
        return self._reductions if "error" in self.kinds and not self._table else None

    @cached_property
    def _table(self) -> CoarseErrorGrid | None:
        """Whether errors are interpolated, and from which nodes, is settled for the whole grid."""
        output, system = self.context.settings.output, self.checked.system
        if not (output.errors and output.coarse_errors):
            return None
        reductions = self._reductions
        with self.context.log.stage("errors"):
            return evaluation.error_table(system, reductions, self._targets(slice(None)))

    def _targets(self, rows: slice) -> Sites:
        fields, grid, pressure = self.fields, self.fields[0].grid, self.fields[0].pressure
        flat = (1,) * grid.lat.ndim
        columns = {name: np.reshape(v, grid.shape)[rows] for name, v in self.terrain.items()} | {
            "lat": compact(grid.lat[rows]),
            "lon": compact(grid.lon[rows]),
            "variable": np.arange(len(fields)).reshape(-1, 1, *flat),
        }
        if pressure is not None:
            columns["pressure"] = pressure.reshape(-1, *flat)
        shape = (len(fields), fields[0].shape[0], *grid.lat[rows].shape)
        return Sites("the grid", shape, columns, {"variable": tuple(f.variable for f in fields)})


def _on_worker(chunk: RowChunk, parts: list[Any], shared: Any, *stored: Any) -> list[Any]:
    """On one thread, since a worker runs a task on each of its own."""
    encoding, common, bounds = shared
    solved, reductions = (
        part and Evaluation(part(own), encoding, Workers(1))
        for part, own in zip(parts, common, strict=True)
    )
    return chunk.compute(solved, reductions, bounds, stored)


def _swapped(task: Callable[..., list[Any]], stored: list[Any], shared: Any) -> list[Any]:
    return task(shared, *stored)
