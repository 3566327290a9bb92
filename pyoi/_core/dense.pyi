from pyoi._core.structs import Model, Points
from pyoi.base import Floats

def exponential(x: Floats) -> Floats: ...
def locate(lat: Floats, lon: Floats, radius: float) -> Floats:
    """Five rows: x, y, z, and the x and y of the unit vector to the east."""

def covariance(
    model: Model, rows: Points, first: int, last: int, data: Points, noise: bool, out: Floats
) -> None: ...

class Factors:
    """Room for a stack of Cholesky factors. Methods work on those from `first` up to `last`."""

    count: int
    order: int
    def __init__(self, count: int, order: int) -> None: ...
    def factor(self, matrices: Floats, first: int, last: int) -> int:
        """The first matrix that is not positive definite, or -1."""

    def adopt(self, lower: Floats) -> None: ...
    def lower(self) -> Floats: ...
    def solve(self, b: Floats, first: int, last: int) -> None:
        """In place; `b` is [matrix][right-hand side][row]."""

    def quick_inverse(self) -> Floats: ...
    def invert(self, out: Floats, first: int, last: int) -> None: ...

def quick_factor(matrix: object) -> Factors | None:
    """Of one small array that needs no conversion; None for anything else, or if it fails."""
