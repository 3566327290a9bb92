"""The model as a correlation for the kernels, which a record of settings names by c0 alone."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil

from pyoi.base import Floats, positive
from pyoi.covariance.horizontal.zonal import ZonalTable, padded
from pyoi.stochastic.arguments import intervals_of
from pyoi.stochastic.finite_differences import Grid
from pyoi.stochastic.methods import grid_for


@dataclass(frozen=True)
class Stochastic(ZonalTable):
    """The direct method's covariances, at every `resolution` degrees."""

    c0: float
    resolution: float | None = None

    too_rough = (
        "it has no second derivative at zero distance (`ErrorModel.height_wind_errors`, or "
        "length_km = { c0 = ... } in the settings, fits a SOAR to it)"
    )

    def __post_init__(self) -> None:
        positive(self.c0, "c0")
        self._steps  # noqa: B018 (a bad one is refused now)

    @property
    def _steps(self) -> int:
        """By default, three to the shortest length of the model, 1 / sqrt(c0), as memory allows."""
        if self.resolution is None:
            return min(max(60 * ceil(9.4 * self.c0**0.5 / 60), 120), 240)
        return intervals_of(self.resolution, finest=0.5)

    @property
    def grid(self) -> Grid:
        return Grid(self.c0, self._steps * ceil(grid_for(self.c0).intervals / self._steps))

    @cached_property
    def padded_table(self) -> Floats:  # type: ignore[override]
        return _table(self.c0, self.grid.intervals, self._steps)


@lru_cache(maxsize=1)  # several variables, or the analyses of a cycle, may name the same one
def _table(c0: float, intervals: int, steps: int) -> Floats:
    return padded(Grid(c0, intervals).table(intervals // steps))
