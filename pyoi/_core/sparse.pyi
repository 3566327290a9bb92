import numpy as np
from numpy.typing import NDArray

from pyoi._core.structs import Model, Points
from pyoi._core.trees import KDTree
from pyoi.base import Floats, Integers

BLOCK: int

def factor_blocks(
    model: Model,
    data: Points,
    start: Integers,
    member: Integers,
    own: Integers,
    dropped: Integers,
    which: Integers,
    entries: NDArray[np.float32],
    added: Floats,
) -> None:
    """Makes anew the entries of some blocks, and what their diagonals needed."""

def apply_blocks(
    start: Integers, member: Integers, entries: NDArray[np.float32], x: Floats
) -> Floats:
    """Each block's share of U Uᵀ x, as [set][member]."""

def simulate_blocks(
    model: Model, data: Points, start: Integers, member: Integers, own: Integers, values: Floats
) -> None:
    """Turns the normal numbers at the blocks' own points, as [point][set], into draws."""

def describe_clusters(
    tree: KDTree, precision: Floats
) -> tuple[NDArray[np.void], NDArray[np.float32]]:
    """An oi_cluster for each node, and its members' variance along each axis."""

def evaluate_locally(
    model: Model,
    data: Points,
    tree: KDTree,
    clusters: NDArray[np.void],
    axes: dict[str, tuple[float, float]],
    sizes: tuple[float, float, float, float, int],
    between: Model,
    targets: Points,
    quantity: int,
    given: Floats,
) -> tuple[Floats, float]:
    """`axes` are oi_local's stretch and lean; `sizes` its sphere, reach, margin, opening, most."""
