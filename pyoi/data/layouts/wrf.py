"""The layout of WRF's and WPS's files: wrfout, wrfinput, met_em and geo_em (Skamarock 2019)."""

import re
from typing import Any

import numpy as np
import xarray as xr

from pyoi.base import InputError
from pyoi.data.cf import coordinates as cf

TIME = "Time"
MASS = ("south_north", "west_east")
TERRAIN = ("HGT", "HGT_M", "LANDMASK")

_POSITIONS = {r"XLAT(_[MUV])?": cf.LATITUDE, r"XLONG(_[MUV])?": cf.LONGITUDE}
# The computational grid, and the cells' corners: no field lies on them.
_OTHER_POSITIONS = ("CLAT", "CLONG", "XLAT_C", "XLONG_C")
_NO_TIME = "0000-00-00_00:00:00"  # of geo_em

#: Standard name, long name and unit of the fields at the ground.
SURFACE = {
    "T2": ("air_temperature", "2 m temperature", "K"),
    "U10": ("x_wind", "10 metre U wind component", "m s-1"),
    "V10": ("y_wind", "10 metre V wind component", "m s-1"),
    "PSFC": ("surface_air_pressure", "surface pressure", "Pa"),
    "PMSL": ("air_pressure_at_mean_sea_level", "sea level pressure", "Pa"),
    "HGT": ("surface_altitude", "terrain height", "m"),
    "HGT_M": ("surface_altitude", "terrain height", "m"),
    "LANDMASK": ("land_binary_mask", "land-sea mask", "1"),
}
_WPS_UNITS = ("", "-", "none", "meters msl", "0/1 flag")


def is_wrf(ds: xr.Dataset) -> bool:
    """An analysis on WRF's grid keeps its names, but is plain CF already."""
    placed = "XLAT" in ds.variables or "XLAT_M" in ds.variables
    plain = "pyoi_settings" in ds.attrs or "pyoi_translated" in ds.attrs
    return placed and not plain and all(dim in ds.dims for dim in MASS)


def labelled(ds: xr.Dataset) -> xr.Dataset:
    """With CF's labels on its times, positions and surface fields. The file's own labels stand."""
    ds = _with_times(ds.drop_vars(_OTHER_POSITIONS, errors="ignore").copy())
    if "XLAT" in ds.variables:
        ds = ds.drop_vars(["XLAT_M", "XLONG_M"], errors="ignore")
    if "HGT" in ds.variables:  # as WRF smoothed it
        ds = ds.drop_vars("HGT_M", errors="ignore")
    for name, variable in ds.variables.items():
        if name in SURFACE and not cf.text(variable, "standard_name"):
            variable.attrs = variable.attrs | _surface_labels(str(name), variable)
    fixed = ds.sizes.get(TIME, 1) > 1 and not moves(ds)
    positions = {}
    for name, variable in ds.variables.items():
        for pattern, labels in _POSITIONS.items():
            if re.fullmatch(pattern, str(name)):
                position = variable.isel({TIME: 0} if fixed else {}, missing_dims="ignore")
                position.attrs, position.encoding = dict(labels), {}
                positions[name] = position
    return ds.assign_coords(positions)


def one_run(parts: list[xr.Dataset]) -> xr.Dataset | None:
    """Labelled files joined in order of time, if they differ in nothing else."""
    if len(parts) < 2 or not all(is_wrf(ds) and TIME in ds.indexes for ds in parts):
        return None
    forms = {
        (frozenset(ds.variables), *(ds.sizes[dim] for dim in MASS), ds.attrs.get("GRID_ID"))
        for ds in parts
    }
    times = np.concatenate([ds[TIME].values for ds in parts])
    if len(forms) > 1 or np.unique(times).size < times.size:
        return None
    return labelled(
        xr.concat(parts, TIME, "minimal", "different", "equals", join="exact").sortby(TIME)
    )


def moves(ds: xr.Dataset) -> bool:
    """Whether this is a nest that follows a storm. It moves whole, so a corner tells."""
    names = [name for name in ("XLAT", "XLONG", "XLAT_M", "XLONG_M") if name in ds.variables]
    corners = (ds.variables[name].isel(dict.fromkeys(MASS, 0)).values for name in names)
    return any(np.ptp(corner) > 0 for corner in corners)


def _surface_labels(name: str, variable: xr.Variable) -> dict[str, str]:
    standard, long_name, units = SURFACE[name]
    if "earth" in cf.text(variable, "description"):  # turned already, by a post-processor
        standard = {"x_wind": "eastward_wind", "y_wind": "northward_wind"}.get(standard, standard)
    if cf.text(variable, "units") not in _WPS_UNITS:
        units = variable.attrs["units"]
    why = f"WRF's {name}"
    return {"standard_name": standard, "long_name": long_name, "units": units, "pyoi_why": why}


def _with_times(ds: xr.Dataset) -> xr.Dataset:
    if "Times" not in ds.variables:
        return ds
    stored = ds.variables["Times"]
    dims = tuple(dim for dim in stored.dims if dim == TIME)
    rows: Any = stored.values.reshape(ds.sizes[TIME] if dims else 1, -1) if stored.size else []
    texts = ["".join(map(_decoded, row)).strip("\0 ") for row in rows]
    if not texts:
        raise InputError("Times is empty, so WRF wrote no forecast here; give another file")
    ds = ds.drop_vars("Times")
    if set(texts) == {_NO_TIME}:
        return ds
    times = np.array([cf.parse_time(text.replace("_", "T"), "Times") for text in texts])
    if np.unique(times).size < times.size and "XTIME" in ds and ds["XTIME"].dtype.kind == "M":
        times = ds["XTIME"].dt.round("s").values  # a tool that joined files copied one Times
    time = xr.Variable(dims, times if dims else times[0], {"standard_name": "time"})
    # XTIME repeats the times, but in single precision, and may count from another start.
    return ds.drop_vars("XTIME", errors="ignore").assign_coords({TIME: time})


def _decoded(text: object) -> str:
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)
