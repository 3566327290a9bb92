"""The Iowa Environmental Mesonet's CSV of ASOS and other METAR reports."""

import re
from collections.abc import Sequence

from pyoi.io.observations.archives.layout import Delimited, Field, Head

_TRACE = {"T": 0.0}
_MEASURED = (
    Field("tmpf", "temperature_2m", "degF"),
    Field("tmpc", "temperature_2m", "degC"),
    Field("dwpf", "dewpoint_2m", "degF"),
    Field("dwpc", "dewpoint_2m", "degC"),
    Field("drct", "wind_direction", "degree"),
    Field("sknt", "wind_speed", "knot"),
    Field("sped", "wind_speed", "mph"),
    Field("mslp", "sea_level_pressure", "hPa"),
    Field("alti", "altimeter_setting", "inHg"),
    Field("p01m", "precipitation_1h", "mm", words=_TRACE),
    Field("p01i", "precipitation_1h", "inch", words=_TRACE),
)
_OWN = "tmpf tmpc dwpf dwpc sknt sped alti p01i p01m"
_UNREAD = (
    r"tmp.|dwp.|sped|p01i|relh|feel|vsby|gust.*|sky[cl]\d|.*wx.*|ice_.*|peak_.*|metar|snowdepth|"
    r"[uv]wind"  # MetPy adds these, in knots but with no unit
)


def _time_header(head: Head) -> re.Match[str] | None:
    """Older files, and those of each minute, add the zone: valid (UTC timezone), valid(UTC)."""
    found = (re.fullmatch(r"valid(?: ?\((\S+)(?: timezone)?\))?", key) for key in head.cells)
    return next(filter(None, found), None)


def _recognises(head: Head) -> bool:
    return head.has("station", _OWN) and _time_header(head) is not None


def _fields(head: Head) -> Sequence[Field]:
    header, zone = found.group(0, 1) if (found := _time_header(head)) else ("valid", "")
    site = (Field("elevation", "elevation", "m"), Field(header, "time", zone or _zone(head)))
    return (*site, *_MEASURED)


def _zone(head: Head) -> str:
    """The zone that was ordered. Without the comments, only the reports' own hours show it."""
    if stated := re.search(r"Time Zone\s*->\s*([\w/+-]+)", head.preamble):
        return "" if stated[1].endswith("UTC") else stated[1]
    pairs = zip(head.cells["valid"], head.cells.get("metar", ()), strict=False)
    found = [(re.search(r"(\d\d):\d\d", a), re.search(r"\b\d\d(\d\d)\d\dZ", b)) for a, b in pairs]
    differ = [valid[1] != report[1] for valid, report in found if valid and report]
    return "local time" if 2 * sum(differ) > len(differ) else ""


ASOS = Delimited("Iowa Mesonet", _recognises, _fields, _UNREAD)
