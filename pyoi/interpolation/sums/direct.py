"""The sum over every pair that is near enough to matter, which serves any covariance."""

from dataclasses import dataclass

import numpy as np

from pyoi._core import problem as kernel
from pyoi._core.problem import Problem
from pyoi._core.structs import Model, Points
from pyoi.base import Floats
from pyoi.covariance.horizontal.base import Correlation
from pyoi.covariance.horizontal.isotropic import Isotropic
from pyoi.interpolation.solvers.volumes import MOST_SETS, BlendedIncrements
from pyoi.interpolation.volumes.packing import packed

_BLOCK = 128  # data, whose terms stay in the nearest cache
_MOST_PIECES = 64


@dataclass(frozen=True, eq=False)
class DirectSum:
    """The blocks are runs of the data, which lie along a space-filling curve."""

    blocks: Problem

    most_sets = MOST_SETS

    @classmethod
    def of(cls, model: Model, data: Points, reach: float) -> "DirectSum":
        first = np.arange(0, len(data), _BLOCK)
        count = np.diff(first, append=len(data))
        at = np.column_stack([data[name] for name in "xyz"])
        centre = (np.minimum.reduceat(at, first) + np.maximum.reduceat(at, first)) / 2
        radius = np.maximum.reduceat(np.linalg.norm(at - centre.repeat(count, 0), axis=1), first)
        slab = np.tile([-np.inf, -np.inf, np.inf, np.inf], (len(first), 1))
        member = np.arange(len(data), dtype=np.int32)
        return cls(
            Problem(model, data, packed(centre, radius + reach, slab, count, member, summed=True))
        )

    @property
    def pieces(self) -> list[slice]:
        """Of the data, as rows of a product."""
        count = len(self.blocks.data)
        step = max(-(-count // _MOST_PIECES), 256)
        return [slice(first, first + step) for first in range(0, count, step)]

    def increments(self, coefficients: Floats, workers: int | None) -> BlendedIncrements:
        size = int(np.clip(3e8 / len(self.blocks.data), 64, 16384))
        return BlendedIncrements(self.blocks, np.ascontiguousarray(coefficients), size)

    def weigh(self, coefficients: Floats, workers: int | None) -> Floats:
        return np.ascontiguousarray(coefficients)

    def at_data(self, weights: Floats, piece: int) -> Floats:
        rows = self.blocks.data.take(np.arange(len(self.blocks.data))[self.pieces[piece]])
        return self.at_rows(weights, rows)

    def at_rows(self, weights: Floats, rows: Points) -> Floats:
        given = kernel.INCREMENT, weights.ravel(), len(weights)
        return self.blocks.evaluate(self.blocks.model, rows, *given)[0].T


def reach_km(correlation: Correlation, data: Points, level: float) -> float:
    """The distance beyond which every correlation is below `level`."""
    if isinstance(correlation, Isotropic) and not correlation.constant:
        lengths = correlation.fading_radius(level)
    else:  # the support's radius is at 1e-5, and tails fall at least exponentially
        lengths = correlation.support_radius * max(np.log(level) / np.log(1e-5), 1)
    # Where lengths vary, a target's may be longer than any datum's.
    margin = 1 if correlation.length.number else 1.5
    longest = max(
        data["length"].max(), data["length_bottom"].max() * ("length_bottom" in data.values)
    )
    return float(margin * lengths * longest)
