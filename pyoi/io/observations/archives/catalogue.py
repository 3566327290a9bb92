"""The archives that pyoi knows. The first that recognises a file reads it."""

from pyoi.io.observations.archives import awc, erddap, ghcn, gsod, isd, mesonet, ndbc, thredds
from pyoi.io.observations.archives.layout import Delimited, Head, Headless

ARCHIVES: tuple[Delimited | Headless, ...] = (
    isd.HOURLY,
    gsod.DAILY,
    ghcn.BY_STATION,
    ghcn.BY_YEAR,
    ghcn.DLY,
    ndbc.STANDARD,
    mesonet.ASOS,
    awc.METAR,
    thredds.SUBSET,
    erddap.TABLE,
)


def by_header(head: Head) -> Delimited | None:
    return next((a for a in ARCHIVES if isinstance(a, Delimited) and a.recognises(head)), None)


def in_other_case(head: Head) -> Delimited | None:
    """The archive whose headers these would be in capitals."""
    capitals = {header.upper(): cells for header, cells in head.cells.items()}
    found = by_header(Head(capitals)) if len(capitals) == len(head.cells) else None
    return found if found and found.any_case else None


def by_first_bytes(start: bytes) -> Headless | None:
    return next((a for a in ARCHIVES if isinstance(a, Headless) and a.signature.match(start)), None)


def is_known_header(headers: list[str]) -> bool:
    return by_header(Head(dict.fromkeys(headers, ()))) is not None
