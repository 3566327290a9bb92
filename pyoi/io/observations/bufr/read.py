"""Observations from WMO BUFR: soundings, surface reports, aircraft and cloud-motion winds."""

from collections import Counter

import numpy as np
import pandas as pd

from pyoi.base import Integers
from pyoi.data.table.headers import Options
from pyoi.data.variables import UNITS
from pyoi.io.eccodes_log import quiet_eccodes
from pyoi.io.observations.bufr.bulletins import (
    AIRCRAFT,
    LAND,
    SATELLITE_WIND,
    SEA,
    SOUNDING,
    TABLES,
    Message,
    messages_in,
)
from pyoi.io.observations.bufr.layout import SENSED
from pyoi.io.observations.bufr.messages import Decoder, Expansion, Subsets, UndecodableError
from pyoi.io.observations.bufr.reports import Batch, Reports
from pyoi.io.observations.bufr.sensors import choose_sensors
from pyoi.io.observations.bufr.stations import TEXTS, stations_of
from pyoi.io.observations.compression import Source
from pyoi.io.observations.decoded_reports import VARIABLES, Columns, table_of, times_of
from pyoi.io.optional_imports import require

_PLATFORMS = {
    LAND: "synop",
    SEA: "ship",
    SOUNDING: "radiosonde",
    AIRCRAFT: "aircraft",
    SATELLITE_WIND: "amv",
}
_PROFILERS, _BUOY = (10, 11), 25  # subcategories, common code table C-13
_STANDARD_LEVEL, _PLACED_BY_HEIGHT = 1 << 16, 1 << 1  # flag table 0 08 042, bits 2 and 17
_DEEPEST_BAROMETER = 50.0  # m below the station's ground
_CLIMATE = "messages of monthly or daily climate values"
# The roles whose quality marks bear on each variable, besides those of its place and time
_SOURCES = dict.fromkeys("uv", ("direction", "speed", "u", "v")) | {
    "height": ("height", "level_height"),
    "surface_pressure": ("measured_pressure",),
}


def read_bufr(source: Source, options: Options) -> pd.DataFrame:
    """The table has two more columns, for `corrections.supersede` to use and remove."""
    decoder = Decoder(require("eccodes", "bufr", f"{source.name}: reading BUFR"), TEXTS)
    skipped = Counter[str]()
    with quiet_eccodes():
        batches = _batches(source, decoder, skipped)
    if not batches:
        found = "; ".join(f"{why}: {count:,}" for why, count in skipped.items()) or "no report"
        raise source.error(
            f"found only {found}; give soundings, surface or aircraft reports, or satellite winds"
        )
    parts = [part for batch in batches for part in _parts(batch, skipped)]
    table = table_of(parts, options.levels, skipped, report_column="bufr_report")
    updates = np.zeros(sum(len(batch.reports) for batch in batches), int)
    for batch in batches:
        updates[batch.reports] = batch.updates
    table["bufr_update"] = updates[table["bufr_report"]]
    why = "by its BUFR descriptor and qualifiers"
    table.attrs["meanings"] = [
        {"source": source.name, "header": name, "name": name, "unit": UNITS[name], "why": why}
        for name in table["variable"].unique()
    ]
    return table


def _batches(source: Source, decoder: Decoder, skipped: Counter[str]) -> list[Batch]:
    batches: dict[tuple[int, int, Expansion, tuple[int, ...]], Batch] = {}
    report = 0
    for message in list(messages_in(source)):  # so that a cut file is refused at once
        if message.category == TABLES:
            raise source.error(
                "it carries its own tables, as NCEP's PREPBUFR and dumps do, and ecCodes "
                "cannot decode those; convert it to CSV or NetCDF"
            )
        for subsets in _observed(message, decoder, skipped):
            key = message.category, message.subcategory, subsets.expansion, subsets.counts
            if key not in batches:
                batches[key] = Batch(*key)
            batches[key].add(subsets, report, message.update)
            report += len(subsets.values)
    return list(batches.values())


def _observed(message: Message, decoder: Decoder, skipped: Counter[str]) -> list[Subsets]:
    if message.category not in _PLATFORMS:
        skipped[f"messages of BUFR data category {message.category}"] += 1
        return []
    try:
        found = [] if message.climatic else decoder.subsets(message.content)
    except UndecodableError as error:
        skipped[f"messages that cannot be decoded ({error})"] += 1
        return []
    if message.climatic or (found and found[0].expansion.climatic):
        skipped[_CLIMATE] += 1
        return []
    return found


