"""WRF's fields as plain CF: unstaggered, with winds to east and north, and on pressure levels."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats
from pyoi.data.cf import coordinates as cf
from pyoi.data.cf.names import is_wanted
from pyoi.data.layouts.pressure_levels import PressureLevels
from pyoi.data.layouts.wrf import MASS, SURFACE, TIME
from pyoi.data.layouts.wrf_state import State, dewpoint

# fmt: off
_AT_THE_GROUND = ("Q2", "COSALPHA", "SINALPHA", *SURFACE)
_ALOFT = (
    "P", "PB", "P_HYD", "PH", "PHB", "T", "U", "V", "QVAPOR",
    "PRES", "PRESSURE", "TT", "UU", "VV", "GHT", "RH",
)
# fmt: on

# Standard name, long name and unit of each field that is made here
_MADE = {
    "t": ("air_temperature", "temperature", "K"),
    "z": ("geopotential_height", "geopotential height", "m"),
    "u": ("eastward_wind", "eastward wind", "m s-1"),
    "v": ("northward_wind", "northward wind", "m s-1"),
    "td": ("dew_point_temperature", "dew point temperature", "K"),
    "QVAPOR": ("humidity_mixing_ratio", "water vapour mixing ratio", "kg kg-1"),
    "RH": ("relative_humidity", "relative humidity", "%"),
    "T2": SURFACE["T2"],
    "TD2": ("dew_point_temperature", "2 m dew point", "K"),
    "U10": ("eastward_wind", "10 m eastward wind", "m s-1"),
    "V10": ("northward_wind", "10 m northward wind", "m s-1"),
}
_TURNED = "turned to east and north"

Made = tuple[str, Floats, str]  # a name, the values, and where they came from


def ingredients(ds: xr.Dataset, variables: Collection[str]) -> set[str]:
    """What `translated` needs to give these variables. met_em's surface is one of its levels."""
    made = (
        xr.DataArray(name=name, attrs={"standard_name": _MADE[name][0]})
        for name in ("t", "z", "u", "v", "td", "QVAPOR", "RH")
    )
    aloft = State(ds).is_metgrid or any(is_wanted(array, variables) for array in made)
    return {*_AT_THE_GROUND, *(_ALOFT if aloft else ())}


def translated(ds: xr.Dataset) -> xr.Dataset:
    """Fields on the model's levels that are not translated are left out."""
    state = State(ds)
    plain = ds.drop_dims([dim for dim in ds.dims if _is_native(str(dim))])
    if "T" in plain and "perturbation" in cf.text(plain["T"], "description"):
        plain = plain.drop_vars("T")  # cut down to one level, it is still no temperature
    made, notes = list(_at_the_ground(state)), [ds.attrs.get("pyoi_notes", "")]
    if state.pressure is not None:
        levels, aloft = _aloft(state, state.pressure)
        if aloft:
            plain = plain.assign_coords(level=("level", levels.hpa, cf.PRESSURE))
            made += aloft
    elif state.has("T") or state.has("TT"):
        notes.append("WRF's levels are left out, since P and PB, or PRES, are not in the file")
    fields = {name: _variable(plain, name, values, why) for name, values, why in made}
    attrs = {"pyoi_translated": "WRF", "pyoi_notes": "\n".join(filter(None, notes))}
    return plain.assign(fields).assign_attrs(attrs)


def _is_native(dim: str) -> bool:
    return dim.endswith("_stag") or dim.startswith(("bottom_top", "num_", "z-dimension"))


def _at_the_ground(state: State) -> Iterator[Made]:
    if state.has("U10", "V10") and state.variable("U10").ndim == 2:
        wind = state.wind("U10", "V10")
        yield "U10", wind.real, f"WRF's U10 and V10, {_TURNED}"
        yield "V10", wind.imag, f"WRF's U10 and V10, {_TURNED}"
    if state.has("Q2", "PSFC") and state.variable("Q2").ndim == 2 and state.stored("Q2").any():
        yield "TD2", dewpoint(state.stored("Q2"), state.stored("PSFC")), "WRF's Q2 and PSFC"
    if state.is_metgrid and state.has("TT"):
        yield "T2", state.stored("TT")[0], "the first level of TT"
    if state.is_metgrid and state.has("UU", "VV"):
        wind = state.wind("UU", "VV")[0]
        yield "U10", wind.real, f"the first level of UU and VV, {_TURNED}"
        yield "V10", wind.imag, f"the first level of UU and VV, {_TURNED}"


def _aloft(state: State, pressure: Floats) -> tuple[PressureLevels, list[Made]]:
    above = slice(1 if state.is_metgrid else 0, None)
    levels, made = PressureLevels.of(pressure[above] / 100, state.is_metgrid), []
    if not levels.hpa.size:
        return levels, []
    temperature = None if state.temperature is None else state.temperature[above]
    if temperature is not None:
        why = "WRF's TT" if state.is_metgrid else "WRF's T + 300 K, a potential temperature"
        made.append(("t", levels.temperature(temperature), why))
    if (height := state.height) is not None:
        why = "WRF's GHT" if state.is_metgrid else "WRF's PH + PHB"
        made.append(("z", levels.height(height[above], temperature), why))
    if state.has(*state.wind_names):
        wind = state.wind(*state.wind_names)[above]
        why = "WRF's {} and {}, {}".format(*state.wind_names, _TURNED)
        made += [("u", levels.held(wind.real), why), ("v", levels.held(wind.imag), why)]
    for name in ("QVAPOR", "RH"):
        if state.has(name) and state.variable(name).shape == pressure.shape:
            made.append((name, levels.held(state.stored(name)[above]), f"WRF's {name}"))
    if state.has("QVAPOR"):
        values = dewpoint(state.stored("QVAPOR"), pressure)[above]
        made.append(("td", levels.held(values), "WRF's QVAPOR"))
    return levels, made


def _variable(ds: xr.Dataset, name: str, values: Floats, why: str) -> xr.Variable:
    attrs: dict[str, Any] = dict(
        zip(("standard_name", "long_name", "units"), _MADE[name], strict=True)
    )
    dims = ("level", *MASS)[-values.ndim :]
    variable = xr.Variable(dims, values.astype(np.float32), attrs | {"pyoi_why": why})
    return variable.set_dims((TIME, *dims)) if TIME in ds.dims else variable
