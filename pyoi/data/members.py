"""An ensemble's members: their mean, and each one's difference from it at any place."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.background import Background, Field, as_dataset
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.forecast_selection import MEMBER_NAMES
from pyoi.data.layouts import translate
from pyoi.data.levels import PRESSURE, VerticalCoordinate
from pyoi.data.sites import Sites


@dataclass(frozen=True, eq=False)
class Members:
    dataset: xr.Dataset
    dim: str
    _fields: dict[Any, list[Field]] = field(default_factory=dict, repr=False)
    #: The fields of the mean as an analysis uses them, which settle the names and the units.
    like: dict[str, Field] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, given: Any, what: str = "members") -> "Members":
        if isinstance(given, xr.DataArray) and given.name is None:
            given = given.rename("value")
        if isinstance(given, list | tuple):
            raise InputError(
                f"{what} is a list; join the members along a dimension 'member' with "
                "xarray.concat, "
                "which needs them on one grid"
            )
        dataset = translate.located(as_dataset(given))
        found = [str(dim) for dim in dataset.dims if _is_of_members(dataset, dim)]
        if len(found) != 1 or dataset.sizes[found[0]] < 2:
            sizes = cf.listed(f"{dim}: {size}" for dim, size in dataset.sizes.items())
            raise InputError(
                f"{what} has the dimensions {sizes}; an ensemble needs one named member, number or "
                "realization, with at least two members"
            )
        members = cls(dataset, found[0])
        members._check(what)
        return members

    def __len__(self) -> int:
        return self.dataset.sizes[self.dim]

    def _check(self, what: str) -> None:
        """Members that were on different grids have been padded with blanks to join them."""
        for name, array in self._varying.items():
            known = array.notnull()
            counts = known.sum([dim for dim in array.dims if dim != self.dim]).values
            if counts.any() and not counts.all():
                member = array[self.dim].values[counts.argmin()]
                raise InputError(
                    f"{what}: member {member} has no {name}; leave it out, or complete it"
                )
            if 2 * int(known.all(self.dim).sum()) < int(known.any(self.dim).sum()):
                raise InputError(
                    f"{what}: the members have {name} at different points, as if "
                    "on different grids; "
                    "interpolate them to one"
                )

    @property
    def _varying(self) -> dict[Any, xr.DataArray]:
        arrays = self.dataset.data_vars.items()
        return {n: a for n, a in arrays if self.dim in a.dims and a.dtype.kind in "fiu"}

    @cached_property
    def gaps(self) -> int:
        """The values that some members have and others lack. The mean lacks those too."""
        known = (array.notnull() for array in self._varying.values())
        return sum(int((own.any(self.dim) & ~own.all(self.dim)).sum()) for own in known)

    @cached_property
    def mean(self) -> xr.Dataset:
        first = self.dataset.isel({self.dim: 0}, drop=True)
        means = {
            name: first[name].copy(
                data=array.astype(float)
                .mean(self.dim, skipna=False)
                .data.astype(np.result_type(array.dtype, np.float32))
            )
            for name, array in self._varying.items()
        }
        return first.assign(means)

    def at_time(self, time: Any) -> "Members":
        return Members(cf.select_time(self.dataset, time)[0], self.dim)

    def as_in(self, fields: dict[str, Field]) -> "Members":
        return Members(self.dataset, self.dim, like=fields)

    def anomalies(self, variable: str, sites: Sites, level: Floats | None) -> Floats:
        """With a last axis for the members. They are NaN outside the grid."""
        fields = self._anomalies_of(variable, sites.vertical)
        north, east = (
            sites.columns[name] for name in (("y", "x") if sites.plane else ("lat", "lon"))
        )
        if fields[0].grid.plane != sites.plane:
            raise InputError(
                f"{sites.what}: give {'lat and lon' if sites.plane else 'x and y'}, as "
                "the members have"
            )
        stencil = fields[0].grid.locate(north, east)
        if fields[0].levels is None or level is None:
            return np.stack([own.at(north, east, None, stencil) for own in fields], axis=-1)
        if fields[0].vertical == PRESSURE:  # a datum may lie a little beyond the outermost level
            level = np.clip(level, fields[0].levels.min(), fields[0].levels.max())
        return np.stack([own.at(north, east, level, stencil) for own in fields], axis=-1)

    def _anomalies_of(self, variable: str, vertical: VerticalCoordinate | None) -> list[Field]:
        if (variable, vertical) not in self._fields:
            background = Background.from_dataset(self.mean)
            mean = self.like.get(variable) or _field(background, variable, vertical)
            stacked = self._as_stored(mean)
            if stacked is None:
                each = (
                    Background.from_dataset(self.dataset.isel({self.dim: i}, drop=True))
                    for i in range(len(self))
                )
                stacked = np.array(
                    [_field(own, variable, vertical).source.values for own in each], float
                )
            stacked = np.where(mean.source.isnull().values, np.nan, stacked - stacked.mean(axis=0))
            self._fields[variable, vertical] = [
                replace(mean, source=mean.source.copy(data=own), offset=0.0) for own in stacked
            ]
        return self._fields[variable, vertical]

    def _as_stored(self, mean: Field) -> Floats | None:
        """The members' own numbers, unless the field was made from others, as a turned wind is."""
        array = self.dataset.get(mean.name)
        if array is not None and self.dim not in array.dims:
            raise InputError(
                f"members: {mean.name} is the same in all; give it the dimension {self.dim}"
            )
        if array is None or array.size != len(self) * mean.source.size:
            return None
        own = array.squeeze().transpose(self.dim, *mean.source.squeeze().dims).values
        own, stored = own.reshape(len(self), *mean.source.shape).astype(float), mean.source.values
        known = np.isfinite(stored)
        return own if np.allclose(own.mean(axis=0)[known], stored[known], 1e-6, 0) else None


def _is_of_members(dataset: xr.Dataset, dim: Any) -> bool:
    coords = (coord for coord in dataset.coords.values() if coord.dims == (dim,))
    marked = any(cf.text(coord, "standard_name") == "realization" for coord in coords)
    return marked or bool(re.fullmatch(f"(?:{MEMBER_NAMES})s?", str(dim).lower()))


def _field(background: Background, variable: str, vertical: VerticalCoordinate | None) -> Field:
    """A lone field serves sites that name no variable, and one with no name serves any."""
    found = None
    if vertical not in (None, PRESSURE):
        found = background.in_metres(variable, vertical)
    elif variable:
        found = background.find(variable, vertical is not None) or background.find(
            variable, vertical is None
        )
    if (
        found is None
        and len(background.names) == 1
        and (not variable or background.names == ["value"])
    ):
        found = background.named(background.names[0])
    if found is None:
        raise InputError(
            f"members: there is no {variable or 'one field to take'} among "
            f"{cf.listed(background.names)}; "
            "give it, and name the sites' variable"
        )
    return found