def _parts(batch: Batch, skipped: Counter[str]) -> list[Columns]:
    levels = Reports(batch, skipped)
    if batch.category in (LAND, SEA):
        choose_sensors(levels, batch.category == LAND, skipped)
    where: Columns = {
        "report": np.repeat(batch.reports, levels.depth),
        "station": np.repeat(np.array(stations_of(levels, batch.texts), object), levels.depth),
        "platform": _PLATFORMS[batch.category],
        "time": _times(levels),
        "lat": levels["lat"],
        "lon": levels["lon"],
        "elevation": levels["elevation"],
        "flags": _flags(levels, batch.category) if levels.any_condemned else 0,
    }
    sensed = {role: levels[role] for role in SENSED}
    if batch.category == SOUNDING:
        parts = [_sounding(levels, where | sensed, batch.subcategory, skipped)]
    elif batch.category == AIRCRAFT:
        vertical = levels.first("altitude", "level_height", "height")
        pressure = levels.first("pressure", "measured_pressure")
        parts = [where | sensed | {"pressure": pressure, "altitude": vertical}]
    elif batch.category == SATELLITE_WIND:
        del sensed["temperature"], sensed["dewpoint"]  # a cloud's, which served to place the wind
        parts = [where | sensed | {"pressure": levels["pressure"]}]
    else:
        if "buoy" in levels.layout.records or (batch.category, batch.subcategory) == (SEA, _BUOY):
            where["platform"] = "buoy"
        parts = _surface(levels, where | sensed)
    taken = sum(int(np.isfinite(parts[0][role]).sum()) for role in sensed)
    skipped["auxiliary winds and temperatures in a report"] += levels.count(*SENSED) - taken
    return parts


def _flags(levels: Reports, category: int) -> Integers:
    """A bit for each of `VARIABLES`."""
    place = ["lat", "lon", "day", "hour", "minute"]
    place += [] if category in (LAND, SEA) else ["pressure", "altitude"]
    misplaced = levels.condemned(*place)
    marks = [misplaced | levels.condemned(*_SOURCES.get(name, (name,))) for name in VARIABLES]
    return np.column_stack(marks) @ (1 << np.arange(len(VARIABLES)))


def _times(levels: Reports) -> np.ndarray:
    year = levels["year"]
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    seconds = 3600 * levels["hour"] + np.nan_to_num(60 * levels["minute"])
    return times_of(year, levels["month"], levels["day"], seconds + np.nan_to_num(levels["second"]))


def _sounding(levels: Reports, part: Columns, subcategory: int, skipped: Counter[str]) -> Columns:
    pressure = levels.first("pressure", "measured_pressure")
    height = levels.first("height", "level_height")
    altitude = levels.first("height", "level_height", "altitude")
    altitude = np.where(np.isnan(altitude), levels["above_station"] + part["elevation"], altitude)
    part["platform"] = _sounder(levels, subcategory)
    significance = np.nan_to_num(levels["significance"]).astype(int)
    # Without a sonde's thermometer, one of height and pressure was only assumed from the other.
    measured = np.isfinite(pressure) & (part["platform"] == "radiosonde")
    measured &= significance & _PLACED_BY_HEIGHT == 0
    skipped["heights that only place a level"] += int((np.isfinite(height) & ~measured).sum())
    lat, lon = part["lat"] + np.nan_to_num(levels["north"]), part["lon"]
    lon = lon + np.nan_to_num(levels["east"])
    return part | {
        "lat": np.where(abs(part["lat"]) <= 90, lat.clip(-90, 90), np.nan),
        "lon": np.where(abs(lon) > 180, (lon + 180) % 360 - 180, lon),
        "time": part["time"] + np.nan_to_num(levels["elapsed"]).astype("timedelta64[s]"),
        "pressure": pressure,
        "altitude": altitude,
        "height": np.where(measured, height, np.nan),
        "standard": significance & _STANDARD_LEVEL > 0,
    }


def _sounder(levels: Reports, subcategory: int) -> str:
    roles = Counter(levels.layout.roles)
    if subcategory in _PROFILERS:
        return "profiler"
    if roles["temperature"]:  # a radiometer has neither a barometer nor a wind
        in_the_air = roles["pressure"] or roles["direction"] or roles["measured_pressure"] > 1
        return "radiosonde" if in_the_air else "profiler"
    return "pilot" if roles["direction"] and roles["altitude"] < 2 else "profiler"


def _surface(levels: Reports, part: Columns) -> list[Columns]:
    """The report, and the height of a standard level, which a mountain station sends."""
    # North is 360, and 0 with a speed is a variable wind.
    variable = (part["direction"] == 0) & (part["speed"] > 0)
    part["speed"] = np.where(variable, -1, part["speed"])
    aloft = {name: cells for name, cells in part.items() if name not in SENSED}
    aloft |= {"pressure": levels["pressure"], "height": levels["height"]}
    # Some encoders write zero, or the barometer's height above the ground.
    barometer = levels["barometer"]
    miscoded = (barometer == 0) | (barometer < part["elevation"] - _DEEPEST_BAROMETER)
    part |= {
        "surface": True,
        "sea_level_pressure": levels["sea_level_pressure"],
        "surface_pressure": levels["measured_pressure"],
        "barometer": np.where(miscoded, np.nan, barometer),
    }
    return [part, aloft]
