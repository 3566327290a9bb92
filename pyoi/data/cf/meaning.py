"""What the user says of a field, and whether a field's values bear out its name and unit."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr

from pyoi.base import AnalysisWarning, Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.names import KINDS, STATED, kind_of
from pyoi.data.grids.field import Field
from pyoi.data.units import conversion
from pyoi.data.variables import VARIABLES, canonical_name

# The units that are taken for one another, by pyoi's own.
_MISTAKEN = {"K": ("K", "degC", "degF"), "hPa": ("hPa", "Pa", "kPa"), "m": ("m", "m2 s-2", "dam")}
_SAMPLE = 4000  # points of each level


def stated(ds: xr.Dataset, variables: Mapping[str, str], units: Mapping[str, str]) -> xr.Dataset:
    """With the variable and the unit that the user gives for some fields, by their names."""
    meanings = {name: canonical_name(variable) for name, variable in variables.items()}
    for attribute, given in ((STATED, meanings), ("units", units)):
        for name, value in given.items():
            if name not in ds.data_vars:
                raise InputError(
                    f"the background has no field {name}; name one of: {cf.listed(ds.data_vars)}"
                )
            ds = ds.assign({name: ds[name].assign_attrs({attribute: value})})
    return ds


def check_values(field: Field) -> None:
    """Refuse a field that makes sense only in another unit, and warn of one that never does."""
    kelvin = _is_sea_temperature(field)
    if field.variable not in KINDS and not kelvin:
        return
    unit, own = str(field.source.attrs.get("units", "")), "K" if kelvin else field.units
    if not cf.text(field.source, "units"):
        if not kelvin and not _plausible(field, values := field.sample(), everywhere=True):
            raise InputError(
                f"background: {field.name} has no units, and its values ({np.nanmin(values):g} to "
                f"{np.nanmax(values):g}) are not plausible in {field.units}; set its units "
                f"attribute, or give --field-unit {field.name}=UNIT"
            )
        return
    stored = _sample(field)
    typical = np.nanmedian(stored) if np.isfinite(stored).any() else 0.0
    # A first guess of zero, and an anomaly, are not meant to look like weather.
    exempt = not typical or "anomal" in cf.text(field.source, "long_name")
    if exempt or field.variable in ("orography", "land_fraction"):
        return
    if _fits(field, stored, unit, own):
        _warn_of_impossible_points(field, stored, unit, own)
        return
    found = f"background: {field.name} is about {typical:.5g} {unit}, which is not plausible"
    for other in _MISTAKEN.get(own, ()):
        if _fits(field, stored, other, own):
            raise InputError(
                f"{found} for {field.variable}; if its unit is {other}, correct the units "
                f"attribute or give --field-unit '{field.name}={other}'"
            )
    warnings.warn(f"{found} for {field.variable}; check its unit", AnalysisWarning, stacklevel=2)


def _warn_of_impossible_points(field: Field, stored: Floats, unit: str, own: str) -> None:
    """A temperature or a pressure near zero is a gap that the file does not declare."""
    if own not in ("K", "hPa"):
        return
    scale, offset = conversion(unit, own)
    least = KINDS.get(field.variable, VARIABLES["sea_water_temperature"]).plausible[0] / 3
    if (impossible := stored[stored * scale + offset < least]).size:
        warnings.warn(
            f"background: {field.name} is {impossible[0]:g} {unit} in places, which is "
            "impossible; if that marks missing values, declare it as the field's _FillValue",
            AnalysisWarning,
            stacklevel=2,
        )


def _is_sea_temperature(field: Field) -> bool:
    if kind_of(field.source) not in ("sea_surface_temperature", "sea_water_temperature"):
        return False
    try:
        conversion(str(field.source.attrs.get("units", "")), "K")
    except InputError:
        return False
    return True


def _sample(field: Field) -> Floats:
    """Some of the stored numbers, as (levels or 1, points)."""
    stride = max(1, int((field.grid.lat.size / _SAMPLE) ** (1 / len(field.grid.dims))))
    if field.lazy:  # a chunk may be as much as the memory holds
        stride = max(stride, 3)
    some = field.stored[:, *[slice(None, None, stride)] * len(field.grid.dims)]
    return np.asarray(some, float).reshape(len(some), -1)


def _fits(field: Field, stored: Floats, unit: str, own: str) -> bool:
    scale, offset = conversion(unit, own)
    return _plausible(field, stored * scale + offset, everywhere=False)


def _plausible(field: Field, values: Floats, everywhere: bool) -> bool:
    """Whether all or most of the values (levels, ...) make sense in pyoi's unit."""
    if field.variable == "height" and field.pressure is not None:
        return _plausible_heights(values, field.pressure)
    low, high = KINDS.get(field.variable, VARIABLES["sea_water_temperature"]).plausible
    outside = ((values < low) | (values > high)).sum()
    return bool(outside <= (0 if everywhere else np.isfinite(values).sum() / 2))


def _plausible_heights(values: Floats, pressure: Floats) -> bool:
    # A scale height of 7 km is close enough to tell metres from decametres and geopotential.
    for level, expected in zip(values, 7000 * np.log(1013 / pressure), strict=True):
        known = level[np.isfinite(level)]
        if known.any() and abs(known.mean() - expected) > 600 + 0.25 * abs(expected):
            return False
    return True


def looks_like_terrain(field: Field) -> bool:
    """The height of a pressure surface varies little beside its size; that of the ground, much."""
    values = field.converted(_sample(field))
    values = values[np.isfinite(values)]
    return bool(values.size) and bool(values.min() < max(500, 0.6 * values.max()))
