"""Recognise fields: by CF standard name first, then by the names that models give them."""

import re
from dataclasses import dataclass

import numpy as np
import xarray as xr

from pyoi.base import Floats
from pyoi.data import variables
from pyoi.data.cf.coordinates import text


@dataclass(frozen=True)
class Kind:
    """How files label a variable. The first of each list of names is the one that pyoi writes."""

    names: str
    standard_names: str
    long_names: tuple[str, ...]
    plausible: tuple[float, float]  # in canonical units
    surface: bool = False
    metres: float | None = None  # above the ground


# fmt: off
KINDS = {
    "height": Kind(
        "z gh hgt zg z3 ght geopotential geopotential_height geopotential_height_isobaric",
        "geopotential_height geopotential", ("geopotential height", "geopotential"),
        (-1000, 33_000)),
    "u": Kind(
        "u ua uwnd ugrd u_wind eastward_wind u-component_of_wind_isobaric u_component_of_wind",
        "eastward_wind x_wind grid_eastward_wind",
        ("eastward wind", "zonal wind", "u component of wind"), (-200, 200)),
    "v": Kind(
        "v va vwnd vgrd v_wind northward_wind v-component_of_wind_isobaric v_component_of_wind",
        "northward_wind y_wind grid_northward_wind",
        ("northward wind", "meridional wind", "v component of wind"), (-200, 200)),
    "temperature": Kind(
        "t ta air tmp temp temperature air_temperature temperature_isobaric", "air_temperature",
        ("air temperature", "temperature"), (150, 350)),
    "dewpoint": Kind(
        "td dpt dewpoint dew_point dew_point_temperature", "dew_point_temperature",
        ("dew point temperature", "dewpoint temperature"), (130, 320)),
    "sea_level_pressure": Kind(
        "msl pmsl mslp slp psl prmsl mslma prmsl_meansealevel mean_sea_level_pressure "
        "pressure_reduced_to_msl_msl",
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        ("sea level pressure", "mean sea level pressure"), (850, 1100), True),
    "surface_pressure": Kind(
        "sp ps psfc pres_surface pressure_surface", "surface_air_pressure",
        ("surface pressure",), (300, 1120), True),
    "temperature_2m": Kind(
        "t2m 2t t2 t_2m tas trefht tmp2m tmp_2maboveground 2m_temperature air_temperature_2m",
        "air_temperature", ("2 m temperature", "2 metre temperature", "temperature at 2 meters"),
        (170, 340), True, 2),
    "dewpoint_2m": Kind(
        "d2m 2d td2 td2m td_2m tdps dpt2m dpt_2maboveground 2m_dewpoint_temperature",
        "dew_point_temperature", ("2 m dew point", "2 metre dewpoint temperature"),
        (150, 320), True, 2),
    "u_10m": Kind(
        "u10 10u u10m uas ugrd10m ugrd_10maboveground 10m_u_component_of_wind x_wind_10m",
        "eastward_wind x_wind grid_eastward_wind",
        ("10 m eastward wind", "10 metre u wind component"), (-120, 120), True, 10),
    "v_10m": Kind(
        "v10 10v v10m vas vgrd10m vgrd_10maboveground 10m_v_component_of_wind y_wind_10m",
        "northward_wind y_wind grid_northward_wind",
        ("10 m northward wind", "10 metre v wind component"), (-120, 120), True, 10),
    "orography": Kind(
        "orog oro topo terrain elevation altitude hsurf hgtsfc hgt_surface zs phis "
        "geopotential_height_surface",
        "surface_altitude surface_geopotential", ("orography", "terrain height"),
        (-500, 9000), True),
    "land_fraction": Kind(
        "lsm land landmask landfrac land_sea_mask fr_land sftlf laf",
        "land_area_fraction land_binary_mask", ("land fraction", "land-sea mask"),
        (-0.001, 1.001), True),
}
# fmt: on

UNITS = variables.UNITS | {"orography": "m", "land_fraction": "1"}
WINDS = ("u", "v", "u_10m", "v_10m")
_TWINS = {"temperature": "temperature_2m", "dewpoint": "dewpoint_2m"}
_TWINS |= {surface: upper for upper, surface in _TWINS.items()}


