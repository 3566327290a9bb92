"""A standard deviation or a length: a number, a profile by pressure, a field or a function."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, is_number
from pyoi.data.sites import Sites, numbers, returned

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

#: A standard deviation or a length: a number, a profile by hPa, a field, or a function of
#: latitude, longitude and pressure.
Size: TypeAlias = (
    "float | Mapping[float, float] | Mapping[int, float] | pd.Series | xr.DataArray"
    " | Callable[[Floats, Floats, Floats], ArrayLike]"
)

_FORMS = "give a number, a dict by hPa, a DataArray, or a function of lat, lon and pressure"


@dataclass(frozen=True, eq=False)
class Varying:
    """Positive, or with `zero` not negative. Profiles are linear in ln p, and flat beyond."""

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

    def at(self, sites: Sites, pressure: Floats) -> Floats:
        """Values that broadcast to the sites' shape, and are NaN where a field has none."""
        if self.number is not None:
            return np.array(self.number)
        if self.profile is not None:
            if len(self.profile[0]) == 1:
                return np.array(self.profile[1][0])
            sites.need("pressure", f"{self.name} is given by level")
            return np.asarray(np.interp(np.log(pressure), *self.profile))
        first, second = (sites.columns[name] for name in sites.position)
        if self.function is not None:
            values = returned(self.function(first, second, pressure), sites.shape, self.name)
            self._check(values[~np.isnan(values)])
            return values
        if sites.plane:
            raise InputError(f"{self.name} is a field on the sphere; on a plane give a function")
        if self.field.pressure is not None and self.field.pressure.size > 1:
            sites.need("pressure", f"{self.name} is given by level")
            return self.field.at(first, second, pressure, clamp=True)
        return self.field.at(first, second, clamp=True)


def _profile(given: Any, name: str) -> tuple[Floats, Floats]:
    pairs = numbers([(key, value) for key, value in given.items()], name).reshape(-1, 2)
    pairs = pairs[np.argsort(pairs[:, 0])]
    if not len(pairs):
        raise InputError(f"{name} is empty; {_FORMS}")
    if not ((pairs[:, 0] > 0) & (pairs[:, 0] <= 2000)).all():
        raise InputError(f"{name} has levels {pairs[0, 0]:g} to {pairs[-1, 0]:g}; give them in hPa")
    return np.log(pairs[:, 0]), pairs[:, 1].copy()
