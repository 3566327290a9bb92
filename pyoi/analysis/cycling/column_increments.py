"""Increments in a model's columns. Arrays are (levels, places), and pressures are in hPa."""

from dataclasses import dataclass

import numpy as np

from pyoi.base import Floats
from pyoi.data.atmosphere import METRES_A_KELVIN
from pyoi.data.grids.base import Grid
from pyoi.data.grids.field import Field

_FADE = np.log(2)  # above the top level, increments are gone at half its pressure


@dataclass(frozen=True, eq=False)
class Columns:
    """An increment on the analysis's levels, from the top down, at the places of a grid."""

    log_levels: Floats
    values: Floats

    @classmethod
    def of(cls, increment: Field, grid: Grid) -> "Columns":
        """Zero outside the analysis's grid. A masked level takes the increment above it."""
        levels = np.ones(1) if increment.pressure is None else increment.pressure
        order = np.argsort(levels)
        stencil = increment.grid.locate(grid.lat, grid.lon)
        above, found = np.zeros(increment.grid.shape), []
        for level in order:
            above = np.where(np.isnan(increment.values[level]), above, increment.values[level])
            found.append(np.nan_to_num(stencil.apply(above)))
        return cls(np.log(levels[order]), np.array(found))

    def held(self, pressure: Floats) -> Floats:
        """Linear in log pressure, and constant beyond the top and the bottom level."""
        last = len(self.log_levels) - 1
        position = np.nan_to_num(np.interp(np.log(pressure), self.log_levels, np.arange(last + 1)))
        index = position.astype(np.intp)
        upper = np.take_along_axis(self.values, index, axis=0)
        lower = np.take_along_axis(self.values, np.minimum(index + 1, last), axis=0)
        return np.where(np.isnan(pressure), 0, upper + (position - index) * (lower - upper))

    def faded(self, pressure: Floats) -> Floats:
        """As `held`, but dying away above the top level."""
        share = np.clip(1 + (np.log(pressure) - self.log_levels[0]) / _FADE, 0, 1)
        return np.asarray(self.held(pressure) * np.nan_to_num(share))

    def hydrostatic(self, pressure: Floats) -> Floats:
        """The temperature that gives each of the model's layers this height's thickness."""
        level = np.log(pressure)
        middles = (level[1:] + level[:-1]) / 2
        edges = np.vstack([2 * level[0] - middles[0], middles, 2 * level[-1] - middles[-1]])
        thickness, depth = np.diff(self.held(np.exp(edges)), axis=0), np.diff(edges, axis=0)
        return np.nan_to_num(-thickness / (METRES_A_KELVIN * depth))
