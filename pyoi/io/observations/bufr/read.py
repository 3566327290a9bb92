"""Observations from WMO BUFR: soundings, surface reports, aircraft and cloud-motion winds."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from pyoi.base import Floats
from pyoi.data.table.headers import Options
from pyoi.io.observations.bufr.layout import SENSED, Layout
from pyoi.io.observations.bufr.messages import Decoder, Subsets, Template, UndecodableError, split
from pyoi.io.observations.compression import Source
from pyoi.io.observations.decoded_reports import Columns, table_of, times_of
from pyoi.io.optional_imports import require

# BUFR table A.
_LAND, _SEA, _SOUNDING, _AIRCRAFT, _SATELLITE_WIND, _TABLES = 0, 1, 2, 4, 5, 11
_PLATFORMS = {
    _LAND: "synop",
    _SEA: "ship",
    _SOUNDING: "radiosonde",
    _AIRCRAFT: "aircraft",
    _SATELLITE_WIND: "amv",
}
_WIGOS = "wigosLocalIdentifierCharacter"
_CALL_SIGNS = (
    "shipOrMobileLandStationIdentifier",
    "aircraftRegistrationNumberOrOtherIdentification",
    "aircraftTailNumber",
    "aircraftFlightNumber",
    "icaoLocationIndicator",
    "stationaryBuoyPlatformIdentifierEGCManBuoys",
)
_NAMES = ("shortStationName", "stationOrSiteName", "longStationName")
_STANDARD_LEVEL = 1 << 16  # flag table 0 08 042, bit 2


@dataclass
class _Batch:
    """The reports of one layout from all over a file, to be read together."""

    layout: Layout
    category: int
    reports: list[int] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    texts: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, subsets: Subsets, first: int) -> None:
        self.reports += range(first, first + len(subsets.values))
        self.values.append(subsets.values[:, self.layout.slots])
        for name, words in subsets.texts.items():
            self.texts[name] += words


def read_bufr(source: Source, options: Options) -> pd.DataFrame:
    eccodes = require("eccodes", "bufr", f"{source.name}: reading BUFR")
    decoder = Decoder(eccodes, (_WIGOS, *_CALL_SIGNS, *_NAMES))
    skipped = Counter[str]()
    with decoder.silenced():
        batches = _batches(source, decoder, skipped)
    if not batches:
        found = "; ".join(skipped) or "no report"
        raise source.error(
            f"found only {found}; give soundings, surface or aircraft reports, or satellite winds"
        )
    parts = [part for batch in batches for part in _parts(batch, skipped)]
    return table_of(parts, options.levels, skipped)


def _batches(source: Source, decoder: Decoder, skipped: Counter[str]) -> list[_Batch]:
    batches: dict[tuple[int, Template, tuple[int, ...]], _Batch] = {}
    report = 0
    for message in list(split(source)):  # so that a cut file is refused at once
        try:
            with decoder.opened(message) as handle:
                category = decoder.number(handle, "dataCategory")
                if category == _TABLES:
                    raise source.error(
                        "it carries its own tables, as NCEP's PREPBUFR and dumps do, and ecCodes "
                        "cannot decode those; convert it to CSV or NetCDF"
                    )
                if category not in _PLATFORMS:
                    skipped[f"messages of BUFR data category {category}"] += 1
                    continue
                found = decoder.subsets(handle)
        except UndecodableError as error:
            skipped[f"messages that cannot be decoded ({error})"] += 1
            continue
        for subsets in found:
            if (key := (category, subsets.template, subsets.counts)) not in batches:
                elements = subsets.template.elements(iter(subsets.counts))
                levels = category in (_SOUNDING, _AIRCRAFT)
                batches[key] = _Batch(Layout.of(elements, levels), category)
            batches[key].add(subsets, report)
            report += len(subsets.values)
    return list(batches.values())


class _Levels:
    """A batch's numbers by role, with the levels of each report in turn."""

    def __init__(self, batch: _Batch) -> None:
        self.layout = batch.layout
        self.numbers = batch.layout.numbers(np.concatenate(batch.values))
        self.depth = max(map(len, batch.layout.records.values()), default=1)

    def __getitem__(self, role: str) -> Floats:
        slots = self.layout.records.get(role, np.full(self.depth, -1))
        return self.numbers[:, slots].ravel()

    def first(self, *roles: str) -> Floats:
        """The first of these that is not missing."""
        values = self[roles[0]]
        return np.where(np.isnan(values), self.first(*roles[1:]), values) if roles[1:] else values

    def count(self, *roles: str) -> int:
        return int(np.isfinite(self.numbers[:, self.layout.slots_of(*roles)]).sum())


