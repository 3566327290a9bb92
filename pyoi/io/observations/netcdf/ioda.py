"""The layout of JEDI's IODA files: groups such as ObsValue, or the older names NAME@ObsValue."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from pyoi.data.table.headers import Options
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import Array, decoded
from pyoi.io.observations.netcdf.layout import Contents

# Names are in snake case, whichever the file uses. Each has the unit that IODA's conventions give.
_METADATA = {
    "lat": ("latitude", "degrees_north"),
    "lon": ("longitude", "degrees_east"),
    "time": ("date_time datetime time time_offset obs_time_minus_cycle_time", ""),
    "station": ("station_identification station_id", ""),
    "elevation": ("station_elevation", "m"),
    "pressure": ("pressure air_pressure", "Pa"),
    "depth": ("depth depth_below_water_surface", "m"),
    "altitude": ("height altitude geopotential_height", "m"),
}
_OBSERVED = {
    "temperature": ("air_temperature", "K"),
    "temperature_2m": ("air_temperature_at2_m", "K"),
    "virtual_temperature": ("virtual_temperature", "K"),
    "dewpoint": ("dewpoint_temperature dew_point_temperature", "K"),
    "u": ("wind_eastward eastward_wind", "m s-1"),
    "v": ("wind_northward northward_wind", "m s-1"),
    "u_10m": ("wind_eastward_at10_m", "m s-1"),
    "v_10m": ("wind_northward_at10_m", "m s-1"),
    "surface_pressure": ("station_pressure surface_pressure", "Pa"),
    "sea_level_pressure": ("pressure_reduced_to_mean_sea_level sea_level_pressure", "Pa"),
    "height": ("geopotential_height", "m"),
    "sea_water_temperature": ("water_temperature sea_water_temperature", ""),
    "sea_water_salinity": ("salinity sea_water_salinity", ""),
}
_PARTS = {"error": ("ObsError",), "background": ("hofx0", "hofx", "HofX", "GsiHofXBc", "GsiHofX")}
# The worst mark that passes. NCEP's marks 0 to 3 are usable; JEDI's own filters pass only 0.
_MARKS = {"PreQC": 3, "QualityMarker": 3, "EffectiveQC": 0, "EffectiveQC0": 0}
_NO_ERROR = 1e8  # GSI gives a datum that it does not use a huge error
_MAST_M, _HIGHEST_STATION_PA = 100, 50_000


def recognises(file: Any) -> bool:
    return "ObsValue" in file.groups or any(name.endswith("@ObsValue") for name in file.variables)


def contents(source: Source, file: Any, options: Options) -> Contents:
    groups = _groups(source, file)
    found = Contents("IODA", {})
    _add_metadata(found, groups.get("MetaData", {}), file, options)
    for key, array in groups.get("ObsValue", {}).items():
        if len(array.dims) > 1 or not array.numeric:
            found.notes.append(f"{key!r} is not one number at each location, and is not read")
        else:
            _add_observed(found, key, array, groups)
    if not any(key in found.arrays for key in groups.get("ObsValue", {})):
        raise source.error("its ObsValue holds no variable with one number at each location")
    _choose_level(found)
    return found


def _groups(source: Source, file: Any) -> dict[str, dict[str, Array]]:
    wanted = {"MetaData", "ObsValue", *_MARKS, *(g for each in _PARTS.values() for g in each)}
    variables = {name: v for name, v in file.variables.items() if name.partition("@")[2] in wanted}
    for group in wanted & file.groups.keys():
        variables |= {f"{name}@{group}": v for name, v in file[group].variables.items()}
    groups: dict[str, dict[str, Array]] = {}
    for name, array in decoded(source, variables).items():
        key, _, group = name.partition("@")
        groups.setdefault(group, {})[key] = array
    return groups


def _snake(name: str) -> str:
    return re.sub(r"(?<=[a-z\d])(?=[A-Z])", "_", name).lower()


def _add(found: Contents, header: str, name: str, array: Array, unit: str) -> None:
    found.arrays[header] = replace(array, attrs={"units": array.text("units") or unit})
    found.names[header] = name


def _add_metadata(found: Contents, metadata: dict[str, Array], file: Any, options: Options) -> None:
    keys = {_snake(key): key for key in metadata}
    for name, (words, unit) in _METADATA.items():
        for key in [keys[word] for word in words.split() if word in keys][:1]:
            array = metadata[key]
            if not array.numeric:
                array = replace(array, attrs={})
            elif name == "time" and " since " not in array.text("units"):
                step = array.text("units") or ("hours" if key == "time" else "seconds")
                counted = _snake(key) == "date_time"
                unit = "seconds since 1970-01-01" if counted else _offset_unit(step, file)
                array = array.declaring(units=unit)
            _add(found, key, name, array, unit)
    found.arrays |= {
        k: a for k, a in metadata.items() if k not in found.names and options.name_for(k)
    }


def _offset_unit(step: str, file: Any) -> str:
    """Times may be offsets from the cycle's time. If that is not given, the table asks for it."""
    cycle = getattr(file, "date_time", None) or getattr(file, "datetimeReference", "the cycle")
    return f"{step} since {cycle}"


