"""The background at one time, and its fields under pyoi's names and units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.cf.names import KINDS, UNITS
from pyoi.data.grids.factory import Grid, grid_of
from pyoi.data.grids.field import (
    Field,
    extra_dimensions,
    field_of,
    new_field,
    refuse_extra_dimensions,
    wrap,
)
from pyoi.data.grids.latlon import LatLonGrid, ReducedGrid
from pyoi.data.grids.wind_rotation import earth_relative, unlabelled_winds

__all__ = ["Background", "Field", "field_of", "new_field"]

_COMPANIONS = ("_increment", "_error")
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value"}


@dataclass(frozen=True, eq=False)
class Background:
    """A dataset at one valid time. Fields that share coordinates share one Grid object."""

    dataset: xr.Dataset
    time: np.datetime64 | None
    notes: tuple[str, ...] = ()

    @classmethod
    def from_dataset(cls, ds: xr.Dataset | xr.DataArray, time: Any = None) -> "Background":
        """Select `time`. A dataset that states no time is taken to be valid then."""
        dataset, when = cf.select_time(cf.with_coordinates(as_dataset(ds)), time)
        dataset, turned = earth_relative(dataset)
        read = str(dataset.attrs.get("pyoi_notes", "")).splitlines()
        background = cls(dataset, when, (*read, *(turned or unlabelled_winds(dataset))))
        background._check()
        return background

    @property
    def names(self) -> list[str]:
        """The data variables that lie on a horizontal grid."""
        return list(self._grids)

    def find(self, variable: str, levels: bool) -> Field | None:
        """The field for a canonical variable or a name in the dataset, with or without levels."""
        if variable not in KINDS:
            return self._find_by_name(variable, levels)
        if levels and KINDS[variable].surface:
            return None
        arrays = [
            self.dataset[name]
            for name in self.names
            if not self.is_companion(name) and (self._level(name) is not None) == levels
        ]
        found = [str(array.name) for array in cf_names.best_matches(arrays, variable, levels)]
        if len(found) > 1:
            raise InputError(
                f"background: {cf.listed(found)} could each be {variable}; keep only one of them"
            )
        return self._known_field(found[0], variable) if found else None

    def previous(self, field: Field) -> tuple[Field, Field] | None:
        """The field's increment and error, if the dataset is an earlier analysis."""
        names = [field.name + suffix for suffix in _COMPANIONS]
        if not all(name in self._grids for name in names):
            return None
        level = None if field.pressure is None else self._level(field.name)
        increment, error = (
            wrap(self.dataset[name], field.variable, self._grids[name], level, field.units, True)
            for name in names
        )
        return increment, error

    @cached_property
    def _grids(self) -> dict[str, Grid]:
        shared: dict[tuple[str, str], Grid] = {}
        grids = {}
        for name, array in self.dataset.data_vars.items():
            if array.dtype.kind in "fiub" and (position := cf.horizontal(array)):
                if position not in shared:
                    shared[position] = grid_of(array)
                grids[str(name)] = shared[position]
        return grids

    def _check(self) -> None:
        if not self.names:
            raise InputError(
                f"background: no field has latitude and longitude (variables: "
                f"{cf.listed(self.dataset.variables)}); give it coordinates named lat and lon"
            )
        # A stray field on soil layers must not bar the others: it is refused if it is asked for.
        layouts = [(self.dataset[n], grid.dims, self._level(n)) for n, grid in self._grids.items()]
        if all(extra_dimensions(*layout) for layout in layouts):
            refuse_extra_dimensions(*layouts[0])

    def _level(self, name: str) -> str | None:
        array = self.dataset[name]
        level = cf.vertical(array, self._grids[name].dims)
        # Selecting one level of a Dataset labels its surface fields with that level too.
        if level and not array[level].ndim and cf_names.at_surface(array):
            return None
        return level

    def is_companion(self, name: str) -> bool:
        return name.endswith(_COMPANIONS) and name.rpartition("_")[0] in self._grids

    def _find_by_name(self, name: str, levels: bool) -> Field | None:
        if name not in self._grids:
            return None
        array, level = self.dataset[name], self._level(name)
        if level and not levels and not array[level].ndim:
            level = None
        if (level is not None) != levels:
            return None
        return wrap(array, name, self._grids[name], level, UNITS.get(name))

    def _known_field(self, name: str, variable: str) -> Field:
        array, grid = self.dataset[name], self._grids[name]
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
        field = wrap(array, variable, grid, self._level(name), UNITS[variable])
        if cf.text(array, "units"):
            return field
        if cf_names.is_plausible(variable, values := field.sample(), field.pressure):
            return field
        raise InputError(
            f"background: {name} has no units, and its values ({np.nanmin(values):g} to "
            f"{np.nanmax(values):g}) are not plausible in {field.units}; "
            "set its units attribute"
        )


def background_times(ds: xr.Dataset | xr.DataArray) -> np.ndarray:
    return cf.all_times(cf.with_coordinates(as_dataset(ds)))


def as_dataset(ds: Any) -> xr.Dataset:
    if isinstance(ds, xr.DataArray):
        if ds.name is None:
            raise InputError("background: the DataArray has no name; name it with .rename('z')")
        ds = ds.to_dataset()
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"background: found a {type(ds).__name__}; give a Dataset, as from read_background"
        )
    if any(_PACKING & set(array.attrs) for array in ds.data_vars.values()):
        return xr.decode_cf(ds, decode_times=False, decode_timedelta=False)
    return ds
