"""The structure functions whose three factors have one shape."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import InputError
from pyoi.compat.gridpp.arrays import singles
from pyoi.compat.gridpp.grid import Grid
from pyoi.compat.gridpp.structures.base import StructureFunction
from pyoi.compat.gridpp.structures.factors import (
    BARNES,
    CORRELATION,
    CRESSMAN,
    CUT_OFF,
    LINEAR,
    MIN_RHO,
    POWERLAW,
    SOAR,
    TOAR,
    Factor,
    checked_distance,
)


class _Family(StructureFunction):
    shape: int

    @overload
    def __init__(self, h: float, v: float = 0, w: float = 0, hmax: float = np.nan) -> None: ...
    @overload
    def __init__(
        self, grid: Grid, h: ArrayLike, v: ArrayLike, w: ArrayLike, min_rho: float = MIN_RHO
    ) -> None: ...
    def __init__(self, *args: Any, **keywords: Any) -> None:
        if isinstance(args[0] if args else keywords.get("grid"), Grid):
            min_rho = self._set_gridded(*args, **keywords)
        else:
            min_rho = self._set_uniform(*args, **keywords)
        with np.errstate(all="ignore"):
            self.cut_off = float(CUT_OFF[self.shape](np.float64(np.float32(min_rho))))

    def _set_uniform(self, h: float, v: float = 0, w: float = 0, hmax: float = np.nan) -> float:
        scales = checked_distance(h, "h"), checked_distance(v, "v"), checked_distance(w, "w")
        self.correlation_factors = tuple(
            Factor(self.shape, np.array([scale]), None) for scale in scales
        )
        if not np.isfinite(hmax):
            return MIN_RHO
        return CORRELATION[self.shape](checked_distance(hmax, "hmax") / (scales[0] or 1))

    def _set_gridded(self, grid: Grid, h: Any, v: Any, w: Any, min_rho: float = MIN_RHO) -> float:
        if not 0 <= min_rho <= 1:
            raise InputError(f"min_rho is {min_rho!r}; give a correlation from 0 to 1")
        uniform = all(np.shape(scale) == (1, 1) for scale in (h, v, w))
        if not uniform and not grid.latitudes.size:
            raise InputError("the grid of the scales is empty; give one with points")
        fields = (
            singles(scale, name, (1, 1) if uniform else grid.shape).ravel().astype(float)
            for name, scale in zip("hvw", (h, v, w), strict=True)
        )
        self.correlation_factors = tuple(
            Factor(self.shape, field[:1], None)
            if np.all(field == field[0])
            else Factor(self.shape, field, grid)
            for field in fields
        )
        return min_rho


class BarnesStructure(_Family):
    """The Gaussian exp(-s²/2), where s is a difference over its scale.

    Call it as ``(h, v=0, w=0, hmax=nan)``, or as ``(grid, h, v, w, min_rho=0.0013)`` with a
    field for each scale.

    Parameters
    ----------
    h, v, w : float, or arrays of the grid's shape
        The scales of distance and elevation, in metres, and of land area fraction. With a `v` or
        `w` of 0 that difference does not count.
    hmax : float, optional
        The distance beyond which the correlation is 0.
    min_rho : float, optional
        The correlation in distance below which it is 0.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> round(gridpp.BarnesStructure(h=100_000, v=200).corr(low, high), 4)
    0.6065
    """

    shape = BARNES


class SoarStructure(_Family):
    """The second-order autoregressive (1 + s) exp(-s).

    Here s is a difference over its scale. Call it in either of the ways of `BarnesStructure`.

    Parameters
    ----------
    h, v, w : float, or arrays of the grid's shape
        The scales of distance and elevation, in metres, and of land area fraction.
    hmax, min_rho : float, optional
        Where the correlation is cut off, as for `BarnesStructure`.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> round(gridpp.SoarStructure(h=100_000, v=200).corr(low, high), 4)
    0.7358
    """

    shape = SOAR


class ToarStructure(_Family):
    """The third-order autoregressive (1 + s + s²/3) exp(-s).

    Here s is a difference over its scale. Call it in either of the ways of `BarnesStructure`.

    Parameters
    ----------
    h, v, w : float, or arrays of the grid's shape
        The scales of distance and elevation, in metres, and of land area fraction.
    hmax, min_rho : float, optional
        Where the correlation is cut off, as for `BarnesStructure`.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> round(gridpp.ToarStructure(h=100_000, v=200).corr(low, high), 4)
    0.8584
    """

    shape = TOAR


class PowerlawStructure(_Family):
    """The power law 1 / (1 + s²/2).

    Here s is a difference over its scale. Call it in either of the ways of `BarnesStructure`.

    Parameters
    ----------
    h, v, w : float, or arrays of the grid's shape
        The scales of distance and elevation, in metres, and of land area fraction.
    hmax, min_rho : float, optional
        Where the correlation is cut off, as for `BarnesStructure`.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> round(gridpp.PowerlawStructure(h=100_000, v=200).corr(low, high), 4)
    0.6667
    """

    shape = POWERLAW


class LinearStructure(_Family):
    """Falls linearly from 1 to `v` or `w` at a difference of 1, and stays there.

    It takes the arguments of `BarnesStructure`. It reaches no distance, so it serves only as the
    second or third part of a `MultipleStructure`.

    Parameters
    ----------
    h : float
        Give 0, since it reaches no distance.
    v, w : float, or arrays of the grid's shape
        The least correlations, in elevation and in land area fraction.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> sea, land = gridpp.Point(60, 10, laf=0), gridpp.Point(60, 10, laf=1)
    >>> barnes, linear = gridpp.BarnesStructure(100_000), gridpp.LinearStructure(0, 0, 0.25)
    >>> gridpp.MultipleStructure(barnes, barnes, linear).corr(sea, land)
    0.25
    """

    shape = LINEAR


class CressmanStructure(_Family):
    """Cressman's (1 - s²) / (1 + s²), where s is a difference over its scale. It is 0 from s = 1.

    Parameters
    ----------
    h, v, w : float
        The scales of distance and elevation, in metres, and of land area fraction. With a `v` or
        `w` of 0 that difference does not count.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> round(gridpp.CressmanStructure(h=100_000, v=400).corr(low, high), 4)
    0.6
    """

    shape = CRESSMAN

    def __init__(self, h: float, v: float = 0, w: float = 0) -> None:
        super().__init__(h, v, w)
