"""Every few rows and columns of a grid, from which a smooth random field gives all the rest."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from itertools import takewhile
from numbers import Real
from typing import Any

import numpy as np

from pyoi.base import Floats, Integers
from pyoi.covariance.encoding import dense_covariance
from pyoi.covariance.kernel_model import KernelModel
from pyoi.data.sites import Sites

_TAPS = 6  # nodes from which a point of the grid is interpolated, along each axis
_FEWEST_THINNED = 2000
_MISFIT = 1e-5  # the share of the variance that this may miss
_STRIDES = (2, 3, 4, 6, 8, 11, 16, 22, 32)


def nodes_of(errors: KernelModel, targets: Sites) -> dict[int, Integers]:
    """For each axis of a grid along which most points can be interpolated, those that are not."""
    shapes = {n: (1,) * (len(targets.shape) - c.ndim) + c.shape for n, c in targets.columns.items()}
    found = {}
    for axis, size in enumerate(targets.shape):
        moving = {name for name, shape in shapes.items() if shape[axis] > 1}
        is_grid = sum(n > 1 for n in targets.shape) > 1 and moving <= set(targets.position)
        if (
            moving
            and is_grid
            and size >= 4 * _TAPS
            and targets.size > _FEWEST_THINNED
            and _is_uniform(errors)
        ):
            strides = (s for s in _STRIDES if size > s * _TAPS)
            good = list(takewhile(partial(_can_interpolate, errors, targets, axis), strides))
            if good:
                found[axis] = _every(good[-1], size)
    return found


def _is_uniform(errors: Any) -> bool:
    """Whether the errors vary as smoothly everywhere as along the few lines that are tried."""
    sizes = [getattr(errors, name, None) for name in ("std", "height_std", "wind_std")]
    plain = all(size is None or isinstance(size, Real | Mapping) for size in sizes)
    return (
        plain
        and "localization" not in errors.kernel_settings
        and errors.correlation.length.number is not None
    )


def _every(stride: int, size: int) -> Integers:
    return np.linspace(0, size - 1, -(-(size - 1) // stride) + 1).round().astype(np.intp)


def _can_interpolate(errors: KernelModel, targets: Sites, axis: int, stride: int) -> bool:
    """By the model's own covariances, along the first, the middle and the last line of the grid."""
    size = targets.shape[axis]
    first, weights = _taps(nodes := _every(stride, size), size)
    numbers = np.moveaxis(np.arange(targets.size).reshape(targets.shape), axis, -1).reshape(
        -1, size
    )
    if not all(np.isfinite(targets.columns[name]).all() for name in targets.position):
        return False
    for line in numbers[[0, len(numbers) // 2, -1]]:
        tried = np.unique(np.linspace(0, len(nodes) - 2, 12).astype(np.intp))
        middles = (nodes[tried] + nodes[tried + 1]) // 2
        used = np.column_stack([middles, nodes[first[middles, None] + np.arange(_TAPS)]])
        some = _rows(targets, line[used.ravel()])
        covariance = dense_covariance(errors, some, some).reshape(*used.shape, *used.shape)
        own, contrast = (
            np.einsum("iaib->iab", covariance),
            np.column_stack([-np.ones(len(used)), weights[middles]]),
        )
        if not (np.einsum("ia,iab,ib->i", contrast, own, contrast) <= _MISFIT * own[:, 0, 0]).all():
            return False
    return True


def _rows(targets: Sites, numbers: Integers) -> Sites:
    """As `take`, without spelling out the whole grid."""
    index = np.unravel_index(numbers, targets.shape)
    columns = {
        name: np.broadcast_to(own, targets.shape)[index] for name, own in targets.columns.items()
    }
    return replace(targets, shape=numbers.shape, columns=columns)


def at_nodes(targets: Sites, nodes: dict[int, Integers]) -> Sites:
    columns, shape = dict(targets.columns), list(targets.shape)
    for axis, own in nodes.items():
        shape[axis], back = len(own), axis - len(shape)
        moving = {n: c for n, c in columns.items() if c.ndim >= -back and c.shape[back] > 1}
        columns |= {name: column.take(own, back) for name, column in moving.items()}
    return replace(targets, shape=tuple(shape), columns=columns)


def _taps(nodes: Integers, size: int) -> tuple[Integers, Floats]:
    """For each point, the first of the nodes around it, and their weights in Lagrange's formula."""
    points = np.arange(size)
    first = np.clip(np.searchsorted(nodes, points, "right") - _TAPS // 2, 0, len(nodes) - _TAPS)
    at, others = nodes[first[:, None] + np.arange(_TAPS)], ~np.eye(_TAPS, dtype=bool)
    above = np.where(others, (points[:, None] - at)[:, None, :], 1)
    return first, np.prod(above / np.where(others, at[:, :, None] - at[:, None, :], 1), axis=2)


def interpolated(values: Floats, axis: int, nodes: Integers, size: int) -> Floats:
    first, weights = _taps(nodes, size)
    out = np.empty((*values.shape[:axis], size, *values.shape[axis + 1 :]))
    before, after = (a.reshape(math.prod(a.shape[:axis]), a.shape[axis], -1) for a in (values, out))
    starts = np.flatnonzero(np.diff(first, prepend=-1))
    for start, end in zip(starts, [*starts[1:], size], strict=True):
        around = before[:, first[start] : first[start] + _TAPS]
        if around.shape[2] == 1:
            np.matmul(around[..., 0], weights[start:end].T, out=after[:, start:end, 0])
        else:
            np.matmul(weights[start:end], around, out=after[:, start:end])
    return out