def _parts(batch: _Batch, skipped: Counter[str]) -> list[Columns]:
    levels = _Levels(batch)
    where: Columns = {
        "report": np.repeat(batch.reports, levels.depth),
        "station": np.repeat(np.array(_stations(batch, levels), object), levels.depth),
        "platform": _PLATFORMS[batch.category],
        "time": _times(levels),
        "lat": levels["lat"],
        "lon": levels["lon"],
        "elevation": levels["elevation"],
    }
    sensed = {role: levels[role] for role in SENSED}
    if batch.category == _SOUNDING:
        parts = [_sounding(levels, where | sensed, skipped)]
    elif batch.category == _AIRCRAFT:
        vertical = levels.first("altitude", "level_height", "height")
        pressure = levels.first("pressure", "measured_pressure")
        parts = [where | sensed | {"pressure": pressure, "altitude": vertical}]
    elif batch.category == _SATELLITE_WIND:
        del sensed["temperature"], sensed["dewpoint"]  # a cloud's, which served to place the wind
        parts = [where | sensed | {"pressure": levels["pressure"]}]
    else:
        parts = _surface(levels, where | sensed)
    taken = sum(int(np.isfinite(parts[0][role]).sum()) for role in sensed)
    skipped["auxiliary winds and temperatures in a report"] += levels.count(*SENSED) - taken
    return parts


def _times(levels: _Levels) -> np.ndarray:
    year = levels["year"]
    year = np.where(year < 100, year + np.where(year < 50, 2000, 1900), year)
    seconds = 3600 * levels["hour"] + np.nan_to_num(60 * levels["minute"])
    return times_of(year, levels["month"], levels["day"], seconds + np.nan_to_num(levels["second"]))


def _sounding(levels: _Levels, part: Columns, skipped: Counter[str]) -> Columns:
    pressure = levels.first("pressure", "measured_pressure")
    height = levels.first("height", "level_height")
    altitude = levels.first("height", "level_height", "altitude")
    altitude = np.where(np.isnan(altitude), levels["above_station"] + part["elevation"], altitude)
    # Without a thermometer, one of height and pressure was only assumed from the other.
    if "temperature" not in levels.layout.records:
        balloon = "direction" in levels.layout.records and "altitude" not in _repeated(levels)
        part["platform"] = "pilot" if balloon else "profiler"
    measured = np.isfinite(pressure) & (part["platform"] == "radiosonde")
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
        "standard": np.nan_to_num(levels["significance"]).astype(int) & _STANDARD_LEVEL > 0,
    }


def _repeated(levels: _Levels) -> set[str]:
    return {role for role, count in Counter(levels.layout.roles).items() if count > 1}


def _surface(levels: _Levels, part: Columns) -> list[Columns]:
    """The report, and the height of a standard level, which a mountain station sends."""
    slots = levels.layout.slots_of("speed")
    for earlier, slot in pairwise(slots):  # METAR: km/h, knots or m/s
        if slot != earlier + 1:
            break
        part["speed"] = np.where(np.isnan(part["speed"]), levels.numbers[:, slot], part["speed"])
    # North is 360, and 0 with a speed is a variable wind.
    variable = (part["direction"] == 0) & (part["speed"] > 0)
    part["speed"] = np.where(variable, -1, part["speed"])
    if "buoy" in levels.layout.records:
        part["platform"] = "buoy"
    aloft = {name: cells for name, cells in part.items() if name not in SENSED}
    aloft |= {"pressure": levels["pressure"], "height": levels["height"]}
    part["sea_level_pressure"] = levels["sea_level_pressure"]
    return [part | {"surface": True, "surface_pressure": levels["measured_pressure"]}, aloft]


def _stations(batch: _Batch, levels: _Levels) -> list[str]:
    """The WMO number, or else a call sign, a buoy's number, the WIGOS identifier or a name."""

    def spelled(form: str, *roles: str) -> list[str]:
        rows = np.column_stack([levels[role][:: levels.depth] for role in roles])
        known = list(np.isfinite(rows.sum(axis=1)))
        return [
            form.format(*row) if ok else "" for row, ok in zip(rows.tolist(), known, strict=True)
        ]

    choices = [spelled("{:02.0f}{:03.0f}", "block", "number")]
    choices += [batch.texts[name] for name in _CALL_SIGNS if name in batch.texts]
    choices.append(spelled("{:05.0f}", "buoy"))
    if _WIGOS in batch.texts:
        prefixes = spelled("{:.0f}-{:.0f}-{:.0f}-", "series", "issuer", "issue")
        choices.append(
            [own and at + own for at, own in zip(prefixes, batch.texts[_WIGOS], strict=True)]
        )
    choices += [batch.texts[name] for name in _NAMES if name in batch.texts]
    return [next(filter(None, names), "") for names in zip(*choices, strict=True)]
