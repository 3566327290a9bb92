"""The feedback file: the observations and what became of them, as plain CSV."""

import os
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from pyoi.data.table.column_types import MISSING, as_numbers, as_text
from pyoi.data.table.headers import TEXT, Options
from pyoi.data.table.levels import IN_METRES
from pyoi.data.table.plane import crs_text
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import long_table
from pyoi.io.atomic import replacing
from pyoi.io.observations.compression import sources_in
from pyoi.io.observations.csv.parsing import CsvFile

FORMAT_VERSION = 2  # written only for a plane, or levels in metres, which 1 would misread
CRS_COLUMN = "format_crs"
VERSION_COLUMN = "format_version"

_LONGEST_CRS = 100  # a longer one is written in the first row alone
_TEXT = (*TEXT, "status", "reason", "treatment")
_NUMBERS = (
    "analysis",
    "background_error",
    "analysis_error",
    "score",
    "predicted",
    "predicted_error",
    "lower",
    "upper",
    "check_residual",
    "check_error",
)
# What a spreadsheet would run (OWASP's list for CSV injection), and our own mark for text.
_NEEDS_MARK = re.compile(r"\s*[=+\-@＝＋－＠]|['\t\r\n]")
_NOT_TEXT = re.compile(r"\s*([\d.][\d.eE+-]*|true|false|inf|infinity)\s*", re.IGNORECASE)


def write_feedback(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write every column, but not the index, whole or not at all.

    Text that a spreadsheet would take for a formula gets a leading apostrophe, which
    `read_feedback` removes.
    """
    frame = _as_cells(table)
    if crs := _marked(" ".join(str(table.attrs.get("crs", "")).split())):
        rest = crs if len(crs) <= _LONGEST_CRS else ""
        frame[CRS_COLUMN] = [crs, *[rest] * len(frame)][: len(frame)]
    on_plane = "lat" not in table and "x" in table
    frame[VERSION_COLUMN] = 2 if on_plane or any(name in table for name in IN_METRES) else 1
    _write(frame, path)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Any table, with the same care for its text."""
    _write(_as_cells(table), path)


def _as_cells(table: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({_marked(str(name)): _cells(table[name]) for name in table.columns})


def _write(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    with replacing(path) as temporary:
        # With RFC 4180's line ending, a lone carriage return in a cell is quoted too.
        frame.to_csv(temporary, index=False, lineterminator="\r\n", compression=None)


def read_feedback(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the feedback file of an analysis: the observations, and what became of each.

    Parameters
    ----------
    path : str or path
        A CSV file, such as `pyoi analyze` writes. It may be compressed.

    Returns
    -------
    DataFrame
        The same table as `Result.feedback`.

    Examples
    --------
    >>> import pyoi
    >>> import pyoi.cli
    >>> with open("stations.csv", "w") as file:
    ...     print("lat,lon,variable,value,background", file=file)
    ...     print("50,0,temperature,281.0,280.0", file=file)
    ...     print("51,2,temperature,280.6,280.0", file=file)
    >>> pyoi.cli.main("analyze stations.csv -o analysis.nc --feedback feedback.csv --quiet".split())
    0
    >>> pyoi.read_feedback("feedback.csv")["status"].tolist()
    ['used', 'used']
    """
    return parse_feedback(CsvFile(next(sources_in(Path(path))), Options()))


def parse_feedback(file: CsvFile) -> pd.DataFrame:
    options = file.options
    if VERSION_COLUMN not in file.headers:
        raise file.origin.error(
            f"not a feedback file, as it has no column {VERSION_COLUMN!r}; give one that pyoi wrote"
        )
    frame = file.exact_rows([key for key in file.headers if key in (*_TEXT, "time", CRS_COLUMN)])
    version = _version(file, frame.pop(VERSION_COLUMN))
    stored = (
        max(as_text(frame.pop(CRS_COLUMN), _unmarked), default="") if CRS_COLUMN in frame else ""
    )
    for name in frame.columns:
        if name in _NUMBERS:
            frame[name] = as_numbers(frame[name], file.origin)
        elif name in _TEXT or pd.api.types.infer_dtype(frame[name]) == "string":
            frame[name] = as_text(frame[name], _unmarked)
        elif name == "superob":
            frame[name] = pd.Series(as_numbers(frame[name], file.origin), frame.index, "Int64")
        elif name in ("tested", "suspect") and frame.empty:
            frame[name] = frame[name].astype(bool)
    frame = frame.rename(columns=_unmarked)
    options = replace(options, crs=options.crs or crs_text(stored or None), targets=False)
    raw = RawTable(frame, file.origin, options)
    raw.settled = ["x", "y"] * bool(stored or "lat" not in frame)
    for column in [c for c in raw.columns if c.header in IN_METRES and version > 1]:
        raw.columns.remove(column)
        raw.levels.append(replace(column, name=column.header))
    table = long_table(raw, keep_all=not options.columns)
    table.attrs["notes"] = []
    return table


def _version(file: CsvFile, cells: pd.Series) -> int:
    versions = as_numbers(cells, file.origin)
    newer = f"is a newer feedback format than this pyoi reads ({FORMAT_VERSION}); upgrade pyoi"
    file.origin.refuse(versions > FORMAT_VERSION, cells, newer)
    file.origin.refuse(
        (versions != 1) & (versions != 2), cells, "is no version; write the file again"
    )
    return int(versions.max(initial=1))


def _cells(column: pd.Series) -> object:
    if column.dtype.kind in "biufmM" or pd.api.types.infer_dtype(column) == "boolean":
        return column.array
    return as_text(column, _marked if column.name in (*_TEXT, "time") else _marked_extra)


def _marked(text: str) -> str:
    return f"'{text}" if _NEEDS_MARK.match(text) else text


def _marked_extra(text: str) -> str:
    """In a column that the reader does not know as text, 007 must be marked to stay text."""
    ambiguous = text and (text in MISSING or _NOT_TEXT.fullmatch(text))
    return f"'{text}" if ambiguous else _marked(text)


def _unmarked(text: str) -> str:
    return text.removeprefix("'")
