from pyoi.base import Floats, Integers

class BandFactors:
    """Room for a stack of five-band factors.

    Methods work on those from `first` up to `last`, which must not cut a group: the systems go in
    groups of `width`, and those left over stand alone.
    """

    count: int
    order: int
    width: int
    def __init__(self, count: int, order: int) -> None: ...
    def factor(self, bands: Floats, by_rows: bool, first: int, last: int) -> int:
        """The first system that is singular or not finite, or -1."""

    def solve(self, b: Floats, x: Floats, first: int, last: int) -> None:
        """Both are [system][right-hand side][row], with the same strides and adjacent rows."""

    def export(self) -> tuple[Integers, Floats]:
        """Each system's form, and the factors as [plane][system][row], for any processor."""

    def adopt(self, forms: Integers, plain: Floats) -> None: ...
