"""The vertical coordinates in which data, fields and error models have their levels."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats
from pyoi.data.atmosphere import STANDARD_LEVELS, standard_height


@dataclass(frozen=True)
class VerticalCoordinate:
    name: str  # of its column in a table
    unit: str = field(compare=False)
    positive: str = field(compare=False)  # the way in which it grows
    standard_name: str = field(compare=False)
    limits: tuple[float, float] = field(compare=False)  # of a possible level
    standard_levels: Floats = field(compare=False, repr=False)  # from the surface on

    @property
    def logarithmic(self) -> bool:
        return self.unit == "hPa"

    @property
    def attrs(self) -> dict[str, str]:
        """Those of an axis in a CF file."""
        names = {"standard_name": self.standard_name, "long_name": self.name}
        return names | {"units": self.unit, "positive": self.positive, "axis": "Z"}

    def linear(self, levels: ArrayLike) -> Floats:
        """That in which profiles are interpolated and distances taken: ln p, or metres."""
        return np.log(levels) if self.logarithmic else np.asarray(levels, np.float64)

    def holds(self, levels: Floats) -> np.ndarray:
        return (levels >= self.limits[0]) & (levels <= self.limits[1])


# Those of Levitus (1982).
_DEPTHS = np.r_[0.0:40:10, 50:175:25, 200:350:50, 400:1600:100, 1750, 2000:6000:500]
_ALTITUDES = np.round(standard_height(STANDARD_LEVELS) / 500) * 500

PRESSURE = VerticalCoordinate(
    "pressure", "hPa", "down", "air_pressure", (1e-12, 2000), STANDARD_LEVELS
)
DEPTH = VerticalCoordinate("depth", "m", "down", "depth", (-50, 12_000), _DEPTHS)
ALTITUDE = VerticalCoordinate("altitude", "m", "up", "altitude", (-500, 1e6), _ALTITUDES)

#: In the order of precedence, for a table that has several.
COORDINATES = {own.name: own for own in (PRESSURE, DEPTH, ALTITUDE)}
