"""Where the table starts in a text file: its header, its separator and any row of units."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from statistics import median_high

from pyoi.data.table.headers import Options, has_plane, parse_header
from pyoi.data.units import is_common_unit
from pyoi.io.observations.positions import STATION_COLUMNS

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 2**17
_MOST_HEAD_BYTES = 2**22
MOST_TITLE_LINES = 500
_NO_UNIT = ("", "-", "--", "none", "n/a", "na", "unitless", "text", "string")
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Layout:
    """The rows begin at byte `start`, after so many `lines`. `sample` is the first of them."""

    separator: str
    headers: list[str]
    units: dict[str, str]
    start: int
    lines: int
    sample: list[list[str]]
    has_position: bool
    is_table: bool  # its header was recognised
    preamble: str
    titles: list[list[str]]  # the header and any row of units, as written


def layout_of(
    content: bytes, options: Options, known: Callable[[list[str]], bool]
) -> Layout | None:
    """None if there is no text.

    The header is the first line that names latitude and longitude or is `known` as an archive's,
    or else the first that names x and y, or a station.
    """
    raw = _first_lines(content)
    lines = [line.decode(errors="replace") for line in raw]

    def names_in(cells: list[str]) -> set[str]:
        return {column.name for column in parse_header(cells, options)}

    def is_placed(cells: list[str]) -> bool:
        return names_in(cells) >= {"lat", "lon"} or known(cells)

    def is_on_plane(cells: list[str]) -> bool:
        return has_plane(parse_header(cells, options))

    def is_named(cells: list[str]) -> bool:
        return len(cells) > 1 and not names_in(cells).isdisjoint(STATION_COLUMNS)

    found = next(_headers(lines, is_placed), None)
    for fits in (is_on_plane, is_named):
        found = found or next(_headers(lines, fits, True), None)
    if not (place := found or _first_full_line(lines)):
        return None
    first, separator = place
    (end, cells), *rest = _records(lines, first, separator)
    headers = [_tidy(cell) or f"Unnamed: {n}" for n, cell in enumerate(cells)]
    units: dict[str, str] = {}
    titles = [cells]
    if rest and found and _is_units(headers, rest[0][1], options):
        end, cells = rest.pop(0)
        titles.append(cells)
        words = (re.sub(r"^[(\[]\s*(.*?)\s*[)\]]$", r"\1", _tidy(cell)) for cell in cells)
        units = {h: w for h, w in zip(headers, words, strict=False) if w.lower() not in _NO_UNIT}
    start = [0, *accumulate(map(len, raw))][end]
    sample, placed = [row for _, row in rest], names_in(headers) >= {"lat", "lon"}
    preamble = "".join(lines[:first])
    return Layout(
        separator, headers, units, start, end, sample, placed, bool(found), preamble, titles
    )


def _first_lines(content: bytes) -> list[bytes]:
    """Enough for the longest title and a sample of rows, however long the title's lines are."""
    size = _HEAD_BYTES
    while size < min(len(content), _MOST_HEAD_BYTES):
        if content.count(b"\n", 0, size) > MOST_TITLE_LINES + 20:
            break
        size *= 2
    lines = content[:size].splitlines(keepends=True)
    return (lines[:-1] if len(content) > size and len(lines) > 1 else lines)[: 2 * MOST_TITLE_LINES]


def late_header(content: bytes, options: Options) -> int:
    """The number of a line that names latitude and longitude below too long a title, or 0."""
    head = content[:_MOST_HEAD_BYTES]
    for found in islice(re.finditer(rb"(?im)^[^\n]{0,2000}?lat[^\n]*", head), 2000):
        cells = map(_tidy, re.split(r'[,;\t| "]+', found[0].decode(errors="replace"))[:200])
        if {column.name for column in parse_header(cells, options)} >= {"lat", "lon"}:
            line = head.count(b"\n", 0, found.start()) + 1
            if line > MOST_TITLE_LINES + 1:
                return line
    return 0


def _tidy(cell: str) -> str:
    return " ".join(cell.lstrip("#\ufeff").split())


def _records(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with the number of lines up to its end."""
    rest = (line for line in lines[first:])
    if separator == " ":
        rest = (" ".join(line.lstrip("#").split()) for line in rest)
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield first + reader.line_num, cells
    except csv.Error:
        return


def _headers(
    lines: list[str], fits: Callable[[list[str]], bool], as_wide: bool = False
) -> Iterator[tuple[int, str]]:
    """With `as_wide`, the rows must be as wide as the header, since a title may name a station."""

    def is_header(cells: list[str]) -> bool:
        numbers = sum(bool(re.fullmatch(r"[-+\d.,\s]+", cell)) for cell in cells)
        return numbers < 2 and fits([_tidy(cell) for cell in cells])

    # Spaces come last, since a title may well speak of latitude and longitude.
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1]):
        for first, line in enumerate(lines[: MOST_TITLE_LINES + 1]):
            for separator in (mark for mark in separators if mark in line and line.strip()):
                records = _records(lines, first, separator)
                if not is_header(header := next(records, (0, []))[1]):
                    continue
                after = next(records, (0, []))[1]
                if as_wide and any(len(row) != len(header) for row in (after, *_next(records))):
                    continue
                if not (is_header(after) and line.startswith("#")):
                    yield first, separator


def _next(records: Iterator[tuple[int, list[str]]]) -> list[list[str]]:
    return [cells for _, cells in islice(records, 3)]


def _first_full_line(lines: list[str]) -> tuple[int, str] | None:
    """The likeliest header, so that a message can list the columns that there are."""
    full = {at: line for at, line in enumerate(lines) if line.strip(_SEPARATORS + '\r\n"')}
    if not full:
        return None
    counts = {mark: median_high(line.count(mark) for line in full.values()) for mark in ";\t|,"}
    separator = max(counts, key=lambda mark: counts[mark] * (1 if mark == "," else 2))
    first = next(at for at, line in full.items() if 2 * line.count(separator) >= counts[separator])
    return (first, separator) if next(_records(lines, first, separator), None) else None


def _is_units(headers: list[str], cells: list[str], options: Options) -> bool:
    """A row with no position, no number, and some everyday unit."""
    named = dict(zip((c.name for c in parse_header(headers, options)), cells, strict=False))
    if _DIGIT.search("".join(named.get(name, "") for name in ("lat", "lon", "x", "y"))):
        return False
    words = [_tidy(cell).strip("()[] ") for cell in cells]
    if any(re.fullmatch(r"[-+]?[\d.,]+", word) and word != "1" for word in words):
        return False
    if is_common_unit(named.get("units", "")) and named.get("variable"):  # a datum that is blank
        return False
    return any(is_common_unit(word) and word not in ("1", "M") for word in words)
