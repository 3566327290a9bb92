"""The World Ocean Database's files, of one cast or of many in ragged arrays."""

import re
from typing import Any

from pyoi.data.table.headers import INSTRUMENT_ERROR, Options
from pyoi.io.observations.compression import Source
from pyoi.io.observations.netcdf.arrays import decoded
from pyoi.io.observations.netcdf.layout import Contents

_CAST = "wod_unique_cast"
_PLACE = ("lat", "lon", "time", _CAST)
_PART = re.compile(r"(.+?)_(row_size|uncertainty|(?:WOD|IQUOD)\w*flag)")
# These repeat the depth, the place and the time, or describe the numbers.
_UNREAD = re.compile(r"Pressure|Latitude|Longitude|JulianDay|.*_(sigfigs|origflag)|z_uncertainty")


def recognises(file: Any) -> bool:
    return {"z", *_PLACE} <= file.variables.keys()


def contents(source: Source, file: Any, options: Options) -> Contents:
    """What was measured in the water. The weather and the plankton are read only on request."""
    levels = file["z"].dimensions
    profiles = [
        name
        for name, variable in file.variables.items()
        if variable.dimensions in (levels, (f"{name}_obs",)) and not _PART.fullmatch(name)
        if not _UNREAD.fullmatch(name)
    ]
    owners = {*profiles, *_PLACE, *(name for name in file.variables if options.name_for(name))}
    parts = {n: m for n in file.variables if (m := _PART.fullmatch(n)) and m[1] in owners}
    taken = [n for n in file.variables if n in owners or (n in parts and not _UNREAD.fullmatch(n))]
    found = Contents("World Ocean Database", decoded(source, {n: file[n] for n in taken}))
    for name in found.arrays:
        if name in parts and parts[name][2] == "uncertainty":
            found.names[name] = f"{parts[name][1]}_{INSTRUMENT_ERROR}"
        elif name in profiles and name != "Salinity" and not found.arrays[name].text("units"):
            found.arrays[name] = found.arrays[name].declaring(units="1")
    with_units = (name for name, v in file.variables.items() if "units" in v.ncattrs())
    found.leave_unread([name for name in with_units if name not in taken])
    return found
