"""The cells of a global grid, on which the Laplacian and the divergence are sums of fluxes.

On even rows this is equation 4.2 of Balgovind, Dalcher, Ghil and Kalnay (1983).
"""

import operator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError, with_masks

#: Degrees within which a row is a pole: some ten roundings of a float32.
_AT_POLE = 1e-4
#: The farthest that a pole may be, in steps. Rows of equal area leave 1.37 and Gaussian ones 0.77.
_POLAR_GAP = 1.5
#: A step this many times those beside it is a missing band.
_HOLE = 5


def real_values(values: ArrayLike, name: str) -> Floats:
    """As float64, with NaN for what was masked. The result may share the caller's memory."""
    try:
        array = np.asanyarray(with_masks(values))
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.asarray(np.ma.filled(array.astype(np.float64, copy=False), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not an array of real numbers: {error}") from None


def require_finite(values: Floats, name: str) -> None:
    if not (finite := np.isfinite(values)).all():
        index = np.unravel_index(finite.argmin(), values.shape)
        where = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(
            f"{name}{where} is {values[index]}; fill missing values, since every one is needed"
        )


def _latitudes(values: ArrayLike) -> Floats:
    lat = real_values(values, "lat")
    if lat.ndim != 1 or lat.size < 2:
        raise InputError(f"lat has shape {lat.shape}; give one latitude a row, and two or more")
    require_finite(lat, "lat")
    if abs(lat).max() > 90 + _AT_POLE:
        raise InputError(f"lat holds {lat[abs(lat).argmax()]:g}; give degrees from -90 to 90")
    lat = np.where(abs(lat) > 90 - _AT_POLE, np.copysign(90, lat), lat)
    if (wrong := np.diff(lat) * (lat[-1] - lat[0]) <= 0).any():
        i = wrong.argmax()
        raise InputError(
            f"lat[{i}] is {lat[i]:g} and lat[{i + 1}] is {lat[i + 1]:g}; "
            "give latitudes that rise throughout or fall throughout"
        )
    _require_global(np.sort(lat))
    return lat


def _require_global(lat: Floats) -> None:
    steps = np.diff(lat)
    if lat[0] + 90 > _POLAR_GAP * steps[:2].max() or 90 - lat[-1] > _POLAR_GAP * steps[-2:].max():
        raise InputError(
            f"the grid is not global: lat runs from {lat[0]:g} to {lat[-1]:g}; "
            "give degrees that come within a step of each pole"
        )
    if (holes := steps[1:-1] > _HOLE * np.maximum(steps[:-2], steps[2:])).any():
        i = holes.argmax() + 1
        raise InputError(
            f"the grid is not global: lat has no row between {lat[i]:g} and {lat[i + 1]:g}; "
            "fill that band"
        )


@dataclass(frozen=True, eq=False)
class Cells:
    """Rows in the caller's order, on the unit sphere. Faces lie halfway between rows."""

    lat: Floats  #: in degrees
    n_lon: int
    poles: list[int]  #: the rows that are a single point
    areas: Floats
    heights: Floats  #: the length of a cell's east face; 0 at a pole, whose cap has none
    faces: Floats  #: the length of the face between a row and the next
    steps: Floats  #: from a row to the next, positive to the north

    @classmethod
    def of(cls, latitudes: ArrayLike, n_lon: int) -> "Cells":
        lat = _latitudes(latitudes)
        if np.ndim(n_lon) or not hasattr(n_lon, "__index__") or n_lon < 1:
            found = "an array" if np.ndim(n_lon) else repr(n_lon)
            raise InputError(f"n_lon is {found}; give the number of longitudes, from 1")
        phi, width = np.radians(lat), 2 * np.pi / n_lon
        end = np.copysign(np.pi / 2, lat[-1] - lat[0])
        edges = np.concatenate([[-end], (phi[:-1] + phi[1:]) / 2, [end]])
        heights: Floats = abs(np.diff(edges))
        faces = width * np.cos(edges[1:-1])
        # The cosine is that of the cell's middle, which a Gaussian row near a pole is well off.
        areas = width * heights * np.cos((edges[:-1] + edges[1:]) / 2)
        poles = [row for row in (0, -1) if abs(lat[row]) == 90]
        areas[poles] = faces[poles] * heights[poles] / 2
        heights[poles] = 0
        areas.flags.writeable = False
        return cls(lat, operator.index(n_lon), poles, areas, heights, faces, np.diff(phi))

    def couplings(self) -> tuple[Floats, Floats, Floats]:
        """The Laplacian's weights on the row before, the row after and the next column."""
        across = self.faces / abs(self.steps)
        along = self.heights * self.n_lon / (2 * np.pi * np.cos(np.radians(self.lat)))
        return np.r_[0, across] / self.areas, np.r_[across, 0] / self.areas, along / self.areas

    def field(self, values: ArrayLike, name: str) -> Floats:
        array = real_values(values, name)
        if array.shape[-2:] != (self.lat.size, self.n_lon):
            raise InputError(
                f"{name} has shape {array.shape}; give (..., {self.lat.size}, {self.n_lon}), "
                "with latitude and longitude last"
            )
        return array

    def merge_poles(self, field: Floats) -> Floats:
        """Replaces each pole's row by its mean, in place."""
        for pole in self.poles:
            field[..., pole, :] = field[..., pole, :].mean(axis=-1, keepdims=True)
        return field

    def mean(self, rows: Floats) -> Floats:
        """Over the sphere, of zonal means (..., lat)."""
        return np.asarray((rows * self.areas).sum(axis=-1) / self.areas.sum())
