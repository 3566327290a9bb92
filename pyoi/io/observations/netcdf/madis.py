"""The layouts of NOAA's MADIS files: stations, ships, aircraft, soundings and satellite winds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.data.atmosphere import standard_pressure
from pyoi.data.table.headers import UNUSED, Options
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import Array, decoded
from pyoi.io.observations.netcdf.layout import Contents

# Of several variables for one name, the first that the file has is taken.
_PLACE = {
    "station": "stationId stationName en_tailNumber staName",
    "wmo_id": "wmoStaNum",
    "time": "timeObs observationTime synTime validTime",
    "lat": "latitude staLat obLat",
    "lon": "longitude staLon obLon",
    "elevation": "elevation staElev",
}
_WIND = {"windDir": "wind_direction", "windSpeed": "wind_speed"}
_AIR = {"temperature": "temperature", "dewpoint": "dewpoint", **_WIND}
# Each kind of file, by a variable that the kinds below it lack.
_KINDS = {
    "prMan": {
        **{"prMan": "pressure", "tpMan": "temperature", "tdMan": "dewpoint", "htMan": "height"},
        **{"wdMan": "wind_direction", "wsMan": "wind_speed"},
        **{"prSigT": "pressure", "tpSigT": "temperature", "tdSigT": "dewpoint"},
    },
    "uComponent": {"levels": "height_above_ground", "uComponent": "u", "vComponent": "v"},
    "windSpd": {"pressure": "pressure", "windDir": "wind_direction", "windSpd": "wind_speed"},
    "elevation": {
        **_AIR,
        **dict.fromkeys(("seaLevelPress", "seaLevelPressure"), "sea_level_pressure"),
        **dict.fromkeys(("stationPress", "stationPressure"), "surface_pressure"),
        **dict.fromkeys(("seaTemp", "seaSurfaceTemp"), "sea_water_temperature"),
        "altimeter": "altimeter_setting",
    },
    "altitude": {"altitude": "pressure", **_AIR},
}
_DEPRESSIONS = {"tdMan": "tpMan", "tdSigT": "tpSigT"}
_LEVELS = {"pressure": "air_pressure", "height_above_ground": "height"}
_FAILED = ("X", "Q", "k", "B")  # stage 1; stage 2 or 3; stage 4; the list of rejected stations


def recognises(file: Any) -> bool:
    place = _place(file)
    by_record = all(file[header].dimensions[:1] == ("recNum",) for header in place)
    measured = set(_observed(file).values()) - set(_LEVELS)
    return by_record and {"time", "lat"} <= set(place.values()) and bool(measured)


def _place(file: Any) -> dict[str, str]:
    found = {
        name: [w for w in words.split() if w in file.variables] for name, words in _PLACE.items()
    }
    return {headers[0]: name for name, headers in found.items() if headers}


def _observed(file: Any) -> dict[str, str]:
    kind = next((kind for sign, kind in _KINDS.items() if sign in file.variables), {})
    return {header: name for header, name in kind.items() if header in file.variables}


def contents(source: Source, file: Any, options: Options) -> Contents:
    names = _place(file) | _observed(file)
    taken = [*names, *(n for n in file.variables if n not in names and options.name_for(n))]
    wanted = [*taken, *(f"{name}DD" for name in taken), "correction"]
    arrays = decoded(source, {name: file[name] for name in wanted if name in file.variables})
    found = Contents("MADIS", {name: arrays[name] for name in taken if name in arrays}, names)
    _translate(found)
    for name in found.arrays:
        if flag := arrays.get(f"{name}DD"):
            found.condemn(name, flag, np.isin(flag.values, _FAILED), "flagged {} by MADIS")
    if "correction" in arrays and arrays["correction"].dims:
        _mark_corrected(found, arrays["correction"])
    with_units = (name for name, v in file.variables.items() if "units" in v.ncattrs())
    found.leave_unread([n for n in with_units if n not in arrays and not n.endswith("QCD")])
    return found


def _translate(found: Contents) -> None:
    arrays = found.arrays
    for header, name in found.names.items():
        array = arrays[header]
        if header == "altitude":  # an aircraft's pressure, on the standard atmosphere's scale
            pressure = np.asarray(standard_pressure(array.values))
            array = replace(array, values=pressure, attrs={"units": "hPa"})
        elif header in _DEPRESSIONS:
            array = replace(
                array, values=np.asarray(arrays[_DEPRESSIONS[header]].values - array.values)
            )
        elif header in ("uComponent", "vComponent"):
            array = array.declaring(units=array.text("units") or "m s-1")
        if name in _LEVELS:
            array = array.declaring(standard_name=_LEVELS[name], axis="Z")
        arrays[header] = array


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
        found.arrays[UNUSED] = Array(correction.dims, texts.astype(object))
