"""Fields on the grid, a chunk of rows at a time.

The chunks depend only on the grid, so a result is the same whether it is held, written as it
comes, or left to Dask.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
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
from pyoi.interpolation.system import Part, System
from pyoi.interpolation.targets import evaluation
from pyoi.interpolation.targets.coarse_error import CoarseErrorGrid, coarse_errors
from pyoi.interpolation.targets.limiter import limited

Stage = Callable[[str], AbstractContextManager[Any]]


class Bounds(NamedTuple):
    """No overshoot, or no analysis below a bound. The first looks at all the data."""

    clip: Callable[..., Floats] | None
    lowest: float | None

    @classmethod
    def of(cls, checked: CheckedGroup, limits: Limits | None, system: System) -> "Bounds":
        limits = limits or Limits()
        clip = partial(limited, system=system, departures=checked.solved.departure)
        return cls(clip if limits.overshoot else None, limits.lower_bound)

    def apply(self, increments: Floats, background: Floats | float, targets: Sites) -> Floats:
        if self.clip:
            increments = self.clip(increments, targets=targets)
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
    sizes: tuple[int, int]  # of the pieces for increments and for errors

    def compute(
        self,
        systems: tuple[System, System],
        coefficients: Floats,
        bounds: Bounds,
        stored: Any,
        stage: Stage = nullcontext,
    ) -> list[Any]:
        """Each kind of each field. The systems serve the increments and the errors."""
        with stage("grid"):
            stored = [np.broadcast_to(own, self.targets.shape[1:]) for own in stored]
            values = [in_units(s, *form[:2]) for s, form in zip(stored, self.forms, strict=True)]
            increments = evaluation.increments(
                systems[0], coefficients, self.targets, self.sizes[0]
            )
            floor = values[0] if "analysis" in self.kinds else np.nan
            increments = bounds.apply(increments, floor, self.targets)
        if "error" in self.kinds:
            with stage("errors"):
                errors = self._errors(systems[1])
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

    def _errors(self, system: System) -> Floats:
        if self.table:
            return self.table.values().reshape(self.targets.shape)
        system.factored()
        return evaluation.full_errors(system, self.targets, self.sizes[1])[0]


@dataclass(frozen=True, eq=False)
class ChunkEvaluator:
    """Fields that share a grid and levels, and so are evaluated together."""

    fields: list[Field]
    target: TargetFields
    terrain: dict[str, Floats]
    checked: CheckedGroup
    coefficients: Floats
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
        system, log = self.checked.system, self.context.log
        if system.client is None or len(self.rows) < cluster.slots(system.client):
            bounds = self._bounds(system)
            for rows in self.rows:
                chunk = self._chunk(rows)
                with log.stage("output"):
                    stored = self.stored(rows)
                inputs = (system, system), self.coefficients, bounds, stored
                yield rows, chunk.compute(*inputs, log.stage)
            return
        self._table  # noqa: B018, so that its time is not counted twice
        tasks = (partial(_swapped, self.task(rows), self.stored(rows)) for rows in self.rows)
        ended = cluster.run(system.client, tasks, len(self.rows), self.shared)
        for _ in self.rows:
            with log.stage("grid"):
                number, arrays = next(ended)
            yield self.rows[number], arrays

    def stored(self, rows: slice, lazy: bool = False) -> list[Any]:
        return [self.target.stored(field.variable, rows, lazy) for field in self.fields]

    @property
    def shared(self) -> tuple[Any, ...]:
        """The first argument of every task."""
        system = replace(self.checked.system, client=None, workers=1)
        return system.encoding, system.problem.model, self._bounds(system)

    def task(self, rows: slice) -> Callable[..., list[Any]]:
        """A pure function of `shared` and the chunk's `stored`, that holds only its own halo."""
        system, chunk = self.checked.system, self._chunk(rows)
        summing, _, members = Part.of(system, [chunk.targets], True)
        solving = summing
        if system.blocks and "error" in self.kinds and not chunk.table:
            solving = Part.of(system, [chunk.targets], False)[0]
        return partial(_on_worker, chunk, (summing, solving), self.coefficients[members])

    def _bounds(self, system: System) -> Bounds:
        limits = self.context.settings.limits.get(self.checked.group.name)
        return Bounds.of(self.checked, limits, system)

    def _chunk(self, rows: slice) -> RowChunk:
        forms = [(field.scale, field.offset, field.result_type) for field in self.fields]
        system = self.checked.system
        table = self._table and self._table.of_rows(np.arange(rows.start, rows.stop))
        sizes = evaluation.increment_size(system), evaluation.factored_size(system)
        return RowChunk(self._targets(rows), forms, self.kinds, table, sizes)

    @cached_property
    def _table(self) -> CoarseErrorGrid | None:
        """Whether errors are interpolated, and from which nodes, is settled for the whole grid."""
        output, system = self.context.settings.output, self.checked.system
        if not (output.errors and output.coarse_errors):
            return None
        with self.context.log.stage("errors"):
            targets = self._targets(slice(None))
            return coarse_errors(
                system, targets, lambda at: evaluation.analysis_error(system, at)[0]
            )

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


def _on_worker(
    chunk: RowChunk, parts: tuple[Part, Part], coefficients: Floats, shared: Any, *stored: Any
) -> list[Any]:
    encoding, model, bounds = shared
    summing, solving = (part.system(encoding, model) for part in parts)
    return chunk.compute((summing, solving), coefficients, bounds, stored)


def _swapped(task: Callable[..., list[Any]], stored: list[Any], shared: Any) -> list[Any]:
    return task(shared, *stored)
