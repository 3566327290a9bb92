"""Reading observations: choose a reader for each file, and join the tables."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import pandas as pd

from pyoi._base import InputError
from pyoi.data.headers import Options
from pyoi.data.table import standard_table
from pyoi.io.csv_observations import read_csv

Reader = Callable[[Path, Options], pd.DataFrame]

# A format is told by its first bytes, since the names of archive files say little.
_NOT_READ = {
    b"BUFR": "BUFR",
    b"GRIB": "GRIB",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"\x89HDF": "NetCDF",
    b"PAR1": "Parquet",
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\x1f\x8b": "compressed with gzip",
}


def read_observations(
    paths: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read observations as one table with a datum a row, in m, m/s, K and hPa.

    Parameters
    ----------
    paths
        One CSV file or several, long or wide, with units in the headers (``height_m``).
    columns
        pyoi's name for a header that it does not know, such as ``{"z_fc": "height_background"}``.
        The name ``"ignore"`` leaves a column out.
    units
        The unit of a header or of a variable, such as ``{"temperature": "degC"}``.

    Returns
    -------
    pandas.DataFrame
        The table. Its ``attrs["notes"]`` says what was assumed or skipped.
    """
    files = _paths(paths)
    options = Options(_names("columns", columns), _names("units", units))
    tables = [_reader(path)(path, options) for path in files]
    options.require_all_matched()
    if len(tables) == 1:
        return tables[0]
    joined = standard_table(pd.concat(tables, ignore_index=True))
    joined.attrs["notes"] = [note for table in tables for note in table.attrs["notes"]]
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


def _reader(path: Path) -> Reader:
    start = b""
    if os.path.isfile(path.expanduser()):  # a look into a pipe would use up its first bytes
        try:
            with path.expanduser().open("rb") as file:
                start = file.read(8)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    for signature, kind in _NOT_READ.items():
        if start.startswith(signature):
            raise InputError(f"{path}: the file is {kind}; give observations as plain CSV")
    return read_csv
