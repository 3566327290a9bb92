"""Text in columns of fixed width, which are counted from 1 as in NCEI's descriptions."""

import numpy as np

from pyoi.base import Flags, Floats, Integers
from pyoi.io.observations.compression import Source
from pyoi.io.observations.csv.encoding import as_utf8


class Lines:
    """The file as one array of bytes, since a station's whole record has millions of lines."""

    def __init__(self, source: Source, kind: str) -> None:
        self.source, self.kind = source, kind
        self.bytes = np.frombuffer(as_utf8(source, "")[0] + b"\n", np.uint8)
        ends = np.flatnonzero(self.bytes == ord("\n"))
        self.starts = np.append(0, ends[:-1] + 1)
        self.lengths = ends - self.starts - (self.bytes[ends - 1] == ord("\r"))

    def fields(self, lines: Integers, spans: dict[str, tuple[int, int]]) -> dict[str, Floats]:
        width = max(last for _, last in spans.values())
        self.refuse(lines, self.lengths[lines] < width, "is cut short")
        return {name: self._integers(lines, *span) for name, span in spans.items()}

    def texts(self, lines: Integers, first: int, last: int) -> list[str]:
        spans = ((at + first - 1, at + last) for at in self.starts[lines].tolist())
        return [self.bytes[start:end].tobytes().decode("latin-1") for start, end in spans]

    def characters(self, lines: Integers, column: int) -> np.ndarray:
        """The bytes in a column, with a space where a line has lost its trailing blanks."""
        inside = self.lengths[lines] >= column
        return np.where(inside, self.bytes[self.starts[lines] + inside * (column - 1)], ord(" "))

    def _integers(self, lines: Integers, first: int, last: int) -> Floats:
        starts, total = self.starts[lines], np.zeros(len(lines))
        negative, begun, bad = np.zeros((3, len(lines)), bool)
        for column in range(first - 1, last):
            cells = self.bytes[starts + column]
            digit, minus = (cells >= ord("0")) & (cells <= ord("9")), cells == ord("-")
            bad |= ~digit & (begun | ~(minus | (cells == ord(" "))))
            total = 10 * total + np.where(digit, cells - ord("0"), 0)
            negative |= minus
            begun |= digit | minus
        self.refuse(lines, bad | ~begun, f"has no number in columns {first} to {last}")
        return np.where(negative, -total, total)

    def refuse(self, lines: Integers, bad: Flags, problem: str) -> None:
        if bad.any():
            raise self.source.damaged(self.kind, f"line {lines[bad.argmax()] + 1} {problem}")
