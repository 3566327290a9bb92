"""A background made from the data themselves: a robust mean by level and latitude."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from pyoi.analysis.observation_set import ObservationSet
from pyoi.analysis.variable_groups import Group
from pyoi.base import Flags, Floats, Integers
from pyoi.data.atmosphere import (
    STANDARD_LEVELS,
    standard_height,
    standard_pressure,
    standard_temperature,
)
from pyoi.data.levels import DEPTH, PRESSURE, VerticalCoordinate

_STANDARD = {"height": standard_height, "temperature": standard_temperature}
_DATA_A_TERM = 12
_DEGREES_A_TERM = 30
_FEWEST_LAYERS, _FEWEST_A_LAYER = 8, 5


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
    levels: Floats  # rising, in the coordinate's linear form
    curves: list[_Curve]
    vertical: VerticalCoordinate = PRESSURE

    @classmethod
    def of(
        cls,
        variable: str,
        lat: Floats,
        level: Floats,
        values: Floats,
        vertical: VerticalCoordinate = PRESSURE,
    ) -> "ZonalMeanBackground":
        if not len(values):
            return cls(variable, np.zeros(1), [_Curve(0, 0, np.zeros(1))], vertical)
        if np.isnan(level).all():
            return cls("", np.zeros(1), [_Curve.through(lat, values)])
        values, linear = values - _standard(variable, level, vertical), vertical.linear(level)
        standard = np.sort(vertical.linear(_layers(vertical, level)))
        layer = np.searchsorted((standard[1:] + standard[:-1]) / 2, linear)
        counts = np.bincount(layer)
        # A stray report must not be its own background where other levels are well observed.
        held = [layer == i for i in np.flatnonzero(counts >= min(5, counts.max()))]
        held = held if vertical == PRESSURE else _pooled(layer)
        curves = [_Curve.through(lat[rows], values[rows]) for rows in held]
        return cls(variable, np.array([np.median(linear[rows]) for rows in held]), curves, vertical)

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
        lat, levels, heights = (a.ravel() for a in np.broadcast_arrays(lat, levels, heights))
        return cls.of("height", lat, levels, heights)

    def at(self, lat: Floats, level: Floats) -> Floats:
        if np.isnan(level).all():
            return self.curves[0](lat) + np.zeros(np.shape(level))
        total, linear = _standard(self.variable, level, self.vertical), self.vertical.linear(level)
        for curve, unit in zip(self.curves, np.eye(len(self.curves)), strict=True):
            total = total + curve(lat) * np.interp(linear, self.levels, unit)
        return np.asarray(total)


def _standard(variable: str, level: Floats, vertical: VerticalCoordinate) -> Floats | float:
    if variable not in _STANDARD or vertical == DEPTH:
        return 0.0
    return _STANDARD[variable](level if vertical == PRESSURE else standard_pressure(level))


def _layers(vertical: VerticalCoordinate, level: Floats) -> Floats:
    """The standard levels, or as many between the data if those span few of them, as in a lake."""
    standard, low, high = vertical.standard_levels, level.min(), level.max()
    if vertical == PRESSURE or np.sum((standard >= low) & (standard <= high)) >= _FEWEST_LAYERS:
        return standard
    return np.linspace(low, high, _FEWEST_LAYERS)


def _pooled(layer: Integers) -> list[Flags]:
    """The data of each layer, or of several where they are few. No depth goes without a mean."""
    counts, ends, total = np.bincount(layer), [0], 0
    enough = min(_FEWEST_A_LAYER, counts.max())
    for number, count in enumerate(counts):
        if (total := total + count) >= enough:
            ends, total = [*ends, number + 1], 0
    ends[-1] = len(counts)
    return [(layer >= first) & (layer < last) for first, last in pairwise(ends)]


def zonal_means(
    data: ObservationSet, values: Floats, group: Group
) -> tuple[Floats, dict[str, ZonalMeanBackground]]:
    """The mean at each datum, and that of each variable. A plane has no latitude to follow."""
    background, climates = np.full(len(data), np.nan), {}
    lat = np.zeros(len(data)) if data.coordinates.plane else data.north
    for variable in group.outputs:
        rows = data.are(variable) & data.active
        own = lat[rows], data.level[rows], values[rows], group.vertical or PRESSURE
        climates[variable] = ZonalMeanBackground.of(variable, *own)
        rows = data.are(variable) & data.judged
        background[rows] = climates[variable].at(lat[rows], data.level[rows])
    rows = data.are("thickness") & data.judged
    if group.coupled and "height" in climates and rows.any():
        layers = rows & data.active
        if layers.any() and not (data.are("height") & data.active).any():
            columns = lat, data.level, data.pressure_bottom, values
            climates["height"] = ZonalMeanBackground.of_layers(*(c[layers] for c in columns))
        top, bottom = (
            climates["height"].at(lat[rows], end[rows])
            for end in (data.level, data.pressure_bottom)
        )
        background[rows] = top - bottom
    return background, climates
