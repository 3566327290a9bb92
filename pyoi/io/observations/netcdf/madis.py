"""The layout of NOAA's MADIS files of surface stations (METAR, maritime, mesonet) and aircraft."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.data.atmosphere import standard_pressure
from pyoi.data.table.headers import Options
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import Array, decoded
from pyoi.io.observations.netcdf.layout import Contents

# Of several variables for one name, the first that the file has is taken.
_VARIABLES = {
    "station": "stationId stationName en_tailNumber",
    "time": "timeObs observationTime",
    "lat": "latitude",
    "lon": "longitude",
    "elevation": "elevation",
    "temperature": "temperature",
    "dewpoint": "dewpoint",
    "wind_direction": "windDir",
    "wind_speed": "windSpeed",
    "sea_level_pressure": "seaLevelPress seaLevelPressure",
    "surface_pressure": "stationPress stationPressure",
    "altimeter_setting": "altimeter",
    "sea_water_temperature": "seaTemp seaSurfaceTemp",
}
_FAILED = ("X", "Q", "k", "B")  # stage 1; stage 2 or 3; stage 4; the list of rejected stations


def recognises(file: Any) -> bool:
    timed = any(name in file.variables for name in _VARIABLES["time"].split())
    return timed and all(
        name in file.variables and file[name].dimensions == ("recNum",)
        for name in ("latitude", "temperature")
    )


def contents(source: Source, file: Any, options: Options) -> Contents:
    names = {}
    for name, words in _VARIABLES.items():
        names |= dict.fromkeys([w for w in words.split() if w in file.variables][:1], name)
    taken = [*names, *(n for n in file.variables if n not in names and options.name_for(n))]
    wanted = [*taken, *(f"{name}DD" for name in taken), "altitude", "altitudeDD", "correction"]
    arrays = decoded(source, {name: file[name] for name in wanted if name in file.variables})
    found = Contents("MADIS", {name: arrays[name] for name in taken if name in arrays}, names)
    if "altitude" in arrays and "elevation" not in arrays:
        _add_flight_level(found, arrays["altitude"])
    for name in found.arrays:
        if flag := arrays.get(f"{name}DD"):
            found.condemn(name, flag, np.isin(flag.values, _FAILED), "flagged {} by MADIS")
    if "correction" in arrays and arrays["correction"].dims:
        _mark_corrected(found, arrays["correction"])
    others = [
        n for n, v in file.variables.items() if n not in arrays and f"{n}DD" in file.variables
    ]
    found.leave_unread(others)
    return found


def _add_flight_level(found: Contents, altitude: Array) -> None:
    """An aircraft's altitude is its pressure, on the scale of the standard atmosphere."""
    attrs = {"standard_name": "air_pressure", "units": "hPa", "axis": "Z"}
    pressure = np.asarray(standard_pressure(altitude.values))
    found.arrays["altitude"] = replace(altitude, values=pressure, attrs=attrs)
    found.names["altitude"] = "pressure"


def _mark_corrected(found: Contents, correction: Array) -> None:
    """The last correction replaces the other reports of its station and time."""
    keys = [
        found.arrays[n].values for n, name in found.names.items() if name in ("station", "time")
    ]
    if len(keys) == 2:
        rows = np.arange(len(correction.values))
        corrections = pd.Series(np.where(correction.values > 0, rows, -1))
        last = corrections.groupby(keys).transform("max").to_numpy()
        texts = np.where((last >= 0) & (last != rows), "superseded by a correction", "")
        found.arrays["unused_reason"] = Array(correction.dims, texts.astype(object))
