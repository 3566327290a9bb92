"""Structure functions: a correlation is a product of factors in distance, elevation and land."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from pyoi.base import Floats, InputError
from pyoi.compat.gridpp.arrays import Singles, singles
from pyoi.compat.gridpp.places import Grid, Places, Point, Points, check_kind

# enum oi_shape of csrc/gridpp/gridpp.h
FLAT, BARNES, CRESSMAN, SOAR, TOAR, POWERLAW, LINEAR = range(7)

MIN_RHO = float(np.float32(0.0013))

_CORRELATION: dict[int, Callable[[Any], Any]] = {
    BARNES: lambda s: np.exp(-s * s / 2),
    CRESSMAN: lambda s: np.maximum(1 - s * s, 0) / (1 + s * s),
    SOAR: lambda s: (1 + s) * np.exp(-s),
    TOAR: lambda s: (1 + s + s * s / 3) * np.exp(-s),
    POWERLAW: lambda s: 1 / (1 + s * s / 2),
    LINEAR: lambda s: 1 - s,
}

# Where gridpp cuts a correlation off, in units of h. For Soar and Toar that is only roughly where
# it has fallen to rho.
_CUT_OFF: dict[int, Callable[[Any], Any]] = {
    BARNES: lambda rho: np.sqrt(-2 * np.log(rho)),
    CRESSMAN: lambda rho: 1.0,
    SOAR: lambda rho: np.log(-np.log(rho)) - np.log(rho),
    TOAR: lambda rho: 1.5 * np.log(-np.log(rho)) - np.log(rho),
    POWERLAW: lambda rho: np.sqrt(2 * (1 - rho) / rho),
    LINEAR: lambda rho: 0.0,
}


class Factor(NamedTuple):
    shape: int
    scale: Floats  # one for all places, or one for each point of the grid
    grid: Grid | None

    def rate(self, scale: Floats) -> Floats:
        """What multiplies a difference. It is 0, so the factor is 1, where a scale is missing."""
        known = np.isfinite(scale)
        if self.shape == LINEAR:
            return np.where(known, 1 - scale, 0)
        return np.divide(1, np.abs(scale), out=np.zeros(len(scale)), where=known & (scale != 0))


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
        return self.scales_at(Points([p.lat], [p.lon], type=p.type))[0]

    def _correlate(self, p1: Point, p2: Point | Sequence[Point], excluded: float) -> Any:
        *rates, reach = self._scales_at(p1)
        others = [p2] if isinstance(p2, Point) else p2
        at = np.array([(p.x, p.y, p.z, p.elev, p.laf) for p in (p1, *others)])
        apart = np.nan_to_num(np.abs(at[1:] - at[0]), posinf=0)
        distance = np.linalg.norm(apart[:, :3], axis=1)
        rho = np.where((distance > reach) | (distance <= excluded), 0.0, 1.0)
        for factor, rate, d in zip(
            self.correlation_factors, rates, (distance, *apart.T[3:]), strict=True
        ):
            s = rate * (np.minimum(d, 1) if factor.shape == LINEAR else d)
            rho *= _CORRELATION[factor.shape](s)
        return float(rho[0]) if isinstance(p2, Point) else rho.astype(np.float32)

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
            self.cut_off = float(_CUT_OFF[self.shape](np.float64(np.float32(min_rho))))

    def _set_uniform(self, h: float, v: float = 0, w: float = 0, hmax: float = np.nan) -> float:
        scales = _distance(h, "h"), _distance(v, "v"), _distance(w, "w")
        self.correlation_factors = tuple(
            Factor(self.shape, np.array([scale]), None) for scale in scales
        )
        if not np.isfinite(hmax):
            return MIN_RHO
        return _CORRELATION[self.shape](_distance(hmax, "hmax") / (scales[0] or 1))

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


class MultipleStructure(StructureFunction):
    """The factor in distance of one structure, in elevation of another, and in land of a third.

    Parameters
    ----------
    structure_h, structure_v, structure_w : StructureFunction
        Those that give the factors in distance, in elevation and in land area fraction.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> low, high = gridpp.Point(60, 10, elev=0), gridpp.Point(60, 10, elev=200)
    >>> barnes, soar = gridpp.BarnesStructure(100_000), gridpp.SoarStructure(100_000, 200)
    >>> round(gridpp.MultipleStructure(barnes, soar, barnes).corr(low, high), 4)
    0.7358
    """

    def __init__(
        self,
        structure_h: StructureFunction,
        structure_v: StructureFunction,
        structure_w: StructureFunction,
    ) -> None:
        parts = structure_h, structure_v, structure_w
        for name, part in zip("hvw", parts, strict=True):
            check_kind(part, f"structure_{name}", StructureFunction)
        self.correlation_factors = tuple(
            part.correlation_factors[i] for i, part in enumerate(parts)
        )
        self.cut_off = structure_h.cut_off


class CrossValidation(StructureFunction):
    """Another structure, with each target blind to the observations within `dist` metres.

    Parameters
    ----------
    structure : StructureFunction
        The correlation to use otherwise.
    dist : float
        A target ignores the observations up to this distance, in metres.

    Examples
    --------
    >>> import pyoi.compat.gridpp as gridpp
    >>> blind = gridpp.CrossValidation(gridpp.BarnesStructure(100_000), dist=1000)
    >>> here = gridpp.Point(60, 10)
    >>> blind.corr(here, here), blind.corr_background(here, here)
    (1.0, 0.0)
    """

    def __init__(self, structure: StructureFunction, dist: float) -> None:
        check_kind(structure, "structure", StructureFunction)
        self.correlation_factors, self.cut_off = structure.correlation_factors, structure.cut_off
        self.excluded_within = max(structure.excluded_within, _distance(dist, "dist"))


def _distance(value: float, name: str) -> float:
    number = singles(value, name)
    if number.ndim:
        raise InputError(f"{name} is an array; give a number, or a Grid first and three fields")
    if not 0 <= number < np.inf:
        raise InputError(f"{name} is {value!r}; give a finite number from 0")
    return float(number)
