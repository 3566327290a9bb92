"""The messages of a BUFR file, and what their headings and first sections say of them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pyoi.io.observations.compression import Source

# BUFR table A
LAND, SEA, SOUNDING, AIRCRAFT, SATELLITE_WIND, TABLES = 0, 1, 2, 4, 5, 11
_CLIMATE = {(LAND, 20), (LAND, 21), (SEA, 20), (SOUNDING, 25), (SOUNDING, 26)}  # table C-13
_AIRCRAFT_PROFILE = SOUNDING, 20
_UNSTATED = 255
# TTAAii CCCC YYGGgg BBB, also as file names have it. CCx corrects, and AAx amends.
_CORRECTION = re.compile(rb"[A-Z]{4}\d\d ?[A-Z]{4} ?\d{6} ?(?:CC|AA)([A-Z])")
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Message:
    """`update` is 0 for an original, and higher for each correction."""

    content: bytes
    category: int
    subcategory: int
    update: int

    @classmethod
    def of(cls, content: bytes, correction: int) -> "Message":
        octets = content[7:20].ljust(13, b"\xff")  # the edition, then section 1 from its octet 1
        if octets[0] < 4:
            return cls(content, octets[9], _UNSTATED, max(octets[7], correction))
        category = AIRCRAFT if (octets[11], octets[12]) == _AIRCRAFT_PROFILE else octets[11]
        return cls(content, category, octets[12], max(octets[9], correction))

    @property
    def climatic(self) -> bool:
        return (self.category, self.subcategory) in _CLIMATE


def messages_in(source: Source) -> Iterator[Message]:
    """A bulletin's heading holds until the next; record marks between messages are passed over."""
    content, start, last = source.content, source.content.find(b"BUFR"), 0
    correction = _correction(source.name.encode(errors="replace"))
    while start >= 0:
        head = content[start : start + 8]
        end = start + 4
        if len(head) < 8 or head[7] in (2, 3, 4):  # the edition; otherwise, a word in a header
            end = start + int.from_bytes(head[4:7])
            if end < start + 12 or content[end - 4 : end] != b"7777":
                raise source.damaged("BUFR file", f"the message at byte {start} has no end")
            heading = content[max(last, start - _LONGEST_HEADING) : start]
            if b"\n" in heading.strip(b"\r\n") or heading.count(b" ") > 1:
                correction = _correction(heading)
            yield Message.of(content[start:end], correction)
            last = end
        start = content.find(b"BUFR", end)


def _correction(heading: bytes) -> int:
    letters = _CORRECTION.findall(heading)
    return ord(letters[-1]) - ord("A") + 1 if letters else 0
