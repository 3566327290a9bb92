"""A standard deviation or a length: a number, a profile by level, a field or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, is_number
from pyoi.data.levels import ALTITUDE, PRESSURE, VerticalCoordinate
from pyoi.data.sites import Sites, numbers, returned

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

#: A standard deviation or a length: a number, a profile by level, a field, or a function of
#: latitude, longitude and level. Levels are in hPa, or in metres for data in depth or altitude.
Size: TypeAlias = (
    "float | Mapping[float, float] | Mapping[int, float] | pd.Series | xr.DataArray"
    " | Callable[[Floats, Floats, Floats], ArrayLike]"
)

_FORMS = "give a number, a dict by level, a DataArray, or a function of lat, lon and level"
_HIGHEST_M = 45_000  # beyond which the levels of a profile are far likelier to be pascals


@dataclass(frozen=True, eq=False)
class Varying:
    """Positive, or with `zero` not negative. Profiles are linear in ln p or m, and flat beyond."""

    name: str
    zero: bool
    number: float | None = None
    profile: tuple[Floats, Floats] | None = None
    field: Any = None
    function: Any = None

    @classmethod
    def of(cls, given: Any, name: str, units: str | None = None, zero: bool = True) -> "Varying":
        if hasattr(given, "dims") and given.ndim:
            from pyoi.data.grids.field import field_of  # whoever has a DataArray has loaded xarray

            varying = cls(name, zero, field=field_of(given, units))
            varying._check(varying.field.values[~np.isnan(varying.field.values)])
        elif hasattr(given, "items"):
            varying = cls(name, zero, profile=_profile(given, name))
            varying._check(numbers([value for _, value in given.items()], name))
        elif callable(given):
            varying = cls(name, zero, function=given)
        elif is_number(given):
            varying = cls(name, zero, number=float(given))
            varying._check(np.array(float(given)))
        else:
            raise InputError(f"{name} is a {type(given).__name__}; {_FORMS}")
        return varying

    def _check(self, values: Floats) -> Floats:
        bad = values[~(np.isfinite(values) & ((values >= 0) if self.zero else (values > 0)))]
        if bad.size:
            wanted = "that is not negative" if self.zero else "above 0"
            raise InputError(f"{self.name} holds {bad[0]:g}; give a finite number {wanted}")
        return values

    def at(self, sites: Sites, level: Floats) -> Floats:
        """Values that broadcast to the sites' shape, and are NaN where a field has none."""
        if self.number is not None:
            return np.array(self.number)
        if self.profile is not None:
            if len(self.profile[0]) == 1:
                return np.array(self.profile[1][0])
            coordinate = self._coordinate_of(sites)
            levels = levels_in(coordinate, self.profile[0], self.name)
            return np.asarray(np.interp(coordinate.linear(level), levels, self.profile[1]))
        first, second = (sites.columns[name] for name in sites.position)
        if self.function is not None:
            values = returned(self.function(first, second, level), sites.shape, self.name)
            self._check(values[~np.isnan(values)])
            return values
        if sites.plane:
            raise InputError(f"{self.name} is a field on the sphere; on a plane give a function")
        if self.field.levels is not None and self.field.levels.size > 1:
            sites.need(self.field.vertical.name, f"{self.name} is given by level")
            return self.field.at(first, second, level, clamp=True)
        return self.field.at(first, second, clamp=True)

    def _coordinate_of(self, sites: Sites) -> VerticalCoordinate:
        if sites.vertical is None:
            sites.need("pressure", f"{self.name} is given by level")
        return sites.vertical or PRESSURE


def levels_in(coordinate: VerticalCoordinate, levels: Floats, name: str) -> Floats:
    """The levels of a profile or a matrix, in the coordinate's linear form."""
    if not coordinate.holds(levels).all():
        raise InputError(
            f"{name} has levels {levels.min():g} to {levels.max():g}; give them in "
            f"{coordinate.unit}, since the data are placed by {coordinate.name}"
        )
    return coordinate.linear(levels)


def check_levels(levels: Floats, name: str) -> None:
    """Refuses those that make sense in no vertical coordinate."""
    if not ((levels >= ALTITUDE.limits[0]) & (levels <= _HIGHEST_M)).all():
        raise InputError(
            f"{name} has levels {levels.min():g} to {levels.max():g}; give them in hPa, "
            "or in metres of depth or altitude"
        )


def _profile(given: Any, name: str) -> tuple[Floats, Floats]:
    pairs = numbers([(key, value) for key, value in given.items()], name).reshape(-1, 2)
    pairs = pairs[np.argsort(pairs[:, 0])]
    if not len(pairs):
        raise InputError(f"{name} is empty; {_FORMS}")
    check_levels(pairs[:, 0], name)
    return pairs[:, 0].copy(), pairs[:, 1].copy()
