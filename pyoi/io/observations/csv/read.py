"""Observations from CSV: long, wide, a Wyoming sounding, or the feedback of an earlier analysis."""

import pandas as pd

from pyoi.data.table.headers import Options
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import table_from_file
from pyoi.io.observations import wyoming
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.parsing import CsvFile
from pyoi.io.output.feedback import VERSION_COLUMN, parse_feedback


def read_csv(source: Source, options: Options) -> pd.DataFrame:
    return table_in(CsvFile(source, options))


def table_in(file: CsvFile) -> pd.DataFrame:
    if VERSION_COLUMN in file.headers:
        return parse_feedback(file)
    if not file.has_position:  # say so, before stumbling over the rows of what is no table
        RawTable(pd.DataFrame(columns=file.headers), file.origin, file.options).describing()
    raw = RawTable(file.rows(), file.origin, file.options, from_file=True)
    raw.notes += file.notes
    return wyoming.from_raw_table(raw) if wyoming.is_csv(file.headers) else table_from_file(raw)