def _add_observed(
    found: Contents, key: str, array: Array, groups: dict[str, dict[str, Array]]
) -> None:
    known = ((n, unit) for n, (words, unit) in _OBSERVED.items() if _snake(key) in words.split())
    name, unit = next(known, (_snake(key), ""))
    header = f"ObsValue/{key}" if key in found.arrays else key
    _add(found, header, name, array, unit)
    for part, holders in _PARTS.items():
        for group in [group for group in holders if key in groups.get(group, {})][:1]:
            other = groups[group][key]
            if part == "error":
                usable = (other.values > 0) & (other.values < _NO_ERROR)
                other = replace(other, values=np.where(usable, other.values, np.nan))
            _add(found, f"{group}/{key}", f"{name}_{part}", other, array.text("units") or unit)
    for group, worst in _MARKS.items():
        if (mark := groups.get(group, {}).get(key)) and mark.numeric:
            found.condemn(header, mark, mark.values > worst, f"flagged {{:g}} by {group}")


def _choose_level(found: Contents) -> None:
    """Surface reports have a pressure and a height too, which are the station's own."""
    headers = {name: header for header, name in reversed(found.names.items())}
    values = {name: found.arrays[header].values for name, header in headers.items()}
    levels = [n for n in ("depth", "pressure", "altitude") if np.isfinite(values.get(n, [])).any()]
    if _at_surface(values):
        levels = [name for name in levels if name == "depth"]
    for name in {"depth", "pressure", "altitude"} & headers.keys():
        header = headers[name]
        if name in levels[:1]:
            standard = "air_pressure" if name == "pressure" else name
            found.arrays[header] = found.arrays[header].declaring(standard_name=standard, axis="Z")
        elif name == "altitude" and not levels and "elevation" not in headers:
            found.names[header] = "elevation"
        else:
            del found.arrays[header], found.names[header]


def _at_surface(values: dict[str, np.ndarray]) -> bool:
    def mostly(gap: np.ndarray, limit: float) -> bool:
        gap = gap[np.isfinite(gap)]
        return bool(gap.size and (abs(gap) <= limit).mean() > 0.9)

    pressure, station, altitude, elevation = (
        np.ravel(values.get(name, np.nan))
        for name in ("pressure", "surface_pressure", "altitude", "elevation")
    )
    if values.keys() & {"temperature_2m", "u_10m"}:
        return True
    if (pressure < _HIGHEST_STATION_PA).mean() > 0.02:
        return False
    if np.isfinite(altitude - elevation).any():
        return mostly(altitude - elevation, _MAST_M)
    if np.isfinite(pressure).any():
        return mostly(pressure - station, 100) and np.isfinite(station).mean() > 0.5
    return bool(np.isfinite(station).any()) or "sea_level_pressure" in values
