"""One field on a grid: its values in pyoi's units and order, and the way back to the user's."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.masks import blanked
from pyoi.data.cf.names import KINDS, UNITS
from pyoi.data.cf.vertical import in_metres, levels_of
from pyoi.data.grids.axes import pressure_axis
from pyoi.data.grids.base import Grid, Indices, Stencil, as_floats, weighted_sum
from pyoi.data.grids.columns import in_columns
from pyoi.data.grids.factory import grid_of, is_mapping
from pyoi.data.layouts import ocean_levels
from pyoi.data.levels import DEPTH, PRESSURE, VerticalCoordinate
from pyoi.data.units import conversion
from pyoi.data.variables import VARIABLES

# Attributes that describe the stored numbers, or name variables that the analysis does not carry.
_STALE = {
    *("scale_factor", "add_offset", "missing_value", "precision", "least_significant_digit"),
    *("valid_range", "valid_min", "valid_max", "actual_range", "unpacked_valid_range"),
    *("coordinates", "ancillary_variables", "cell_measures", "grid_mapping", "pyoi_why"),
}
_UNWRITTEN = 1e30  # NetCDF fills what was never written with 9.97e36, and declares no fill value


@dataclass(frozen=True, eq=False, repr=False)
class Field:
    """`values` are `source * scale + offset`, in `units`, of shape (levels or 1, *grid.shape)."""

    name: str
    variable: str
    grid: Grid
    units: str
    levels: Floats | None  # in the `vertical` coordinate, unless the field has `depths`
    source: xr.DataArray
    scale: float = 1.0
    offset: float = 0.0
    vertical: VerticalCoordinate = PRESSURE

    @property
    def pressure(self) -> Floats | None:
        return self.levels if self.vertical == PRESSURE else None

    @cached_property
    def depths(self) -> Floats | None:
        """In the shape of `values`, if the levels follow the sea floor."""
        if self.vertical != DEPTH or not (name := ocean_levels.depth_name(self.source)):
            return None
        depths = self.source[name].variable
        return depths.transpose(..., *self.grid.dims).values.reshape(self.shape)

    def __repr__(self) -> str:
        levels = "no" if self.levels is None else self.levels.size
        return f"Field({self.name}: {self.variable} [{self.units}], {levels} levels, {self.grid})"

    @property
    def _order(self) -> list[Any]:
        """The source's dimensions with the grid's last. At most one other is longer than 1."""
        return [*(dim for dim in self.source.dims if dim not in self.grid.dims), *self.grid.dims]

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 if self.levels is None else self.levels.size, *self.grid.shape)

    @cached_property
    def values(self) -> Floats:
        stored = self.source.variable.transpose(*self._order).values
        values = self.converted(stored).reshape(self.shape)
        values = values.view()  # it may be the caller's memory, which must stay writeable for them
        values.flags.writeable = False
        return values

    @property
    def lazy(self) -> bool:
        """Whether the source is backed by Dask, and so must not be loaded whole."""
        return self.source.chunks is not None and "values" not in vars(self)

    @cached_property
    def stored(self) -> Any:
        """The source's own numbers in the shape of `values`; a Dask array if it is one."""
        return self.source.variable.transpose(*self._order).data.reshape(self.shape)

    def converted(self, stored: Any) -> Floats:
        """Some of the source's numbers in this field's units."""
        return in_units(stored, self.scale, self.offset)

    def sample(self) -> Floats:
        """The values, or those of a lazy field's every tenth row and column."""
        if not self.lazy:
            return self.values
        return self.converted(self.stored[:, *[slice(None, None, 10)] * len(self.grid.dims)])

    def at(
        self,
        lat: ArrayLike,
        lon: ArrayLike,
        level: ArrayLike | None = None,
        stencil: Stencil | None = None,
        clamp: bool = False,
    ) -> Floats:
        """Values at places, linear in ln p or metres; NaN outside, or the nearest with `clamp`.

        `stencil` is `grid.locate(lat, lon)`, for callers that have it already.
        """
        if stencil is None or (clamp and not stencil.inside.all()):
            stencil = self.grid.locate(lat, lon, clamp)
        places = np.broadcast_shapes(np.shape(lat), np.shape(lon))
        rows = np.arange(stencil.inside.size).reshape(places)
        if level is not None:
            rows, at = np.broadcast_arrays(rows, as_floats(level))
        if self.levels is None or (self.levels.size == 1 and (level is None or clamp)):
            found = weighted_sum(self._take(stencil.index), stencil.weight)
            return np.where(stencil.inside, found, np.nan)[rows]
        if level is None:
            raise InputError(
                f"{self.name} is on {self.levels.size} levels; give a {self.vertical.name}"
            )
        if rows.shape != places:
            stencil = stencil.take(rows.ravel())
        interpolate = self._aloft if self.vertical == PRESSURE else self._in_metres
        return interpolate(self.levels, stencil, at.ravel(), clamp).reshape(rows.shape)

    def _in_metres(self, levels: Floats, stencil: Stencil, metres: Floats, clamp: bool) -> Floats:
        if self.depths is None:
            metres = np.clip(metres, levels.min(), levels.max()) if clamp else metres
            return in_columns(self._take, stencil, metres, levels)
        floor = self.source.coords.get(ocean_levels.FLOOR)
        bottom = None if floor is None else floor.transpose(*self.grid.dims).values.ravel()
        return in_columns(self._take, stencil, metres, self.depths.reshape(len(levels), -1), bottom)

    def _aloft(self, levels: Floats, stencil: Stencil, hpa: Floats, clamp: bool) -> Floats:
        valid = hpa > 0
        level, weight, between = pressure_axis(levels).bracket(np.log(np.where(valid, hpa, 1)))
        start = level * self.grid.lat.size
        # Most data lie on a level, and so need only the one with the greater weight.
        result = self._on_level(stencil, np.where(weight[:, 1] == 1, start[:, 1], start[:, 0]))
        off = np.flatnonzero(weight[:, 0] * weight[:, 1] > 0)
        second = self._on_level(stencil.take(off), start[off, 1])
        result[off] += weight[off, 1] * (second - result[off])
        return np.where(stencil.inside & valid & (between | clamp), result, np.nan)

    def _on_level(self, stencil: Stencil, start: Indices) -> Floats:
        """Interpolate each place on its own level, which begins at `start` in the flat values."""
        return weighted_sum(self._take(stencil.index + start[:, None]), stencil.weight)

    def _take(self, index: Indices) -> Floats:
        """Of the flat values. A lazy field is read a chunk at a time, where its chunks are."""
        if not self.lazy:
            return self.values.take(index)
        if not index.size:
            return np.empty(index.shape)
        wanted, inverse = np.unique(index.ravel(), return_inverse=True)
        found = self.stored.vindex[np.unravel_index(wanted, self.shape)]
        return self.converted(found)[inverse].reshape(index.shape)

    def restore(self, values: ArrayLike, kind: str) -> xr.DataArray:
        """A DataArray in the background's own name, units and order.

        `values` are a difference, in this field's units and shape: the increment for
        "analysis" and "increment", and the standard deviation for "error". Where the increment
        is zero, the analysis keeps the background's bits.
        """
        if kind not in ("analysis", "increment", "error"):
            raise ValueError(f"kind is {kind!r}, not analysis, increment or error")
        change = self.arranged(as_floats(values).reshape(self.shape)) / self.scale
        change = added(self.source.values, change) if kind == "analysis" else change
        return self.labelled(change.astype(self.result_type, order="C", copy=False), kind)

    @property
    def result_type(self) -> type:
        single = self.source.dtype.kind == "f" and self.source.dtype.itemsize <= 4
        return np.float32 if single else np.float64

    def arranged(self, values: Any) -> Any:
        """From the shape of `values`, or some of its rows, to the source's dimensions."""
        order = self._order
        leading = [self.source.sizes[dim] for dim in order[: -len(self.grid.dims)]]
        values = values.reshape((*leading, *values.shape[1:]))
        return values.transpose([order.index(dim) for dim in self.source.dims])

    def region(self, rows: slice) -> tuple[slice, ...]:
        """Where some of the grid's rows lie in the source."""
        return tuple(rows if dim == self.grid.dims[0] else slice(None) for dim in self.source.dims)

    def labelled(self, stored: Any, kind: str) -> xr.DataArray:
        return xr.DataArray(
            stored,
            coords=self.source.coords,
            dims=self.source.dims,
            name=self.name if kind == "analysis" else f"{self.name}_{kind}",
            attrs=self._attributes(kind),
        )

    def _attributes(self, kind: str) -> dict[str, Any]:
        source = self.source
        standard = source.attrs["standard_name"] if cf.text(source, "standard_name") else None
        title = source.attrs.get("long_name") or (standard or self.variable).replace("_", " ")
        attrs: dict[str, Any] = {"long_name": f"analysis {kind} of {title}"}
        if kind == "analysis":
            attrs = {
                key: value
                for key, value in source.attrs.items()
                if key not in _STALE and not str(key).startswith(("_", "GRIB_", "standard_name"))
            } | {"long_name": title}
        if standard and kind != "increment":  # CF has no modifier for an increment
            attrs["standard_name"] = (
                standard if kind == "analysis" else f"{standard} standard_error"
            )
        if units := source.attrs["units"] if cf.text(source, "units") else self.units:
            attrs["units"] = units
        mapping = source.attrs.get("grid_mapping", source.encoding.get("grid_mapping"))
        if mapping in source.coords:
            attrs["grid_mapping"] = mapping
        return attrs


