"""How many Chebyshev nodes a correlation needs across a box, as seen from how far (oi_rules).

They are found by trial on the function itself, so that any family has them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pyoi._core.sums import MOST_ORDER
from pyoi.base import Floats, Integers
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.isotropic import Isotropic

#: Nodes are many if they must serve from near by. That pays where places are spread evenly, and the
#: wider gaps where they come in small groups, as the levels of drifting balloons do.
GAPS = (0, 0.6, 1.2, 3.0), (2.0, 2.5, 3.0, 5.0)
_PROBES = np.cos(np.pi * np.arange(23) / 22)
_ORDERS = range(1, MOST_ORDER + 1)


class Rules(NamedTuple):
    """Distances are in the correlation's lengths."""

    widths: Floats
    gaps: Floats
    orders: Integers
    tolerance: float
    cutoff: float
    sphere: float
    length_km: float


def rules_for(
    correlation: Isotropic, winds: bool, plane: bool, tolerance: float, gaps: Floats
) -> Rules:
    length, scale = correlation.fixed_length_km, correlation.scale
    cutoff = _cutoff(correlation, winds, tolerance)
    widest = max(min(2 * cutoff, 2 * RADIUS_KM / length) / scale, 1)
    steps = np.append(np.arange(-12, -2), np.arange(-2, np.log2(widest), 1 / 3))
    widths = scale * 2.0**steps
    along, misfit = _interpolation()
    # Sources beyond the end of a side, and beside its middle and its quarter, at each gap.
    gap = 2 * gaps[:, None, None]
    x = along - np.array([1, 0, 0.5])[:, None] - gap * np.array([1, 0, 0])[:, None]
    y = np.broadcast_to(gap * np.array([0, 1, 1])[:, None], x.shape)
    half = widths[:, None, None, None] / 2
    errors = np.zeros((len(widths), len(gaps), MOST_ORDER))
    for values in _functions(correlation, winds, half * x, half * y):
        found = np.abs(values.reshape(-1, len(along)) @ misfit)
        found = found.reshape(*errors.shape[:2], 3, MOST_ORDER, len(_PROBES))
        errors = np.maximum(errors, found.max(axis=(2, 4)))
    # What serves at one gap and width must serve at any greater gap and any lesser width.
    errors = np.maximum.accumulate(errors[:, ::-1], axis=1)[:, ::-1]
    enough = np.maximum.accumulate(errors, axis=0) <= tolerance
    orders = np.where(enough.any(axis=2), enough.argmax(axis=2) + 1, 0).T
    sphere = 0.0 if plane else RADIUS_KM / length
    return Rules(widths, gaps, orders.astype(np.int32, "C"), tolerance, cutoff, sphere, length)


def _cutoff(correlation: Isotropic, winds: bool, tolerance: float) -> float:
    """Of the gap between two boxes, whose places are about half a length farther apart."""
    fading = correlation.fading_radius(tolerance / 4)
    if correlation.constant or fading * correlation.fixed_length_km >= 2 * RADIUS_KM:
        return np.inf
    s = fading * np.linspace(1, 3, 100)
    size = np.max([np.abs(f) for f in _functions(correlation, winds, s, 0 * s)], axis=0)
    beyond = min(np.flatnonzero(size > tolerance / 4).max(initial=-1) + 1, len(s) - 1)
    return float(max(s[beyond] - correlation.scale / 2, 0.85 * s[beyond]))


def _functions(correlation: Isotropic, winds: bool, x: Floats, y: Floats) -> list[Floats]:
    """The correlation, and those of unit winds with it and with one another."""
    s = np.sqrt(x * x + y * y)
    if not winds:
        return [correlation.at_scaled(s)]
    slope, bend = (part / correlation.curvature for part in correlation.total_derivatives(s))
    bend, root = np.where(s > 0, bend, 0), correlation.curvature**0.5
    across = [slope - bend * x * x, slope - bend * y * y, bend * x * y]
    return [correlation.at_scaled(s), root * slope * x, root * slope * y, *across]


@cache
def _interpolation() -> tuple[Floats, Floats]:
    """Points on -1 to 1, and what takes values there to each order's misfit at the probes."""
    nodes = [chebyshev.chebpts1(order) for order in _ORDERS]
    points = np.concatenate([_PROBES, *nodes])
    misfit, first = np.zeros((len(points), MOST_ORDER, len(_PROBES))), len(_PROBES)
    for i, own in enumerate(nodes):
        lagrange = chebyshev.chebvander(_PROBES, i) @ np.linalg.inv(chebyshev.chebvander(own, i))
        misfit[: len(_PROBES), i] = np.eye(len(_PROBES))
        misfit[first : first + len(own), i] = -lagrange.T
        first += len(own)
    return points, misfit.reshape(len(points), -1)
