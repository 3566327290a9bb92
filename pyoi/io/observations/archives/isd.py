"""NOAA's Integrated Surface Database as CSV, also called Global Hourly."""

import pandas as pd

from pyoi.data.table.column_types import as_text
from pyoi.io.observations.archives.layout import Delimited, Field, Flag, Head, Sheet

#: The columns that NCEI's files of ISD, GSOD and GHCN-daily begin with.
NCEI_SITE = (
    Field("STATION", "station"),
    Field("DATE", "time"),
    Field("LATITUDE", "lat"),
    Field("LONGITUDE", "lon"),
    Field("ELEVATION", "elevation", "m", missing=(9999, -999, -999.9)),
)


def _packed(header: str, part: int, name: str, unit: str, missing: int, divisor: int = 10) -> Field:
    """A quality code follows each value: 2 and 6 are suspect, 3 and 7 erroneous."""
    flag = Flag(header, "[2367]", part + 1)
    return Field(header, name, unit, part, divisor, (missing,), flags=(flag,))


def _recognises(head: Head) -> bool:
    packed = "WND TMP DEW SLP"
    return head.has("STATION DATE", packed) and any(
        key in head.cells and _is_packed(head, key) for key in packed.split()
    )


def _is_packed(head: Head, header: str) -> bool:
    cells = head.cells[header]
    shapes = (cell.split(",") for cell in cells)
    found = sum(len(s) == 5 or (len(s) == 2 and len(s[0]) == 5) for s in shapes)
    return 2 * found >= len(cells)


def _amend(sheet: Sheet, head: Head) -> None:
    frame = sheet.frame
    if kind := sheet.header_of("wind_type"):  # a calm may have its speed missing
        speed = sheet.header_of("wind_speed")
        frame[speed] = frame[speed].mask((frame.pop(kind) == 0) & frame[speed].isna(), 0.0)
    if "REPORT_TYPE" in frame:
        kinds = pd.Series(as_text(frame["REPORT_TYPE"]))
        sheet.drop(kinds.isin(("SOD", "SOM")), "rows that summarise a day or a month")


HOURLY = Delimited(
    "ISD",
    _recognises,
    (
        *NCEI_SITE,
        _packed("WND", 0, "wind_direction", "degree", 999, divisor=1),
        _packed("WND", 3, "wind_speed", "m s-1", 9999),
        Field("WND", "wind_type", part=2, words={"C": 0}),
        _packed("TMP", 0, "temperature_2m", "degC", 9999),
        _packed("DEW", 0, "dewpoint_2m", "degC", 9999),
        _packed("SLP", 0, "sea_level_pressure", "hPa", 99999),
        _packed("MA1", 0, "altimeter_setting", "hPa", 99999),
        _packed("MA1", 2, "surface_pressure", "hPa", 99999),
        _packed("SA1", 0, "sea_water_temperature", "degC", 999),
    ),
    amend=_amend,
    any_case=True,
)
