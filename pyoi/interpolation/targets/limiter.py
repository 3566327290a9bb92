"""Keeps a scalar's increments within the departures nearby."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyoi._core import threads
from pyoi.base import Floats, InputError
from pyoi.covariance.encoding import Encoding, places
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
    speed: float  # km in an hour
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
        hours = getattr(system.encoding.errors, "time_scale_hours", None) or 1.0
        speed = 0.0
        if axis := held.size and system.equations.further_axes.get("time"):
            speed = axis.stretch * system.equations.scales.length / hours
        further = stretch * data["height"], speed * hours * data["time"]
        at = np.column_stack([*(data[name] for name in "xyz"), *further])
        return cls(system.encoding, stretch, speed, at[held], departures[system.rows[held]])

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
            height = stretch * self.encoding.heights.at(sites.level) if stretch else 0
            time = self.speed * sites.columns["time"] if self.speed else 0
            axes = at["x"], at["y"], at.get("z", 0), height, time
            where = np.column_stack(np.broadcast_arrays(*axes))
            distance, index = tree.query(where, _NEIGHBOURS + 1)
            edge = np.clip(distance[:, -1:], 1e-9, 1e100)
            near = values[index] * np.clip(4 * (1 - distance / edge), 0, 1)
            out[rows] = np.clip(out[rows], near.min(1, initial=0), near.max(1, initial=0))

        threads.run(clip, range(0, out.size, _PIECE), workers)
        return out.reshape(increments.shape)
