"""Reading observations: choose a reader for each file, and join the tables."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.data.table.plane import CrsLike, crs_text
from pyoi.data.table.standard import joined_tables
from pyoi.data.table.times import ORDERS
from pyoi.io.fields.read import Moment
from pyoi.io.observations import geojson, igra, parquet, spreadsheet, wyoming
from pyoi.io.observations.archives import catalogue
from pyoi.io.observations.archives.reading import table_of_sheet
from pyoi.io.observations.bufr.corrections import supersede
from pyoi.io.observations.bufr.read import read_bufr
from pyoi.io.observations.compression import Source, sources_in
from pyoi.io.observations.csv.read import opened, read_csv
from pyoi.io.observations.netcdf import read as netcdf
from pyoi.io.observations.stations import archive_list, latitudes_of, placed, sites_in

Reader = Callable[[Source, Options], pd.DataFrame]

# A bulletin's header may come before the first message, whose eighth byte is the edition.
_BUFR = re.compile(rb"BUFR...[\2-\4]|\ABUFR.{0,3}\Z", re.DOTALL)
_BINARY: list[tuple[tuple[bytes, ...], str, Reader]] = [
    ((parquet.SIGNATURE,), "Parquet", parquet.read_parquet),
    (spreadsheet.SIGNATURES, "spreadsheet", spreadsheet.read_spreadsheet),
    (netcdf.SIGNATURES, "NetCDF", netcdf.read_points),
]


def read_observations(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    levels: ArrayLike | Callable[[], ArrayLike | None] | None = None,
    period: tuple[Moment, Moment] | None = None,
    stations: str | os.PathLike[str] | pd.DataFrame | None = None,
    crs: "CrsLike | None" = None,
) -> pd.DataFrame:
    """Read observations as one table with a datum a row, in m, m/s, K and hPa.

    Parameters
    ----------
    paths
        One file or several, of any kinds, compressed or not: CSV, BUFR, IGRA, Wyoming soundings,
        Parquet, spreadsheets, GeoJSON, point NetCDF, or the files of public archives such as ISD,
        GHCN-daily, NDBC, Argo and the World Ocean Database.
    columns
        pyoi's name for a header that it does not know, such as ``{"z_fc": "height_background"}``.
        The name ``"ignore"`` leaves a column out.
    units
        The unit of a header or of a variable, such as ``{"temperature": "degC"}``.
    missing
        Codes for a missing value, besides the usual ones such as -9999 and M.
    encoding
        The code page of text that is not Unicode, such as ``"cp1250"``.
    decimal : {".", ","}
        The decimal mark, for a file whose numbers do not show it.
    date_order : {"dmy", "mdy", "ymd"}
        For dates such as 01/02/2020, in a file where none shows the order.
    levels
        The pressures, in hPa, to which high-resolution ascents are reduced, or a function that is
        asked for them if there are such ascents. By default, the standard levels.
    period
        The first and last time to take from IGRA's files, which hold a station's whole record.
    stations
        A table with `station`, `lat`, `lon` and perhaps `elevation`, or an archive's own list of
        stations. It gives positions and elevations to the rows that have none. It may have `x`
        and `y` instead.
    crs
        What `x` and `y` mean, as pyproj spells it, such as ``"EPSG:25833"``. The table then has
        `lat` and `lon` too. Without it or a file's own, `x` and `y` are on a plane.

    Returns
    -------
    pandas.DataFrame
        The table. In its `attrs`, ``notes`` says what was assumed, ``skipped`` counts what was
        left out by reason, ``sources`` has the ``path`` and ``format`` of each file, and
        ``meanings`` says what each column was taken for, and why. ``crs`` is there if one is known.

    Examples
    --------
    >>> import pyoi
    >>> with open("stations.csv", "w") as file:
    ...     print("station,lat,lon,temperature", file=file)
    ...     print("Oslo,59.9,10.7,4.5", file=file)
    >>> table = pyoi.read_observations("stations.csv", units={"temperature": "degC"})
    >>> table[["station", "variable", "value"]]
      station        variable   value
    0    Oslo  temperature_2m  277.65
    """
    options = _options(columns, units, missing, encoding, decimal, date_order, levels, period)
    return _table(paths, options, stations, crs)


def read_targets(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    levels: ArrayLike | Callable[[], ArrayLike | None] | None = None,
    period: tuple[Moment, Moment] | None = None,
    stations: str | os.PathLike[str] | pd.DataFrame | None = None,
    crs: Any = None,
    vertical_axes: Iterable[str] = (),
) -> pd.DataFrame:
    """The places in a file, as `standard_targets` gives them, with `read_observations`' options.

    Keys of `columns` and `units` that match nothing are allowed: they may be the observations'.
    """
    options = _options(columns, units, missing, encoding, decimal, date_order, levels, period)
    options = replace(options, targets=True, vertical_axes=tuple(vertical_axes))
    return _table(path, options, stations, crs)


def _options(
    columns: Mapping[str, str] | None,
    units: Mapping[str, str] | None,
    missing: Any,
    encoding: str | None,
    decimal: str | None,
    date_order: str | None,
    levels: ArrayLike | Callable[[], ArrayLike | None] | None,
    period: Any,
) -> Options:
    fixed = None if callable(levels) else _levels(levels)
    return Options(
        _names("columns", columns),
        _names("units", units),
        missing=_codes(missing),
        encoding=_encoding(encoding),
        decimal=_choice("decimal", decimal, (".", ",")),
        date_order=_choice("date_order", date_order, ORDERS),
        levels=cache(lambda: _levels(levels())) if callable(levels) else lambda: fixed,
        period=_period(period),
    )


def _table(paths: object, options: Options, stations: object, crs: Any) -> pd.DataFrame:
    files = _paths(paths)
    options = replace(options, has_stations=stations is not None, crs=crs_text(crs))
    sites = None if stations is None else _sites(stations, options)
    if sites is not None and "lat" in sites[0]:
        options = replace(options, latitudes_of=partial(latitudes_of, sites[0]))
    tables = [_read(source, options) for path in files for source in sources_in(path)]
    if not options.targets:
        options.require_all_matched()
    table = joined_tables(supersede(tables))
    if options.crs:
        table.attrs["crs"] = options.crs
    return table if sites is None else placed(table, *sites)


def _sites(stations: object, options: Options) -> tuple[pd.DataFrame, str]:
    """The stations' names and places, and what messages call their table."""
    options = replace(options, has_stations=False, period=None, targets=False)
    if isinstance(stations, pd.DataFrame):
        named = [name for name in stations.index.names if name and name not in stations.columns]
        frame = (stations.reset_index(named) if named else stations).reset_index(drop=True)
        origin = Origin("stations", lambda position: f"row {stations.index[position]}")
        return sites_in(frame, origin, options), "the table of stations"
    if not isinstance(stations, str | os.PathLike):
        raise InputError(f"stations: found a {type(stations).__name__}; give a path or a DataFrame")
    parts = [_sites_of(source, options) for source in sources_in(Path(stations))]
    return pd.concat(parts, ignore_index=True), Path(stations).name


