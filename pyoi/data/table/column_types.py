"""Typing one column of a table: as numbers, text or times, or an error that names the cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import Flags, Floats, InputError, Integers

MISSING = ("", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None", "NaT")
_TEXT = pd.Index([""], dtype=str).dtype  # object before pandas 3


_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


@dataclass(frozen=True, eq=False)
class Fault:
    """The bad cells of one column. `example` names the first."""

    header: str
    rows: Flags
    reason: str
    example: str


@dataclass(frozen=True)
class Origin:
    """Where a table came from, for messages. `row` names the row at a position."""

    name: str
    row: Callable[[int], str]
    faults: list[Fault] | None = None  # where bad cells are gathered, if they may be set aside

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.name}: {problem}")

    def refuse(self, bad: Flags, cells: pd.Series, problem: str) -> None:
        """Raise at the first bad cell, if there is one. `problem` follows the cell's content."""
        if bad.any():
            raise InputError(f"{self.name}, {self._first(bad, cells)} {problem}")

    def set_aside(self, bad: Flags, cells: pd.Series, problem: str, reason: str) -> None:
        """Note a few bad cells, which the caller then blanks. Many are refused."""
        if not bad.any():
            return
        if self.faults is None or _misunderstood(bad, cells):
            self.refuse(bad, cells, problem)
        self.record(bad, cells, reason)

    def record(self, bad: Flags, cells: pd.Series, reason: str) -> None:
        if self.faults is not None and bad.any():
            self.faults.append(Fault(str(cells.name), bad, reason, self._first(bad, cells)))

    def _first(self, bad: Flags, cells: pd.Series) -> str:
        first = int(bad.argmax())
        cell = cells.iloc[first]
        found = f"{cell:g}" if isinstance(cell, float | np.number) else repr(str(cell)[:40])
        return f"{self.row(first)}, column {cells.name!r}: {found}"


def _misunderstood(bad: Flags, cells: pd.Series) -> bool:
    """Half of the cells, or a fifth if they differ: one station may repeat its fault all day."""
    share = bad.sum() / max(cells.count(), 1)
    return bool(share >= 0.5 or (share > 0.2 and cells[bad].nunique() > 2))


def printable(text: str) -> str:
    """With control characters spelled out, so that a terminal shows and does not obey them."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], text)


def as_numbers(cells: pd.Series, origin: Origin) -> Floats:
    """A new float64 array, with NaN for blanks."""
    problem = "is not a number; correct it, or leave the cell empty"
    if cells.dtype.kind in "bcmM":
        origin.refuse(cells.notna().to_numpy(), cells, problem)
    elif cells.dtype.kind not in "iuf":
        numbers = pd.to_numeric(cells.astype(object), errors="coerce")
        unread = numbers.isna().to_numpy(copy=True)
        unread[unread] = ~pd.Series(as_text(cells[unread])).isin(MISSING).to_numpy()
        origin.set_aside(unread, cells, problem, "unreadable number")
        cells = numbers
    return cells.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def as_text(cells: pd.Series, tidy: Callable[[str], str] = str.strip) -> pd.Index:
    """Text, with "" for blanks. `tidy` runs once for each distinct cell, not for each row."""
    if cells.dtype == _TEXT and all(type(w) is str and tidy(w) == w for w in distinct(cells)):
        return pd.Index(cells.array, copy=True)
    codes, words = coded_text(cells, tidy)
    return words.take(codes)


def coded_text(
    cells: pd.Series, tidy: Callable[[str], str] = str.strip
) -> tuple[Integers, pd.Index]:
    """Each row's place among some words, which may repeat. The last word is "", for blanks."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, found = cells.cat.codes.to_numpy(np.intp, copy=True), cells.cat.categories.tolist()
    else:
        codes, uniques = pd.factorize(cells)
        found = uniques.tolist()
    codes[codes < 0] = len(found)
    words = [tidy(cell if type(cell) is str else _decoded(cell)) for cell in found]
    return codes, pd.Index([*words, ""], dtype=str)


def distinct(cells: pd.Series | pd.Index) -> set[Any]:
    """The different cells. Python's strings keep their hashes, which pandas would work out anew."""
    in_arrow = getattr(cells.dtype, "storage", "python") != "python"
    return set(np.asarray(cells.unique() if in_arrow else cells.array).tolist())


def _decoded(cell: object) -> str:
    return cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)


def identifier(text: str) -> str:
    """A station's id, without the ".0" of a column of floats, or a spreadsheet's guard of zeros."""
    text = text.strip()
    if "." in text or text.startswith(("=", "'")):
        return re.sub(r"""^(?:(\d+)\.0+|="(\w+)"|'(\d+))$""", r"\1\2\3", text)
    return text
