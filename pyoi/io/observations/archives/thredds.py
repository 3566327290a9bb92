"""CSV from the NetCDF Subset Service of THREDDS, whose headers are name[unit="..."]."""

import re
from collections.abc import Sequence

import pandas as pd

from pyoi.data.evidence import Declared
from pyoi.data.table.headers import IGNORE
from pyoi.io.observations.archives.layout import Delimited, Field, Head, Sheet

_HEADER = re.compile(r'(.+)\[unit="?(.*?)"?\]')
_VERTICAL = ("vertCoord", "alt", "z")
_NEAR_GROUND_M = 10
# The names of decoded METARs, and of GRIB's parameters with their kinds of level.
_NAMES = {
    "dew_point_temperature": "dewpoint",
    "hectoPascal_ALTIM": "altimeter_setting",
    "inches_ALTIM": "altimeter_setting",
    "Pressure_surface": "surface_pressure",
    "Pressure_reduced_to_MSL_msl": "sea_level_pressure",
    **{
        f"{parameter}_{level}": name
        for level in ("isobaric", "height_above_ground")
        for parameter, name in (
            ("Temperature", "temperature"),
            ("Dewpoint_temperature", "dewpoint"),
            ("u-component_of_wind", "u"),
            ("v-component_of_wind", "v"),
        )
    },
    "Geopotential_height_isobaric": "height",
}


def _fields(head: Head) -> Sequence[Field]:
    found = filter(None, map(_HEADER.fullmatch, head.cells))
    return [_field(match[0], match[1], match[2]) for match in found]


def _field(header: str, name: str, unit: str) -> Field:
    if name in _VERTICAL and unit in ("Pa", "hPa"):
        name = "pressure"
    return Field(header, _NAMES.get(name, name), unit, missing=(-99999,))


def _amend(sheet: Sheet, head: Head) -> None:
    for header, name in list(sheet.names.items()):
        if name in _VERTICAL:
            grounded = any("height_above_ground" in cell for cell in head.cells)
            place_vertically(sheet, header, "height" if grounded else "altitude")


def place_vertically(sheet: Sheet, header: str, axis: str = "altitude") -> None:
    """A sensor's height near the ground makes surface data. Any other is a vertical axis."""
    heights = pd.to_numeric(sheet.frame[header], errors="coerce").dropna()
    if heights.between(0, _NEAR_GROUND_M).all():
        sheet.names[header] = IGNORE
    else:
        sheet.names[header] = "altitude"
        unit = sheet.units.get(header, "m")
        sheet.declared[header] = Declared(axis, units=unit, axis="Z", positive="up")


SUBSET = Delimited(
    "THREDDS",
    lambda head: any(map(_HEADER.fullmatch, head.cells)),
    _fields,
    r"(hectoPascal|inches)_ALTIM.*",
    _amend,
)
