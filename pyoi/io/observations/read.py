"""Reading observations: choose a reader for each file, and join the tables."""

import codecs
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.data.cf import coordinates as cf
from pyoi.data.table.headers import Options
from pyoi.data.table.standard import joined_tables
from pyoi.data.table.times import ORDERS
from pyoi.io.fields.read import Moment
from pyoi.io.observations import igra, netcdf_points, parquet, spreadsheet, wyoming
from pyoi.io.observations.bufr.read import read_bufr
from pyoi.io.observations.compression import Source, sources_in
from pyoi.io.observations.csv.read import read_csv

Reader = Callable[[Source, Options], pd.DataFrame]

# A bulletin's header may come before the first message, whose eighth byte is the edition.
_BUFR = re.compile(rb"BUFR...[\2-\4]|\ABUFR.{0,3}\Z", re.DOTALL)
_BINARY: list[tuple[tuple[bytes, ...], str, Reader]] = [
    ((parquet.SIGNATURE,), "Parquet", parquet.read_parquet),
    (spreadsheet.SIGNATURES, "spreadsheet", spreadsheet.read_spreadsheet),
    (netcdf_points.SIGNATURES, "NetCDF", netcdf_points.read_points),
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
) -> pd.DataFrame:
    """Read observations as one table with a datum a row, in m, m/s, K and hPa.

    Parameters
    ----------
    paths
        One file or several, of any kinds, compressed or not: CSV, BUFR, IGRA, Wyoming soundings,
        Parquet, spreadsheets or point NetCDF.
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

    Returns
    -------
    pandas.DataFrame
        The table. In its `attrs`, ``notes`` says what was assumed, ``skipped`` counts what was
        left out by reason, and ``sources`` has the ``path`` and ``format`` of each file.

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
    files, fixed = _paths(paths), None if callable(levels) else _levels(levels)
    options = Options(
        _names("columns", columns),
        _names("units", units),
        missing=_codes(missing),
        encoding=_encoding(encoding),
        decimal=_choice("decimal", decimal, (".", ",")),
        date_order=_choice("date_order", date_order, ORDERS),
        levels=cache(lambda: _levels(levels())) if callable(levels) else lambda: fixed,
        period=_period(period),
    )
    tables = [_read(source, options) for path in files for source in sources_in(path)]
    options.require_all_matched()
    return joined_tables(tables)


def _read(source: Source, options: Options) -> pd.DataFrame:
    kind, reader = _reader(source)
    table = reader(source, options)
    notes, skipped = table.attrs.get("notes", []), table.attrs.get("skipped", {})
    if skipped:
        notes = [*notes, "skipped " + "; ".join(f"{why}: {n}" for why, n in skipped.items())]
    table.attrs = {
        "notes": [f"{source.name}: {note}" for note in notes],
        "skipped": skipped,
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
    if igra.SIGNATURE.match(start.removeprefix(codecs.BOM_UTF8)):
        return "IGRA", igra.read_igra
    if wyoming.SIGNATURE.search(source.content[:65536]):
        return "Wyoming", wyoming.read_page
    return "CSV", read_csv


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
