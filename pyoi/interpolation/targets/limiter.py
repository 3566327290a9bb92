"""Keeps a scalar's increments within the departures nearby."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi._core import threads
from pyoi.base import Floats, InputError
from pyoi.covariance.encoding import Encoding, height_of, places
from pyoi.data.sites import Sites
from pyoi.interpolation.system import System

_NEIGHBOURS = 16
_PIECE = 8192


@dataclass(frozen=True, eq=False)
class Limiter:
    """Clips to zero and the extreme departures among the nearest data.

    A departure fades to zero as it nears the edge of that set, so that the bounds have no jumps.
    """

    encoding: Encoding
    stretch: float  # km in a unit of height
    at: Floats
    departures: Floats

    @classmethod
    def of(cls, system: System, departures: Floats) -> "Limiter":
        if system.encoding.errors.coupled:
            raise InputError(
                "the limiter is for scalars; it would break the balance of height and wind"
            )
        data, held = system.equations.data, np.flatnonzero(~system.solver.dropped)
        stretch = system.equations.scales.stretch if held.size else 0.0
        at = np.column_stack([*(data[name] for name in "xyz"), stretch * data["height"]])
        return cls(system.encoding, stretch, at[held], departures[system.rows[held]])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.at)

    def __call__(self, increments: Floats, targets: Sites, workers: int | None) -> Floats:
        if not self.departures.size:
            return increments
        tree, stretch = self._tree, self.stretch
        values = np.append(self.departures, 0)  # the tree pads with one past the last
        targets, out = self.encoding.conform(targets).take(), increments.flatten()

        def clip(first: int) -> None:
            rows = first + np.flatnonzero(np.isfinite(out[first : first + _PIECE]))
            sites = targets.take(rows)
            at = places(sites)
            height = stretch * height_of(sites.get("pressure")) if stretch else 0
            where = np.column_stack(np.broadcast_arrays(at["x"], at["y"], at.get("z", 0), height))
            distance, index = tree.query(where, _NEIGHBOURS + 1)
            edge = np.clip(distance[:, -1:], 1e-9, 1e100)
            near = values[index] * np.clip(4 * (1 - distance / edge), 0, 1)
            out[rows] = np.clip(out[rows], near.min(1, initial=0), near.max(1, initial=0))

        threads.run(clip, range(0, out.size, _PIECE), workers)
        return out.reshape(increments.shape)
