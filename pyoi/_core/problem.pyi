from collections.abc import Sequence

from pyoi._core.structs import Model, Points, Volumes
from pyoi.base import Floats, Integers

ORDINARY: int
SUSPECT: int
TRUSTED: int
EXCLUDED: int

INCREMENT: int
REDUCTION: int
WEIGHTS: int
LEAVE_OUT: int
STATION_SHARE: int

LEAST_PIVOT: float
REMEDIES: list[float]

class Problem:
    model: Model
    data: Points
    volumes: Volumes
    added: Floats  # by volume: the variance that its diagonal needed
    keeps_factors: bool
    def __init__(self, model: Model, data: Points, volumes: Volumes) -> None: ...
    def with_data(self, data: Points) -> Problem:
        """The same problem and factors, with attributes that leave its matrices as they are."""

    def keep_factors(self, lower: Floats | None = None) -> None:
        """`lower` is the factor of the only volume, if that was made elsewhere."""

    def coefficients(self, volumes: Integers, departure: Floats, out: Floats) -> None: ...
    def innovations(
        self, volumes: Integers, departure: Floats, whitened: Floats, spread: Floats
    ) -> None:
        """By member: L⁻¹ times the departures, and the diagonal of L."""

    def check(
        self,
        volumes: Integers,
        departure: Floats,
        role: Integers,
        tolerance: float,
        allowance: float,
        residual: Floats,
        variance: Floats,
        failed: Integers,
    ) -> None: ...
    def evaluate(
        self, model: Model, targets: Points, quantity: int, given: Floats, sets: int = 1
    ) -> tuple[Floats, float]:
        """The quantity by target, and the most that any diagonal needed."""

    def evaluate_columns(
        self,
        model: Model,
        targets: Points,
        coefficients: Floats,
        heights: Floats,
        fields: Sequence[int],
    ) -> Floats:
        """[field][level][target], for fields in ascending order."""
