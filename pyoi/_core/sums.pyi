import numpy as np
from numpy.typing import NDArray

from pyoi._core.structs import Model, Points
from pyoi._core.trees import KDTree
from pyoi.base import Floats, Integers

MOST_ORDER: int

# The members of oi_rules, oi_weights and oi_entries, in their order and without the counts.
_Rules = tuple[Floats, Floats, Integers, float, float, float, float]
_Weights = tuple[Floats, NDArray[np.float32] | None, float]
_Entries = tuple[Integers, Integers, Integers, Floats, Floats]

class Sources:
    """Weights and sums are [source or target][channel][feature]."""

    places: Points  # in the tree's order
    tree: KDTree
    count: int  # of the places and the nodes
    def __init__(self, places: Points, rules: _Rules, winds: bool) -> None: ...
    def pairs(self, model: Model) -> float:
        """About how many a sum at the places themselves would take."""

    def nodes_by_box(self) -> Integers: ...
    def turn_winds(self, weights: Floats) -> None: ...
    def weigh_patches(self, weights: Floats, first: int, last: int) -> None: ...
    def sum_at(self, model: Model, weights: _Weights, targets: Points) -> Floats: ...

def scatter(entries: _Entries, x: Floats, weights: Floats) -> None: ...
def collect(entries: _Entries, sums: Floats, x: Floats) -> None: ...
