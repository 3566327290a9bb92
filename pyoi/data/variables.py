"""The variables that pyoi knows by name: their units and their other names."""

import re

UNITS: dict[str, str] = {
    "height": "m",
    "thickness": "m",
    "u": "m s-1",
    "v": "m s-1",
    "temperature": "K",
    "layer_temperature": "K",
    "dewpoint": "K",
    "sea_level_pressure": "hPa",
    "surface_pressure": "hPa",
    "temperature_2m": "K",
    "dewpoint_2m": "K",
    "u_10m": "m s-1",
    "v_10m": "m s-1",
}

# What a variable is called when it is reported without a pressure level.
AT_SURFACE: dict[str, str] = {
    "temperature": "temperature_2m",
    "dewpoint": "dewpoint_2m",
    "u": "u_10m",
    "v": "v_10m",
}

# Short names of GRIB, NCEP and GEMPAK, CF standard names, and BUFR keys.
_OTHER_NAMES = {
    "height": "z gh hgt hght zg geopotential_height geopotential "
    "non_coordinate_geopotential non_coordinate_geopotential_height",
    "thickness": "thick thk dz",
    "u": "u_wind uwnd ugrd ua eastward_wind zonal_wind u_component_of_wind wind_u",
    "v": "v_wind vwnd vgrd va northward_wind meridional_wind v_component_of_wind wind_v",
    "temperature": "t temp tmp ta air_temp air_temperature tair tmpc tmpf tmpk",
    "layer_temperature": "layer_mean_temperature mean_layer_temperature",
    "dewpoint": "td dpt dwpt dewp dewpoint_temperature dwpc dwpf dwpk",
    "sea_level_pressure": "slp mslp msl pmsl prmsl psl mean_sea_level_pressure "
    "air_pressure_at_mean_sea_level air_pressure_at_sea_level pressure_reduced_to_mean_sea_level",
    "surface_pressure": "sp ps psfc station_pressure surface_air_pressure",
    "temperature_2m": "t2m 2t t2 tas temp_2m 2m_temperature air_temperature_2m "
    "air_temperature_at_2m",
    "dewpoint_2m": "d2m 2d td2m 2m_dewpoint_temperature dewpoint_temperature_at_2m",
    "u_10m": "u10 10u uas 10m_u_component_of_wind",
    "v_10m": "v10 10v vas 10m_v_component_of_wind",
}
_IMPLIED_UNITS = {
    "geopotential": "m2 s-2",
    "noncoordinategeopotential": "m2 s-2",
    "sknt": "knot",
    **{f"{stem}{scale.lower()}": f"deg{scale}" for stem in ("tmp", "dwp") for scale in "CFK"},
}


def name_key(name: str) -> str:
    """A name without its case and separators: `Dew Point` and `dew_point` have one key."""
    return re.sub(r"[\s_.-]", "", name).lower()


SYNONYMS: dict[str, str] = {
    name_key(word): name for name, words in _OTHER_NAMES.items() for word in (name, *words.split())
}


def canonical_name(name: str) -> str:
    """pyoi's name for a variable. A name that it does not know is kept."""
    return SYNONYMS.get(name_key(name), name.strip())


def implied_unit(name: str) -> str:
    """The unit that a synonym brings with it, or "": geopotential is not in metres."""
    return _IMPLIED_UNITS.get(name_key(name), "")