def _sites_of(source: Source, options: Options) -> pd.DataFrame:
    """A list of stations has no values, so the plain tables are taken before those are sought."""
    if (sites := archive_list(source)) is not None:
        return sites
    kind = _reader(source)[0]
    if kind == "Parquet":
        return sites_in(*parquet.rows_in(source), options)
    if kind == "GeoJSON":
        points = geojson.points_in(source, options)
        return sites_in(
            points.frame, points.origin, replace(options, crs=options.crs or points.crs)
        )
    if kind == "spreadsheet":
        sheets = list(spreadsheet.sheets_in(source, options).values())
        files = [file for file in sheets if file.has_position] or sheets[:1]
        return pd.concat(sites_in(file.rows(), file.origin, file.options) for file in files)
    if kind == "CSV" and not catalogue.by_header((file := opened(source, options)).head()):
        return sites_in(file.rows(), file.origin, file.options)
    table = _read(source, options)
    axes = ["lat", "lon"] if "lat" in table else ["x", "y"]
    table = table.filter(["station", "wmo_id", *axes, "elevation"])
    return sites_in(table.drop_duplicates(), Origin(source.name, str), Options())


def _read(source: Source, options: Options) -> pd.DataFrame:
    kind, reader = _reader(source)
    table = reader(source, options)
    notes, skipped = table.attrs.get("notes", []), table.attrs.get("skipped", {})
    if skipped:
        notes = [*notes, "skipped " + "; ".join(f"{why}: {n}" for why, n in skipped.items())]
    table.attrs = {
        **{key: table.attrs[key] for key in ("crs", "coordinates") if key in table.attrs},
        "notes": [f"{source.name}: {note}" for note in notes],
        "skipped": skipped,
        "meanings": table.attrs.get("meanings", []),
        "sources": [{"path": source.name, "format": table.attrs.get("format", kind)}],
    }
    return table


