"""BUFR messages as plain numbers, each with the name and unit of its element.

ecCodes unpacks a message into one flat array. Asking it for the name of each number costs twice
the unpacking, so the names are found here, by following the replications of the template.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyoi.base import Floats
from pyoi.io.observations.compression import Source

_REPLICATION_FACTORS = (31000, 31001, 31002, 31011, 31012)
_NEW_REFERENCES = 203  # WMO-No. 306, BUFR table C
_ASSOCIATED = 999999  # ecCodes' code for a field, such as a quality mark, that has no name
_TABLE_KEYS = (
    "masterTablesVersionNumber",
    "localTablesVersionNumber",
    "bufrHeaderCentre",
    "bufrHeaderSubCentre",
)

Element = tuple[str, str]  # ecCodes' name, and the unit


class UndecodableError(Exception):
    """One message cannot be read; the others may be."""


@dataclass(frozen=True, eq=False)
class Template:
    """Runs of elements, and between them the parts that repeat as often as the data say."""

    parts: list["list[Element] | Template"]

    def measure(self, values: Floats, at: int, counts: list[int]) -> int:
        """Where the values that begin `at` end. Appends the replication factors to `counts`."""
        for part in self.parts:
            if isinstance(part, list):
                at += len(part)
                continue
            if at >= len(values) or not 0 <= values[at] < 65536:
                raise UndecodableError("its values do not fit its template")
            count, at = int(values[at]), at + 1
            counts.append(count)
            if len(part.parts) == 1 and isinstance(run := part.parts[0], list):
                at += count * len(run)
            else:
                for _ in range(count):
                    at = part.measure(values, at, counts)
        return at

    def elements(self, counts: Iterator[int]) -> Iterator[Element]:
        for part in self.parts:
            if isinstance(part, list):
                yield from part
            else:
                yield "replication", ""
                for _ in range(next(counts)):
                    yield from part.elements(counts)


@dataclass(frozen=True, eq=False)
class Subsets:
    """Reports that have the same elements: a row of `values` for each."""

    template: Template
    counts: tuple[int, ...]
    values: Floats
    texts: dict[str, list[str]]


def split(source: Source) -> Iterator[bytes]:
    """Each message, without the bulletin headers or record marks between them."""
    content, start = source.content, source.content.find(b"BUFR")
    while start >= 0:
        head = content[start : start + 8]
        end = start + 4
        if len(head) < 8 or head[7] in (2, 3, 4):  # the edition; otherwise, a word in a header
            end = start + int.from_bytes(head[4:7])
            if end < start + 12 or content[end - 4 : end] != b"7777":
                raise source.damaged("BUFR file", f"the message at byte {start} has no end")
            yield content[start:end]
        start = content.find(b"BUFR", end)


class Decoder:
    """Unpacks messages, and remembers their templates."""

    def __init__(self, eccodes: Any, texts: tuple[str, ...]) -> None:
        self._codes, self._texts = eccodes, texts
        self._templates: dict[tuple[Any, ...], tuple[Template, list[str]]] = {}

    @contextmanager
    def silenced(self) -> Iterator[None]:
        """ecCodes prints what it also raises."""
        with open(os.devnull, "w") as nowhere:
            self._codes.codes_context_set_logging(nowhere)
            try:
                yield
            finally:
                if sys.__stderr__:
                    self._codes.codes_context_set_logging(sys.__stderr__)

    @contextmanager
    def opened(self, message: bytes) -> Iterator[Any]:
        try:
            handle = self._codes.codes_new_from_message(message)
            try:
                yield handle
            finally:
                self._codes.codes_release(handle)
        except self._codes.CodesInternalError as error:
            raise UndecodableError(f"ecCodes says: {error}") from None

    def number(self, handle: Any, key: str) -> int:
        return int(self._codes.codes_get_long(handle, key))

    def subsets(self, handle: Any) -> list[Subsets]:
        if not (size := self.number(handle, "numberOfSubsets")):
            return []
        self._codes.codes_set(handle, "skipExtraKeyAttributes", 1)
        self._codes.codes_set(handle, "unpack", 1)
        template, named = self._template(handle)
        values = self._codes.codes_get_double_array(handle, "numericValues")
        values[values == self._codes.CODES_MISSING_DOUBLE] = np.nan
        together = size if self.number(handle, "compressedData") else 1
        texts = {name: self._text(handle, name, size, together > 1) for name in named}
        found, at = [], 0
        for first in range(0, size, together):
            counts: list[int] = []
            end = at + (template.measure(values, at, counts) - at) * together
            if end > len(values) or (first + together == size and end != len(values)):
                raise UndecodableError("its values do not fit its template")
            own = {name: words[first : first + together] for name, words in texts.items()}
            found.append(Subsets(template, (*counts,), values[at:end].reshape(together, -1), own))
            at = end
        return found

    def _template(self, handle: Any) -> tuple[Template, list[str]]:
        descriptors = self._codes.codes_get_long_array(handle, "unexpandedDescriptors")
        key = (descriptors.tobytes(), *(self.number(handle, name) for name in _TABLE_KEYS))
        if key not in self._templates:
            codes = self._codes.codes_get_long_array(handle, "expandedCodes").tolist()
            names = self._codes.codes_get_string_array(handle, "expandedAbbreviations")
            units = self._codes.codes_get_string_array(handle, "expandedUnits")
            if len(names) != len(codes) - codes.count(_ASSOCIATED):
                raise UndecodableError("its template has an operator that pyoi does not follow")
            named = zip(names, units, strict=True)
            elements = [("associated", "") if c == _ASSOCIATED else next(named) for c in codes]
            template = _compiled(codes, elements)
            self._templates[key] = template, [name for name in self._texts if name in names]
        return self._templates[key]

    def _text(self, handle: Any, name: str, size: int, compressed: bool) -> list[str]:
        """The element's first text in each subset."""
        try:
            words = self._codes.codes_get_string_array(handle, f"#1#{name}" if compressed else name)
        except (self._codes.CodesInternalError, UnicodeDecodeError):  # absent, or line noise
            return [""] * size
        words = [word.strip() if word.isascii() and word.isprintable() else "" for word in words]
        if compressed and len(words) == 1:
            return words * size
        return words[:: len(words) // size] if words and not len(words) % size else [""] * size


def _compiled(codes: list[int], elements: list[Element]) -> Template:
    """ecCodes has expanded the sequences and fixed replications, and applied most operators."""
    parts: list[list[Element] | Template] = []
    at, defining = 0, False
    while at < len(codes):
        code, delayed = codes[at], at + 1 < len(codes) and codes[at + 1] in _REPLICATION_FACTORS
        if delayed and code > 100000 and code % 1000 == 0:
            body = slice(at + 2, at + 2 + code // 1000 - 100)
            parts.append(_compiled(codes[body], elements[body]))
            at = body.stop
            continue
        if code // 1000 == _NEW_REFERENCES:
            defining = code % 1000 not in (0, 255)
        elif not defining:
            if not parts or not isinstance(run := parts[-1], list):
                parts.append(run := [])
            run.append(elements[at])
        at += 1
    return Template(parts)
