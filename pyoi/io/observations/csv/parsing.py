"""Delimited text as rows and columns, with errors that name the line."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pyoi.base import InputError
from pyoi.data.table.column_types import MISSING, Origin
from pyoi.data.table.headers import DESCRIBING, TEXT, TIMES, Options, parse_header
from pyoi.io.observations.archives.layout import Head
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.byte_columns import as_category, byte_type
from pyoi.io.observations.csv.encoding import as_utf8
from pyoi.io.observations.csv.layout import MOST_TITLE_LINES, late_header, layout_of
from pyoi.io.observations.csv.numbers import BLANKS, decimal_mark, respelled

# From 3.1, pandas always parses to the last bit, and warns of the option.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_MOST_COLUMNS = 10_000
_LARGE_BYTES = 2**23


class CsvFile:
    """A file's headers, and its rows on request. Its `options` know the row of units.

    pandas parses the rows. The slower csv module goes over them only to find a line for a
    message, or when a row may be short, which pandas would pad without a word.
    """

    def __init__(
        self, source: Source, options: Options, known: Callable[[list[str]], bool] = lambda _: False
    ) -> None:
        self._source, self.origin = source, Origin(source.name, self._line)
        self._content, self.notes = as_utf8(source, options.encoding)
        if not (layout := layout_of(self._content, options, known)):
            raise source.error("the file is empty, or not CSV; it needs a header and rows")
        self._layout, self._start, self._separator = layout, layout.start, layout.separator
        self.headers, self.has_position = list(layout.headers), layout.has_position
        self.options = replace(options, stated_units=layout.units)
        if len(self.headers) > _MOST_COLUMNS:
            raise source.error(f"it has over {_MOST_COLUMNS:,} columns, the limit; drop some")
        if not layout.is_table and (line := late_header(self._content, options)):
            raise source.error(
                f"its header is on line {line:,}, and the limit is {MOST_TITLE_LINES} lines above "
                "it; delete some of them"
            )
        self._number_repeats()
        self._positions: pd.Index | None = None  # of the rows that were not empty
        self._optional = 0  # cells that a row may lack at its end

    def _number_repeats(self) -> None:
        """A header may come again, as for each layer of cloud, unless it would be read."""
        for at in np.flatnonzero(pd.Index(self.headers).duplicated()):
            (column,) = parse_header([self.headers[at]], self.options)
            if column.known or column.unit or column.part != "value":
                raise self._source.error(f"two columns are named {column.header!r}; rename one")
            self.headers[at] = f"{column.header} #{at + 1}"

    def head(self) -> Head:
        rows = self._layout.sample[:50]
        cells = {k: [row[at] for row in rows if at < len(row)] for at, k in enumerate(self.headers)}
        return Head(cells, self._layout.units, self._layout.preamble)

    def exact_rows(self, text: Collection[str]) -> pd.DataFrame:
        """All rows as pyoi wrote them. Columns in `text` stay as written."""
        blanks = {key: [""] if key in text else list(MISSING) for key in self.headers}
        return self._parsed(dict.fromkeys(text, "str"), na_values=blanks, **_EXACT)

    def rows(
        self, text: Collection[str] = (), unread: Collection[str] = (), optional_last: str = ""
    ) -> pd.DataFrame:
        """The rows that hold something, with numbers as numbers. NAN is a station in Fiji.

        Columns in `text` or `unread` stay as written, and a row may end before `optional_last`.
        """
        columns = parse_header(self.headers, self.options)
        text = {c.header for c in columns if c.name in TEXT + TIMES} | {*text, *unread}
        self._optional = int(self.headers[-1] == optional_last)
        numeric = {c.header: c.name for c in columns if c.known or c.unit or c.part != "value"}
        if not any(c.known and c.name not in DESCRIBING for c in columns):
            numeric = {c.header: c.name for c in columns}
        codes = self.options.missing
        blanks = {key: [*(BLANKS if key in numeric else MISSING), *codes] for key in self.headers}
        blanks |= {key: [""] for key in text}
        self._tidy_lines()
        mark = self.options.decimal or self._decimal_mark(text)
        frame = self._parsed(
            {key: byte_type(self._sampled(key)) for key in text},
            na_values=blanks,
            decimal=mark or ".",
            # Slower, and needed only before a quote: numbers and text are stripped anyway.
            skipinitialspace=f"{self._separator} ".encode()
            in self._content[self._start : self._start + 2**16],
        )
        frame = self._without_blanks(frame)
        # Where commas part the cells and points are decimal, a comma in a number is for thousands.
        sure = bool(self.options.decimal) or (self._separator, mark) == (",", ".")
        for key in [key for key in frame.columns if key not in text]:
            cells = frame[key]
            if cells.dtype.kind == "O" and (key in numeric or _starts_with_numbers(cells)):
                frame[key] = respelled(cells, numeric.get(key, ""), mark, sure, self.origin)
        return frame

    def _sampled(self, key: str) -> list[str]:
        at = self.headers.index(key)
        return [row[at] for row in self._layout.sample if at < len(row)]

    def _decimal_mark(self, text: Collection[str]) -> str:
        columns = (self._sampled(key)[:200] for key in self.headers if key not in text)
        return decimal_mark(cell for column in columns for cell in column)

    def _tidy_lines(self) -> None:
        """Blank the comments and repeated headers among the rows, which keeps the line numbers."""
        separator = self._separator.encode()
        if self._separator == " ":
            body = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", self._body()))
            self._content, self._start = body, 0
        if self._content.find(b"#", self._start) >= 0:

            def blanked(line: re.Match[bytes]) -> bytes:
                is_row = line[0].count(separator) >= len(self.headers) - 1 and line[0][1:2] != b" "
                return line[0] if is_row or line[0].count(b'"') % 2 else b""

            self._content, self._start = re.sub(rb"(?m)^#[^\r\n]*", blanked, self._body()), 0
        extra = {len(row) - len(self.headers) for row in self._layout.sample}
        if len(extra) == 1 and (count := extra.pop()):
            self._even_out(count)

    def _even_out(self, extra: int) -> None:
        """A separator may end each row but not the header, or the reverse."""
        width = len(self.headers)
        if extra > 0 and not any(cell for row in self._layout.sample for cell in row[width:]):
            ending = re.escape(self._separator.encode() * extra) + rb"(?=\r?$)"
            self._content, self._start = re.sub(b"(?m)" + ending, b"", self._body()), 0
        elif extra < 0 and all(key.startswith("Unnamed: ") for key in self.headers[extra:]):
            del self.headers[extra:]

    def _body(self) -> bytes:
        return self._content[self._start :]

    def _stream(self) -> io.BytesIO:
        stream = io.BytesIO(self._content)
        stream.seek(self._start)
        return stream

    def _input(self) -> dict[str, Any]:
        """A large file that needed no mending goes by name, as pandas then parses in threads."""
        source, head = self._source, self._content[: self._start]
        if source.path and self._content is source.content and len(source.content) > _LARGE_BYTES:
            lines = head.replace(b"\r\n", b"\n")
            if re.fullmatch(rb'(([^"\r\n]|"[^"\r\n]*")++\n)+', lines):
                skipped = lines.count(b"\n")
                return {"filepath_or_buffer": source.path, "skiprows": skipped, "compression": None}
        return {"filepath_or_buffer": self._stream()}

    def _parsed(self, types: dict[str, str], **how: Any) -> pd.DataFrame:
        self._require_even(limit=1)  # pandas would take a long first row to have an index
        try:
            with warnings.catch_warnings():
                # A column of mixed types is refused later, at the cell that made it so.
                warnings.simplefilter("ignore", pd.errors.DtypeWarning)
                frame: pd.DataFrame = pd.read_csv(
                    **self._input(),
                    sep=self._separator,
                    header=None,
                    names=self.headers,
                    dtype=dict[Any, Any](types),
                    keep_default_na=False,
                    **how,
                )
        except (pd.errors.ParserError, pd.errors.EmptyDataError) as error:
            self._require_even()
            cause = " ".join(str(error).split())
            raise self.origin.error(f"not valid CSV ({cause}); check its quotes") from None
        if not isinstance(frame.index, pd.RangeIndex) and len(frame):
            raise self.origin.error("its first row is empty and longer than the header; delete it")
        for key in [key for key, kind in types.items() if kind.startswith("S")]:
            if (words := as_category(frame[key], types[key])) is None:
                return self._parsed(dict.fromkeys(types, "object"), **how)
            frame[key] = words
        if frame.iloc[:, -1].hasnans and self._separators() != frame.size - len(frame):
            self._require_even()
        return frame

    def _separators(self) -> int:
        """Their number outside quotes."""
        content = np.frombuffer(self._content, np.uint8)[self._start :]
        marks = content == ord(self._separator)
        if self._content.find(b'"', self._start) >= 0:
            marks &= ~np.logical_xor.accumulate(content == ord('"'))
        return int(np.count_nonzero(marks))

    def _without_blanks(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Less empty rows and columns, and the headers of files that were joined end to end."""
        unnamed = [key for key in frame if str(key).startswith("Unnamed: ")]
        frame = frame.drop(columns=[key for key in unnamed if frame[key].isna().all()])
        idle = np.ones(len(frame), bool)
        for key in sorted(frame.columns, key=lambda key: frame[key].dtype.kind == "O"):
            cells, echoes = frame[key], self._echoes(key)
            blank = cells.isna() | cells.isin(echoes) if cells.dtype.kind == "O" else cells.isna()
            idle &= blank.to_numpy()
            if not idle.any():
                return frame
        self._positions = frame.index[~idle]
        return frame[~idle].reset_index(drop=True)

    def _echoes(self, key: str) -> list[str]:
        """What a column holds where the header, or the row of units, comes again."""
        at = self.headers.index(key)
        words = [key, *(row[at].strip() for row in self._layout.titles if at < len(row))]
        return [mark + word for word in words for mark in ("", "\ufeff", "#")]

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not a blank line, with the line that it starts on."""
        stream = io.TextIOWrapper(self._stream(), encoding="utf-8", newline="")
        reader = csv.reader(stream, delimiter=self._separator, skipinitialspace=True)
        line = first = self._layout.lines + 1
        try:
            for cells in reader:
                if len(cells) > 1 or (cells and cells[0].strip()):
                    yield line, cells
                line = reader.line_num + first
        except csv.Error as error:
            raise self.origin.error(f"line {line} is not CSV ({error}); check its quotes") from None

    def _line(self, position: int) -> str:
        position = position if self._positions is None else int(self._positions[position])
        record = next(islice(self._records(), position, None), None)
        return f"line {record[0]}" if record else f"row {position + 1}"

    def _require_even(self, limit: int | None = None) -> None:
        width = len(self.headers)
        for line, cells in islice(self._records(), limit):
            if len(cells) > width or (len(cells) < width - self._optional and any(cells)):
                where = (
                    f"ends before column {self.headers[len(cells)]!r}"
                    if len(cells) < width
                    else f"runs on past column {self.headers[-1]!r}"
                )
                raise InputError(
                    f"{self.origin.name}, line {line}: the row {where}, with {len(cells)} cells "
                    f"for {width} headers; give each row one cell for each header"
                )


def _starts_with_numbers(cells: pd.Series) -> bool:
    first = cells.iloc[:200].dropna().tolist()
    numbers = [re.fullmatch(r"[-+−]?\d+\.\d+", str(cell)) for cell in first if cell not in BLANKS]
    return bool(numbers) and all(numbers)
