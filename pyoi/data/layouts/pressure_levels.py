"""Interpolate from levels that follow the terrain to levels of constant pressure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyoi.base import Floats, InputError
from pyoi.data.atmosphere import METRES_A_KELVIN, standard_temperature

_LEVELS = np.array([*range(1050, 99, -25), 70, 50, 30, 20, 10, 7, 5, 3, 2, 1], np.float64)
# hPa below the lowest level. Two steps, so that a report near sloping ground lies between levels.
_DEEPEST = 50
_LAPSE = 0.0065 * METRES_A_KELVIN  # d ln T / d ln p, at 6.5 K/km


@dataclass(frozen=True, eq=False)
class PressureLevels:
    """Linear in log pressure. Values are missing above the model's top and deep under ground."""

    hpa: Floats
    order: NDArray[np.intp]  # of the model's levels, from the ground up
    lower: NDArray[np.intp]  # where the level beneath each point is, in the flat values
    weight: Floats  # of the level above, or NaN
    depth: Floats  # in ln p, beneath the lowest level

    @classmethod
    def of(cls, pressure: Floats, keep: bool) -> "PressureLevels":
        """`pressure` is (level, y, x), in hPa. With `keep`, levels that are isobaric stay."""
        if not (np.isfinite(pressure).all() and 0 < pressure.min() <= pressure.max() < 1200):
            raise InputError(
                f"the levels are at {pressure.min():g} to {pressure.max():g} hPa; "
                "give the model's pressures whole, and in Pa"
            )
        order = np.argsort(-pressure[:, 0, 0])
        pressure = pressure[order]
        top = np.median(pressure[-1])  # a level that few columns reach would be nearly blank
        hpa = _LEVELS[(top <= _LEVELS) & (pressure.max() + _DEEPEST >= _LEVELS)]
        if keep and not np.ptp(pressure, axis=(1, 2)).any():
            hpa = pressure[:, 0, 0]
        count, wanted = len(pressure), hpa[:, None, None]
        beneath = np.zeros((len(hpa), *pressure.shape[1:]), np.int16)
        for level in pressure[1:-1]:
            beneath += level >= wanted
        places = np.arange(pressure[0].size).reshape(pressure[0].shape)
        lower = beneath.astype(np.intp) * places.size + places
        log = np.log(pressure)
        bottom = log.take(lower)
        rise = bottom - np.log(wanted)
        weight = np.maximum(rise, 0)
        if count > 1:
            weight /= bottom - log.take(lower + places.size)
        weight[(wanted < pressure[-1]) | (wanted > pressure[0] + _DEEPEST)] = np.nan
        return cls(hpa, order, lower, weight, np.maximum(-rise, 0))

    def held(self, values: Floats) -> Floats:
        """Constant beneath the lowest level."""
        values = values[self.order]
        below, above = (
            values.take(self.lower),
            values.take(self.lower + values[0].size, mode="clip"),
        )
        return np.asarray(below + self.weight * (above - below))

    def temperature(self, values: Floats) -> Floats:
        return np.asarray(self.held(values) * np.exp(_LAPSE * self.depth))

    def height(self, values: Floats, temperature: Floats | None) -> Floats:
        """Hydrostatic beneath the lowest level."""
        if temperature is None:
            lowest = standard_temperature(self.hpa)[:, None, None]
        else:
            lowest = temperature[self.order[0]]
        drop = METRES_A_KELVIN * lowest * np.expm1(_LAPSE * self.depth) / _LAPSE
        return np.asarray(self.held(values) - drop)
