"""What every horizontal grid offers: its points, and a stencil that interpolates between them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pyoi.base import Flags, Floats, InputError, with_masks

Indices = NDArray[np.intp]
Weights = tuple[Indices, Floats, Flags]

# Degrees. A longitude stored as float32 is out by up to 1.5e-5, so nearer places are one place.
SAME_PLACE = 2e-5


def as_floats(values: ArrayLike) -> Floats:
    """Plain float64, with masked values as NaN."""
    values = with_masks(values)
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(np.float64), np.nan)
    return np.asarray(values, dtype=np.float64)


def unit_vectors(lat: Floats, lon: Floats) -> Floats:
    """Positions on the unit sphere, of shape (..., 3)."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def tangent_axes(points: Floats) -> Floats:
    """Two unit vectors normal to each point and to each other, of shape (..., 2, 3)."""
    first = np.cross(points, np.eye(3)[np.abs(points).argmin(axis=-1)])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return np.stack([first, np.cross(points, first)], axis=-2)


def weighted_sum(values: Floats, weight: Floats) -> Floats:
    """Sum along the last axis. A value without weight counts for nothing, even if NaN."""
    if not np.isfinite(values).all():
        values = np.where(weight != 0, values, 0.0)
    return np.einsum("...k,...k->...", values, weight)


@dataclass(frozen=True, eq=False)
class Stencil:
    """The k grid points around each of n places: flat `index` and `weight`, both (n, k)."""

    index: Indices
    weight: Floats
    inside: Flags
    grid_shape: tuple[int, ...]

    def take(self, rows: Indices) -> "Stencil":
        """The stencil of some of the places, by their numbers."""
        index, weight = self.index.take(rows, axis=0), self.weight.take(rows, axis=0)
        return Stencil(index, weight, self.inside[rows], self.grid_shape)

    def apply(self, values: ArrayLike) -> Floats:
        """Interpolate values of shape (..., *grid.shape) to (..., n); NaN outside the grid."""
        array, rank = as_floats(values), len(self.grid_shape)
        if array.shape[-rank:] == self.grid_shape:
            array = array.reshape(*array.shape[:-rank], np.prod(self.grid_shape))
        elif array.shape[-1:] != (np.prod(self.grid_shape),):
            raise InputError(f"values have shape {array.shape}; give them as {self.grid_shape}")
        corners = array.take(self.index, axis=-1)
        return np.where(self.inside, weighted_sum(corners, self.weight), np.nan)


@dataclass(frozen=True, eq=False, repr=False)
class Grid(ABC):
    """Places on the sphere, in the user's order. `coords` builds a DataArray on them."""

    dims: tuple[str, ...]
    lat: Floats
    lon: Floats
    coords: Mapping[str, xr.Variable]

    #: If so, `lat` and `lon` hold y and x, in km.
    plane: ClassVar[bool] = False

    def __repr__(self) -> str:
        sizes = ", ".join(f"{dim}: {n}" for dim, n in zip(self.dims, self.shape, strict=True))
        return f"{type(self).__name__}({sizes})"

    @property
    def shape(self) -> tuple[int, ...]:
        return self.lat.shape

    @cached_property
    def is_global(self) -> bool:
        """Whether the grid covers the sphere, judged on a Fibonacci lattice about 4° apart."""
        steps = np.arange(2500)
        lat = np.degrees(np.arcsin((2 * steps + 1) / steps.size - 1))
        return bool(self.locate(lat, steps * 180 * (3 - np.sqrt(5))).inside.all())

    def locate(self, lat: ArrayLike, lon: ArrayLike, clamp: bool = False) -> Stencil:
        """The stencil of the places, flattened. With `clamp`, those outside take the edge."""
        lat, lon = (a.ravel() for a in np.broadcast_arrays(as_floats(lat), as_floats(lon)))
        valid = (np.abs(lat) <= (1e300 if self.plane else 90 + SAME_PLACE)) & np.isfinite(lon)
        lat, lon = np.where(valid, lat, 0.0), np.where(valid, lon, 0.0)
        index, weight, inside = self._clamped(lat, lon) if clamp else self._weights(lat, lon)
        inside = inside & valid
        weight[~inside] = 0.0
        return Stencil(index, weight, inside, self.shape)

    @abstractmethod
    def _weights(self, lat: Floats, lon: Floats) -> Weights:
        """Index, weight and inside for valid places. Indices are in range even outside."""

    def _clamped(self, lat: Floats, lon: Floats) -> Weights:
        index, weight, inside = self._weights(lat, lon)
        outside = ~inside
        if outside.any():
            index[outside, 0] = self._tree.query(unit_vectors(lat[outside], lon[outside]))[1]
            weight[outside] = np.eye(weight.shape[1])[0]
        return index, weight, np.ones_like(inside)

    @cached_property
    def _points(self) -> Floats:
        return unit_vectors(self.lat.ravel(), self.lon.ravel())

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._points)
