"""Soundings from the Integrated Global Radiosonde Archive, version 2: lines of fixed width."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from pyoi.base import Floats
from pyoi.data.table.headers import Options
from pyoi.io.observations.compression import Source
from pyoi.io.observations.decoded_reports import Columns, table_of, times_of
from pyoi.io.observations.fixed_width import Lines

SIGNATURE = re.compile(rb"\s*#[A-Z]{2}[A-Z0-9]{9} \d{4} \d\d \d\d \d\d [ \d]{4}")

# The first and last column of each field, counted from 1 as in NCEI's description.
_HEADER = {
    "year": (14, 17),
    "month": (19, 20),
    "day": (22, 23),
    "hour": (25, 26),
    "release": (28, 31),
    "levels": (33, 36),
    "lat": (56, 62),
    "lon": (64, 71),
}
_LEVEL = {
    "major": (1, 1),
    "minor": (2, 2),
    "elapsed": (4, 8),
    "pressure": (10, 15),
    "height": (17, 21),
    "temperature": (23, 27),
    "humidity": (29, 33),
    "depression": (35, 39),
    "direction": (41, 45),
    "speed": (47, 51),
}
_MISSING, _REMOVED = -9999, -8888
_VALUES = ("height", "temperature", "humidity", "depression", "direction", "speed")


def read_igra(source: Source, options: Options) -> pd.DataFrame:
    file = Lines(source, "IGRA file")
    lines = np.flatnonzero(file.lengths > 0)
    is_header = file.bytes[file.starts[lines]] == ord("#")
    headers, lines, report = lines[is_header], lines[~is_header], is_header.cumsum()[~is_header] - 1
    if file.lengths[headers[0]] > 120:
        raise source.error("this is IGRA's file of derived parameters; give its -data.txt")
    head = file.fields(headers, _HEADER)
    counts = np.bincount(report, minlength=len(headers))
    file.refuse(
        headers, (counts != head["levels"]) & (counts > 0), "promises other levels than follow"
    )
    time = times_of(head["year"], head["month"], head["day"], _seconds(head))
    wanted = np.ones(len(time), bool)
    if options.period:
        wanted = (time >= options.period[0]) & (time <= options.period[1])
    skipped = Counter({"soundings with a header but no levels": int((counts == 0).sum())})
    skipped["soundings with no time"] = int(np.isnat(time).sum())
    skipped["soundings at other times"] = int((~wanted & ~np.isnat(time)).sum())
    kept = (wanted & ~np.isnat(time))[report]
    level, report = file.fields(lines[kept], _LEVEL), report[kept]
    names = file.texts(headers, 2, 12)
    part = _levels(level, skipped) | {
        "report": report,
        "station": np.array([_station(name) for name in names], object)[report],
        "time": _level_times(time[report], _released(head, time)[report], level["elapsed"]),
        "lat": head["lat"][report] / 10000,
        "lon": head["lon"][report] / 10000,
    }
    elevation, ground = np.full(len(headers), np.nan), level["minor"] == 1
    elevation[report[ground]] = part["altitude"][ground]
    sonde = np.bincount(report, np.isfinite(part["temperature"]), len(headers)) > 0
    part |= {
        "elevation": elevation[report],
        "platform": np.where(sonde, "radiosonde", "pilot")[report],
    }
    return table_of([part], options.levels, skipped)


def _released(head: dict[str, Floats], time: np.ndarray) -> np.ndarray:
    """The release, on the day that puts it nearest the nominal hour. NaT if it is not known."""
    hour, minute = np.divmod(head["release"], 100)
    known = (hour < 24) & (minute < 60)
    after = np.where(known, 3600 * hour + 60 * minute - _seconds(head), 0)
    seconds = ((after + 43200) % 86400 - 43200).astype("timedelta64[s]")
    return np.where(known, time + seconds, np.datetime64("NaT"))


def _level_times(nominal: np.ndarray, release: np.ndarray, elapsed: Floats) -> np.ndarray:
    """The time since the release is written as minutes and seconds, MMMSS."""
    minutes, seconds = np.divmod(elapsed, 100)
    known = (elapsed >= 0) & (seconds < 60) & ~np.isnat(release)
    return np.where(known, release + (60 * minutes + seconds).astype("timedelta64[s]"), nominal)


def _seconds(head: dict[str, Floats]) -> Floats:
    """The nominal hour, or else the release. 99 is a missing hour or minute."""
    hour, minute = np.divmod(head["release"], 100)
    release = np.where(hour < 24, 3600 * hour + np.where(minute < 60, 60 * minute, 0), np.nan)
    return np.where(head["hour"] < 24, 3600 * head["hour"], release)


def _station(identifier: str) -> str:
    """USM00070026 is WMO station 70026, as BUFR and CSV files call it."""
    return identifier[6:] if identifier[2:6] == "M000" else identifier


def _levels(level: dict[str, Floats], skipped: Counter[str]) -> Columns:
    removed = sum(int((level[name] == _REMOVED).sum()) for name in _VALUES)
    level = {n: np.where((v == _MISSING) | (v == _REMOVED), np.nan, v) for n, v in level.items()}
    placed = np.isfinite(level["pressure"])
    dewpoint = (level["temperature"] - level["depression"]) / 10 + 273.15
    for reason, rows in (
        ("heights that only place a level", np.isfinite(level["height"]) & ~placed),
        ("relative humidity", np.isfinite(level["humidity"])),
        ("dew point with no temperature", np.isfinite(level["depression"]) & np.isnan(dewpoint)),
    ):
        skipped[reason] = int(rows.sum())
    skipped["removed by IGRA's quality assurance"] = removed
    return {
        "pressure": level["pressure"] / 100,
        "altitude": level["height"],
        "height": np.where(placed, level["height"], np.nan),
        "temperature": level["temperature"] / 10 + 273.15,
        "dewpoint": dewpoint,
        "direction": level["direction"],
        "speed": level["speed"] / 10,
        "standard": level["major"] == 1,
    }
