"""Observations from CSV: long, wide, an archive's, a sounding, or an earlier run's feedback."""

import pandas as pd

from pyoi.data.table.headers import Options
from pyoi.data.table.raw_table import RawTable
from pyoi.io.observations import argo, wyoming
from pyoi.io.observations.archives import catalogue
from pyoi.io.observations.archives.reading import sheet_of, table_of_sheet
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.parsing import CsvFile
from pyoi.io.observations.positions import require_place, table_of_rows
from pyoi.io.output.feedback import VERSION_COLUMN, parse_feedback


def read_csv(source: Source, options: Options) -> pd.DataFrame:
    return table_in(opened(source, options))


def opened(source: Source, options: Options) -> CsvFile:
    return CsvFile(source, options, catalogue.is_known_header)


def table_in(file: CsvFile) -> pd.DataFrame:
    if VERSION_COLUMN in file.headers:
        return parse_feedback(file)
    if argo.recognises(file.headers):
        rows = file.rows(text=argo.text_columns(file.headers))
        return argo.table_of(rows, file.origin, file.options, file.options.stated_units)
    archive = catalogue.by_header(head := file.head())
    if not archive and (archive := catalogue.in_other_case(head)):
        file.headers = [header.upper() for header in file.headers]
        head = file.head()
    if archive:
        return table_of_sheet(sheet_of(archive, file, head), file.options, archive.name)
    # Say so, before stumbling over the rows of what is no table.
    require_place(file.headers, file.origin, file.options)
    if file.options.targets or not wyoming.is_csv(file.headers):
        return table_of_rows(file.rows(), file.origin, file.options, file.notes)
    raw = RawTable(file.rows(), file.origin, file.options, from_file=True)
    raw.notes += file.notes
    return wyoming.from_raw_table(raw)
