"""Observations from CSV: long, wide, or the feedback of an earlier analysis."""

import pandas as pd

from pyoi.data.headers import TEXT, TIMES, Options, understand
from pyoi.data.table import table_from_file
from pyoi.io.csv_text import CsvFile
from pyoi.io.feedback import VERSION_COLUMN, parse_feedback
from pyoi.io.sources import Source


def read_csv(source: Source, options: Options) -> pd.DataFrame:
    file = CsvFile(source)
    if VERSION_COLUMN in file.headers:
        return parse_feedback(file, options)
    text = [c.header for c in understand(file.headers, options) if c.name in TEXT + TIMES]
    return table_from_file(file.rows(text), file.origin, options)
