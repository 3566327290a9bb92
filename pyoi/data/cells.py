"""Typing one column of a table: as numbers, text or times, or an error that names the cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyoi._base import Flags, Floats, InputError

MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "NaT")
_TEXT = pd.Index([""], dtype=str).dtype  # object before pandas 3


@dataclass(frozen=True)
class Origin:
    """Where a table came from, for messages. `row` names the row at a position."""

    name: str
    row: Callable[[int], str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def refuse(self, bad: Flags, cells: pd.Series, problem: str) -> None:
        """Raise at the first bad cell, if there is one. `problem` follows the cell's content."""
        if not bad.any():
            return
        first = int(bad.argmax())
        cell = cells.iloc[first]
        found = f"{cell:g}" if isinstance(cell, float | np.number) else repr(str(cell)[:40])
        raise InputError(
            f"{self.name}, {self.row(first)}, column {cells.name!r}: {found} {problem}"
        )


def as_numbers(cells: pd.Series, origin: Origin) -> Floats:
    """A new float64 array, with NaN for blanks."""
    problem = "is not a number; correct it, or leave the cell empty"
    if cells.dtype.kind in "bcmM":
        origin.refuse(cells.notna().to_numpy(), cells, problem)
    elif cells.dtype.kind not in "iuf":
        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        unread = numbers.isna().to_numpy(copy=True)
        unread[unread] = ~pd.Series(as_text(cells[unread])).isin(MISSING).to_numpy()
        origin.refuse(unread, cells, problem)
        cells = numbers
    return cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def as_text(cells: pd.Series, tidy: Callable[[str], str] = str.strip) -> pd.Index:
    """Text, with "" for blanks. `tidy` runs once for each distinct cell, not for each row."""
    if cells.dtype == _TEXT and all(type(w) is str and tidy(w) == w for w in distinct(cells)):
        return pd.Index(cells.array, copy=True)
    codes, found = pd.factorize(cells)
    words = [tidy(_decoded(cell)) for cell in found.tolist()]
    return pd.Index([*words, ""], dtype=str).take(codes)  # a blank's code is -1


def distinct(cells: pd.Series | pd.Index) -> set[Any]:
    """The different cells. Python's strings keep their hashes, which pandas would work out anew."""
    in_arrow = getattr(cells.dtype, "storage", "python") != "python"
    return set(np.asarray(cells.unique() if in_arrow else cells.array).tolist())


def _decoded(cell: object) -> str:
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


def identifier(text: str) -> str:
    """A station's id, without the ".0" that it gains in a column of floats."""
    return re.sub(r"^(\d+)\.0+$", r"\1", text.strip()) if "." in text else text.strip()


def as_times(cells: pd.Series, origin: Origin) -> np.ndarray:
    """Times in UTC without a zone. Text must put the year first: 01/02/2020 is ambiguous."""
    if cells.dtype.kind == "M":
        utc = cells if cells.dt.tz is None else cells.dt.tz_convert(None)
        return utc.to_numpy(dtype="datetime64[ns]", copy=True)
    codes, found = pd.factorize(as_text(cells, identifier))
    spelled = pd.Series([_iso(text) for text in found.tolist()], dtype=object)
    times = pd.to_datetime(spelled, format="ISO8601", utc=True, errors="coerce")
    times = times.where(times.dt.year.between(1678, 2261))  # the range of datetime64[ns]
    unread = times.isna().to_numpy() & ~found.isin(MISSING)
    origin.refuse(unread[codes], cells, "is not a time; write it as 1991-08-19T12:00")
    return times.dt.tz_convert(None).to_numpy(dtype="datetime64[ns]")[codes]


def _iso(text: str) -> str:
    text = re.sub(r"^(\d{8})(\d\d|\d{4}|\d{6})$", r"\1T\2", text.removesuffix(" UTC"))
    return text if re.match(r"\d{8}(\D|$)|\d{4}[-/]\d\d?[-/]\d", text) else ""


def joined_times(dates: pd.Series, clocks: pd.Series) -> pd.Series:
    """Join a column of dates and one of times of day: 12, 1200 or 12:00."""
    if clocks.dtype.kind == "M":
        return clocks
    day, clock = pd.Series(as_text(dates, identifier)), pd.Series(as_text(clocks, _clock))
    joined = (day + " " + clock).where((day != "") & (clock != ""), "")
    return joined.mask(clock.str.match(r"\d{8}|\d{4}[-/]"), clock).rename(str(clocks.name))


def _clock(text: str) -> str:
    text = identifier(text)
    if text.isdigit() and len(text) <= 4:
        return f"{text:0>2}:00" if len(text) <= 2 else f"{text[:-2]:0>2}:{text[-2:]}"
    return text
