"""WRF's variables at one time, as physical quantities at the cells' centres."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.wind_rotation import earth_relative
from pyoi.data.layouts.wrf import MASS, TIME

# WRF's own constants, with which its variables are defined
GRAVITY = 9.81
KAPPA = 2 / 7
BASE_THETA = 300.0
VAPOUR_RATIO = 461.6 / 287.0  # of the gas constants of vapour and dry air

_LAMBERT, _POLAR, _MERCATOR = 1, 2, 3  # values of MAP_PROJ


@dataclass(frozen=True, eq=False)
class State:
    """Arrays are ([level,] south_north, west_east), from the ground up, and in SI units."""

    dataset: xr.Dataset

    def has(self, *names: str) -> bool:
        return all(name in self.dataset.variables for name in names)

    @property
    def is_metgrid(self) -> bool:
        """met_em holds plain quantities, with the surface as level 0."""
        return "num_metgrid_levels" in self.dataset.dims

    def variable(self, name: str) -> xr.Variable:
        variable = self.dataset.variables[name]
        variable = variable.isel({TIME: 0}, missing_dims="ignore")
        flat = [dim for axis in MASS for dim in variable.dims if str(dim).startswith(axis)]
        if variable.ndim > len(flat) + 1:
            raise InputError(f"{name} varies along {cf.listed(variable.dims)}; select one state")
        return variable.transpose(..., *flat)

    def stored(self, name: str) -> Floats:
        return np.asarray(self.variable(name).values, np.float64)

    def centred(self, name: str) -> Floats:
        """The mean of the two faces of each cell, where the variable is staggered."""
        values = self.stored(name)
        for axis, dim in enumerate(self.variable(name).dims):
            if str(dim).endswith("_stag"):
                size = self.dataset.sizes.get(str(dim).removesuffix("_stag"))
                if size not in (None, values.shape[axis] - 1):
                    raise InputError(
                        f"{dim} has {values.shape[axis]} points around {size} cells; "
                        "cut the file so that it has one more point than cells"
                    )
                values = between(values, axis)
        return values

    @cached_property
    def positions(self) -> dict[str, xr.Variable]:
        names = ("XLAT", "XLONG") if self.has("XLAT") else ("XLAT_M", "XLONG_M")
        if not self.has(*names):
            raise InputError(f"there is {names[0]} but no {names[1]}; keep both in the file")
        return {name: self.variable(name) for name in names}

    @cached_property
    def pressure(self) -> Floats | None:
        for names in (("P", "PB"), ("P_HYD",), ("PRES",), ("PRESSURE",)):
            if self.has(*names) and self.variable(names[0]).ndim == 3:
                return np.asarray(sum(self.stored(name) for name in names))
        return None

    @cached_property
    def temperature(self) -> Floats | None:
        if self.has("TT"):
            return self.stored("TT")
        if not self.has("T") or self.pressure is None:
            return None
        return (self.stored("T") + BASE_THETA) * exner(self.pressure)

    @property
    def height(self) -> Floats | None:
        if self.has("PH", "PHB"):
            return (self.centred("PH") + self.centred("PHB")) / GRAVITY
        return self.stored("GHT") if self.has("GHT") else None

    @property
    def wind_names(self) -> tuple[str, str]:
        return ("UU", "VV") if self.is_metgrid else ("U", "V")

    def wind(self, u: str, v: str) -> np.ndarray:
        """As east + i north."""
        return np.asarray((self.centred(u) + 1j * self.centred(v)) * self.x_direction(u))

    def x_direction(self, wind: str) -> np.ndarray | float:
        """Where the first component of a wind points, as east + i north."""
        variable = self.dataset.variables[wind]
        turned = cf.text(variable, "standard_name") == "eastward_wind"
        return 1.0 if turned or "earth" in cf.text(variable, "description") else self._x_axis

    @cached_property
    def _x_axis(self) -> np.ndarray | float:
        if self.has("COSALPHA", "SINALPHA"):
            direction = self.stored("COSALPHA") + 1j * self.stored("SINALPHA")
            if np.allclose(np.abs(direction), 1, atol=1e-3):  # some files leave both at zero
                return direction
        if (cone := self._cone()) is not None:
            _, lon = self.positions.values()
            east = (lon.values - float(self.dataset.attrs["STAND_LON"]) + 180) % 360 - 180
            return np.asarray(np.exp(-1j * cone * np.radians(east)))
        ones = np.ones([self.dataset.sizes[dim] for dim in MASS])
        along_x = {
            "u": (MASS, ones, {"standard_name": "x_wind"}),
            "v": (MASS, 0 * ones, {"standard_name": "y_wind"}),
        }
        turned, _ = earth_relative(xr.Dataset(along_x, self.positions))
        return np.asarray(turned["u"].values + 1j * turned["v"].values)

    def _cone(self) -> float | None:
        """The turn of the meridians for each degree of longitude (Snyder 1987, eq. 15-3)."""
        attrs = self.dataset.attrs
        if not {"MAP_PROJ", "STAND_LON", "TRUELAT1", "TRUELAT2"} <= attrs.keys():
            return None
        first, second = np.radians([float(attrs["TRUELAT1"]), float(attrs["TRUELAT2"])])
        if attrs["MAP_PROJ"] != _LAMBERT:
            return {_POLAR: float(np.sign(first)), _MERCATOR: 0.0}.get(int(attrs["MAP_PROJ"]))
        if abs(first - second) < np.radians(0.1) or abs(second) > np.pi / 2:
            return float(np.sin(first))
        tangents = np.tan(np.pi / 4 + second / 2) / np.tan(np.pi / 4 + first / 2)
        return float(np.log(np.cos(first) / np.cos(second)) / np.log(tangents))


def between(values: Floats, axis: int) -> Floats:
    along = np.moveaxis(values, axis, 0)
    return np.moveaxis((along[1:] + along[:-1]) / 2, 0, axis)


def exner(pascals: Floats) -> Floats:
    return np.asarray((pascals / 1e5) ** KAPPA)


def dewpoint(mixing_ratio: Floats, pascals: Floats) -> Floats:
    """Bolton (1980), eq. 11."""
    moles = np.maximum(mixing_ratio, 1e-9) * VAPOUR_RATIO
    log = np.log(pascals * moles / (1 + moles) / 611.2)
    return np.asarray(273.15 + 243.5 * log / (17.67 - log))


def mixing_ratio(dewpoint: Floats, pascals: Floats) -> Floats:
    """Bolton (1980), eq. 10."""
    vapour = 611.2 * np.exp(17.67 * (dewpoint - 273.15) / (dewpoint - 29.65))
    return np.asarray(vapour / (pascals - vapour) / VAPOUR_RATIO)
