"""The depths of an ocean model's terrain-following levels (CF, appendix D)."""

import re

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf

FLOOR = "sea_floor_depth"

_KINDS = (
    *("ocean_s_coordinate_g1", "ocean_s_coordinate_g2", "ocean_s_coordinate"),
    "ocean_sigma_coordinate",
)
_LABEL = "terrain-following level"
_OF_ROMS = {"eta": "zeta", "depth": "h", "depth_c": "hc"}


def is_terrain_following(name: object, coord: xr.Variable) -> bool:
    labelled = cf.text(coord, "standard_name") in _KINDS or cf.text(coord, "long_name") == _LABEL
    return labelled or name in ("s_rho", "s_w")


def terms_of(ds: xr.Dataset) -> set[str]:
    """The variables that the depths are made from."""
    axes = [n for n, coord in ds.coords.variables.items() if is_terrain_following(n, coord)]
    return {name for axis in axes for name in _terms(ds, str(axis)).values()}


def _terms(ds: xr.Dataset, axis: str) -> dict[str, str]:
    """Older versions of ROMS state no terms, and always use the same names."""
    if stated := re.findall(r"(\w+):\s*(\S+)", str(ds[axis].attrs.get("formula_terms", ""))):
        return dict(stated)
    return _OF_ROMS | {"s": axis, "C": "Cs_w" if axis == "s_w" else "Cs_r"}


def depth_name(array: xr.DataArray) -> str | None:
    """That of a coordinate which gives every point of every level its own depth."""
    coords = array.coords.variables.items()
    named = (n for n, c in coords if c.ndim > 1 and cf.text(c, "standard_name") == "depth")
    return next(map(str, named), None)


def with_depths(array: xr.DataArray, ds: xr.Dataset, axis: str) -> xr.DataArray:
    """With the depth of each point and of the floor, both below the sea's surface of the moment."""
    if depth_name(array):
        return array
    names = _terms(ds, axis)
    if absent := [name for term, name in names.items() if name not in ds and term != "eta"]:
        raise InputError(
            f"background: the depths of {axis} need {cf.listed(absent)}; give a file that has "
            "them, or add the model's grid file"
        )
    terms = {
        t: ds[name].variable.squeeze().astype(float) for t, name in names.items() if name in ds
    }
    floor = terms["depth"]
    if not set(floor.dims) <= set(array.dims):
        raise InputError(
            f"background: {array.name} is not at the points of {names['depth']}, so its depths "
            "are not known; interpolate it to those points"
        )
    surface = terms.get("eta", 0 * floor).fillna(0)
    below = surface - _height(_kind(ds, axis), terms, surface)
    attrs = {"units": "m", "positive": "down"}
    order = [dim for dim in array.dims if dim in below.dims]
    own = array.assign_coords(
        {
            f"depth_{axis}": (
                order,
                below.transpose(*order).data,
                {"standard_name": "depth"} | attrs,
            ),
            FLOOR: (
                floor.dims,
                (floor + surface).data,
                {"standard_name": "sea_floor_depth_below_sea_surface", "units": "m"},
            ),
        }
    )
    # The terms are not carried into the analysis, where the depths say it all.
    kept = {"long_name": _LABEL, "positive": "up", "units": "1"}
    return own.assign_coords({axis: (array[axis].dims, array[axis].values, kept)})


def _kind(ds: xr.Dataset, axis: str) -> str:
    if (stated := cf.text(ds[axis], "standard_name")) in _KINDS:
        return stated
    return _KINDS["Vtransform" in ds and int(ds["Vtransform"].values.flat[0]) == 2]


def _height(kind: str, terms: dict[str, xr.Variable], eta: xr.Variable) -> xr.Variable:
    floor = terms["depth"]
    if kind == "ocean_sigma_coordinate":
        return eta + terms["sigma"] * (floor + eta)
    s, critical = terms["s"], terms["depth_c"]
    if kind == "ocean_s_coordinate_g2":
        return eta + (eta + floor) * (critical * s + floor * terms["C"]) / (critical + floor)
    if kind == "ocean_s_coordinate_g1":
        still = critical * s + (floor - critical) * terms["C"]
        return still + eta * (1 + still / floor)
    a, b = float(terms["a"].values), float(terms["b"].values)
    curve = (1 - b) * np.sinh(a * s) / np.sinh(a)
    curve = curve + b * (np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5)
    return eta * (1 + s) + critical * s + (floor - critical) * curve