def _reader(source: Source) -> tuple[str, Reader]:
    """A format is told by its first bytes, since the names of archive files say little."""
    start = source.content[:4096]
    for signatures, kind, reader in _BINARY:
        if start.startswith(signatures):
            return kind, reader
    if start.startswith(b"GRIB") or b"\r\r\nGRIB" in start:
        raise source.error("the file is GRIB, which holds grids; give it as the background")
    if _BUFR.search(start):
        return "BUFR", read_bufr
    text = _in_ascii(start)
    if igra.SIGNATURE.match(text):
        return "IGRA", igra.read_igra
    if geojson.SIGNATURE.match(text):
        return "GeoJSON", geojson.read_geojson
    if found := catalogue.by_first_bytes(text):
        name, parse = found.name, found.parse
        return name, lambda source, options: table_of_sheet(parse(source), options, name)
    if wyoming.SIGNATURE.search(source.content[:65536]):
        return "Wyoming", wyoming.read_page
    return "CSV", read_csv


def _in_ascii(start: bytes) -> bytes:
    """The first bytes as a signature has them, whichever form of Unicode the text is in."""
    for mark in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        if start.startswith(mark):
            return start.removeprefix(mark).replace(b"\0", b"")
    return start


def _paths(given: object) -> list[Path]:
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    if not paths or len(paths) != len(items) or isinstance(given, pd.DataFrame | Mapping):
        raise InputError(f"observations: found a {type(given).__name__}; give one or more paths")
    return paths


def _names(option: str, given: Mapping[str, str] | None) -> dict[str, str]:
    if given is None:
        return {}
    if isinstance(given, Mapping) and all(isinstance(x, str) for x in (*given, *given.values())):
        return dict(given)
    raise InputError(f"{option}: found {given!r}; give a mapping from header to text")


def _levels(given: ArrayLike | None) -> Floats | None:
    if given is None:
        return None
    levels = np.ravel(given)
    if levels.size and levels.dtype.kind in "iuf" and ((levels > 0) & (levels <= 1200)).all():
        return levels.astype(np.float64)
    raise InputError(f"levels: found {cf.listed(levels) or 'none'}; give pressures in hPa")


def _period(given: Any) -> tuple[np.datetime64, np.datetime64] | None:
    if given is None:
        return None
    if isinstance(given, tuple | list) and len(given) == 2:
        first, last = map(cf.parse_time, given)
        if first <= last:
            return first, last
    raise InputError(f"period: found {given!r}; give the first time and the last")


def _choice(option: str, given: str | None, allowed: tuple[str, ...]) -> str:
    if given is None or given in allowed:
        return given or ""
    raise InputError(f"{option}: found {given!r}; give {' or '.join(map(repr, allowed))}")


def _encoding(given: str | None) -> str:
    try:
        "pyoi".encode(given or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"encoding: {given!r} is unknown; give one such as 'cp1250'") from None
    return given or ""


def _codes(given: Any) -> tuple[str, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given if listed else [] if given is None else [given]))
