"""The terms in which an archive's layout is described."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from pyoi.data.evidence import Declared
from pyoi.data.table.column_types import Origin
from pyoi.io.observations.compression import Source


@dataclass(frozen=True)
class Flag:
    """A column, or one `part` of its packed cells, whose code condemns a value if it is `bad`."""

    header: str
    bad: str  # a regular expression
    part: int | None = None


@dataclass(frozen=True)
class Field:
    """A column, or one `part` of cells that pack several with commas, counted from 0."""

    header: str
    name: str
    unit: str = ""
    part: int | None = None
    divisor: float = 1
    missing: tuple[float, ...] = ()  # as written, before the divisor
    words: Mapping[str, float] = field(default_factory=dict)
    flags: tuple[Flag, ...] = ()


@dataclass(frozen=True)
class Head:
    """The start of a delimited file: the text above the header, and the first cells by header."""

    cells: Mapping[str, Sequence[str]]
    units: Mapping[str, str] = field(default_factory=dict)
    preamble: str = ""

    def has(self, every: str, some: str = "") -> bool:
        headers = self.cells.keys()
        return headers >= set(every.split()) and not (some and headers.isdisjoint(some.split()))

    def all_match(self, header: str, pattern: str) -> bool:
        """Of the cells that are not empty, apart from a header that comes again."""
        cells = {cell.strip() for cell in self.cells.get(header, ())} - {"", header}
        return all(re.fullmatch(pattern, cell) for cell in cells)


@dataclass(eq=False)
class Sheet:
    """A file's rows, with the name and unit that its archive gives each column."""

    frame: pd.DataFrame
    origin: Origin
    names: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    declared: dict[str, Declared] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
    crs: str = ""

    def header_of(self, name: str) -> str:
        return next((header for header, meant in self.names.items() if meant == name), "")

    def drop(self, rows: pd.Series, reason: str) -> None:
        """Leave out rows that are not observations. Messages still name the file's own lines."""
        if rows.any():
            kept, row = (~rows).to_numpy().nonzero()[0], self.origin.row
            self.skipped[reason] += len(rows) - len(kept)
            self.frame = self.frame.iloc[kept].reset_index(drop=True)
            self.origin = Origin(self.origin.name, lambda position: row(int(kept[position])))


@dataclass(frozen=True)
class Delimited:
    """An archive of delimited text, known by its header.

    Of several `fields` with one name, the first that the file has is read. Other columns are left
    out if they match `unread`, and are otherwise read as in any table. `amend` does what a list
    of fields cannot say.
    """

    name: str
    recognises: Callable[[Head], bool]
    fields: Sequence[Field] | Callable[[Head], Sequence[Field]]
    unread: str = ".*"
    amend: Callable[[Sheet, Head], None] | None = None
    optional_last: str = ""  # a last column that rows may lack
    any_case: bool = False  # its headers are capitals, but tell it apart in any case


@dataclass(frozen=True)
class Headless:
    """An archive with no row of headers, known by its first bytes."""

    name: str
    signature: re.Pattern[bytes]
    parse: Callable[[Source], Sheet]
