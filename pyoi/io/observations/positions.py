"""The standard table of rows that may have no positions, since a table of stations has them."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyoi.base import InputError
from pyoi.data.table.column_types import Origin
from pyoi.data.table.headers import Options, has_plane, parse_header
from pyoi.data.table.raw_table import RawTable
from pyoi.data.table.standard import table_from_file

STATION_COLUMNS = ("station", "wmo_id", "station_name")


def table_of_rows(
    frame: pd.DataFrame, origin: Origin, options: Options, notes: Iterable[str] = ()
) -> pd.DataFrame:
    """Rows with stations but no positions get NaN, which `stations.placed` fills."""
    placed = require_place(frame.columns, origin, options)
    # Stand-ins, since a column of missing positions would be taken as misunderstood.
    rows = frame if placed else frame.assign(lat=0.0, lon=0.0)
    raw = RawTable(rows, origin, options, from_file=True)
    raw.notes += notes
    raw.unplaced = not placed
    table = table_from_file(raw)
    if not placed:
        table["lat"] = table["lon"] = np.nan
        meanings = table.attrs.get("meanings", [])
        table.attrs["meanings"] = [m for m in meanings if m["header"] not in ("lat", "lon")]
    return table


def require_place(headers: Iterable[object], origin: Origin, options: Options) -> bool:
    """Whether the rows have positions. If not, they must have stations that can be looked up."""
    texts = [header for header in headers if isinstance(header, str)]
    columns = parse_header(texts, options)
    names = {column.name for column in columns}
    if names >= {"lat", "lon"}:
        return True
    named = not names.isdisjoint(STATION_COLUMNS)
    # Latitudes from a table of stations outrank an x and a y whose meaning is not known.
    listed = named and options.latitudes_of is not None and not options.crs
    if has_plane(columns) and names.isdisjoint(("lat", "lon")) and not listed:
        return True
    if named and options.has_stations and names.isdisjoint(("lat", "lon")):
        return False
    cure = (
        "; to join the stations, name their column, as in columns={'HEADER': 'station'}"
        if options.has_stations and not named
        else "; or give a table of the stations' positions with --stations (stations in Python)"
    )
    try:
        RawTable(pd.DataFrame(columns=texts), origin, options).describing()
    except InputError as error:
        raise InputError(f"{error}{cure}") from None
    return True
