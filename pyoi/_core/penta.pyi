from pyoi.base import Floats, Integers

def group_size() -> int:
    """How many systems are factored side by side."""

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

    def sweep(self, bands: Floats, by_rows: bool, b: Floats, x: Floats) -> int:
        """Solves any number of systems, each group in turn in the room of this stack's first.

        b and x are [system][row]. The result is that of `factor`.
        """

    def export(self) -> tuple[Integers, Floats]:
        """Each system's form, and the factors as [plane][system][row], for any processor."""

    def adopt(self, forms: Integers, plain: Floats) -> None: ...
