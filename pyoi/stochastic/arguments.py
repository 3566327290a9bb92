"""Checks of what users pass, and the paper's distances."""

from numbers import Integral
from typing import Any

import numpy as np

from pyoi.base import Floats, InputError, number_between
from pyoi.constants import RADIUS_KM
from pyoi.data.sites import numbers


def finite(given: Any, name: str) -> Floats:
    """Numbers, of which NaN is a missing one."""
    values = numbers(given, name)
    if np.isinf(values).any():
        raise InputError(f"{name} holds infinity; give finite numbers, or NaN where one is missing")
    return values


def latitudes(given: Any, name: str = "lat") -> Floats:
    values = numbers(given, name)
    if (bad := values[np.abs(values) > 90]).size:
        raise InputError(f"{name} holds {bad[0]:g}; give degrees from -90 to 90")
    return values


def axis(values: Floats, name: str) -> Floats:
    if values.ndim > 1 or not values.size:
        raise InputError(f"{name} has shape {values.shape}; give one axis of a grid, as a list")
    if not np.isfinite(values).all():
        raise InputError(f"{name} has missing values; give a number for each")
    return np.atleast_1d(values)


def together(**arrays: Floats) -> list[Floats]:
    try:
        return list(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(
            f"the shapes {shapes} do not broadcast; for a table use [:, None]"
        ) from None


def whole(given: Any, name: str, least: int, most: float = np.inf) -> int:
    if (
        isinstance(given, bool)
        or not isinstance(given, Integral)
        or not least <= int(given) <= most
    ):
        limit = f" to {most}" if np.isfinite(most) else ""
        raise InputError(f"{name} is {given!r}; give a whole number from {least}{limit}")
    return int(given)


def generator(seed: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; give a whole number from 0, or a Generator") from None


def intervals_of(resolution: Any, finest: float = 0.05) -> int:
    """The number of steps from pole to pole whose size is nearest to these degrees."""
    return round(180 / number_between(resolution, "resolution", finest, 45))


def distances(km: Any) -> Floats:
    """By default the paper's steps of 200 km, as far as 4,000."""
    if km is None:
        return np.arange(0.0, 4001, 200)
    values = axis(finite(km, "km"), "km")
    if (values < 0).any():
        raise InputError(f"km holds {values.min():g}; give distances from 0")
    return values


def separations(lat: Floats, km: Floats) -> Floats:
    """Degrees of longitude (..., km) along each latitude's circle; NaN beyond half way round."""
    degrees = np.degrees(km / (RADIUS_KM * np.cos(np.radians(lat))[..., None]))
    return np.where(degrees <= 180 + 1e-9, degrees, np.nan)
