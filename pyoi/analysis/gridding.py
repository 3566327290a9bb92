"""Increments and errors on the grid: held in memory, left to Dask, or handed on as they come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from pyoi._base import Floats
from pyoi.analysis.bands import Sweep
from pyoi.analysis.canvas import Canvas
from pyoi.analysis.scheme import Checked, Context
from pyoi.data.background import Field
from pyoi.data.grid import check_memory
from pyoi.interpolation.cluster import Sealed

Delivery = Callable[[Sweep], list[xr.DataArray]]


def as_the_background(sweep: Sweep) -> list[xr.DataArray]:
    return lazily(sweep) if sweep.canvas.lazy else held(sweep)


def grid_group(
    checked: Checked,
    coefficients: Floats,
    canvas: Canvas,
    terrain: dict[str, Floats],
    context: Context,
    deliver: Delivery = as_the_background,
) -> list[xr.DataArray]:
    alike = _alike(list(canvas.fields.values()))
    sweeps = (Sweep(fields, canvas, terrain, checked, coefficients, context) for fields in alike)
    return [array for sweep in sweeps for array in deliver(sweep)]


def _alike(fields: list[Field]) -> list[list[Field]]:
    """Those that share a grid and levels are evaluated together."""
    kinds: dict[object, list[Field]] = {}
    for one in fields:
        levels = None if one.pressure is None else one.pressure.tobytes()
        kinds.setdefault((one.grid, levels), []).append(one)
    return list(kinds.values())


def held(sweep: Sweep) -> list[xr.DataArray]:
    size = sum(one.source.size * np.dtype(one.result_type).itemsize for one in sweep.outputs)
    check_memory(size, "the analysis", "use a coarser grid, or see docs/cluster.md")
    arrays: list[Any] = [np.empty(one.source.shape, one.result_type) for one in sweep.outputs]
    for rows, found in sweep.computed():
        with sweep.context.journal.stage("output"):
            for array, one, values in zip(arrays, sweep.outputs, found, strict=True):
                array[one.region(rows)] = one.arranged(values)
    with sweep.context.journal.stage("output"):
        return sweep.labelled(arrays)


def lazily(sweep: Sweep) -> list[xr.DataArray]:
    """Dask arrays, with a chunk for each band."""
    import dask.array as da
    from dask.delayed import delayed

    shared = delayed(Sealed(sweep.shared), pure=False)()
    chunks: list[list[Any]] = [[] for _ in sweep.outputs]
    for rows in sweep.rows:
        stored = sweep.stored(rows, lazy=True)
        found = delayed(sweep.task(rows), pure=False)(shared, *stored)
        for i, one in enumerate(sweep.outputs):
            shape = (one.shape[0], rows.stop - rows.start, *one.shape[2:])
            chunks[i].append(da.from_delayed(found[i], shape, one.result_type))
    pairs = zip(sweep.outputs, chunks, strict=True)
    return sweep.labelled([one.arranged(da.concatenate(own, axis=1)) for one, own in pairs])


@dataclass
class Stream:
    """Gives blank arrays that take no memory, and their values later, a band at a time."""

    waiting: list[tuple[Sweep, list[str]]] = field(default_factory=list)

    def __call__(self, sweep: Sweep) -> list[xr.DataArray]:
        blanks = [np.broadcast_to(f.result_type(np.nan), f.source.shape) for f in sweep.outputs]
        arrays = sweep.labelled(blanks)
        self.waiting.append((sweep, [str(array.name) for array in arrays]))
        return arrays

    def blocks(self) -> Iterator[tuple[str, tuple[slice, ...], Any]]:
        """A variable's name, a region of it, and the values there."""
        for sweep, names in self.waiting:
            for rows, found in sweep.computed():
                for name, one, values in zip(names, sweep.outputs, found, strict=True):
                    yield name, one.region(rows), one.arranged(values)
