"""BUFR messages as plain numbers, each with the name and unit of its element.

ecCodes unpacks a message into one flat array. Asking it for the name of each number costs twice
the unpacking, so the names are found here, by following the replications of the template.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pyoi.base import Floats

_REPLICATION_FACTORS = (31000, 31001, 31002, 31011, 31012)
_NEW_REFERENCES = 203  # WMO-No. 306, BUFR table C
ASSOCIATED = 999999  # ecCodes' code for a field, such as a quality mark, that has no name
_TABLE_KEYS = (
    "masterTablesVersionNumber",
    "localTablesVersionNumber",
    "bufrHeaderCentre",
    "bufrHeaderSubCentre",
)

_FACTOR_INPUTS = {
    31000: "inputShortDelayedDescriptorReplicationFactor",
    31001: "inputDelayedDescriptorReplicationFactor",
    31002: "inputExtendedDelayedDescriptorReplicationFactor",
}
_LONGEST_STATED = 63  # descriptors in a replication: their number has six bits
# CLIMAT, the daily climate reports, CLIMAT SHIP and CLIMAT TEMP
_CLIMATE_SEQUENCES = {*range(307071, 307079), 308011, 308012, 308013, 309054}
_MISFIT = "its values do not fit its template"

Element = tuple[int, str, str]  # the descriptor, ecCodes' name, and the unit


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
                raise UndecodableError(_MISFIT)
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
                yield 31001, "replication", ""
                for _ in range(next(counts)):
                    yield from part.elements(counts)


@dataclass(frozen=True, eq=False)
class Expansion:
    """A message's descriptors, expanded. `probed` says that its replications were measured."""

    elements: list[Element]
    template: Template
    texts: list[str]
    climatic: bool
    probed: bool = False


@dataclass(frozen=True, eq=False)
class Subsets:
    """Reports that have the same elements: a row of `values` for each."""

    expansion: Expansion
    counts: tuple[int, ...]
    values: Floats
    texts: dict[str, list[str]]


class Decoder:
    """Unpacks messages, and remembers their templates."""

    def __init__(self, eccodes: Any, texts: tuple[str, ...]) -> None:
        self._codes, self._texts = eccodes, texts
        self._expansions: dict[tuple[Any, ...], Expansion] = {}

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

    def subsets(self, message: bytes) -> list[Subsets]:
        with self.opened(message) as handle:
            if not self.number(handle, "numberOfSubsets"):
                return []
            values = self._unpacked(handle)
            descriptors = self._codes.codes_get_long_array(handle, "unexpandedDescriptors").tolist()
            key = (*descriptors, *(self.number(handle, name) for name in _TABLE_KEYS))
            if key not in self._expansions:
                self._expansions[key] = self._expansion(handle, descriptors)
            try:
                return self._cut(handle, self._expansions[key], values)
            except UndecodableError:
                stated = self._expansions[key]
                if stated.probed or len(stated.elements) <= _LONGEST_STATED:
                    raise
            self._expansions[key] = replace(stated, probed=True)
            template = _compiled(stated.elements, self._lengths(message, stated.elements))
            self._expansions[key] = replace(stated, template=template, probed=True)
            return self._cut(handle, self._expansions[key], values)

    def _unpacked(self, handle: Any) -> Floats:
        self._codes.codes_set(handle, "skipExtraKeyAttributes", 1)
        self._codes.codes_set(handle, "unpack", 1)
        values: Floats = self._codes.codes_get_double_array(handle, "numericValues")
        values[values == self._codes.CODES_MISSING_DOUBLE] = np.nan
        return values

    def _cut(self, handle: Any, expansion: Expansion, values: Floats) -> list[Subsets]:
        size = self.number(handle, "numberOfSubsets")
        together = size if self.number(handle, "compressedData") else 1
        texts = {name: self._text(handle, name, size, together > 1) for name in expansion.texts}
        found, at = [], 0
        for first in range(0, size, together):
            counts: list[int] = []
            end = at + (expansion.template.measure(values, at, counts) - at) * together
            if end > len(values) or (first + together == size and end != len(values)):
                raise UndecodableError(_MISFIT)
            own = {name: words[first : first + together] for name, words in texts.items()}
            found.append(Subsets(expansion, (*counts,), values[at:end].reshape(together, -1), own))
            at = end
        return found

    def _expansion(self, handle: Any, descriptors: list[int]) -> Expansion:
        codes = self._codes.codes_get_long_array(handle, "expandedCodes").tolist()
        names = self._codes.codes_get_string_array(handle, "expandedAbbreviations")
        units = self._codes.codes_get_string_array(handle, "expandedUnits")
        if len(names) != len(codes) - codes.count(ASSOCIATED):
            raise UndecodableError("its template has an operator that pyoi does not follow")
        named = zip(names, units, strict=True)
        elements = [(c, "associated", "") if c == ASSOCIATED else (c, *next(named)) for c in codes]
        lengths = {at: codes[at] // 1000 - 100 for at in _replications(elements)}
        texts = [name for name in self._texts if name in names]
        climatic = not _CLIMATE_SEQUENCES.isdisjoint(descriptors)
        return Expansion(elements, _compiled(elements, lengths), texts, climatic)

    def _lengths(self, message: bytes, elements: list[Element]) -> dict[int, int]:
        """ecCodes misstates the length of a long replication, but knows it when it encodes.

        So write a blank report with each part once, and see how much is lost without one of them.
        """
        starts = _replications(elements)
        factors = [elements[at + 1][0] for at in starts]
        whole, lengths = self._blank_size(message, factors, -1), {}
        for which, at in enumerate(starts):
            lost, end = whole - self._blank_size(message, factors, which), at + 2
            while lost > 0 and end < len(elements):
                lost -= end not in starts
                end += 1
            lengths[at] = end - at - 2
        return lengths

    def _blank_size(self, message: bytes, factors: list[int], without: int) -> int:
        with self.opened(message) as handle:
            descriptors = self._codes.codes_get_long_array(handle, "unexpandedDescriptors")
            self._codes.codes_set(handle, "numberOfSubsets", 1)
            self._codes.codes_set(handle, "compressedData", 0)
            for code, key in _FACTOR_INPUTS.items():
                if counts := [int(i != without) for i, own in enumerate(factors) if own == code]:
                    self._codes.codes_set_array(handle, key, counts)
            self._codes.codes_set_array(handle, "unexpandedDescriptors", descriptors.tolist())
            return int(self._codes.codes_get_size(handle, "numericValues"))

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


def _replications(elements: list[Element]) -> list[int]:
    return [
        at
        for at, ((code, _, _), (factor, _, _)) in enumerate(pairwise(elements))
        if code > 100000 and code % 1000 == 0 and factor in _REPLICATION_FACTORS
    ]


def _compiled(
    elements: list[Element], lengths: dict[int, int], at: int = 0, end: int | None = None
) -> Template:
    """ecCodes has expanded the sequences and fixed replications, and applied most operators."""
    parts: list[list[Element] | Template] = []
    defining = False
    while at < len(elements) and (end is None or at < end):
        code = elements[at][0]
        if at in lengths:
            parts.append(_compiled(elements, lengths, at + 2, at + 2 + lengths[at]))
            at += 2 + lengths[at]
            continue
        if code // 1000 == _NEW_REFERENCES:
            defining = code % 1000 not in (0, 255)
        elif not defining:
            if not parts or not isinstance(run := parts[-1], list):
                parts.append(run := [])
            run.append(elements[at])
        at += 1
    return Template(parts)
