"""NOAA's Global Surface Summary of the Day as CSV."""

import pandas as pd

from pyoi.io.observations.archives.isd import NCEI_SITE
from pyoi.io.observations.archives.layout import Delimited, Field, Flag, Head, Sheet

# H: none was reported, though the hourly reports show some. I: the station made no report.
_NO_TOTAL = Flag("PRCP_ATTRIBUTES", "[HI]")


def _recognises(head: Head) -> bool:
    return head.has("STATION DATE", "TEMP_ATTRIBUTES MAX_ATTRIBUTES SLP_ATTRIBUTES FRSHTT MXSPD")


def _restore_thousands(sheet: Sheet, head: Head) -> None:
    """The CSV files write a station pressure of 1009.7 hPa as 009.7."""
    if "STP" in sheet.frame:
        cells = sheet.frame["STP"]
        numbers = pd.to_numeric(cells, errors="coerce")
        sheet.frame["STP"] = cells.mask(numbers < 200, numbers + 1000)


DAILY = Delimited(
    "GSOD",
    _recognises,
    (
        *NCEI_SITE,
        Field("TEMP", "temperature_2m_mean", "degF", missing=(9999.9,)),
        Field("MAX", "temperature_2m_max", "degF", missing=(9999.9,)),
        Field("MIN", "temperature_2m_min", "degF", missing=(9999.9,)),
        Field("DEWP", "dewpoint_2m_mean", "degF", missing=(9999.9,)),
        Field("SLP", "sea_level_pressure_mean", "hPa", missing=(9999.9,)),
        Field("STP", "surface_pressure_mean", "hPa", missing=(999.9, 9999.9)),
        Field("WDSP", "wind_speed_mean", "knot", missing=(999.9,)),
        Field("PRCP", "precipitation", "inch", missing=(99.99,), flags=(_NO_TOTAL,)),
        Field("SNDP", "snow_depth", "inch", missing=(999.9,)),
    ),
    amend=_restore_thousands,
    any_case=True,
)