def is_named(array: xr.DataArray, variable: str) -> bool:
    """Whether the array bears the variable's name, or a usual one."""
    name = str(array.name).lower()
    return name == variable or name in KINDS[variable].names.split()


def at_surface(array: xr.DataArray) -> bool:
    """Whether the array's labels put it at the surface, whatever scalar level came with it."""
    return any(
        is_named(array, variable)
        or text(array, "long_name") in kind.long_names
        or (not kind.metres and text(array, "standard_name") in kind.standard_names.split())
        for variable, kind in KINDS.items()
        if kind.surface
    )


def may_be_known(array: xr.DataArray) -> bool:
    """Whether the array has any claim to be a variable that pyoi has a name for."""
    return any(_claim(array, variable, _TWINS.get(variable)) for variable in KINDS)


def best_matches(arrays: list[xr.DataArray], variable: str, levels: bool) -> list[xr.DataArray]:
    """The arrays with the strongest claim to be the variable; more than one is a tie."""
    twin = None if levels else _TWINS.get(variable)
    claims = [_claim(array, variable, twin) for array in arrays]
    best = max(filter(None, claims), default=None)
    return [array for array, claim in zip(arrays, claims, strict=True) if claim and claim == best]


def _claim(array: xr.DataArray, variable: str, twin: str | None) -> tuple[bool, ...] | None:
    """The evidence that the array is the variable, weightiest first, or None if it is not."""
    kind, standard = KINDS[variable], text(array, "standard_name")
    exact, named = array.name == variable, is_named(array, variable)
    if standard.startswith("geopotential") and text(array, "GRIB_typeOfLevel") == "surface":
        return (True,) if variable == "orography" else None  # ERA5 calls this z too
    by_standard = standard in kind.standard_names.split()
    if standard and not by_standard and not exact:
        return None
    described = text(array, "long_name") in kind.long_names
    as_twin = twin is not None and (
        is_named(array, twin) or text(array, "long_name") in KINDS[twin].long_names
    )
    if not (named or described):
        # The standard name alone does not tell a wind at 10 m from one aloft, or a maximum.
        metres = _metres_above_ground(array)
        if kind.metres and (metres not in (None, kind.metres, 1.5) or not (metres or twin)):
            return None
        if not (as_twin or by_standard) or re.search("max|min", text(array, "cell_methods")):
            return None
    labelled = by_standard or (named and kind.metres is not None)
    in_metres = standard == "geopotential_height"  # geopotential beside it says the same
    return not grid_relative(array), labelled, named, described, as_twin, in_metres


def _metres_above_ground(array: xr.DataArray) -> float | None:
    for name, coord in array.coords.variables.items():
        is_height = text(coord, "standard_name") == "height" or str(name).startswith("height")
        if is_height and coord.size == 1:
            return float(coord.values.item())
    return None


def grid_relative(array: xr.DataArray) -> bool:
    """Whether a wind is marked as blowing along the grid's axes, not east and north."""
    words = " ".join(text(array, key) for key in ("long_name", "description", "comment"))
    return bool(
        re.fullmatch(r"[xy]_wind|grid_\w+_wind", text(array, "standard_name"))
        or "1" in (text(array, "GRIB_uvRelativeToGrid"), text(array, "uvRelativeToGrid"))
        or re.search(r"grid[ _-]relative|relative to (the )?(model )?grid", words)
        or ("MemoryOrder" in array.attrs and "earth" not in words)  # WRF's own output
    )


def is_plausible(variable: str, values: Floats, pressure: Floats | None) -> bool:
    """Whether values (levels, ...) that have no units make sense in the canonical ones."""
    low, high = KINDS[variable].plausible
    if variable != "height" or pressure is None:
        return not ((values < low) | (values > high)).any()
    # A scale height of 7 km is close enough to tell metres from decametres and geopotential.
    for level, expected in zip(values, 7000 * np.log(1013 / pressure), strict=True):
        known = level[np.isfinite(level)]
        if known.any() and abs(known.mean() - expected) > 600 + 0.25 * abs(expected):
            return False
    return True
