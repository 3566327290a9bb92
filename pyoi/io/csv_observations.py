"""Observations from CSV: long, wide, a Wyoming sounding, or the feedback of an earlier analysis."""

import pandas as pd

from pyoi.data.headers import Options
from pyoi.data.sheet import Sheet
from pyoi.data.table import table_from_file
from pyoi.io import wyoming
from pyoi.io.csv_text import CsvFile
from pyoi.io.feedback import VERSION_COLUMN, parse_feedback
from pyoi.io.sources import Source


def read_csv(source: Source, options: Options) -> pd.DataFrame:
    return table_in(CsvFile(source, options))


def table_in(file: CsvFile) -> pd.DataFrame:
    if VERSION_COLUMN in file.headers:
        return parse_feedback(file)
    if not file.has_position:  # say so, before stumbling over the rows of what is no table
        Sheet(pd.DataFrame(columns=file.headers), file.origin, file.options).describing()
    sheet = Sheet(file.rows(), file.origin, file.options, from_file=True)
    sheet.notes += file.notes
    return wyoming.from_sheet(sheet) if wyoming.is_csv(file.headers) else table_from_file(sheet)
