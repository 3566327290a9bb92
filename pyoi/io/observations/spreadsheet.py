"""Observations from a workbook of Excel or LibreOffice. Each sheet is read as a CSV file is."""

import csv
import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

import pandas as pd

from pyoi.data.table.headers import Options
from pyoi.data.table.standard import joined_tables
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.parsing import CsvFile
from pyoi.io.observations.csv.read import table_in
from pyoi.io.optional_imports import require

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # other zip files have been unpacked by now


def read_spreadsheet(source: Source, options: Options) -> pd.DataFrame:
    """Every sheet that has columns of latitude and longitude."""
    # The numbers are written here, so the marks and the encoding of other files do not apply.
    options = replace(options, encoding="", decimal="")
    files = {
        name: CsvFile(Source(f"{source.name}, sheet {name!r}", text), options)
        for name, text in _sheets(source)
    }
    if not files:
        raise source.error("the workbook is empty; it needs a header and rows")
    chosen = [name for name, file in files.items() if file.has_position] or list(files)[:1]
    table = joined_tables([table_in(files[name]) for name in chosen])
    if others := [repr(name) for name in files if name not in chosen]:
        table.attrs["notes"].append(f"sheets with no lat and lon, not read: {', '.join(others)}")
    return table


def _sheets(source: Source) -> Iterator[tuple[str, bytes]]:
    calamine = require("python_calamine", "spreadsheet", f"{source.name}: reading a spreadsheet")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            source.require_room(sheet.height * sheet.width)
            text = io.StringIO()
            rows = sheet.to_python(skip_empty_area=False)  # so that a line is the sheet's row
            csv.writer(text).writerows(map(_spelled, row) for row in rows)
            if text.getvalue().strip(',"\r\n '):
                yield name, text.getvalue().encode()
    except calamine.CalamineError as error:
        raise source.damaged("workbook", error) from None


def _spelled(cell: Any) -> Any:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return int(cell)
    if isinstance(cell, timedelta):
        return str(cell)
    return " ".join(cell.splitlines()) if isinstance(cell, str) else cell