def in_units(stored: Any, scale: float, offset: float) -> Floats:
    values = np.ascontiguousarray(stored, dtype=np.float64)
    if not -_UNWRITTEN < values.min() <= values.max() < _UNWRITTEN:
        values = np.where(np.abs(values) < _UNWRITTEN, values, np.nan)
    return values if (scale, offset) == (1, 0) else values * scale + offset


def added(stored: Any, change: Floats) -> Floats:
    return np.where(change != 0, change + stored, stored)  # adding 0 would turn -0.0 into 0.0


def wrap(
    array: xr.DataArray,
    variable: str,
    grid: Grid,
    level: str | None,
    units: str | None,
    difference: bool = False,
) -> Field:
    """A Field in `units`, or the array's own if None. A `difference` converts with no offset."""
    name = variable if array.name is None else str(array.name)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name}: found values of type {array.dtype}; give numbers")
    refuse_extra_dimensions(array, grid.dims, level)
    own = str(array.attrs["units"]) if cf.text(array, "units") else ""
    with within(name):
        scale, offset = conversion(own, units) if own and units and own != units else (1.0, 0.0)
    levels, vertical = None, PRESSURE
    if level is not None and not cf.is_pressure(array[level]) and (found := in_metres(array)):
        levels, vertical = found[0].values, found[1]
    elif level is not None:
        levels = cf.levels(array[level])
    offset = 0.0 if difference else offset
    return Field(name, variable, grid, units or own, levels, array, scale, offset, vertical)


