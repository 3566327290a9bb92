"""True latitudes and longitudes for a grid that has only its own axes and a CF grid mapping."""

import re
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import Floats, InputError, within
from pyoi.data.cf import coordinates as cf
from pyoi.data.grids.factory import check_memory
from pyoi.data.units import conversion

# An axis's standard names and its usual names
_AXES = {
    "x": (r"projection_x_(angular_)?coordinate|grid_longitude", r"[xe]c?_?\d*|s?rlon|easting"),
    "y": (r"projection_y_(angular_)?coordinate|grid_latitude", r"[yn]c?_?\d*|s?rlat|northing"),
}
_WKT = ("crs_wkt", "spatial_ref")
_OTHER_TEXTS = ("proj4", "proj4_params", "proj4text", "proj4string", "proj4_string", "epsg_code")
_DESCRIPTIONS = (*_WKT, "grid_mapping_name", *_OTHER_TEXTS)  # the most exact first
_LARGEST_KM = 20_000


def with_positions(ds: xr.Dataset) -> xr.Dataset:
    mappings = [str(name) for name, variable in ds.variables.items() if _is_mapping(variable)]
    if not mappings:
        return ds
    grids: dict[tuple[str, str], str] = {}
    users = {}
    for name in [name for name in ds.data_vars if name not in mappings] or [None]:
        array = ds if name is None else ds[name]
        if len(array.dims) < 2 or cf.horizontal(array):
            continue
        x, y, mapping = axis_of(array, "x"), axis_of(array, "y"), _mapping_of(array, mappings)
        if x and y and mapping:
            users[name] = grids.setdefault((x, y), mapping)
    if not grids:
        return ds
    ds = ds.set_coords(list(grids.values())).copy()
    for name, mapping in users.items():
        if name is not None:
            ds.variables[name].encoding.pop("grid_mapping", None)
            ds.variables[name].attrs["grid_mapping"] = mapping
    for (x, y), mapping in grids.items():
        with within(f"the grid mapping {mapping}"):
            ds = _placed(ds, x, y, dict(ds[mapping].attrs))
    return ds


def has_axes(ds: xr.Dataset) -> bool:
    """Whether it has an x and a y along different dimensions, with a mapping or without."""
    x, y = axis_of(ds, "x"), axis_of(ds, "y")
    return bool(x and y and ds[x].dims != ds[y].dims)


def true_positions(crs: Any, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude, or NaN off the earth, of places in a pyproj CRS's own unit."""
    import pyproj

    try:
        lon, lat = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True).transform(x, y)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{crs.name} is not tied to the earth; give a map projection") from None
    on_earth = np.isfinite(lat) & np.isfinite(lon)
    if not on_earth.any():
        raise InputError("no point lies on the earth; check the projection and the axes' units")
    return np.where(on_earth, lat, np.nan), np.where(on_earth, lon, np.nan)


def crs_of(attrs: dict[str, Any], x_units: str) -> Any:
    """The pyproj CRS of a grid mapping's attributes, or None if they describe none."""
    if not any(key in attrs for key in _DESCRIPTIONS):
        return None
    return _crs(attrs, xr.DataArray([0.0], name="x", attrs={"units": x_units or "m"}))


def _is_mapping(variable: xr.Variable) -> bool:
    described = any(key in variable.attrs for key in _DESCRIPTIONS)
    return described and variable.size <= 1


def _mapping_of(array: xr.DataArray | xr.Dataset, mappings: list[str]) -> str | None:
    """The attribute may be in CF's long form, "crs: x y". A file's only mapping needs none."""
    words = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping", "")))
    named = [word for word in words.replace(":", " ").split() if word in mappings] or mappings
    if len(named) > 1:
        stated = re.findall(r"(\S+):((?:\s+[^\s:]+(?!\S))+)", words)
        named = [name for name, axes in stated if set(axes.split()) <= set(array.dims)]
    return named[0] if named else None


def axis_of(array: xr.DataArray | xr.Dataset, letter: str) -> str | None:
    standard, usual = _AXES[letter]
    lines = {str(name): coord for name, coord in array.coords.variables.items() if coord.ndim == 1}
    found = (
        [name for name, c in lines.items() if re.fullmatch(standard, cf.text(c, "standard_name"))]
        or [name for name, coord in lines.items() if cf.text(coord, "axis") == letter]
        or [name for name in lines if re.fullmatch(usual, name.lower())]
    )
    return next((name for name in found if name in array.dims), found[0] if found else None)


