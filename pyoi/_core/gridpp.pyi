from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pyoi.base import Floats

class Analysis:
    """An oi_gridpp of csrc/gridpp.h. Rows of the arrays are oi_datum, oi_scales, oi_target."""

    def __init__(
        self,
        shapes: Sequence[int],
        stretch: Sequence[float],
        excluded2: float,
        data: Floats,
        scales: Floats,
        varying: bool,
        most: int,
        limited: bool,
        field: NDArray[np.float32],
        variance: NDArray[np.float32] | None,
        anomalies: Floats | None,
    ) -> None: ...
    def arrange(self, targets: NDArray[np.float32], unit: int) -> None:
        """In place, so that each run of `unit` targets is compact."""

    def run(self, targets: NDArray[np.float32]) -> int:
        """Writes these targets' results, and returns how many had a singular matrix."""
