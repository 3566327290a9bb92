"""Vorticity and divergence on a mesh, by second-order differences.

Winds and positions are differenced as Cartesian vectors. There are then no metric terms, and
neither the date line nor a pole within a projected grid is a special case.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyoi.base import Floats
from pyoi.constants import RADIUS_KM

_RADIUS = RADIUS_KM * 1000
_AT_POLE = 90 - 1e-4


@dataclass(frozen=True, eq=False)
class Mesh:
    """Places (rows, columns) in degrees, which vary smoothly with `rows` and `columns`."""

    lat: Floats
    lon: Floats
    rows: Floats
    columns: Floats

    @cached_property
    def _axes(self) -> tuple[Floats, Floats, Floats]:
        """Unit vectors east, north and up, each of shape (3, rows, columns)."""
        phi, lam = np.radians(self.lat), np.radians(self.lon)
        up = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
        east = np.stack([-np.sin(lam), np.cos(lam), np.zeros_like(lam)])
        return east, np.cross(up, east, axis=0), up

    def _slopes(self, vectors: Floats) -> Floats:
        return np.array(np.gradient(vectors, self.rows, self.columns, axis=(1, 2), edge_order=2))

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """What multiplies the wind's slopes to give vorticity, and to give divergence."""
        up = self._axes[2]
        first, second = self._slopes(up)
        area = _RADIUS * (up * np.cross(first, second, axis=0)).sum(axis=0)
        area = np.where(area == 0, np.nan, area)
        gradients = np.array([np.cross(second, up, axis=0), np.cross(up, first, axis=0)]) / area
        return np.cross(up[None], gradients, axis=1), gradients

    def curl_and_divergence(self, u: Floats, v: Floats) -> Floats:
        """Of shape (2, rows, columns), in 1/s, from winds in m/s to the east and north."""
        east, north, _ = self._axes
        slopes = self._slopes(u * east + v * north)
        return np.array([np.einsum("abij,abij->ij", slopes, weight) for weight in self._weights])


class RowMesh(Mesh):
    """`rows` are rising latitudes, and `columns` rising longitudes."""

    def curl_and_divergence(self, u: Floats, v: Floats) -> Floats:
        result = super().curl_and_divergence(u, v)
        for pole, step in ((0, 1), (-1, -1)):
            if abs(self.rows[pole]) > _AT_POLE:
                result[:, pole] = self._at_pole(result, u, v, pole, step)[:, None]
        return result

    def _at_pole(self, result: Floats, u: Floats, v: Floats, pole: int, step: int) -> Floats:
        """A sector has no ring around the pole, so extrapolate along its meridians."""
        near, far = pole + step, pole + 2 * step
        if abs(self.rows[far]) > _AT_POLE:
            return np.asarray(result[:, near].mean(axis=-1))
        share = (self.rows[pole] - self.rows[near]) / (self.rows[near] - self.rows[far])
        return np.asarray(((1 + share) * result[:, near] - share * result[:, far]).mean(axis=-1))


class RingMesh(RowMesh):
    """Rows that circle the globe. The first and last columns repeat those beyond the seam."""

    def _at_pole(self, result: Floats, u: Floats, v: Floats, pole: int, step: int) -> Floats:
        """The circulation and the outflow around the next row, over the area of the cap."""
        ring, widths = pole + step, self.columns[2:] - self.columns[:-2]
        phi = np.radians(abs(self.rows[ring]))
        means = np.average([-u[ring, 1:-1], v[ring, 1:-1]], axis=1, weights=widths)
        return np.asarray(step * means * np.cos(phi) / (_RADIUS * (1 - np.sin(phi))))
