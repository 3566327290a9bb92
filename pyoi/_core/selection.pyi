from pyoi._core.structs import Points, Volumes
from pyoi.base import Floats, Integers

def curve_keys(x: Floats, y: Floats, z: Floats) -> Integers: ...

class Tree:
    """Over points in curve order. A cell is a row of x, y, z, low, high, guess and limit."""

    def __init__(self, points: Points) -> None: ...
    def nearest(
        self, queries: Floats, stretch: float, fewest: int, most: int, near: float
    ) -> tuple[Integers, Integers, Floats]:
        """By cell: how many data, which, and the distance of the first one left out."""

def select_boxes(
    points: Points,
    data_start: Integers,
    datum: Integers,
    neighbour_start: Integers,
    neighbour: Integers,
    kind: Integers,
    cells: Floats,
    box: Integers,
    wanted: int,
) -> tuple[Integers, Integers]: ...
def find_homes(points: Points, volumes: Volumes) -> Integers: ...
