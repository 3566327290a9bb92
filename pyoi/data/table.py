"""The one table for all data: a datum a row, in pyoi's names, types and units."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyoi._base import Floats, InputError, Integers
from pyoi.data.cells import Origin, as_text
from pyoi.data.headers import Column, Options
from pyoi.data.sheet import Sheet
from pyoi.data.variables import UNITS, canonical_name, implied_unit
from pyoi.data.wide import melt, value_columns

_ORDER = (
    "station wmo_id platform time lat lon elevation land_fraction pressure pressure_bottom "
    "variable value error background units"
)


def standard_table(observations: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    """Return a new frame in standard form, with the caller's index and extra columns.

    It has float64 `lat`, `lon`, `pressure`, `pressure_bottom`, `value` and `error`, with NaN
    where they are absent, and a text `variable`. A long table keeps its rows. A wide one gives a
    row for each value, under the index of the row that held it. The arrays of a mapping are
    broadcast, flattened, and matched by position.
    """
    frame = _as_frame(observations)
    origin = Origin("observations", lambda position: f"row {frame.index[position]}")
    sheet = Sheet(frame, origin, Options())
    wide = not _is_long(sheet) and value_columns(sheet)
    table = melt(sheet, keep_unread=True) if wide else _long(sheet, check_units=False)
    table.attrs = dict(frame.attrs)
    if sheet.notes:
        table.attrs["notes"] = [*frame.attrs.get("notes", []), *sheet.notes]
    return _ordered(table)


def table_from_file(
    frame: pd.DataFrame, origin: Origin, options: Options, *, check_units: bool = True
) -> pd.DataFrame:
    """The standard form of the rows of a file, which must hold values."""
    sheet = Sheet(frame, origin, options)
    if sheet.find("value"):
        table = _long(sheet, check_units=check_units)
        if unread := check_units and sheet.unread():
            sheet.notes.append(f"columns kept but not read: {', '.join(map(repr, unread))}")
    elif not sheet.find("variable") and value_columns(sheet):
        table = melt(sheet, keep_unread=False)
    else:
        raise origin.error(
            f"cannot tell which of {sheet.listing()} holds the values; "
            "name it, as in columns={'HEADER': 'value'}"
        )
    table.attrs["notes"] = [f"{origin.name}: {note}" for note in sheet.notes]
    return _ordered(table).reset_index(drop=True)


def _is_long(sheet: Sheet) -> bool:
    return bool(sheet.find("value") or sheet.find("variable"))


def _ordered(table: pd.DataFrame) -> pd.DataFrame:
    first = [name for name in _ORDER.split() if name in table]
    return table.reindex(columns=first + [name for name in table if name not in first])


def _long(sheet: Sheet, *, check_units: bool) -> pd.DataFrame:
    table: dict[Any, Any] = sheet.describing()
    names, units = _text(sheet, "variable"), _text(sheet, "units")
    table["variable"] = as_text(pd.Series(names), canonical_name)
    columns = {p: c for p in ("value", "error", "background") if (c := sheet.find("value", p))}
    table |= {part: np.full(len(names), np.nan) for part in ("value", "error")}
    table |= {part: sheet.numbers(column, "") for part, column in columns.items()}
    final_units, group_of_row = [], np.zeros(len(names), np.intp)
    keep_units = sheet.find("units") is not None
    for group, (spelled, unit, rows) in enumerate(_groups(names, units)):
        name = canonical_name(spelled)
        unit = _unit_of_group(sheet, spelled, unit, columns.get("value"))
        if check_units and not unit:
            sheet.require_canonical(spelled, name, table["value"][rows], table["pressure"][rows])
        target = UNITS.get(name, unit)
        for part, column in columns.items():
            _convert_rows(sheet, column, table[part], rows, unit, target)
        keep_units |= bool(unit) and name not in UNITS
        final_units.append(target)
        group_of_row[rows] = group
    if keep_units:
        table["units"] = pd.Index(final_units, dtype=str).take(group_of_row)
    table |= {key: sheet.frame[key].array.copy() for key in sheet.unread() if key not in table}
    return pd.DataFrame(table, copy=False).set_axis(sheet.frame.index)


def _text(sheet: Sheet, name: str) -> pd.Index:
    if column := sheet.find(name):
        return as_text(sheet.cells(column))
    return pd.Index([""], dtype=str).repeat(len(sheet.frame))


def _groups(names: pd.Index, units: pd.Index) -> Iterator[tuple[str, str, Integers]]:
    """Each pair of variable and unit, with the positions of its rows."""
    (name_codes, all_names), (unit_codes, all_units) = names.factorize(), units.factorize()
    pairs = name_codes * len(all_units) + unit_codes
    for rows in pd.Series(pairs).groupby(pairs).indices.values():
        yield all_names[name_codes[rows[0]]], all_units[unit_codes[rows[0]]], np.asarray(rows)


def _unit_of_group(sheet: Sheet, variable: str, in_rows: str, value: Column | None) -> str:
    chosen = sheet.options.unit_for(variable, canonical_name(variable))
    return chosen or in_rows or (value.unit if value else "") or implied_unit(variable)


def _convert_rows(
    sheet: Sheet, column: Column, values: Floats, rows: Integers, unit: str, target: str
) -> None:
    source = unit if column.part == "value" else column.unit or unit
    if source and source != target:
        values[rows] = sheet.converted(values[rows], column, source, target)


def _as_frame(observations: pd.DataFrame | Mapping[str, Any]) -> pd.DataFrame:
    if isinstance(observations, Mapping):
        return _broadcast(observations)
    if not isinstance(observations, pd.DataFrame):
        raise InputError(
            f"observations: found a {type(observations).__name__}; give a DataFrame or a dict "
            "of arrays, such as read_observations returns"
        )
    if len(repeated := observations.columns[observations.columns.duplicated()]):
        raise InputError(f"observations: two columns are named {repeated[0]!r}; drop one")
    kinds = {key: kind for key, kind in observations.dtypes.items() if isinstance(kind, np.dtype)}
    swapped = {key: kind.newbyteorder("=") for key, kind in kinds.items() if not kind.isnative}
    return observations.astype(swapped) if swapped else observations


def _broadcast(columns: Mapping[str, Any]) -> pd.DataFrame:
    arrays = {key: _plain_array(key, cells) for key, cells in columns.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{key} {array.shape}" for key, array in arrays.items() if array.ndim)
        raise InputError(f"observations: shapes differ ({shapes}); give one value a row") from None
    frame = pd.DataFrame({key: _spread(array, shape) for key, array in arrays.items()})
    indexes = [cells.index for cells in columns.values() if isinstance(cells, pd.Series)]
    if indexes and len(indexes[0]) == len(frame) and all(map(indexes[0].equals, indexes)):
        frame.index = indexes[0]
    return frame


def _spread(array: np.ndarray, shape: tuple[int, ...]) -> Any:
    if array.size == 1 and array.dtype.kind == "U":  # far quicker than typing a million strings
        return pd.Index(array.ravel()).repeat(int(np.prod(shape)))
    return np.broadcast_to(array, shape).ravel()


def _plain_array(key: str, cells: Any) -> np.ndarray:
    """An array in native byte order, blank where it was masked."""
    try:
        # As objects, a list of names keeps its NaN blank and does not spell it "nan".
        array = np.asarray(cells)
        if array.dtype.kind == "U" and isinstance(cells, list | tuple):
            array = np.asarray(cells, dtype=object)
    except ValueError:
        raise InputError(f"observations: column {key!r} is ragged; give one value a row") from None
    array = array.astype(array.dtype.newbyteorder("="), copy=False)
    if not np.ma.is_masked(cells):
        return array
    if array.dtype.kind == "M":
        return np.where(cells.mask, np.datetime64("NaT"), array)
    if array.dtype.kind in "iuf":
        return np.where(cells.mask, np.nan, array)
    blanked = array.astype(object)
    blanked[cells.mask] = None
    return blanked
