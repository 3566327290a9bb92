"""The pressure on a model's own levels, from whichever description its file has."""

import re
import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pyoi.base import AnalysisWarning, InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf import names as cf_names
from pyoi.data.units import conversion

_COEFFICIENTS = [("hyam", "hybm"), ("ap", "b"), ("a", "b"), ("ak", "bk"), ("hyai", "hybi")]
_TERMS = {"sigma", "ptop", "a", "ap", "b", "p0"}
_LOGARITHM = r"ln_?(sp|ps)|log_?(sp|ps)|(natural )?log(arithm)? of surface pressure"
_PRESSURE = r"p|pres|press|pressure|pfull|pmid|air_pressure"


@dataclass(frozen=True, eq=False)
class Surface:
    """A variable that holds surface pressure, in units of `scale` Pa, or its logarithm."""

    name: str
    logarithm: bool
    pascals: xr.DataArray
    scale: float


@dataclass(frozen=True, eq=False)
class Levels:
    """Pressure in Pa along `dim` is a + b × surface pressure, or else the variable `stored`."""

    dim: str
    surfaces: list[Surface]
    a: xr.DataArray | None
    b: xr.DataArray | None
    stored: xr.DataArray | None

    @property
    def pressure(self) -> xr.DataArray:
        if self.a is not None and self.b is not None:
            return self.a + self.b * self.surfaces[0].pascals
        assert self.stored is not None
        return self.stored.astype(np.float64) * pascals_in(self.stored)


def model_levels(ds: xr.Dataset) -> Levels:
    dim = _level_dimension(ds)
    terms = _formula_terms(ds, dim)
    surfaces, stored = _surfaces(ds, dim, terms.get("ps")), _stored_pressure(ds, dim)
    found = _from_terms(ds, dim, terms) or _from_names(ds, dim)
    if found and surfaces:
        a, b = (_on_levels(part.rename(found[1].name), ds, dim) for part in found)
        return Levels(dim, surfaces, a, b, stored)
    if stored is not None:
        return Levels(dim, surfaces, None, None, stored)
    if found:
        raise InputError(
            f"there is no surface pressure among {cf.listed(ds.data_vars)}; add it as ps or lnsp"
        )
    raise InputError(
        f"nothing gives the pressure of the model levels along {dim}; add formula_terms, "
        "coefficients named ap and b or hyam and hybm, or a variable of air_pressure"
    )


def pascals_in(array: xr.DataArray) -> float:
    """The array's unit of pressure. Without a label, hPa and Pa are far enough apart to tell."""
    if not cf.text(array, "units"):
        return 1.0 if float(array.max()) > 2000 else 100.0
    with within(array.name):
        return conversion(str(array.attrs["units"]), "Pa")[0]


def holds_one_level(array: xr.DataArray, dim: str) -> bool:
    """ECMWF's files keep surface fields on the first model level, and leave the rest blank."""
    return array.sizes[dim] > 1 and bool(array.isel({dim: slice(1, None)}).isnull().all())


def _columns(array: xr.DataArray) -> list[str]:
    """The dimensions of a gridded array, besides the grid's, that have several entries."""
    if not (position := cf.horizontal(array)):
        return []
    flat = {dim for name in position for dim in array[name].dims}
    return [str(dim) for dim, size in array.sizes.items() if size > 1 and dim not in flat]


def _level_dimension(ds: xr.Dataset) -> str:
    """That of the wind or temperature, so that soil layers and half levels are passed over."""
    arrays = [array for array in ds.data_vars.values() if _columns(array)]
    known = [a for v in ("temperature", "u") for a in cf_names.best_matches(arrays, v, True)]
    if not arrays:
        raise InputError("no field has levels; give the model's state on its own levels")
    array = (known or arrays)[0]
    if len(dims := _columns(array)) > 1:
        raise InputError(f"{array.name} varies along {cf.listed(dims)}; select all but the level")
    return dims[0]


def _formula_terms(ds: xr.Dataset, dim: str) -> dict[str, str]:
    for variable in ds.variables.values():
        text = variable.attrs.get("formula_terms", variable.encoding.get("formula_terms"))
        if text and variable.dims == (dim,):
            names = {str(name).lower(): str(name) for name in ds.variables}
            return {
                term.lower(): name if name in ds.variables else names.get(name.lower(), name)
                for term, name in re.findall(r"(\w+)\s*:\s*(\S+)", str(text))
            }
    return {}


def _surfaces(ds: xr.Dataset, dim: str, named: str | None) -> list[Surface]:
    gridded = [array for array in ds.data_vars.values() if cf.horizontal(array)]
    plain = cf_names.best_matches(gridded, "surface_pressure", False)
    names = [named] if named in ds.variables else [a.name for a in plain[:1]]
    names += [array.name for array in gridded if _is_logarithm(array)]
    return [_surface(ds[name], dim) for name in dict.fromkeys(names)]


def _is_logarithm(array: xr.DataArray) -> bool:
    labels = (str(array.name).lower(), cf.text(array, "long_name"))
    return any(re.fullmatch(_LOGARITHM, label) for label in labels)


