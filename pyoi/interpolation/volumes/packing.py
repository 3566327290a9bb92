"""Volumes and their data, packed as the kernels read them."""

import numpy as np

from pyoi._core import structs
from pyoi.base import Flags, Floats, Integers


def single_volume(count: int) -> structs.Volumes:
    """One volume that holds every datum and reaches everywhere."""
    slab = np.array([[-np.inf, -np.inf, np.inf, np.inf]])
    start, member = np.array([0, count], np.int64), np.arange(count, dtype=np.int32)
    return structs.Volumes(np.zeros((1, 3)), np.array([np.inf]), slab, start, member)


def packed(
    centre: Floats,
    radius: Floats,
    slab: Floats,
    count: Integers,
    member: Integers,
    *,
    summed: bool = False,
) -> structs.Volumes:
    start = np.concatenate([[0], np.cumsum(count)]).astype(np.int64)
    centre, slab = np.ascontiguousarray(centre), np.ascontiguousarray(slab)
    return structs.Volumes(centre, radius, slab, start, member, summed)


def listed(count: Integers, member: Integers) -> Integers:
    """The first `count` of each row of members, end to end."""
    return member[np.arange(member.shape[1]) < count[:, None]]


def trapezoids(low: Floats, high: Floats, bottom: float, top: float) -> Floats:
    """The slabs' weights in height. The outermost reach on for ever."""
    ramp = 0.25 * (high - low)
    below = np.where(low <= bottom, -np.inf, [low - ramp, low + ramp])
    above = np.where(high >= top, np.inf, [high - ramp, high + ramp])
    return np.concatenate([below, above]).T


def without(volumes: structs.Volumes, dropped: Flags) -> structs.Volumes:
    """The same volumes, less some data."""
    kept = ~dropped[volumes.member]
    gone = np.searchsorted(np.flatnonzero(~kept), volumes.start)
    shape = (volumes.centre, volumes.radius, volumes.slab)
    return structs.Volumes(*shape, volumes.start - gone, volumes.member[kept], volumes.summed)
