"""Observations from Parquet, with the columns that a CSV file would have."""

import pandas as pd

from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options
from pyoi.io.observations import argo
from pyoi.io.observations.compression import Source
from pyoi.io.observations.positions import table_of_rows
from pyoi.io.optional_imports import require

SIGNATURE = b"PAR1"


def read_parquet(source: Source, options: Options) -> pd.DataFrame:
    frame, origin = rows_in(source)
    if argo.recognises(frame.columns):
        return argo.table_of(frame, origin, options, {})
    return table_of_rows(frame, origin, options)


def rows_in(source: Source) -> tuple[pd.DataFrame, Origin]:
    purpose = f"{source.name}: reading Parquet"
    arrow, parquet = (require(name, "parquet", purpose) for name in ("pyarrow", "pyarrow.parquet"))
    try:
        file = parquet.ParquetFile(arrow.BufferReader(source.content))
        source.require_room(file.metadata.num_rows * file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise source.damaged("Parquet file", error) from None
    if named := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(named)
    if frame.columns.has_duplicates:
        raise source.error("two columns have one name; rename one")
    origin = Origin(source.name, lambda position: f"row {position + 1}")
    return frame.reset_index(drop=True), origin
