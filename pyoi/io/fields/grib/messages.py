"""Cut a GRIB file into fields, and hand each to ecCodes as a message of its own.

ecCodes can walk a file itself, but it steps over a damaged message, and it finds the second field
of a message only through a switch that is global and rules out random access.
"""

import mmap
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyoi.base import InputError
from pyoi.io.eccodes_log import quiet_eccodes
from pyoi.io.optional_imports import require

START = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)
DAMAGED = "the GRIB file is cut short or damaged; fetch or write it again"
MOST_FIELDS = 2_000_000

_END = b"7777"
_LONGEST_HEADING = 1000  # bytes of a bulletin's heading, or a record's marks, between messages
_BITMAP_HERE, _BITMAP_EARLIER = 0, 254  # GRIB 2 code table 6.0

Span = tuple[int, int]


@dataclass(frozen=True)
class Place:
    """Where a field lies: a whole message, or section 0 and the sections that apply to it."""

    path: Path
    name: str  # of the file, for messages
    spans: tuple[Span, ...]

    def message(self) -> bytes:
        with self.path.open("rb") as file:
            parts = [os.pread(file.fileno(), end - start, start) for start, end in self.spans]
        if len(parts) == 1:
            return parts[0]
        length = sum(map(len, parts)) + len(_END)
        return b"".join([parts[0][:8], length.to_bytes(8), *parts[1:], _END])


def places_in(path: Path, name: str) -> list[Place]:
    places: list[Place] = []
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = 0
        while (start := _next_start(data, end)) < len(data):
            first_edition = data[start + 7] == 1
            end = start + (_length_1(data, start) if first_edition else _number(data, start + 8, 8))
            if not start + 16 < end <= len(data) or data[end - 4 : end] != _END:
                raise InputError(DAMAGED)
            fields = [((start, end),)] if first_edition else _fields_2(data, start, end)
            places += [Place(path, name, spans) for spans in fields]
            if len(places) > MOST_FIELDS:
                raise InputError(
                    f"it has over {MOST_FIELDS:,} fields, which is the limit; split it by time"
                )
    return places


def _number(data: mmap.mmap, at: int, size: int) -> int:
    return int.from_bytes(data[at : at + size])


def _next_start(data: mmap.mmap, end: int) -> int:
    """Of the next message, or else the file's length. What lies between must be harmless."""
    found = START.search(data, end)
    start = found.start() if found else len(data)
    between = data[end : min(start, end + (1 << 20))].strip(b"\0")
    broken = between.endswith((_END, b"G", b"GR", b"GRI")) or (b"GRIB" in between and not found)
    if broken or (end and len(between) > _LONGEST_HEADING):
        raise InputError(DAMAGED)
    return start


def _length_1(data: mmap.mmap, start: int) -> int:
    """Beyond 8 MB, ECMWF counts in 120 bytes and keeps the remainder in section 4's length."""
    length = _number(data, start + 4, 3)
    if length < 1 << 23:
        return length
    flags, at = _number(data, start + 15, 1), start + 8
    for present in (True, flags & 128, flags & 64):
        at += _number(data, at, 3) if present else 0
    remainder = _number(data, at, 3)
    return (length - (1 << 23)) * 120 - remainder + 4 if remainder < 120 else length


def _fields_2(data: mmap.mmap, start: int, end: int) -> list[tuple[Span, ...]]:
    """Sections 2 to 7 may repeat in a message, and each holds until it is given again."""
    sections, fields, bitmap = {0: (start, start + 16)}, [], None
    at, number = start + 16, 0
    while at < end - len(_END):
        length, number = _number(data, at, 4), _number(data, at + 4, 1)
        if length < 5 or at + length > end - len(_END) or not 1 <= number <= 7:
            raise InputError(DAMAGED)
        sections[number] = (at, at + length)
        if number == 6 and data[at + 5] == _BITMAP_HERE:
            bitmap = sections[6]
        elif number == 6 and data[at + 5] == _BITMAP_EARLIER and bitmap:
            sections[6] = bitmap
        elif number == 7:
            fields.append(tuple(sections[n] for n in sorted(sections)))
        at += length
    if number != 7 or any(len(spans) < 7 for spans in fields):
        raise InputError(DAMAGED)
    return fields if len(fields) > 1 else [((start, end),)]


class Message:
    """The keys of one field."""

    def __init__(self, codes: Any, handle: int) -> None:
        self._codes, self._handle = codes, handle

    def get(self, key: str, kind: type = int, default: Any = None) -> Any:
        try:
            value = self._codes.codes_get(self._handle, key, kind)
        except self._codes.KeyValueNotFoundError:
            return default
        absent = (self._codes.CODES_MISSING_LONG, self._codes.CODES_MISSING_DOUBLE)
        return default if value in absent else value

    def degrees(self, key: str) -> float:
        return self.get(f"{key}InDegrees", float)

    def array(self, key: str) -> Any:
        return self._codes.codes_get_double_array(self._handle, key)

    def set(self, key: str, value: Any) -> None:
        self._codes.codes_set(self._handle, key, value)


@contextmanager
def decoding(place: Place) -> Iterator[Message]:
    codes = require("eccodes", "grib", "reading GRIB")
    handle = None
    try:
        with quiet_eccodes():
            handle = codes.codes_new_from_message(place.message())
            yield Message(codes, handle)
    except (codes.CodesInternalError, OSError) as error:
        raise InputError(
            f"ecCodes cannot decode the field at byte {place.spans[0][0]:,} ({error}); "
            "fetch or write the file again"
        ) from None
    finally:
        if handle is not None:
            codes.codes_release(handle)
