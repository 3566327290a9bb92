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
