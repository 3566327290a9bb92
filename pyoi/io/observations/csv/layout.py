"""Where the table starts in a text file: its header, its separator and any row of units."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from statistics import median_high

from pyoi.data.table.headers import Options, parse_header
from pyoi.data.units import is_common_unit

_SEPARATORS = ",;\t| "
_HEAD_BYTES = 2**17
_MOST_TITLE_LINES = 500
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


def layout_of(content: bytes, options: Options) -> Layout | None:
    """The header is the first line that names latitude and longitude. None if there is no text."""
    raw = content[:_HEAD_BYTES].splitlines(keepends=True)
    raw = raw[:-1] if len(content) > _HEAD_BYTES and len(raw) > 1 else raw
    lines = [line.decode(errors="replace") for line in raw[: 2 * _MOST_TITLE_LINES]]
    found = next(_headers(lines, options), None)
    if not (place := found or _first_full_line(lines)):
        return None
    first, separator = place
    (end, cells), *rest = _records(lines, first, separator)
    headers = [_tidy(cell) or f"Unnamed: {n}" for n, cell in enumerate(cells)]
    units: dict[str, str] = {}
    if rest and found and _is_units(headers, rest[0][1], options):
        end, cells = rest.pop(0)
        words = (re.sub(r"^[(\[]\s*(.*?)\s*[)\]]$", r"\1", _tidy(cell)) for cell in cells)
        units = {h: w for h, w in zip(headers, words, strict=False) if w.lower() not in _NO_UNIT}
    start = [0, *accumulate(map(len, raw))][end]
    return Layout(separator, headers, units, start, end, [row for _, row in rest], bool(found))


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


def _headers(lines: list[str], options: Options) -> Iterator[tuple[int, str]]:
    def is_header(cells: list[str]) -> bool:
        names = {column.name for column in parse_header(map(_tidy, cells), options)}
        numbers = sum(bool(re.fullmatch(r"[-+\d.,\s]+", cell)) for cell in cells)
        return names >= {"lat", "lon"} and numbers < 2

    # Spaces come last, since a title may well speak of latitude and longitude.
    for separators in (_SEPARATORS[:-1], _SEPARATORS[-1]):
        for first, line in enumerate(lines[:_MOST_TITLE_LINES]):
            for separator in (mark for mark in separators if mark in line and line.strip()):
                records = _records(lines, first, separator)
                if not is_header(next(records, (0, []))[1]):
                    continue
                after = next(records, (0, []))[1]
                if not (is_header(after) and line.startswith("#")):
                    yield first, separator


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
    if _DIGIT.search(named.get("lat", "") + named.get("lon", "")):
        return False
    words = [_tidy(cell).strip("()[] ") for cell in cells]
    if any(re.fullmatch(r"[-+]?[\d.,]+", word) and word != "1" for word in words):
        return False
    if is_common_unit(named.get("units", "")) and named.get("variable"):  # a datum that is blank
        return False
    return any(is_common_unit(word) and word not in ("1", "M") for word in words)
