"""Checks on a function of distance that a user wrote, as a callable or as a subclass."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError
from pyoi.data.sites import returned

#: The scaled distances at which a user's function is tried.
PROBES = np.append(0, np.geomspace(1e-3, 10, 50))
#: What a family of pyoi knows about its own shape, and is untrue of any other.
_SHORTCUTS = (
    "derivatives",
    "gaussian_mixture",
    "kernel_settings",
    "scale",
    "too_rough",
    "why_invalid_in",
)


def require_correlations(values: Floats, name: str) -> None:
    """Refuses values that no correlation has. The first is at zero distance."""
    if not np.isfinite(values).all():
        raise InputError(f"{name} is not finite at some distance; make it so")
    if abs(values[0] - 1) > 1e-9:
        raise InputError(f"{name} gives {values[0]:g} at zero distance; divide by that, to give 1")
    if (largest := np.abs(values).max()) > 1 + 1e-9:
        raise InputError(f"{name} reaches {largest:g} in size; a correlation is from -1 to 1")


def check_function(function: Callable[[Floats], Floats], name: str) -> None:
    """Refuses a function that takes no array, or gives no correlations."""
    try:
        values = function(PROBES)
    except InputError:
        raise
    except (TypeError, ValueError) as problem:
        raise InputError(
            f"{name} fails on an array of distances ({problem}); "
            "write it with NumPy's functions, such as np.exp and np.where"
        ) from problem
    require_correlations(values, name)


def values_of(function: Callable[[Floats], Any], s: Floats, name: str) -> Floats:
    """Its finite values in the shape of `s`. It gets a flat copy, which it may overwrite."""
    flat = np.array(s, np.float64).ravel()
    with np.errstate(all="ignore"):
        values = returned(function(flat.copy()), flat.shape, name)
    values = np.where((flat == 0) & np.isnan(values), 1.0, values)  # as in sin(s) / s
    if (bad := ~np.isfinite(values) & ~np.isnan(flat)).any():
        raise InputError(f"{name} is not finite at {flat[bad][0]:g} lengths; make it so")
    return values.reshape(np.shape(s))


def is_built_in(kind: type) -> bool:
    """Whether a class is pyoi's own."""
    return kind.__module__.startswith("pyoi.")


def adopt_subclass(family: Any, base: Any) -> None:
    """Makes a user's subclass of `base` safe to run, however it is written."""
    if not is_built_in(_owner(family, "shape")):
        family.shape = _guarded(inspect.getattr_static(family, "shape"))
        for name in _SHORTCUTS:
            if is_built_in(owner := _owner(family, name)) and owner not in base.__mro__:
                setattr(family, name, inspect.getattr_static(base, name))
    if "__post_init__" in vars(family):
        family.__post_init__ = _followed_by(family.__post_init__, base.__post_init__)
    if "__init__" in vars(family) and "__eq__" not in vars(family):
        # Its parameters are not fields, so two with equal fields may yet differ.
        family.__eq__, family.__hash__ = object.__eq__, object.__hash__


def _owner(kind: type, name: str) -> type:
    return next(parent for parent in kind.__mro__ if name in vars(parent))


def _guarded(method: Any) -> Callable[[Any, Floats], Floats]:
    @wraps(method)
    def shape(self: Any, s: Floats) -> Floats:
        bound = method.__get__(self, type(self)) if hasattr(method, "__get__") else method
        return values_of(bound, s, f"{type(self).__name__}.shape")

    return shape


def _followed_by(own: Callable[..., None], checks: Callable[[Any], None]) -> Callable[..., None]:
    """The checks run even if the subclass does not call `super().__post_init__`."""

    @wraps(own)
    def both(self: Any, *arguments: Any) -> None:
        own(self, *arguments)
        checks(self)

    return both
