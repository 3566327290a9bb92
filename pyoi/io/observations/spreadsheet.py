"""Observations from a workbook of Excel or LibreOffice. Each sheet is read as a CSV file is."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import pandas as pd

from pyoi.base import InputError
from pyoi.data.table.headers import DESCRIBING, Options, has_plane, parse_header
from pyoi.data.table.standard import joined_tables
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.parsing import CsvFile
from pyoi.io.observations.csv.read import opened, table_in
from pyoi.io.observations.positions import STATION_COLUMNS
from pyoi.io.optional_imports import require

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # other zip files have been unpacked by now
_MOST_CELLS = 10**8  # calamine's own limit


def read_spreadsheet(source: Source, options: Options) -> pd.DataFrame:
    """Every sheet that has latitude and longitude, or stations if a table of them is given."""
    files = sheets_in(source, options)
    if options.has_stations and any(map(_has_values, files.values())):
        chosen = [name for name, file in files.items() if _has_values(file)]
    else:
        chosen = [name for name, file in files.items() if file.has_position]
        chosen = chosen or [name for name, file in files.items() if _on_plane(file)]
        chosen = chosen or list(files)[:1]
    table = joined_tables([table_in(files[name]) for name in chosen])
    if others := [repr(name) for name in files if name not in chosen]:
        table.attrs["notes"].append(f"sheets with no lat and lon, not read: {', '.join(others)}")
    return table


def sheets_in(source: Source, options: Options) -> dict[str, CsvFile]:
    # The numbers are written here, so the marks and the encoding of other files do not apply.
    options = replace(options, encoding="", decimal="")
    files = {
        name: opened(Source(f"{source.name}, sheet {name!r}", text), options)
        for name, text in _sheets(source)
    }
    if not files:
        raise source.error("the workbook is empty; it needs a header and rows")
    return files


def _on_plane(file: CsvFile) -> bool:
    return has_plane(parse_header(file.headers, file.options))


def _has_values(file: CsvFile) -> bool:
    """A workbook may hold its list of stations in a sheet beside the observations."""
    columns = parse_header(file.headers, file.options)
    placed = file.has_position or has_plane(columns)
    placed = placed or any(column.name in STATION_COLUMNS for column in columns)
    return placed and any((c.known or c.unit) and c.name not in DESCRIBING for c in columns)


def _sheets(source: Source) -> Iterator[tuple[str, bytes]]:
    calamine = require("python_calamine", "spreadsheet", f"{source.name}: reading a spreadsheet")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            if (cells := (last_row + 1) * (last_column + 1)) > _MOST_CELLS:
                raise _too_large(source, cells)
            text = io.StringIO()
            rows = sheet.to_python(skip_empty_area=False)  # so that a line is the sheet's row
            csv.writer(text).writerows(map(_spelled, row) for row in rows)
            if text.getvalue().strip(',"\r\n '):
                yield name, text.getvalue().encode()
    except calamine.CalamineError as error:
        if found := re.search(r"limit exceeded \((\d+) cells", str(error)):
            raise _too_large(source, int(found[1])) from None
        if "password" in str(error).lower():
            raise source.error("the workbook has a password; save it without one") from None
        raise source.damaged("workbook", error) from None


def _too_large(source: Source, cells: int) -> InputError:
    return source.error(
        f"a sheet spans {cells:,} cells, and the limit is {_MOST_CELLS:,}; "
        "clear any stray cell far from the table, or split it"
    )


def _spelled(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if isinstance(cell, timedelta):
        return str(cell)
    return " ".join(cell.splitlines()) if isinstance(cell, str) else cell