def _placed(ds: xr.Dataset, x: str, y: str, attrs: dict[str, Any]) -> xr.Dataset:
    dims = (*ds[y].dims, *ds[x].dims)
    if dims[0] == dims[1]:  # a list of points
        return ds
    check_memory(32.0 * ds[x].size * ds[y].size, "its positions", "cut out a region")
    crs = _crs(attrs, ds[x])
    east, north = (_in_own_unit(ds[name], crs, attrs) for name in (x, y))
    lat, lon = true_positions(crs, *np.meshgrid(east, north))
    angular = ("grid_longitude", "grid_latitude")
    linear = ("projection_x_coordinate", "projection_y_coordinate")
    for name, standard in zip((x, y), angular if crs.is_geographic else linear, strict=True):
        ds.variables[name].attrs.setdefault("standard_name", standard)
    free = (("lat", "lon"), ("latitude", "longitude"), (f"lat_{y}_{x}", f"lon_{y}_{x}"))
    names = next(pair for pair in free if not {*pair} & {*ds.variables, *ds.dims})
    return ds.assign_coords(
        {names[0]: (dims, lat, cf.LATITUDE), names[1]: (dims, lon, cf.LONGITUDE)}
    )


def _crs(attrs: dict[str, Any], x: xr.DataArray) -> Any:
    import pyproj

    faults = []
    for key in (key for key in _DESCRIPTIONS if key in attrs):
        try:
            if key == "grid_mapping_name":
                return pyproj.CRS.from_cf(_parameters(attrs, x))
            return pyproj.CRS(str(attrs[key]))
        except InputError:
            raise
        except KeyError as error:
            faults.append(f"it lacks {error}")
        except (pyproj.exceptions.CRSError, ValueError, TypeError) as error:
            faults.append(" ".join(str(error).split())[:120])
    raise InputError(f"cannot use it ({faults[0]}); correct it, or add latitude and longitude")


def _parameters(attrs: dict[str, Any], x: xr.DataArray) -> dict[str, Any]:
    """CF's attributes, in the form in which pyproj reads them rightly."""
    found = {key: _plain(value) for key, value in attrs.items() if key not in _WKT}
    kind = found["grid_mapping_name"]
    if kind not in ("rotated_latitude_longitude", "latitude_longitude"):
        for key in {"false_easting", "false_northing"} & found.keys():  # in the axes' unit
            found[key] *= _metres(x, found)
    for key in {"earth_radius", "semi_major_axis", "semi_minor_axis"} & found.keys():
        found[key] *= 1000 if found[key] < _LARGEST_KM else 1
    if "semi_major_axis" in found and not (
        found.get("inverse_flattening") or "semi_minor_axis" in found
    ):
        found["earth_radius"] = found.pop("semi_major_axis")
        found.pop("inverse_flattening", None)
    parallel = found.get("standard_parallel")
    if kind == "lambert_conformal_conic" and isinstance(parallel, int | float):
        found["standard_parallel"] = [parallel] * 2  # or pyproj ignores the origin's latitude
        found.setdefault("latitude_of_projection_origin", parallel)
    if kind == "polar_stereographic" and "longitude_of_projection_origin" in found:
        origin = found["longitude_of_projection_origin"]
        found.setdefault("straight_vertical_longitude_from_pole", origin)
    return found


def _plain(value: Any) -> Any:
    """Python's own numbers, also where they were written as text."""
    if not isinstance(value, str):
        return np.squeeze(value).tolist()
    try:
        return (
            np.array(value.replace(",", " ").split(), float).squeeze().tolist() if value else value
        )
    except ValueError:
        return value.strip()


def _in_own_unit(axis: xr.DataArray, crs: Any, attrs: dict[str, Any]) -> Floats:
    values, units = np.asarray(axis.values, np.float64), cf.text(axis, "units")
    if crs.is_geographic:
        return np.degrees(values) if units.startswith("rad") else values
    if not units and any(key in attrs for key in _WKT):
        return values
    return np.asarray(values * _metres(axis, attrs) / crs.axis_info[0].unit_conversion_factor)


def _metres(axis: xr.DataArray, attrs: dict[str, Any]) -> float:
    """The length of the axis's unit. A geostationary satellite's axes are angles of view."""
    units = cf.text(axis, "units")
    if units.startswith("rad") and "perspective_point_height" in attrs:
        return float(np.squeeze(attrs["perspective_point_height"]))
    if units:
        with within(axis.name):
            return conversion(str(axis.attrs["units"]), "m")[0]
    if np.abs(axis.values).max() > _LARGEST_KM:
        return 1.0
    raise InputError(f"{axis.name} has no units; set its units attribute to m or km")
