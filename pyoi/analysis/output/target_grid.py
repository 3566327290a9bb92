"""The fields onto which a group is analysed: the background's own, or new ones on another grid."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyoi.base import Floats
from pyoi.data.background import Field
from pyoi.data.grids.factory import Grid, Stencil
from pyoi.data.grids.field import in_units
from pyoi.interpolation.distributed.cluster import Sealed

_CHUNK = 2**20  # values
_FEWEST_ROWS = 16  # in a chunk, or a volume would be factored for few places


@dataclass(frozen=True, eq=False)
class TargetFields:
    fields: dict[str, Field]
    whole: bool  # False if the fields are blank, so that only increments are known
    origins: dict[str, Field] | None = None  # on another grid, from which the values are to come
    terrain: dict[str, Floats] = field(default_factory=dict)  # what the error model needs
    covariates: dict[str, Floats] = field(default_factory=dict)  # what the trend needs

    @property
    def grid(self) -> Grid:
        return next(iter(self.fields.values())).grid

    @property
    def lazy(self) -> bool:
        fields = (self.origins or self.fields).values()
        return any(f.source.chunks is not None for f in fields)

    def stored(self, name: str, rows: slice, lazy: bool = False) -> Any:
        """A field's own numbers on some rows, which broadcast to (levels or 1, *rows)."""
        field = self.fields[name]
        if not self.origins:
            stored = field.stored[:, rows]
            return compact(stored) if isinstance(stored, np.ndarray) else stored
        origin, lat, lon = self.origins[name], field.grid.lat[rows], field.grid.lon[rows]
        stencil, shape = origin.grid.locate(lat, lon), (field.shape[0], *lat.shape)
        if origin.depths is not None:
            assert field.levels is not None
            levels = field.levels.reshape(-1, *(1,) * lat.ndim)
            return (origin.at(lat, lon, levels, stencil) - origin.offset) / origin.scale
        if not lazy:
            return ((stencil.apply(origin.values) - origin.offset) / origin.scale).reshape(shape)
        import dask.array as da
        from dask.delayed import delayed

        used = stencil.index[stencil.weight != 0] // origin.grid.lat[0].size
        first, last = (int(used.min()), int(used.max())) if used.size else (0, 0)
        job = partial(_from_rows, first, compact(lat), compact(lon), origin.scale, origin.offset)
        found = delayed(job, pure=False)(self._grids[name], origin.stored[:, first : last + 1])
        return da.from_delayed(found, shape, np.float64)

    @cached_property
    def _grids(self) -> dict[str, Any]:
        """Those of the origins, each once in a graph."""
        from dask.delayed import delayed

        origins = self.origins or {}
        once = {f.grid: delayed(Sealed(f.grid), pure=False)() for f in origins.values()}
        return {name: once[field.grid] for name, field in origins.items()}


def _from_rows(
    first: int, lat: Floats, lon: Floats, scale: float, offset: float, grid: Grid, stored: Any
) -> Floats:
    """Interpolate from those rows of a grid that begin at `first`."""
    whole = grid.locate(lat, lon)
    index = np.clip(whole.index - first * grid.lat[0].size, 0, stored[0].size - 1)
    stencil = Stencil(index, whole.weight, whole.inside, stored.shape[1:])
    values = (stencil.apply(in_units(stored, scale, offset)) - offset) / scale
    return values.reshape(len(stored), *np.broadcast_shapes(lat.shape, lon.shape))


def row_chunks_of(grid: Grid, depth: int) -> list[slice]:
    """Runs of rows, which but for the last are of one length, as Zarr's chunks must be."""
    count, most = grid.shape[0], max(_CHUNK // (depth * grid.lat[0].size), _FEWEST_ROWS)
    step = -(-count // -(-count // most))
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


def compact(array: Floats) -> Floats:
    """Without the axes along which it was only broadcast."""
    return array[tuple(slice(None) if stride else slice(1) for stride in array.strides)]