def level_of(array: xr.DataArray, dims: tuple[str, ...]) -> str | None:
    """The name of the array's levels: pressures, or an axis of depths or altitudes."""
    if level := cf.vertical(array, dims):
        return level
    found = in_metres(array)
    return found[0].name if found and array[found[0].name].ndim else None


def on_true_positions(array: xr.DataArray, grid: Grid) -> xr.DataArray:
    """Missing wherever the grid has only a placeholder for a position."""
    if (absent := getattr(grid, "unplaced", None)) is None:
        return array
    return blanked(array, xr.Variable(grid.dims, absent).set_dims(dict(array.sizes)).values)


def extra_dimensions(array: xr.DataArray, dims: tuple[str, ...], level: str | None) -> list[Any]:
    """Dimensions with several entries that are neither horizontal nor the levels."""
    known = {*dims, *(array[level].dims if level else ())}
    return [dim for dim, size in array.sizes.items() if size != 1 and dim not in known]


def refuse_extra_dimensions(array: xr.DataArray, dims: tuple[str, ...], level: str | None) -> None:
    for dim in extra_dimensions(array, dims, level):
        for found in levels_of(array):
            if dim in array[found.name].dims:
                raise InputError(
                    f"{array.name or 'the field'} has {array.sizes[dim]} entries along {dim}, at "
                    f"{found}; select one, or give the observations a level of the same kind"
                )
        values = array[dim].values
        pressures = dim in array.coords and values.dtype.kind in "fiu" and "time" not in str(dim)
        cure = ", or if they are pressure levels set their units to hPa or Pa"
        raise InputError(
            f"{array.name or 'the field'} has {array.sizes[dim]} entries along {dim} "
            f"({cf.listed(values)}); select one{cure if pressures and values.max() > 100 else ''}"
        )


def new_field(
    variable: str,
    grid: Grid,
    levels: ArrayLike | None,
    values: ArrayLike,
    units: str | None = None,
    vertical: VerticalCoordinate = PRESSURE,
) -> Field:
    """A field with no file behind it. Values, in `units`, broadcast to (levels or 1, *shape)."""
    name, attrs = variable, {}
    if kind := KINDS.get(variable) or (variable.startswith("sea_") and VARIABLES.get(variable)):
        name = kind.names.split()[0]
        attrs = {"standard_name": kind.standard_names.split()[0], "long_name": kind.long_names[0]}
    if own := units or UNITS.get(variable):
        attrs["units"] = own
    coords, dims = dict(grid.coords), grid.dims
    if mappings := [key for key, coord in coords.items() if is_mapping(coord)]:
        attrs["grid_mapping"] = mappings[0]
    level = None
    if levels is None:
        data = np.broadcast_to(as_floats(values), (1, *grid.shape))[0]
    else:
        level, own_attrs = "level", cf.PRESSURE
        if vertical != PRESSURE:
            level, own_attrs = vertical.name, vertical.attrs
        coords[level] = xr.Variable(level, np.atleast_1d(as_floats(levels)), own_attrs)
        data = np.broadcast_to(as_floats(values), (coords[level].size, *grid.shape))
        dims = (level, *dims)
    array = xr.DataArray(data, coords=coords, dims=dims, name=name, attrs=attrs)
    return wrap(array, variable, grid, level, UNITS.get(variable))


def field_of(data_array: xr.DataArray, units: str | None = None) -> Field:
    """Wrap a field of errors or lengths, constant along any of lat, lon and level that it lacks.

    It is converted to `units` as a difference, so that an error of 1 °C is 1 K.
    """
    array = data_array
    for axis, name, span in [("latitude", "lat", [-90, 90]), ("longitude", "lon", [0, 180])]:
        if cf.position(array, axis) is None:
            array = array.drop_vars(name, errors="ignore")
            if name in array.dims:
                raise InputError(f"{array.name or 'field'}: {name} has no values; give it degrees")
            array = array.expand_dims({name: span})
    grid = grid_of(array)
    variable = "field" if array.name is None else str(array.name)
    return wrap(array, variable, grid, level_of(array, grid.dims), units, difference=True)
