"""The fields onto which a group is analysed: the background's own, or new ones on another grid."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from pyoi.analysis.config.settings import Settings, read_spacing
from pyoi.analysis.output.field_names import safely_named
from pyoi.analysis.pipeline import CheckedGroup
from pyoi.base import Floats
from pyoi.data.atmosphere import STANDARD_LEVELS
from pyoi.data.background import Field, new_field
from pyoi.data.cf.coordinates import LATITUDE, LONGITUDE
from pyoi.data.cf.names import KINDS, WINDS
from pyoi.data.grids.factory import Grid, Stencil, check_memory, grid_of, regular_grid
from pyoi.data.grids.field import in_units, wrap
from pyoi.interpolation.distributed.cluster import Sealed

_BYTES_A_VALUE = 32  # of the background, the analysis, its increment and its error
_CHUNK = 2**20  # values
_FEWEST_ROWS = 16  # in a chunk, or a volume would be factored for few places
_MOST_LEVELS = 40
_SPACINGS = (2.0, 1.0, 0.5, 0.25, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
_MOST_POINTS = 300_000  # in a grid that nobody asked for


@dataclass(frozen=True, eq=False)
class TargetFields:
    fields: dict[str, Field]
    whole: bool  # False if the fields are blank, so that only increments are known
    origins: dict[str, Field] | None = None  # on another grid, from which the values are to come

    @property
    def grid(self) -> Grid:
        return next(iter(self.fields.values())).grid

    @property
    def lazy(self) -> bool:
        return any(f.source.chunks is not None for f in (self.origins or self.fields).values())

    def stored(self, name: str, rows: slice, lazy: bool = False) -> Any:
        """A field's own numbers on some rows, which broadcast to (levels or 1, *rows)."""
        field = self.fields[name]
        if not self.origins:
            stored = field.stored[:, rows]
            return compact(stored) if isinstance(stored, np.ndarray) else stored
        origin, lat, lon = self.origins[name], field.grid.lat[rows], field.grid.lon[rows]
        stencil, shape = origin.grid.locate(lat, lon), (field.shape[0], *lat.shape)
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


def named_grid(grid: Any, settings: Settings) -> Grid | float | None:
    """The `grid` argument as a grid, or as a spacing in degrees."""
    if grid is None:
        return settings.output.grid_degrees
    if isinstance(grid, Real):
        return read_spacing(grid, "grid")
    return grid_of(grid)


def common_grid(grid: Grid | float | None, groups: list[CheckedGroup]) -> Grid | None:
    """The one grid of all groups, or None where each keeps its background's."""
    fields = [field for checked in groups for field in checked.group.fields.values()]
    if isinstance(grid, Grid) or (grid is None and fields) or not groups:
        return grid if isinstance(grid, Grid) else None
    if fields:
        lat, lon = fields[0].grid.lat, fields[0].grid.lon
    else:
        lat = np.concatenate([checked.solved.lat for checked in groups])
        lon = np.concatenate([checked.solved.lon for checked in groups])
    if grid is not None:
        wide = regular_grid(grid, lat, lon)
        check_memory(4 * _BYTES_A_VALUE * wide.lat.size, "the grid", "give a wider spacing")
        return _cropped(wide, fields[0].grid) if fields else wide
    lengths = [np.min(c.system.equations.data["length"], initial=1e3) for c in groups]
    chosen = regular_grid(_SPACINGS[0], lat, lon)
    for coarser, spacing in pairwise(_SPACINGS):
        if (
            111 * coarser < min(lengths) / 3
            or chosen.lat.size * (coarser / spacing) ** 2 > _MOST_POINTS
        ):
            break
        chosen = regular_grid(spacing, lat, lon)
    return chosen


def _cropped(grid: Grid, to: Grid) -> Grid:
    """Without the margin beyond a regional background, where nothing can be analysed."""
    chunks = [to.locate(grid.lat[rows], grid.lon[rows]).inside for rows in row_chunks_of(grid, 4)]
    inside = np.concatenate(chunks).reshape(grid.shape)
    lat, lon = grid.lat[inside.any(axis=1), 0], grid.lon[0, inside.any(axis=0)]
    if inside.all() or min(len(lat), len(lon)) < 2:
        return grid
    coords = {"lat": ("lat", lat, LATITUDE), "lon": ("lon", lon, LONGITUDE)}
    return grid_of(xr.Dataset(coords=coords))


def common_levels(groups: list[CheckedGroup], settings: Settings) -> Floats:
    """Where no background has levels: those of the data, or if they are many, the standard ones."""
    if settings.output.levels:
        return np.array(list(dict.fromkeys(settings.output.levels)))
    ends = [end for c in groups for end in (c.solved.pressure, c.solved.pressure_bottom)]
    pressure = np.concatenate([[], *ends])
    levels = np.unique(pressure[np.isfinite(pressure)])[::-1]
    if 0 < len(levels) <= _MOST_LEVELS:
        return levels
    if not len(levels):
        return STANDARD_LEVELS
    nearest = np.abs(np.log(levels[:, None] / STANDARD_LEVELS)).argmin(axis=1)
    return STANDARD_LEVELS[nearest.min() : nearest.max() + 1]


def target_fields_of(
    checked: CheckedGroup, grid: Grid | None, levels: Floats, taken: Collection[object] = ()
) -> TargetFields:
    """`taken` are the names of the arrays that the analysis already holds."""
    group = checked.group
    if grid is None:
        return TargetFields(group.fields, True)
    if group.fields:
        return TargetFields(
            {n: _blank(f, grid) for n, f in group.fields.items()}, True, group.fields
        )
    pressure, fields = levels if group.levels else None, {}
    column = np.reshape(np.nan if pressure is None else pressure, (-1,) + (1,) * grid.lat.ndim)
    for name in group.outputs:
        values = checked.climates[name].at(compact(grid.lat), column) if checked.climates else 0.0
        field = new_field(name, grid, pressure, values, None if group.coupled else group.units)
        fields[name] = safely_named(field, taken)
    return TargetFields(fields, bool(checked.climates))


def _blank(field: Field, grid: Grid) -> Field:
    """On another grid, under the same name and in the same units."""
    array = new_field(field.variable, grid, field.pressure, np.nan).source.rename(field.name)
    mapping = {key: value for key, value in array.attrs.items() if key == "grid_mapping"}
    array.attrs = {k: v for k, v in field.source.attrs.items() if k != "grid_mapping"} | mapping
    if field.variable in WINDS:  # x_wind was eastward on the old grid, but need not be on this one
        array.attrs["standard_name"] = KINDS[field.variable].standard_names.split()[0]
    return wrap(
        array, field.variable, grid, None if field.pressure is None else "level", field.units
    )
