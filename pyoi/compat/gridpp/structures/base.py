"""What every structure function can do, given its three factors."""

import copy
from collections.abc import Sequence
from typing import Any, Self, overload

import numpy as np

from pyoi.base import Floats
from pyoi.compat.gridpp.arrays import Singles
from pyoi.compat.gridpp.places import Places, check_kind
from pyoi.compat.gridpp.point import Point
from pyoi.compat.gridpp.points import Points
from pyoi.compat.gridpp.structures.factors import CORRELATION, LINEAR, MIN_RHO, Factor


class StructureFunction:
    """The base of the structure functions, which is gridpp's name for correlations.

    Use one of its kinds, such as `BarnesStructure`. It cannot be extended in Python.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> isinstance(gridpp.BarnesStructure(10_000), gridpp.StructureFunction)
    True
    """

    default_min_rho = MIN_RHO

    correlation_factors: tuple[Factor, ...]  # in distance, elevation and land fraction
    cut_off: float
    excluded_within = -1.0  # a target ignores the observations up to this distance

    def __init__(self) -> None:
        raise TypeError("StructureFunction is abstract; use BarnesStructure or another of its kind")

    def scales_at(self, places: Places) -> Floats:
        """The three rates and the reach, in one row for all places or a row for each."""
        grids = {factor.grid for factor in self.correlation_factors}
        index = {grid: grid.nearest_indices(places) if grid else slice(None) for grid in grids}
        scales = [factor.scale[index[factor.grid]] for factor in self.correlation_factors]
        rates = [
            factor.rate(scale)
            for factor, scale in zip(self.correlation_factors, scales, strict=True)
        ]
        with np.errstate(invalid="ignore", over="ignore"):
            reach = (scales[0] * self.cut_off).astype(np.float32)
        return np.stack(np.broadcast_arrays(*rates, reach), axis=1)

    def _scales_at(self, p: Point) -> Floats:
        check_kind(p, "the point", Point)
        lats, lons = np.nan_to_num(np.array([[p.lat], [p.lon]], np.float32))
        return self.scales_at(Points(lats, lons, type=p.type))[0]

    def _correlate(self, p1: Point, p2: Point | Sequence[Point], excluded: float) -> Any:
        *rates, reach = self._scales_at(p1)
        others = [p2] if isinstance(p2, Point) else p2
        at = np.array([(p.x, p.y, p.z, p.elev, p.laf) for p in (p1, *others)])
        placed = np.isfinite(at[:, :3]).all(axis=1)
        with np.errstate(invalid="ignore"):
            apart = np.nan_to_num(np.abs(at[1:] - at[0]), posinf=0)
        distance = np.linalg.norm(apart[:, :3], axis=1)
        rho = np.where((distance > reach) | (distance <= excluded), 0.0, placed[0] & placed[1:])
        for factor, rate, d in zip(
            self.correlation_factors, rates, (distance, *apart.T[3:]), strict=True
        ):
            s = rate * (np.minimum(d, 1) if factor.shape == LINEAR else d)
            rho *= CORRELATION[factor.shape](s)
        rounded = rho.astype(np.float32)
        return float(rounded[0]) if isinstance(p2, Point) else rounded

    @overload
    def corr(self, p1: Point, p2: Point) -> float: ...
    @overload
    def corr(self, p1: Point, p2: Sequence[Point]) -> Singles: ...
    def corr(self, p1: Point, p2: Point | Sequence[Point]) -> float | Singles:
        """The correlation between observations, with the scales at `p1`.

        Parameters
        ----------
        p1 : Point
            One observation's place.
        p2 : Point or list of Point
            The places of the others.

        Returns
        -------
        float or float32 array
            One correlation for each of `p2`.
        """
        return self._correlate(p1, p2, -1)

    @overload
    def corr_background(self, p1: Point, p2: Point) -> float: ...
    @overload
    def corr_background(self, p1: Point, p2: Sequence[Point]) -> Singles: ...
    def corr_background(self, p1: Point, p2: Point | Sequence[Point]) -> float | Singles:
        """The correlation of a target `p1` with observations.

        Parameters
        ----------
        p1 : Point
            The target.
        p2 : Point or list of Point
            The places of the observations.

        Returns
        -------
        float or float32 array
            One correlation for each of `p2`.
        """
        return self._correlate(p1, p2, self.excluded_within)

    def localization_distance(self, p: Point) -> float:
        """The distance in metres beyond which the correlation is 0.

        Parameters
        ----------
        p : Point
            The place whose scales are used.

        Returns
        -------
        float
        """
        return float(self._scales_at(p)[3])

    def clone(self) -> Self:
        """A copy."""
        return copy.copy(self)
