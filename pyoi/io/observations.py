"""Reading observations: choose a reader for each file, and join the tables."""

import codecs
import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyoi._base import Floats, InputError
from pyoi.data import cf
from pyoi.data.headers import Options
from pyoi.data.table import standard_table
from pyoi.io import igra
from pyoi.io.bufr import read_bufr
from pyoi.io.csv_observations import read_csv
from pyoi.io.sources import Source, sources_in

Reader = Callable[[Source, Options], pd.DataFrame]


def read_observations(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    levels: ArrayLike | None = None,
    period: tuple[Any, Any] | None = None,
) -> pd.DataFrame:
    """Read observations as one table with a datum a row, in m, m/s, K and hPa.

    Parameters
    ----------
    paths
        One file or several, of any kinds, compressed or not: CSV, BUFR or IGRA.
    columns
        pyoi's name for a header that it does not know, such as ``{"z_fc": "height_background"}``.
        The name ``"ignore"`` leaves a column out.
    units
        The unit of a header or of a variable, such as ``{"temperature": "degC"}``.
    levels
        The pressures, in hPa, to which high-resolution ascents are reduced. By default, the
        standard levels.
    period
        The first and last time to take from IGRA's files, which hold a station's whole record.

    Returns
    -------
    pandas.DataFrame
        The table. In its `attrs`, ``notes`` says what was assumed, ``skipped`` counts what was
        left out by reason, and ``sources`` has the ``path`` and ``format`` of each file.
    """
    files = _paths(paths)
    options = Options(
        _names("columns", columns),
        _names("units", units),
        levels=_levels(levels),
        period=_period(period),
    )
    tables = [_read(source, options) for path in files for source in sources_in(path)]
    options.require_all_matched()
    return tables[0] if len(tables) == 1 else _joined(tables)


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
    if start.startswith(b"GRIB"):
        raise source.error("the file is GRIB, which holds grids; give it as the background")
    if _has_message(start, b"BUFR", (2, 3, 4)) or (start.startswith(b"BUFR") and len(start) < 8):
        return "BUFR", read_bufr
    if igra.SIGNATURE.match(start.removeprefix(codecs.BOM_UTF8)):
        return "IGRA", igra.read_igra
    return "CSV", read_csv


def _has_message(start: bytes, mark: bytes, editions: tuple[int, ...]) -> bool:
    """A bulletin's header may come first."""
    return any(len(rest) > 3 and rest[3] in editions for rest in start.split(mark)[1:])


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    attrs = [table.attrs for table in tables]
    joined = standard_table(pd.concat(tables, ignore_index=True))
    joined.attrs = {key: [item for a in attrs for item in a[key]] for key in ("notes", "sources")}
    joined.attrs["skipped"] = dict(sum((Counter(a["skipped"]) for a in attrs), Counter[str]()))
    return joined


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
