"""Increments and errors on the grid: held in memory, left to Dask, or handed on as they come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.context import Context
from pyoi.analysis.output.row_chunks import ChunkEvaluator
from pyoi.analysis.output.target_grid import TargetFields
from pyoi.analysis.solution import Solution
from pyoi.data.background import Field
from pyoi.data.grids.factory import check_memory
from pyoi.interpolation.distributed.cluster import Sealed

Delivery = Callable[[ChunkEvaluator], list[xr.DataArray]]


def like_the_background(evaluator: ChunkEvaluator) -> list[xr.DataArray]:
    return as_dask(evaluator) if evaluator.target.lazy else in_memory(evaluator)


def grid_group(
    solution: Solution,
    target: TargetFields,
    context: Context,
    deliver: Delivery = like_the_background,
) -> list[xr.DataArray]:
    alike = _alike(list(target.fields.values()))
    evaluators = (ChunkEvaluator(fields, target, solution, context) for fields in alike)
    return [array for evaluator in evaluators for array in deliver(evaluator)]


def _alike(fields: list[Field]) -> list[list[Field]]:
    """Those that share a grid and levels are evaluated together."""
    kinds: dict[object, list[Field]] = {}
    for one in fields:
        levels = None if one.levels is None else one.levels.tobytes()
        kinds.setdefault((one.grid, levels), []).append(one)
    return list(kinds.values())


def in_memory(evaluator: ChunkEvaluator) -> list[xr.DataArray]:
    size = sum(one.source.size * np.dtype(one.result_type).itemsize for one in evaluator.outputs)
    check_memory(size, "the analysis", "use a coarser grid, or see docs/cluster.md")
    arrays: list[Any] = [np.empty(one.source.shape, one.result_type) for one in evaluator.outputs]
    for rows, found in evaluator.computed():
        with evaluator.context.log.stage("output"):
            for array, one, values in zip(arrays, evaluator.outputs, found, strict=True):
                array[one.region(rows)] = one.arranged(values)
    with evaluator.context.log.stage("output"):
        return evaluator.labelled(arrays)


def as_dask(evaluator: ChunkEvaluator) -> list[xr.DataArray]:
    """Dask arrays, in the same chunks of rows."""
    import dask.array as da
    from dask.delayed import delayed

    shared = delayed(Sealed(evaluator.shared), pure=False)()
    chunks: list[list[Any]] = [[] for _ in evaluator.outputs]
    for rows in evaluator.rows:
        stored = evaluator.stored(rows, lazy=True)
        found = delayed(evaluator.task(rows), pure=False)(shared, *stored)
        for i, one in enumerate(evaluator.outputs):
            shape = (one.shape[0], rows.stop - rows.start, *one.shape[2:])
            chunks[i].append(da.from_delayed(found[i], shape, one.result_type))
    pairs = zip(evaluator.outputs, chunks, strict=True)
    return evaluator.labelled([one.arranged(da.concatenate(own, axis=1)) for one, own in pairs])


@dataclass
class Stream:
    """Gives blank arrays that take no memory, and their values later, a chunk at a time."""

    waiting: list[tuple[ChunkEvaluator, list[str]]] = field(default_factory=list)

    def __call__(self, evaluator: ChunkEvaluator) -> list[xr.DataArray]:
        blanks = [np.broadcast_to(f.result_type(np.nan), f.source.shape) for f in evaluator.outputs]
        arrays = evaluator.labelled(blanks)
        self.waiting.append((evaluator, [str(array.name) for array in arrays]))
        return arrays

    def blocks(self) -> Iterator[tuple[str, tuple[slice, ...], Any]]:
        """A variable's name, a region of it, and the values there."""
        for evaluator, names in self.waiting:
            for rows, found in evaluator.computed():
                for name, one, values in zip(names, evaluator.outputs, found, strict=True):
                    yield name, one.region(rows), one.arranged(values)
