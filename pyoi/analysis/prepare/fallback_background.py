"""A background made from the data themselves: a robust mean by level and latitude."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from pyoi.base import Floats
from pyoi.data.atmosphere import STANDARD_LEVELS, standard_height, standard_temperature

_STANDARD = {"height": standard_height, "temperature": standard_temperature}
_DATA_A_TERM = 12
_DEGREES_A_TERM = 30


@dataclass(frozen=True, eq=False)
class _Curve:
    """A polynomial in latitude, which is flat beyond the data."""

    south: float
    north: float
    coefficients: Floats

    @classmethod
    def through(cls, lat: Floats, values: Floats) -> "_Curve":
        south, north = lat.min(), lat.max()
        by_span = int(np.ceil((north - south) / _DEGREES_A_TERM))
        degree = min(len(np.unique(lat)) // _DATA_A_TERM, by_span)
        basis = legendre.legvander(_across(lat, south, north), degree)
        coefficients = np.append(np.median(values), np.zeros(degree))
        for _ in range(8):  # Huber's weights
            size = np.abs(values - basis @ coefficients)
            if not (limit := 2 * np.median(size)):
                break
            root = np.sqrt(limit / np.maximum(size, limit))
            coefficients = np.linalg.lstsq(basis * root[:, None], values * root, rcond=None)[0]
        return cls(south, north, coefficients)

    def __call__(self, lat: Floats) -> Floats:
        return np.asarray(legendre.legval(_across(lat, self.south, self.north), self.coefficients))


def _across(lat: Floats, south: float, north: float) -> Floats:
    return np.clip(2 * (lat - south) / max(north - south, 1e-9) - 1, -1, 1)


@dataclass(frozen=True, eq=False)
class ZonalMeanBackground:
    """The standard atmosphere, where there is one, plus a curve at each level that has data."""

    variable: str
    log_levels: Floats
    curves: list[_Curve]

    @classmethod
    def of(
        cls, variable: str, lat: Floats, pressure: Floats, values: Floats
    ) -> "ZonalMeanBackground":
        if not len(values):
            return cls(variable, np.zeros(1), [_Curve(0, 0, np.zeros(1))])
        if np.isnan(pressure).all():
            return cls("", np.zeros(1), [_Curve.through(lat, values)])
        if variable in _STANDARD:
            values = values - _STANDARD[variable](pressure)
        level = np.abs(np.log(pressure[:, None] / STANDARD_LEVELS[::-1])).argmin(axis=1)
        counts = np.bincount(level)
        # A stray report must not be its own background where other levels are well observed.
        held = [level == i for i in np.flatnonzero(counts >= min(5, counts.max()))]
        curves = [_Curve.through(lat[rows], values[rows]) for rows in held]
        return cls(variable, np.array([np.median(np.log(pressure[rows])) for rows in held]), curves)

    @classmethod
    def of_layers(
        cls, lat: Floats, top: Floats, bottom: Floats, thickness: Floats
    ) -> "ZonalMeanBackground":
        """The heights that some thicknesses imply, above the standard height at 1000 hPa."""
        excess = thickness - standard_height(top) + standard_height(bottom)
        slope = cls.of("", lat, np.sqrt(top * bottom), excess / np.log(bottom / top))
        levels, lat = np.sort(STANDARD_LEVELS)[::-1, None], np.sort(lat)[:: len(lat) // 100 + 1]
        steps = slope.at(lat, np.sqrt(levels[1:] * levels[:-1])) * np.log(levels[:-1] / levels[1:])
        heights = standard_height(levels) + np.vstack([0 * lat, steps.cumsum(axis=0)])
        return cls.of("height", *(a.ravel() for a in np.broadcast_arrays(lat, levels, heights)))

    def at(self, lat: Floats, pressure: Floats) -> Floats:
        if np.isnan(pressure).all():
            return self.curves[0](lat) + np.zeros(np.shape(pressure))
        total = _STANDARD[self.variable](pressure) if self.variable in _STANDARD else 0.0
        for curve, unit in zip(self.curves, np.eye(len(self.curves)), strict=True):
            total = total + curve(lat) * np.interp(np.log(pressure), self.log_levels, unit)
        return np.asarray(total)
