"""Right-hand sides broadcast against a stack of systems."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError, with_masks


def real_array(values: Any, name: str) -> Floats:
    """A contiguous float64 array, which is the caller's own if that will do."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.c_contiguous:
        return values
    values = with_masks(values)
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them first")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "c":
            raise TypeError("it is complex")
        return np.asarray(array, np.float64, order="C")
    except (TypeError, ValueError) as problem:
        raise InputError(f"{name} must be an array of real numbers: {problem}") from None


def position(index: int, stack: tuple[int, ...]) -> str:
    """Words for which member of a stack is meant."""
    where = tuple(int(i) for i in np.unravel_index(index, stack)) if stack else ()
    return f" {where[0] if len(where) == 1 else where} of the stack" if where else ""


def broadcast_stack(b: Floats, stack: tuple[int, ...], n: int) -> tuple[int, ...]:
    """The leading axes of the solutions."""
    if b.shape[-1:] != (n,):
        raise InputError(
            f"b has shape {b.shape}, but its last axis must have the systems' order, {n}; "
            "several right-hand sides go on the leading axes"
        )
    try:
        return np.broadcast_shapes(b.shape[:-1], stack)
    except ValueError:
        raise InputError(
            f"b has shape {b.shape}, which does not broadcast against the stack's {stack}"
        ) from None


def solve_stack(b: Any, stack: tuple[int, ...], n: int, solve: Callable[[Floats], None]) -> Floats:
    """Has `solve` overwrite a copy of `b`, laid out as [system][right-hand side][row]."""
    b = real_array(b, "b")
    shape = broadcast_stack(b, stack, n)
    padded = (1,) * (len(shape) - len(stack)) + stack
    axes = [*sorted(range(len(shape)), key=lambda axis: padded[axis] == 1), len(shape)]
    x = np.broadcast_to(b, (*shape, n)).transpose(axes).copy()
    if x.size:
        solve(x.reshape(math.prod(stack), -1, n))
    return x.transpose(np.argsort(axes))
