"""A correlation that is given as a table by two latitudes and the longitude between them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.constants import RADIUS_KM
from pyoi.covariance.horizontal.base import TABULATED, ZONAL, Correlation
from pyoi.covariance.parameters import Varying
from pyoi.data.sites import Sites, numbers


def padded(table: ArrayLike) -> Floats:
    """Correlations, with a mirrored column at either end of the longitudes."""
    table = numbers(table, "the table")
    if table.ndim != 3 or table.shape[0] != table.shape[1] or min(table.shape) < 3:
        raise InputError(f"the table has shape {table.shape}; give (n, n, m), each from 3")
    variance = np.diagonal(table[:, :, 0])
    if not (np.isfinite(table).all() and variance.min() > 0):
        raise InputError("the table must be finite, with a variance above 0 at each latitude")
    table = table / np.sqrt(np.outer(variance, variance))[:, :, None]
    table = (table + table.swapaxes(0, 1)) / 2
    return np.ascontiguousarray(np.pad(table, [(0, 0), (0, 0), (1, 1)], "reflect"))


class ZonalTable(Correlation):
    """`table[i, j, k]` is a covariance between evenly spaced latitudes i and j from -90 to 90, at
    k even steps of longitude from 0 to 180.

    Each place is interpolated from its four nodes, and scaled to unit variance. So the result is
    positive definite if the table is.
    """

    def __init__(self, table: ArrayLike) -> None:
        self.padded_table = padded(table)

    def __repr__(self) -> str:
        return f"ZonalTable(every {180 / (len(self.padded_table) - 1):g} degrees)"

    @cached_property
    def length(self) -> Varying:
        """Where the correlation along a meridian falls to 0.6, at a typical latitude."""
        n = len(self.padded_table)
        steps = np.median((self.padded_table[n // 6 : n - n // 6, :, 1] > 0.6).sum(axis=1)) / 2
        return Varying.of(float(steps * np.pi * RADIUS_KM / (n - 1)), "length_km")

    @property
    def scale(self) -> float:
        return 1.0

    @property
    def support_radius(self) -> float:
        return 2 * RADIUS_KM / (self.length.number or 1)

    @property
    def kernel_settings(self) -> dict[str, Any]:
        return {"family": TABULATED, "geometry": ZONAL, "zonal": self.padded_table}

    @property
    def too_rough(self) -> str:
        return "it is linear between its nodes"

    def check_sites(self, data: Sites) -> None:
        """`_nodes` has refused a plane."""

    def _nodes(self, sites: Sites) -> tuple[Floats, Floats]:
        """Positions in steps of the table, each short of its last node."""
        lon = sites.need("lon", "this correlation is one of the sphere")
        rows, columns = len(self.padded_table) - 1, 2 * (self.padded_table.shape[2] - 3)
        north, east = (np.where(np.isfinite(a), a, 0) for a in (sites.columns["lat"], lon))
        row = np.clip((north + 90) * rows / 180, 0, np.nextafter(rows, 0))
        return row, np.minimum(east % 360 * columns / 360, np.nextafter(columns, 0))

    def site_attributes(self, sites: Sites) -> dict[str, Floats]:
        row, column = self._nodes(sites)
        return super().site_attributes(sites) | {"p": row, "q": column}

    def normalization(self, sites: Sites) -> Floats:
        row, column = self._nodes(sites)
        i, north, apart = row.astype(np.intp), row % 1, 2 * (column % 1) * (1 - column % 1)
        variance = sum(
            weight * ((1 - apart) * self.padded_table[a, b, 1] + apart * self.padded_table[a, b, 2])
            for a, b, weight in (
                (i, i, (1 - north) ** 2),
                (i, i + 1, 2 * north * (1 - north)),
                (i + 1, i + 1, north**2),
            )
        )
        return 1 / np.sqrt(variance)
