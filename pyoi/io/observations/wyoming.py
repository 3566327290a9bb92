"""Soundings from the University of Wyoming: its CSV, and its pages of text in columns."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.data.table.raw_table import RawTable
from pyoi.data.variables import name_key
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8
from pyoi.io.observations.decoded_reports import Columns, table_of

SIGNATURE = re.compile(rb"\n *PRES +HGHT +TEMP +DWPT [^\n]*\n *hPa ")

_CSV_HEADERS = {"time", "pressurehpa", "geopotentialheightm", "dewpointtemperaturec"}
_OTHER_HEADERS = re.compile(r"icepoint|relativehumidity|humiditywrt|mixingratio|wind|temperature")
_MEASURED = {
    "height": ("height", "m"),
    "temperature": ("temperature", "K"),
    "dewpoint": ("dewpoint", "K"),
    "wind_direction": ("direction", "degree"),
    "wind_speed": ("speed", "m s-1"),
}
_TITLE = re.compile(
    r"(?:Observations for Station (?P<new>\w+) at|^\s*(?P<old>\w+) .*Observations at)"
    r" (?P<time>\d\d ?(?:Z|UTC) \d\d? \w{3} \d{4})",
    re.MULTILINE,
)
_FACTS = {"lat": "latitude|SLAT", "lon": "longitude|SLON", "elevation [m]": "elevation|SELV"}
_NEW_ASCENT = 1.2  # the pressure of one sounding never rises by this factor


def is_csv(headers: list[str]) -> bool:
    keys = set(map(name_key, headers))
    rest = keys - _CSV_HEADERS - {"latitude", "longitude"}
    return keys >= _CSV_HEADERS and all(map(_OTHER_HEADERS.match, rest))


def from_raw_table(raw: RawTable) -> pd.DataFrame:
    """The time and position are the launch's, or in a high-resolution ascent the balloon's."""
    part: Columns = raw.describing()
    for name, (role, unit) in _MEASURED.items():
        if column := raw.find(name):
            part[role] = raw.numbers(column, unit)
    pressure = pd.Series(part["pressure"]).ffill()
    starts = ~(pressure < _NEW_ASCENT * pressure.shift()) & pressure.shift().notna()
    starts |= abs(np.diff(part["time"], prepend=part["time"][:1])) > np.timedelta64(2, "h")
    part |= {"report": starts.cumsum().to_numpy(), "platform": "radiosonde"}
    if "station" not in part:  # the CSV names none, and a balloon's levels must stay together
        first = pd.DataFrame({n: part[n] for n in ("lat", "lon")}).groupby(part["report"]).first()
        names = [_place(lat, lon) for lat, lon in first.to_numpy()]
        part["station"] = np.array(names, object)[part["report"]]
    skipped = Counter(raw.skipped)
    if "height" in part:
        part["altitude"], adrift = part["height"], np.isnan(part["pressure"])
        skipped["heights that only place a level"] = int(np.isfinite(part["height"][adrift]).sum())
        part["height"] = np.where(adrift, np.nan, part["height"])
    skipped["derived humidities and temperatures"] = int(raw.frame[raw.unread()].count().sum())
    table = table_of([part], raw.options.levels, skipped)
    table.attrs |= {"notes": raw.all_notes() + table.attrs["notes"], "format": "Wyoming"}
    return table


def _place(lat: float, lon: float) -> str:
    name = f"{abs(lat):.2f}{'NS'[int(lat < 0)]} {abs(lon):.2f}{'EW'[int(lon < 0)]}"
    return name if np.isfinite(lat + lon) else ""


def read_page(source: Source, options: Options) -> pd.DataFrame:
    """One sounding or several, saved as HTML or copied as text."""
    text = re.sub(r"<[^>\n]*>", "", as_utf8(source, options.encoding)[0].decode())
    titles = list(_TITLE.finditer(text))
    if not titles:
        raise source.error("the sounding has lost its title, with the time; save the whole page")
    rows, lines = [], []
    for title, end in zip(titles, [*(t.start() for t in titles[1:]), len(text)], strict=True):
        page, first = text[title.start() : end], text.count("\n", 0, title.start()) + 1
        facts = {"station": title["new"] or title["old"], "time": title["time"]}
        for name, label in _FACTS.items():
            found = re.search(rf"(?:{label})[^\d\n*-]*(-?\d+\.?\d*)", page, re.IGNORECASE)
            if not found and name in ("lat", "lon"):
                raise source.error(
                    f"the sounding at line {first} has no {name}; save the whole page"
                )
            facts[name] = found[1] if found else ""
        for line, cells in _levels(source, page.split("\n"), first):
            rows.append(facts | cells)
            lines.append(line)
    frame = pd.DataFrame(rows).replace("", None)
    origin = Origin(source.name, lambda position: f"line {lines[position]}")
    return from_raw_table(RawTable(frame, origin, options, from_file=True))


def _levels(source: Source, lines: list[str], first: int) -> Iterator[tuple[int, dict[str, str]]]:
    """Numbers end under the ends of their headers, and a missing one is a gap."""
    at = next((n for n, line in enumerate(lines[:-1]) if line.split()[:1] == ["PRES"]), None)
    if at is None:
        raise source.damaged("page", f"no table follows line {first}")
    units = lines[at + 1].split()
    ends = {word.end(): word[0] for word in re.finditer(r"\S+", lines[at])}
    if len(units) != len(ends):
        raise source.damaged("page", f"line {first + at + 1} lacks a unit")
    headers = {
        end: f"{name} [{unit}]" for (end, name), unit in zip(ends.items(), units, strict=True)
    }
    for number, line in enumerate(lines[at + 3 :], first + at + 3):
        if not re.fullmatch(r"[-\d.\s*]*\d[-\d.\s*]*", line):
            break
        words = {word.end(): word[0] for word in re.finditer(r"\S+", line)}
        if not words.keys() <= headers.keys():
            raise source.damaged("page", f"line {number} is out of its columns")
        yield number, {headers[end]: word.strip("*") for end, word in words.items()}
