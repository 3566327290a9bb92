"""The background at one time, and its fields under pyoi's names and units."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import masks, meaning, times, vertical
from pyoi.data.cf import names as cf_names
from pyoi.data.cf.decoding import decoded
from pyoi.data.cf.names import KINDS, UNITS
from pyoi.data.grids.factory import Grid, grid_of
from pyoi.data.grids.field import (
    Field,
    extra_dimensions,
    field_of,
    level_of,
    new_field,
    on_true_positions,
    refuse_extra_dimensions,
    wrap,
)
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid
from pyoi.data.grids.wind_rotation import earth_relative, unlabelled_winds
from pyoi.data.layouts import ocean_levels, translate
from pyoi.data.levels import VerticalCoordinate

__all__ = ["SPREADS", "Background", "Field", "field_of", "new_field"]

#: What ends the names of an ensemble's spreads.
SPREADS = {"background": "_background_spread", "analysis": "_spread"}

_COMPANIONS = ("_increment", "_error")
_GEOPOTENTIALS = ("", "geopotential", "geopotential_height", "height", "altitude")
_FLAT_HEIGHTS = ("z", "hgt", "height", "geopotential")  # of the ground, if they have no level


@dataclass(frozen=True, eq=False)
class Background:
    """A dataset at one valid time. Fields that share coordinates share one Grid object."""

    dataset: xr.Dataset
    time: np.datetime64 | None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_dataset(cls, ds: xr.Dataset | xr.DataArray, time: Any = None) -> "Background":
        """Select `time`. A dataset that states no time is taken to be valid then."""
        dataset, when = cf.select_time(translate.located(as_dataset(ds)), time)
        dataset, turned = earth_relative(translate.plain_fields(dataset))
        read = str(dataset.attrs.get("pyoi_notes", "")).splitlines()
        background = cls(
            dataset,
            when,
            (*read, *(turned or unlabelled_winds(dataset)), *_time_notes(dataset, when)),
        )
        background._check()
        return background

    @property
    def names(self) -> list[str]:
        """The data variables that lie on a horizontal grid."""
        return list(self._positions)

    def find(self, variable: str, levels: bool) -> Field | None:
        """The field for a canonical variable or a name in the dataset, with or without levels."""
        if variable not in KINDS:
            return self._find_by_name(variable, levels)
        if levels and KINDS[variable].surface:
            return None
        arrays = self._candidates(levels)
        if metres := KINDS[variable].metres:
            arrays = [vertical.at_height(array, metres) for array in arrays]
        if self._sea_masks:  # an ocean model's temp, u and v are not those of the air
            arrays = [a for a in arrays if a.name not in ("temp", "u", "v") or _is_declared(a)]
        found = cf_names.best_matches(arrays, variable, levels)
        _require_one([str(array.name) for array in found], variable)
        if not found and variable == "orography":
            terrain = self.flat_height()
            return terrain if terrain and meaning.looks_like_terrain(terrain) else None
        return self._known_field(found[0], variable) if found else None

    def in_metres(self, variable: str, coordinate: VerticalCoordinate) -> Field | None:
        """The variable's field on depths or on altitudes."""
        axes = {name: vertical.in_metres(self.dataset[name]) for name in self._levels}
        arrays = [self.dataset[n] for n, axis in axes.items() if axis and axis[1] == coordinate]
        if variable in KINDS:
            found = cf_names.best_matches(arrays, variable, True)
        else:
            ranks = [cf_names.likeness(array, variable) for array in arrays]
            found = [a for a, rank in zip(arrays, ranks, strict=True) if 1 < rank == max(ranks)]
        _require_one([str(array.name) for array in found], variable)
        if not found or not (axis := axes[str(found[0].name)]):
            return None
        array, level = found[0], axis[0]
        if level.kind == "model level":
            array = ocean_levels.with_depths(array, self.dataset, level.name)
        return self._field(array, variable, level.name)

    def usable(self, variable: str, levels: bool) -> Field | None:
        """As `find`, for a field that the analysis can do without, and so never refuses."""
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            return self.find(variable, levels)
        return None

    def named(self, name: str) -> Field:
        """A field of the dataset as it stands, whatever variable it may be."""
        array = self.dataset[name]
        level = level_of(array, self._dims(name))
        if level and cf.is_pressure(array[level]):
            level = self._level(name)
        return self._field(array, f"{name} field", level)

    def flat_height(self) -> Field | None:
        """A `z` or `HGT` that has no level, taken as orography."""
        for array in self._candidates(False):
            standard = cf.text(array, "standard_name")
            if str(array.name).lower() in _FLAT_HEIGHTS and standard in _GEOPOTENTIALS:
                with suppress(InputError):
                    return self._known_field(array, "orography")
        return None

    def previous(self, field: Field) -> tuple[Field, Field] | None:
        """The field's increment and error, if the dataset is an earlier analysis."""
        names = [field.name + suffix for suffix in _COMPANIONS]
        if not all(name in self._positions for name in names):
            return None
        level = None if field.pressure is None else self._level(field.name)
        increment, error = (
            wrap(self.dataset[name], field.variable, self._grid(name), level, field.units, True)
            for name in names
        )
        return increment, error

    @cached_property
    def _positions(self) -> dict[str, tuple[str, str]]:
        coords = self.dataset.coords.values()
        bounds = {coord.attrs.get("bounds", coord.encoding.get("bounds")) for coord in coords}
        arrays = [(name, a) for name, a in self.dataset.data_vars.items() if name not in bounds]
        found = {str(name): cf.horizontal(a) for name, a in arrays if a.dtype.kind in "fiub"}
        return {name: position for name, position in found.items() if position}

    @cached_property
    def _grids(self) -> dict[tuple[str, str], Grid]:
        """Made when first needed, so that faulty positions bar only the fields that use them."""
        return {}

    def _grid(self, name: str) -> Grid:
        if (position := self._positions[name]) not in self._grids:
            self._grids[position] = grid_of(self.dataset[name])
        return self._grids[position]

    def _dims(self, name: str) -> tuple[str, ...]:
        variables = self.dataset.variables
        return tuple(str(dim) for axis in self._positions[name] for dim in variables[axis].dims)

    def _candidates(self, levels: bool) -> list[xr.DataArray]:
        return [array for array, level in self._levels.values() if (level is not None) == levels]

    @cached_property
    def _levels(self) -> dict[str, tuple[xr.DataArray, str | None]]:
        names = [name for name in self.names if not self.is_companion(name)]
        return {name: (self.dataset[name], self._level(name)) for name in names}

    @cached_property
    def _sea_masks(self) -> list[xr.DataArray]:
        arrays = (self.dataset[name] for name in self.dataset.variables)
        return [a for a in arrays if a.dtype.kind in "fiub" and a.ndim and masks.is_sea_mask(a)]

    def _check(self) -> None:
        if not self.names:
            raise InputError(
                f"background: no field has latitude and longitude (variables: "
                f"{cf.listed(self.dataset.variables)}); give it coordinates named lat and lon"
            )
        # A stray field on soil layers must not bar the others: it is refused if it is asked for.
        layouts = [(self.dataset[n], self._dims(n), self._level(n)) for n in self.names]
        if all(extra_dimensions(*layout) and not _has_heights(layout[0]) for layout in layouts):
            refuse_extra_dimensions(*layouts[0])

    def _level(self, name: str) -> str | None:
        array = self.dataset[name]
        level = cf.vertical(array, self._dims(name))
        # Selecting one level of a Dataset labels its surface fields with that level too.
        if level and not array[level].ndim and cf_names.at_surface(array):
            return None
        return level

    def is_companion(self, name: str) -> bool:
        endings = (ending for ending in (*_COMPANIONS, *SPREADS.values()) if name.endswith(ending))
        return any(name.removesuffix(ending) in self._positions for ending in endings)

    def _find_by_name(self, variable: str, levels: bool) -> Field | None:
        ranks = {name: cf_names.likeness(self.dataset[name], variable) for name in self.names}
        found = [name for name, rank in ranks.items() if rank and rank == max(ranks.values())]
        _require_one(found, variable)
        if not found:
            return None
        array, level = self.dataset[found[0]], self._level(found[0])
        if level and not levels and not array[level].ndim:
            level = None
        if (level is not None) != levels:
            return None
        for depth in vertical.levels_of(array):
            if depth.below_surface and array[depth.name].shape == (1,):
                raise InputError(
                    f"background: {array.name} is at {depth}, and not at the surface; select that "
                    "level and drop the axis if the observations are from there"
                )
        return self._field(array, variable, level)

    def _field(self, array: xr.DataArray, variable: str, level: str | None) -> Field:
        grid = self._grid(str(array.name))
        refuse_extra_dimensions(array, grid.dims, level)
        array = masks.without_invalid(array)
        if variable not in KINDS:
            array = self._without_land(array, grid)
        array = masks.without_codes(on_true_positions(array, grid))
        field = wrap(array, variable, grid, level, UNITS.get(variable))
        meaning.check_values(field)
        return field

    def _without_land(self, array: xr.DataArray, grid: Grid) -> xr.DataArray:
        """Ocean models leave 0 or some such number on land, which is no state of the sea."""
        if masks.is_sea_mask(array):
            return array
        of_sea = masks.is_of_the_sea(array)
        # Of masks on the same dimensions, as NEMO's are, that of the tracers comes first.
        own = [mask for mask in self._sea_masks if set(grid.dims) <= set(mask.dims)]
        own.sort(key=lambda mask: not str(mask.name).startswith("t"))
        if own and (mask := masks.on_layout_of(own[0], array)) is not None:
            land = ~(mask.data > 0.01)  # packing leaves a mask only near 0 and 1
            return masks.blanked(array, land) if of_sea or masks.is_filler(array, land) else array
        fraction = self.usable("land_fraction", False) if of_sea else None
        if fraction and fraction.grid is grid:
            mask = masks.on_layout_of(fraction.source, array)
            if mask is not None:
                return masks.blanked(array, mask.data * fraction.scale > 0.5)
        return array

    def _known_field(self, array: xr.DataArray, variable: str) -> Field:
        name = str(array.name)
        grid = self._grid(name)
        # Along rows of latitude, the grid's axes do point east and north.
        turned = not isinstance(grid, LatLonGrid | ReducedGrid)
        if variable in cf_names.WINDS and turned and cf_names.grid_relative(array):
            raise InputError(
                f"background: the wind {name} is relative to the grid; rotate it to east and "
                "north, and label it eastward_wind or northward_wind"
            )
        unflagged = "GRIB_gridType" in array.attrs and "GRIB_uvRelativeToGrid" not in array.attrs
        if variable in cf_names.WINDS and turned and unflagged:
            raise InputError(
                f"background: cfgrib does not say whether the wind {name} is relative to the "
                "grid; read the file with pyoi.read_background"
            )
        if variable == "land_fraction" and cf.text(array, "units") in ("(0 - 1)", "proportion"):
            array = array.assign_attrs(units="1")
        return self._field(array, variable, self._level(name))


