"""The height by which the solvers judge which data are near one another."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats
from pyoi.covariance.vertical import Between, scales_in_metres
from pyoi.data.levels import VerticalCoordinate

_STEP = 1 / 512  # moves a pressure by at most 0.1%, and other levels by 1/400 of their scale
SCALE = 0.4  # about the height over which correlations between pressure levels fall to 0.6
_FAR = 1e7  # metres


@dataclass(frozen=True, eq=False)
class Heights:
    """For pressure it is ln(1000 / p). Metres are stretched where the vertical scale is short, so
    that correlations fall at about the same rate at any height, and as they do in ln p.
    """

    table: tuple[Floats, Floats] | None  # levels in metres, and their heights

    @classmethod
    def of(cls, coordinate: VerticalCoordinate, between: Between, levels: Floats) -> "Heights":
        if coordinate.logarithmic:
            return cls(None)
        first, span = levels.min(), max(float(np.ptp(levels)), 1e-3)
        nodes = first + span * np.linspace(0, 1, 65) ** 2
        rate = SCALE / scales_in_metres(between, nodes)
        nodes, rate = np.r_[first - _FAR, nodes, first + _FAR], np.r_[rate[0], rate, rate[-1]]
        heights = np.append(0, np.cumsum(np.diff(nodes) * (rate[1:] + rate[:-1]) / 2))
        return cls((nodes, heights - heights[1]))

    def at(self, levels: Floats) -> Floats:
        return np.log(1000 / levels) if self.table is None else np.interp(levels, *self.table)

    def levels(self, heights: Floats) -> Floats:
        if self.table is None:
            return np.asarray(1000 * np.exp(-heights))
        return np.asarray(np.interp(heights, self.table[1], self.table[0]))

    def step(self, levels: Floats, most: int) -> float:
        """That to which levels are rounded, so that there are not many more than `most`."""
        if self.table is None:
            return _STEP
        return max(_STEP, float(np.ptp(self.at(levels))) / (2 * most))

    def rounded(self, levels: Floats, step: float) -> Floats:
        if self.table is None:
            return np.exp(np.round(np.log(levels) / step) * step)
        return self.levels(np.round(self.at(levels) / step) * step)