def _surface(array: xr.DataArray, dim: str) -> Surface:
    logarithm = _is_logarithm(array)
    if dim in array.dims and holds_one_level(array, dim):
        array = array.isel({dim: 0}, drop=True)
    if extra := _columns(array):
        raise InputError(f"{array.name} varies along {extra[0]}; give one surface pressure")
    values = array.astype(np.float64).squeeze(drop=True)
    if logarithm:
        values = values.copy(data=np.exp(values.values))
        values.attrs = {}
    scale = pascals_in(values)
    low, high = float(values.min()) * scale, float(values.max()) * scale
    if not 2e4 < low <= high < 1.2e5:
        raise InputError(
            f"{array.name} gives surface pressures of {low / 100:g} to {high / 100:g} hPa; "
            "correct its values or its units attribute"
        )
    return Surface(str(array.name), logarithm, values * scale, scale)


def _stored_pressure(ds: xr.Dataset, dim: str) -> xr.DataArray | None:
    for name in ds.variables:
        array = ds[name]
        standard = cf.text(array, "standard_name")
        labelled = standard == "air_pressure" or re.fullmatch(_PRESSURE, str(name).lower())
        if labelled and _columns(array) == [dim]:
            return array
    return None


Pair = tuple[xr.DataArray, xr.DataArray]


def _from_terms(ds: xr.Dataset, dim: str, terms: dict[str, str]) -> Pair | None:
    """The sigma and hybrid sigma-pressure coordinates of CF's appendix D.

    A term that is left out is zero.
    """
    wanted = {term: name for term, name in terms.items() if term != "ps"}
    if not wanted.keys() <= _TERMS or any(name not in ds.variables for name in wanted.values()):
        if "sigma" in terms and terms.get("ptop") not in (None, *ds.variables):
            raise InputError(f"formula_terms names {terms['ptop']}, which is missing; add it")
        return None
    found = {term: ds[name].astype(np.float64) for term, name in wanted.items()}
    if "sigma" in found:
        return _sigma(found["sigma"], found.get("ptop"))
    if not found.keys() & {"a", "ap", "b"}:
        return None
    zero = xr.DataArray(np.zeros(ds.sizes[dim]), dims=dim, name="b")
    a = found.get("ap", found.get("a", zero))
    if "a" in found and "p0" not in found and 0 < float(a.max()) <= 1:
        text = f"formula_terms has no p0, so that is zero and {a.name} counts for nothing"
        warnings.warn(text, AnalysisWarning, stacklevel=2)
        a = zero
    return _hybrid(a, found.get("p0")), found.get("b", zero)


def _from_names(ds: xr.Dataset, dim: str) -> Pair | None:
    small = {str(k).lower(): ds[k] for k, v in ds.variables.items() if v.squeeze().ndim <= 1}
    for first, second in _COEFFICIENTS:
        if first in small and second in small:
            a, b = (small[name].astype(np.float64) for name in (first, second))
            return _hybrid(a, small.get("p0")), b
    for array in ds.data_vars.values():
        if "GRIB_pv" in array.attrs:
            halves = np.asarray(array.attrs["GRIB_pv"], np.float64).reshape(2, -1)
            return xr.DataArray(halves[0], name="pv"), xr.DataArray(halves[1], name="pv")
    for name, array in small.items():
        label = cf.text(array, "standard_name")
        if array.dims == (dim,) and (name == "sigma" or label == "atmosphere_sigma_coordinate"):
            return _sigma(array.astype(np.float64), small.get("ptop"))
    return None


def _sigma(sigma: xr.DataArray, top: xr.DataArray | None) -> Pair:
    if top is not None and float(top) and not cf.text(top, "units"):
        raise InputError(f"{top.name} has no units; set its units attribute to Pa or hPa")
    return (1 - sigma) * (0.0 if top is None else float(top) * pascals_in(top)), sigma


def _hybrid(a: xr.DataArray, reference: xr.DataArray | None) -> xr.DataArray:
    """The first coefficient in Pa. It is a pressure, or a share of a reference pressure."""
    if cf.text(a, "units") not in ("", "1", "none", "dimensionless", "-"):
        return a * pascals_in(a)
    if float(a.max()) > 1:
        return a * pascals_in(a.assign_attrs(units=""))
    if reference is None and a.any():
        raise InputError(f"{a.name} is a share of a reference pressure that is missing; add P0")
    return a if reference is None else a * float(reference.squeeze()) * pascals_in(reference)


def _on_levels(coefficient: xr.DataArray, ds: xr.Dataset, dim: str) -> xr.DataArray:
    """Coefficients may be on half levels, or list all of a model's levels, numbered from 1."""
    values, count, name = coefficient.values.ravel(), ds.sizes[dim], str(coefficient.name).lower()
    if dim in coefficient.dims:
        return xr.DataArray(values, dims=dim)
    halves = name in ("pv", "hybi")
    listed = halves or name == "hybm"
    if halves or (not listed and len(values) == count + 1):
        values = (values[1:] + values[:-1]) / 2
    numbered = dim in ds.coords and np.isin(ds[dim].values, np.arange(len(values)) + 1).all()
    if numbered and (listed or len(values) == count):
        return xr.DataArray(values[ds[dim].values.astype(np.intp) - 1], dims=dim)
    if len(values) != count:
        raise InputError(
            f"{coefficient.name} has {coefficient.size} values for {count} levels along {dim}; "
            "give one for each level"
        )
    return xr.DataArray(values, dims=dim)
