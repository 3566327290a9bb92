from pyoi.base import Floats, Integers

class KDTree:
    points: Floats  # in the tree's order
    numbers: Integers
    nodes: Integers  # a row of first, last and child for each
    boxes: Floats
    def neighbours(self, start: Integers, points: Floats, limit: Integers, wanted: int) -> Integers:
        """A row for each block of the points, padded with -1. Its numbers are below the limit."""

def grow(
    points: Floats, leaf: int, balanced: bool = False, numbers: Integers | None = None
) -> KDTree:
    """If `balanced`, every leaf but the last is full. The points must be finite."""
