"""The National Data Buoy Center's text: the latest reports, the last 45 days, and past years."""

import re

import pandas as pd

from pyoi.data.table.column_types import as_text
from pyoi.data.table.times import combined
from pyoi.io.observations.archives.layout import Delimited, Field, Head, Sheet

# 41001.txt, or 41001h2019.txt for a year, with c for winds, or with a month's digit or letter.
_FILE_NAME = re.compile(
    r"([a-z0-9]{5})[a-z0-9](?:19|20)\d\d(?![a-z0-9])|([a-z0-9]{4,7})(?![a-z0-9])"
)
_OTHER_PRODUCTS = {
    "PTIME": "each hour's lowest pressure and highest wind",
    "DEPTH": "values at depth",
}


def _recognises(head: Head) -> bool:
    measured = "WDIR WD WSPD WVHT PRES BAR ATMP WTMP OTMP"
    return head.has("MM DD", "YY YYYY") and head.has("", "hh hhmm") and head.has("", measured)


def _amend(sheet: Sheet, head: Head) -> None:
    for header, product in _OTHER_PRODUCTS.items():
        if header in head.cells:
            raise sheet.origin.error(
                f"this file of NDBC's holds {product}, which pyoi cannot use; "
                "give the station's standard meteorological file"
            )
    frame = sheet.frame
    parts = [key for key in ("YYYY", "YY", "MM", "DD", "hh", "mm", "hhmm") if key in frame]
    texts = [pd.Series(as_text(frame[key].astype(object))) for key in parts]
    sheet.frame = frame = frame.drop(columns=parts).assign(time=combined(_time, *texts).array)
    if "STN" not in frame and "station" not in frame:
        name = re.split(r"[/\\]", sheet.origin.name)[-1].lower()
        found = _FILE_NAME.match(name)
        frame["station"] = station = (found[1] or found[2] if found else name).upper()
        sheet.notes.append(f"took the station to be {station}, from the file's name")


def _time(year: str, month: str, day: str, hour: str, minute: str = "") -> str:
    """Years had two digits until 1998."""
    clock = hour.zfill(4) if len(hour) > 2 else f"{hour:0>2}{minute:0>2}"
    year = f"19{year}" if len(year) == 2 and year >= "70" else f"20{year}"[-4:]
    return f"{year}-{month:0>2}-{day:0>2}T{clock[:2]}:{clock[2:]}"


STANDARD = Delimited(
    "NDBC",
    _recognises,
    (
        Field("STN", "station"),
        Field("LAT", "lat", "degree"),
        Field("LON", "lon", "degree"),
        *(Field(key, "year") for key in ("YYYY", "YY")),
        Field("MM", "month"),
        Field("DD", "day"),
        *(Field(key, "hour") for key in ("hh", "hhmm")),
        Field("mm", "minute"),
        *(Field(key, "wind_direction", "degree", missing=(999,)) for key in ("WDIR", "WD")),
        Field("WSPD", "wind_speed", "m s-1", missing=(99,)),
        *(Field(key, "sea_level_pressure", "hPa", missing=(9999,)) for key in ("PRES", "BAR")),
        Field("ATMP", "temperature_2m", "degC", missing=(99, 999)),
        Field("DEWP", "dewpoint_2m", "degC", missing=(99, 999)),
        Field("WTMP", "sea_water_temperature", "degC", missing=(99, 999)),
        Field("WVHT", "wave_height", "m", missing=(99,)),
    ),
    amend=_amend,
    optional_last="TIDE",  # it was added in the middle of the files for 2000
)
