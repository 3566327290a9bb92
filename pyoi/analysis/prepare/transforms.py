"""Transforms that make a skewed quantity nearly normal, and the way back without bias."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from pyoi.base import Floats

_NODES = 24


@dataclass(frozen=True)
class Transform:
    """The square root, the logarithm, or (y^λ - 1) / λ for a number λ (Box and Cox 1964)."""

    setting: str | float

    @property
    def power(self) -> float:
        return float({"sqrt": 0.5, "log": 0.0}.get(str(self.setting), self.setting))

    def __str__(self) -> str:
        names = {"sqrt": "square root", "log": "logarithm"}
        return names.get(str(self.setting), f"Box-Cox transform of exponent {self.setting}")

    def forward(self, values: Floats) -> Floats:
        """A negative value counts as 0, of which the logarithm is NaN."""
        if not self.power:
            return np.log(np.where(values > 0, values, np.nan))
        powers = np.maximum(values, 0) ** self.power
        return powers if self.setting == "sqrt" else (powers - 1) / self.power

    def inverse(self, z: Floats) -> Floats:
        if not self.power:
            return np.exp(np.minimum(z, 300))
        powers = z if self.setting == "sqrt" else 1 + self.power * z
        return np.asarray(np.maximum(powers, 0) ** (1 / self.power))

    def forward_error(self, values: Floats, error: Floats) -> Floats:
        """Half the width of the interval that a standard deviation spans."""
        if not self.power:
            return np.sqrt(np.log1p((error / np.where(values > 0, values, np.nan)) ** 2))
        return (self.forward(values + error) - self.forward(values - error)) / 2

    def inverse_error(self, z: Floats, error: Floats) -> Floats:
        return (self.inverse(z + error) - self.inverse(z - error)) / 2

    def mean(self, z: Floats, std: Floats) -> Floats:
        """Of the values, where the transformed ones are normal."""
        if not self.power:
            return self.inverse(z + std**2 / 2)
        if self.setting != "sqrt":
            return self._moment(z, std, 1)
        t = np.clip(z / np.maximum(std, 1e-150), -40, 40)
        found = (z * z + std * std) * ndtr(t) + z * std * np.exp(-t * t / 2) / np.sqrt(2 * np.pi)
        return np.asarray(np.maximum(found, 0))

    def std(self, z: Floats, std: Floats) -> Floats:
        if not self.power:
            return np.asarray(self.mean(z, std) * np.sqrt(np.expm1(np.minimum(std**2, 300))))
        return np.sqrt(np.maximum(self._moment(z, std, 2) - self._moment(z, std, 1) ** 2, 0))

    def _moment(self, z: Floats, std: Floats, order: int) -> Floats:
        nodes, weights = hermegauss(_NODES // 2 if self.setting == "sqrt" else _NODES)
        total = np.zeros(np.broadcast_shapes(np.shape(z), np.shape(std)))
        for node, weight in zip(nodes, weights / weights.sum(), strict=True):
            total += weight * self.inverse(z + node * std) ** order
        return total
