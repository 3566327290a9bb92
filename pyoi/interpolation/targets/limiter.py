"""Keeps a scalar's increments within the departures nearby."""

import numpy as np

from pyoi._core import threads
from pyoi.base import Floats, InputError
from pyoi.covariance.encoding import height_of, places
from pyoi.data.sites import Sites
from pyoi.interpolation.system import System, scales_of

_NEIGHBOURS = 16
_PIECE = 8192


def limited(increments: Floats, system: System, departures: Floats, targets: Sites) -> Floats:
    """Clip to zero and the extreme departures among the nearest data.

    A departure fades to zero as it nears the edge of that set, so that the bounds have no jumps.
    """
    from scipy.spatial import KDTree

    if system.encoding.errors.coupled:
        raise InputError(
            "the limiter is for scalars; it would break the balance of height and wind"
        )
    data = system.problem.data
    held = np.flatnonzero(np.bincount(system.problem.volumes.member, minlength=len(data)))
    if not held.size:
        return increments
    stretch = scales_of(data, system.encoding).stretch
    axes = [*(data[name] for name in "xyz"), stretch * data["height"]]
    tree = KDTree(np.column_stack(axes)[held])
    values = np.append(departures[system.rows[held]], 0)  # the tree pads with one past the last
    targets, out = system.encoding.conform(targets).take(), increments.flatten()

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

    threads.run(clip, range(0, out.size, _PIECE), system.workers)
    return out.reshape(increments.shape)
