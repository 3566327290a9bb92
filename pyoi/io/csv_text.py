"""Delimited text as rows and columns, with errors that name the line."""

import codecs
import csv
import io
import warnings
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from pyoi._base import InputError
from pyoi.data.cells import MISSING, Origin
from pyoi.io.sources import Source

# From 3.1, pandas always parses to the last bit, and warns of the option.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


class CsvFile:
    """A file's headers, and its rows on request.

    pandas parses the rows. The slower csv module goes over them only to find a line for a
    message, or when a row may be short, which pandas would pad without a word.
    """

    def __init__(self, source: Source) -> None:
        self.origin = Origin(source.name, self._line)
        self._content = self._utf8(source.content)
        first_line = self._content[:65536].lstrip().splitlines()[:1]
        if not first_line:
            raise self.origin.error("the file is empty; it needs a header and rows")
        self._delimiter = max(",;\t", key=lambda mark: first_line[0].count(mark.encode()))
        _, cells = next(self._records(), (0, []))
        self.headers = [cell.strip() or f"Unnamed: {n}" for n, cell in enumerate(cells)]
        if len(repeated := pd.Index(self.headers)[pd.Index(self.headers).duplicated()]):
            raise self.origin.error(f"two columns are named {repeated[0]!r}; rename one")

    def rows(self, text: Collection[str], *, exact: bool = False) -> pd.DataFrame:
        """All rows. Columns in `text` stay as written: NAN is a station in Fiji.

        With `exact`, numbers are parsed to the last bit and spaces are kept.
        """
        self._require_even(limit=2)  # pandas would take a long first row to have an index
        try:
            with warnings.catch_warnings():
                # A column of mixed types is refused later, at the cell that made it so.
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                frame = pd.read_csv(
                    io.BytesIO(self._content),
                    sep=self._delimiter,
                    header=0,
                    names=self.headers,
                    dtype=dict.fromkeys(text, str),
                    keep_default_na=False,
                    na_values={key: [""] if key in text else list(MISSING) for key in self.headers},
                    skipinitialspace=not exact,
                    **(_EXACT if exact else {}),
                )
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            self._require_even()
            cause = " ".join(str(error).split())
            raise self.origin.error(f"not valid CSV ({cause}); check its quotes") from None
        if self._may_have_short_rows(frame):
            self._require_even()
        return frame

    def _utf8(self, content: bytes) -> bytes:
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16", errors="replace").encode()
        if b"\0" in content:
            raise self.origin.error("not a text file; give observations as CSV")
        try:
            if not content.isascii():
                content.decode()
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise self.origin.error(f"line {line} is not UTF-8; save it as UTF-8 CSV") from None
        return content.removeprefix(codecs.BOM_UTF8)

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not a blank line, the header first, with the line that it starts on."""
        stream = io.TextIOWrapper(io.BytesIO(self._content), encoding="utf-8", newline="")
        reader = csv.reader(stream, delimiter=self._delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if len(cells) > 1 or (cells and cells[0].strip()):
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.origin.error(f"line {line} is not CSV ({error}); check its quotes") from None

    def _line(self, position: int) -> str:
        record = next(islice(self._records(), position + 1, None), None)
        return f"line {record[0]}" if record else f"row {position + 1}"

    def _may_have_short_rows(self, frame: pd.DataFrame) -> bool:
        if not frame.iloc[:, -1].isna().any():
            return False
        expected = (len(self.headers) - 1) * (len(frame) + 1)
        return b'"' in self._content or self._content.count(self._delimiter.encode()) != expected

    def _require_even(self, limit: int | None = None) -> None:
        width = len(self.headers)
        for line, cells in islice(self._records(), limit):
            if len(cells) != width:
                where = (
                    f"ends before column {self.headers[len(cells)]!r}"
                    if len(cells) < width
                    else f"runs on past column {self.headers[-1]!r}"
                )
                raise InputError(
                    f"{self.origin.name}, line {line}: the row {where}, with {len(cells)} cells "
                    f"for {width} headers; give each row one cell for each header"
                )
