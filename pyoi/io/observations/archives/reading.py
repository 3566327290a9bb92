"""From the description of an archive's layout and one of its files to the standard table."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyoi.data.table.column_types import coded_text
from pyoi.data.table.headers import IGNORE, Options
from pyoi.io.observations.archives.layout import Delimited, Field, Flag, Head, Sheet
from pyoi.io.observations.csv.numbers import BLANKS
from pyoi.io.observations.csv.parsing import CsvFile
from pyoi.io.observations.positions import table_of_rows

_FLAG_REASON = "flag_reason"


def sheet_of(archive: Delimited, file: CsvFile, head: Head) -> Sheet:
    """The rows, with their cells unpacked and scaled, and a column of reasons for each flag."""
    fields = _present(archive.fields(head) if callable(archive.fields) else archive.fields, head)
    flags = [flag for field in fields for flag in field.flags if flag.header in head.cells]
    coded = {f.header for f in fields if f.part is not None or f.words} | {f.header for f in flags}
    plain = [field for field in fields if field.part is None]
    others = [key for key in file.headers if key not in {field.header for field in plain}]
    idle = [key for key in others if key in coded or re.fullmatch(archive.unread, key)]
    names = dict.fromkeys(idle, IGNORE) | {field.header: field.name for field in plain}
    file.options = replace(file.options, stated_names=names)
    unread = [key for key in idle if key not in coded and not file.options.name_for(key)]
    rows = file.rows(text=coded, unread=unread, optional_last=archive.optional_last)
    sheet = Sheet(rows.copy(deep=False), file.origin, dict(names), dict(head.units), {}, file.notes)
    for field in fields:
        _decode(field, rows, sheet, archive.name)
    if unread:
        more = f" and {len(unread) - 12} more" if len(unread) > 12 else ""
        sheet.notes.append(f"columns not read: {', '.join(map(repr, unread[:12]))}{more}")
    if archive.amend:
        archive.amend(sheet, head)
    return sheet


def table_of_sheet(sheet: Sheet, options: Options, archive: str) -> pd.DataFrame:
    stated = replace(
        options, stated_names=sheet.names, stated_units=sheet.units, declared=sheet.declared
    )
    stated = replace(stated, crs=options.crs or sheet.crs)
    table = table_of_rows(sheet.frame, sheet.origin, stated, sheet.notes)
    table.attrs["skipped"] = dict(+sheet.skipped) | table.attrs["skipped"]
    table.attrs["format"] = archive
    return table


def _present(fields: Sequence[Field], head: Head) -> list[Field]:
    found: dict[str, Field] = {}
    for field in fields:
        if field.header in head.cells:
            found.setdefault(field.name, field)
    return list(found.values())


def _decode(field: Field, rows: pd.DataFrame, sheet: Sheet, archive: str) -> None:
    if field.header not in rows:
        return
    key, cells = field.header, rows[field.header]
    if field.part is not None and sheet.names[key] != IGNORE:  # an earlier part has the header
        key = f"{key} part {field.part + 1}"
    if field.part is not None or field.words or field.missing or field.divisor != 1:
        sheet.frame[key] = _numbers(field, cells)
    sheet.names[key] = field.name
    if field.unit:
        sheet.units[key] = field.unit
    reasons = [_reasons(f, rows[f.header], archive) for f in field.flags if f.header in rows]
    if reasons := [reason for reason in reasons if (reason != "").any()]:
        first = reasons[0]
        for other in reasons[1:]:
            first = np.where(first == "", other, first)
        sheet.frame[f"{key}_{_FLAG_REASON}"] = first
        sheet.names[f"{key}_{_FLAG_REASON}"] = f"{key}_{_FLAG_REASON}"


def _numbers(field: Field, cells: pd.Series) -> np.ndarray:
    """A cell that is not a number stays as it is, to be set aside with its reason."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(np.float64)
        return np.where(np.isin(values, field.missing), np.nan, values / field.divisor)

    def number(cell: str) -> float | str:
        text = _part(cell, field.part)
        if text in BLANKS:
            return np.nan
        try:
            value = field.words[text] if text in field.words else float(text)
        except ValueError:
            return cell
        return np.nan if value in field.missing else value / field.divisor

    return _for_each(cells, number)


def _reasons(flag: Flag, cells: pd.Series, archive: str) -> np.ndarray:
    def reason(cell: str) -> str:
        code = _part(cell, flag.part).removesuffix(".0")
        return f"flagged {code} by {archive}" if re.fullmatch(flag.bad, code) else ""

    return _for_each(cells, reason)


def _part(cell: str, part: int | None) -> str:
    return cell if part is None else [*cell.split(","), *[""] * part][part].strip()


def _for_each(cells: pd.Series, function: Callable[[str], Any]) -> np.ndarray:
    """`function` runs once for each distinct cell."""
    codes, words = coded_text(cells)
    results = [function(word) for word in words.tolist()]
    kind = object if any(isinstance(result, str) for result in results) else np.float64
    return np.array(results, kind)[codes]
