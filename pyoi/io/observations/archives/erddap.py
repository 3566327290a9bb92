"""ERDDAP's CSV: .csv, with a row of units, and .csvp, with each unit in brackets."""

import re
from collections.abc import Sequence

from pyoi.data.variables import PLAIN_TEMPERATURES
from pyoi.io.observations.archives.layout import Delimited, Field, Flag, Head, Sheet
from pyoi.io.observations.archives.thredds import place_vertically

_HEADER = re.compile(r"(\S+)(?: \((.*)\))?")
_QUALITY = (
    r"_(?:qc|qc_agg|qc_flag|flag|quality_control|quality_flag|qartod_aggregate|qartod_rollup_qc)"
)
# QARTOD, Argo, OceanSITES, SeaDataNet and WOCE agree that 3 is doubtful and 4 is bad.
_BAD = "[34]"
_OF_THE_ROW = ("position", "time", "latitude", "longitude")
# NDBC's short names. Its `wspu` and `wspv` repeat the speed and direction.
_NAMES = {
    "bar": "sea_level_pressure",
    "atmp": "temperature_2m",
    "wtmp": "sea_water_temperature",
    "wvht": "wave_height",
}


def _split(head: Head) -> dict[str, tuple[str, str]]:
    """Each header's name and unit."""
    found = filter(None, map(_HEADER.fullmatch, head.cells))
    return {match[0]: (match[1], match[2] or head.units.get(match[0], "")) for match in found}


def _recognises(head: Head) -> bool:
    columns = {(name.lower(), unit) for name, unit in _split(head).values()}
    return ("time", "UTC") in columns and (
        ("latitude", "degrees_north") in columns or ("station", "") in columns
    )


def _fields(head: Head) -> Sequence[Field]:
    columns, fields = _split(head), []

    def flags_of(name: str) -> list[Flag]:
        pattern = re.compile(rf"{re.escape(name)}{_QUALITY}|qartod_{re.escape(name)}_flag", re.I)
        return [Flag(key, _BAD) for key, (own, _) in columns.items() if pattern.fullmatch(own)]

    shared = [flag for name in _OF_THE_ROW for flag in flags_of(name)]
    for header, (name, unit) in columns.items():
        if name.lower() in (*_OF_THE_ROW, "station") or re.fullmatch(_UNREAD, name):
            continue
        if unit or flags_of(name):
            fields.append(
                Field(header, _NAMES.get(name, name), unit, flags=(*flags_of(name), *shared))
            )
    return fields


def _amend(sheet: Sheet, head: Head) -> None:
    if header := sheet.header_of("z"):
        place_vertically(sheet, header)
    for header, name in list(sheet.names.items()):
        if name.lower() in PLAIN_TEMPERATURES:  # the provider's word, which may mean the sea's
            del sheet.names[header]


_UNREAD = rf"(?i)(.*{_QUALITY}|.*_qc_.*|.*qartod.*|wsp[uv])( \(.*\))?"
TABLE = Delimited("ERDDAP", _recognises, _fields, _UNREAD, _amend)