def _require_one(names: list[str], variable: str) -> None:
    if len(names) > 1:
        raise InputError(
            f"background: {cf.listed(names)} could each be {variable}; keep only one of them, "
            f"or choose with --field {names[0]}={variable}"
        )


def _is_declared(array: xr.DataArray) -> bool:
    return bool(cf.text(array, "standard_name")) or cf_names.STATED in array.attrs


def _has_heights(array: xr.DataArray) -> bool:
    if vertical.in_metres(array):
        return True
    return any(vertical.at_height(array, metres) is not array for metres in (2, 10))


def _time_notes(ds: xr.Dataset, time: np.datetime64 | None) -> list[str]:
    notes = [f"{problem}, and was not checked"] if (problem := cf.unread_time(ds)) else []
    means = [
        name
        for name, array in ds.data_vars.items()
        if re.search(r"time\w*:\s*(\w+:\s*)*mean", cf.text(array, "cell_methods"))
    ]
    if means:
        notes.append(f"the background's {cf.listed(means, 6)}: a mean over time, not an instant")
    stated = cf.all_times(ds)
    if time is not None and stated.dtype.kind == "O":
        notes.append(f"the model's {stated[0]} is compared with observations for {time}")
    return notes


def background_times(ds: xr.Dataset | xr.DataArray) -> np.ndarray:
    """Without the days that only a model's calendar has, since nothing is observed on them."""
    found = cf.all_times(translate.located(as_dataset(ds)))
    if found.dtype.kind == "M":
        return found
    real = [time for time in map(times.parse_model_time, found) if not isinstance(time, str)]
    return np.array(real, "datetime64[s]")


def as_dataset(ds: Any) -> xr.Dataset:
    if isinstance(ds, xr.DataArray):
        if ds.name is None:
            raise InputError("background: the DataArray has no name; name it with .rename('z')")
        ds = ds.to_dataset()
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"background: found a {type(ds).__name__}; give a Dataset, as from read_background"
        )
    return decoded(ds)
