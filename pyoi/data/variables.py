"""The variables that pyoi knows by name, in observations and in backgrounds alike."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    """How files label a variable. The first of each list of names is the one that pyoi writes."""

    unit: str
    names: str  # the short names of GRIB, NCEP and GEMPAK, and BUFR keys
    standard_names: str
    long_names: tuple[str, ...]
    plausible: tuple[float, float]  # in `unit`
    surface: bool = False
    metres: float | None = None  # above the ground
    keeps_unit: bool = False  # values stay in the unit in which they are stated


# fmt: off
VARIABLES = {
    "height": Variable(
        "m",
        "z gh hgt hght zg z3 ght geopotential geopotential_height geopotential_height_isobaric "
        "non_coordinate_geopotential non_coordinate_geopotential_height",
        "geopotential_height geopotential",
        ("geopotential height", "geopotential", "mid layer heights", "edge heights"),
        (-1000, 33_000)),
    "thickness": Variable("m", "thickness thick thk dz", "", (), (0, 60_000)),
    "u": Variable(
        "m s-1",
        "u ua uwnd ugrd u_wind wind_u eastward_wind zonal_wind u-component_of_wind_isobaric "
        "u_component_of_wind",
        "eastward_wind x_wind grid_eastward_wind",
        ("eastward wind", "zonal wind", "u component of wind"), (-200, 200)),
    "v": Variable(
        "m s-1",
        "v va vwnd vgrd v_wind wind_v northward_wind meridional_wind v-component_of_wind_isobaric "
        "v_component_of_wind",
        "northward_wind y_wind grid_northward_wind",
        ("northward wind", "meridional wind", "v component of wind"), (-200, 200)),
    "temperature": Variable(
        "K",
        "t ta air tmp temp temperature air_temp air_temperature tair tmpc tmpf tmpk "
        "temperature_isobaric",
        "air_temperature", ("air temperature", "temperature"), (150, 350)),
    "layer_temperature": Variable(
        "K", "layer_temperature layer_mean_temperature mean_layer_temperature", "", (), (150, 350)),
    "dewpoint": Variable(
        "K",
        "td dpt dwpt dewp dwpc dwpf dwpk dewpoint dew_point dew_point_temperature",
        "dew_point_temperature", ("dew point temperature", "dewpoint temperature"), (130, 320)),
    "sea_level_pressure": Variable(
        "hPa",
        "msl pmsl mslp slp psl prmsl mslma prmsl_meansealevel mean_sea_level_pressure "
        "pressure_reduced_to_msl_msl pressure_reduced_to_mean_sea_level "
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        "air_pressure_at_mean_sea_level air_pressure_at_sea_level",
        ("sea level pressure", "mean sea level pressure"), (850, 1100), True),
    "surface_pressure": Variable(
        "hPa", "sp ps psfc pres_surface pressure_surface station_pressure surface_air_pressure",
        "surface_air_pressure", ("surface pressure",), (300, 1120), True),
    "altimeter_setting": Variable("hPa", "altimeter_setting", "", (), (850, 1100), True),
    "temperature_2m": Variable(
        "K",
        "t2m 2t t2 t_2m tas trefht tmp2m temp_2m tmp_2maboveground 2m_temperature "
        "air_temperature_2m air_temperature_at_2m",
        "air_temperature",
        ("2 m temperature", "2 metre temperature", "temperature at 2 meters",
         "2 meter air temperature", "near surface air temperature"),
        (170, 340), True, 2),
    "dewpoint_2m": Variable(
        "K",
        "d2m 2d td2 td2m td_2m tdps dpt2m dpt_2maboveground 2m_dewpoint_temperature "
        "dewpoint_temperature_at_2m t2mdew",
        "dew_point_temperature",
        ("2 m dew point", "2 metre dewpoint temperature", "dew point temperature at 2 m"),
        (150, 320), True, 2),
    "u_10m": Variable(
        "m s-1",
        "u10 10u u10m uas ugrd10m ugrd_10maboveground 10m_u_component_of_wind x_wind_10m",
        "eastward_wind x_wind grid_eastward_wind",
        ("10 m eastward wind", "10 metre u wind component", "10 meter eastward wind"),
        (-120, 120), True, 10),
    "v_10m": Variable(
        "m s-1",
        "v10 10v v10m vas vgrd10m vgrd_10maboveground 10m_v_component_of_wind y_wind_10m",
        "northward_wind y_wind grid_northward_wind",
        ("10 m northward wind", "10 metre v wind component", "10 meter northward wind"),
        (-120, 120), True, 10),
    "orography": Variable(
        "m",
        "orog oro topo terrain elevation altitude hsurf hgtsfc hgt_surface zs phis "
        "geopotential_height_surface hgt_m dem",
        "surface_altitude surface_geopotential",
        ("orography", "terrain height", "surface geopotential height"),
        (-500, 9000), True),
    "land_fraction": Variable(
        "1",
        "lsm land landmask landfrac land_sea_mask fr_land sftlf laf frland "
        "land_cover_0__sea_1__land_surface",
        "land_area_fraction land_binary_mask",
        ("land fraction", "land sea mask", "fraction of land"),
        (-0.001, 1.001), True),
    "sea_water_temperature": Variable(
        "K", "sea_water_temperature water_temperature water_temp sea_temperature sea_temp wtmp",
        "sea_water_temperature", ("sea water temperature",), (268, 320), keeps_unit=True),
    "sea_surface_temperature": Variable(
        "K", "sea_surface_temperature sst tos analysed_sst",
        "sea_surface_temperature", ("sea surface temperature",), (268, 320), True, keeps_unit=True),
    "sea_water_salinity": Variable(
        "1e-3", "sea_water_salinity sea_water_practical_salinity salinity psal sal salt",
        "sea_water_salinity sea_water_practical_salinity", ("salinity", "sea water salinity"),
        (0, 70), keeps_unit=True),
    "precipitation": Variable(
        "mm", "precipitation precipitation_amount precip prcp rain rainfall",
        "precipitation_amount lwe_thickness_of_precipitation_amount",
        ("precipitation", "precipitation amount"), (0, 9000), True, keeps_unit=True),
}
# fmt: on

#: Fields that describe the ground. In a table they describe a station, and are not observed.
TERRAIN = ("orography", "land_fraction")

#: The unit to which each observed variable is converted.
UNITS: dict[str, str] = {
    name: kind.unit
    for name, kind in VARIABLES.items()
    if not kind.keeps_unit and name not in TERRAIN
}

# What a variable is called when it is reported without a pressure level.
AT_SURFACE: dict[str, str] = {
    "temperature": "temperature_2m",
    "dewpoint": "dewpoint_2m",
    "u": "u_10m",
    "v": "v_10m",
}

#: Names that do not say whether a temperature is the air's or the sea's.
PLAIN_TEMPERATURES = ("t", "temp", "tmp", "temperature")

_IMPLIED_UNITS = {
    "geopotential": "m2 s-2",
    "noncoordinategeopotential": "m2 s-2",
    "sknt": "knot",
    "unixtime": "seconds since 1970-01-01",
    **{f"{stem}{scale.lower()}": f"deg{scale}" for stem in ("tmp", "dwp") for scale in "CFK"},
}


def name_key(name: str) -> str:
    """A name without its case and separators: `Dew Point` and `dew_point` have one key."""
    return re.sub(r"[\s_.-]", "", name).lower()


_KINDS = {
    name_key(word): name
    for name, kind in VARIABLES.items()
    if name not in TERRAIN
    for word in (name, *kind.names.split())
}
# A variable that keeps its unit keeps its short name too: `sst` must still meet a field `sst`.
SYNONYMS: dict[str, str] = {
    key: name for key, name in _KINDS.items() if name in UNITS or key == name_key(name)
}


def canonical_name(name: str) -> str:
    """pyoi's name for a variable. A name that it does not know is kept."""
    return SYNONYMS.get(name_key(name), name.strip())


def kind_of(name: str) -> str:
    """The entry of `VARIABLES` that an observed variable is, or "": `sst` has one."""
    return _KINDS.get(name_key(name), "")


def is_at_surface(name: str) -> bool:
    return bool(kind := kind_of(name)) and VARIABLES[kind].surface


def in_sea_water(name: str) -> bool:
    return "sea_water" in (kind_of(name) or name)


def base_name(name: str) -> str:
    """The variable of which this is a statistic or another height, as in `temperature_max`."""
    return re.sub(r"_(max|min|mean|[\d.]+m)$", "", name)


def implied_unit(name: str) -> str:
    """The unit that a synonym brings with it, or "": geopotential is not in metres."""
    return _IMPLIED_UNITS.get(name_key(name), "")
