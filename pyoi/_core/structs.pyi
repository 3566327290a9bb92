from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from pyoi.base import Floats, Integers

ATTRIBUTES: dict[str, float]

def instruction_sets() -> list[str]:
    """Those that this processor runs, the best first."""

def instruction_set() -> str: ...
def use(name: str) -> None:
    """Switch kernels. Factors that were made before cannot be used after."""

class Points:
    """Each attribute of csrc/oi.h as one number for all, or one a point; and any `anomalies`."""

    values: dict[str, Floats | float]
    def __init__(self, count: int, values: Mapping[str, ArrayLike]) -> None: ...
    def __len__(self) -> int: ...
    def __getitem__(self, name: str) -> Floats: ...
    def take(self, index: Integers) -> Points: ...
    def replace(self, **values: ArrayLike) -> Points: ...

class Model:
    settings: dict[str, Any]
    def __init__(self, settings: dict[str, Any]) -> None: ...
    def replace(self, **settings: Any) -> Model: ...

class Volumes:
    centre: Floats
    radius: Floats
    slab: Floats
    start: Integers
    member: Integers
    summed: bool
    def __init__(
        self,
        centre: Floats,
        radius: Floats,
        slab: Floats,
        start: Integers,
        member: Integers,
        summed: bool = False,
    ) -> None: ...
    def __len__(self) -> int: ...
